"""The fields and queries of finished hulls, flat or not, in the space of the input."""

from __future__ import annotations

from typing import Literal, TypeAlias

from geomkit._array import Array
from geomkit._array.sorting import cycle_positions, spread
from geomkit._hull.facet_graph import Cloud, Flat, Graph, project
from geomkit._hull.locate import Locator
from geomkit._predicates.array.frame import Frame
from geomkit._predicates.array.normals import planes_through
from geomkit._predicates.bounds import FLAT_ROUNDING, dot_error
from geomkit._predicates.engine import Predicates
from geomkit._predicates.halfspaces import satisfies_all
from geomkit._predicates.tolerance import Tolerance
from geomkit._types import lazy

from .extremes import Extremes, farthest
from .flats import Embedding, embedding, in_flat, onto_axes
from .measures import Measures
from .planes import through_their_vertices

Quantity: TypeAlias = Literal["volume", "area", "measure", "centroid"]


class Geometry:
    """What follows from the B hulls of one `Graph`, in float64 on the working backend."""

    def __init__(self, predicates: Predicates, graph: Graph, tol: Tolerance) -> None:
        self.ax = predicates.ax
        self.predicates = predicates
        self.graph = graph
        self.tol = tol
        self.d = graph.cloud.coords.shape[1]
        self.count = graph.cloud.set_count

    @lazy
    def projected(self) -> Cloud:
        return project(self.ax, self.graph.cloud, self.graph.flat)

    @lazy
    def sizes(self) -> Array:
        """`(B,)`: the largest magnitude among each hull's coordinates."""
        return self.graph.cloud.sizes(self.ax)

    @lazy
    def own_tol(self) -> Array:
        """`(B,)`: the distance that each hull was built with."""
        return self.tol.at(self.sizes)

    @lazy
    def measures(self) -> Measures:
        return Measures(self.predicates, self.projected, self.graph.mesh)

    @lazy
    def locator(self) -> Locator:
        frame = Frame(self.ax, self.projected.coords, self.projected.sets, adapts=True)
        return Locator(self.predicates, frame, self.graph.mesh)

    @lazy
    def extremes(self) -> Extremes:
        return Extremes(self.predicates, self.graph, self.equations)

    @lazy
    def _embedding(self) -> Embedding:
        assert self.graph.flat is not None
        return embedding(self.ax, self.graph.flat)

    # Vertices and planes

    def ordered_vertices(self) -> Array:
        """Of a single hull: ascending, but counter-clockwise from the lowest for a polygon."""
        ax = self.ax
        if not self.d == self.graph.dim == 2:
            return self.graph.vertices(ax)
        mesh = self.graph.mesh
        tails = mesh.simplices[:, 0]
        if mesh.is_in_order:
            return ax.copy(tails)
        previous_edge = mesh.neighbors[:, 1]  # it lies opposite the head
        steps = cycle_positions(ax, previous_edge, tails == ax.xp.min(tails))
        return ax.put(ax.ints(tails.shape), steps, tails)

    @lazy
    def equations(self) -> Array:
        """`(F, d + 1)`"""
        ax = self.ax
        cloud, flat, mesh = self.graph
        if self.graph.dim == 0:
            return ax.reals((0, self.d + 1))
        planes = self.measures.planes
        if flat is None:
            return planes
        lift = ax.xp.permute_dims(self._embedding.lift, (2, 1, 0))
        lift = spread(ax, lift, mesh.offsets, planes.shape[0])
        normal = ax.dot(lift, planes[:, :-1].mT[:, None, :])
        normal = normal / ax.xp.sqrt(ax.dot(normal, normal))
        planes = planes_through(ax, normal, ax.take(cloud.coords, mesh.simplices[:, 0]).mT)
        return through_their_vertices(ax, cloud.coords, mesh, self.measures.estimate, planes)

    def equalities(self) -> Array:
        """`(B, d - dim, d + 1)`"""
        flat = self.graph.flat
        if flat is None:
            return self.ax.reals((self.count, 0, self.d + 1))
        normals = self._embedding.across
        offsets = -(normals @ flat.points[:, :1, :].mT)
        return self.ax.xp.concat([normals, offsets], axis=2)

    # Sizes, each `(B,)`, and the centroid `(B, d)`

    def measure(self) -> Array:
        if self.graph.dim == 0:
            return self.ax.reals((self.count,), 1.0)
        volume = self.measures.volume()
        return volume if self.graph.flat is None else volume * self._embedding.stretch

    def volume(self) -> Array:
        return self.measure() if self.graph.flat is None else self.ax.reals((self.count,))

    def area(self) -> Array:
        if self.graph.flat is None:
            return self.measures.area()
        has_two_sides = self.graph.dim == self.d - 1
        return 2 * self.measure() if has_two_sides else self.ax.reals((self.count,))

    def centroid(self) -> Array:
        coords = self.graph.cloud.coords
        return self.measures.centroid(coords) if self.graph.dim else coords

    def quantity(self, name: Quantity) -> Array:
        value: Array = getattr(self, name)()
        return value

    # Queries `(B, k, d)`, with answers `(B, k)`

    def contains(self, queries: Array, tol: float) -> Array:
        """`tol` is a distance from each plane."""
        inside = self._contains_exactly(queries)
        if not tol:
            return inside
        ax = self.ax
        if self.count > 1:
            return inside | self._is_near(queries, ax.reals((self.count,), tol))
        outside = ax.nonzero(~inside)
        is_near = self._is_near_one(ax.take(queries[0, ...], outside), tol)
        return ax.put(ax.flat(inside), outside, is_near)[None, :]

    def highest_planes(self, queries: Array) -> Array:
        """Of one hull that is not flat: the plane that each of `queries (k, d)` is highest over."""
        ax = self.ax
        if Extremes.suit(ax, self.graph, queries):
            return self.extremes.highest_planes(queries, self.locator.facing(queries))
        homogeneous = ax.xp.concat([queries, ax.reals((queries.shape[0], 1), 1.0)], axis=1)
        return farthest(ax, self.equations, homogeneous)

    def _is_near_one(self, queries: Array, tol: float) -> Array:
        """As `_is_near`, for one hull and `queries (k, d)`."""
        ax = self.ax
        distance = ax.reals((1,), tol)
        if not Extremes.suit(ax, self.graph, queries):
            if (parts := Extremes.near_and_far(ax, queries)) is None:
                return self._is_near(queries[None, ...], distance)[0, :]
            is_near = ax.flags(queries.shape[:1])
            for part in parts:
                is_near = ax.put(is_near, part, self._is_near_one(ax.take(queries, part), tol))
            return is_near
        sizes = ax.xp.sum(abs(queries.mT), axis=0) + self.d * self.sizes + tol
        margins = 2 * dot_error(self.d) * sizes
        heights = self.extremes.heights(queries, self.locator.facing(queries))
        # Most queries are too high over the first plane that is tried.
        low = ax.nonzero(heights <= tol + margins)
        few = ax.take(queries, low)
        if low.shape[0]:
            heights = ax.put(heights, low, self.extremes.heights(few, self.highest_planes(few)))
        close = ax.nonzero(abs(heights - tol) <= margins)
        exactly = self._is_near(ax.take(queries, close)[None, ...], distance)[0, :]
        return ax.put(heights <= tol, close, exactly)

    def inside_or_close(self, queries: Array, tol: Array) -> tuple[Array, Array]:
        """Which queries are inside; and which others may be within `tol (B,)` of the hull."""
        ax = self.ax
        doubled = 2 * tol  # for the rounding of the planes
        if self.graph.flat is not None:
            inside = self._contains_exactly(queries)
            return inside, ~inside & self._is_near_flat(queries, doubled)
        seeing = self.locator.visible(queries)
        outside = ax.nonzero(seeing >= 0)
        planes = ax.take(self.equations, ax.take(ax.flat(seeing), outside))
        points = ax.take(ax.xp.reshape(queries, (-1, self.d)), outside)
        heights = ax.dot(planes[:, :-1].mT, points.mT) + planes[:, -1]
        is_close = heights <= ax.take(doubled, outside // max(queries.shape[1], 1))
        close = ax.put(ax.flat(ax.flags(seeing.shape)), outside, is_close)
        return seeing < 0, ax.xp.reshape(close, seeing.shape)

    def is_on_flat(self, queries: Array) -> Array:
        """Of flat hulls: exactly, or to within the tolerance that they were built with."""
        ax = self.ax
        flat = self.graph.flat
        assert flat is not None
        on_flat = in_flat(ax, flat, queries)
        if self.tol.is_exact:
            return on_flat
        rounding = FLAT_ROUNDING * self.d * ax.xp.max(abs(flat.points), axis=(1, 2))
        return on_flat | self._is_near_flat(queries, self.own_tol + rounding)

    def _contains_exactly(self, queries: Array) -> Array:
        ax = self.ax
        flat = self.graph.flat
        if flat is None:
            return self.locator.visible(queries) < 0
        on_flat = self.is_on_flat(queries)
        if flat.dim == 0:
            return on_flat
        return on_flat & (self.locator.visible(onto_axes(ax, flat, queries)) < 0)

    def _is_near(self, queries: Array, tol: Array) -> Array:
        """Whether a query lies within `tol` of the inside of every plane, and of the flat."""
        if self.graph.dim == 0:
            return self._is_near_flat(queries, tol)
        near = self._is_within(self.equations, self.graph.mesh.offsets, queries, tol)
        return near if self.graph.flat is None else near & self._is_near_flat(queries, tol)

    def _is_near_flat(self, queries: Array, tol: Array) -> Array:
        ax = self.ax
        planes = self.equalities()
        both_ways = ax.xp.reshape(ax.xp.concat([planes, -planes], axis=1), (-1, self.d + 1))
        offsets = ax.arange(self.count + 1) * (2 * planes.shape[1])
        return self._is_within(both_ways, offsets, queries, tol)

    def _is_within(self, equations: Array, offsets: Array, queries: Array, tol: Array) -> Array:
        sides = spread(self.ax, tol, offsets, equations.shape[0]) - equations[:, -1]
        return satisfies_all(self.predicates, equations[:, :-1], sides, offsets, queries)

    def visible(self, queries: Array) -> Array:
        """A point off a flat hull is seen as its foot on the flat is."""
        flat = self.graph.flat
        if flat is None:
            return self.locator.visible(queries)
        if flat.dim == 0:
            return self.ax.ints(queries.shape[:2], -1)
        return self.locator.visible(onto_axes(self.ax, flat, self._feet(flat, queries)))

    def _feet(self, flat: Flat, queries: Array) -> Array:
        """The nearest points of the flat. Those that count as on it already are not rounded."""
        across = self._embedding.across
        feet = queries - ((queries - flat.points[:, :1, :]) @ across.mT) @ across
        on_flat = in_flat(self.ax, flat, queries)
        if not self.tol.is_exact:
            on_flat = on_flat | self._contains_exactly(queries)
        return self.ax.xp.where(on_flat[:, :, None], queries, feet)
