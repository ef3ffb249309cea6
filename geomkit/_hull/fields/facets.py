"""The true facets of one hull: its simplices merged, exactly or to within `tol`.

A facet's corners are held as *incidences*: sorted integers `facet * n + point`.
"""

from __future__ import annotations

from typing import NamedTuple

from geomkit._array import Array, Backend
from geomkit._array.sorting import cycle_positions, distinct, positions_in, ranks, tally
from geomkit._hull.array.corners import facet_labels, facets_at

from .geometry import Geometry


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
    offsets: Array
    """Where each facet begins in `incidences`."""


def facets_of(geometry: Geometry) -> FacetArrays:
    ax = geometry.ax
    graph = geometry.graph
    n = graph.cloud.coords.shape[0]
    if graph.dim == 0:
        nothing = ax.ints((0,))
        return FacetArrays(ax.reals((0, geometry.d + 1)), nothing, ax.ints((1,)), nothing)

    labels = facet_labels(ax, graph.mesh)
    is_merged = geometry.tol > 0 and graph.dim > 1
    if is_merged:
        labels = _merge_within_tol(geometry, labels)
    listing = _list_facets(geometry, labels, corners_only=is_merged)

    incidences = listing.incidences
    if graph.dim == 3:
        turn = _by_angle(geometry, listing) if is_merged else _along_creases(geometry, listing)
        order = ax.argsort(incidences // n * (incidences.shape[0] + 1) + turn)
        incidences = ax.take(incidences, order)
    return FacetArrays(
        equations=ax.take(geometry.equations, listing.seeds),
        indices=graph.cloud.rows_of(ax, incidences % n),
        offsets=listing.offsets,
        of_simplex=listing.of_simplex,
    )


def _merge_within_tol(geometry: Geometry, labels: Array) -> Array:
    """Grow facets from the largest simplices, over neighbours within `tol` of their plane.

    Measuring from the seed's plane keeps a facet from creeping round a curved surface, and a
    sliver along an edge from joining the facets on its two sides. Returns each simplex's seed.
    """
    ax = geometry.ax
    coords = geometry.graph.cloud.coords
    mesh = geometry.graph.mesh
    count, dim = mesh.simplices.shape
    by_size = ax.argsort(-geometry.measures.relative_areas)
    rank = positions_in(ax, by_size, count)
    seed_rank = ax.take(ax.scatter_min(ax.ints((count,), count), labels, rank), labels)

    changed = ax.arange(count)
    while changed.shape[0]:
        # Each simplex that has a new seed offers it to the neighbours that have a smaller one.
        offer = ax.repeat(ax.take(seed_rank, changed), dim)
        neighbor = ax.flat(ax.take(mesh.neighbors, changed))
        better = ax.nonzero(offer < ax.take(seed_rank, neighbor))
        offer = ax.take(offer, better)
        neighbor = ax.take(neighbor, better)

        seed = ax.take(by_size, offer)
        normal = ax.take(geometry.equations, seed)[:, :-1]
        origin = ax.take(coords, ax.take(mesh.simplices[:, :1], seed))
        heights = (ax.take(coords, ax.take(mesh.simplices, neighbor)) - origin) @ normal[:, :, None]
        fits = ax.xp.all(abs(heights[:, :, 0]) <= geometry.tol, axis=1)
        lowered = ax.scatter_min(ax.copy(seed_rank), neighbor, ax.xp.where(fits, offer, count))
        changed = ax.nonzero(lowered < seed_rank)
        seed_rank = lowered
    return ax.take(by_size, seed_rank)


def _list_facets(geometry: Geometry, labels: Array, corners_only: bool) -> _Listing:
    """The facets with their ascending vertices, sorted by those lists."""
    ax = geometry.ax
    simplices = geometry.graph.mesh.simplices
    dim = simplices.shape[1]
    n = geometry.graph.cloud.coords.shape[0]
    seeds = distinct(ax, labels)
    count = seeds.shape[0]
    of_simplex = ranks(ax, labels)
    incidences = distinct(ax, of_simplex[:, None] * n + simplices)

    if corners_only:  # a corner lies in `dim` facets; a facet with too few keeps all its points
        facet = incidences // n
        is_corner = ax.take(facets_at(ax, simplices, of_simplex, n), incidences % n) >= dim
        too_few = ax.reduce_runs("sum", ax.index(is_corner), tally(ax, facet, count)) < dim
        incidences = ax.take(incidences, ax.nonzero(is_corner | ax.take(too_few, facet)))

    facet = incidences // n
    point = incidences % n
    place = _sorted_places(ax, point, tally(ax, facet, count), n)
    incidences = ax.xp.sort(ax.take(place, facet) * n + point)
    return _Listing(
        seeds=ax.put(ax.ints((count,)), place, seeds),
        of_simplex=ax.take(place, of_simplex),
        incidences=incidences,
        offsets=tally(ax, incidences // n, count),
    )


def _sorted_places(ax: Backend, points: Array, offsets: Array, n: int) -> Array:
    """Each facet's place when their lists of points are sorted: by one more point each turn."""
    sizes = offsets[1:] - offsets[:-1]
    count = sizes.shape[0]
    rank = ax.ints((count,))
    for j in range(int(ax.xp.max(sizes))):
        jth_or_last = ax.take(points, ax.xp.minimum(offsets[:-1] + j, offsets[1:] - 1))
        rank = ranks(ax, rank * n + jth_or_last)
        if int(ax.xp.max(rank)) == count - 1:  # all are told apart
            break
    return positions_in(ax, ax.argsort(rank), count)


def _along_creases(geometry: Geometry, listing: _Listing) -> Array:
    """In 3-D: each corner's place round its polygon, by following the facet's border."""
    ax = geometry.ax
    mesh = geometry.graph.mesh
    n = geometry.graph.cloud.coords.shape[0]
    facet = listing.of_simplex
    creases = ax.nonzero(ax.take(facet, mesh.neighbors) != facet[:, None])
    first_place = creases - creases % 3
    facet_key = ax.take(facet, creases // 3) * n

    def incidence_of_corner(step: int) -> Array:
        point = ax.take(ax.flat(mesh.simplices), first_place + (creases + step) % 3)
        return ax.index(ax.xp.searchsorted(listing.incidences, facet_key + point))

    # The crease opposite corner k of a triangle runs from corner k + 1 to corner k + 2.
    count = listing.incidences.shape[0]
    previous = ax.put(ax.ints((count,)), incidence_of_corner(2), incidence_of_corner(1))
    return cycle_positions(ax, previous, ax.mark(count, listing.offsets[:-1]))


def _by_angle(geometry: Geometry, listing: _Listing) -> Array:
    """The same for facets merged within `tol`, whose borders may be ragged: by angle."""
    ax = geometry.ax
    xp = ax.xp
    coords = geometry.projected.coords
    offsets = listing.offsets
    n = coords.shape[0]
    facet = listing.incidences // n
    at = ax.take(coords, listing.incidences % n).mT
    centre = ax.reduce_runs("sum", at, offsets) / ax.real(offsets[1:] - offsets[:-1])
    spoke = at - ax.take(centre, facet, 1)
    spoke = spoke / xp.max(abs(spoke), axis=0)

    # The cosine and the sine of the angle from the facet's first spoke, up to a common factor.
    first = ax.take(spoke, ax.take(offsets, facet), 1)
    normal = ax.take(geometry.measures.planes, ax.take(listing.seeds, facet))[:, :3].mT
    cross = [
        first[j - 2, :] * spoke[j - 1, :] - first[j - 1, :] * spoke[j - 2, :] for j in range(3)
    ]
    cosine = ax.dot(spoke, first)
    sine = ax.dot(normal, xp.stack(cross))
    # This rises with the angle, from 0 to 4, and needs no trigonometry.
    share = cosine / (abs(cosine) + abs(sine))
    turn = xp.where(sine < 0, 3 + share, 1 - share)
    is_first = ax.mark(facet.shape[0], offsets[:-1])
    return xp.where(is_first, 0, 1 + ranks(ax, turn))
