from collections.abc import Callable

from numba.types import Type

from .compiler import CompileResult

class Dispatcher:
    signatures: list[tuple[Type, ...]]
    overloads: dict[tuple[Type, ...], CompileResult]
    _cache: object
    get_call_template: Callable[[tuple[Type, ...], object], object]
    def compile(self, signature: tuple[Type, ...]) -> object: ...
    def __call__(self, *arguments: object) -> object: ...
