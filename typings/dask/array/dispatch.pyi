from collections.abc import Callable

class Dispatch:
    def register(self, type: type, func: object) -> object: ...
    def register_lazy(self, toplevel: str) -> Callable[[Callable[[], None]], object]: ...

concatenate_lookup: Dispatch
