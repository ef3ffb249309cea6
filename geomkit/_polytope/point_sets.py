"""Questions about the hull of `points (n, d)` whose answers list no facets.

They take a linear program each; but in few dimensions, building the hull after all is cheaper.
"""

from __future__ import annotations

from geomkit._array import Array, Backend, spans
from geomkit._array.batch import joined
from geomkit._engine import Engine
from geomkit._hull.build import build
from geomkit._hull.facet_graph import Cloud
from geomkit._hull.fields.geometry import Geometry
from geomkit._hull.jobs import HullTooLargeError, Job
from geomkit._lp.codes import OPTIMAL
from geomkit._lp.engine import LPEngine
from geomkit._predicates.array.frame import Frame, exact_shift
from geomkit._predicates.bounds import DOT_UNDERFLOW, dot_error
from geomkit._predicates.tolerance import EXACT

from . import cones

LARGEST_HULL_DIM = 4

_SIMPLICES_PER_POINT = 32
"""A sphere in four dimensions has 7. A hull with more, such as a cyclic polytope, is given up."""

_QUERIES_FOR_A_POLYGON = 16
"""Its hull costs as much as so many programs. Each further dimension makes it four times that."""

_MOST_POINTS_COMPARED = 1 << 12
"""Each with every other. For more, programs are quicker if there are few vertices."""


def on_a_budget(job: Job, n: int) -> Job:
    return job._replace(max_simplices=min(job.max_simplices, _SIMPLICES_PER_POINT * n))


def hull_if_cheap(
    engine: Engine, job: Job, points: Array, queries: int | None = None
) -> Geometry | None:
    """The exact hull, unless so many `queries`, or one for each point, would be quicker."""
    n, d = points.shape
    if d > LARGEST_HULL_DIM or (
        queries is not None and queries < _QUERIES_FOR_A_POLYGON * 4 ** (d - 2)
    ):
        return None
    try:
        graph = build(engine.hulls, on_a_budget(job, n), Cloud.single(engine.ax, points))
    except HullTooLargeError:
        return None
    return Geometry(engine.predicates, graph, EXACT)


def bounds_of(ax: Backend, points: Array) -> tuple[Array, Array]:
    return ax.xp.min(points, axis=0), ax.xp.max(points, axis=0)


def as_vectors(ax: Backend, x: Array, shift: Array) -> Array:
    """`(1, x - shift)`. Moving a set that is far away to the origin makes its programs benign."""
    return ax.xp.concat([ax.reals((x.shape[0], 1), 1.0), x - shift], axis=1)


def contain(engine: Engine, job: Job, points: Array, queries: Array) -> Array:
    """Whether each of `queries (k, d)` lies in the hull."""
    count = queries.shape[0]
    hull = hull_if_cheap(engine, job.quiet(), points, count)
    if hull is not None:
        return hull.contains(queries[None, ...], 0.0)[0, :]
    return joined(
        engine.ax, [_contain(engine.lp, points, queries[part, :]) for part in job.pieces(count)]
    )


def _contain(lp: LPEngine, points: Array, queries: Array) -> Array:
    ax = lp.ax
    low, high = bounds_of(ax, points)
    # The shift is exact only within the bounds, and the other queries are plainly outside.
    near = ax.nonzero(ax.xp.all((queries >= low) & (queries <= high), axis=1))
    shift = exact_shift(ax, low, high)
    generators = as_vectors(ax, points, shift)
    answer = cones.separate(lp, generators, as_vectors(ax, ax.take(queries, near), shift))
    return ax.put(ax.flags(queries.shape[:1]), near, answer.status == OPTIMAL)


def extreme(engine: Engine, job: Job, points: Array) -> Array:
    """The hull's vertices, ascending."""
    ax = engine.ax
    hull = hull_if_cheap(engine, job, points)
    if hull is not None:
        return hull.graph.vertex_rows(ax)
    n, d = points.shape
    vectors = as_vectors(ax, points, exact_shift(ax, *bounds_of(ax, points)))
    if n > min(1 << d, _MOST_POINTS_COMPARED):
        return cones.needed(engine.lp, job, vectors, sizes=vectors[:, 0])

    # With no more points than a cube has corners, most are vertices, and plainly so.
    first = cones.first_of_each_ray(ax, vectors)
    plain, others = ax.partition(_stand_out(ax, ax.take(points, first)))
    job.settled(plain.shape[0])
    order = ax.take(first, ax.xp.concat([plain, others]))
    vectors = ax.take(vectors, order)
    kept = cones.needed(engine.lp, job, vectors, sizes=vectors[:, 0], given=plain.shape[0])
    return ax.xp.sort(ax.take(order, kept))


def _stand_out(ax: Backend, points: Array) -> Array:
    """Whether each point is surely the only one farthest in its own direction from their middle.

    That holds for every distinct row of a table of zeros and ones.
    """
    xp = ax.xp
    n, d = points.shape
    unit = Frame(ax, points, ax.upload([0, n])).unit
    low = xp.min(unit, axis=1)
    width = xp.max(unit, axis=1) - low
    # Towards the same place in a cube. Any direction would give a valid test.
    directions = xp.where(width > 0, (unit.mT - low - width / 2) / width**2, 0.0)
    error = dot_error(d) * xp.sum(abs(directions), axis=1) + DOT_UNDERFLOW
    bars = xp.vecdot(directions, unit.mT) - 2 * error  # its own height's, and a rival's
    reaching = [
        xp.sum(ax.index(directions[part, :] @ unit >= bars[part, None]), axis=1)
        for part in spans(n, ax.block // n)
    ]
    return xp.concat(reaching) == 1  # the point itself
