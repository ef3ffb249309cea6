"""The exact vertices of a bounded region in which very many rows meet at each of a few.

The hull of the rows would cut each such vertex into a vast number of simplices: `d!` for each of
a cross-polytope's. So this goes the other way (Bremner, Fukuda and Marzetta, 1998). Exact linear
programs find vertices, and the hull of their rounded values is built. Once the corners of each of
its simplices lie on one row, exactly, those simplices wrap the whole boundary, and no vertex is
missing. Until then, the normals of the others are the directions to try next.
"""

from __future__ import annotations

from typing import NamedTuple

from geomkit._array import Array, Backend, spans
from geomkit._array.sorting import first_equal_row
from geomkit._engine import Engine
from geomkit._hull.jobs import Job
from geomkit._lp.codes import OPTIMAL
from geomkit._lp.solver import Solver
from geomkit._predicates.array.exact import are_in_span
from geomkit._predicates.bounds import VERTEX_ACCURACY

from . import cones, probes, systems
from .generators import Enumeration, Touching, in_order

_FEWEST_DIMENSIONS = 6
_MOST_ROUNDS = 8
_CROWDED = 3
"""Times d: with so many rows at a vertex on average, this way is tried."""

_CLEAR = 2.0**8 * VERTEX_ACCURACY
"""Relative. Rounding moves no vertex, and no plane of their hull, by nearly this much."""


class _Vertices(NamedTuple):
    points: Array
    """`(k, d)`, rounded."""
    is_on: Array
    """`(k, m)`: the rows that pass through each, exactly."""


def few_vertices(engine: Engine, job: Job, A: Array, b: Array) -> Enumeration | None:
    """None if the region is not of this kind."""
    ax = engine.ax
    m, d = A.shape
    if d < _FEWEST_DIMENSIONS or m < 2 * _CROWDED * d:
        return None
    on, A, b = systems.switched_on(ax, A, b)
    directions = ax.table(probes.scattered, d, d)
    first = Solver(engine.lp).solve_arrays(-directions, A, b, (d,))
    if ax.count(_may_be_on(ax, A, b, first.x)) < _CROWDED * d * d:
        return None

    found = _Vertices(ax.reals((0, d)), ax.flags((0, b.shape[0])))
    directions = ax.xp.concat([ax.table(probes.scattered, 4 * d, d), ax.eye(d), -ax.eye(d)])
    for _ in range(_MOST_ROUNDS):
        more = _with_optima(engine, A, b, found, directions)
        if more is None or not found.points.shape[0] < more.points.shape[0] <= m:
            return None
        found = more
        hull = probes.hull_of(engine, probes.for_few_vertices(job, m), found.points, found.is_on)
        if hull is None:
            return None
        directions = hull.bare_normals
        if directions.shape[0] == 0:
            return _listed(ax, on, A, b, found) if _wraps_clearly(ax, found, hull) else None
    return None


def _may_be_on(ax: Backend, A: Array, b: Array, points: Array) -> Array:
    """`(k, m)`: true at least for the rows through each vertex."""
    sizes = ax.xp.max(abs(points), axis=1)[:, None] * ax.xp.sum(abs(A), axis=1)
    return abs(b - points @ A.mT) <= _CLEAR * sizes


def _with_optima(
    engine: Engine, A: Array, b: Array, known: _Vertices, directions: Array
) -> _Vertices | None:
    """None if the region has no vertex in one of the directions."""
    ax = engine.ax
    xp = ax.xp
    k, d = directions.shape
    answer = Solver(engine.lp, tol=0.0).solve_arrays(-directions, A, b, (k,))
    bases = answer.rows[:, :d]
    if ax.count((answer.status != OPTIMAL) | (bases[:, -1] < 0)):
        return None

    # A vertex is known already if all the rows of its basis pass through one that is.
    vectors = xp.concat([b[:, None], A], axis=1)
    rest = ax.arange(k)
    while True:
        is_known = xp.any(xp.all(ax.take(known.is_on, ax.take(bases, rest), 1), axis=2), axis=0)
        rest = ax.take(rest, ax.nonzero(~is_known))
        if rest.shape[0] == 0:
            return known
        # Those that look alike are nearly always one, so only the first of them is tested.
        may_be_on = _may_be_on(ax, A, b, ax.take(answer.x, rest))
        # A sum of squares of row numbers stands for each set of rows.
        looks = ax.real(may_be_on) @ ax.real(ax.arange(b.shape[0]) ** 2)[:, None]
        new = ax.take(rest, ax.nonzero(first_equal_row(ax, looks) == ax.arange(rest.shape[0])))
        is_on = are_in_span(ax, ax.take(vectors, ax.take(bases, new)), vectors)
        known = _Vertices(
            xp.concat([known.points, ax.take(answer.x, new)]), xp.concat([known.is_on, is_on])
        )


def _wraps_clearly(ax: Backend, found: _Vertices, hull: probes.ProbedHull) -> bool:
    """Whether the simplices would go round their middle with the vertices unrounded too."""
    xp = ax.xp
    middle = xp.sum(found.points, axis=0) / found.points.shape[0]
    depth = -xp.max(hull.planes[:, :-1] @ middle + hull.planes[:, -1])
    return bool(depth > _CLEAR * xp.max(abs(found.points)))


def _listed(ax: Backend, rows: Array, A: Array, b: Array, found: _Vertices) -> Enumeration:
    """`rows` are the caller's numbers."""
    count, d = found.points.shape
    generators, numbers = in_order(ax, found.points, ax.flags((count,)), ax.reals((0, d)), d)

    def touching() -> Touching:
        """A row is a facet if no other passes through all its vertices and more."""
        first = cones.first_of_each_ray(ax, systems.cone_vectors(ax, A, b)[1:, :])
        on = ax.real(ax.take(found.is_on, first, 1))
        sizes = ax.xp.sum(on, axis=0)
        sizes = ax.xp.where(sizes < count, sizes, 0.0)  # only `0 <= 0` passes through them all
        is_facet = []
        for part in spans(first.shape[0], ax.block // first.shape[0]):
            own = sizes[part, None]
            is_lesser = ax.xp.any((on[:, part].mT @ on == own) & (sizes > own), axis=1)
            is_facet.append(~is_lesser & (sizes[part] > 0))
        pairs = ax.nonzero((on > 0) & ax.xp.concat(is_facet))
        row = ax.take(first, pairs % first.shape[0])
        return Touching(ax.take(rows, row), ax.take(numbers, pairs // first.shape[0]))

    return Enumeration(generators, touching)
