"""`Hull`: one convex hull, as the caller sees it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple, Self, cast, get_args, overload

from geomkit._api.arguments import checks
from geomkit._api.autodiff import Tape, never_compiled, tape_for_queries
from geomkit._api.call import Call
from geomkit._api.gradients import nearest
from geomkit._api.gradients.hull import HullFormulas
from geomkit._api.gradients.points import tape_of_all, tape_of_rows, with_derivatives
from geomkit._array import Array, Shape, as_array
from geomkit._hull.build import build
from geomkit._hull.extend import extend
from geomkit._hull.facet_graph import Cloud, Graph
from geomkit._hull.fields import validate
from geomkit._hull.fields.facets import facets_of
from geomkit._hull.fields.geometry import Geometry, Quantity
from geomkit._hull.jobs import Job
from geomkit._polytope import distances
from geomkit._polytope.rounded.simplify import simplify
from geomkit._predicates.tolerance import Tolerance
from geomkit._types import (
    AnyArray,
    ArrayInput,
    ArrayT,
    EngineName,
    Index_co,
    Indices,
    Mask,
    Plain,
    Real_co,
    Tol,
    public,
)

from .facets import Facets
from .fields import Result, facets_field, real_field
from .scalars import with_scalars


class Source(NamedTuple):
    """Where the points came from, if they are only some of the input."""

    rows: Array
    total: int
    """How many rows the whole input had."""


@with_scalars("volume", "area", "measure")
@dataclass(frozen=True, eq=False, repr=False)
class Hull(Result[Real_co, Index_co]):
    """The exact convex hull of n points in d dimensions, with F simplices on its boundary.

    Made by `convex_hull`. Costly fields are computed on first use.

    Examples:
        >>> import geomkit as gk
        >>> hull = gk.convex_hull([[0, 0], [4, 0], [0, 3]])
        >>> print(hull.dim, hull.volume, hull.area, hull.centroid.round(2))
        2 6.0 12.0 [1.33 1.  ]
    """

    points: Real_co
    """`(n, d)`: the input itself if that is an array of the results' dtype, and otherwise a
    converted copy. For a Dask array, or after `simplify`, only its corners."""
    dim: int
    """The dimension of the points' affine hull, 0 to d; -1 for an empty member of a batch."""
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
    _call: Call
    _geometry: Geometry
    _max_simplices: int
    _source: Source | None = None
    _tape: Tape | None = None
    """It holds the `points`, as they were when the hull was built."""

    def __repr__(self) -> str:
        n, d = as_array(self.points).shape
        vertices = as_array(self.vertices).shape[0]
        simplices = as_array(self.simplices).shape[0]
        sizes = f"vertices={vertices}, simplices={simplices}"
        return f"Hull(points={n}, d={d}, dim={self.dim}, {sizes}, engine={self.engine!r})"

    @real_field
    def equations(self) -> Array:
        """`(F, d + 1)`: outward unit normal and offset, `n @ x + offset <= 0` inside. They are
        rounded: use `contains` for an exact answer. A flat hull's normals lie within its flat."""
        return self._geometry.equations

    @real_field
    def equalities(self) -> Array:
        """`(d - dim, d + 1)`: orthonormal hyperplanes `n @ x + offset == 0` that hold the hull."""
        return self._geometry.equalities()[0, ...]

    @facets_field
    def facets(self) -> Facets[Real_co, Index_co]:
        """The true facets: coplanar simplices merged."""
        return cast("Facets[Real_co, Index_co]", Facets(*map(public, facets_of(self._geometry))))

    def _formula(self, tape: Tape, name: str) -> Array:
        return HullFormulas(tape, self._geometry).field(name)

    def _quantity(self, name: Quantity) -> Array:
        # A copy, so that writing to one field cannot change another.
        return self._call.ax.copy(self._geometry.quantity(name))[0, ...]

    @real_field
    def volume(self) -> Array:
        """The d-dimensional volume (in 2-D, the area); 0 for a flat hull."""
        return self._quantity("volume")

    @real_field
    def area(self) -> Array:
        """The size of the surface (in 2-D, the perimeter). A hull with `dim == d - 1` has two
        sides, so `2 * measure`; a flatter one has 0."""
        return self._quantity("area")

    @real_field
    def measure(self) -> Array:
        """The `dim`-dimensional volume; 1 for a single point."""
        return self._quantity("measure")

    @real_field
    def centroid(self) -> Array:
        """`(d,)`: the centre of mass."""
        return self._quantity("centroid")

    @property
    @never_compiled
    def source_rows(self) -> Index_co:
        """`(n,)`: the row of the input that each of `points` is. Only for a Dask array, or
        after `simplify`, is this anything but 0, 1, 2, .."""
        call = self._call
        with call.scope():
            n = as_array(self.points).shape[0]
            rows = call.ax.arange(n) if self._source is None else self._source.rows
            return cast("Index_co", call.export(rows))

    def _read_queries(self, name: str, q: object) -> tuple[Array, Shape]:
        return self._as_queries(name, self._call.read_later(name, q))

    def _as_queries(self, name: str, queries: Array) -> tuple[Array, Shape]:
        """`queries (..., d)` as `(1, k, d)`, and the shape of its leading axes."""
        ax = self._call.ax
        d = self._geometry.d
        checks.queries(ax, name, queries, d)
        shape = tuple(queries.shape[:-1])
        return ax.xp.reshape(ax.real(queries), (1, math.prod(shape), d)), shape

    @overload
    def contains(self: Hull[AnyArray, Indices], q: ArrayInput, tol: Tol = 0.0) -> Mask: ...
    @overload
    def contains(self: Hull[AnyArray, ArrayT], q: ArrayT | Plain, tol: Tol = 0.0) -> ArrayT: ...
    @never_compiled
    def contains(self, q: ArrayInput, tol: Tol = 0.0) -> AnyArray:
        """Whether each of `q (..., d)` lies in the hull, boundary included. Exact.

        With `tol > 0`, a point may also lie up to that distance outside each simplex's plane,
        and off each of the `equalities`. With "auto" it may lie outside the hull by the rounding
        of the points and the queries.

        Examples:
            >>> import geomkit as gk
            >>> hull = gk.convex_hull([[0, 0], [4, 0], [0, 3]])
            >>> hull.contains([[1, 1], [4, 0], [4, 3]])
            array([ True,  True, False])
        """
        call = self._call.beside("q", q)
        tol = checks.released_tolerance(tol)
        with call.scope():
            given = call.read_later("q", q)
            queries, shape = self._as_queries("q", given)
            tolerance = call.tolerance(tol, [q], [given], self._geometry.tol)
            return call.export(call.ax.xp.reshape(self._inside(queries, tolerance), shape))

    def _inside(self, queries: Array, tolerance: Tolerance) -> Array:
        return distances.contain(self._call.engine, self._geometry, queries, tolerance)

    @never_compiled
    def signed_distance(self, q: ArrayInput) -> Real_co:
        """The Euclidean distance from each of `q (..., d)` to the boundary; negative inside.

        It is never positive where `contains` is true, and never negative elsewhere. A flat hull
        has no inside.

        Examples:
            >>> import geomkit as gk
            >>> hull = gk.convex_hull([[0, 0], [4, 0], [0, 3]])
            >>> hull.signed_distance([[1, 0.5], [6, 0]])
            array([-0.5,  2. ])
        """
        call = self._call.beside("q", q)
        with call.scope():
            queries, shape = self._read_queries("q", q)
            found = distances.signed(call.engine, self._geometry, queries[0, ...])
            distance = call.export(call.ax.xp.reshape(found.distance, shape))
            tape = tape_for_queries(self._tape, q)
            if tape is not None:
                distance = tape.tie(distance, nearest.signed_distance(tape, self._geometry, found))
            return cast("Real_co", distance)

    @never_compiled
    def simplify(self, tol: Tol = "auto", *, max_vertices: int | None = None) -> Self:
        """The hull of the true corners alone: a clean, closed mesh.

        Its `points` are those corners, and its `source_rows` their rows in the input. No point lies
        farther than `tol` outside it, and that would not hold with any one corner less.

        Args:
            tol: A distance, or "auto" for the rounding of the points. The new hull is built with
                it, so it is flat if it is clearly thinner, and its `facets` are merged.
            max_vertices: Keep at most so many corners, those whose loss would be felt most. The
                result still lies within the hull, but may then miss points by more than `tol`.

        Raises:
            ValueError: If `max_vertices` is too few to span the hull's dimension.

        Examples:
            >>> import geomkit as gk
            >>> hull = gk.convex_hull([[0, 0], [2, -1e-9], [4, 0], [0, 3]])
            >>> print(hull.vertices, hull.simplify(1e-6).source_rows)
            [0 1 2 3] [0 2 3]
        """
        call = self._call
        ax = call.ax
        old = self._geometry
        tolerance = old.tol._replace(given=checks.tolerance(tol))
        most = checks.vertex_limit(max_vertices)
        with call.scope():
            distance = tolerance.at(old.sizes)
            stays_flat = old.graph.flat is not None and ax.count(old.own_tol > distance)
            job = Job(
                self._max_simplices, old.tol if tolerance.is_exact or stays_flat else tolerance
            )
            corners, graph = simplify(call.engine, job, old, distance, most)
            rows = old.graph.cloud.rows_of(ax, corners)
            points = call.export(ax.take(old.graph.cloud.coords, corners))
            tape = tape_of_rows(self._tape, rows)
            source = Source(rows, as_array(self.points).shape[0])
            if self._source is not None:
                source = self._source._replace(rows=ax.take(self._source.rows, rows))
            points = with_derivatives(points, tape)
            return cast("Self", make_hull(call, job, graph, points, tape, source))

    @never_compiled
    def visible(self, q: ArrayInput) -> Index_co:
        """For each of `q (..., d)`, the index of a simplex that sees it, or -1. Exact.

        A point off a flat hull is treated as its (rounded) foot on the flat.

        Examples:
            >>> import geomkit as gk
            >>> hull = gk.convex_hull([[0, 0], [4, 0], [0, 3]])
            >>> inside, below = hull.visible([[1, 1], [2, -1]])
            >>> print(inside, hull.simplices[below])
            -1 [0 1]
        """
        call = self._call.beside("q", q)
        with call.scope():
            queries, shape = self._read_queries("q", q)
            simplices = call.ax.xp.reshape(self._geometry.visible(queries), shape)
            return cast("Index_co", call.export(simplices))

    @never_compiled
    def add_points(self, p: ArrayInput) -> Self:
        """A new hull of these points and `p (k, d)` or `(d,)`, by insertion. Indices continue.

        Real fields stay float32 only if `p` is exact in float32. A hull that is flat to within
        its `tol` is rebuilt, because its flat may have to move.

        Examples:
            >>> import geomkit as gk
            >>> hull = gk.convex_hull([[0, 0], [4, 0], [0, 3]])
            >>> print(hull.add_points([4, 3]).volume, hull.volume)
            12.0 6.0
        """
        call = self._call.beside("p", p)
        ax = call.ax
        graph = self._geometry.graph
        old = as_array(self.points)
        changes_library = call is not self._call  # which may round the old points
        with call.scope():
            if changes_library:
                old = call.export(ax.real(old))
            queries, shape = self._read_queries("p", p)
            if len(shape) > 1:
                raise ValueError(f"p has shape {(*shape, old.shape[1])}; (k, d) or (d,) is wanted")
            call, new = call.able_to_show(queries[0, ...])
            if old.shape[0] + new.shape[0] == 0:
                return self
            points = _appended(call, old, new)
            tracked = call.own_values(old) if self._tape is None else self._tape.arrays["points"]
            tape = tape_of_all({"points": tracked, "p": p}, old.shape[1])
            job = Job(self._max_simplices, self._geometry.tol)
            may_tilt = not job.tol.is_exact and graph.flat is not None
            if self.dim < 0 or may_tilt or changes_library:
                everything = Cloud.single(ax, ax.real(call.read_later("points", points)))
                graph = build(call.engine.hulls, job, everything)
            else:
                graph = extend(call.engine.hulls, job, graph, new, first_row=old.shape[0])

            source = self._source
            if source is not None:
                rows = ax.xp.concat([source.rows, ax.arange(new.shape[0]) + source.total])
                source = Source(rows, source.total + new.shape[0])
            points = with_derivatives(points, tape)
            return cast("Self", make_hull(call, job, graph, points, tape, source))

    @never_compiled
    def validate(self) -> None:
        """Check every promise above: the combinatorial ones exactly, the real fields to rounding.

        Raises:
            InvalidHullError: If one fails.

        Examples:
            >>> import geomkit as gk
            >>> gk.convex_hull([[0, 0], [4, 0], [0, 3]]).validate()
        """
        call = self._call
        ax = call.ax

        def read(name: str, field: object) -> Array:
            return ax.real(call.read_later(name, field))

        with call.scope():
            claim = validate.Claim(
                points=read("points", self.points),
                dim=self.dim,
                vertices=ax.index(read("vertices", self.vertices)),
                simplices=ax.index(read("simplices", self.simplices)),
                neighbors=ax.index(read("neighbors", self.neighbors)),
            )
            fresh = validate.check(self._geometry, claim)

            # Each derived field must be what the checked ones give, once rounded as it was.
            facets = facets_of(fresh)
            pairs: dict[str, tuple[object, Array]] = {
                "equations": (self.equations, fresh.equations),
                "equalities": (self.equalities, fresh.equalities()[0, ...]),
                "facets.equations": (self.facets.equations, facets.equations),
                "facets.indices": (self.facets.indices, facets.indices),
                "facets.offsets": (self.facets.offsets, facets.offsets),
            }
            for name in get_args(Quantity):
                pairs[name] = getattr(self, name), fresh.quantity(name)[0, ...]
            for name, (given, derived) in pairs.items():
                wanted = read(name, call.export(derived))
                validate.check_field(fresh, name, read(name, given), wanted, call.single)


