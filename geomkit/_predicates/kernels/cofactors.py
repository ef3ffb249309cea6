"""The normal of `d - 1` edges, by the expansion that `geomkit._predicates.expansion` lays out."""

from __future__ import annotations

import math
from typing import NamedTuple

from geomkit._jit import Dims, Links, Reals, helper, unrolled_as, views
from geomkit._predicates.expansion import COLUMN, MINOR, terms_of_minors

LARGEST_UNROLLED_HULL = 6
"""Up to this dimension the hull's kernels are compiled for each d. The code doubles with each."""
LARGEST_ORDER = 12
MOST_MINORS = math.comb(LARGEST_ORDER, LARGEST_ORDER // 2)
_NORMAL_START = LARGEST_ORDER**2
_MINORS_START = _NORMAL_START + LARGEST_ORDER
EXPANSION_SIZE = _MINORS_START + 2 * MOST_MINORS
WORK = 2 * EXPANSION_SIZE
"""The length of a kernel's scratch `work`: enough for an `Expansion` in double-double."""

DETERMINANTS = -1.0
PERMANENTS = 1.0
"""The sign with which terms alternate. The permanents of absolute values bound the error."""


class Expansion(NamedTuple):
    terms: Links
    """From `terms_for_kernels`."""
    edges: Reals
    """The input, flattened: entry j of edge i is at `i * d + j`."""
    normal: Reals
    """The output."""
    minors: Reals
    """Those of two successive orders, at 0 and at `MOST_MINORS` by turns."""


@views
def expansion_in(terms: Links, work: Reals) -> Expansion:
    return Expansion(terms, edges=work, normal=work[_NORMAL_START:], minors=work[_MINORS_START:])


def _formula(d: int, expansion: Expansion, sign: float) -> None:
    """`cofactors`, with the minors in lists."""
    edges = expansion.edges
    minors = [edges[(d - 2) * d + terms[0][COLUMN]] for terms in terms_of_minors(d, 1)]
    for order in range(2, d):
        row = (d - 1 - order) * d
        smaller = minors
        minors = []
        for terms in terms_of_minors(d, order):
            products = [edges[row + column] * smaller[minor] for column, minor in terms]
            total = products.pop()
            while products:
                total = sign * total + products.pop()
            minors.append(total)
    for j, minor in enumerate(minors):
        expansion.normal[j] = sign * minor if j % 2 else minor


@unrolled_as(_formula, dims=range(2, LARGEST_UNROLLED_HULL + 1))
@helper
def cofactors(dims: Dims, expansion: Expansion, sign: float) -> None:
    """The vector n with `n . x = det([x; edges])`, or with `PERMANENTS` the permanent."""
    d = len(dims)
    terms = expansion.terms
    minors = expansion.minors
    smaller = 0
    larger = MOST_MINORS
    minors[smaller] = 1.0  # the one minor of order 0
    count = 1
    first_term = 0
    for order in range(1, d):
        row = (d - 1 - order) * d
        count = count * (d - order + 1) // order
        for minor in range(count):
            # Horner's rule from the last term gives the alternating signs.
            total = 0.0
            for t in range(first_term + order - 1, first_term - 1, -1):
                entry = expansion.edges[row + terms[t, COLUMN]]
                total = sign * total + entry * minors[smaller + terms[t, MINOR]]
            minors[larger + minor] = total
            first_term += order
        smaller, larger = larger, smaller
    for j in range(d):
        expansion.normal[j] = minors[smaller + j] * (sign if j % 2 else 1.0)
