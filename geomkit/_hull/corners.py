"""True facets and true vertices of a triangulated boundary.

A point that was inserted early can end up inside a face. The hull is then built again without it.
"""

from __future__ import annotations

from geomkit._array import Array, Backend
from geomkit._array.sorting import components, distinct, histogram, pack, run_starts

from .graph import Triangulation
from .ridges import all_but_one


def facet_labels(ax: Backend, mesh: Triangulation) -> Array:
    """For each simplex, the first simplex in its plane."""
    count, d = mesh.simplices.shape
    if mesh.coplanar is None:
        return ax.arange(count)
    level = ax.nonzero(mesh.coplanar)
    return components(ax, count, level // d, ax.take(ax.flat(mesh.neighbors), level))


def facets_at(ax: Backend, simplices: Array, labels: Array, n: int) -> Array:
    """How many facets meet at each of the n points."""
    return histogram(ax, distinct(ax, labels[:, None] * n + simplices) % n, n)


def false_vertices(ax: Backend, mesh: Triangulation, n: int) -> Array:
    """Which of the n points are vertices of the mesh but not extreme."""
    xp, simplices, (count, d) = ax.xp, mesh.simplices, mesh.simplices.shape
    if mesh.coplanar is None:
        return ax.flags((n,))
    # How many of the ridges at each corner of each simplex are creases.
    sharp = ax.index(~mesh.coplanar)
    creases = xp.sum(sharp, axis=1)[:, None] - sharp
    # A simplex with only creases at a corner shows it to be a corner of its facet.
    suspect = ax.mark(n, simplices) & ~ax.mark(n + 1, xp.where(creases == d - 1, simplices, n))[:n]
    near = ax.nonzero(ax.take(suspect, simplices))
    if d == 2 or near.shape[0] == 0:
        return suspect
    vertex = ax.take(ax.flat(simplices), near)
    if d == 3:  # a true vertex has three creases or more, and each is met twice
        met = ax.take(ax.flat(creases), near)
        ends = xp.concat([xp.where(met > 0, vertex, n), xp.where(met > 1, vertex, n)])
        return suspect & (histogram(ax, ends, n) < 6)
    # A vertex lies inside a face just if one of its edges lies in every facet that it does.
    labels = facet_labels(ax, mesh)
    other = ax.pick(ax.take(simplices, near // d), ax.take(ax.table(all_but_one, d), near % d))
    edge = ax.flat(vertex[:, None] * n + other)
    label = ax.repeat(ax.take(labels, near // d), d - 1)
    key = pack(ax, (edge // n, edge % n, label), max(n, count))
    order = ax.argsort(key)
    edge = ax.take(edge, ax.take(order, ax.nonzero(run_starts(ax, ax.take(key, order)))))
    shared = xp.searchsorted(edge, edge, side="right") - xp.searchsorted(edge, edge)
    in_all = shared == ax.take(facets_at(ax, simplices, labels, n), edge // n)
    return ax.mark(n + 1, xp.where(in_all, edge // n, n))[:n]
