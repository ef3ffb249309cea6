"""Straight-line code from a formula, by running it on stand-ins that emit instructions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from geomkit._jit.marks import Formula

if TYPE_CHECKING:
    from numba.core.base import BaseContext
    from numba.core.dispatcher import Dispatcher
    from numba.core.typing import Context, Signature


class _Traced:
    """A float, an array of floats or a named tuple of them, inside the code being emitted."""

    def __init__(
        self, context: BaseContext, builder: ir.IRBuilder, kind: types.Type, value: ir.Value
    ) -> None:
        self._context = context
        self._builder = builder
        self._kind = kind
        self._value = value

    def _another(self, value: ir.Value, kind: types.Type = types.float64) -> _Traced:
        return _Traced(self._context, self._builder, kind, value)

    def __add__(self, other: _Traced) -> _Traced:
        return self._another(self._builder.fadd(self._value, other._value))

    def __mul__(self, other: _Traced) -> _Traced:
        return self._another(self._builder.fmul(self._value, other._value))

    def __getattr__(self, name: str) -> _Traced:
        assert isinstance(self._kind, types.BaseNamedTuple)
        place = self._kind.fields.index(name)
        return self._another(self._builder.extract_value(self._value, place), self._kind[place])

    def __getitem__(self, i: int) -> _Traced:
        return self._another(self._builder.load(self._address(i)))

    def __setitem__(self, i: int, item: _Traced) -> None:
        self._builder.store(item._value, self._address(i))

    def _address(self, i: int) -> ir.Value:
        array = self._context.make_array(self._kind)(self._context, self._builder, self._value)
        return self._builder.gep(array.data, [cgutils.intp_t(i)])


def unrolled(formula: Formula, loops: Dispatcher) -> object:
    """An intrinsic `(dims, record, x)` with a case for each of the formula's d, and else the loops.

    Where d is a constant, LLVM keeps the one case.
    """

    @intrinsic
    def traced(typing: Context, dims: types.Type, record: types.Type, x: types.Type) -> object:
        loops_type = numba.typeof(loops)  # made here, because it refers to `loops` only weakly
        resolved = typing.resolve_function_type(loops_type, (dims, record, types.float64), {})

        def emit(
            context: BaseContext, builder: ir.IRBuilder, _: Signature, values: Sequence[ir.Value]
        ) -> ir.Value:
            pairs = zip(resolved.args[1:], values[1:], strict=True)
            stand_ins = [_Traced(context, builder, kind, value) for kind, value in pairs]
            otherwise = builder.append_basic_block()
            done = builder.append_basic_block()
            switch = builder.switch(values[0], otherwise)
            for d in formula.dims:
                case = builder.append_basic_block()
                switch.add_case(d, case)
                builder.position_at_end(case)
                formula.function(d, *stand_ins)
                builder.branch(done)
            builder.position_at_end(otherwise)
            context.get_function(loops_type, resolved)(builder, values)
            builder.branch(done)
            builder.position_at_end(done)
            return context.get_dummy_value()

        return resolved, emit

    return traced
