"""The array engine's hull: insert many points a round.

Every outside point remembers one facet that it sees, and each such facet nominates its farthest
point. When a facet dies, its points move to the cone that replaced it, or prove to be inside.
Equal points move together and ties go to the lowest index, so of equal points the first is used.
"""

from __future__ import annotations

from typing import NamedTuple

from geomkit._array import LARGEST, Array, Backend
from geomkit._predicates.bounds import DETERMINANT_UNDERFLOW, SAFELY_NORMAL

from .adoption import Homes, Orphans, adopt
from .insertion import Cones, Mesh

_NOMINEES_PER_WINNER = 3
"""A round offers this many times the last round's winners."""
_FEWEST_NOMINEES = 24
_MOST_CORNERS_ON_A_CPU = 1 << 18
"""Of the facets that nominate in one round. More would no longer fit in the cache."""

# Only integers may be scattered. So a point's *key* holds the logarithm of its height, negated and
# in fixed point, above its number. A facet's farthest point has the lowest.
_POINT_BITS = 32
_LOG_STEPS = 2.0**20
"""So that the thousand or so binades either side of 1 fit in the other 32 bits."""
_SETTLED = LARGEST
"""The key of a point that has become a vertex, or has proved to be inside."""


def _keys(ax: Backend, points: Array, heights: Array) -> Array:
    depth = ax.xp.log2(ax.at_least(heights, SAFELY_NORMAL)) * -_LOG_STEPS
    return (ax.index(depth) << _POINT_BITS) + points


def _points(keys: Array) -> Array:
    return keys & ((1 << _POINT_BITS) - 1)


class Outside(NamedTuple):
    """Points, each with a facet that it sees. Some may have been settled since."""

    keys: Array
    facets: Array

    @staticmethod
    def of(mesh: Mesh, points: Array, facets: Array) -> Outside:
        return Outside(_keys(mesh.ax, points, mesh.heights(facets, points)), facets)

    @staticmethod
    def at(ax: Backend, points: Array, homes: Homes) -> Outside:
        keys = ax.xp.where(homes.found, _keys(ax, points, homes.height), _SETTLED)
        return Outside(keys, homes.facet)

    @property
    def size(self) -> int:
        return self.keys.shape[0]

    def unsettled(self, ax: Backend) -> Outside:
        some = ax.nonzero(self.keys != _SETTLED)
        return Outside(ax.take(self.keys, some), ax.take(self.facets, some))


def start(mesh: Mesh, base: Array) -> Outside:
    """The points outside the first simplices `base (B, d + 1)`."""
    ax = mesh.ax
    n = mesh.frame.coords.shape[0]
    size = base.shape[1]
    points = ax.arange(n)
    first = ax.owners(mesh.frame.offsets, n) * size
    orphans = Orphans(points, first, first + (size - 1), is_vertex=ax.mark(n, base))
    homes = adopt(mesh, orphans, ax.arange(mesh.used), usual=size, longest=size)
    outside = Outside.at(ax, points, homes).unsettled(ax)
    mesh.job.settled(n - outside.size)
    return outside


def grow(mesh: Mesh, outside: Outside) -> None:
    """Make the mesh the hull of its vertices and the outside points."""
    ax = mesh.ax
    winners = mesh.frame.offsets.shape[0] - 1
    moves = 0
    while outside.size:
        points, facets = _nominate(mesh, outside, winners)
        if points.shape[0] == 0:
            break
        outside, winners, moved = _move(mesh, outside, points, mesh.insert(points, facets))

        # Dropping the settled points costs a wait, so a device does it once half may be settled.
        moves += moved
        if ax.is_cpu or 2 * moves >= outside.size:
            size = outside.size
            outside = outside.unsettled(ax)
            mesh.job.settled(size - outside.size)
            moves = 0
    if outside.size:
        mesh.job.settled(outside.size)


def _move(mesh: Mesh, outside: Outside, nominees: Array, cones: Cones) -> tuple[Outside, int, int]:
    """Move the points whose facets have died. Also counts the cones, and those points."""
    ax = mesh.ax
    sizes = cones.offsets[1:] - cones.offsets[:-1]
    winners, longest = ax.count_and_max(sizes)
    # The last size stands for the facets that no nominee saw.
    has_cone = ax.xp.concat([sizes, ax.ints((1,))]) > 0
    holder = cones.claims.holder(outside.facets)
    moving = ax.nonzero(ax.take(has_cone, holder) & (outside.keys != _SETTLED))
    holder = ax.take(holder, moving)

    points = _points(ax.take(outside.keys, moving))
    orphans = Orphans(
        points,
        first=ax.take(cones.offsets, holder),
        last=ax.take(cones.offsets[1:] - 1, holder),
        is_vertex=points == ax.take(nominees, holder),
    )
    usual = cones.facets.shape[0] // winners
    moved = Outside.at(ax, points, adopt(mesh, orphans, cones.facets, usual, longest))
    keys = ax.put(outside.keys, moving, moved.keys)
    return Outside(keys, ax.put(outside.facets, moving, moved.facets)), winners, moving.shape[0]


def _nominate(mesh: Mesh, outside: Outside, winners: int) -> tuple[Array, Array]:
    """Points and their facets, the farthest first: they are the likeliest to stay vertices."""
    ax = mesh.ax
    farthest = ax.scatter_min(ax.ints((mesh.used,), _SETTLED), outside.facets, outside.keys)
    facets = ax.nonzero(farthest != _SETTLED)
    points = _points(ax.take(farthest, facets))
    halfspaces = ax.take(mesh.halfspaces, facets, 1)
    normal = halfspaces[:-1, :]
    length = ax.xp.sqrt(ax.dot(normal, normal) + DETERMINANT_UNDERFLOW)
    order = ax.argsort(-mesh.frame.heights(halfspaces, points) / length)

    most = _NOMINEES_PER_WINNER * winners
    if ax.is_cpu:
        most = min(most, _MOST_CORNERS_ON_A_CPU // mesh.d)
    chosen = order[: min(max(most, _FEWEST_NOMINEES), order.shape[0])]
    return ax.take(points, chosen), ax.take(facets, chosen)
