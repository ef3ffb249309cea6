"""The facets of a region as lists of its vertices and rays, in drawing order where there is one."""

from __future__ import annotations

from typing import NamedTuple

from geomkit._array import Array, Backend
from geomkit._array.runs import Runs, expand
from geomkit._array.sorting import distinct, occurrences, positions_in, ranks, tally
from geomkit._hull.fields import polygons
from geomkit._predicates.array.lengths import lengths
from geomkit._predicates.array.normals import planes_through

from .region import Region


class RegionFacetArrays(NamedTuple):
    """The fields of the public `PolyhedronFacets`."""

    equations: Array
    indices: Array
    offsets: Array
    of_simplex: Array
    rows: Array
    ray_indices: Array
    ray_offsets: Array


def facets_of(region: Region) -> RegionFacetArrays:
    region.require_finite_vertices()
    ax = region.ax
    xp = ax.xp
    corners, rays, _, dim = region.generators
    n = corners.shape[0]
    row, generator = region.touching
    rows = distinct(ax, ax.take(row, ax.nonzero(generator < n)))  # a facet has a vertex
    count = rows.shape[0]
    if count == 0:
        none = ax.ints((0,))
        start = ax.ints((1,))
        return RegionFacetArrays(ax.reals((0, region.d + 1)), none, start, none, none, none, start)

    normals = ax.take(region.description.A, rows)
    normals = normals / xp.max(abs(normals), axis=1)[:, None] @ region.basis
    normals = normals / lengths(ax, normals)[:, None]
    order = _round_the_polygon(ax, normals, rays @ region.basis) if dim == 2 else ax.arange(count)
    is_facet = occurrences(ax, rows, row) > 0
    facet = ax.take(
        positions_in(ax, order, count), ax.at_most(xp.searchsorted(rows, row), count - 1)
    )
    normals = ax.take(normals, order)

    def lists(is_wanted: Array, items: Array, bound: int) -> Array:
        return distinct(ax, ax.take(facet * bound + items, ax.nonzero(is_facet & is_wanted)))

    incidences = lists(generator < n, generator, n)
    ray_bound = rays.shape[0] + 1
    their_rays = Runs.of(ax, lists(generator >= n, generator - n, ray_bound), ray_bound, count)
    drawn = _in_drawing_order(region, normals, incidences, their_rays)
    offsets = tally(ax, incidences // n, count)
    anchors = ax.take(corners, ax.take(drawn % n, offsets[:-1]))
    return RegionFacetArrays(
        equations=planes_through(ax, region.basis @ normals.mT, anchors.mT),
        indices=drawn % n,
        offsets=offsets,
        of_simplex=_owners(ax, region.simplices(), incidences, n, count),
        rows=ax.take(rows, order) if region.given else ax.ints((count,), -1),
        ray_indices=their_rays.items,
        ray_offsets=their_rays.offsets,
    )


def _round_the_polygon(ax: Backend, normals: Array, rays: Array) -> Array:
    """The order of the edges, counter-clockwise: from the first, or from the side that is open."""
    first = ax.xp.sum(rays, axis=0) if rays.shape[0] else normals[0, :]
    sine = first[0] * normals[:, 1] - first[1] * normals[:, 0]
    return ax.argsort(polygons.turn_of(ax, normals @ first, sine))


def _in_drawing_order(region: Region, normals: Array, incidences: Array, rays: Runs) -> Array:
    ax = region.ax
    xp = ax.xp
    coords = region.within_flat
    n = coords.shape[0]
    if region.dim not in (2, 3):
        return incidences
    if region.dim == 3 and rays.items.shape[0] == 0:
        return polygons.counter_clockwise(ax, coords, normals, incidences)

    facet = incidences // n
    corners = Runs.of(ax, incidences, n, normals.shape[0])
    spokes = polygons.spokes_of(ax, coords, corners, facet)
    facing = ax.take(normals, facet).mT
    if region.dim == 2:
        turn = facing[0, :] * spokes[1, :] - facing[1, :] * spokes[0, :]
    else:
        # The vertices of an open facet are a chain. Seen from along a ray, it runs from its start.
        is_open = ax.take(rays.sizes, facet) > 0
        first_ray = ax.take(rays.items, ax.at_most(rays.offsets[:-1], rays.items.shape[0] - 1))
        ray = ax.take(region.generators.rays @ region.basis, ax.take(first_ray, facet)).mT
        spokes = xp.where(is_open, spokes - xp.max(abs(spokes)) * ray, spokes)
        first = xp.where(is_open, ray, ax.take(spokes, ax.take(corners.offsets, facet), 1))
        turn = polygons.turns_from(ax, first, spokes, facing)
        is_first = ~is_open & ax.mark(facet.shape[0], corners.offsets[:-1])
        turn = xp.where(is_first, -1.0, turn)
    return ax.take(incidences, ax.argsort(facet * facet.shape[0] + ranks(ax, turn)))


def _owners(ax: Backend, simplices: Array, incidences: Array, n: int, count: int) -> Array:
    """For each simplex, the first facet that holds the most of its vertices."""
    total, dim = simplices.shape
    if total == 0:
        return ax.ints((0,))
    facets_at = Runs.of(ax, ax.xp.sort(incidences % n * count + incidences // n), count, n)
    # Its owner is among those at any of its vertices, so take the vertex with the fewest.
    sizes = ax.take(facets_at.sizes, simplices)
    vertex = ax.pick(simplices, ax.xp.argmax(-ax.xp.where(sizes > 0, sizes, count + 1), axis=1))
    simplex, place = expand(
        ax, ax.take(facets_at.offsets, vertex), ax.take(facets_at.sizes, vertex)
    )
    facet = ax.take(facets_at.items, place)
    wanted = facet[:, None] * n + ax.take(simplices, simplex)
    held = ax.xp.reshape(occurrences(ax, incidences, ax.flat(wanted)), wanted.shape)
    missing = dim - ax.xp.sum(ax.index(held), axis=1)
    return ax.scatter_min(ax.ints((total,), dim * count), simplex, missing * count + facet) % count
