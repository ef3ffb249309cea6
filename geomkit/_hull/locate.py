"""Exact point location: which simplex of its hull sees a query."""

from __future__ import annotations

from geomkit._array import Array
from geomkit._array.sorting import first_equal_row
from geomkit._predicates.array.frame import Frame
from geomkit._predicates.engine import Predicates

from .facet_graph import Triangulation


class Locator:
    """For hulls of dimension at least 1, in the coordinates in which they are full-dimensional."""

    def __init__(
        self,
        predicates: Predicates,
        frame: Frame,
        mesh: Triangulation,
        halfspaces: Array | None = None,
    ) -> None:
        """`halfspaces` are the mesh's in this frame, if the caller has them already."""
        self.ax = predicates.ax
        self.predicates = predicates
        self.frame = frame
        self.mesh = mesh
        self._halfspaces = halfspaces

    def visible(self, queries: Array) -> Array:
        """For `queries (B, k, dim)`, a simplex that sees each, or -1."""
        ax = self.ax
        frame = self.frame
        mesh = self.mesh
        sets, k, dim = queries.shape
        if dim == 1:
            return self._visible_end(queries[:, :, 0])
        if self._halfspaces is None:
            self._halfspaces = self.predicates.halfspaces(frame, mesh.simplices)

        def decide(group: Array, query: Array, facet: Array) -> Array:
            points = ax.take(ax.xp.reshape(queries, (sets * k, dim)), group * k + query)
            return frame.side_of(ax.take(mesh.simplices, facet), points) > 0

        return self.predicates.screen(self._halfspaces, mesh.offsets, frame.place(queries), decide)

    def _visible_end(self, x: Array) -> Array:
        where = self.ax.xp.where
        ends = self.ax.take(self.frame.coords, self.mesh.simplices[:, 0])
        lower_end = self.mesh.offsets[:-1, None]
        return where(x < ends[::2, :], lower_end, where(x > ends[1::2, :], lower_end + 1, -1))

    def outside(self, points: Array) -> tuple[Array, Array]:
        """Those of the frame's own `points` that lie outside its one hull, and a facet each sees.

        Of equal points only the first is given.
        """
        ax = self.ax
        coords = ax.take(self.frame.coords, points)
        facets = self.visible(coords[None, ...])[0, :]
        outside = ax.nonzero(facets >= 0)
        if outside.shape[0]:
            first = first_equal_row(ax, ax.take(coords, outside))
            outside = ax.take(outside, ax.nonzero(first == ax.arange(outside.shape[0])))
        return ax.take(points, outside), ax.take(facets, outside)
