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


class _Encoded(Protocol):
    """What is used of an Arrow dictionary array, and of its type."""

    value_type: object

    def cast(self, target_type: object) -> object: ...


def columns_of(name: str, value: object) -> list[Column]:
    """A table's columns; an empty list for anything else."""
    if hasattr(type(value), "collect"):
        raise TypeError(f"{name} is a lazy table, which has no values yet; call .collect() on it")
    if type(value).__name__.endswith("GroupBy"):
        raise TypeError(
            f"{name} is a groupby. Only convex_hulls takes one, and only that of pandas; for "
            "polars, pass it the list frame.partition_by(key, include_key=False)"
        )
    if type(getattr(value, "dtype", None)).__name__ == "Struct":
        value = cast("_Records", value).struct.unnest()
    if not hasattr(value, "columns") or getattr(value, "ndim", 2) == 1:  # a Dask series has them
        return []
    frame = cast("_Frame", value)
    if hasattr(value, "items"):  # pandas, where names may repeat
        return list(frame.items())
    if hasattr(value, "column_names"):  # Arrow
        return list(zip(frame.column_names, frame.columns, strict=True))
    return [(key, frame[key]) for key in frame.columns]


def fit_for_numpy(value: object) -> object:
    """A column that its library would convert wrongly or not at all, in a form that it does."""
    kind = getattr(value, "type", None)
    if hasattr(kind, "index_type"):  # Arrow would put some entry of a dictionary for a missing one
        return cast("_Encoded", value).cast(cast("_Encoded", kind).value_type)
    if type(getattr(value, "dtype", None)).__name__ in ("Int128", "UInt128"):  # of polars
        return entries_of(value)
    return value


def is_table_or_column(value: object) -> bool:
    return hasattr(value, "to_numpy") or hasattr(value, "column_names")


def entries_of(value: object) -> Sequence[object] | None:
    """Those of a list or a column as Python objects, which no conversion has rounded; or None."""
    if isinstance(value, (list, tuple)):
        return value
    for method in _LISTING_METHODS:
        if hasattr(value, method):
            return cast("list[object]", getattr(value, method)())
    return None
