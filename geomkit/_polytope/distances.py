"""Euclidean distances from finished hulls."""

from __future__ import annotations

from typing import NamedTuple

from geomkit._array import Array
from geomkit._array.runs import Runs
from geomkit._array.sorting import distinct, ranks
from geomkit._engine import Engine
from geomkit._hull.facet_graph import Graph
from geomkit._hull.fields.geometry import Geometry
from geomkit._nearest import solver
from geomkit._predicates.tolerance import Tolerance

from .cones import farthest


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
    ax = engine.ax
    tol = tolerance.at(geometry.sizes)
    inside, is_close = geometry.inside_or_close(queries, tol)
    close = ax.nonzero(is_close)
    if close.shape[0] == 0:
        return inside

    owner = close // queries.shape[1]
    asked = ax.take(ax.xp.reshape(queries, (-1, geometry.d)), close)
    is_near = _distances(engine, geometry.graph, asked, owner) <= ax.take(tol, owner)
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


def signed(engine: Engine, geometry: Geometry, queries: Array) -> Signed:
    """For one hull and `queries (k, d)`. The exact test decides the sign."""
    ax = engine.ax
    xp = ax.xp
    graph = geometry.graph
    coords = graph.cloud.coords
    k, d = queries.shape
    inside, outside = ax.partition(geometry.contains(queries[None, ...], 0.0)[0, :])

    vertices = graph.vertices(ax)
    found = solver.in_hull(engine.nearest, ax.take(coords, vertices), ax.take(queries, outside))
    members = xp.where(found.indices < 0, -1, ax.take(vertices, ax.at_least(found.indices, 0)))
    distance = ax.put(ax.reals((k,)), outside, found.distance)
    face = ax.put(ax.ints((k, d + 1), -1), outside, members)
    outward = ax.put(ax.reals((k, d)), outside, -found.step)
    count = inside.shape[0]
    if graph.flat is not None or count == 0:  # a flat hull has no interior
        return Signed(distance, face, outward)

    # From inside, the nearest point of the boundary lies on the nearest plane.
    within = ax.take(queries, inside)
    homogeneous = xp.concat([within, ax.reals((count, 1), 1.0)], axis=1)
    nearest = farthest(ax, geometry.equations, homogeneous)
    corners = ax.take(graph.mesh.simplices, nearest)
    normals = ax.take(geometry.equations, nearest)[:, :-1]
    heights = xp.vecdot(normals, within - ax.take(coords, corners[:, 0]))
    return Signed(
        ax.put(distance, inside, ax.at_most(heights, 0.0) + 0.0),  # never -0.0
        ax.put(face, inside, xp.concat([corners, ax.ints((count, 1), -1)], axis=1)),
        ax.put(outward, inside, normals),
    )
