"""Questions about regions `A @ x <= b` whose answers list no vertices."""

from __future__ import annotations

import math

from geomkit._array import Array, Shape, spans
from geomkit._array.batch import Batched, joined, select
from geomkit._engine import Engine
from geomkit._hull.jobs import HullTooLargeError, Job
from geomkit._lp.engine import LPEngine
from geomkit._lp.problems import Answer
from geomkit._lp.solver import Solver
from geomkit._predicates.array.lengths import lengths
from geomkit._predicates.bounds import EPS
from geomkit._predicates.halfspaces import nearly_satisfies_all, satisfies_all
from geomkit._predicates.tolerance import Tolerance

from . import cones, dual, systems
from .point_sets import LARGEST_HULL_DIM, on_a_budget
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
        # If all these problems share one region, their points are one set of queries.
        regions = max(normals.shape[0], sides.shape[0])
        points = xp.broadcast_to(all_points[part], (part.stop - part.start, k, d))
        points = xp.reshape(points, (regions, -1, d))
        found.append(ax.flat(_contain(engine, normals, sides, points, tolerance)))
    return xp.reshape(xp.concat(found), (*batch, k))


def _contain(engine: Engine, A: Array, b: Array, x: Array, tolerance: Tolerance) -> Array:
    """For points `(regions, k, d)`. Either `A` or `b` may be shared by all the regions."""
    ax = engine.ax
    xp = ax.xp
    regions, _, d = x.shape
    m = b.shape[1]
    if tolerance.is_auto:
        unit = rows.unit_rows(ax, A, b)
        sizes = rows.sizes_of(engine.lp, unit)
        return nearly_satisfies_all(engine.predicates, unit.A, unit.b, x, sizes, tolerance.rounding)
    if not tolerance.is_exact:
        A, b, norms, _ = systems.with_finite_lengths(ax, A, b)
        b = b + tolerance.distance * norms
    normals = xp.reshape(xp.broadcast_to(A, (regions, m, d)), (-1, d))
    sides = ax.flat(xp.broadcast_to(b, (regions, m)))
    return satisfies_all(engine.predicates, normals, sides, ax.arange(regions + 1) * m, x)


def chebyshev_balls(solver: Solver, A: Array, b: Array, batch: Shape) -> Answer:
    """As `largest_balls`, which copies `A`. On a device it is given a block at a time."""
    ax = solver.ax
    m, d = A.shape[-2:]
    if ax.is_cpu or math.prod(A.shape[:-1]) * (d + 1) <= ax.block or 0 in batch:
        return systems.largest_balls(solver, ax.real(A), b, batch)
    all_normals = Batched(ax, A, 2, batch)
    all_sides = Batched(ax, b, 1, batch)
    answers = [
        systems.largest_balls(solver, all_normals[part], all_sides[part], (part.stop - part.start,))
        for part in spans(math.prod(batch), ax.block // (m * (d + 1)))
    ]
    return Answer(*(joined(ax, field) for field in zip(*answers, strict=True)))


def true_radii(
    lp: LPEngine, A: Array, b: Array, balls: Array, batch: Shape, tolerance: Tolerance
) -> Array:
    """Of `balls (k, d + 1)` that were found within a tolerance, and so may be as much too large.

    A region that is thinner than the tolerance has the radius 0.
    """
    ax = lp.ax
    if A.shape[-2] == 0:
        return balls[:, -1]
    all_normals = Batched(ax, A, 2, batch)
    all_sides = Batched(ax, b, 1, batch)
    radii = [
        _true_radii(lp, all_normals[part], all_sides[part], balls[part, :], tolerance)
        for part in spans(balls.shape[0], ax.block // math.prod(A.shape[-2:]))
    ]
    return ax.xp.concat([balls[:0, -1], *radii])


def _true_radii(lp: LPEngine, A: Array, b: Array, balls: Array, tolerance: Tolerance) -> Array:
    ax = lp.ax
    xp = ax.xp
    A, b, norms, _ = systems.with_finite_lengths(ax, A, b)
    slacks = b - systems.times(A, balls[:, :-1])
    # A centre beside a huge bound cannot show its distance from that bound.
    is_resolved = EPS * abs(b) <= norms * balls[:, -1:]
    rooms = xp.where((norms > 0) & is_resolved, slacks / norms, math.inf)
    radius = xp.minimum(balls[:, -1], xp.min(rooms, axis=1))

    extent = lengths(ax, balls)
    thin = ax.nonzero(2 * radius <= tolerance.at(extent))
    if thin.shape[0] == 0:
        return radius
    # Nor does such a centre say how large the region's numbers are.
    own = rows.unit_rows(ax, select(ax, A, thin), select(ax, b, thin))
    size = xp.minimum(ax.take(extent, thin), rows.GAP * rows.sizes_of(lp, own))
    small = ax.take(radius, thin)
    return ax.put(radius, thin, xp.where(2 * small <= tolerance.at(size), 0.0, small))


def redundant(engine: Engine, job: Job, A: Array, b: Array) -> Array:
    """Which rows of one system can all be dropped together."""
    ax = engine.ax
    on, finite_A, finite_b = systems.switched_on(ax, A, b)
    needed = _facet_rows(engine, job, finite_A, finite_b)
    if needed is None:
        needed = _needed_rows(engine.lp, job, finite_A, finite_b)
    return ~ax.mark(b.shape[0], ax.take(on, needed))


def _facet_rows(engine: Engine, job: Job, A: Array, b: Array) -> Array | None:
    """By the hull of the rows. None unless that is cheap, and the region is solid."""
    ax = engine.ax
    m, d = A.shape
    if d > LARGEST_HULL_DIM or m == 0:
        return None
    first = cones.first_of_each_ray(ax, systems.cone_vectors(ax, A, b)[1:, :])
    rows = ax.take(A, first)[None, ...], ax.take(b, first)[None, :]
    try:
        group = next(dual.listed(engine, on_a_budget(job, m + 1), *rows), None)
    except HullTooLargeError:
        return None
    if group is None or group.boundary is None:
        return None
    return ax.take(first, ax.nonzero(group.boundary.find_facets()))


def _needed_rows(lp: LPEngine, job: Job, A: Array, b: Array) -> Array:
    ax = lp.ax
    inside = None
    if b.shape[0]:
        found = systems.deep_points(lp, A[None, ...], b[None, :])
        inside = found.points[0, :] if bool(found.is_clear[0]) else None
    vectors = systems.cone_vectors(ax, A, b)
    if inside is None and b.shape[0]:  # the region is flat, or empty
        first = cones.first_of_each_ray(ax, vectors[1:, :])
        conflict = systems.conflict(lp, ax.take(A, first), ax.take(b, first))
        if conflict.shape[0]:
            return ax.take(first, conflict)

    # A row of a feasible system is implied just if it is a combination of others and of 0 <= 1.
    if inside is None:
        sizes = ax.xp.sum(abs(vectors), axis=1)
    else:
        sizes = vectors[:, 0] - vectors[:, 1:] @ inside
    kept = cones.needed(lp, job, vectors, sizes, given=1)
    return kept[1:] - 1 if kept.shape[0] > 1 else kept[:0]
