"""Matching simplices across their ridges by sorting, and finding the coplanar pairs.

A *place* is a flat position in an array `(F, d)` of vertices or neighbours. It also stands for the
ridge opposite that vertex.
"""

from __future__ import annotations

from geomkit._array import Array, Backend, spans
from geomkit._array.sorting import all_but_one, order_in_rows, pack
from geomkit._predicates.array.frame import Frame


def face_keys(
    ax: Backend, rows: Array, bound: int, group: Array | None = None
) -> tuple[Array, Array]:
    """For each way to leave one vertex out of `rows (r, k)`: that vertex's place, and a key.

    Keys are equal where the remaining vertices are, within one `group (r,)`. Vertices and groups
    are below `bound`.
    """
    k = rows.shape[1]
    if k > 2:
        places = order_in_rows(ax, rows, bound)
        ascending = ax.take(ax.flat(rows), places)
    else:  # one remaining vertex is in order as it is
        places = ax.arange(rows.shape[0] * k)
        ascending = rows
    others = ax.table(all_but_one, k)
    columns = [] if group is None else [ax.repeat(group, k)]
    columns += [ax.flat(ax.take(ascending, others[:, j], 1)) for j in range(k - 1)]
    return ax.flat(places), pack(ax, columns, bound)


def pairs(ax: Backend, places: Array, keys: Array) -> tuple[Array, Array]:
    """Where every key occurs twice: all the places, and for each the other with its key."""
    paired = ax.take(places, ax.argsort(keys))
    return paired, ax.flat(ax.xp.stack([paired[1::2], paired[::2]], axis=1))


def link(ax: Backend, simplices: Array, bound: int) -> Array:
    """The neighbours of a closed boundary."""
    one, other = pairs(ax, *face_keys(ax, simplices, bound))
    across = ax.put(ax.ints(one.shape), one, other // simplices.shape[1])
    return ax.xp.reshape(across, simplices.shape)


def slot_towards(ax: Backend, neighbors: Array, facets: Array, others: Array) -> Array:
    """The place at which each of `facets` names its one of `others` as a neighbour."""
    return facets * neighbors.shape[1] + ax.first(ax.take(neighbors, facets) == others[:, None], 1)


def coplanar(frame: Frame, simplices: Array, neighbors: Array) -> Array | None:
    """Which neighbours lie in the same plane, `(F, d)`; None if none do."""
    ax = frame.ax
    count, d = simplices.shape
    each_ridge_once = ax.nonzero(neighbors > ax.arange(count)[:, None])
    found = []
    for part in spans(each_ridge_once.shape[0], ax.block // (d * d)):
        here = each_ridge_once[part]
        facet = here // d
        there = slot_towards(ax, neighbors, ax.take(ax.flat(neighbors), here), facet)
        level = frame.side(ax.take(simplices, facet), ax.take(ax.flat(simplices), there)) == 0
        found.append(ax.take(ax.xp.stack([here, there], axis=1), ax.nonzero(level)))
    places = ax.xp.concat(found)
    if places.shape[0] == 0:
        return None
    return ax.xp.reshape(ax.mark(count * d, places), (count, d))
