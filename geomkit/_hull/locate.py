"""Exact point location: which simplex of its hull sees a query."""

from __future__ import annotations

from typing import NamedTuple

from geomkit._array import Array, spans
from geomkit._array.batch import joined
from geomkit._array.sorting import first_equal_row
from geomkit._predicates.array.directions import Compass, places_of
from geomkit._predicates.array.frame import Frame
from geomkit._predicates.array.screen import as_doubt
from geomkit._predicates.array.sight import Boundary, Walks
from geomkit._predicates.engine import Predicates
from geomkit._types import lazy

from .facet_graph import Triangulation

# Within these limits a walk for each query is quicker than testing every simplex.
_FEWEST_SIMPLICES = 512
"""Times `2**dim`."""
_FEWEST_QUERIES = 512
_LARGEST_WALKED_DIM = 6

_SAMPLED_SIMPLICES = 256
"""The mean of a corner of each is the hull's centre."""


class _Guide(NamedTuple):
    """What starts a walk near its end."""

    frame: Frame
    """Its last point is the centre."""
    compass: Compass
    """Of the simplices, as seen from there."""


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
        if halfspaces is not None:
            self.halfspaces = halfspaces

    def visible(self, queries: Array) -> Array:
        """For `queries (B, k, dim)`, a simplex that sees each, or -1."""
        ax = self.ax
        frame = self.frame
        mesh = self.mesh
        sets, k, dim = queries.shape
        if dim == 1:
            return self._visible_end(queries[:, :, 0])
        is_large = (
            dim <= _LARGEST_WALKED_DIM and mesh.simplices.shape[0] >= _FEWEST_SIMPLICES << dim
        )
        if sets == 1 and is_large and k >= _FEWEST_QUERIES and self._guide is not None:
            return self._by_walking(self._guide, queries[0, ...])[None, :]

        found = self.predicates.screen(self.halfspaces, mesh.offsets, frame.place(queries), None)
        unsure = ax.nonzero(found < -1)
        if unsure.shape[0] == 0:
            return found
        # A point on a flat side is in doubt against all its simplices, but only one matters.
        found = ax.flat(found)
        asked = ax.take(ax.xp.reshape(queries, (sets * k, dim)), unsure)
        walks = Walks(asked, unsure // k, start=as_doubt(ax.take(found, unsure)))
        boundary = Boundary(mesh.simplices, mesh.neighbors, mesh.offsets)
        found = ax.put(found, unsure, self.predicates.seeing(frame, boundary, walks))
        return ax.xp.reshape(found, (sets, k))

    @lazy
    def halfspaces(self) -> Array:
        return self.predicates.halfspaces(self.frame, self.mesh.simplices)

    @lazy
    def _guide(self) -> _Guide | None:
        """For one hull. None if it is so thin that rounding puts its centre outside."""
        ax = self.ax
        simplices = self.mesh.simplices
        count, dim = simplices.shape
        sample = ax.take(self.frame.unit, simplices[:: count // _SAMPLED_SIMPLICES + 1, 0], 1)
        is_near = ax.xp.max(abs(sample), axis=0) <= 1
        mean = ax.xp.sum(ax.keep(sample, is_near), axis=1) / ax.at_least(
            ax.xp.sum(ax.real(is_near)), 1.0
        )
        point = mean / self.frame.scale[:, 0] + self.frame.shift[:, 0]
        frame = self.frame.with_point(point)
        centre = frame.unit[:, -1:]
        heights = ax.dot(self.halfspaces[:-1, :], centre) + self.halfspaces[-1, :]
        unsure = ax.nonzero(~(heights < -1))
        last = ax.ints(unsure.shape, self.frame.coords.shape[0])
        if ax.count(frame.side(ax.take(simplices, unsure), last) >= 0):
            return None

        middles = ax.take(frame.unit, simplices[:, 0], 1)
        for slot in range(1, dim):
            middles = middles + ax.take(frame.unit, simplices[:, slot], 1)
        return _Guide(frame, Compass.of(ax, middles - dim * centre))

    def places(self, queries: Array) -> Array:
        """`places_of` the directions from one large hull's centre to `queries (k, dim)`."""
        ax = self.ax
        k, dim = queries.shape
        parts = spans(k, ax.block // dim)
        return joined(ax, [places_of(ax, self._from_centre(queries[part, :])) for part in parts])

    def _from_centre(self, queries: Array) -> Array:
        """`(dim, k)`: the direction of each query, in the frame's coordinates."""
        placed = (self.ax.copy(queries.mT) - self.frame.shift) * self.frame.scale
        return placed if self._guide is None else placed - self._guide.frame.unit[:, -1:]

    def facing(self, queries: Array) -> Array:
        """A simplex in about the direction of each. Any, if the hull has no centre."""
        if self._guide is None:
            return self.ax.ints(queries.shape[:1])
        return self._guide.compass.near(self.ax, self.places(queries))

    def _by_walking(self, guide: _Guide, queries: Array) -> Array:
        mesh = self.mesh
        boundary = Boundary(
            mesh.simplices, mesh.neighbors, mesh.offsets, centre=self.frame.coords.shape[0]
        )
        walks = Walks(queries, self.ax.ints(queries.shape[:1]), self.facing(queries))
        return self.predicates.seeing(guide.frame, boundary, walks)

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
