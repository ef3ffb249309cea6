"""The true facets of one hull: its simplices merged, exactly or to within `tol`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from operator import index as as_index
from typing import SupportsIndex, cast

from geomkit._array import Array, Backend, as_array
from geomkit._array.sorting import cycle_positions, distinct, ranks, tally
from geomkit._types import AnyArray, Index_co, Real_co, Result, public

from .corners import facet_labels, facets_at
from .geometry import Geometry


@dataclass(frozen=True, eq=False, repr=False)
class Facets(Result[Real_co, Index_co]):
    """The facets of a hull (a cube has 6), ordered by their sorted vertex indices.

    `facets[i]` gives the vertex indices of one: ascending, except that they go round the face of
    a three-dimensional hull, counter-clockwise from outside and starting from the lowest.
    """

    equations: Real_co
    """`(len, d + 1)`: outward unit normal and offset."""
    indices: Index_co
    """All facets' vertex indices, one facet after another."""
    offsets: Index_co
    """`(len + 1,)`: where each facet begins in `indices`."""
    of_simplex: Index_co
    """`(F,)`: the facet that each of the hull's simplices belongs to."""

    def __len__(self) -> int:
        return as_array(self.equations).shape[0]

    def __getitem__(self, i: SupportsIndex) -> Index_co:
        at, offsets = position(i, len(self), "facet"), as_array(self.offsets)
        return cast("Index_co", as_array(self.indices)[int(offsets[at]) : int(offsets[at + 1])])

    def __iter__(self) -> Iterator[Index_co]:
        return (self[i] for i in range(len(self)))

    def __repr__(self) -> str:
        return f"Facets({len(self)})"


def position(i: SupportsIndex, count: int, what: str) -> int:
    """A Python-style index as a position."""
    at = as_index(i)
    if not -count <= at < count:
        raise IndexError(f"{what} {at} was asked for, and there are {count}")
    return at % count


def _merge_within(geometry: Geometry, labels: Array) -> Array:
    """Grow facets from the largest simplices, over neighbours within `tol` of their plane.

    Measuring from the seed's plane keeps a facet from creeping round a curved surface, and a
    sliver along an edge from joining the facets on its two sides.
    """
    ax, xp, (cloud, _, mesh) = geometry.ax, geometry.ax.xp, geometry.graph
    count, dim = mesh.simplices.shape
    by_size = ax.argsort(-geometry.measures.relative_areas)
    rank = ax.put(ax.ints((count,)), by_size, ax.arange(count))
    seed = ax.take(ax.scatter_min(ax.ints((count,), count), labels, rank), labels)
    changed = ax.arange(count)
    while changed.shape[0]:
        offered = ax.repeat(ax.take(seed, changed), dim)
        to = ax.flat(ax.take(mesh.neighbors, changed))
        better = ax.nonzero(offered < ax.take(seed, to))
        offered, to = ax.take(offered, better), ax.take(to, better)
        source = ax.take(by_size, offered)
        normal = ax.take(geometry.equations, source)[:, :-1]
        origin = ax.take(cloud.coords, ax.take(mesh.simplices[:, :1], source))
        heights = (ax.take(cloud.coords, ax.take(mesh.simplices, to)) - origin) @ normal[:, :, None]
        fits = xp.all(abs(heights[:, :, 0]) <= geometry.tol, axis=1)
        lowered = ax.scatter_min(ax.copy(seed), to, xp.where(fits, offered, count))
        changed, seed = ax.nonzero(lowered < seed), lowered
    return ax.take(by_size, seed)


def _in_order(ax: Backend, vertex: Array, offsets: Array, n: int) -> Array:
    """Each facet's place when their ascending vertex lists are sorted."""
    sizes = offsets[1:] - offsets[:-1]
    rank, count = ax.ints(sizes.shape), sizes.shape[0]
    for j in range(int(ax.xp.max(sizes))):
        column = ax.take(vertex, ax.xp.minimum(offsets[:-1] + j, offsets[1:] - 1))
        rank = ranks(ax, rank * n + column)
        if int(ax.xp.max(rank)) == count - 1:
            break
    return ax.put(ax.ints((count,)), ax.argsort(rank), ax.arange(count))


