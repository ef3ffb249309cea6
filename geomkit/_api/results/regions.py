"""`Ball` and `Polyhedron`: what is found about a region `A @ x <= b`, as the caller sees it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self, overload

from geomkit._api.arguments import checks
from geomkit._api.call import Call
from geomkit._api.gradients.regions import formula, inputs_of
from geomkit._array import Array, as_array
from geomkit._polytope.layout import GivenRows
from geomkit._polytope.region import Region
from geomkit._polytope.region_facets import facets_of
from geomkit._polytope.solids import Quantity
from geomkit._types import (
    AnyArray,
    ArrayT,
    EngineName,
    Index_co,
    Indices,
    Mask,
    NumPyReals,
    NumPyRealsT,
    Plain,
    Real_co,
    Tol,
    lazy,
    public,
)

from .facets import PolyhedronFacets
from .fields import RealResult, Result, Tracked, index_field, real_field
from .lp import describe_status

# A `Polyhedron` is generic in its real arrays alone, so the type of its indices follows from them.
if TYPE_CHECKING:

    class region_index_field:
        def __init__(self, getter: object) -> None: ...
        @overload
        def __get__(self, result: None, owner: object) -> Self: ...
        @overload
        def __get__(self, result: RealResult[NumPyReals], owner: object) -> Indices: ...
        @overload
        def __get__(self, result: RealResult[ArrayT], owner: object) -> ArrayT: ...
        def __get__(self, result: object, owner: object) -> object: ...

    class region_facets_field:
        def __init__(self, getter: object) -> None: ...
        @overload
        def __get__(self, result: None, owner: object) -> Self: ...
        @overload
        def __get__(
            self, result: RealResult[NumPyRealsT], owner: object
        ) -> PolyhedronFacets[NumPyRealsT, Indices]: ...
        @overload
        def __get__(
            self, result: RealResult[ArrayT], owner: object
        ) -> PolyhedronFacets[ArrayT, ArrayT]: ...
        def __get__(self, result: object, owner: object) -> object: ...

else:
    region_index_field = index_field
    region_facets_field = lazy


@dataclass(frozen=True, eq=False, repr=False)
class Ball(Result[Real_co, Index_co]):
    """The largest ball inside each of a batch `(...)` of regions."""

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
        *batch, d = as_array(self.center).shape
        return f"Ball({describe_status(self.status, tuple(batch))}, d={d}, engine={self.engine!r})"


@dataclass(frozen=True, eq=False, repr=False)
class Polyhedron(RealResult[Real_co]):
    """A region as `conv(vertices) + cone(rays) + span(lines)`, with none of them to spare.

    Without a `tol`, which vertices and rays there are is exact; their coordinates are rounded.
    Costly fields are computed on first use.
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
    _tracked: tuple[Array, Array] | None = None
    """The rows as the caller's own arrays, if they have a gradient."""

    @property
    def bounded(self) -> bool:
        """Whether there are no rays and no lines. An empty region is bounded."""
        return as_array(self.rays).shape[0] + as_array(self.lines).shape[0] == 0

    def _with_gradient(self, value: Array, name: Quantity) -> Array | Tracked:
        if self._tracked is None:
            return value
        A, b = self._tracked
        inputs = inputs_of(self._call, {"A": A[None, ...], "b": b[None, :]})
        layout = GivenRows(count=1, width=b.shape[0], d=self._region.d)
        return Tracked(value, formula(inputs, layout, self._region.slopes(name)))

    @real_field
    def volume(self) -> Array | Tracked:
        """0 if the region is empty or flat; else `inf` if it is unbounded; else that of the hull
        of `vertices`."""
        return self._with_gradient(self._region.volume(), "volume")

    @real_field
    def area(self) -> Array | Tracked:
        """The size of the surface, as on `Hull`; `inf` if that is unbounded."""
        return self._with_gradient(self._region.area(), "area")

    @real_field
    def centroid(self) -> Array | Tracked:
        """`(d,)`: the centre of mass. NaN if the region is empty or unbounded."""
        return self._with_gradient(self._region.centroid(), "centroid")

    @overload
    def contains(
        self: Polyhedron[NumPyReals], q: AnyArray | Plain, tol: Tol | None = None
    ) -> Mask: ...
    @overload
    def contains(self: Polyhedron[ArrayT], q: ArrayT | Plain, tol: Tol | None = None) -> ArrayT: ...
    def contains(self, q: object, tol: Tol | None = None) -> object:
        """Whether each of `q (..., d)` lies in the region, as `in_halfspaces` tells from its rows.

        `tol` is by default the one that the region was found with.
        """
        call = self._call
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
        with self._call.scope():
            fields = (public(self._call.export(x)) for x in facets_of(self._region))
            return PolyhedronFacets(*fields)

    def __repr__(self) -> str:
        parts = {"vertices": self.vertices, "rays": self.rays, "lines": self.lines}
        sizes = ", ".join(f"{name}={as_array(x).shape[0]}" for name, x in parts.items())
        return f"Polyhedron(dim={self.dim}, {sizes}, engine={self.engine!r})"


def make_polyhedron(
    call: Call, region: Region, tracked: tuple[Array, Array] | None
) -> Polyhedron[AnyArray]:
    found = region.generators
    return Polyhedron(
        vertices=public(call.export(call.ax.copy(found.vertices))),
        rays=public(call.export(call.ax.copy(found.rays))),
        lines=public(call.export(call.ax.copy(found.lines))),
        dim=found.dim,
        engine=call.engine_name,
        _call=call,
        _region=region,
        _tracked=tracked,
    )
