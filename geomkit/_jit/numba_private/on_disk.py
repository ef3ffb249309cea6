"""A dispatcher's cache, in geomkit's files instead of Numba's."""

from __future__ import annotations

import pickle
from typing import TYPE_CHECKING

import llvmlite
import numba
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult

from geomkit._jit import cache

if TYPE_CHECKING:
    from numba.core.base import BaseContext


def _variant(kinds: object, context: BaseContext) -> str:
    """The types of the arguments, the processor, the compiler and its settings."""
    versions = numba.__version__, llvmlite.__version__
    settings = numba.config.BOUNDSCHECK, str(numba.config.OPT)
    return repr((kinds, context.codegen().magic_tuple(), versions, settings))


class OnDisk(NullCache):
    def __init__(self, name: str) -> None:
        self._name = name

    def load_overload(self, kinds: object, context: BaseContext) -> CompileResult | None:
        context.refresh()
        code = cache.read(self._name, _variant(kinds, context))
        return None if code is None else CompileResult._rebuild(context, *pickle.loads(code))

    def save_overload(self, kinds: object, result: CompileResult) -> None:
        assert not result.library.has_dynamic_globals  # addresses, which no other process shares
        variant = _variant(kinds, result.target_context)
        cache.write(self._name, variant, serialize.dumps(result._reduce()))
