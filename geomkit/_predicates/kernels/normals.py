"""Unit normals, areas and cone volumes with error bounds, as in `array.normals.estimate`."""

from __future__ import annotations

import math
from typing import NamedTuple

from geomkit._jit import Dims, Ints, Links, Reals, bits, kernel, ldexp, prefetch, sqrt
from geomkit._predicates.bounds import (
    DETERMINANT_UNDERFLOW,
    LENGTH_UNDERFLOW,
    SMALLEST_SCALE,
    VOLUME_ERROR,
    determinant_error,
)

from .cofactors import DETERMINANTS, PERMANENTS, Expansion, cofactors, expansion_in
from .floats import exponent_of

_LOOK_AHEAD = 16
"""Simplices. The points of a large hull are out of the cache, so each is asked for early."""


class Hulls(NamedTuple):
    coords: Reals
    """`(n, d)`"""
    sets: Ints
    """Where each hull's points begin."""
    simplices: Ints
    offsets: Ints
    """Where each hull's simplices begin."""


class Estimates(NamedTuple):
    """The output. Its fields are those of `array.normals.Estimate`."""

    planes: Reals
    area: Reals
    error: Reals
    cone: Reals
    cone_error: Reals
    size: Ints
    volume: Reals


@kernel(compile_seconds=1.5)
def estimate(
    dims: Dims, hulls: Hulls, part: tuple[int, int], tables: tuple[Links, Reals], out: Estimates
) -> tuple[float, float, int]:
    """Work on a part of the simplices.

    Returns the largest error; the roundness; and how many hulls lay wholly here and got an
    accurate volume.
    """
    d = len(dims)
    # The records arrive `unnamed`, which is quicker.
    hulls = Hulls(*hulls)
    out = Estimates(*out)
    start, stop = part
    terms, work = tables
    expansion = expansion_in(terms, work)
    worst = 0.0
    roundness = math.inf
    measured = 0
    hull = _hull_of(hulls.offsets, start)
    while hull < len(out.size) and hulls.offsets[hull] < stop:
        first = hulls.offsets[hull]
        end = hulls.offsets[hull + 1]
        size = _size(dims, hulls, hull)
        out.size[hull] = size
        scale = ldexp(1.0, -size)
        apex = hulls.simplices[first, 0]
        total = 0.0
        total_error = 0.0
        farthest = 0.0
        for facet in range(max(first, start), min(end, stop)):
            prefetch(hulls.coords[hulls.simplices[min(facet + _LOOK_AHEAD, end - 1), 0]])
            _measure_facet(dims, hulls, (facet, apex), scale, expansion, out)
            total += out.cone[facet]
            total_error += out.cone_error[facet]
            if out.error[facet] < 1:
                worst = max(worst, out.error[facet])
                farthest = max(farthest, abs(out.planes[facet, d]))
            else:
                worst = math.inf
        roundness = min(roundness, farthest * scale)
        if start <= first and end <= stop and total_error < VOLUME_ERROR * total:
            for factor in range(2, d + 1):
                total /= factor
            out.volume[hull] = ldexp(total, size * d)
            measured += 1
        hull += 1
    return worst, roundness, measured


def _hull_of(offsets: Ints, facet: int) -> int:
    """By binary search."""
    low = 0
    high = len(offsets) - 1
    while high - low > 1:
        middle = (low + high) // 2
        if offsets[middle] <= facet:
            low = middle
        else:
            high = middle
    return low


def _size(dims: Dims, hulls: Hulls, hull: int) -> int:
    """The exponent of a hull's largest coordinate. A maximum of bits vectorises."""
    largest = bits(SMALLEST_SCALE)
    for i in range(hulls.sets[hull], hulls.sets[hull + 1]):
        for j in range(len(dims)):
            largest = max(largest, bits(abs(hulls.coords[i, j])))
    return exponent_of(largest)


def _measure_facet(
    dims: Dims,
    hulls: Hulls,
    cone_of: tuple[int, int],
    scale: float,
    expansion: Expansion,
    out: Estimates,
) -> None:
    """Fill in one facet's fields. `cone_of` is the facet and the apex of its cone."""
    d = len(dims)
    coords = hulls.coords
    facet, apex = cone_of
    origin = hulls.simplices[facet, 0]
    for i in range(1, d):
        corner = hulls.simplices[facet, i]
        for j in range(d):
            expansion.edges[(i - 1) * d + j] = (coords[corner, j] - coords[origin, j]) * scale
    cofactors(dims, expansion, DETERMINANTS)
    for j in range(d):
        out.planes[facet, j] = expansion.normal[j]
    for i in range(d * (d - 1)):
        expansion.edges[i] = abs(expansion.edges[i])
    cofactors(dims, expansion, PERMANENTS)

    square = 0.0
    square_error = 0.0
    cone = 0.0
    cone_error = DETERMINANT_UNDERFLOW
    for j in range(d):
        component = out.planes[facet, j]
        bound = expansion.normal[j] * (determinant_error(d) / 2)
        rise = (coords[origin, j] - coords[apex, j]) * scale
        square += component * component
        square_error += bound * bound
        cone += component * rise
        cone_error += bound * abs(rise)

    length = sqrt(square)
    offset = 0.0
    for j in range(d):
        out.planes[facet, j] /= length
        offset -= out.planes[facet, j] * coords[origin, j]
    out.planes[facet, d] = offset
    out.area[facet] = length
    out.error[facet] = (sqrt(square_error) + LENGTH_UNDERFLOW) / length
    out.cone[facet] = cone
    out.cone_error[facet] = cone_error
