"""Euclidean distances from finished hulls."""

from __future__ import annotations

from typing import NamedTuple

from geomkit._array import Array, Backend, spans
from geomkit._array.runs import Runs
from geomkit._array.sorting import distinct, positions_in, ranks
from geomkit._engine import Engine
from geomkit._hull.facet_graph import Graph, Triangulation
from geomkit._hull.fields.extremes import Extremes
from geomkit._hull.fields.geometry import Geometry
from geomkit._nearest import solver
from geomkit._nearest.problems import Answer, blank_answers, joined
from geomkit._predicates.array.tree import NONE
from geomkit._predicates.bounds import nearest_slack
from geomkit._predicates.tolerance import Tolerance

_MOST_ROUNDS = 32
"""Of `_nearest_from`, which seldom takes more than a few. Then every vertex is tried."""
_BLOCKS_AT_ONCE = 4
"""On a CPU, the vertices around the queries of one step fill so many blocks."""


class Signed(NamedTuple):
    distance: Array
    """`(k,)`: negative inside."""
    face: Array
    """`(k, d + 1)`: points of the graph's cloud, then -1. The distance is that from their flat."""
    outward: Array
    """`(k, d)`: the direction in which the distance grows; zero if there is none."""


def contain(engine: Engine, geometry: Geometry, queries: Array, tolerance: Tolerance) -> Array:
    """Whether each of `queries (B, k, d)` lies in its hull, give or take the tolerance.

    A number is a distance from each plane. "auto" cannot be: data that are flat but for rounding
    have an exact hull whose planes all lie in that flat, and would admit the whole of it.
    """
    if not tolerance.is_auto:
        return geometry.contains(queries, tolerance.distance)
    return within(engine, geometry, queries, tolerance.at(geometry.sizes))


def within(engine: Engine, geometry: Geometry, queries: Array, tol: Array) -> Array:
    """The same for a Euclidean distance `tol (B,)` from each hull."""
    ax = engine.ax
    inside, is_close = geometry.inside_or_close(queries, tol)
    close = ax.nonzero(is_close)
    if close.shape[0] == 0:
        return inside

    owner = close // queries.shape[1]
    asked = ax.take(ax.xp.reshape(queries, (-1, geometry.d)), close)
    if geometry.count == 1:
        distances = _nearest(engine, geometry, asked).distance
    else:
        distances = _distances(engine, geometry.graph, asked, owner)
    is_near = distances <= ax.take(tol, owner)
    return ax.xp.reshape(ax.put(ax.flat(inside), close, is_near), inside.shape)


def _distances(engine: Engine, graph: Graph, queries: Array, owner: Array) -> Array:
    """From each of `queries (k, d)` to the hull of its `owner (k,)`."""
    ax = engine.ax
    vertices = graph.vertices(ax)
    of_hull = Runs(vertices, ax.index(ax.xp.searchsorted(vertices, graph.cloud.sets)))
    sizes = ax.take(of_hull.sizes, owner)
    distances = ax.reals(owner.shape)
    # Hulls of like size go together, so that padding no more than doubles them.
    while width := int(ax.xp.max(sizes)):
        is_wide = 2 * sizes > width
        some = ax.nonzero(is_wide)
        hulls = ax.take(owner, some)
        points = ax.take(graph.cloud.coords, of_hull.padded(ax, distinct(ax, hulls), width))
        found = solver.in_hulls(engine.nearest, points, ax.take(queries, some), ranks(ax, hulls))
        distances = ax.put(distances, some, found.distance)
        sizes = ax.xp.where(is_wide, 0, sizes)
    return distances


def _nearest(engine: Engine, geometry: Geometry, queries: Array) -> Answer:
    """The nearest points of one hull. The indices are those of its cloud."""
    ax = engine.ax
    if Extremes.suit(ax, geometry.graph, queries):
        return _nearest_by_tree(engine, geometry, queries)
    if (parts := Extremes.near_and_far(ax, queries)) is None:
        return _nearest_of_all(engine, geometry.graph, queries)
    answer = blank_answers(ax, *queries.shape)
    for part in parts:
        answer = answer.put(ax, part, _nearest(engine, geometry, ax.take(queries, part)))
    return answer


def _nearest_of_all(engine: Engine, graph: Graph, queries: Array) -> Answer:
    ax = engine.ax
    vertices = graph.vertices(ax)
    found = solver.in_hull(engine.nearest, ax.take(graph.cloud.coords, vertices), queries)
    return found.among(ax, vertices)


def _nearest_among(engine: Engine, coords: Array, points: Array, queries: Array) -> Answer:
    """Each query has its own `points (k, j)`."""
    ax = engine.ax
    owner = ax.arange(queries.shape[0])
    found = solver.in_hulls(engine.nearest, ax.take(coords, points), queries, owner)
    return found.among(ax, points)


