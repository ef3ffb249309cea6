from collections.abc import Callable, Iterable
from typing import TypeVar

_Static = TypeVar("_Static")

def register_pytree_node(
    cls: type,
    flatten_fn: Callable[[object], tuple[list[object], _Static]],
    unflatten_fn: Callable[[Iterable[object], _Static], object],
) -> None: ...
