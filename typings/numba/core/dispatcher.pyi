from collections.abc import Callable

from numba.types import Type

class _Library:
    def get_pointer_to_function(self, name: str) -> int: ...

class _Descriptor:
    llvm_func_name: str

class _CompileResult:
    library: _Library
    fndesc: _Descriptor

class Dispatcher:
    signatures: list[tuple[Type, ...]]
    overloads: dict[tuple[Type, ...], _CompileResult]
    get_call_template: Callable[[tuple[Type, ...], object], object]
    def compile(self, signature: tuple[Type, ...]) -> object: ...
    def __call__(self, *arguments: object) -> object: ...
