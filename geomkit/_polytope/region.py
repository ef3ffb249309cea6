"""The fields and queries of a region whose vertices have been listed."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from geomkit._array import Array
from geomkit._array.runs import Runs
from geomkit._engine import Engine
from geomkit._hull.build import build
from geomkit._hull.facet_graph import Cloud
from geomkit._hull.fields.geometry import Geometry
from geomkit._hull.jobs import Job, default_limit
from geomkit._predicates.tolerance import EXACT, Tolerance
from geomkit._types import lazy

from . import enumeration, regions
from .flat_regions import hulls_of
from .generators import Generators, Touching, empty
from .layout import GivenRows
from .pins import Candidates, Pins, pinning_rows, within_range
from .region_batch import RegionBatch
from .solids import Measure, Slopes

_MANY_DIMENSIONS = 6
"""From here on, the hull of a region's vertices may have vastly more simplices than its rows'."""


class Description(NamedTuple):
    """A region as `A @ x <= b`, with each equality as two rows at the end."""

    A: Array
    b: Array
    touching: Callable[[], Touching]


class Region:
    """In float64 on the working backend."""

    def __init__(
        self, engine: Engine, generators: Generators, tol: Tolerance, given: Description | None
    ) -> None:
        """A region that was stored without its rows has none `given`."""
        self.engine = engine
        self.ax = engine.ax
        self.generators = generators
        self.tol = tol
        self.given = given
        self.d = generators.vertices.shape[1]
        self.dim = generators.dim

    @lazy
    def description(self) -> Description:
        return self.given or _from_generators(self.engine, self.generators, self.tol)

    @lazy
    def touching(self) -> Touching:
        return self.description.touching()

    def contains(self, queries: Array, tolerance: Tolerance) -> Array:
        """For `queries (k, d)`."""
        A, b, _ = self.description
        return regions.contain(self.engine, A, b, queries, (), tolerance)

    @lazy
    def _overflows(self) -> bool:
        """Whether a vertex is past the range of floats. Then it is measured as a ray is."""
        return self.ax.count(~self.ax.xp.isfinite(self.generators.vertices)) > 0

    @property
    def _is_finite(self) -> bool:
        return self.generators.bounded and not self._overflows

    def require_finite_vertices(self) -> None:
        if self._overflows:
            raise ValueError(
                "a vertex of this region lies past the range of float64, so its boundary cannot be "
                "listed. Divide b by a power of two, or switch huge bounds off with +inf"
            )

    @lazy
    def basis(self) -> Array:
        """`(d, dim)`: orthonormal directions of the region's flat."""
        ax = self.ax
        corners, rays, lines, dim = self.generators
        if dim == self.d:
            return ax.eye(dim)
        spokes = corners / 2 - corners[:1, :] / 2
        size = ax.xp.max(abs(spokes))
        directions = [spokes / ax.xp.where(size > 0, size, 1.0), rays, lines, 0 * ax.eye(self.d)]
        return ax.xp.linalg.svd(ax.xp.concat(directions), full_matrices=False)[2][:dim, :].mT

    @lazy
    def within_flat(self) -> Array:
        """The vertices in `dim` coordinates."""
        corners = self.generators.vertices
        return corners if self.dim == self.d else (corners - corners[:1, :]) @ self.basis

    @lazy
    def _hull(self) -> Geometry:
        """Of the vertices of a bounded region with `dim >= 1`."""
        # A stored region builds this again, and its `simplices` are to come as they did.
        job = Job(default_limit(self.dim, self.ax), may_sweep=False)
        graph = build(self.engine.hulls, job, Cloud.single(self.ax, self.within_flat))
        return Geometry(self.engine.predicates, graph, EXACT)

    def simplices(self) -> Array:
        self.require_finite_vertices()
        none = self.ax.ints((0, max(self.dim, 0)))
        if self.dim < 1 or not self.generators.bounded:
            return none
        graph = self._hull.graph
        # The vertices of an exact sliver may round to fewer dimensions.
        return graph.cloud.rows_of(self.ax, graph.mesh.simplices) if graph.flat is None else none

    def _measure(self) -> Array:
        if self.dim == 0 or not self._is_finite:
            return self.ax.reals((), math.inf if self.dim else 1.0)
        return self._hull.volume()[0]

    @property
    def _is_bounded_solid(self) -> bool:
        return self.dim == self.d and self.generators.bounded

    @lazy
    def _as_batch(self) -> RegionBatch:
        """Of the rows that are facets. It is empty unless the region is a bounded solid."""
        ax = self.ax
        A, b, _ = self.description
        is_facet = ax.mark(b.shape[0], self.touching.row)
        arrays = {"A": A[None, ...], "b": ax.xp.where(is_facet, b, math.inf)[None, :]}
        layout = GivenRows(count=int(self._is_bounded_solid), width=b.shape[0], d=self.d)
        return RegionBatch(self.engine, Job(default_limit(self.d + 1, ax)), layout, arrays, EXACT)

    @property
    def _is_measured_by_rows(self) -> bool:
        """Otherwise it is measured by the hull of its vertices."""
        return (
            self.given is not None
            and self._is_bounded_solid
            and self.d >= _MANY_DIMENSIONS
            and self.given.b.shape[0] < self.generators.vertices.shape[0]
        )

    def volume(self) -> Array:
        if self._is_measured_by_rows:
            return self._as_batch.quantity("volume")[0]
        return self._measure() if self.dim == self.d else self.ax.reals(())

    def area(self) -> Array:
        ax = self.ax
        if self._is_measured_by_rows:
            return self._as_batch.quantity("area")[0]
        if self.dim < self.d:
            return 2 * self._measure() if self.dim == self.d - 1 else ax.reals(())
        if self._is_finite:
            return self._hull.area()[0]
        if self.generators.lines.shape[0] == self.d:  # the whole space has no boundary
            return ax.reals(())
        return ax.reals((), self.generators.vertices.shape[0] if self.d == 1 else math.inf)

    def centroid(self) -> Array:
        if self._is_measured_by_rows:
            return self._as_batch.quantity("centroid")[0, :]
        corners = self.generators.vertices
        if self.dim < 0 or not self._is_finite:
            return self.ax.reals((self.d,), math.nan)
        if self.dim == 0:
            return self.ax.copy(corners[0, :])
        centre = self.ax.copy(self._hull.centroid()[0, :])
        return centre if self.dim == self.d else corners[0, :] + self.basis @ centre

    # What derivatives are made from, as in a batch of one. The region must have its rows.

    def slopes(self, name: Measure) -> Slopes:
        return self._as_batch.slopes(name)

    def flat_hulls(self) -> list[tuple[Array, Geometry]]:
        ax = self.ax
        is_wanted = ax.flags((1,), 0 <= self.dim < self.d and self.generators.bounded)
        vertices = Cloud.single(ax, self.generators.vertices)
        return hulls_of(self.engine, Job(default_limit(self.d, ax)), vertices, is_wanted)

    def pins(self) -> Pins:
        ax = self.ax
        corners, _, lines, dim = self.generators
        rank = self.d - lines.shape[0]
        if dim < self.d or rank == 0:
            return self._pinned(corners, rank)
        # A solid region may have very many rows, but its facets alone pin its vertices.
        A, b, _ = self.description
        row, generator = self.touching
        count = corners.shape[0]
        at_vertex = Runs.of(ax, ax.xp.sort(generator * b.shape[0] + row), b.shape[0], count)
        width = int(ax.xp.max(at_vertex.sizes))

        def facets(part: slice) -> Candidates:
            rows = at_vertex.padded(ax, ax.arange(count)[part], width)
            return Candidates(ax.take(A, rows), ax.take(b, rows), rows)

        rows = pinning_rows(ax, corners, self._reach(corners), rank, width, facets)
        return Pins(corners, ax.ints((count,)), rows)

    def equalities(self) -> Pins:
        """A point that lies in no facet, and the rows that hold it in the region's flat."""
        xp = self.ax.xp
        corners, rays, _, dim = self.generators
        size = self.ax.at_least(xp.max(abs(corners)), 1.0)
        inside = xp.sum(corners, axis=0) / corners.shape[0] + size * xp.sum(rays, axis=0)
        return self._pinned(inside[None, :], self.d - dim)

    def _pinned(self, points: Array, rank: int) -> Pins:
        """By any of the rows."""
        ax = self.ax
        A, b, _ = self.description
        every_row = Candidates(A[None, ...], b[None, :], ax.arange(b.shape[0]))
        rows = pinning_rows(ax, points, self._reach(points), rank, b.shape[0], lambda _: every_row)
        return Pins(points, ax.ints(points.shape[:1]), rows)

    def _reach(self, points: Array) -> Array:
        """How far a row that passes through one of these may miss it, by the tolerance."""
        ax = self.ax
        size = ax.xp.max(ax.xp.concat([ax.reals((1,)), ax.flat(abs(within_range(ax, points)))]))
        return ax.xp.broadcast_to(self.tol.at(size), points.shape[:1])