def _along_edges(geometry: Geometry, facet: Array, pairs: Array, offsets: Array) -> Array:
    """Each corner's place round its polygon, by following the creases."""
    ax, (cloud, _, mesh) = geometry.ax, geometry.graph
    n, creases = cloud.coords.shape[0], ax.nonzero(ax.take(facet, mesh.neighbors) != facet[:, None])
    row, label = creases - creases % 3, ax.take(facet, creases // 3) * n
    tail, head = (
        ax.index(
            ax.xp.searchsorted(
                pairs, label + ax.take(ax.flat(mesh.simplices), row + (creases + k) % 3)
            )
        )
        for k in (1, 2)
    )
    previous = ax.put(ax.ints(pairs.shape), head, tail)
    return cycle_positions(ax, previous, ax.mark(pairs.shape[0], offsets[:-1]))


def _by_angle(geometry: Geometry, seeds: Array, pairs: Array, offsets: Array) -> Array:
    """The same for facets merged within `tol`, whose borders may be ragged: by angle."""
    ax, xp, coords = geometry.ax, geometry.ax.xp, geometry.projected.coords
    facet, at = pairs // coords.shape[0], ax.take(coords, pairs % coords.shape[0]).mT
    centre = ax.reduce_runs("sum", at, offsets) / ax.real(offsets[1:] - offsets[:-1])
    out = at - ax.take(centre, facet, 1)
    out = out / xp.max(abs(out), axis=0)
    first = ax.take(out, ax.take(offsets, facet), 1)
    normal = ax.take(geometry.measures.planes, ax.take(seeds, facet))[:, :3].mT
    x = ax.dot(out, first)
    y = ax.dot(
        normal,
        xp.stack(
            [first[j - 2, :] * out[j - 1, :] - first[j - 1, :] * out[j - 2, :] for j in range(3)]
        ),
    )
    turn = xp.where(y < 0, 3 + x / (abs(x) + abs(y)), 1 - x / (abs(x) + abs(y)))
    return xp.where(ax.mark(pairs.shape[0], offsets[:-1]), 0, 1 + ranks(ax, turn))


def facets_of(geometry: Geometry) -> Facets[AnyArray, AnyArray]:
    ax, (cloud, _, mesh), n = geometry.ax, geometry.graph, geometry.graph.cloud.coords.shape[0]
    facet = seeds = pairs = ax.ints((0,))
    offsets, dim = ax.ints((1,)), geometry.graph.dim
    if dim:
        labels = facet_labels(ax, mesh)
        merged = geometry.tol > 0 and dim > 1
        labels = _merge_within(geometry, labels) if merged else labels
        facet, seeds = ranks(ax, labels), distinct(ax, labels)
        count, pairs = seeds.shape[0], distinct(ax, facet[:, None] * n + mesh.simplices)
        if merged:  # list a facet's corners only, unless it has too few
            corner = ax.take(facets_at(ax, mesh.simplices, facet, n), pairs % n) >= dim
            few = ax.reduce_runs("sum", ax.index(corner), tally(ax, pairs // n, count)) < dim
            pairs = ax.take(pairs, ax.nonzero(corner | ax.take(few, pairs // n)))
        place = _in_order(ax, pairs % n, tally(ax, pairs // n, count), n)
        facet, seeds = ax.take(place, facet), ax.put(ax.ints((count,)), place, seeds)
        pairs = ax.xp.sort(ax.take(place, pairs // n) * n + pairs % n)
        offsets = tally(ax, pairs // n, count)
        if dim == 3:
            turn = (
                _by_angle(geometry, seeds, pairs, offsets)
                if merged
                else _along_edges(geometry, facet, pairs, offsets)
            )
            pairs = ax.take(pairs, ax.argsort(pairs // n * (pairs.shape[0] + 1) + turn))
    fields = ax.take(geometry.equations, seeds), cloud.rows_of(ax, pairs % n), offsets, facet
    return Facets(*(public(geometry.call.export(field)) for field in fields))
