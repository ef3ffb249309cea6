"""Cofactors by Laplace expansion, and the rounding error that it makes.

The expansion needs no division and no pivot, so it is the same few array operations for every
matrix, it works modulo a prime, and its error has a simple bound.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from geomkit._array import Array, Backend, spans


@functools.cache
def expansion(d: int, order: int) -> NDArray[np.int64]:
    """How to expand each minor of this order along its first row: `(2, order, C(d, order))`.

    For each term and each set of columns: the term's column, and the smaller minor's position.
    Sets are listed so that the j-th of order `d - 1` is the one without column j.
    """

    def column_sets(size: int) -> list[tuple[int, ...]]:
        return list(itertools.combinations(range(d), size))[::-1]

    position = {columns: i for i, columns in enumerate(column_sets(order - 1))}
    terms = [
        [(s[t], position[s[:t] + s[t + 1 :]]) for s in column_sets(order)] for t in range(order)
    ]
    return np.ascontiguousarray(np.array(terms, dtype=np.int64).transpose(2, 0, 1))


def _alternating(n: int) -> NDArray[np.float64]:
    return np.where(np.arange(n) % 2, -1.0, 1.0)


def _expand(ax: Backend, rows: Array, signed: bool, reduce: Callable[[Array], Array]) -> Array:
    k, d, *rest = rows.shape
    if k == 0:
        return ax.reals((1, *rest), 1.0)
    minors = ax.take(rows[k - 1, ...], ax.table(expansion, d, 1)[0, 0, :])
    for order in range(2, d):
        table, row = ax.table(expansion, d, order), rows[k - order, ...]
        terms = ax.take(row, table[0, ...]) * ax.take(minors, table[1, ...])
        minors = terms[0, ...]
        for t in range(1, order):
            minors = minors - terms[t, ...] if signed and t % 2 else minors + terms[t, ...]
        minors = reduce(minors)
    if not signed:
        return minors
    return minors * ax.xp.reshape(ax.table(_alternating, d), (d,) + (1,) * len(rest))


def cofactors(
    ax: Backend, rows: Array, *, signed: bool = True, reduce: Callable[[Array], Array] = lambda x: x
) -> Array:
    """The vector `n (d, ..., r)` with `n . x = det([x; rows])`, for `rows (d - 1, d, ..., r)`.

    With `signed=False` the permanents instead. `reduce` is applied after each order.
    """
    d, count = rows.shape[1], rows.shape[-1]
    size = ax.block // (d * math.comb(d - 1, d // 2) * math.prod(rows.shape[2:-1]))
    if count <= size:
        return _expand(ax, rows, signed, reduce)
    parts = [_expand(ax, rows[..., part], signed, reduce) for part in spans(count, size)]
    return ax.xp.concat(parts, axis=-1) if parts else ax.reals(rows.shape[1:])
