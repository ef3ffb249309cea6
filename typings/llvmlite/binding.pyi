from enum import IntEnum

class Linkage(IntEnum):
    linkonce_odr = ...
    internal = ...

class ValueRef:
    linkage: Linkage

class ModuleRef:
    functions: list[ValueRef]

def add_symbol(name: str, address: int) -> None: ...
