"""Optimising a kernel once, as a whole.

Numba would optimise each function and make machine code of it, and then again inside each caller.
It would also vectorise the loops over d before it is known that d is 2 or 3.
"""

from __future__ import annotations

from typing import ClassVar

from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import PassManager
from numba.core.typed_passes import NopythonRewrites

from .indices import UnsignedIndices


class _WholeLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        # LLVM passes a constant into a function only if no other module can call it.
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr:
                function.linkage = Linkage.internal
        super()._optimize_final_module()


class _NoMachineCode:
    def set_env(self, name: str, environment: object) -> None:
        """There is no place to put it."""


class _PartLibrary(JITCodeLibrary):
    """Gathers a function and its callees, for linking into a whole."""

    def _optimize_final_module(self) -> None:
        """The whole will be."""

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> object:
        return _NoMachineCode()


class Whole(Compiler):
    """For a function that becomes machine code."""

    library_kind: ClassVar[type[JITCodeLibrary]] = _WholeLibrary

    def define_pipelines(self) -> list[PassManager]:
        state = self.state
        state.library = self.library_kind(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        (pipeline,) = super().define_pipelines()
        pipeline.add_pass_after(UnsignedIndices, NopythonRewrites)
        pipeline.finalize()
        return [pipeline]


class Part(Whole):
    """For one that only other compiled functions call."""

    library_kind = _PartLibrary
