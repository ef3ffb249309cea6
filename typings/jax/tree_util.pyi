from collections.abc import Callable, Iterable
from typing import TypeVar

_Static = TypeVar("_Static")

class GetAttrKey:
    def __init__(self, name: str) -> None: ...

def register_pytree_with_keys(
    nodetype: type,
    flatten_with_keys: Callable[[object], tuple[list[tuple[object, object]], _Static]],
    unflatten_func: Callable[[_Static, Iterable[object]], object],
    flatten_func: Callable[[object], tuple[list[object], _Static]],
) -> None: ...
