"""The walks of `array.walk`, one query at a time. Here `dims` counts a simplex's d + 1 corners."""

from __future__ import annotations

from typing import NamedTuple

from geomkit._jit import Dims, Ints, Links, Reals, helper, kernel
from geomkit._predicates.bounds import SMALLEST_SPOKES, determinant_error

from .cofactors import DETERMINANTS, Expansion, cofactors, expansion_in
from .exact import POINTS, orientation

_NO_SLOT = -1


class Atlas(NamedTuple):
    """Its fields are those of `array.walk.Atlas`."""

    coords: Reals
    simplices: Ints
    neighbors: Ints
    scales: Reals
    cuts: Reals
    starts: Ints
    bits: int


class Scratch(NamedTuple):
    terms: Links
    """For the shares, which are the cofactors of a matrix with d + 1 columns."""
    exact_terms: Links
    work: Reals
    primes: Reals
    layers: Reals


@kernel(compile_seconds=3)
def find_simplices(dims: Dims, atlas: Atlas, queries: Reals, scratch: Scratch, found: Ints) -> None:
    expansion = expansion_in(scratch.terms, scratch.work)
    for i in range(len(queries)):  # in a pass of their own, the searches overlap in the processor
        found[i] = _start(dims, atlas, queries[i])
    for i in range(len(queries)):
        while found[i] >= 0:
            corners = atlas.simplices[found[i]]
            slot = _way_out(dims, atlas, corners, queries[i], expansion, scratch)
            if slot == _NO_SLOT:
                break
            found[i] = atlas.neighbors[found[i], slot]


def _start(dims: Dims, atlas: Atlas, query: Reals) -> int:
    cell = 0
    for axis in range(len(dims) - 1):
        cell <<= atlas.bits
        for bit in range(atlas.bits - 1, -1, -1):
            cell += int(query[axis] >= atlas.cuts[axis, cell + (1 << bit)]) << bit
    start: int = atlas.starts[cell]
    return start


def _way_out(
    dims: Dims, atlas: Atlas, corners: Ints, query: Reals, expansion: Expansion, scratch: Scratch
) -> int:
    size = len(dims)
    error = determinant_error(size - 1)
    for axis in range(size - 1):
        total = 0.0
        for slot in range(size):
            spoke = (atlas.coords[corners[slot], axis] - query[axis]) * atlas.scales[axis]
            expansion.edges[axis * size + slot] = spoke
            total += abs(spoke)
        error *= max(total, SMALLEST_SPOKES)
    cofactors(dims, expansion, DETERMINANTS)

    way_out = _NO_SLOT
    least = -error
    unsure = 0  # a bit for each slot, since the exact test needs the expansion's memory
    for slot in range(size):
        share = expansion.normal[slot]
        unsure |= int(not share > error) << slot
        if share < least:
            least = share
            way_out = slot
    if way_out == _NO_SLOT and unsure:
        for slot in range(size):
            if unsure >> slot & 1 and _is_beyond(dims, atlas.coords, corners, slot, query, scratch):
                return slot
    return way_out


@helper
def _is_beyond(
    dims: Dims, coords: Reals, corners: Ints, slot: int, query: Reals, scratch: Scratch
) -> bool:
    """The simplex is that of `array.walk.with_query`."""
    d = len(dims) - 1
    points = scratch.layers[POINTS]
    for axis in range(d):
        points[1, axis] = query[axis]
        for i in range(d):
            corner = corners[i if i < slot else i + 1]
            points[i + 1 if i else 0, axis] = coords[corner, axis]
    side = orientation(d, scratch.layers, scratch.exact_terms, scratch.primes, scratch.work)
    return side < 0 if slot % 2 else side > 0
