"""A hull in the plane by one sweep from left to right (Andrew's monotone chain).

Where most points are vertices that is several times quicker than inserting them, sort included.
"""

from __future__ import annotations

from typing import NamedTuple

from geomkit._jit import Dims, Ints, Links, Reals, helper, kernel
from geomkit._predicates.bounds import DETERMINANT_UNDERFLOW, determinant_error
from geomkit._predicates.kernels.exact import POINTS, orientation

_LOWER = 1.0
_UPPER = -1.0
"""The sign of the turns that each chain makes."""


class Sweep(NamedTuple):
    coords: Reals
    """`(n, 2)`, sorted by x."""
    numbers: Ints
    """`(n,)`: the caller's for those points."""
    edges: Ints
    """`(n, 2)`: the output. Until then its columns hold the lower and the upper chain."""
    terms: Links
    primes: Reals
    work: Reals
    layers: Reals
    """These four are the exact test's."""


@kernel(compile_seconds=3)
def sweep_polygon(dims: Dims, sweep: Sweep, neighbors: Ints) -> int:
    """List the edges, counter-clockwise from the lowest number, and return how many they are.

    That is under 3 if the points lie on a line.
    """
    sweep = Sweep(*sweep)  # it arrives `unnamed`, which is quicker
    coords = sweep.coords
    numbers = sweep.numbers
    lower = sweep.edges[:, 0]
    upper = sweep.edges[:, 1]
    lower_size = 0
    upper_size = 0
    point = 0
    while point < len(coords):
        # Of the points with one x, only the lowest and the highest matter; of equals, the first.
        low = point
        high = point
        point += 1
        while point < len(coords) and coords[point, 0] == coords[low, 0]:
            if (coords[point, 1], numbers[point]) < (coords[low, 1], numbers[low]):
                low = point
            if (-coords[point, 1], numbers[point]) < (-coords[high, 1], numbers[high]):
                high = point
            point += 1
        lower_size = _push(sweep, lower, lower_size, low, _LOWER)
        upper_size = _push(sweep, upper, upper_size, high, _UPPER)

    ring = neighbors[:, 0]
    count = _join(lower[:lower_size], upper[:upper_size], numbers, ring)
    _write_edges(ring[:count], sweep.edges)
    for i in range(count):
        neighbors[i, 0] = i + 1 if i + 1 < count else 0
        neighbors[i, 1] = i - 1 if i else count - 1
    return count


def _push(sweep: Sweep, chain: Ints, size: int, point: int, turn: float) -> int:
    """Add a point, after dropping those at which the chain would no longer turn its own way."""
    while size >= 2 and turn * _turn(sweep, chain[size - 2], chain[size - 1], point) <= 0:
        size -= 1
    chain[size] = point
    return size + 1


def _turn(sweep: Sweep, a: int, b: int, c: int) -> float:
    """A number with the sign of the turn: positive to the left."""
    coords = sweep.coords
    one: float = (coords[b, 0] - coords[a, 0]) * (coords[c, 1] - coords[a, 1])
    other: float = (coords[b, 1] - coords[a, 1]) * (coords[c, 0] - coords[a, 0])
    if abs(one - other) > determinant_error(2) * (abs(one) + abs(other)) + DETERMINANT_UNDERFLOW:
        return one - other
    return float(_exact_turn(sweep, (a, b, c)))


@helper
def _exact_turn(sweep: Sweep, corners: tuple[int, int, int]) -> int:
    for i in range(3):
        for j in range(2):
            sweep.layers[POINTS, i, j] = sweep.coords[corners[i], j]
    return orientation(2, sweep.layers, sweep.terms, sweep.primes, sweep.work)


def _join(lower: Ints, upper: Ints, numbers: Ints, ring: Ints) -> int:
    """List the vertices along the lower chain and back along the upper. Returns their count."""
    count = len(lower)
    for i in range(count):
        ring[i] = numbers[lower[i]]
    for i in range(len(upper) - 1, -1, -1):
        if upper[i] != lower[0] and upper[i] != lower[len(lower) - 1]:  # the ends may be shared
            ring[count] = numbers[upper[i]]
            count += 1
    return count


def _write_edges(ring: Ints, edges: Ints) -> None:
    count = len(ring)
    start = 0
    for i in range(count):
        if ring[i] < ring[start]:
            start = i
    for i in range(count):
        edge = i - start if i >= start else i - start + count
        edges[edge, 0] = ring[i]
        edges[edge, 1] = ring[i + 1 if i + 1 < count else 0]
