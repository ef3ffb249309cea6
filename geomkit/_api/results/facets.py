"""`Facets`: the true facets of a hull, as the caller sees them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import SupportsIndex, cast

from geomkit._api.autodiff import never_compiled
from geomkit._array import as_array
from geomkit._types import Index_co, Real_co

from .fields import Result
from .selection import position


@dataclass(frozen=True, eq=False, repr=False)
class Facets(Result[Real_co, Index_co]):
    """The facets of a hull (a cube has 6), ordered by their sorted vertex indices.

    `facets[i]` gives the vertex indices of one: ascending, except that they go round the face of
    a three-dimensional hull, counter-clockwise from outside and starting from the lowest.

    Examples:
        >>> import geomkit as gk
        >>> pyramid = gk.convex_hull([[0, 0, 0], [2, 0, 0], [2, 2, 0], [0, 2, 0], [1, 1, 1]])
        >>> print(len(pyramid.simplices), len(pyramid.facets), pyramid.facets[0])
        6 5 [0 3 2 1]
    """

    equations: Real_co
    """`(len, d + 1)`: outward unit normal and offset."""
    indices: Index_co
    """All facets' vertex indices, one facet after another."""
    offsets: Index_co
    """`(len + 1,)`: where each facet begins in `indices`."""
    of_simplex: Index_co
    """`(F,)`: the facet that each of the hull's simplices belongs to."""

    def __len__(self) -> int:
        return as_array(self.equations).shape[0]

    @never_compiled
    def __getitem__(self, i: SupportsIndex) -> Index_co:
        at = position(i, len(self), "facet")
        offsets = as_array(self.offsets)
        return cast("Index_co", as_array(self.indices)[int(offsets[at]) : int(offsets[at + 1])])

    def __iter__(self) -> Iterator[Index_co]:
        return (self[i] for i in range(len(self)))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({len(self)})"


@dataclass(frozen=True, eq=False, repr=False)
class PolyhedronFacets(Facets[Real_co, Index_co]):
    """The facets of a `Polyhedron`: as those of a hull, with the row that each came from.

    They are in the order of their rows. Those of a polygon go round it counter-clockwise instead,
    each from its first vertex to its last. In three dimensions the vertices of each go round it,
    counter-clockwise from outside; those of an unbounded one from one open end to the other.

    Examples:
        >>> import geomkit as gk
        >>> triangle = gk.intersect_halfspaces([[-1, 0], [1, 0], [0, -1], [3, 4]], [0, 9, 0, 12])
        >>> sorted(triangle.facets.rows.tolist())  # row 1 is no facet
        [0, 2, 3]
    """

    rows: Index_co
    """`(len,)`: the row of `A` that each facet lies on; the first, if there are several."""
    ray_indices: Index_co
    """The rays that lie in each facet, one facet after another. Every line lies in all."""
    ray_offsets: Index_co
    """`(len + 1,)`: where each facet begins in `ray_indices`."""
