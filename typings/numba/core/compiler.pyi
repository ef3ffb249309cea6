from .base import BaseContext
from .codegen import JITCodeLibrary
from .compiler_machinery import PassManager
from .typing import Signature

class _Descriptor:
    llvm_func_name: str

class _Identity:
    func_qualname: str

class StateDict:
    calltypes: dict[object, Signature | None]
    func_id: _Identity
    library: JITCodeLibrary
    targetctx: BaseContext

class Compiler:
    state: StateDict
    def define_pipelines(self) -> list[PassManager]: ...

class CompileResult:
    fndesc: _Descriptor
    library: JITCodeLibrary
    def _reduce(self) -> tuple[object, ...]: ...
    @classmethod
    def _rebuild(cls, context: BaseContext, /, *parts: object) -> CompileResult: ...
