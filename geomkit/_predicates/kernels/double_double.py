"""A determinant in double-double arithmetic, where a number is the sum of two floats."""

from __future__ import annotations

from typing import TypeAlias

from geomkit._jit import Links, Reals, fma, helper
from geomkit._predicates.bounds import (
    DETERMINANT_UNDERFLOW,
    DOUBLE_DOUBLE_GAIN,
    SMALLEST_EDGE,
    determinant_error,
)
from geomkit._predicates.expansion import COLUMN, MINOR

from .cofactors import EXPANSION_SIZE, MOST_MINORS, Expansion, expansion_in

_Pair: TypeAlias = tuple[float, float]


def _two_sum(a: float, b: float) -> _Pair:
    """The rounded sum and its exact error (Knuth)."""
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


def _difference(a: _Pair, b: _Pair) -> _Pair:
    total, carry = _two_sum(a[0], -b[0])
    return _two_sum(total, carry + (a[1] - b[1]))


def _product(a: _Pair, b: _Pair) -> _Pair:
    product = a[0] * b[0]
    return product, fma(a[0], b[0], -product) + (a[0] * b[1] + a[1] * b[0])


def _edge(points: Reals, i: int, j: int) -> _Pair:
    """Entry j of edge i, exactly."""
    return _two_sum(points[i + 1, j], -points[0, j])


def double_double_value(d: int, points: Reals, terms: Links, work: Reals) -> float:
    """The determinant of the points `(d + 1, d)`; 0 if its sign stays in doubt, or it overflows."""
    # The product of the columns' absolute sums bounds the permanent.
    bound = determinant_error(d) * DOUBLE_DOUBLE_GAIN
    for j in range(d):
        column_sum = SMALLEST_EDGE
        for i in range(d):
            column_sum += abs(points[i + 1, j] - points[0, j])
        bound *= column_sum

    determinant = _in_three_dimensions(points) if d == 3 else _of_edges(d, points, terms, work)
    return determinant if abs(determinant) > bound + DETERMINANT_UNDERFLOW else 0.0


def _in_three_dimensions(points: Reals) -> float:
    """The same expansion with no tables, which takes a third of the time."""
    a = _edge(points, 1, 0), _edge(points, 1, 1), _edge(points, 1, 2)
    b = _edge(points, 2, 0), _edge(points, 2, 1), _edge(points, 2, 2)
    x = _product(_edge(points, 0, 0), _difference(_product(a[1], b[2]), _product(a[2], b[1])))
    y = _product(_edge(points, 0, 1), _difference(_product(a[0], b[2]), _product(a[2], b[0])))
    z = _product(_edge(points, 0, 2), _difference(_product(a[0], b[1]), _product(a[1], b[0])))
    return _difference(x, _difference(y, z))[0]


def _of_edges(d: int, points: Reals, terms: Links, work: Reals) -> float:
    high = expansion_in(terms, work)
    low = expansion_in(terms, work[EXPANSION_SIZE:])
    for i in range(d):
        for j in range(d):
            high.edges[i * d + j], low.edges[i * d + j] = _edge(points, i, j)
    return _by_expansion(d, high, low)


def lifted_determinant(d: int, sites: Reals, scale: float, terms: Links, work: Reals) -> float:
    """Of the matrix that `lifted` makes from the `sites (d + 1, width)`."""
    high = expansion_in(terms, work)
    low = expansion_in(terms, work[EXPANSION_SIZE:])
    weight = sites.shape[1] - 1
    for i in range(d):
        gain = _edge(sites, i, weight)
        height = -gain[0] * scale * scale, -gain[1] * scale * scale
        for j in range(weight):
            edge = _edge(sites, i, j)
            step = edge[0] * scale, edge[1] * scale
            height = _difference(height, _product(step, (-step[0], -step[1])))
            if j < d - 1:
                high.edges[i * d + j], low.edges[i * d + j] = step
        high.edges[i * d + d - 1], low.edges[i * d + d - 1] = height
    return _by_expansion(d, high, low)


@helper
def _by_expansion(d: int, high: Expansion, low: Expansion) -> float:
    """As in `cofactors`, but up to order d."""
    terms = high.terms
    smaller = 0
    larger = MOST_MINORS
    high.minors[smaller] = 1.0
    low.minors[smaller] = 0.0
    count = 1
    first_term = 0
    for order in range(1, d + 1):
        row = (d - order) * d
        count = count * (d - order + 1) // order
        for minor in range(count):
            total = 0.0, 0.0
            for t in range(first_term + order - 1, first_term - 1, -1):
                at = row + terms[t, COLUMN]
                of = smaller + terms[t, MINOR]
                entry = high.edges[at], low.edges[at]
                factor = high.minors[of], low.minors[of]
                total = _difference(_product(entry, factor), total)
            high.minors[larger + minor], low.minors[larger + minor] = total
            first_term += order
        smaller, larger = larger, smaller
    determinant: float = high.minors[smaller]
    return determinant
