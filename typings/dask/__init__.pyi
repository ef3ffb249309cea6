from collections.abc import Callable
from typing import Generic, Protocol, TypeVar

_Value_co = TypeVar("_Value_co", covariant=True)
_Value = TypeVar("_Value")

class _Delayed(Generic[_Value_co]):
    def compute(self) -> _Value_co: ...

class _Deferred(Protocol[_Value_co]):
    def __call__(self, *args: object) -> _Delayed[_Value_co]: ...

def delayed(function: Callable[..., _Value]) -> _Deferred[_Value]: ...
