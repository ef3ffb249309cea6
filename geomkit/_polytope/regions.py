"""Questions about regions `A @ x <= b` that are answered without listing their vertices."""

from __future__ import annotations

import math

from geomkit._array import Array, Shape, spans
from geomkit._array.batch import Batched
from geomkit._lp.engine import LPEngine
from geomkit._predicates.engine import Predicates
from geomkit._predicates.halfspaces import satisfies_all

from . import cones, systems

_BLOCKS_OF_INPUT = 4
"""Rows and points are taken this many blocks at a time. `satisfies_all` bounds its own memory."""


def contain(
    predicates: Predicates, A: Array, b: Array, x: Array, batch: Shape, tol: float
) -> Array:
    """Whether each of `x (..., k, d)` lies in its region, or within `tol` of each halfspace."""
    ax = predicates.ax
    xp = ax.xp
    m, d = A.shape[-2:]
    k = x.shape[-2]
    count = math.prod(batch)
    if m * k * count == 0:
        return ax.flags((*batch, k), True)
    all_normals = Batched(ax, A, 2, batch)
    all_sides = Batched(ax, b, 1, batch)
    all_points = Batched(ax, x, 2, batch)
    found = []
    for part in spans(count, _BLOCKS_OF_INPUT * ax.block // ((m + k) * d)):
        normals = all_normals[part]
        sides = all_sides[part]
        if tol:
            sides = sides + tol * systems.lengths(ax, normals)
        # If all these problems share one region, their points are one set of queries.
        regions = max(normals.shape[0], sides.shape[0])
        normals = xp.reshape(xp.broadcast_to(normals, (regions, m, d)), (-1, d))
        sides = ax.flat(xp.broadcast_to(sides, (regions, m)))
        points = xp.broadcast_to(all_points[part], (part.stop - part.start, k, d))
        points = xp.reshape(points, (regions, -1, d))
        offsets = ax.arange(regions + 1) * m
        found.append(ax.flat(satisfies_all(predicates, normals, sides, offsets, points)))
    return xp.reshape(xp.concat(found), (*batch, k))


def redundant(lp: LPEngine, A: Array, b: Array) -> Array:
    """Which rows of one system can all be dropped together."""
    ax = lp.ax
    rows, finite_A, finite_b = systems.switched_on(ax, A, b)
    return ~ax.mark(b.shape[0], ax.take(rows, _needed_rows(lp, finite_A, finite_b)))


def _needed_rows(lp: LPEngine, A: Array, b: Array) -> Array:
    ax = lp.ax
    inside = systems.deep_point(ax, A, b)
    vectors = systems.cone_vectors(ax, A, b)
    if inside is None and b.shape[0]:  # the region is flat, or empty
        first = cones.first_of_each_ray(ax, vectors[1:, :])
        conflict = systems.conflict(ax, ax.take(A, first), ax.take(b, first))
        if conflict.shape[0]:
            return ax.take(first, conflict)

    # A row of a feasible system is implied just if it is a combination of others and of 0 <= 1.
    if inside is None:
        sizes = ax.xp.sum(abs(vectors), axis=1)
    else:
        sizes = vectors[:, 0] - vectors[:, 1:] @ inside
    kept = cones.needed(lp, vectors, sizes, given=1)
    return kept[1:] - 1 if kept.shape[0] > 1 else kept[:0]
