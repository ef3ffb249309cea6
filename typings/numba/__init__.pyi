from collections.abc import Callable
from typing import TypeVar

from .core.types import Type

_Function = TypeVar("_Function")

def njit(**options: object) -> Callable[[_Function], _Function]: ...
def typeof(value: object) -> Type: ...
