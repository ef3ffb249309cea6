"""The array engine's hull: insert many points a round.

Every outside point remembers one facet that it sees, and each such facet nominates its farthest
point. When a facet dies, its points move to the cone that replaced it, or prove to be inside.
Equal points move together and ties go to the lowest index, so of equal points the first is used.
"""

from __future__ import annotations

from typing import NamedTuple

from geomkit._array import LARGEST, Array, Backend, spans
from geomkit._predicates.array.frame import NORMAL
from geomkit._predicates.bounds import DETERMINANT_UNDERFLOW, SAFELY_NORMAL

from .insertion import Mesh

_NOMINEES_PER_WINNER = 4
"""A round offers this many times the last round's winners."""
_FEWEST_NOMINEES = 24
_FIRST_WINDOW = 32
"""In a large cone most points find a facet long before the end, so they try a few at first."""
_WINDOW_GROWTH = 4

# A key for a point's height holds its logarithm, in fixed point, above the point's number.
_POINT_BITS = 32
_LOG_CEILING = 64
"""No height in the frame reaches `2**64`."""
_LOG_STEPS = 2.0**20
"""So that the thousand or so binades below that fit in 31 bits."""


class Outside(NamedTuple):
    """Points, each with a facet that it sees."""

    points: Array
    facets: Array

    @property
    def size(self) -> int:
        return self.points.shape[0]

    def take(self, ax: Backend, some: Array) -> Outside:
        return Outside(ax.take(self.points, some), ax.take(self.facets, some))

    def join(self, ax: Backend, other: Outside) -> Outside:
        concat = ax.xp.concat
        return Outside(concat([self.points, other.points]), concat([self.facets, other.facets]))


class _Orphans(NamedTuple):
    """Points that need a facet. Each is to try a run of a list of facets."""

    points: Array
    start: Array
    length: Array


def start(mesh: Mesh, base: Array) -> Outside:
    """The points outside the first simplices `base (B, d + 1)`."""
    ax = mesh.ax
    n = mesh.frame.coords.shape[0]
    size = base.shape[1]
    points = ax.nonzero(~ax.mark(n, base))
    first_facet = ax.take(ax.owners(mesh.frame.offsets, n), points) * size
    orphans = _Orphans(points, first_facet, ax.ints(points.shape, size))
    outside = Outside(*_adopt(mesh, orphans, ax.arange(mesh.used), usual=size))
    mesh.job.settled(n - outside.size)
    return outside


