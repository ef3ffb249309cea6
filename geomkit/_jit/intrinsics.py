"""What kernels need and Numba's Python subset lacks."""

from __future__ import annotations

from collections.abc import Callable, MutableMapping
from typing import TYPE_CHECKING

from .kernel import Dims, Reals

Formula = Callable[[int, MutableMapping[int, float], float], None]

if TYPE_CHECKING:

    def fma(a: float, b: float, c: float) -> float:
        """`a * b + c`, rounded once."""

    def bits(x: float) -> int:
        """The bits of a float64 as an int64; positive floats keep their order."""

    def unsigned(i: int) -> int:
        """An index known not to be negative, which spares Numba's test for wrap-around."""

    def call_at(address: int, arguments: tuple[object, ...]) -> int:
        """Call the kernel at `kernel.address_of`, with arguments of the example's types."""

    def unrolled(formula: Formula) -> Callable[[Dims, Reals, float], None]:
        """`formula(len(dims), array, x)` as straight-line code, traced when a kernel is compiled.

        It may read and write the array at fixed places, and add and multiply.
        """

else:
    import numpy as np
    from numba.core import cgutils, types
    from numba.extending import intrinsic

    unsigned = np.uint64

    @intrinsic
    def fma(_typing: object, a: object, b: object, c: object) -> object:
        def emit(_context: object, builder: object, _signature: object, values: object) -> object:
            return builder.fma(*values)

        return types.float64(types.float64, types.float64, types.float64), emit

    @intrinsic
    def bits(_typing: object, x: object) -> object:
        def emit(context: object, builder: object, _signature: object, values: object) -> object:
            return builder.bitcast(values[0], context.get_value_type(types.int64))

        return types.int64(types.float64), emit

    @intrinsic
    def call_at(_typing: object, address: object, arguments: object) -> object:
        def emit(context: object, builder: object, _signature: object, values: object) -> object:
            calls, kinds = context.call_conv, tuple(arguments)
            pointer = calls.get_function_type(types.int64, kinds).as_pointer()
            callee, passed = (
                builder.inttoptr(values[0], pointer),
                cgutils.unpack_tuple(builder, values[1]),
            )
            status, result = calls.call_function(builder, callee, types.int64, kinds, passed)
            with cgutils.if_unlikely(builder, status.is_error):
                calls.return_status_propagate(builder, status)
            return result

        return types.int64(types.int64, arguments), emit

    class _Traced:
        """A float, or the array that holds floats, inside the code being emitted."""

        def __init__(self, builder: object, value: object) -> None:
            self.builder, self.value = builder, value

        def __add__(self, other: _Traced) -> _Traced:
            return _Traced(self.builder, self.builder.fadd(self.value, other.value))

        def __mul__(self, other: _Traced) -> _Traced:
            return _Traced(self.builder, self.builder.fmul(self.value, other.value))

        def __getitem__(self, i: int) -> _Traced:
            return _Traced(self.builder, self.builder.load(self._at(i)))

        def __setitem__(self, i: int, item: _Traced) -> None:
            self.builder.store(item.value, self._at(i))

        def _at(self, i: int) -> object:
            return self.builder.gep(self.value, [cgutils.intp_t(i)])

    def unrolled(formula: Formula) -> object:
        @intrinsic
        def traced(_typing: object, dims: object, array: object, x: object) -> object:
            def emit(
                context: object, builder: object, _signature: object, values: object
            ) -> object:
                data = context.make_array(array)(context, builder, values[1]).data
                formula(len(dims), _Traced(builder, data), _Traced(builder, values[2]))
                return context.get_dummy_value()

            return types.void(dims, array, types.float64), emit

        return traced
