"""Reading a pandas `groupby` as point sets, without a loop over the groups."""

from __future__ import annotations

from typing import NamedTuple, Protocol, cast

import numpy as np

from geomkit._types import Indices


class _Pandas(Protocol):
    """What is used of a frame, of a series and of a `groupby`."""

    obj: _Pandas
    columns: object
    ndim: int

    def __getitem__(self, key: object) -> _Pandas: ...
    def ngroup(self) -> _Pandas: ...
    def size(self) -> _Pandas: ...
    def shift(self, periods: int) -> _Pandas: ...
    def fillna(self, value: int) -> _Pandas: ...


class Groups(NamedTuple):
    table: object
    """The columns that are coordinates."""
    rows: Indices
    """The table's, group after group. One whose key is missing may be in no group."""
    sizes: Indices


def groups_of(value: object) -> Groups | None:
    """None if this is no `groupby` of pandas."""
    if not hasattr(type(value), "ngroup"):
        return None
    grouped = cast("_Pandas", value)
    if grouped.obj.ndim != 2:
        raise TypeError(
            "points is a groupby of one series; select the coordinates with a list, as in "
            'frame.groupby("key")[["x", "y"]]'
        )
    # Any transformation has just the columns that were selected, or else all but the keys.
    table = grouped.obj[grouped.shift(0).columns]

    numbers = np.asarray(grouped.ngroup().fillna(-1), np.int64)
    rows = np.argsort(numbers, kind="stable")[np.count_nonzero(numbers < 0) :]
    # Unlike `ngroup`, `size` always counts the categories that do not occur, if they are wanted.
    sizes = grouped.size()
    if sizes.ndim == 2:  # with `as_index=False`
        sizes = sizes["size"]
    return Groups(table, rows, np.asarray(sizes, np.int64))