def grow(mesh: Mesh, outside: Outside) -> None:
    """Make the mesh the hull of its vertices and the outside points."""
    ax = mesh.ax
    candidates = _farthest(mesh, outside.points, outside.facets, ax.arange(mesh.used))
    set_count = mesh.frame.offsets.shape[0] - 1
    wanted = _NOMINEES_PER_WINNER * set_count
    while outside.size:
        nominees = _nominate(mesh, candidates, max(wanted, _FEWEST_NOMINEES))
        cones = mesh.insert(nominees.points, nominees.facets)
        # The last size stands for the facets that no nominee saw.
        cone_sizes = ax.xp.concat([cones.offsets[1:] - cones.offsets[:-1], ax.ints((1,))])
        winners = ax.count(cone_sizes > 0)
        wanted = min(_NOMINEES_PER_WINNER * winners, ax.block // mesh.d)

        # A facet died just if the nominee that holds it has a cone.
        holder = ax.at_most(mesh.claims.holder(outside.facets), nominees.size)
        moving, staying = ax.partition(ax.take(cone_sizes, holder) > 0)
        holder = ax.take(holder, moving)
        points = ax.take(outside.points, moving)
        is_apex = points == ax.take(nominees.points, holder)
        to_try = ax.xp.where(is_apex, 0, ax.take(cone_sizes, holder))
        orphans = _Orphans(points, ax.take(cones.offsets, holder), to_try)
        points, homes = _adopt(mesh, orphans, cones.facets, usual=cones.facets.shape[0] // winners)
        mesh.job.settled(moving.shape[0] - points.shape[0])

        adopted = Outside(points, ax.take(cones.facets, homes))
        outside = outside.take(ax, staying).join(ax, adopted)
        holder = ax.at_most(mesh.claims.holder(candidates.facets), nominees.size)
        candidates = candidates.take(ax, ax.nonzero(ax.take(cone_sizes, holder) == 0))
        candidates = candidates.join(ax, _farthest(mesh, points, homes, cones.facets))


def _nominate(mesh: Mesh, candidates: Outside, most: int) -> Outside:
    """The farthest from their facets, strongest first: they are the likeliest to stay vertices."""
    ax = mesh.ax
    planes = ax.take(mesh.planes, candidates.facets, 1)
    normal = planes[NORMAL, :]
    length = ax.xp.sqrt(ax.dot(normal, normal) + DETERMINANT_UNDERFLOW)
    distance = mesh.frame.heights(planes, candidates.points) / length
    return candidates.take(ax, ax.argsort(-distance)[: min(most, candidates.size)])


def _farthest(mesh: Mesh, points: Array, homes: Array, facets: Array) -> Outside:
    """Each facet's farthest point, where `points` belong to `facets[homes]`.

    Only integers may be scattered, so a height becomes a key that is lower if it is larger.
    """
    ax = mesh.ax
    best = ax.ints(facets.shape, LARGEST)
    for part in spans(points.shape[0], ax.block // (mesh.d + 2)):
        height, _ = mesh.estimate(ax.take(facets, homes[part]), points[part])
        depth = _LOG_CEILING - ax.xp.log2(ax.at_least(height, SAFELY_NORMAL))
        keys = (ax.index(depth * _LOG_STEPS) << _POINT_BITS) + points[part]
        best = ax.scatter_min(best, homes[part], keys)
    occupied = ax.nonzero(best < LARGEST)
    return Outside(ax.take(best, occupied) & ((1 << _POINT_BITS) - 1), ax.take(facets, occupied))


def _adopt(mesh: Mesh, orphans: _Orphans, facets: Array, usual: int) -> tuple[Array, Array]:
    """The points that see a facet of their run, and its position in `facets`.

    The runs are about `usual` long.
    """
    ax = mesh.ax
    homes = ax.ints(orphans.points.shape, LARGEST)
    searching = ax.arange(orphans.points.shape[0])
    rest = orphans
    window = _FIRST_WINDOW
    while _WINDOW_GROWTH * window < usual:
        tried = ax.at_most(rest.length, window)
        found = _first_seen(mesh, rest._replace(length=tried), facets, window)
        homes = ax.put(homes, searching, found)
        homeless = ax.nonzero(found == LARGEST)
        searching = ax.take(searching, homeless)
        rest = _Orphans(
            points=ax.take(rest.points, homeless),
            start=ax.take(rest.start + tried, homeless),
            length=ax.take(rest.length - tried, homeless),
        )
        window *= _WINDOW_GROWTH
    found = _first_seen(mesh, rest, facets, usual)
    homes = found if rest is orphans else ax.put(homes, searching, found)
    outside = ax.nonzero(homes < LARGEST)
    return ax.take(orphans.points, outside), ax.take(homes, outside)


def _first_seen(mesh: Mesh, orphans: _Orphans, facets: Array, usual: int) -> Array:
    """For each point, the position of a facet of its run that it sees; `LARGEST` for none."""
    ax = mesh.ax
    where = ax.xp.where
    homes = [ax.ints((0,))]
    for part in spans(orphans.points.shape[0], ax.block // (usual * (mesh.d + 2))):
        # One entry for each pair of a point and a facet of its run.
        offsets = ax.offsets(orphans.length[part])
        pair_count = int(offsets[-1])
        owner = ax.owners(offsets, pair_count)
        position = ax.arange(pair_count) + ax.take(orphans.start[part] - offsets[:-1], owner)
        facet = ax.take(facets, position)
        point = ax.take(orphans.points[part], owner)

        height, error = mesh.estimate(facet, point)
        sees = height > error
        home = ax.ints((part.stop - part.start,), LARGEST)
        home = ax.scatter_min(home, owner, where(sees, position, LARGEST))
        # Only a point with no facet in plain sight needs the exact test.
        in_doubt = (abs(height) <= error) & ax.take(home == LARGEST, owner)
        exact = mesh.resolve(facet, point, sees, in_doubt)
        if exact is not None:
            home = ax.scatter_min(home, owner, where(exact, position, LARGEST))
        homes.append(home)
    return ax.xp.concat(homes)
