"""The array engine's hull: insert many points a round.

Every outside point remembers one facet that it sees, and each such facet nominates its farthest
point. When a facet dies, its points move to the cone that replaced it, or prove to be inside.
Equal points move together and ties go to the lowest index, so of equal points the first is used.
"""

from __future__ import annotations

from typing import NamedTuple

from geomkit._array import LARGEST, Array, Backend, spans
from geomkit._predicates.bounds import DETERMINANT_UNDERFLOW

from .insertion import Mesh

_POINT = (1 << 32) - 1


class _Outside(NamedTuple):
    """Points, each with a facet that it sees."""

    points: Array
    facets: Array

    def take(self, ax: Backend, some: Array) -> _Outside:
        return _Outside(ax.take(self.points, some), ax.take(self.facets, some))

    def join(self, ax: Backend, other: _Outside) -> _Outside:
        return _Outside(*(ax.xp.concat(pair) for pair in zip(self, other, strict=True)))


def _first_seen(
    mesh: Mesh, points: Array, start: Array, count: Array, facets: Array, usual: int
) -> Array:
    """For each point, the position of one of `facets[start : start + count]` that it sees.

    `LARGEST` if there is none. The counts are about `usual`.
    """
    ax, xp, homes = mesh.ax, mesh.ax.xp, [mesh.ax.ints((0,))]
    for part in spans(points.shape[0], ax.block // (usual * (mesh.d + 2))):
        offsets = ax.offsets(count[part])
        total, size = int(offsets[-1]), part.stop - part.start
        owner = ax.owners(offsets, total)
        position = ax.arange(total) + ax.take(start[part] - offsets[:-1], owner)
        facet, point = ax.take(facets, position), ax.take(points[part], owner)
        height, error = mesh.estimate(facet, point)
        sees = height > error
        home = ax.scatter_min(ax.ints((size,), LARGEST), owner, xp.where(sees, position, LARGEST))
        # Only a point with no facet in plain sight needs the exact test.
        doubt = (abs(height) <= error) & ax.take(home == LARGEST, owner)
        if (exact := mesh.resolve(facet, point, sees, doubt)) is not None:
            home = ax.scatter_min(home, owner, xp.where(exact, position, LARGEST))
        homes.append(home)
    return xp.concat(homes)


def _adopt(
    mesh: Mesh, points: Array, start: Array, count: Array, facets: Array, usual: int
) -> tuple[Array, Array]:
    """The points that see one of their facets, as in `_first_seen`, and that one's position."""
    ax, home, rest = mesh.ax, mesh.ax.ints(points.shape, LARGEST), mesh.ax.arange(points.shape[0])
    window, lost = 32, points
    while 4 * window < usual:  # in large cones, most points find a facet long before the end
        tried = ax.at_most(count, window)
        found = _first_seen(mesh, lost, start, tried, facets, window)
        home, left = ax.put(home, rest, found), ax.nonzero(found == LARGEST)
        rest, lost, start, count = (
            ax.take(x, left) for x in (rest, lost, start + tried, count - tried)
        )
        window *= 4
    found = _first_seen(mesh, lost, start, count, facets, usual)
    home = found if lost is points else ax.put(home, rest, found)
    outside = ax.nonzero(home < LARGEST)
    return ax.take(points, outside), ax.take(home, outside)


def _farthest(mesh: Mesh, points: Array, position: Array, facets: Array) -> _Outside:
    """Each facet's nominee. Only integers are scattered, so heights are ranked by their logs."""
    ax, keys = mesh.ax, mesh.ax.ints(facets.shape, LARGEST)
    for part in spans(points.shape[0], ax.block // (mesh.d + 2)):
        height, _ = mesh.estimate(ax.take(facets, position[part]), points[part])
        rank = ax.index((64 - ax.xp.log2(ax.at_least(height, 2.0**-900))) * 2.0**20)
        keys = ax.scatter_min(keys, position[part], (rank << 32) + points[part])
    some = ax.nonzero(keys < LARGEST)
    return _Outside(ax.take(keys, some) & _POINT, ax.take(facets, some))


def start(mesh: Mesh, base: Array) -> tuple[Array, Array]:
    """The points outside the first simplices `base (B, d + 1)`, and a facet that each sees."""
    ax, n, size = mesh.ax, mesh.frame.coords.shape[0], base.shape[1]
    points = ax.nonzero(~ax.mark(n, base))
    first = ax.take(ax.owners(mesh.frame.offsets, n), points) * size
    found = _adopt(mesh, points, first, ax.ints(points.shape, size), ax.arange(mesh.used), size)
    mesh.job.settled(n - found[0].shape[0])
    return found


def grow(mesh: Mesh, points: Array, facets: Array) -> None:
    """Make the mesh the hull of its vertices and `points`, each of which sees one of `facets`."""
    ax, xp = mesh.ax, mesh.ax.xp
    outside, pool = _Outside(points, facets), _farthest(mesh, points, facets, ax.arange(mesh.used))
    wanted = 4 * (mesh.frame.offsets.shape[0] - 1)
    while outside.points.shape[0]:
        # The farthest go first: they are the likeliest to stay vertices.
        planes = ax.take(mesh.planes, pool.facets, 1)
        normal = planes[:-2, :]
        distance = mesh.frame.heights(planes, pool.points) / xp.sqrt(
            ax.dot(normal, normal) + DETERMINANT_UNDERFLOW
        )
        count = min(max(wanted, 24), pool.points.shape[0])
        nominees = pool.take(ax, ax.argsort(-distance)[:count])
        cones = mesh.insert(*nominees)
        sizes = xp.concat([cones.offsets[1:] - cones.offsets[:-1], ax.ints((1,))])
        winners = ax.count(sizes > 0)
        wanted = min(4 * winners, ax.block // mesh.d)

        who = ax.at_most(mesh.claimant(outside.facets), count)
        moving, staying = ax.partition(ax.take(sizes, who) > 0)
        who, orphans = ax.take(who, moving), ax.take(outside.points, moving)
        tests = xp.where(orphans == ax.take(nominees.points, who), 0, ax.take(sizes, who))
        usual = cones.facets.shape[0] // winners
        orphans, position = _adopt(
            mesh, orphans, ax.take(cones.offsets, who), tests, cones.facets, usual
        )
        mesh.job.settled(moving.shape[0] - orphans.shape[0])
        outside = outside.take(ax, staying).join(
            ax, _Outside(orphans, ax.take(cones.facets, position))
        )
        waiting = ax.nonzero(ax.take(sizes, ax.at_most(mesh.claimant(pool.facets), count)) == 0)
        pool = pool.take(ax, waiting).join(ax, _farthest(mesh, orphans, position, cones.facets))
