"""Tables for the Laplace expansion of a determinant, by which both engines compute cofactors.

A minor of order k is made from the last k rows and some k columns. It expands along its first row
into k terms, each an entry of that row times a minor of order `k - 1`. Going up an order at a time
shares the smaller minors. This needs no division and no pivot, so it is the same few operations
for every matrix, it works modulo a prime, and its error has a simple bound.
"""

from __future__ import annotations

import functools
import itertools

import numpy as np
from numpy.typing import NDArray

COLUMN = 0
"""Where a table gives the column of a term's entry."""
MINOR = 1
"""Where it gives the position of the term's smaller minor."""


def _column_sets(d: int, size: int) -> list[tuple[int, ...]]:
    """Listed so that the j-th set of size `d - 1` is the one without column j."""
    return list(itertools.combinations(range(d), size))[::-1]


@functools.cache
def terms_of_minors(d: int, order: int) -> list[list[tuple[int, int]]]:
    """For each minor of this order, its terms as pairs `(COLUMN, MINOR)`."""
    position = {columns: i for i, columns in enumerate(_column_sets(d, order - 1))}
    return [
        [(columns[t], position[columns[:t] + columns[t + 1 :]]) for t in range(order)]
        for columns in _column_sets(d, order)
    ]


@functools.cache
def terms_for_arrays(d: int, order: int) -> NDArray[np.int64]:
    """`(2, order, minors)`: `COLUMN` or `MINOR`, for each term of each minor."""
    return np.ascontiguousarray(np.array(terms_of_minors(d, order), np.int64).T)


@functools.cache
def terms_for_kernels(d: int) -> NDArray[np.int32]:
    """`(terms, 2)`: all the terms of all the minors, for each order from 1 to d in turn."""
    minors = (minor for order in range(1, d + 1) for minor in terms_of_minors(d, order))
    return np.array([term for minor in minors for term in minor], np.int32)
