"""`Ball` and `Polyhedron`: what is found about a region `A @ x <= b`, as the caller sees it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self, overload

from geomkit._api.arguments import checks
from geomkit._api.autodiff import Tape, never_compiled, pytree
from geomkit._api.call import Call
from geomkit._api.gradients import regions as formulas
from geomkit._array import Array, as_array
from geomkit._polytope.region import Region
from geomkit._polytope.region_facets import facets_of
from geomkit._types import (
    AnyArray,
    ArrayInput,
    ArrayT,
    EngineName,
    Floats,
    FloatsT,
    Index_co,
    Indices,
    Mask,
    Plain,
    Real_co,
    Tol,
    public,
)

from .facets import PolyhedronFacets
from .fields import RealResult, Result, facets_field, index_field, real_field
from .lp import describe
from .scalars import with_scalars

# A `Polyhedron` is generic in its real arrays alone, so the type of its indices follows from them.
if TYPE_CHECKING:

    class region_index_field:
        def __init__(self, getter: object) -> None: ...
        @overload
        def __get__(self, result: None, owner: object) -> Self: ...
        @overload
        def __get__(self, result: RealResult[Floats], owner: object) -> Indices: ...
        @overload
        def __get__(self, result: RealResult[ArrayT], owner: object) -> ArrayT: ...
        def __get__(self, result: object, owner: object) -> object: ...

    class region_facets_field:
        def __init__(self, getter: object) -> None: ...
        @overload
        def __get__(self, result: None, owner: object) -> Self: ...
        @overload
        def __get__(
            self, result: RealResult[FloatsT], owner: object
        ) -> PolyhedronFacets[FloatsT, Indices]: ...
        @overload
        def __get__(
            self, result: RealResult[ArrayT], owner: object
        ) -> PolyhedronFacets[ArrayT, ArrayT]: ...
        def __get__(self, result: object, owner: object) -> object: ...

else:
    region_index_field = index_field
    region_facets_field = facets_field


@pytree
@with_scalars("radius", "status")
@dataclass(frozen=True, eq=False, repr=False)
class Ball(Result[Real_co, Index_co]):
    """The largest ball inside each of a batch `(...)` of regions.

    Examples:
        >>> import geomkit as gk
        >>> balls = gk.chebyshev_ball([[1], [-1]], [[4, 0], [-1, 0]])  # the second is empty
        >>> print(balls.radius, balls.status == gk.Status.OPTIMAL)
        [ 2. nan] [ True False]
    """

    center: Real_co
    """`(..., d)`; the lexicographically largest if there are several. NaN for an empty region,
    and some point of the region if the balls have no limit."""
    radius: Real_co
    """`(...)`; 0 for a flat region, `inf` if there is no limit, NaN for an empty one."""
    status: Index_co
    """`(...)`: `OPTIMAL`, `INFEASIBLE` or `UNBOUNDED`."""
    engine: EngineName
    """The engine that served the call."""

    def __repr__(self) -> str:
        return describe(self, self.center, self.status)


@with_scalars("volume", "area")
@dataclass(frozen=True, eq=False, repr=False)
class Polyhedron(RealResult[Real_co]):
    """A region as `conv(vertices) + cone(rays) + span(lines)`, with none of them to spare.

    Without a `tol`, which vertices and rays there are is exact; their coordinates are rounded.
    Costly fields are computed on first use.

    Examples:
        >>> import geomkit as gk
        >>> quadrant = gk.intersect_halfspaces([[-1, 0], [0, -1]], [-1, -2])
        >>> print(quadrant.bounded, quadrant.vertices, len(quadrant.rays), quadrant.volume)
        False [[1. 2.]] 2 inf
    """

    vertices: Real_co
    """`(k, d)`, in lexicographic order. If there are lines: on each minimal face, the point
    nearest the origin."""
    rays: Real_co
    """`(r, d)`, of unit length and orthogonal to the lines."""
    lines: Real_co
    """`(l, d)`, orthonormal."""
    dim: int
    """The region's dimension; -1 if it is empty."""
    engine: EngineName
    """The engine that served the call."""
    _call: Call
    _region: Region
    _tape: Tape | None = None
    """It holds the rows as a batch of one: `A (1, m, d)` and `b (1, m)`."""

    @property
    def bounded(self) -> bool:
        """Whether there are no rays and no lines. An empty region is bounded."""
        return as_array(self.rays).shape[0] + as_array(self.lines).shape[0] == 0

    def _formula(self, tape: Tape, name: str) -> Array:
        if name != "facets":
            return formulas.of_one(tape, self._region, name)
        rows = tape.carry(facets_of(self._region).rows)
        return formulas.facet_equations(tape, self._region, rows)

    @real_field
    def volume(self) -> Array:
        """0 if the region is empty or flat; else `inf` if it is unbounded; else that of the hull
        of `vertices`. A vertex past the range of float64 is measured as a ray is."""
        return self._region.volume()

    @real_field
    def area(self) -> Array:
        """The size of the surface, as on `Hull`; `inf` if that is unbounded."""
        return self._region.area()

    @real_field
    def centroid(self) -> Array:
        """`(d,)`: the centre of mass. NaN if the region is empty or unbounded."""
        return self._region.centroid()

    @overload
    def contains(self: Polyhedron[Floats], q: ArrayInput, tol: Tol | None = None) -> Mask: ...
    @overload
    def contains(self: Polyhedron[ArrayT], q: ArrayT | Plain, tol: Tol | None = None) -> ArrayT: ...
    @never_compiled
    def contains(self, q: ArrayInput, tol: Tol | None = None) -> AnyArray:
        """Whether each of `q (..., d)` lies in the region, as `in_halfspaces` tells from its rows.

        `tol` is by default the one that the region was found with.

        Examples:
            >>> import geomkit as gk
            >>> quadrant = gk.intersect_halfspaces([[-1, 0], [0, -1]], [0, 0])
            >>> quadrant.contains([[5, 0], [-1, 1]])
            array([ True, False])
        """
        call = self._call.beside("q", q)
        ax = call.ax
        region = self._region
        tol = region.tol.given if tol is None else checks.tolerance(tol)
        with call.scope():
            given = call.read_later("q", q)
            checks.queries(ax, "q", given, region.d)
            tolerance = call.tolerance(tol, [q], [given], region.tol)
            shape = tuple(given.shape[:-1])
            queries = ax.xp.reshape(given, (math.prod(shape), region.d))
            return call.export(ax.xp.reshape(region.contains(queries, tolerance), shape))

    @region_index_field
    def simplices(self) -> Array:
        """`(F, dim)`: the boundary, triangulated on `vertices`, and wound outward if `dim == d`.
        An unbounded region has none."""
        return self._call.ax.copy(self._region.simplices())

    @region_facets_field
    def facets(self) -> PolyhedronFacets[AnyArray, AnyArray]:
        """The facets, with the rows that they came from. A flat region's lie within its flat."""
        return PolyhedronFacets(*map(public, facets_of(self._region)))

    def __repr__(self) -> str:
        vertices, rays, lines, dim = self._region.generators
        sizes = f"vertices={vertices.shape[0]}, rays={rays.shape[0]}, lines={lines.shape[0]}"
        return f"Polyhedron(dim={dim}, {sizes}, engine={self.engine!r})"


def vertices(polyhedron: Polyhedron[AnyArray]) -> Array:
    return polyhedron._call.ax.copy(polyhedron._region.generators.vertices)


# A tracked region leaves this field out of its dict, so that its derivatives are found on reading.
setattr(Polyhedron, "vertices", real_field(vertices))  # noqa: B010


def make_polyhedron(call: Call, region: Region, tape: Tape | None) -> Polyhedron[AnyArray]:
    found = region.generators
    polyhedron = Polyhedron(
        vertices=public(call.export(call.ax.copy(found.vertices))),
        rays=public(call.export(call.ax.copy(found.rays))),
        lines=public(call.export(call.ax.copy(found.lines))),
        dim=found.dim,
        engine=call.engine_name,
        _call=call,
        _region=region,
        _tape=tape,
    )
    if tape is not None:
        del vars(polyhedron)["vertices"]
    return polyhedron
