"""The float filters as kernels. Their error bounds are derived beside the array versions."""

from __future__ import annotations

import math
from collections.abc import MutableMapping

from geomkit._jit.intrinsics import bits, unrolled, unsigned
from geomkit._jit.kernel import Dims, Flags, Ints, Links, Reals, dimension, helper, inline, kernel
from geomkit._predicates.bounds import DETERMINANT_UNDERFLOW, VOLUME_ERROR, determinant_error

from .minors import expansion

# `work` holds the edges, row by row; the resulting cofactors; and two buffers of minors.
NORMAL, MINORS, MOST_MINORS = 144, 160, 924
WORK = 2 * (MINORS + 2 * MOST_MINORS)
_TILE = 512


@helper
def _expand(d: int, table: Links, work: Reals, sign: float) -> None:
    below, above, at, count = MINORS, MINORS + MOST_MINORS, 0, 1
    work[below] = 1.0
    for order in range(1, d):
        row, count = (d - 1 - order) * d, count * (d - order + 1) // order
        for minor in range(count):
            total = 0.0
            for t in range(at + order - 1, at - 1, -1):
                total = sign * total + work[row + table[t, 0]] * work[below + table[t, 1]]
            work[above + minor], at = total, at + order
        below, above = above, below
    for j in range(d):
        work[NORMAL + j] = work[below + j] * (sign if j % 2 else 1.0)


@unrolled
def _expand_unrolled(d: int, work: MutableMapping[int, float], sign: float) -> None:
    if d < 2:
        return
    level = [work[(d - 2) * d + j] for j in expansion(d, 1)[0, 0].tolist()]
    for order in range(2, d):
        row, below, level = (d - 1 - order) * d, level, []
        for terms in expansion(d, order).transpose(2, 1, 0).tolist():
            products = [work[row + column] * below[minor] for column, minor in terms]
            total = products.pop()
            while products:
                total = sign * total + products.pop()
            level.append(total)
    for j, minor in enumerate(level):
        work[NORMAL + j] = sign * minor if j % 2 else minor


@inline
def cofactors(dims: Dims, d: int, table: Links, work: Reals, sign: float) -> None:
    """Of the edges in `work`; with a `sign` of 1.0 in place of -1.0, the permanents."""
    if len(dims) > 1:
        _expand_unrolled(dims, work, sign)
    else:
        _expand(d, table, work, sign)


@inline
def plane(
    dims: Dims, unit: Reals, ids: Links | Ints, f: int, blur: float, table: Links, work: Reals
) -> tuple[float, float]:
    """`Frame.planes` for the facet `ids[f]`: its offset and error, with the normal in `work`."""
    d, first, size = dimension(dims, unit), ids[f, 0], 0.0
    for i in range(1, d):
        for j in range(d):
            edge = unit[ids[f, i], j] - unit[first, j]
            work[(i - 1) * d + j], size = edge, size + abs(edge)
    cofactors(dims, d, table, work, -1.0)
    offset, error = 0.0, determinant_error(d)
    for j in range(d):
        offset -= work[NORMAL + j] * unit[first, j]
    if blur > 0:
        size += 2 * blur * d * (d - 1)
        error += 2 * blur + 4 * blur * d * (d - 1) * (d - 1) / size
    for _ in range(d - 2):
        error *= size * (1.0 / d)
    return offset, error * size + DETERMINANT_UNDERFLOW


@kernel
def halfspaces(
    dims: Dims,
    unit: Reals,
    simplices: Ints,
    start: int,
    stop: int,
    table: Links,
    work: Reals,
    out: Reals,
) -> None:
    d = dimension(dims, unit)
    for f in range(start, stop):
        offset, error = plane(dims, unit, simplices, f, 0.0, table, work)
        scale = 1.0 / error
        for j in range(d):
            out[j, f] = work[NORMAL + j] * scale
        out[d, f] = offset * scale


