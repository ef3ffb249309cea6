"""Which simplex of a triangulation holds a point, by walking towards it. Exact.

A step crosses a side that has the point beyond it. In a Delaunay or regular triangulation such a
walk never returns to a simplex. One that leaves the triangulation shows the point to be outside.
"""

from __future__ import annotations

from typing import NamedTuple

from geomkit._array import Array, Backend, spans
from geomkit._array.sorting import all_but_one, scatter_max
from geomkit._predicates.bounds import SCALE_EXPONENT, SMALLEST_SPOKES, determinant_error

from . import gather
from .exact import orientation
from .minors import cofactors

OUTSIDE = -1
_MOST_CELL_BITS = 20


class Atlas(NamedTuple):
    """A triangulation of a convex set, with what it takes to start a walk near its end.

    Space is cut along the first axis into slabs that hold equally many simplices, each of those
    along the next axis, and so on, into `2**bits` parts each time.
    """

    coords: Array
    """`(n, d)`"""
    simplices: Array
    """`(F, d + 1)`, positively oriented."""
    neighbors: Array
    scales: Array
    """`(d,)`: powers of two that bring each axis's range to about 1."""
    cuts: Array
    """`(d, cells)`: for each axis, where each part that it makes begins. Then padding."""
    starts: Array
    """`(cells,)`: a simplex in each."""
    bits: int


def atlas_of(ax: Backend, coords: Array, simplices: Array, neighbors: Array) -> Atlas:
    xp = ax.xp
    count = simplices.shape[0]
    d = coords.shape[1]
    bits = min(count.bit_length() - 1, _MOST_CELL_BITS) // d
    cells = 1 << bits * d
    starts = ax.arange(cells) * count // cells
    centres = xp.sum(ax.take(coords, ax.take(simplices, starts).mT) / (d + 1), axis=0)
    order = ax.arange(cells)
    cuts = []
    for axis in range(d):
        slabs = xp.reshape(order, (1 << bits * axis, -1))
        order = ax.flat(ax.pick(slabs, xp.argsort(ax.take(centres[:, axis], slabs), stable=True)))
        firsts = ax.take(centres[:, axis], order[:: 1 << bits * (d - 1 - axis)])
        cuts.append(xp.concat([firsts, ax.reals((cells - firsts.shape[0],))]))

    columns = ax.copy(coords.mT)
    size = ax.exponent(xp.max(columns, axis=1) / 2 - xp.min(columns, axis=1) / 2)
    scales = ax.ldexp(
        ax.reals((1,), 1.0), -ax.at_most(ax.at_least(size, -SCALE_EXPONENT), SCALE_EXPONENT)
    )
    return Atlas(coords, simplices, neighbors, scales, xp.stack(cuts), ax.take(starts, order), bits)


def shares_of(ax: Backend, atlas: Atlas, corners: Array, queries: Array) -> tuple[Array, Array]:
    """The queries' barycentric coordinates `(d + 1, r)`, times a positive factor for each.

    Also a bound `(r,)` on their error. The simplices are given by their `corners (r, d + 1)`.
    """
    xp = ax.xp
    d = queries.shape[1]
    points = xp.permute_dims(ax.take(atlas.coords, corners), (2, 1, 0))
    spokes = (ax.copy(points) - queries.mT[:, None, :]) * atlas.scales[:, None, None]
    sizes = ax.at_least(xp.sum(abs(spokes), axis=1), SMALLEST_SPOKES)
    return cofactors(ax, spokes), determinant_error(d) * xp.prod(sizes, axis=0)


def with_query(ax: Backend, coords: Array, corners: Array, slots: Array, queries: Array) -> Array:
    """Simplices `(d + 1, d, r)`, each with its query second and without one of its `corners`.

    The determinant is that corner's share if its slot is odd, and minus that if it is even.
    """
    others = ax.pick(corners, ax.take(ax.table(all_but_one, corners.shape[1]), slots))
    points = gather.from_rows(ax, coords, others)
    rest = points[1:, ...] if points.shape[0] > 1 else points[:0, ...]
    return ax.xp.concat([points[:1, ...], queries.mT[None, ...], rest])


def find(ax: Backend, atlas: Atlas, queries: Array) -> Array:
    """For `queries (k, d)`, a simplex that holds each, or `OUTSIDE`."""
    k, d = queries.shape
    parts = spans(k, ax.block // (d + 1))
    return ax.xp.concat([ax.ints((0,)), *(_walk(ax, atlas, queries[part, :]) for part in parts)])


def _start(ax: Backend, atlas: Atlas, queries: Array) -> Array:
    cell = ax.ints(queries.shape[:1])
    for axis in range(queries.shape[1]):
        cell = cell << atlas.bits
        for bit in reversed(range(atlas.bits)):
            is_past = queries[:, axis] >= ax.take(atlas.cuts[axis, :], cell + (1 << bit))
            cell = cell + (ax.index(is_past) << bit)
    return ax.take(atlas.starts, cell)


def _walk(ax: Backend, atlas: Atlas, queries: Array) -> Array:
    found = _start(ax, atlas, queries)
    walking = ax.arange(queries.shape[0])
    while walking.shape[0]:
        here = ax.take(found, walking)
        slots = _way_out(ax, atlas, ax.take(atlas.simplices, here), ax.take(queries, walking))
        moving = ax.nonzero(slots >= 0)
        ahead = ax.take(
            ax.flat(atlas.neighbors), ax.take(here * atlas.neighbors.shape[1] + slots, moving)
        )
        walking = ax.take(walking, moving)
        found = ax.put(found, walking, ahead)
        walking = ax.take(walking, ax.nonzero(ahead != OUTSIDE))
    return found


def _way_out(ax: Backend, atlas: Atlas, corners: Array, queries: Array) -> Array:
    """The slot of a corner whose opposite side has the query beyond it, or -1."""
    xp = ax.xp
    size = corners.shape[1]
    shares, error = shares_of(ax, atlas, corners, queries)
    least = xp.min(shares, axis=0)
    slots = xp.where(least < -error, ax.first(shares == least, axis=0), -1)
    unsure = ax.nonzero(~(abs(least) > error))
    if unsure.shape[0] == 0:
        return slots

    pairs = ax.nonzero(~(ax.take(shares, unsure, 1) > ax.take(error, unsure)).mT)
    query = ax.take(unsure, pairs // size)
    slot = pairs % size
    simplices = with_query(ax, atlas.coords, ax.take(corners, query), slot, ax.take(queries, query))
    is_beyond = orientation(ax, simplices) * ax.real(2 * (slot % 2) - 1) < 0
    return scatter_max(ax, slots, query, xp.where(is_beyond, slot, -1))
