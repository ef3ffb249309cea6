from collections.abc import Callable, Iterable

def register_pytree_node(
    cls: type,
    flatten_fn: Callable[[object], tuple[list[object], object]],
    unflatten_fn: Callable[[Iterable[object], object], object],
) -> None: ...
