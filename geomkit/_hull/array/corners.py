"""True facets and true vertices of a triangulated boundary.

A true facet is a connected set of coplanar simplices, and a *crease* is a ridge between two such.
A vertex of the mesh is *false* if it lies inside a face, and so is not an extreme point.
"""

from __future__ import annotations

from geomkit._array import Array, Backend
from geomkit._array.sorting import (
    all_but_one,
    components,
    distinct,
    histogram,
    marked_where,
    occurrences,
    pack,
    run_starts,
)
from geomkit._hull.facet_graph import Triangulation


def facet_labels(ax: Backend, mesh: Triangulation) -> Array:
    """For each simplex, the first simplex in its plane."""
    count, d = mesh.simplices.shape
    if mesh.coplanar is None:
        return ax.arange(count)
    level = ax.nonzero(mesh.coplanar)
    return components(ax, count, level // d, ax.take(ax.flat(mesh.neighbors), level))


def facets_at(ax: Backend, simplices: Array, labels: Array, n: int) -> Array:
    """How many facets meet at each of the n points."""
    incidences = distinct(ax, labels[:, None] * n + simplices)
    return histogram(ax, incidences % n, n)


def false_vertices(ax: Backend, mesh: Triangulation, n: int) -> Array:
    """Which of the n points are vertices of the mesh but not extreme."""
    xp = ax.xp
    simplices = mesh.simplices
    d = simplices.shape[1]
    if mesh.coplanar is None:
        return ax.flags((n,))
    # The ridges at a corner of a simplex are all but the one opposite it.
    is_crease = ax.index(~mesh.coplanar)
    creases_at = xp.sum(is_crease, axis=1)[:, None] - is_crease
    # A simplex with only creases at a corner shows it to be a corner of its facet.
    suspect = ax.mark(n, simplices) & ~marked_where(ax, n, simplices, creases_at == d - 1)
    places = ax.nonzero(ax.take(suspect, simplices))
    if d == 2 or places.shape[0] == 0:
        return suspect
    if d > 3:
        return _inside_a_face(ax, mesh, places, n)

    # In 3-D a true vertex has three creases or more, and each is met from both its sides.
    vertex = ax.take(ax.flat(simplices), places)
    met = ax.take(ax.flat(creases_at), places)
    meetings = xp.concat([xp.where(met > 0, vertex, n), xp.where(met > 1, vertex, n)])
    return suspect & (histogram(ax, meetings, n) < 2 * 3)


def _inside_a_face(ax: Backend, mesh: Triangulation, places: Array, n: int) -> Array:
    """A vertex lies inside a face just if one of its edges lies in every facet that it does.

    `places` are all those at which the vertices in question occur.
    """
    simplices = mesh.simplices
    count, d = simplices.shape
    labels = facet_labels(ax, mesh)
    simplex = places // d
    vertex = ax.take(ax.flat(simplices), places)
    other_end = ax.pick(ax.take(simplices, simplex), ax.take(ax.table(all_but_one, d), places % d))
    edge = ax.flat(vertex[:, None] * n + other_end)
    facet = ax.repeat(ax.take(labels, simplex), d - 1)

    # Sort the edges, and keep each once for every facet that it lies in.
    key = pack(ax, (edge // n, edge % n, facet), max(n, count))
    order = ax.argsort(key)
    edge = ax.take(edge, ax.take(order, ax.nonzero(run_starts(ax, ax.take(key, order)))))
    facets_at_edge = occurrences(ax, edge, edge)
    facets_at_vertex = ax.take(facets_at(ax, simplices, labels, n), edge // n)
    return marked_where(ax, n, edge // n, facets_at_edge == facets_at_vertex)
