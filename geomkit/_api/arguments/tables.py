"""Taking a table apart into its columns, whichever library it is from.

A table's own conversion to NumPy casts all its columns to one type. That rounds large integers and
may turn dates into numbers, so each column is converted, and checked, on its own.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Protocol, TypeAlias, cast

Column: TypeAlias = tuple[object, object]
"""Its name and its values."""

_LISTING_METHODS = ("to_list", "to_pylist")
"""Of a series of pandas or polars, and of an Arrow array."""


class _Frame(Protocol):
    """What some of the libraries have."""

    columns: Sequence[object]
    column_names: Sequence[str]

    def items(self) -> Iterable[Column]: ...
    def __getitem__(self, name: object) -> object: ...


class _Records(Protocol):
    """A polars series whose entries have fields."""

    struct: _Records

    def unnest(self) -> object: ...


def columns_of(name: str, value: object) -> list[Column]:
    """None of them, if this is no table."""
    if hasattr(type(value), "collect"):
        raise TypeError(f"{name} is a lazy table, which has no values yet; call .collect() on it")
    if type(value).__name__.endswith("GroupBy"):
        raise TypeError(
            f"{name} is a groupby. Only convex_hulls takes one, and only that of pandas; for "
            "polars, pass it the list frame.partition_by(key, include_key=False)"
        )
    if type(getattr(value, "dtype", None)).__name__ == "Struct":
        value = cast("_Records", value).struct.unnest()
    if not hasattr(value, "columns"):
        return []
    frame = cast("_Frame", value)
    if hasattr(value, "items"):  # pandas, where names may repeat
        return list(frame.items())
    if hasattr(value, "column_names"):  # Arrow
        return list(zip(frame.column_names, frame.columns, strict=True))
    return [(key, frame[key]) for key in frame.columns]


def is_table_or_column(value: object) -> bool:
    return hasattr(value, "to_numpy") or hasattr(value, "column_names")


def entries_of(value: object) -> object:
    """Those of a list or a column as Python objects, which no conversion has rounded; or None."""
    if isinstance(value, (list, tuple)):
        return value
    for method in _LISTING_METHODS:
        if hasattr(value, method):
            return getattr(value, method)()
    return None
