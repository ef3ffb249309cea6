"""Letting `help()` explain a result's data fields.

Editors and Sphinx read the string below a field as its docstring, but Python drops it. So a class's
`__doc__` fetches those strings from the source, when it is first asked for.
"""

from __future__ import annotations

import ast
import inspect
import itertools
import textwrap
from collections.abc import Iterator

from geomkit._types import lazy

_INDENT = " " * 4
_EXAMPLES = "Examples:"


def _own_fields(kind: type) -> Iterator[tuple[str, str]]:
    """The name and the docstring of each that the class itself declares."""
    (definition,) = ast.parse(inspect.getsource(kind)).body
    assert isinstance(definition, ast.ClassDef)
    for field, following in itertools.pairwise(definition.body):
        match field, following:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(ast.Constant(str(text))):
                yield name, inspect.cleandoc(text)


class _Docstring:
    def __init__(self, kind: type) -> None:
        self._kind = kind
        self._written = inspect.cleandoc(kind.__doc__ or "")

    def __get__(self, result: object, owner: object = None) -> str:
        return self._whole

    @lazy
    def _whole(self) -> str:
        classes = [base for base in self._kind.__mro__ if "__dataclass_fields__" in vars(base)]
        try:
            fields = [field for base in reversed(classes) for field in _own_fields(base)]
        except OSError:  # an application that was frozen without its source
            return self._written
        entries = [
            f"{name}:\n{textwrap.indent(text, _INDENT)}"
            for name, text in fields
            if not name.startswith("_")
        ]
        attributes = "Attributes:\n" + textwrap.indent("\n".join(entries), _INDENT)
        description, heading, examples = self._written.partition(_EXAMPLES)
        return f"{description.rstrip()}\n\n{attributes}\n\n{heading}{examples}".rstrip()


def describe_fields(kind: type) -> None:
    """Give the docstring of a dataclass a section that lists them."""
    kind.__doc__ = _Docstring(kind)  # type: ignore[assignment]
