"""The data that hull construction passes around. Each holds a forest: one hull or many."""

from __future__ import annotations

from typing import NamedTuple

from geomkit._array import Array, Backend
from geomkit._array.sorting import spread

MAX_DIM = 12


class Cloud(NamedTuple):
    """Non-empty point sets, one after another."""

    coords: Array
    """`(n, d)` float64."""
    sets: Array
    """`(B + 1,)`: where each set begins."""
    rows: Array | None = None
    """`(n,)` ascending: each point's row in the caller's input. None for 0, 1, 2, .."""

    @staticmethod
    def single(ax: Backend, coords: Array, rows: Array | None = None) -> Cloud:
        return Cloud(coords, ax.upload([0, coords.shape[0]]), rows)

    def rows_of(self, ax: Backend, points: Array) -> Array:
        return points if self.rows is None else ax.take(self.rows, points)

    def keep(self, ax: Backend, points: Array, sets: Array | None = None) -> Cloud:
        """Only the ascending `points`; and only `sets`, if these lie in no others."""
        starts = (
            self.sets if sets is None else ax.xp.concat([ax.take(self.sets, sets), self.sets[-1:]])
        )
        starts = ax.index(ax.xp.searchsorted(points, starts))
        return Cloud(ax.take(self.coords, points), starts, self.rows_of(ax, points))

    def points_in(self, ax: Backend, sets: Array) -> Array:
        chosen = ax.mark(self.sets.shape[0] - 1, sets)
        return ax.nonzero(ax.take(chosen, ax.owners(self.sets, self.coords.shape[0])))


class Flat(NamedTuple):
    """The affine hulls of sets that have one dimension `dim < d`."""

    points: Array
    """`(B, dim + 1, d)`: points that span each."""
    axes: Array
    """`(B, d)`: an order of the coordinates. Keeping the first `dim` is one-to-one on the flat."""

    @property
    def dim(self) -> int:
        return self.points.shape[1] - 1


def project(ax: Backend, cloud: Cloud, flat: Flat | None) -> Array:
    """The coordinates `(n, dim)` in which the sets are full-dimensional. Nothing is rounded."""
    if flat is None:
        return cloud.coords
    axes = spread(ax, flat.axes[:, : flat.dim].mT, cloud.sets, cloud.coords.shape[0])
    return ax.pick(cloud.coords, axes.mT)


class Triangulation(NamedTuple):
    """The paper's facet graph, set after set. In one dimension the lower end comes first."""

    simplices: Array
    """`(F, dim)` points, oriented outward."""
    neighbors: Array
    """`(F, dim)`: entry k lies opposite vertex k."""
    offsets: Array
    """`(B + 1,)`: where each set's simplices begin."""
    coplanar: Array | None = None
    """`(F, dim)`: which neighbours lie in the same plane. None if none do."""


class Graph(NamedTuple):
    """Finished hulls of one dimension. Shares no memory with the caller's points."""

    cloud: Cloud
    """The vertices, and perhaps other points."""
    flat: Flat | None
    mesh: Triangulation

    @property
    def dim(self) -> int:
        return self.mesh.simplices.shape[1]

    def vertices(self, ax: Backend) -> Array:
        """Ascending."""
        if self.dim == 0:
            return self.cloud.sets[:-1]
        return ax.nonzero(ax.mark(self.cloud.coords.shape[0], self.mesh.simplices))
