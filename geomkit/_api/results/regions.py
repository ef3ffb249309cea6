"""`Ball` and `Polyhedron`: what is found about a region `A @ x <= b`, as the caller sees it."""

from __future__ import annotations

from dataclasses import dataclass

from geomkit._api.call import Call
from geomkit._array import Array, as_array
from geomkit._polytope import dual
from geomkit._types import EngineName, Index_co, Real_co

from .fields import RealResult, Result, real_field
from .lp import describe_status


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

    @real_field
    def volume(self) -> Array:
        """0 if the region is empty or flat; else `inf` if it is unbounded; else that of the hull
        of `vertices`."""
        return dual.volume(self._call.engine.hulls, self._corners, self.dim, self.bounded)

    def __repr__(self) -> str:
        parts = {"vertices": self.vertices, "rays": self.rays, "lines": self.lines}
        sizes = ", ".join(f"{name}={as_array(x).shape[0]}" for name, x in parts.items())
        return f"Polyhedron(dim={self.dim}, {sizes}, engine={self.engine!r})"
