"""Membership and corners of the hull of `points (n, d)`, to within a tolerance."""

from __future__ import annotations

from geomkit._array import Array, Backend
from geomkit._array.sorting import distinct
from geomkit._engine import Engine
from geomkit._nearest import solver
from geomkit._polytope import point_sets
from geomkit._predicates.tolerance import FLOAT64_ROUNDING, Tolerance

from . import cover


def size_of(ax: Backend, points: Array) -> Array:
    return ax.xp.maximum(ax.xp.max(points), -ax.xp.min(points))


def contain(engine: Engine, points: Array, queries: Array, tolerance: Tolerance) -> Array:
    """Whether each of `queries (k, d)` lies within the tolerance of the hull."""
    ax = engine.ax
    size = size_of(ax, points)
    distance = solver.in_hull(engine.nearest, points, queries).distance
    is_near = distance <= tolerance.at(size)
    # A tolerance too small for the distances to resolve must still admit what is exactly inside.
    unresolved = ax.nonzero(~is_near & (distance <= FLOAT64_ROUNDING * size))
    if unresolved.shape[0] == 0:
        return is_near
    inside = point_sets.contain(engine.lp, points, ax.take(queries, unresolved))
    return ax.put(is_near, unresolved, inside)


def targets_of(ax: Backend, points: Array, tol: Array) -> cover.Targets:
    """The points as their own queries, scaled to size 1 so that their differences stay in range."""
    shrink = -ax.exponent(size_of(ax, points))[None]
    scaled = ax.ldexp(points, shrink[:, None])
    return cover.Targets(
        scaled, scaled, ax.xp.broadcast_to(ax.ldexp(tol, shrink), points.shape[:1])
    )


def extreme(engine: Engine, points: Array, tolerance: Tolerance) -> Array:
    """The corners, ascending. Of those that differ only by rounding, the first is given."""
    ax = engine.ax
    targets = targets_of(ax, points, tolerance.at(size_of(ax, points)))
    corners = cover.needed(engine.nearest, targets, fixed=ax.ints((0,)))
    noise = tolerance.rounding * size_of(ax, targets.points)
    radius = ax.xp.minimum(targets.reach[0], noise) / 2
    return distinct(ax, cover.first_alike(ax, targets.points, corners, radius))