@kernel
def estimate(
    dims: Dims,
    coords: Reals,
    sets: Ints,
    simplices: Ints,
    offsets: Ints,
    start: int,
    stop: int,
    table: Links,
    work: Reals,
    planes: Reals,
    terms: Reals,
    sizes: Ints,
    volumes: Reals,
) -> tuple[float, int]:
    """`normals.estimate` for some simplices; the rows of `terms (4, F)` are its middle fields.

    Returns the largest error, and how many hulls lay wholly here and got an accurate volume.
    """
    d, group, above = dimension(dims, coords), 0, offsets.shape[0] - 1
    while above - group > 1:
        middle = (group + above) // 2
        group, above = (middle, above) if offsets[middle] <= start else (group, middle)
    group, apex, scale, worst, measured, total, doubt = group - 1, 0, 0.0, 0.0, 0, 0.0, 0.0
    for f in range(start, stop):
        if f >= offsets[group + 1]:
            group, largest = group + 1, bits(2.0**-1000)
            for i in range(sets[group], sets[group + 1]):
                for j in range(d):
                    largest = max(largest, bits(abs(coords[unsigned(i), j])))
            sizes[group], apex = (largest >> 52) - 1022, simplices[offsets[group], 0]
            scale, total, doubt = math.ldexp(1.0, -sizes[group]), 0.0, 0.0
        first = simplices[f, 0]
        for i in range(1, d):
            for j in range(d):
                work[(i - 1) * d + j] = (coords[simplices[f, i], j] - coords[first, j]) * scale
        cofactors(dims, d, table, work, -1.0)
        for j in range(d):
            planes[f, j] = work[NORMAL + j]
        for i in range(d * (d - 1)):
            work[i] = abs(work[i])
        cofactors(dims, d, table, work, 1.0)
        length, error, cone, cone_error = 0.0, 0.0, 0.0, DETERMINANT_UNDERFLOW
        for j in range(d):
            rise, bound = (
                (coords[first, j] - coords[apex, j]) * scale,
                work[NORMAL + j] * (determinant_error(d) / 2),
            )
            length, error = length + planes[f, j] ** 2, error + bound * bound
            cone, cone_error = cone + planes[f, j] * rise, cone_error + bound * abs(rise)
        length, offset = math.sqrt(length), 0.0
        for j in range(d):
            planes[f, j] /= length
            offset -= planes[f, j] * coords[first, j]
        planes[f, d], terms[0, f], terms[1, f] = (
            offset,
            length,
            (math.sqrt(error) + DETERMINANT_UNDERFLOW**0.5) / length,
        )
        terms[2, f], terms[3, f], total, doubt = cone, cone_error, total + cone, doubt + cone_error
        worst = max(worst, terms[1, f]) if terms[1, f] < 1 else math.inf
        if f == offsets[group + 1] - 1 and start <= offsets[group] and doubt < VOLUME_ERROR * total:
            for j in range(2, d + 1):
                total /= j
            volumes[group], measured = math.ldexp(total, sizes[group] * d), measured + 1
    return worst, measured


@inline
def _height(d: int, planes: Reals, f: int, queries: Reals, q: int) -> float:
    height: float = planes[d, unsigned(f)]
    for j in range(d):
        height += planes[j, unsigned(f)] * queries[q, j]
    return height


@inline
def _count_near(
    d: int, planes: Reals, low: int, high: int, queries: Reals, q: int, size: float
) -> int:
    below = 0
    for step in range(high - low):  # vectorised
        below += _height(d, planes, low + step, queries, q) < -size
    return high - low - below


@kernel
def screen(
    dims: Dims,
    planes: Reals,
    offsets: Ints,
    queries: Reals,
    k: int,
    start: int,
    stop: int,
    hit: Ints,
    pairs: Ints,
) -> int:
    """`screen.screen` for some of the flattened queries, k to a set, a cached tile at a time.

    Returns how many (query, halfspace) pairs are in doubt; `pairs` gets as many as fit.
    """
    d, count = dimension(dims, queries), 0
    for group in range(start // k, (stop - 1) // k + 1):
        for low in range(offsets[group], offsets[group + 1], _TILE):
            high = min(low + _TILE, offsets[group + 1])
            for q in range(max(start, group * k), min(stop, group * k + k)):
                if hit[q] >= 0:
                    continue
                size = 1.0
                for j in range(d):
                    size = max(size, abs(queries[q, j]))
                size = size if size < 2.0**900 else math.inf  # heights could overflow
                if _count_near(d, planes, low, high, queries, q, size) == 0:
                    continue
                before = count
                for f in range(low, high):
                    height = _height(d, planes, f, queries, q)
                    if height > size:
                        hit[q], count = f, before
                        break
                    if not height < -size:
                        if count < pairs.shape[0]:
                            pairs[count, 0], pairs[count, 1] = q, f
                        count += 1
    return count


@kernel
def mark_outside_core(
    dims: Dims, points: Reals, centre: Reals, scale: Reals, ball: float, box: float, outside: Flags
) -> None:
    d = len(dims)
    for i in range(outside.shape[0]):
        total, in_box = 0.0, True
        for j in range(d):
            z = (points[i * d + j] - centre[j]) * scale[j]
            total, in_box = total + z * z, in_box & (abs(z) < box)
        outside[i] = not ((total < ball * ball) | in_box)
