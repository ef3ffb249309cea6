"""Cofactors of many matrices at once, by the expansion of `geomkit._predicates.expansion`."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from geomkit._array import Array, Backend, Host, spans
from geomkit._predicates.expansion import COLUMN, MINOR, terms_for_arrays


def _alternating(n: int) -> Host:
    return np.where(np.arange(n) % 2, -1.0, 1.0)


def _unchanged(x: Array) -> Array:
    return x


def _expand(ax: Backend, rows: Array, signed: bool, reduce: Callable[[Array], Array]) -> Array:
    row_count, d, *batch = rows.shape
    if row_count == 0:
        return ax.reals((1, *batch), 1.0)
    minors = ax.take(rows[row_count - 1, ...], ax.table(terms_for_arrays, d, 1)[COLUMN, 0, :])
    for order in range(2, d):
        table = ax.table(terms_for_arrays, d, order)
        row = rows[row_count - order, ...]
        terms = ax.take(row, table[COLUMN, ...]) * ax.take(minors, table[MINOR, ...])
        minors = terms[0, ...]
        for t in range(1, order):
            minors = minors - terms[t, ...] if signed and t % 2 else minors + terms[t, ...]
        minors = reduce(minors)
    if not signed:
        return minors
    return minors * ax.xp.reshape(ax.table(_alternating, d), (d,) + (1,) * len(batch))


def cofactors(
    ax: Backend, rows: Array, *, signed: bool = True, reduce: Callable[[Array], Array] = _unchanged
) -> Array:
    """The vector `n (d, ..., r)` with `n . x = det([x; rows])`, for `rows (d - 1, d, ..., r)`.

    With `signed=False` the permanents instead. `reduce` is applied after each order.
    """
    d = rows.shape[1]
    count = rows.shape[-1]
    most_terms = d * math.comb(d - 1, d // 2)  # in any one order
    size = ax.block // (most_terms * math.prod(rows.shape[2:-1]))
    if count <= size:
        return _expand(ax, rows, signed, reduce)
    parts = [_expand(ax, rows[..., part], signed, reduce) for part in spans(count, size)]
    return ax.xp.concat(parts, axis=-1) if parts else ax.reals(rows.shape[1:])
