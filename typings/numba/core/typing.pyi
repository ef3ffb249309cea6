from collections.abc import Mapping

from numba.types import Type

class Signature:
    args: tuple[Type, ...]
    def replace(self, *, args: tuple[Type, ...]) -> Signature: ...

class Context:
    def resolve_function_type(
        self, function: Type, kinds: tuple[Type, ...], named: Mapping[str, Type]
    ) -> Signature: ...
