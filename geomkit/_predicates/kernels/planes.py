"""A facet's plane and the bound on its error, as in `array.frame.Frame.halfspaces`."""

from __future__ import annotations

import math

from geomkit._jit import Dims, Ints, Links, Reals, kernel
from geomkit._predicates.bounds import (
    DETERMINANT_UNDERFLOW,
    SMALLEST_EDGE,
    determinant_error,
    farthest_in_frame,
)

from .cofactors import DETERMINANTS, Expansion, cofactors, expansion_in


def size_in_frame(dims: Dims, unit: Reals, point: int) -> float:
    """1 within the unit box, and in proportion outside it."""
    size = 1.0
    for j in range(len(dims)):
        size = max(size, abs(unit[point, j]))
    return math.inf if size > 2 * farthest_in_frame(len(dims)) else size


def _smallest_corner(dims: Dims, unit: Reals, simplices: Links | Ints, facet: int) -> int:
    """Its slot. Edges from a far corner would all be long, and nearly the same."""
    best = 0
    for slot in range(1, len(dims)):
        if size_in_frame(dims, unit, simplices[facet, slot]) < size_in_frame(
            dims, unit, simplices[facet, best]
        ):
            best = slot
    return best


def plane(
    dims: Dims,
    unit: Reals,
    simplices: Links | Ints,
    facet: int,
    input_error: float,
    expansion: Expansion,
) -> tuple[float, float]:
    """The offset and the error bound, for points `unit (n, d)`. The normal is in `expansion`."""
    d = len(dims)
    first = 0
    size = size_in_frame(dims, unit, simplices[facet, 0])
    if size > 1:
        first = _smallest_corner(dims, unit, simplices, facet)
        size = size_in_frame(dims, unit, simplices[facet, first])
    origin = simplices[facet, first]

    edge_error = 2 * d * input_error
    product = 1.0  # of the edges' lengths
    longest = 0.0
    drift = 0.0  # by how much the input error may have changed that
    for i in range(1, d):
        # Swapping the first corner in turns the facet over, and reversing that edge turns it back.
        head = origin if i == first else simplices[facet, i]
        tail = simplices[facet, 0] if i == first else origin
        length = SMALLEST_EDGE + edge_error
        for j in range(d):
            edge = unit[head, j] - unit[tail, j]
            expansion.edges[(i - 1) * d + j] = edge
            length += abs(edge)
        drift = drift * length + product * edge_error
        product *= length
        longest = max(longest, length)
    cofactors(dims, expansion, DETERMINANTS)
    offset = 0.0
    for j in range(d):
        offset -= expansion.normal[j] * unit[origin, j]
    error = (determinant_error(d) + 2 * input_error) * product + 2 * drift
    if longest > 2 * farthest_in_frame(d):
        error = math.inf
    return offset, (error + DETERMINANT_UNDERFLOW) * size


@kernel(compile_seconds=1)
def halfspaces(
    dims: Dims,
    unit: Reals,
    simplices: Ints,
    part: tuple[int, int],
    tables: tuple[Links, Reals],
    out: Reals,
) -> None:
    """The planes of a part of the simplices, divided by their error bounds, into `out (d+1, F)`."""
    d = len(dims)
    start, stop = part
    terms, work = tables
    expansion = expansion_in(terms, work)
    for facet in range(start, stop):
        offset, error = plane(dims, unit, simplices, facet, 0.0, expansion)
        scale = 1.0 / error
        for j in range(d):
            out[j, facet] = expansion.normal[j] * scale
        out[d, facet] = offset * scale
