class Type:
    def __call__(self, *arguments: Type) -> object: ...

class Integer(Type): ...

class BaseTuple(Type):
    def __len__(self) -> int: ...
    def __getitem__(self, i: int) -> Type: ...

class BaseNamedTuple(BaseTuple):
    fields: tuple[str, ...]

class StarArgTuple(BaseTuple):
    def __init__(self, kinds: tuple[Type, ...]) -> None: ...

int64: Integer
float64: Type
void: Type

def unliteral(kind: Type) -> Type: ...
