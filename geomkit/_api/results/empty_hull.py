"""The hull of no points, which a batch may have among its members."""

from __future__ import annotations

import math
from typing import Self, cast

from geomkit._api.arguments import checks
from geomkit._api.autodiff import Tape, never_compiled, tape_for_queries
from geomkit._api.call import Call
from geomkit._array import Array
from geomkit._hull.facet_graph import Graph
from geomkit._hull.fields.geometry import Geometry, Quantity
from geomkit._hull.jobs import Job
from geomkit._types import AnyArray, ArrayInput, Index_co, Real_co, Tol, public

from .facets import Facets
from .fields import facets_field, real_field
from .hull import Hull


class EmptyHull(Hull[Real_co, Index_co]):
    """A `Hull` with `dim == -1`. It holds no point, and `add_points` starts it afresh."""

    @real_field
    def equations(self) -> Array:
        """`(0, d + 1)`"""
        return self._call.ax.reals((0, self._geometry.d + 1))

    @real_field
    def equalities(self) -> Array:
        """`(d + 1, d + 1)`: the last reads `1 == 0`, which no point satisfies."""
        ax = self._call.ax
        return ax.copy(ax.eye(self._geometry.d + 1))

    @facets_field
    def facets(self) -> Facets[Real_co, Index_co]:
        """There are none."""
        ax = self._call.ax
        none = Facets(
            equations=public(ax.reals((0, self._geometry.d + 1))),
            indices=public(ax.ints((0,))),
            offsets=public(ax.ints((1,))),
            of_simplex=public(ax.ints((0,))),
        )
        return cast("Facets[Real_co, Index_co]", none)

    def _formula(self, tape: Tape, name: str) -> Array:
        return tape.zero_formula()

    def _quantity(self, name: Quantity) -> Array:
        ax = self._call.ax
        return ax.reals((self._geometry.d,), math.nan) if name == "centroid" else ax.reals(())

    def _inside(self, queries: Array, tolerance: object) -> Array:
        return self._call.ax.flags(queries.shape[:2])

    @never_compiled
    def signed_distance(self, q: ArrayInput) -> Real_co:
        """`inf` for each of `q (..., d)`."""
        call = self._call.beside("q", q)
        with call.scope():
            _, shape = self._read_queries("q", q)
            distance = call.export(call.ax.reals(shape, math.inf))
            if (tape := tape_for_queries(self._tape, q)) is not None:
                distance = tape.tie(distance, tape.zero_formula())
            return cast("Real_co", distance)

    @never_compiled
    def visible(self, q: ArrayInput) -> Index_co:
        """-1 for each of `q (..., d)`."""
        call = self._call.beside("q", q)
        with call.scope():
            _, shape = self._read_queries("q", q)
            return cast("Index_co", call.export(call.ax.ints(shape, -1)))

    def simplify(self, tol: Tol = "auto", *, max_vertices: int | None = None) -> Self:
        """This hull itself."""
        checks.tolerance(tol)
        checks.vertex_limit(max_vertices)
        return self

    def validate(self) -> None:
        """There is nothing to check."""


def make_empty_hull(
    call: Call, job: Job, points: Array, tape: Tape | None
) -> Hull[AnyArray, AnyArray]:
    """`points (0, d)` is in the caller's library already."""
    ax = call.ax
    return EmptyHull(
        points=public(points),
        dim=-1,
        vertices=public(call.export(ax.ints((0,)))),
        simplices=public(call.export(ax.ints((0, 0)))),
        neighbors=public(call.export(ax.ints((0, 0)))),
        engine=call.engine_name,
        _call=call,
        _geometry=Geometry(call.engine.predicates, Graph.of_none(ax, points.shape[1]), job.tol),
        _max_simplices=job.max_simplices,
        _tape=tape,
    )
