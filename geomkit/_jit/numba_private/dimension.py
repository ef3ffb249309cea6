"""The one type that `dims` has in all of a kernel's functions, whatever d is.

It is an integer whose `len` is itself. Numba sees a variable, so it translates each function only
once. LLVM sees that a constant is passed all the way down, and unrolls the loops.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable


class _Dimension(types.Type):
    pass


_DIMENSION = _Dimension("geomkit_dimension")


@register_model(_Dimension)
class _AsInteger(models.PrimitiveModel):
    def __init__(self, manager: object, kind: types.Type) -> None:
        super().__init__(manager, kind, ir.IntType(64))


@type_callable(len)
def _type_of_len(_context: object) -> Callable[[types.Type], types.Type | None]:
    return lambda kind: types.int64 if kind == _DIMENSION else None


@lower_builtin(len, _Dimension)
def _unchanged(
    _context: object, _builder: object, _signature: object, values: Sequence[ir.Value]
) -> ir.Value:
    return values[0]


@intrinsic
def as_dimension(_typing: object, d: object) -> object:
    return _DIMENSION(types.int64), _unchanged
