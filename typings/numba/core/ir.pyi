class Expr:
    op: str

class SetItem: ...
