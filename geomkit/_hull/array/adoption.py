"""Finding each point whose facet has died a new one, in the cone that replaced it."""

from __future__ import annotations

import math
from typing import NamedTuple

from geomkit._array import Array, Backend, spans
from geomkit._array.batch import joined
from geomkit._array.runs import expand

from .insertion import Mesh

_FIRST_WINDOW = 16
"""In a large cone most points find a facet long before the end, so they try a few at first."""
_WINDOW_GROWTH = 2
_ARRAYS_PER_PAIR = 4
"""About how many are alive at once for the pairs of a point and a facet that are in doubt."""


class Orphans(NamedTuple):
    """Points that need a facet, each with the range of a list of facets that it is to try."""

    points: Array
    first: Array
    last: Array
    is_vertex: Array
    """These have just been inserted, so they get none."""

    def take(self, ax: Backend, some: Array) -> Orphans:
        return Orphans(*(ax.take(field, some) for field in self))


class Homes(NamedTuple):
    found: Array
    """Whether each point sees a facet of its range. If not, the other fields mean nothing."""
    facet: Array
    height: Array


class _Highest(NamedTuple):
    """The facet that each point lies highest over, by floats."""

    facet: Array
    height: Array


def adopt(mesh: Mesh, orphans: Orphans, facets: Array, usual: int, longest: int) -> Homes:
    """There is at least one orphan. The ranges are about `usual` long, and at most `longest`."""
    ax = mesh.ax
    # A CPU would rather take a second pass than fill the window out for the sake of a few cones.
    window = min(usual + 1, _FIRST_WINDOW) if ax.is_cpu else _FIRST_WINDOW
    facet, height = _search(mesh, orphans, facets, window, longest)
    found = height > 1

    # Only a point with no facet in plain sight needs the exact test.
    unsure = ax.nonzero(abs(height) <= 1)
    for part in spans(unsure.shape[0], ax.block // (_ARRAYS_PER_PAIR * longest)):
        some = unsure[part]
        seen = _seen_exactly(mesh, orphans.take(ax, some), facets)
        is_outside = seen < mesh.used
        seen = ax.xp.where(is_outside, seen, 0)
        found = ax.put(found, some, is_outside)
        facet = ax.put(facet, some, seen)
        height = ax.put(height, some, mesh.heights(seen, ax.take(orphans.points, some)))
    return Homes(found, facet, height)


def _search(mesh: Mesh, orphans: Orphans, facets: Array, window: int, longest: int) -> _Highest:
    """In floats, try the next `window` facets; then more, for the points that see none of those."""
    ax = mesh.ax
    window = min(window, longest)
    blocks = [
        _highest(mesh, Orphans(*(field[part] for field in orphans)), facets, window)
        for part in spans(orphans.points.shape[0], ax.block // (window * (mesh.d + 1)))
    ]
    facet, height = (joined(ax, parts) for parts in zip(*blocks, strict=True))
    del blocks  # or they would stay in memory through the recursion
    if window < longest:
        has_more = ~orphans.is_vertex & (orphans.last - orphans.first >= window)
        homeless = ax.nonzero((height <= 1) & has_more)
        if homeless.shape[0]:
            rest = orphans.take(ax, homeless)
            rest = rest._replace(first=rest.first + window)
            later = _search(mesh, rest, facets, window * _WINDOW_GROWTH, longest - window)
            facet = ax.put(facet, homeless, later.facet)
            height = ax.put(
                height, homeless, ax.xp.maximum(later.height, ax.take(height, homeless))
            )
    return _Highest(facet, height)


def _highest(mesh: Mesh, orphans: Orphans, facets: Array, window: int) -> _Highest:
    """Of each point's first `window` facets, the one that it lies highest over."""
    ax = mesh.ax
    xp = ax.xp
    # A column for each point. A range that ends early repeats its last facet.
    tried = ax.take(facets, xp.minimum(orphans.first + ax.arange(window)[:, None], orphans.last))
    heights = mesh.frame.heights(ax.take(mesh.halfspaces, tried, 1), orphans.points[None, :])
    top = xp.max(heights, axis=0)
    facet = xp.max(xp.where(heights == top, tried, 0), axis=0)
    return _Highest(facet, xp.where(orphans.is_vertex, -math.inf, top))


def _seen_exactly(mesh: Mesh, orphans: Orphans, facets: Array) -> Array:
    """The lowest facet of its range that each point sees; `mesh.used` for none."""
    ax = mesh.ax
    owner, position = expand(ax, orphans.first, orphans.last - orphans.first + 1)
    facet = ax.take(facets, position)
    point = ax.take(orphans.points, owner)
    sees = mesh.sees(facet, point, mesh.heights(facet, point))
    none = ax.ints(orphans.points.shape, mesh.used)
    return ax.scatter_min(none, owner, ax.xp.where(sees, facet, mesh.used))
