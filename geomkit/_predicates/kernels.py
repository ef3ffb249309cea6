"""The float filters as kernels. Their error bounds are derived beside the array versions."""

from __future__ import annotations

import math

from geomkit._jit.intrinsics import unsigned
from geomkit._jit.kernel import Dims, Flags, Ints, Links, Reals, helper, inline, kernel

from .minors import TINY

# `work` holds the edges, row by row; the resulting cofactors; and two buffers of minors.
NORMAL, MINORS, MOST_MINORS = 144, 160, 924
WORK = 2 * (MINORS + 2 * MOST_MINORS)
_TILE = 512


@inline
def dimension(dims: Dims, coords: Reals) -> int:
    return len(dims) if len(dims) > 0 else coords.shape[1]


@inline
def gamma(d: int) -> float:
    return (d * (d + 1) // 2 + 2 * d + 6) * 2.0**-52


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


@inline
def cofactors(dims: Dims, d: int, table: Links, work: Reals, s: float) -> None:
    """Of the edges in `work`; with `s = 1.0` in place of `-1.0`, the permanents."""
    if len(dims) == 2:
        work[NORMAL], work[NORMAL + 1] = work[1], s * work[0]
    elif len(dims) == 3:
        work[NORMAL] = work[1] * work[5] + s * work[2] * work[4]
        work[NORMAL + 1] = work[2] * work[3] + s * work[0] * work[5]
        work[NORMAL + 2] = work[0] * work[4] + s * work[1] * work[3]
    elif len(dims) == 4:
        ab, ac = (
            work[4] * work[9] + s * work[5] * work[8],
            work[4] * work[10] + s * work[6] * work[8],
        )
        ad, bc = (
            work[4] * work[11] + s * work[7] * work[8],
            work[5] * work[10] + s * work[6] * work[9],
        )
        bd, cd = (
            work[5] * work[11] + s * work[7] * work[9],
            work[6] * work[11] + s * work[7] * work[10],
        )
        work[NORMAL] = work[1] * cd + s * work[2] * bd + work[3] * bc
        work[NORMAL + 1] = s * (work[0] * cd + s * work[2] * ad + work[3] * ac)
        work[NORMAL + 2] = work[0] * bd + s * work[1] * ad + work[3] * ab
        work[NORMAL + 3] = s * (work[0] * bc + s * work[1] * ac + work[2] * ab)
    else:
        _expand(d, table, work, s)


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
    offset, error = 0.0, gamma(d)
    for j in range(d):
        offset -= work[NORMAL + j] * unit[first, j]
    if blur > 0:
        size += 2 * blur * d * (d - 1)
        error += 2 * blur + 4 * blur * d * (d - 1) * (d - 1) / size
    for _ in range(d - 2):
        error *= size * (1.0 / d)
    return offset, error * size + TINY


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
    simplices: Ints,
    apexes: Ints,
    scales: Reals,
    start: int,
    stop: int,
    table: Links,
    work: Reals,
    out: Reals,
) -> None:
    """The rows of `out (d + 3, F)` are the fields of a `normals.Estimate`."""
    d = dimension(dims, coords)
    for f in range(start, stop):
        own = f if apexes.shape[0] > 1 else 0
        first, apex, scale = simplices[f, 0], apexes[own], scales[own]
        for i in range(1, d):
            for j in range(d):
                work[(i - 1) * d + j] = (coords[simplices[f, i], j] - coords[first, j]) * scale
        cofactors(dims, d, table, work, -1.0)
        for j in range(d):
            out[j, f] = work[NORMAL + j]
        for i in range(d * (d - 1)):
            work[i] = abs(work[i])
        cofactors(dims, d, table, work, 1.0)
        squares, cone, cone_error = 0.0, 0.0, TINY
        for j in range(d):
            rise, bound = (
                (coords[first, j] - coords[apex, j]) * scale,
                work[NORMAL + j] * (gamma(d) / 2),
            )
            squares, cone = squares + bound * bound, cone + out[j, f] * rise
            cone_error += bound * abs(rise)
        out[d, f], out[d + 1, f], out[d + 2, f] = math.sqrt(squares) + TINY**0.5, cone, cone_error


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
    near = 0
    for f in range(low, high):  # vectorised
        near += not _height(d, planes, f, queries, q) < -size
    return near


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
