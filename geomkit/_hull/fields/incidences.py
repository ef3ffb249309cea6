"""Which points are the corners of which facets.

That is held as *incidences*: sorted integers `facet * n + point`. A point is no corner if another
lies on every facet that it does: it is then a copy of that one, or lies in mid-face. Distance alone
could not tell, since a point in mid-edge is far from every corner.
"""

from __future__ import annotations

from geomkit._array import Array, Backend
from geomkit._array.runs import Runs, expand, holding_for_all
from geomkit._array.sorting import distinct, histogram, occurrences, positions_in

from .merging import IsNear

_LARGEST_SEARCHED = 256
"""A point is compared with the others of each facet up to this size, and of its smallest. To search
the cap of a cylinder for every point of its rim would take quadratic time."""


def incidences_of(ax: Backend, simplices: Array, of_simplex: Array, n: int) -> Array:
    """Each facet with all the vertices of its simplices."""
    return distinct(ax, of_simplex[:, None] * n + simplices)


def corners(ax: Backend, incidences: Array, n: int, dim: int, is_near: IsNear) -> Array:
    """Of facets that were merged within a tolerance, from the `incidences_of` their simplices."""
    facet = incidences // n
    count = int(facet[-1]) + 1
    facets_here = ax.take(histogram(ax, incidences % n, n), incidences % n)
    junctions = ax.take(incidences, ax.nonzero(facets_here >= dim))
    found = without_lesser_points(ax, junctions, n, dim, is_near)

    # On a curved surface a facet may lie between only two others. It lists its whole border.
    has_too_few = ax.take(histogram(ax, found // n, count) < dim, facet)
    border = ax.take(incidences, ax.nonzero(has_too_few & ((facets_here > 1) | (count == 1))))
    enough = ax.take(
        found, ax.nonzero(ax.take(histogram(ax, found // n, count) >= dim, found // n))
    )
    return ax.xp.sort(ax.xp.concat([enough, border]))


def is_listed(ax: Backend, incidences: Array, n: int) -> IsNear:
    """For incidences that are exact and complete."""
    return lambda facets, points: ax.xp.reshape(
        occurrences(ax, incidences, ax.flat(facets[:, None] * n + points)) > 0, points.shape
    )


def without_lesser_points(
    ax: Backend, incidences: Array, n: int, fewest: int, is_near: IsNear
) -> Array:
    """Each point that is no corner hands its facets to a point that is near them all.

    Of two that are alike, the one with more facets stays, or else the first. A facet with only
    `fewest` points is known to have none to spare.
    """
    while incidences.shape[0]:
        heirs = _heirs(ax, incidences, n, fewest, is_near)
        if not ax.count(heirs != ax.arange(n)):
            break
        incidences = distinct(ax, incidences - incidences % n + ax.take(heirs, incidences % n))
    return incidences


def _heirs(ax: Backend, incidences: Array, n: int, fewest: int, is_near: IsNear) -> Array:
    """For each point, the one that takes its place in this round: itself if none."""
    facet = incidences // n
    point = incidences % n
    count = int(facet[-1]) + 1
    points_of = Runs.of(ax, incidences, n, count)
    size = ax.take(points_of.sizes, facet)
    smallest = ax.take(ax.scatter_min(ax.ints((n,), n), point, size), point)
    searched = ax.nonzero((size > fewest) & ((size <= _LARGEST_SEARCHED) | (size == smallest)))
    if searched.shape[0] == 0:
        return ax.arange(n)

    facets_of = Runs.of(ax, ax.xp.sort(point * count + facet), count, n)
    by_rank = ax.argsort(-facets_of.sizes)
    rank = positions_in(ax, by_rank, n)
    starts = ax.take(points_of.offsets, ax.take(facet, searched))
    origin, place = expand(ax, starts, ax.take(size, searched))
    lesser = ax.take(point, ax.take(searched, origin))
    greater = ax.take(point, place)
    in_order = ax.nonzero(ax.take(rank, greater) < ax.take(rank, lesser))
    pairs = distinct(ax, ax.take(lesser * n + greater, in_order))
    lesser = pairs // n
    greater = pairs % n

    def is_near_those(some: Array, facets: Array) -> Array:
        points = ax.repeat(ax.take(greater, some), facets.shape[1])
        return ax.xp.reshape(is_near(ax.flat(facets), points[:, None]), facets.shape)

    found = holding_for_all(ax, facets_of, lesser, is_near_those)
    best = ax.scatter_min(rank, ax.take(lesser, found), ax.take(rank, ax.take(greater, found)))
    heirs = ax.take(by_rank, best)
    # An heir that hands on its own facets must wait: its heir may not be near the inherited ones.
    return ax.xp.where(ax.take(heirs, heirs) == heirs, heirs, ax.arange(n))
