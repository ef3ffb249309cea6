"""A dispatcher's cache, in geomkit's files instead of Numba's."""

from __future__ import annotations

import pickle
from typing import TYPE_CHECKING

import llvmlite
import numba
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target

from geomkit._jit import cache

if TYPE_CHECKING:
    from numba.core.base import BaseContext


def this_machine() -> str:
    versions = numba.__version__, llvmlite.__version__
    settings = numba.config.BOUNDSCHECK, str(numba.config.OPT)
    return repr((cpu_target.target_context.codegen().magic_tuple(), versions, settings))


def _variant(kinds: object) -> cache.Variant:
    return cache.Variant(this_machine(), repr(kinds))


class OnDisk(NullCache):
    def __init__(self, name: str) -> None:
        self._name = name

    def load_overload(self, kinds: object, context: BaseContext) -> CompileResult | None:
        context.refresh()
        code = cache.read(self._name, _variant(kinds))
        return None if code is None else CompileResult._rebuild(context, *pickle.loads(code))

    def save_overload(self, kinds: object, result: CompileResult) -> None:
        assert not result.library.has_dynamic_globals  # addresses, which no other process shares
        cache.write(self._name, _variant(kinds), serialize.dumps(result._reduce()))
