"""`Delaunay`: a triangulation, as the caller sees it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import cast

from geomkit._api.arguments import checks
from geomkit._api.autodiff import Tape, never_compiled, tape_for_queries
from geomkit._api.call import Call
from geomkit._api.gradients import delaunay as formulas
from geomkit._array import Array, Shape, as_array
from geomkit._polytope.delaunay import validate
from geomkit._polytope.delaunay.mesh import Mesh
from geomkit._types import AnyArray, ArrayInput, EngineName, Index_co, Real_co, public

from .fields import Result, real_field


@dataclass(frozen=True, eq=False, repr=False)
class Delaunay(Result[Real_co, Index_co]):
    """F simplices that fill the hull of n points, with no point inside the sphere of any.

    Made by `delaunay`. Costly fields are computed on first use.

    Examples:
        >>> import geomkit as gk
        >>> mesh = gk.delaunay([[0, 0], [4, 0], [0, 2]])
        >>> print(mesh.volumes, mesh.circumcenters)
        [4.] [[2. 1.]]
    """

    points: Real_co
    """`(n, d)`: the input."""
    dim: int
    """The dimension of the points' flat, which is d unless they lie in a smaller one."""
    simplices: Index_co
    """`(F, dim + 1)`: rows of `points`. None is flat. If `dim == d` each is positively oriented
    (in 2-D, counter-clockwise); within a flat they are all oriented alike."""
    neighbors: Index_co
    """`(F, dim + 1)`: entry k is the simplex opposite vertex k, or -1 on the hull's boundary."""
    engine: EngineName
    """The engine that built it."""
    _call: Call
    _mesh: Mesh
    _tape: Tape | None = None
    """It holds the `points` and any `weights`, as they were when they were triangulated."""

    def __repr__(self) -> str:
        n, d = as_array(self.points).shape
        count = as_array(self.simplices).shape[0]
        return f"Delaunay(n={n}, d={d}, dim={self.dim}, simplices={count}, engine={self.engine!r})"

    @real_field
    def volumes(self) -> Array:
        """`(F,)`: each simplex's size in `dim` dimensions (in 2-D, its area)."""
        return self._mesh.volumes()

    @real_field
    def circumcenters(self) -> Array:
        """`(F, d)`: the centres of the spheres, which are the vertices of the Voronoi cells. With
        weights, the points that have equal power to all of a simplex's vertices."""
        return self._mesh.circumcenters()

    def _formula(self, tape: Tape, name: str) -> Array:
        formula = formulas.volumes if name == "volumes" else formulas.circumcenters
        return formula(tape, self._mesh)

    def _read_queries(self, q: object) -> tuple[Array, Shape]:
        ax = self._call.ax
        d = self._mesh.points.shape[1]
        given = self._call.read_later("q", q)
        checks.queries(ax, "q", given, d)
        shape = tuple(given.shape[:-1])
        return ax.xp.reshape(ax.real(given), (math.prod(shape), d)), shape

    @never_compiled
    def find_simplex(self, q: ArrayInput) -> Index_co:
        """`(...)`: a simplex that holds each of `q (..., d)`, boundary included, or -1. Exact.

        Examples:
            >>> import geomkit as gk
            >>> gk.delaunay([[0, 0], [4, 0], [0, 2]]).find_simplex([[1, 1], [4, 2]])
            array([ 0, -1])
        """
        call = self._call.beside("q", q)
        with call.scope():
            queries, shape = self._read_queries(q)
            return cast("Index_co", call.export_batch(self._mesh.find(queries), shape))

    @never_compiled
    def barycentric(self, q: ArrayInput) -> Real_co:
        """`(..., dim + 1)`: the weights that mix the vertices of `find_simplex(q)` into each query.

        They are never negative, and sum to 1. They are NaN for a query outside.

        Examples:
            Linear interpolation of values that are given at the points:

            >>> import numpy as np
            >>> import geomkit as gk
            >>> mesh = gk.delaunay([[0, 0], [4, 0], [0, 2]])
            >>> values = np.array([0, 40, 2])
            >>> print(mesh.barycentric([1, 1]) @ values[mesh.simplices[mesh.find_simplex([1, 1])]])
            11.0
        """
        call = self._call.beside("q", q)
        with call.scope():
            queries, shape = self._read_queries(q)
            found = self._mesh.find(queries)
            shares = call.export_batch(self._mesh.barycentric(queries, found), shape)
            tape = tape_for_queries(self._tape, q)
            if tape is not None:
                shares = tape.tie(shares, formulas.barycentric(tape, self._mesh, found))
            return cast("Real_co", shares)

    @never_compiled
    def validate(self) -> None:
        """Check exactly that `simplices` and `neighbors` keep every promise, for these `points`.

        Raises:
            InvalidHullError: If one fails.

        Examples:
            >>> import geomkit as gk
            >>> gk.delaunay([[0, 0], [4, 0], [0, 4], [1, 1]]).validate()
        """
        call = self._call
        ax = call.ax
        built = self._mesh
        with call.scope():
            claim = Mesh(
                built.engine,
                ax.real(call.read_later("points", self.points)),
                built.weights,
                built.chart,
                ax.index(call.read_later("simplices", self.simplices)),
                ax.index(call.read_later("neighbors", self.neighbors)),
            )
            validate.check(claim, self.dim)


def make_delaunay(
    call: Call, mesh: Mesh, points: Array, tape: Tape | None
) -> Delaunay[AnyArray, AnyArray]:
    """`points` is in the caller's library already."""
    # The caller gets copies, so that nothing done to them can send a kernel out of bounds.
    return Delaunay(
        points=public(points),
        dim=mesh.dim,
        simplices=public(call.export(call.ax.copy(mesh.simplices))),
        neighbors=public(call.export(call.ax.copy(mesh.neighbors))),
        engine=call.engine_name,
        _call=call,
        _mesh=mesh,
        _tape=tape,
    )
