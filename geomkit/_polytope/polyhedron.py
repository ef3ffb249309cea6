"""`intersect_halfspaces` and its result."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Generic, cast, overload

from geomkit._array import Array, Call, EngineName, as_array
from geomkit._array.sorting import lexicographic_order
from geomkit._hull.build import build
from geomkit._hull.geometry import Geometry
from geomkit._hull.graph import MAX_DIM, Cloud
from geomkit._hull.job import Job, simplex_limit
from geomkit._types import (
    AnyArray,
    ArrayT,
    Doubles,
    Engine,
    HostLike,
    Plain,
    Real_co,
    Singles,
    lazy,
    public,
)

from . import dual, systems


@dataclass(frozen=True, eq=False, repr=False)
class Polyhedron(Generic[Real_co]):
    """A region as `conv(vertices) + cone(rays) + span(lines)`, with none of them to spare.

    Which vertices and rays there are is exact; their coordinates are rounded.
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
    _corners: Array
    """The vertices in float64."""

    @property
    def bounded(self) -> bool:
        """Whether there are no rays and no lines. An empty region is bounded."""
        return as_array(self.rays).shape[0] + as_array(self.lines).shape[0] == 0

    @lazy
    def volume(self) -> Real_co:
        """0 if the region is empty or flat; else `inf` if it is unbounded; else that of the hull
        of `vertices`."""
        call, ax, d = self._call, self._call.ax, self._corners.shape[1]
        with call.scope():
            volume = ax.reals((), 0.0 if self.dim < d else math.inf)
            if self.dim == d and self.bounded:
                (part,) = build(
                    Job(ax, call.engine, simplex_limit(None, d)), Cloud.single(ax, self._corners)
                )
                volume = Geometry(call, part.graph, 0.0).volume()[0]
            return cast("Real_co", call.export(volume))

    def __repr__(self) -> str:
        k, r, lines = (as_array(x).shape[0] for x in (self.vertices, self.rays, self.lines))
        sizes = f"vertices={k}, rays={r}, lines={lines}"
        return f"Polyhedron(dim={self.dim}, {sizes}, engine={self.engine!r})"


@overload
def intersect_halfspaces(  # type: ignore[overload-overlap]
    A: Singles, b: Singles | Plain, *, max_simplices: int | None = None, engine: Engine = "auto"
) -> Polyhedron[Singles]: ...
@overload
def intersect_halfspaces(
    A: HostLike, b: HostLike, *, max_simplices: int | None = None, engine: Engine = "auto"
) -> Polyhedron[Doubles]: ...
@overload
def intersect_halfspaces(
    A: ArrayT | Plain,
    b: ArrayT | Plain,
    *,
    max_simplices: int | None = None,
    engine: Engine = "auto",
) -> Polyhedron[ArrayT]: ...
def intersect_halfspaces(
    A: object, b: object, *, max_simplices: int | None = None, engine: Engine = "auto"
) -> Polyhedron[AnyArray]:
    """The vertices, rays and lines of `A @ x <= b`. It may be empty, flat or unbounded.

    No interior point is needed. A vertex where many planes meet appears once.

    Args:
        A: `(m, d)`, with `d <= 11`.
        b: `(m,)`; `+inf` switches a row off.
        max_simplices: As in `convex_hull`, for the dual hull: about one simplex for each vertex.
        engine: As in `convex_hull`.
    """
    values = {"A": A, "b": b}
    call = Call(values, engine)
    with call.scope():
        ax, arrays = call.ax, systems.read(call, values, MAX_DIM - 1, batched=False)
        on = ax.nonzero(arrays["b"] < math.inf)
        job = Job(ax, call.engine, simplex_limit(max_simplices, arrays["A"].shape[1] + 1))
        found = dual.generators(job, *(ax.real(ax.take(arrays[name], on)) for name in "Ab"))
        corners, directions = (ax.take(x, lexicographic_order(ax, x)) for x in found[:2])
        vertices, rays, lines = (
            public(call.export(x)) for x in (ax.copy(corners), directions, found.lines)
        )
        return Polyhedron(vertices, rays, lines, found.dim, call.engine, call, corners)
