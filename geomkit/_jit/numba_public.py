"""Plain functions as Numba's, through its documented interface alone."""

from __future__ import annotations

import math
from collections.abc import Mapping
from types import FunctionType
from typing import TYPE_CHECKING, ClassVar

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from . import intrinsics
from .linking import linked
from .marks import HELPERS, VIEWS, Entry

if TYPE_CHECKING:
    from collections.abc import Sequence

    from numba.core.dispatcher import Dispatcher

ENTRY_NAMES: dict[object, str] = {}
"""The dispatchers of all the kernels that Python calls."""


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


class Target:
    """Makes the compiled form of each function once."""

    options: ClassVar[Mapping[str, object]] = {"nogil": True, "error_model": "numpy"}
    cache_suffix = "_public"
    """Keeps this target's files of compiled code apart from another's."""

    def __init__(self) -> None:
        self._entries: dict[Entry, Dispatcher] = {}
        self._callees: dict[object, object] = {
            intrinsics.fma: _fma,
            intrinsics.bits: _bits,
            intrinsics.sqrt: math.sqrt,
            intrinsics.ldexp: math.ldexp,
            intrinsics.unsigned: np.uint64,
        }

    def entry(self, entry: Entry) -> Dispatcher:
        """A kernel for Python to call."""
        if entry not in self._entries:
            function = linked(entry.function, self._callee)
            function.__qualname__ += self.cache_suffix
            try:
                dispatcher = numba.njit(cache=True, **self.options)(function)
            except RuntimeError:  # neither the package nor the user's cache folder is writable
                dispatcher = numba.njit(**self.options)(function)
            self._entries[entry] = dispatcher
            ENTRY_NAMES[dispatcher] = entry.function.__name__
        return self._entries[entry]

    def _callee(self, callee: FunctionType | Entry) -> object:
        if callee not in self._callees:
            form = self.shared(callee) if isinstance(callee, Entry) else self.inner(callee)
            self._callees[callee] = form
        return self._callees[callee]

    def shared(self, entry: Entry) -> object:
        """A kernel for other kernels to call."""
        return self.entry(entry)

    def inner(self, function: FunctionType) -> object:
        """A function that only kernels call."""
        return self.dispatcher_for(function)

    def dispatcher_for(self, function: FunctionType, **options: object) -> Dispatcher:
        inline = "always" if function in VIEWS else "never"
        forceinline = function not in HELPERS
        decorate = numba.njit(inline=inline, forceinline=forceinline, **self.options, **options)
        return decorate(linked(function, self._callee))
