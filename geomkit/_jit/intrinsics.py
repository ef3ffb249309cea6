"""Single machine instructions that kernels need and Numba's Python subset lacks."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:

    def fma(a: float, b: float, c: float) -> float:
        """`a * b + c`, rounded once."""

    def bits(x: float) -> int:
        """The bits of a float64 as an int64; positive floats keep their order."""

    def unsigned(i: int) -> int:
        """An index known not to be negative, which spares Numba's test for wrap-around."""

    def call_at(address: int, arguments: tuple[object, ...]) -> int:
        """Call the kernel at `kernel.address_of`, with arguments of the example's types."""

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
