"""What follows from a facet graph, flat or not, in the space of the input. Written once for
single hulls and batches, and for both engines."""

from __future__ import annotations

from typing import Literal, NamedTuple, TypeAlias

from geomkit._array import Array, Backend, Call
from geomkit._array.sorting import spread
from geomkit._predicates.halfspaces import satisfies_all
from geomkit._predicates.normals import exact_value, planes_through
from geomkit._types import lazy

from .graph import Cloud, Flat, Graph, project
from .measures import Measures
from .queries import Locator, in_flat, onto_axes

Quantity: TypeAlias = Literal["volume", "area", "measure", "centroid"]


class Embedding(NamedTuple):
    """How flats of dimension `dim` lie in d dimensions."""

    lift: Array
    """`(B, d, dim)`: takes a normal in the kept coordinates to the same normal within the flat."""
    across: Array
    """`(B, d - dim, d)`: orthonormal normals of the flat."""
    stretch: Array
    """`(B,)`: volume in the flat over volume in the kept coordinates."""


def embedding(ax: Backend, flat: Flat) -> Embedding:
    """By Cramer's rule on exact minors, so thin spanning simplices lose no accuracy."""
    xp, (sets, size, d), dim = ax.xp, flat.points.shape, flat.dim
    if dim == 0:
        return Embedding(
            ax.reals((sets, d, 0)), xp.broadcast_to(ax.eye(d), (sets, d, d)), ax.reals((sets,), 1.0)
        )
    coords, ids = (
        xp.reshape(flat.points, (sets * size, d)),
        xp.reshape(ax.arange(sets * size), (sets, size)),
    )
    kept = flat.axes[:, None, None, :dim]
    swapped = xp.where(ax.eye(dim) == 1, ax.arange(d)[:, None, None], kept)
    value, exponent = exact_value(ax, coords, ids, xp.reshape(swapped, (sets, d * dim, dim)))
    unit, scale = exact_value(ax, coords, ids, kept[:, 0, ...])
    slopes = xp.reshape(ax.ldexp(value / unit, exponent - scale).mT, (sets, d, dim))
    q, r = xp.linalg.qr(slopes, mode="complete")
    r = r[:, :dim, :]
    stretch = abs(xp.prod(xp.sum(r * ax.eye(dim), axis=1), axis=1))
    return Embedding(q[:, :, :dim] @ xp.linalg.inv(r).mT, q[:, :, dim:].mT, stretch)


class Geometry:
    """The derived quantities of one `Graph`, in float64 on the working backend."""

    def __init__(self, call: Call, graph: Graph, tol: float) -> None:
        self.call, self.graph, self.tol = call, graph, tol
        self.ax, self.sets = call.ax, graph.cloud.sets.shape[0] - 1

    def __reduce__(self) -> tuple[object, ...]:
        return Geometry, (self.call, self.graph, self.tol)

    @lazy
    def projected(self) -> Cloud:
        cloud = self.graph.cloud
        return Cloud(project(self.ax, cloud, self.graph.flat), cloud.sets)

    @lazy
    def measures(self) -> Measures:
        return Measures(self.ax, self.call.engine, self.projected, self.graph.mesh)

    @lazy
    def locator(self) -> Locator:
        return Locator(self.ax, self.call.engine, self.projected, self.graph.mesh)

    @lazy
    def _embedding(self) -> Embedding:
        assert self.graph.flat is not None
        return embedding(self.ax, self.graph.flat)

    @lazy
    def equations(self) -> Array:
        ax, (cloud, flat, mesh) = self.ax, self.graph
        if self.graph.dim == 0:
            return ax.reals((0, cloud.coords.shape[1] + 1))
        planes = self.measures.planes
        if flat is None:
            return planes
        lift = spread(
            ax, ax.xp.permute_dims(self._embedding.lift, (2, 1, 0)), mesh.offsets, planes.shape[0]
        )
        normal = ax.dot(lift, planes[:, :-1].mT[:, None, :])
        normal = normal / ax.xp.sqrt(ax.dot(normal, normal))
        return planes_through(ax, normal, ax.take(cloud.coords, mesh.simplices[:, 0]).mT)

    def equalities(self) -> Array:
        """`(B, d - dim, d + 1)`"""
        if self.graph.flat is None:
            return self.ax.reals((self.sets, 0, self.graph.dim + 1))
        across = self._embedding.across
        return self.ax.xp.concat([across, -(across @ self.graph.flat.points[:, :1, :].mT)], axis=2)

    def measure(self) -> Array:
        if self.graph.dim == 0:
            return self.ax.reals((self.sets,), 1.0)
        volume = self.measures.volume()
        return volume if self.graph.flat is None else volume * self._embedding.stretch

    def volume(self) -> Array:
        return self.measure() if self.graph.flat is None else self.ax.reals((self.sets,))

    def area(self) -> Array:
        if self.graph.flat is None:
            return self.measures.area()
        two_sided = self.graph.dim == self.graph.cloud.coords.shape[1] - 1
        return 2 * self.measure() if two_sided else self.ax.reals((self.sets,))

    def centroid(self) -> Array:
        coords = self.graph.cloud.coords
        return self.measures.centroid(coords) if self.graph.dim else self.ax.copy(coords)

    def quantity(self, name: Quantity) -> Array:
        ways = {"volume": self.volume, "area": self.area, "measure": self.measure}
        return ways.get(name, self.centroid)()

    def _within(self, equations: Array, offsets: Array, queries: Array, tol: float) -> Array:
        A, b = equations[:, :-1], tol - equations[:, -1]
        return satisfies_all(self.ax, self.call.engine, A, b, offsets, queries)

    def _near_flat(self, queries: Array, tol: float) -> Array:
        ax, planes = self.ax, self.equalities()
        both = ax.xp.reshape(ax.xp.concat([planes, -planes], axis=1), (-1, planes.shape[2]))
        return self._within(both, ax.arange(self.sets + 1) * (2 * planes.shape[1]), queries, tol)

    def contains(self, queries: Array, tol: float) -> Array:
        """`(B, k, d) -> (B, k)`"""
        ax, flat, dim = self.ax, self.graph.flat, self.graph.dim
        inside = near = ax.flags(queries.shape[:2], True)
        if dim:
            inside = (
                self.locator.visible(queries if flat is None else onto_axes(ax, flat, queries)) < 0
            )
        if flat is not None:
            on = in_flat(ax, flat, queries)
            if self.tol:  # the hull's own points may lie this far off, give or take rounding
                rounding = 2.0**-48 * flat.points.shape[2] * float(ax.xp.max(abs(flat.points)))
                on = on | self._near_flat(queries, self.tol + rounding)
            inside = inside & on
            near = self._near_flat(queries, tol) if tol else near
        if tol and dim:
            near = near & self._within(self.equations, self.graph.mesh.offsets, queries, tol)
        return inside | near if tol else inside

    def visible(self, queries: Array) -> Array:
        """`(B, k, d) -> (B, k)`. A point off a flat hull is seen as its foot on the flat is."""
        ax, flat = self.ax, self.graph.flat
        if flat is None:
            return self.locator.visible(queries)
        if flat.dim == 0:
            return ax.ints(queries.shape[:2], -1)
        across = self._embedding.across
        foot = queries - ((queries - flat.points[:, :1, :]) @ across.mT) @ across
        on = in_flat(ax, flat, queries) | (self.contains(queries, 0.0) if self.tol else False)
        return self.locator.visible(onto_axes(ax, flat, ax.xp.where(on[:, :, None], queries, foot)))
