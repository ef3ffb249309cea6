"""`Nearest` and `Mixture`: a point of a set with its proof, as the caller sees it."""

from __future__ import annotations

from dataclasses import dataclass

from geomkit._api.autodiff import pytree
from geomkit._types import EngineName, Index_co, Real_co

from .fields import Result
from .lp import describe
from .scalars import with_scalars


@pytree
@with_scalars("distance", "status")
@dataclass(frozen=True, eq=False, repr=False)
class Nearest(Result[Real_co, Index_co]):
    """The nearest point of a region or a hull, for each of a batch `(...)` of queries.

    Examples:
        >>> import geomkit as gk
        >>> nearest = gk.nearest_in_hull([[0, 0], [4, 0], [0, 3]], [1, -2])
        >>> print(nearest.indices, nearest.weights)
        [ 0  1 -1] [0.75 0.25 0.  ]
    """

    point: Real_co
    """`(..., d)`: the query itself if it is inside. NaN if the region is empty."""
    distance: Real_co
    """`(...)`: Euclidean; 0 inside, and `inf` if the region is empty."""
    status: Index_co
    """`(...)`: `OPTIMAL`, or `INFEASIBLE` if the region is empty."""
    indices: Index_co
    """`(..., d + 1)`: the proof, ascending and padded with -1. For a hull these are points. For a
    region they are the active rows, numbered as in `LPResult.basis`."""
    weights: Real_co
    """`(..., d + 1)`, padded with 0. For a hull, the convex weights w with `point = sum(w * p)`.
    For a region, the multipliers y with `point = x - sum(y * a)`, which are `>= 0` on inequalities;
    or if it is empty, those with `sum(y * a) = 0` and `sum(y * b) < 0`."""
    engine: EngineName
    """The engine that served the call."""

    def __repr__(self) -> str:
        return describe(self, self.point, self.status)


@pytree
@with_scalars("height")
@dataclass(frozen=True, eq=False, repr=False)
class Mixture(Result[Real_co, Index_co]):
    """The point of a lower hull directly below each of a batch `(...)` of queries.

    Examples:
        >>> import geomkit as gk
        >>> mixture = gk.lower_hull_mixture([[0, 0], [1, -4]], [0.25, 0])
        >>> print(mixture.height, mixture.indices, mixture.weights)
        1.0 [0 1] [0.75 0.25]
    """

    height: Real_co
    """`(...)`: as `height_above_hull` gives it."""
    indices: Index_co
    """`(..., d)`: the points that are mixed, ascending and padded with -1. There are none for a
    query outside the hull's shadow."""
    weights: Real_co
    """`(..., d)`: their shares, which are positive and sum to 1. Padded with 0."""
    engine: EngineName
    """The engine that served the call."""

    def __repr__(self) -> str:
        return describe(self, self.indices)
