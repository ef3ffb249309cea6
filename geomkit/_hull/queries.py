"""Exact point location: which simplex of its hull sees a query."""

from __future__ import annotations

from geomkit._array import Array, Backend, EngineName
from geomkit._predicates.frame import Frame
from geomkit._predicates.screen import screen
from geomkit._types import lazy

from . import span
from .graph import Cloud, Flat, Triangulation


class Locator:
    """For hulls of dimension at least 1, in the coordinates in which they are full-dimensional."""

    def __init__(self, ax: Backend, engine: EngineName, cloud: Cloud, mesh: Triangulation) -> None:
        self.ax, self.engine, self.mesh = ax, engine, mesh
        self.frame = Frame(ax, cloud.coords, cloud.sets)

    @lazy
    def _halfspaces(self) -> Array:
        return self.frame.halfspaces(self.engine, self.mesh.simplices)

    def visible(self, queries: Array) -> Array:
        """For `queries (B, k, dim)`, a simplex that sees each, or -1."""
        ax, xp, frame, mesh, (sets, k, dim) = (
            self.ax,
            self.ax.xp,
            self.frame,
            self.mesh,
            queries.shape,
        )
        if dim == 1:
            ends, first = ax.take(frame.coords, mesh.simplices[:, 0]), mesh.offsets[:-1, None]
            x = queries[:, :, 0]
            return xp.where(x < ends[::2, :], first, xp.where(x > ends[1::2, :], first + 1, -1))

        def decide(group: Array, query: Array, facet: Array) -> Array:
            points = ax.take(xp.reshape(queries, (sets * k, dim)), group * k + query)
            return frame.side_of(ax.take(mesh.simplices, facet), points) > 0

        return screen(ax, self.engine, self._halfspaces, mesh.offsets, frame.place(queries), decide)


def in_flat(ax: Backend, flat: Flat, queries: Array) -> Array:
    """Whether each of `queries (B, k, d)` lies exactly in its hull's affine hull."""
    xp, (sets, k, d), size = ax.xp, queries.shape, flat.dim + 1
    coords = xp.concat(
        [xp.reshape(queries, (sets * k, d)), xp.reshape(flat.points, (sets * size, d))]
    )
    base, points = xp.reshape(ax.arange(sets * size), (sets, size)) + sets * k, ax.arange(sets * k)
    return xp.reshape(
        ~span.leaves(ax, coords, base, flat.axes, points // max(k, 1), points), (sets, k)
    )


def onto_axes(ax: Backend, flat: Flat, queries: Array) -> Array:
    """`queries (B, k, d)` in the coordinates `(B, k, dim)` that their hulls were built in."""
    sets, k, d = queries.shape
    starts = ax.xp.reshape(ax.arange(sets * k) * d, (sets, k, 1))
    return ax.take(ax.flat(queries), starts + flat.axes[:, None, : flat.dim])
