"""`Hull`: one convex hull, as the caller sees it."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from typing import Self, cast, get_args, overload

from geomkit._array import Array, Backend, EngineName, as_array, checks
from geomkit._array.autograd import attach, tracks_gradient
from geomkit._array.sorting import cycle_positions
from geomkit._types import (
    AnyArray,
    ArrayT,
    Index_co,
    Indices,
    Mask,
    Plain,
    Real_co,
    Result,
    lazy,
    public,
)

from . import validate
from .build import build
from .extend import extend
from .facets import Facets, facets_of
from .geometry import Geometry, Quantity
from .gradient import formula
from .graph import Cloud, Graph
from .job import Job


@dataclass(frozen=True, eq=False, repr=False)
class Hull(Result[Real_co, Index_co]):
    """The exact convex hull of n points in d dimensions, with F simplices on its boundary.

    Made by `convex_hull`. Costly fields are computed on first use.
    """

    points: Real_co
    """`(n, d)`: the input, not a copy. For a Dask array, only its extreme points."""
    dim: int
    """The dimension of the points' affine hull, 0 to d."""
    vertices: Index_co
    """Exactly the extreme points, the lowest index among duplicates. Ascending; but
    counter-clockwise, from the lowest, when `d == dim == 2`."""
    simplices: Index_co
    """`(F, dim)`: the boundary, triangulated on `vertices` alone, none degenerate. If
    `dim == d >= 2`, `det(points[s] - interior) > 0`."""
    neighbors: Index_co
    """`(F, dim)`: the facet graph. Entry k is the simplex opposite vertex k."""
    engine: EngineName
    """The engine that built the hull, and that serves its methods."""
    _geometry: Geometry
    _max_simplices: int
    _source: tuple[Array, int] | None = None
    """For a Dask array: the rows that `points` came from, and how many rows there were."""

    def __repr__(self) -> str:
        (n, d), count = as_array(self.points).shape, as_array(self.simplices).shape[0]
        sizes = f"vertices={as_array(self.vertices).shape[0]}, simplices={count}"
        return f"Hull(points={n}, d={d}, dim={self.dim}, {sizes}, engine={self.engine!r})"

    def _quantity(self, name: Quantity) -> Real_co:
        geometry, call = self._geometry, self._geometry.call
        with call.scope():
            value = call.export(geometry.quantity(name)[0, ...])
            if tracks_gradient(self.points):
                value = attach(call.home.xp, value, formula(geometry, as_array(self.points), name))
            return cast("Real_co", value)

    @lazy
    def equations(self) -> Real_co:
        """`(F, d + 1)`: outward unit normal and offset, `n @ x + offset <= 0` inside. They are
        rounded: use `contains` for an exact answer. A flat hull's normals lie within its flat."""
        with self._geometry.call.scope():
            return cast("Real_co", self._geometry.call.export(self._geometry.equations))

    @lazy
    def equalities(self) -> Real_co:
        """`(d - dim, d + 1)`: orthonormal hyperplanes `n @ x + offset == 0` that hold the hull."""
        with self._geometry.call.scope():
            return cast("Real_co", self._geometry.call.export(self._geometry.equalities()[0, ...]))

    @lazy
    def facets(self) -> Facets[Real_co, Index_co]:
        """The true facets: coplanar simplices merged."""
        with self._geometry.call.scope():
            return cast("Facets[Real_co, Index_co]", facets_of(self._geometry))

    @lazy
    def volume(self) -> Real_co:
        """The d-dimensional volume (in 2-D, the area); 0 for a flat hull."""
        return self._quantity("volume")

    @lazy
    def area(self) -> Real_co:
        """The size of the surface (in 2-D, the perimeter). A hull with `dim == d - 1` has two
        sides, so `2 * measure`; a flatter one has 0."""
        return self._quantity("area")

    @lazy
    def measure(self) -> Real_co:
        """The `dim`-dimensional volume; 1 for a single point."""
        return self._quantity("measure")

    @lazy
    def centroid(self) -> Real_co:
        """`(d,)`: the centre of mass."""
        return self._quantity("centroid")

    @property
    def source_rows(self) -> Index_co:
        """`(n,)`: the row of the input that each of `points` is. Only for a Dask array is this
        anything but 0, 1, 2, .."""
        call = self._geometry.call
        with call.scope():
            rows = (
                self._source[0] if self._source else call.ax.arange(as_array(self.points).shape[0])
            )
            return cast("Index_co", call.export(rows))

    def _queries(self, q: object, name: str = "q") -> tuple[Array, tuple[int, ...]]:
        call, d = self._geometry.call, as_array(self.points).shape[1]
        queries = call.read_later(name, q)
        checks.queries(call.ax, name, queries, d)
        shape = tuple(queries.shape[:-1])
        return call.ax.xp.reshape(call.ax.real(queries), (1, math.prod(shape), d)), shape

    @overload
    def contains(self: Hull[AnyArray, Indices], q: AnyArray | Plain, tol: float = 0.0) -> Mask: ...
    @overload
    def contains(self: Hull[AnyArray, ArrayT], q: ArrayT | Plain, tol: float = 0.0) -> ArrayT: ...
    def contains(self, q: object, tol: float = 0.0) -> object:
        """Whether each of `q (..., d)` lies in the hull, boundary included. Exact.

        With `tol > 0`, a point may also lie up to that distance outside each simplex's plane,
        and off each of the `equalities`.
        """
        call, tol = self._geometry.call, checks.tolerance(tol)
        with call.scope():
            queries, shape = self._queries(q)
            return call.export(call.ax.xp.reshape(self._geometry.contains(queries, tol), shape))

    def visible(self, q: AnyArray | Plain) -> Index_co:
        """For each of `q (..., d)`, the index of a simplex that sees it, or -1. Exact.

        A point off a flat hull is treated as its (rounded) foot on the flat.
        """
        call = self._geometry.call
        with call.scope():
            queries, shape = self._queries(q)
            return cast(
                "Index_co", call.export(call.ax.xp.reshape(self._geometry.visible(queries), shape))
            )

    def add_points(self, p: AnyArray | Plain) -> Self:
        """A new hull of these points and `p (k, d)` or `(d,)`, by insertion. Indices continue.

        Real fields stay float32 only if `p` is exact in float32. A hull that is flat to within
        a `tol > 0` is rebuilt, because its flat may have to move.
        """
        geometry, call = self._geometry, self._geometry.call
        ax, old = call.ax, as_array(self.points)
        with call.scope():
            queries, shape = self._queries(p, "p")
            if len(shape) > 1:
                raise ValueError(f"p has shape {(*shape, old.shape[1])}; (k, d) or (d,) is wanted")
            new = queries[0, ...]
            if call.single and ax.count(ax.real(ax.xp.astype(new, ax.xp.float32)) != new):
                call = call.in_double()
            added = call.home.xp.reshape(call.tracked(p, new), new.shape)
            dtype = call.export(new[:0, :]).dtype
            points = call.home.xp.concat(
                [call.home.xp.astype(x, dtype, copy=False) for x in (old, added)]
            )
            job = Job(ax, call.engine, self._max_simplices, geometry.tol)
            if geometry.tol and geometry.graph.flat is not None:
                everything = ax.real(call.read_later("points", points))
                graph = build(job, Cloud.single(ax, everything))[0].graph
            else:
                graph = extend(job, geometry.graph, new, old.shape[0])
            hull = make_hull(Geometry(call, graph, geometry.tol), points, self._max_simplices)
            if self._source:
                rows, total = self._source
                rows = ax.xp.concat([rows, ax.arange(new.shape[0]) + total])
                hull = dataclasses.replace(hull, _source=(rows, total + new.shape[0]))
            return cast("Self", hull)

    def validate(self) -> None:
        """Check every promise above: the combinatorial ones exactly, the real fields to rounding.

        Tests every point against every simplex, so it can cost far more than the hull did.

        Raises:
            InvalidHullError: If one fails.
        """
        call = self._geometry.call
        with call.scope():
            ax, points = call.ax, call.ax.real(call.read_later("points", self.points))
            indices = (
                ax.index(call.read_later("index", x))
                for x in (self.vertices, self.simplices, self.neighbors)
            )
            fresh = validate.check(self._geometry, validate.Claim(points, self.dim, *indices))
            facets = facets_of(fresh)
            validate.check_reals(
                fresh,
                {
                    "equations": (self.equations, call.export(fresh.equations)),
                    "equalities": (self.equalities, call.export(fresh.equalities()[0, ...])),
                    "facets.equations": (self.facets.equations, facets.equations),
                    "facets.indices": (self.facets.indices, facets.indices),
                    "facets.offsets": (self.facets.offsets, facets.offsets),
                }
                | {
                    name: (getattr(self, name), call.export(fresh.quantity(name)[0, ...]))
                    for name in get_args(Quantity)
                },
            )


def _counter_clockwise(ax: Backend, graph: Graph) -> Array:
    tails = graph.mesh.simplices[:, 0]
    steps = cycle_positions(ax, graph.mesh.neighbors[:, 1], tails == ax.xp.min(tails))
    return ax.put(ax.ints(tails.shape), steps, tails)


def make_hull(geometry: Geometry, points: Array, max_simplices: int) -> Hull[AnyArray, AnyArray]:
    """`points` is in the caller's library already."""
    call, ax, graph = geometry.call, geometry.ax, geometry.graph
    polygon = graph.flat is None and graph.dim == 2
    vertices = _counter_clockwise(ax, graph) if polygon else graph.vertices(ax)
    rows = graph.cloud.rows_of
    # Copies, so that nothing the caller does to these arrays can send a kernel out of bounds.
    fields = (
        rows(ax, vertices),
        rows(ax, ax.copy(graph.mesh.simplices)),
        ax.copy(graph.mesh.neighbors),
    )
    vertices_, simplices, neighbors = (public(call.export(field)) for field in fields)
    return Hull(
        public(points),
        graph.dim,
        vertices_,
        simplices,
        neighbors,
        call.engine,
        geometry,
        max_simplices,
    )
