from collections.abc import Sequence

class Type: ...

class Array(Type):
    def __init__(self, dtype: Type, ndim: int, layout: str) -> None: ...

class BaseTuple(Type):
    @classmethod
    def from_types(cls, kinds: Sequence[Type], pyclass: type) -> BaseTuple: ...

int64: Type
float64: Type
