from .base import BaseContext
from .codegen import JITCodeLibrary

class _Descriptor:
    llvm_func_name: str

class _Identity:
    func_qualname: str

class _State:
    func_id: _Identity
    library: JITCodeLibrary
    targetctx: BaseContext

class Compiler:
    state: _State
    def define_pipelines(self) -> object: ...

class CompileResult:
    fndesc: _Descriptor
    library: JITCodeLibrary
    def _reduce(self) -> tuple[object, ...]: ...
    @classmethod
    def _rebuild(cls, context: BaseContext, /, *parts: object) -> CompileResult: ...
