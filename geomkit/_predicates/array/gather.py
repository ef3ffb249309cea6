"""The corners of `simplices (r, k)` as an array `(k, d, r)`, the form that determinants take."""

from __future__ import annotations

from geomkit._array import Array, Backend


def from_rows(ax: Backend, rows: Array, simplices: Array) -> Array:
    """For points `(n, d)`."""
    return ax.xp.permute_dims(ax.take(rows, simplices), (1, 2, 0))


def from_columns(ax: Backend, columns: Array, simplices: Array) -> Array:
    """For points `(d, n)`. The long axis then stays contiguous, which suits many simplices."""
    return ax.xp.permute_dims(ax.take(columns, simplices.mT, 1), (1, 0, 2))
