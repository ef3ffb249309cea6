"""The walks of `array.sight`, one query at a time."""

from __future__ import annotations

import math
from typing import NamedTuple

from geomkit._jit import Dims, Ints, Links, Reals, helper, kernel
from geomkit._predicates.walks import APEX_CANDIDATES, NO_CENTRE, first_side

from .cofactors import Expansion, expansion_in
from .exact import POINTS, orientation
from .planes import plane, size_in_frame

_INSIDE = -1
_NO_SLOT = -1


class Points(NamedTuple):
    given: Reals
    unit: Reals
    """The same in the hulls' `Frame`."""


class Hulls(NamedTuple):
    points: Points
    simplices: Ints
    neighbors: Ints
    offsets: Ints
    centre: int


class Walks(NamedTuple):
    """As `array.sight.Walks`."""

    queries: Points
    owner: Ints
    start: Ints


class Scratch(NamedTuple):
    corners: Ints
    """`(1, d)`: the simplex that is being tested."""
    terms: Links
    primes: Reals
    work: Reals
    layers: Reals


@kernel(compile_seconds=3)
def walk_to_sight(dims: Dims, hulls: Hulls, walks: Walks, scratch: Scratch, found: Ints) -> None:
    for query in range(len(found)):
        found[query] = _walk(dims, hulls, walks, query, scratch)


def _walk(dims: Dims, hulls: Hulls, walks: Walks, query: int, scratch: Scratch) -> int:
    d = len(dims)
    here: int = walks.start[query]
    apex = hulls.centre
    previous = -1
    step = 0
    while not _is_a_corner(dims, hulls, here, walks.queries.given[query]):
        if apex == NO_CENTRE:
            apex = _apex(dims, hulls, walks.owner[query], here, scratch)
        elif (
            apex != hulls.centre
            and _side(dims, hulls, (here, _NO_SLOT, apex), hulls.points, apex, scratch) == 0
        ):
            return here

        way_out = _NO_SLOT
        for turn in range(d):
            slot = (first_side(step, d) + turn) % d
            if hulls.neighbors[here, slot] == previous:
                continue
            if _side(dims, hulls, (here, slot, apex), walks.queries, query, scratch) < 0:
                way_out = slot
                break
        if way_out == _NO_SLOT:
            sees = _side(dims, hulls, (here, _NO_SLOT, apex), walks.queries, query, scratch) > 0
            return here if sees else _INSIDE
        previous = here
        here = hulls.neighbors[here, way_out]
        step += 1
    return _INSIDE


def _is_a_corner(dims: Dims, hulls: Hulls, simplex: int, point: Reals) -> bool:
    found = False
    for slot in range(len(dims)):
        equal = True
        for j in range(len(dims)):
            equal &= hulls.points.given[hulls.simplices[simplex, slot], j] == point[j]
        found |= equal
    return found


def _height(dims: Dims, expansion: Expansion, offset: float, unit: Reals, point: int) -> float:
    height = offset
    for j in range(len(dims)):
        height += expansion.normal[j] * unit[point, j]
    return height


@helper
def _apex(dims: Dims, hulls: Hulls, hull: int, start: int, scratch: Scratch) -> int:
    """A vertex strictly behind the start: the deepest of a few, spread over its hull."""
    d = len(dims)
    unit = hulls.points.unit
    expansion = expansion_in(scratch.terms, scratch.work)
    first = hulls.offsets[hull]
    size = (hulls.offsets[hull + 1] - first) * d
    attempt = 0
    while True:
        offset, error = plane(dims, unit, hulls.simplices, start, 0.0, expansion)
        chosen = -1
        deepest = error
        for i in range(APEX_CANDIDATES):
            place = (i * size // APEX_CANDIDATES + attempt) % size
            candidate: int = hulls.simplices[first + place // d, place % d]
            depth = -_height(dims, expansion, offset, unit, candidate) / size_in_frame(
                dims, unit, candidate
            )
            if i == 0 or depth > deepest:
                chosen = candidate
                deepest = max(deepest, depth)
        if _side(dims, hulls, (start, _NO_SLOT, chosen), hulls.points, chosen, scratch) < 0:
            return chosen
        attempt += 1


@helper
def _side(
    dims: Dims,
    hulls: Hulls,
    face: tuple[int, int, int],
    points: Points,
    point: int,
    scratch: Scratch,
) -> int:
    """The exact side of a point from a `face`: a simplex, a slot, and what is put there."""
    d = len(dims)
    simplex, swapped_slot, apex = face
    corners = scratch.corners
    for slot in range(d):
        corners[0, slot] = apex if slot == swapped_slot else hulls.simplices[simplex, slot]
    expansion = expansion_in(scratch.terms, scratch.work)
    offset, error = plane(dims, hulls.points.unit, corners, 0, 0.0, expansion)
    height = _height(dims, expansion, offset, points.unit, point)
    size = size_in_frame(dims, points.unit, point)
    if abs(height) > error * size and abs(height) < math.inf:
        return 1 if height > 0 else -1

    for j in range(d):
        scratch.layers[POINTS, 1, j] = points.given[point, j]
        for slot in range(d):
            scratch.layers[POINTS, slot + 1 if slot else 0, j] = hulls.points.given[
                corners[0, slot], j
            ]
    return orientation(d, scratch.layers, scratch.terms, scratch.primes, scratch.work)
