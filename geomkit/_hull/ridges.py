"""Matching simplices across their ridges by sorting, and finding the coplanar pairs."""

from __future__ import annotations

import numpy as np

from geomkit._array import Array, Backend, Host, spans
from geomkit._array.sorting import order_in_rows, pack
from geomkit._predicates.frame import Frame


def all_but_one(k: int) -> Host:
    """`(k, k - 1)`: row i is `0 .. k - 1` without i."""
    return np.arange(k - 1) + (np.arange(k - 1) >= np.arange(k)[:, None])


def face_keys(
    ax: Backend, rows: Array, bound: int, group: Array | None = None
) -> tuple[Array, Array]:
    """For each way to leave one vertex out of `rows (r, k)`: its flat position, and a key.

    Keys are equal where the remaining vertices are, within one `group (r,)`. All are below `bound`.
    """
    k = rows.shape[1]
    order = order_in_rows(ax, rows, bound)
    ordered, others = ax.take(ax.flat(rows), order), ax.table(all_but_one, k)
    lead = [] if group is None else [ax.repeat(group, k)]
    columns = (ax.flat(ax.take(ordered, others[:, j], 1)) for j in range(k - 1))
    return ax.flat(order), pack(ax, (*lead, *columns), bound)


def mates(ax: Backend, positions: Array, keys: Array) -> Array:
    """Where every key occurs twice: for each position, the other with its key."""
    paired = ax.take(positions, ax.argsort(keys))
    swapped = ax.flat(ax.xp.stack([paired[1::2], paired[::2]], axis=1))
    return ax.put(ax.ints(positions.shape), paired, swapped)


def link(ax: Backend, simplices: Array, bound: int) -> Array:
    """The neighbours of a closed boundary."""
    across = mates(ax, *face_keys(ax, simplices, bound))
    return ax.xp.reshape(across // simplices.shape[1], simplices.shape)


def slot_towards(ax: Backend, neighbors: Array, facets: Array, others: Array) -> Array:
    """The flat position in `neighbors` at which each of `facets` names its one of `others`."""
    return facets * neighbors.shape[1] + ax.first(ax.take(neighbors, facets) == others[:, None], 1)


def coplanar(frame: Frame, simplices: Array, neighbors: Array) -> Array | None:
    """Which neighbours lie in the same plane, `(F, d)`; None if none do."""
    ax, (count, d) = frame.ax, simplices.shape
    once, found = ax.nonzero(neighbors > ax.arange(count)[:, None]), []
    for part in spans(once.shape[0], ax.block // (d * d)):
        here = once[part]
        there = slot_towards(ax, neighbors, ax.take(ax.flat(neighbors), here), here // d)
        level = frame.side(ax.take(simplices, here // d), ax.take(ax.flat(simplices), there)) == 0
        found.append(ax.take(ax.xp.stack([here, there], axis=1), ax.nonzero(level)))
    pairs = ax.xp.concat(found)
    return ax.xp.reshape(ax.mark(count * d, pairs), (count, d)) if pairs.shape[0] else None
