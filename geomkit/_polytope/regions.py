"""Questions about regions `A @ x <= b` that are answered without listing their vertices."""

from __future__ import annotations

import math

from geomkit._array import Array, Backend, Shape, spans
from geomkit._array.batch import Batched
from geomkit._engine import Engine
from geomkit._lp.engine import LPEngine
from geomkit._predicates.array.lengths import lengths
from geomkit._predicates.halfspaces import satisfies_all
from geomkit._predicates.tolerance import Tolerance

from . import cones, systems
from .rounded import rows

_BLOCKS_OF_INPUT = 4
"""Rows and points are taken this many blocks at a time. `satisfies_all` bounds its own memory."""


def contain(
    engine: Engine, A: Array, b: Array, x: Array, batch: Shape, tolerance: Tolerance
) -> Array:
    """Whether each of `x (..., k, d)` lies in its region, or within the tolerance of each row."""
    ax = engine.ax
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
        points = all_points[part]
        if not tolerance.is_exact:
            normals, sides, points = _widened(engine, normals, sides, points, tolerance)
        width = normals.shape[2]
        # If all these problems share one region, their points are one set of queries.
        regions = max(normals.shape[0], sides.shape[0])
        normals = xp.reshape(xp.broadcast_to(normals, (regions, m, width)), (-1, width))
        sides = ax.flat(xp.broadcast_to(sides, (regions, m)))
        points = xp.broadcast_to(points, (part.stop - part.start, k, width))
        points = xp.reshape(points, (regions, -1, width))
        offsets = ax.arange(regions + 1) * m
        found.append(ax.flat(satisfies_all(engine.predicates, normals, sides, offsets, points)))
    return xp.reshape(xp.concat(found), (*batch, k))


def _widened(
    engine: Engine, A: Array, b: Array, x: Array, tolerance: Tolerance
) -> tuple[Array, Array, Array]:
    """Rows and points `(k, j, d)` for which the exact test is the one within the tolerance."""
    ax = engine.ax
    xp = ax.xp
    if tolerance.given != "auto":
        A, b, norms, _ = systems.with_finite_lengths(ax, A, b)
        return A, b + tolerance.given * norms, x
    # The size is the planes' or the point's, whichever is larger. It is one more coordinate.
    unit = rows.unit_rows(ax, A, b)
    sizes = rows.sizes_of(engine.lp, unit)[:, None]
    d = x.shape[2]
    own_tol = abs(x) @ tolerance.at(
        ax.reals((d,), d**-0.5)
    )  # faster than a maximum on a short axis
    tol = xp.maximum(tolerance.at(sizes), own_tol)
    is_plane = xp.any(unit.A != 0, axis=2)
    wider = xp.concat([unit.A, -ax.real(is_plane)[:, :, None]], axis=2)
    points = xp.broadcast_to(x, (*tol.shape, d))
    return wider, unit.b, xp.concat([points, tol[:, :, None]], axis=2)


def true_radii(
    ax: Backend, A: Array, b: Array, balls: Array, batch: Shape, tolerance: Tolerance
) -> Array:
    """Of `balls (k, d + 1)` that were found within a tolerance, and so may be as much too large.

    A region that is thinner than the tolerance has the radius 0.
    """
    xp = ax.xp
    radius = balls[:, -1]
    tol = tolerance.at(lengths(ax, balls))
    if A.shape[-2] == 0:
        return radius
    all_normals = Batched(ax, A, 2, batch)
    all_sides = Batched(ax, b, 1, batch)
    rooms = [radius[:0]]
    for part in spans(radius.shape[0], ax.block // math.prod(A.shape[-2:])):
        normals, sides, norms, _ = systems.with_finite_lengths(
            ax, all_normals[part], all_sides[part]
        )
        slacks = sides - (normals @ balls[part, :-1, None])[:, :, 0]
        rooms.append(xp.min(xp.where(norms > 0, slacks / norms, math.inf), axis=1))
    radius = xp.minimum(radius, xp.concat(rooms))
    return xp.where(2 * radius <= tol, 0.0, radius)


def redundant(lp: LPEngine, A: Array, b: Array) -> Array:
    """Which rows of one system can all be dropped together."""
    ax = lp.ax
    on, finite_A, finite_b = systems.switched_on(ax, A, b)
    return ~ax.mark(b.shape[0], ax.take(on, _needed_rows(lp, finite_A, finite_b)))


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
