"""The data that hull construction passes around. Each record holds B hulls, one after another."""

from __future__ import annotations

from typing import NamedTuple

from geomkit._array import Array, Backend
from geomkit._array.runs import take_runs
from geomkit._array.sorting import spread

MAX_DIM = 12


class Cloud(NamedTuple):
    """Non-empty point sets."""

    coords: Array
    """`(n, d)` float64."""
    sets: Array
    """`(B + 1,)`: where each set begins."""
    rows: Array | None = None
    """`(n,)` ascending: each point's row in the caller's input. None for 0, 1, 2, .."""

    @staticmethod
    def single(ax: Backend, coords: Array, rows: Array | None = None) -> Cloud:
        return Cloud(coords, ax.upload([0, coords.shape[0]]), rows)

    @property
    def set_count(self) -> int:
        return self.sets.shape[0] - 1

    def sizes(self, ax: Backend) -> Array:
        """`(B,)`: the largest magnitude among each set's coordinates."""
        entries = ax.flat(self.coords)
        starts = self.sets * self.coords.shape[1]
        highest = ax.reduce_runs("max", entries, starts)
        return ax.xp.maximum(highest, -ax.reduce_runs("min", entries, starts))

    def rows_of(self, ax: Backend, points: Array) -> Array:
        return points if self.rows is None else ax.take(self.rows, points)

    def sets_of(self, ax: Backend, points: Array) -> Array:
        """The set that each of `points` belongs to."""
        return ax.take(ax.owners(self.sets, self.coords.shape[0]), points)

    def points_in(self, ax: Backend, sets: Array) -> Array:
        chosen = ax.mark(self.set_count, sets)
        return ax.nonzero(ax.take(chosen, ax.owners(self.sets, self.coords.shape[0])))

    def keep(self, ax: Backend, points: Array, sets: Array | None = None) -> Cloud:
        """Only the ascending `points`; and only `sets`, if the points lie in no others."""
        starts = self.sets
        if sets is not None:
            starts = ax.xp.concat([ax.take(self.sets, sets), self.sets[-1:]])
        new_starts = ax.index(ax.xp.searchsorted(points, starts))
        return Cloud(ax.take(self.coords, points), new_starts, self.rows_of(ax, points))


class Flat(NamedTuple):
    """The affine hulls of sets that all have one dimension `dim < d`."""

    points: Array
    """`(B, dim + 1, d)`: points that span each."""
    axes: Array
    """`(B, d)`: an order of the coordinates. Keeping the first `dim` is one-to-one on the flat."""

    @property
    def dim(self) -> int:
        return self.points.shape[1] - 1


def project(ax: Backend, cloud: Cloud, flat: Flat | None) -> Cloud:
    """The sets in `dim` coordinates in which they are full-dimensional. Nothing is rounded."""
    if flat is None:
        return cloud
    axes = spread(ax, flat.axes[:, : flat.dim].mT, cloud.sets, cloud.coords.shape[0])
    return Cloud(ax.pick(cloud.coords, axes.mT), cloud.sets, cloud.rows)


class Triangulation(NamedTuple):
    """The paper's facet graph, which `array.insertion` draws.

    In one dimension a simplex is an end of a segment, and the lower end comes first.
    """

    simplices: Array
    """`(F, dim)` points, oriented outward."""
    neighbors: Array
    """`(F, dim)`: entry k lies opposite vertex k."""
    offsets: Array
    """`(B + 1,)`: where each set's simplices begin."""
    coplanar: Array | None = None
    """`(F, dim)`: which neighbours lie in the same plane. None if none do."""
    is_in_order: bool = False
    """Whether this is one polygon whose edges are known to go round from its lowest point."""

    @staticmethod
    def single(
        ax: Backend, simplices: Array, neighbors: Array, coplanar: Array | None = None
    ) -> Triangulation:
        return Triangulation(simplices, neighbors, ax.upload([0, simplices.shape[0]]), coplanar)

    @property
    def sizes(self) -> Array:
        """`(B,)`: how many simplices each set has."""
        return self.offsets[1:] - self.offsets[:-1]


class Graph(NamedTuple):
    """Finished hulls of one dimension. Shares no memory with the caller's points."""

    cloud: Cloud
    """The vertices, and perhaps other points."""
    flat: Flat | None
    mesh: Triangulation

    @staticmethod
    def of_none(ax: Backend, d: int) -> Graph:
        """No hulls at all."""
        mesh = Triangulation(ax.ints((0, d)), ax.ints((0, d)), offsets=ax.ints((1,)))
        return Graph(Cloud(ax.reals((0, d)), sets=ax.ints((1,))), None, mesh)

    @property
    def dim(self) -> int:
        return self.mesh.simplices.shape[1]

    def vertices(self, ax: Backend) -> Array:
        """Ascending."""
        if self.dim == 0:
            return self.cloud.sets[:-1]
        return ax.nonzero(ax.mark(self.cloud.coords.shape[0], self.mesh.simplices))

    def vertex_rows(self, ax: Backend) -> Array:
        """Their rows in the caller's input."""
        return self.cloud.rows_of(ax, self.vertices(ax))

    def member(self, ax: Backend, i: int, first_row: int) -> Graph:
        """Hull i on its own, with the caller's rows counted from `first_row`."""
        cloud, flat, mesh = self
        points = slice(int(cloud.sets[i]), int(cloud.sets[i + 1]))
        rows = cloud.rows_of(ax, ax.positions(points)) - first_row
        own = slice(int(mesh.offsets[i]), int(mesh.offsets[i + 1]))
        own_mesh = Triangulation.single(
            ax,
            simplices=mesh.simplices[own, :] - points.start,
            neighbors=mesh.neighbors[own, :] - own.start,
            coplanar=None if mesh.coplanar is None else mesh.coplanar[own, :],
        )
        if flat is not None:
            flat = Flat(flat.points[i : i + 1, ...], flat.axes[i : i + 1, :])
        return Graph(Cloud.single(ax, cloud.coords[points, :], rows), flat, own_mesh)

    def take(self, ax: Backend, hulls: Array, row_shifts: Array) -> Graph:
        """Some of the hulls, which may repeat. The caller's rows of each move by its shift."""
        cloud, flat, mesh = self
        points = take_runs(ax, cloud.sets, hulls)
        rows = cloud.rows_of(ax, points.items) + ax.take(row_shifts, points.owners)
        own_cloud = Cloud(ax.take(cloud.coords, points.items), points.offsets, rows)

        simplices = take_runs(ax, mesh.offsets, hulls)
        point_shift = ax.take(points.shifts, simplices.owners)[:, None]
        simplex_shift = ax.take(simplices.shifts, simplices.owners)[:, None]
        own_mesh = Triangulation(
            simplices=ax.take(mesh.simplices, simplices.items) + point_shift,
            neighbors=ax.take(mesh.neighbors, simplices.items) + simplex_shift,
            offsets=simplices.offsets,
            coplanar=None if mesh.coplanar is None else ax.take(mesh.coplanar, simplices.items),
        )
        if flat is not None:
            flat = Flat(ax.take(flat.points, hulls), ax.take(flat.axes, hulls))
        return Graph(own_cloud, flat, own_mesh)
