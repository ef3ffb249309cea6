"""The true facets of one hull: its simplices merged, exactly or to within `tol`."""

from __future__ import annotations

from typing import NamedTuple

from geomkit._array import Array, Backend
from geomkit._array.runs import Runs
from geomkit._array.sorting import cycle_positions, distinct, histogram, positions_in, ranks, tally
from geomkit._hull.array.corners import facet_labels

from . import merging, polygons
from .geometry import Geometry
from .incidences import corners, incidences_of


class FacetArrays(NamedTuple):
    """The fields of the public `Facets`."""

    equations: Array
    indices: Array
    offsets: Array
    of_simplex: Array


class _Listing(NamedTuple):
    seeds: Array
    """For each facet, the simplex whose plane it has."""
    of_simplex: Array
    incidences: Array
    """Sorted integers `facet * n + point`."""


def facets_of(geometry: Geometry) -> FacetArrays:
    ax = geometry.ax
    graph = geometry.graph
    n = graph.cloud.coords.shape[0]
    if graph.dim == 0:
        nothing = ax.ints((0,))
        return FacetArrays(ax.reals((0, geometry.d + 1)), nothing, ax.ints((1,)), nothing)

    listing, is_merged = _listed(geometry)

    incidences = listing.incidences
    offsets = tally(ax, incidences // n, listing.seeds.shape[0])
    if graph.dim == 3 and listing.seeds.shape[0] == graph.mesh.simplices.shape[0] and not is_merged:
        incidences = _from_lowest_corner(ax, ax.take(graph.mesh.simplices, listing.seeds))
    elif graph.dim == 3 and not is_merged:
        incidences = _along_creases(geometry, listing, offsets)
    elif graph.dim == 3:
        normals = _projected_normals(geometry, listing)
        incidences = polygons.counter_clockwise(ax, geometry.projected.coords, normals, incidences)
    return FacetArrays(
        equations=ax.take(geometry.equations, listing.seeds),
        indices=graph.cloud.rows_of(ax, incidences % n),
        offsets=offsets,
        of_simplex=listing.of_simplex,
    )


def seeds_of(geometry: Geometry) -> Array:
    """For each facet, the simplex whose plane it has."""
    return _listed(geometry)[0].seeds if geometry.graph.dim else geometry.ax.ints((0,))


def _listed(geometry: Geometry) -> tuple[_Listing, bool]:
    """The facets in their order, and whether the tolerance has merged any."""
    ax = geometry.ax
    graph = geometry.graph
    labels = facet_labels(ax, graph.mesh)
    merged = None if geometry.tol.is_exact or graph.dim == 1 else _within_tol(geometry, labels)
    listing = _listing_of(geometry, labels) if merged is None else merged
    return _in_order(ax, listing, graph.cloud.coords.shape[0]), merged is not None


def _listing_of(geometry: Geometry, labels: Array) -> _Listing:
    ax = geometry.ax
    graph = geometry.graph
    of_simplex = ranks(ax, labels)
    incidences = incidences_of(ax, graph.mesh.simplices, of_simplex, graph.cloud.coords.shape[0])
    return _Listing(distinct(ax, labels), of_simplex, incidences)


def _projected_normals(geometry: Geometry, listing: _Listing) -> Array:
    return geometry.ax.take(geometry.measures.planes, listing.seeds)[:, :-1]


def _within_tol(geometry: Geometry, labels: Array) -> _Listing | None:
    """The merged facets with their corners alone; None if the tolerance merges nothing more."""
    ax = geometry.ax
    coords = geometry.graph.cloud.coords
    mesh = geometry.graph.mesh
    dim = geometry.graph.dim
    normals = ax.copy(geometry.equations[:, :-1].mT)
    columns = ax.copy(coords.mT)
    anchors = ax.take(columns, mesh.simplices[:, 0], 1)

    def is_near(simplices: Array, points: Array) -> Array:
        spokes = ax.take(columns, points, 1) - ax.take(anchors, simplices, 1)[:, :, None]
        heights = ax.dot(ax.take(normals, simplices, 1)[:, :, None], spokes)
        return abs(heights) <= geometry.own_tol

    areas = geometry.measures.relative_areas
    exact = labels if mesh.coplanar is None else merging.strongest(ax, labels, areas)
    seeds = merging.merge(ax, mesh, exact, areas, is_near)
    if not ax.count(seeds != exact):
        return None

    listing = _listing_of(geometry, seeds)
    incidences = corners(
        ax,
        listing.incidences,
        coords.shape[0],
        dim,
        lambda facets, points: is_near(ax.take(listing.seeds, facets), points),
    )
    if dim == 3:
        facing = _projected_normals(geometry, listing)
        incidences = polygons.convex_only(ax, geometry.projected.coords, facing, incidences)
    return listing._replace(incidences=incidences)


def _in_order(ax: Backend, listing: _Listing, n: int) -> _Listing:
    """The facets sorted by their lists of points."""
    count = listing.seeds.shape[0]
    incidences = listing.incidences
    place = _sorted_places(ax, Runs.of(ax, incidences, n, count), n)
    return _Listing(
        seeds=ax.put(ax.ints((count,)), place, listing.seeds),
        of_simplex=ax.take(place, listing.of_simplex),
        incidences=ax.xp.sort(ax.take(place, incidences // n) * n + incidences % n),
    )


def _sorted_places(ax: Backend, facets: Runs, n: int) -> Array:
    """Each facet's place when their lists of points are sorted: by one more point each turn."""
    count = facets.sizes.shape[0]
    rank = ax.ints((count,))
    for j in range(int(ax.xp.max(facets.sizes))):
        jth_or_last = facets.padded(ax, ax.arange(count), 1, skip=j)[:, 0]
        rank = ranks(ax, rank * n + jth_or_last)
        is_tied = ax.take(histogram(ax, rank, count), rank) > 1
        if not ax.count(is_tied & (facets.sizes > j + 1)):
            break
    return positions_in(ax, ax.argsort(rank), count)


def _from_lowest_corner(ax: Backend, triangles: Array) -> Array:
    """The points of facets that are all single triangles, in order round each."""
    lowest = ax.xp.argmax(-triangles, axis=1)
    return ax.flat(ax.pick(triangles, (lowest[:, None] + ax.arange(3)) % 3))


def _along_creases(geometry: Geometry, listing: _Listing, offsets: Array) -> Array:
    """In 3-D: the incidences in order round each polygon, by following the facet's border."""
    ax = geometry.ax
    mesh = geometry.graph.mesh
    n = geometry.graph.cloud.coords.shape[0]
    incidences = listing.incidences
    facet = listing.of_simplex
    creases = ax.nonzero(ax.take(facet, mesh.neighbors) != facet[:, None])
    first_place = creases - creases % 3
    facet_key = ax.take(facet, creases // 3) * n

    def incidence_of_corner(step: int) -> Array:
        point = ax.take(ax.flat(mesh.simplices), first_place + (creases + step) % 3)
        return ax.index(ax.xp.searchsorted(incidences, facet_key + point))

    # The crease opposite corner k of a triangle runs from corner k + 1 to corner k + 2.
    count = incidences.shape[0]
    previous = ax.put(ax.ints((count,)), incidence_of_corner(2), incidence_of_corner(1))
    turn = cycle_positions(ax, previous, ax.mark(count, offsets[:-1]))
    return ax.take(incidences, ax.argsort(incidences // n * (count + 1) + turn))
