"""Many points against many halfspaces, as in `array.screen`, a cached tile at a time."""

from __future__ import annotations

import math
from typing import NamedTuple

from geomkit._jit import Dims, Ints, Reals, kernel
from geomkit._predicates.bounds import SAFELY_FINITE

LARGEST_UNROLLED_SCREEN = 12
"""Only a loop over the halfspaces with no loop over the axes in it vectorises."""
_TILE = 512
"""Halfspaces that stay in the first-level cache while all the queries pass over them."""


class Screening(NamedTuple):
    planes: Reals
    """`(d + 1, F)`: normals and offsets, divided by their error bounds."""
    offsets: Ints
    """Where each set's halfspaces begin."""
    queries: Reals
    """`(sets * per_set, d)`"""
    per_set: int
    hit: Ints
    """The output: for each query, a halfspace that it surely lies outside of. Starts at -1."""
    stops_at_doubt: bool
    """Whether the first doubt goes there instead, as `array.screen.as_doubt` writes it."""


class Doubts(NamedTuple):
    """Pairs of a query and a halfspace that floats cannot decide."""

    query: Ints
    plane: Ints


@kernel(compile_seconds=0.5)
def screen(dims: Dims, job: Screening, part: tuple[int, int], doubts: Doubts) -> int:
    """Test a part of the queries. Returns the number of doubts; as many as fit are listed."""
    start, stop = part
    count = 0
    for group in range(start // job.per_set, (stop - 1) // job.per_set + 1):
        first_query = max(start, group * job.per_set)
        last_query = min(stop, (group + 1) * job.per_set)
        for low in range(job.offsets[group], job.offsets[group + 1], _TILE):
            high = min(low + _TILE, job.offsets[group + 1])
            for query in range(first_query, last_query):
                if job.hit[query] != -1:
                    continue
                bound = _error_bound(dims, job.queries, query)
                below = 0
                for step in range(high - low):  # vectorises, and is usually all that is needed
                    below += _height(dims, job, low + step, query) < -bound
                if below == high - low:
                    continue
                count_before = count
                for plane in range(low, high):
                    height = _height(dims, job, plane, query)
                    if height > bound:
                        job.hit[query] = plane
                        count = count_before  # its doubts no longer matter
                        break
                    if not height < -bound and job.stops_at_doubt:
                        job.hit[query] = -2 - plane
                        break
                    if not height < -bound:
                        if count < len(doubts.query):
                            doubts.query[count] = query
                            doubts.plane[count] = plane
                        count += 1
    return count


def _error_bound(dims: Dims, queries: Reals, query: int) -> float:
    """1 within the unit box, and in proportion outside it."""
    size = 1.0
    for j in range(len(dims)):
        size = max(size, abs(queries[query, j]))
    return size if size < SAFELY_FINITE else math.inf


def _height(dims: Dims, job: Screening, plane: int, query: int) -> float:
    d = len(dims)
    height: float = job.planes[d, plane]
    for j in range(d):
        height += job.planes[j, plane] * job.queries[query, j]
    return height