def _from_generators(engine: Engine, generators: Generators, tol: Tolerance) -> Description:
    """The rows `(b, a)` that hold for a region form a cone, whose rays are its facets."""
    ax = engine.ax
    xp = ax.xp
    corners, rays, lines, dim = generators
    count, d = corners.shape
    if dim < 0:
        return Description(ax.reals((1, d)), ax.reals((1,), -1.0), empty(ax, d).touching)
    size = xp.max(abs(corners))
    size = xp.where(size > 0, size, 1.0)
    directions = xp.concat([corners / size, rays, lines, -lines])
    is_vertex = ax.arange(directions.shape[0]) < count
    demands = xp.concat([-ax.real(is_vertex)[:, None], directions], axis=1)
    zeros = ax.reals(demands.shape[:1])
    job = Job(default_limit(d + 1, ax))
    cone, touching = enumeration.of_one(engine, job, demands, zeros, tol._replace(given="auto"))
    rows = xp.concat([cone.rays, cone.lines, -cone.lines])

    def transposed() -> Touching:
        generator, ray = touching()
        facets = ax.nonzero(ray > 0)  # the cone's one vertex comes first
        return Touching(ax.take(ray, facets) - 1, ax.take(generator, facets))

    return Description(rows[:, 1:], rows[:, 0] * size, transposed)
