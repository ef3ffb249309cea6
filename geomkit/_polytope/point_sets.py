"""Questions about the hull of `points (n, d)` that are answered without listing its facets."""

from __future__ import annotations

from geomkit._array import Array, Backend
from geomkit._lp.codes import OPTIMAL
from geomkit._lp.engine import LPEngine
from geomkit._predicates.array.frame import exact_shift

from . import cones


def bounds_of(ax: Backend, points: Array) -> tuple[Array, Array]:
    return ax.xp.min(points, axis=0), ax.xp.max(points, axis=0)


def as_vectors(ax: Backend, x: Array, shift: Array) -> Array:
    """`(1, x - shift)`. Moving a set that is far away to the origin makes its programs benign."""
    return ax.xp.concat([ax.reals((x.shape[0], 1), 1.0), x - shift], axis=1)


def contain(lp: LPEngine, points: Array, queries: Array) -> Array:
    """Whether each of `queries (k, d)` lies in the hull."""
    ax = lp.ax
    low, high = bounds_of(ax, points)
    # The shift is exact only within the bounds, and the other queries are plainly outside.
    near = ax.nonzero(ax.xp.all((queries >= low) & (queries <= high), axis=1))
    shift = exact_shift(ax, low, high)
    generators = as_vectors(ax, points, shift)
    answer = cones.separate(lp, generators, as_vectors(ax, ax.take(queries, near), shift))
    return ax.put(ax.flags(queries.shape[:1]), near, answer.status == OPTIMAL)


def extreme(lp: LPEngine, points: Array) -> Array:
    """The hull's vertices, ascending."""
    vectors = as_vectors(lp.ax, points, exact_shift(lp.ax, *bounds_of(lp.ax, points)))
    return cones.needed(lp, vectors, sizes=vectors[:, 0])
