"""Plain functions as Numba's, through its documented interface alone."""

from __future__ import annotations

import math
from collections.abc import Mapping
from types import FunctionType
from typing import TYPE_CHECKING, ClassVar

import numba
from llvmlite import ir
from numba import types
from numba.core.imputils import impl_ret_borrowed
from numba.extending import intrinsic

from . import cache, intrinsics
from .linking import linked
from .marks import HELPERS, SHARED, VIEWS, Entry

if TYPE_CHECKING:
    from collections.abc import Sequence

    from numba.core.base import BaseContext
    from numba.core.dispatcher import Dispatcher

ENTRY_NAMES: dict[object, str] = {}
"""The dispatchers of all the entries."""
_FOR_READING_DATA_SOON = (0, 3, 1)
"""The arguments of LLVM's prefetch."""


@intrinsic
def _fma(_typing: object, a: object, b: object, c: object) -> object:
    def emit(
        _context: object, builder: ir.IRBuilder, _: object, values: Sequence[ir.Value]
    ) -> object:
        return builder.fma(*values)

    return types.float64(types.float64, types.float64, types.float64), emit


@intrinsic
def _bits(_typing: object, x: object) -> object:
    def emit(
        _context: object, builder: ir.IRBuilder, _: object, values: Sequence[ir.Value]
    ) -> object:
        return builder.bitcast(values[0], ir.IntType(64))

    return types.int64(types.float64), emit


@intrinsic
def _from_bits(_typing: object, pattern: object) -> object:
    def emit(
        _context: object, builder: ir.IRBuilder, _: object, values: Sequence[ir.Value]
    ) -> object:
        return builder.bitcast(values[0], ir.DoubleType())

    return types.float64(types.int64), emit


@intrinsic
def _prefetch(_typing: object, row: types.Type) -> object:
    def emit(
        context: BaseContext, builder: ir.IRBuilder, _: object, values: Sequence[ir.Value]
    ) -> object:
        int32 = ir.IntType(32)
        pointer = ir.PointerType(ir.IntType(8))
        kind = ir.FunctionType(ir.VoidType(), [pointer, int32, int32, int32])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        start = context.make_array(row)(context, builder, values[0]).data
        builder.call(hint, [builder.bitcast(start, pointer), *map(int32, _FOR_READING_DATA_SOON)])
        return context.get_dummy_value()

    return types.void(row), emit


@intrinsic
def _with_width(_typing: object, table: types.Array, _width: object) -> object:
    def emit(
        context: BaseContext, builder: ir.IRBuilder, _: object, values: Sequence[ir.Value]
    ) -> object:
        array = context.make_array(table)(context, builder, values[0])
        width = values[1]
        item = ir.IntType(64)(table.dtype.bitwidth // 8)  # in bytes
        array.shape = builder.insert_value(array.shape, width, 1)
        array.strides = builder.insert_value(array.strides, builder.mul(width, item), 0)
        array.strides = builder.insert_value(array.strides, item, 1)
        return impl_ret_borrowed(context, builder, table, array._getvalue())

    return table(table, types.int64), emit


class Target:
    """Makes the compiled form of each function once."""

    options: ClassVar[Mapping[str, object]] = {"nogil": True, "error_model": "numpy"}

    def __init__(self) -> None:
        self._entries: dict[Entry, Dispatcher] = {}
        self._callees: dict[object, object] = {
            intrinsics.fma: _fma,
            intrinsics.bits: _bits,
            intrinsics.from_bits: _from_bits,
            intrinsics.prefetch: _prefetch,
            intrinsics.with_width: _with_width,
            intrinsics.together: range,
            intrinsics.sqrt: math.sqrt,
            intrinsics.ldexp: math.ldexp,
        }

    def ready(self, entry: Entry, kinds: tuple[types.Type, ...]) -> Dispatcher:
        """With its code for arguments of these types."""
        dispatcher = self.entry(entry)
        dispatcher.compile(self.signature(kinds))
        return dispatcher

    def signature(self, kinds: tuple[types.Type, ...]) -> tuple[types.Type, ...]:
        return kinds

    def entry(self, entry: Entry) -> Dispatcher:
        """A kernel for Python to call."""
        if entry not in self._entries:
            dispatcher = self.outer(entry)
            self._entries[entry] = dispatcher
            ENTRY_NAMES[dispatcher] = entry.function.__name__
        return self._entries[entry]

    def outer(self, entry: Entry) -> Dispatcher:
        """With its code kept on disk, if there is a place."""
        function = linked(entry.function, self.callee)
        # Numba watches only the function's own file, but it names its files after the function.
        function.__qualname__ = f"{entry.name}_{cache.FINGERPRINT}"
        try:
            return numba.njit(cache=cache.FINGERPRINT is not None, **self.options)(function)
        except RuntimeError:  # neither the package nor the user's cache folder is writable
            return numba.njit(**self.options)(function)

    def callee(self, function: FunctionType) -> object:
        """What compiled code calls in place of a function."""
        if function not in self._callees:
            translate = self.shared if function in SHARED else self.inner
            self._callees[function] = translate(function)
        return self._callees[function]

    def shared(self, function: FunctionType) -> object:
        """A function whose code all kernels share."""
        return self.entry(Entry(function, function.__name__))

    def inner(self, function: FunctionType) -> object:
        """A function that only kernels call."""
        return self.dispatcher_for(function)

    def dispatcher_for(self, function: FunctionType, **options: object) -> Dispatcher:
        inline = "always" if function in VIEWS else "never"
        forceinline = function not in HELPERS
        decorate = numba.njit(inline=inline, forceinline=forceinline, **self.options, **options)
        return decorate(linked(function, self.callee))