def _corners_beyond(ax: Backend, mesh: Triangulation) -> Array:
    """`(F, d)`: the corner that each neighbour of a simplex does not share with it."""
    # Shared corners cancel between two sums of corner numbers, leaving the one that each lacks.
    sums = ax.xp.sum(ax.copy(mesh.simplices.mT), axis=0)
    return ax.take(sums, mesh.neighbors) - sums[:, None] + mesh.simplices


def _vertices_around(ax: Backend, mesh: Triangulation, beyond: Array, simplices: Array) -> Array:
    """`(k, d + d * d)`: the vertices of all the simplices within two steps of each."""
    second = ax.take(beyond, ax.take(mesh.neighbors, simplices))
    return ax.xp.concat(
        [ax.take(beyond, simplices), ax.xp.reshape(second, (simplices.shape[0], -1))], axis=1
    )


def _nearest_by_tree(engine: Engine, geometry: Geometry, queries: Array) -> Answer:
    """Each search starts from the vertices around a simplex that faces its query."""
    ax = engine.ax
    mesh = geometry.graph.mesh
    k, d = queries.shape
    beyond = _corners_beyond(ax, mesh)
    facing = geometry.locator.facing(queries)
    vertices_per_query = d + d * d
    queries_at_once = ax.widened_block(_BLOCKS_AT_ONCE) // (vertices_per_query * d)
    answers = []
    for part in spans(k, queries_at_once):
        around = _vertices_around(ax, mesh, beyond, facing[part])
        answers.append(_nearest_from(engine, geometry, around, queries[part, :]))
    return joined(ax, answers)


def _nearest_from(engine: Engine, geometry: Geometry, around: Array, queries: Array) -> Answer:
    """While a vertex reaches farther towards a query than those it has, take that one in."""
    ax = engine.ax
    xp = ax.xp
    graph = geometry.graph
    coords = graph.cloud.coords
    answer = _nearest_among(engine, coords, around, queries)

    rest = ax.nonzero(answer.distance > 0)
    for _ in range(_MOST_ROUNDS):
        distance = ax.take(answer.distance, rest)
        members = ax.take(answer.indices, rest)
        towards = -ax.take(answer.step, rest) / distance[:, None]
        margins = nearest_slack(geometry.d) * distance
        vertex = geometry.extremes.beyond(towards, members[:, 0], margins)
        is_new = (vertex != NONE) & xp.all(members.mT != vertex, axis=0)
        some = ax.nonzero(is_new)
        if some.shape[0] == 0:
            return answer

        rest, members, vertex = (ax.take(x, some) for x in (rest, members, vertex))
        points = xp.concat(
            [xp.where(members < 0, vertex[:, None], members), vertex[:, None]], axis=1
        )
        found = _nearest_among(engine, coords, points, ax.take(queries, rest))
        answer = answer.put(ax, rest, found)
        # A vertex that was of no use seemed farther only by rounding.
        was_used = xp.any(found.indices.mT == vertex, axis=0)
        rest = ax.take(rest, ax.nonzero(was_used & (found.distance > 0)))
    return answer.put(ax, rest, _nearest_of_all(engine, graph, ax.take(queries, rest)))


def signed(engine: Engine, geometry: Geometry, queries: Array) -> Signed:
    """For one hull and `queries (k, d)`. The exact test decides the sign."""
    ax = engine.ax
    if not Extremes.suit(ax, geometry.graph, queries):
        return _signed(engine, geometry, queries)
    # Queries in like directions meet the same parts of a tree, which then stay in the cache.
    order = ax.argsort(geometry.locator.places(queries))
    back = positions_in(ax, order, order.shape[0])
    return Signed(*(ax.take(x, back) for x in _signed(engine, geometry, ax.take(queries, order))))


def _signed(engine: Engine, geometry: Geometry, queries: Array) -> Signed:
    ax = engine.ax
    xp = ax.xp
    graph = geometry.graph
    coords = graph.cloud.coords
    k, d = queries.shape
    inside, outside = ax.partition(geometry.contains(queries[None, ...], 0.0)[0, :])

    found = _nearest(engine, geometry, ax.take(queries, outside))
    distance = ax.put(ax.reals((k,)), outside, found.distance)
    face = ax.put(ax.ints((k, d + 1), -1), outside, found.indices)
    outward = ax.put(ax.reals((k, d)), outside, -found.step)
    count = inside.shape[0]
    if graph.flat is not None or count == 0:  # a flat hull has no interior
        return Signed(distance, face, outward)

    # From inside, the nearest point of the boundary lies on the nearest plane.
    inner = ax.take(queries, inside)
    nearest = geometry.highest_planes(inner)
    corners = ax.take(graph.mesh.simplices, nearest)
    normals = ax.take(geometry.equations, nearest)[:, :-1]
    heights = xp.vecdot(normals, inner - ax.take(coords, corners[:, 0]))
    return Signed(
        ax.put(distance, inside, ax.at_most(heights, 0.0) + 0.0),  # never -0.0
        ax.put(face, inside, xp.concat([corners, ax.ints((count, 1), -1)], axis=1)),
        ax.put(outward, inside, normals),
    )
