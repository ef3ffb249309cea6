from collections.abc import Callable

from . import types as types
from .core.dispatcher import Dispatcher

def njit(**options: object) -> Callable[[object], Dispatcher]: ...
def typeof(value: object) -> types.Type: ...

__version__: str

class _Config:
    BOUNDSCHECK: int | None
    DISABLE_JIT: int
    OPT: int

config: _Config