def _appended(call: Call, old: Array, new: Array) -> Array:
    """The values of the caller's `old` points and of the engine's `new` ones, as results."""
    xp = call.home.xp
    added = call.export(new)
    return xp.concat([xp.astype(call.own_values(old), added.dtype, copy=False), added])


def make_hull(
    call: Call,
    job: Job,
    graph: Graph,
    points: Array,
    tape: Tape | None,
    source: Source | None = None,
) -> Hull[AnyArray, AnyArray]:
    """`points` is in the caller's library already."""
    ax = call.ax
    cloud = graph.cloud
    geometry = Geometry(call.engine.predicates, graph, job.tol)
    # The caller gets copies, so that nothing done to them can send a kernel out of bounds.
    simplices = graph.mesh.simplices
    simplices = ax.copy(simplices) if cloud.rows is None else cloud.rows_of(ax, simplices)
    return Hull(
        points=public(points),
        dim=graph.dim,
        vertices=public(call.export(cloud.rows_of(ax, geometry.ordered_vertices()))),
        simplices=public(call.export(simplices)),
        neighbors=public(call.export(ax.copy(graph.mesh.neighbors))),
        engine=call.engine_name,
        _call=call,
        _geometry=geometry,
        _max_simplices=job.max_simplices,
        _source=source,
        _tape=tape,
    )
