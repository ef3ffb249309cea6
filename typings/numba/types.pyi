from collections.abc import Iterator

class Type:
    def __init__(self, name: str) -> None: ...
    def __call__(self, *arguments: Type) -> object: ...

class Integer(Type): ...

class BaseTuple(Type):
    @classmethod
    def from_types(cls, kinds: tuple[Type, ...]) -> BaseTuple: ...
    def __iter__(self) -> Iterator[Type]: ...
    def __len__(self) -> int: ...
    def __getitem__(self, i: int) -> Type: ...

class BaseNamedTuple(BaseTuple):
    fields: tuple[str, ...]

class StarArgTuple(BaseTuple):
    def __init__(self, kinds: tuple[Type, ...]) -> None: ...

class UniTuple(BaseTuple):
    def __init__(self, kind: Type, count: int) -> None: ...

class Number(Type):
    bitwidth: int

class Array(Type):
    dtype: Number

int64: Integer
uint64: Integer
float64: Type
void: Type

def unliteral(kind: Type) -> Type: ...
