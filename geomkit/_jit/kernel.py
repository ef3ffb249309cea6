"""The one place where kernels are decorated, and what they need from Numba.

Kernels are plain functions that allocate nothing, so they are compiled without Numba's
reference counting. `fastmath` is never set: the error bounds assume IEEE arithmetic.
"""

from __future__ import annotations

import logging
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba.core import event, types
from numpy.typing import NDArray

if TYPE_CHECKING:
    from numba.core.dispatcher import Dispatcher

Function = TypeVar("Function", bound=Callable[..., object])
Scalar = TypeVar("Scalar", bound=np.generic)
Reals: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Links: TypeAlias = NDArray[np.int32]
Flags: TypeAlias = NDArray[np.bool_]
Dims: TypeAlias = tuple[int, ...]
"""A tuple of d zeros. Its length is part of its type, so d is a constant in the machine code and
each d is compiled when first met. The empty tuple selects the version for any dimension."""

_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_ENTRIES: set[object] = set()


def dims_for(d: int, largest: int) -> Dims:
    """The tag for dimension d, for a kernel worth specialising up to `largest`."""
    return (0,) * d if d <= largest else ()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the code on disk if there is a place."""
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # neither the package nor the user's cache folder can be written to
        compiled = numba.njit(**_OPTIONS)(function)
    _ENTRIES.add(compiled)
    return compiled


def _widened(kind: types.Type) -> types.Type:
    return types.int64 if isinstance(kind, types.Integer) else types.unliteral(kind)


def _inner(function: Function, forceinline: bool) -> Function:
    compiled = numba.njit(no_cpython_wrapper=True, forceinline=forceinline, **_OPTIONS)(function)
    # Numba would compile it again for each constant and each width of integer passed to it. Only
    # an inlined helper's first argument, the dimension, is worth that: its loops then unroll.
    dispatcher, kept = cast("Dispatcher", compiled), int(forceinline)
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: resolve(
        (*args[:kept], *map(_widened, args[kept:])), kws
    )
    return compiled


def helper(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return _inner(function, forceinline=False)


def inline(function: Function) -> Function:
    """Compile a helper into each of its callers."""
    return _inner(function, forceinline=True)


@inline
def dimension(dims: Dims, rows: Reals) -> int:
    """d: from the tag if it is specialised, else from an array with d columns."""
    return len(dims) if len(dims) > 0 else rows.shape[1]


def address_of(function: object, *example: object) -> int:
    """Where a kernel's code for such arguments lies, for `call_at`.

    A large, rarely run kernel is called this way so that it is compiled once, rather than
    optimised anew inside each caller and for each dimension.
    """
    dispatcher, kinds = cast("Dispatcher", function), tuple(map(numba.typeof, example))
    dispatcher.compile(kinds)
    code = dispatcher.overloads[kinds]
    return code.library.get_pointer_to_function(code.fndesc.llvm_func_name)


def source(x: object) -> Reals:
    """The array in the one form that kernels are compiled for: contiguous and writable.

    Kernels never write to it; but to Numba a read-only array is another type.
    """
    array: Reals = x  # type: ignore[assignment]
    return array if array.flags.carray else array.copy()


int_source = cast("Callable[[object], Ints]", source)


class _Announcer(event.Listener):
    def on_start(self, started: event.Event) -> None:
        dispatcher = started.data["dispatcher"]
        if dispatcher in _ENTRIES:
            name = getattr(dispatcher, "__name__", "")
            logging.getLogger("geomkit").info("compiling %s (first use only)", name)

    def on_end(self, ended: event.Event) -> None:
        """Only the start is announced."""


event.register("numba:compile", _Announcer())
