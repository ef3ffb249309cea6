"""Membership and corners of the hull of `points (n, d)`, to within a tolerance."""

from __future__ import annotations

from geomkit._array import Array
from geomkit._array.sorting import distinct
from geomkit._engine import Engine
from geomkit._hull.jobs import Job
from geomkit._nearest import solver
from geomkit._polytope import distances, point_sets
from geomkit._predicates.tolerance import FLOAT64_ROUNDING, Tolerance

from . import cover, simplify


def contain(engine: Engine, job: Job, points: Array, queries: Array, tolerance: Tolerance) -> Array:
    """Whether each of `queries (k, d)` lies within the tolerance of the hull."""
    ax = engine.ax
    size = cover.size_of(ax, points)
    hull = point_sets.hull_if_cheap(engine, job.quiet(), points, queries.shape[0])
    if hull is not None:
        return distances.within(engine, hull, queries[None, ...], tolerance.at(hull.sizes))[0, :]
    k = queries.shape[0]
    sets = points[None, ...]
    found = solver.in_hulls(engine.nearest, sets, queries, ax.ints((k,)), pieces=job.pieces(k))
    distance = found.distance
    is_near = distance <= tolerance.at(size)
    # A tolerance too small for the distances to resolve must still admit what is exactly inside.
    unresolved = ax.nonzero(~is_near & (distance <= FLOAT64_ROUNDING * size))
    if unresolved.shape[0] == 0:
        return is_near
    inside = point_sets.contain(engine, job.quiet(), points, ax.take(queries, unresolved))
    return ax.put(is_near, unresolved, inside)


def extreme(engine: Engine, job: Job, points: Array, tolerance: Tolerance) -> Array:
    """The corners, ascending. Of those that differ only by rounding, the first is given."""
    ax = engine.ax
    targets = cover.targets_of(ax, points, tolerance.at(cover.size_of(ax, points)))
    hull = point_sets.hull_if_cheap(engine, job, points)
    if hull is None:
        corners = cover.needed(engine.nearest, targets, ax.ints((0,)), job.settled)
    else:
        vertices = hull.graph.vertex_rows(ax)
        corners = ax.take(vertices, simplify.corners_of(engine, hull, targets.take(ax, vertices)))
    noise = tolerance.rounding * cover.size_of(ax, targets.points)
    radius = ax.xp.minimum(targets.reach[0], noise) / 2
    return distinct(ax, cover.first_alike(ax, targets.points, corners, radius))
