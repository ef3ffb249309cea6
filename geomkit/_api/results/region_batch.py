"""`PolyhedronBatch` and `VoronoiCells`: many regions, as the caller sees them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self, SupportsIndex, cast, overload

import numpy as np

from geomkit._api.autodiff import Tape, never_compiled
from geomkit._api.call import Call
from geomkit._api.gradients import regions as formulas
from geomkit._array import Array
from geomkit._polytope import enumeration
from geomkit._polytope.region import Description, Region
from geomkit._polytope.region_batch import RegionBatch, moved
from geomkit._polytope.voronoi import Cells
from geomkit._types import AnyArray, EngineName, Index_co, Real_co, Selector

from .fields import Result, index_field, mask_field, real_field
from .regions import Polyhedron, make_polyhedron
from .selection import names_one, position, positions


@dataclass(frozen=True, eq=False, repr=False)
class PolyhedronBatch(Result[Real_co, Index_co]):
    """B regions of m rows each in d dimensions. Any may be empty, flat or unbounded.

    Made by `polyhedra`. Fields mean what they do on `Polyhedron`, and are computed on first use.
    `batch[i]` gives one region in full. A slice, a mask or some indices give a smaller batch.

    Examples:
        >>> import geomkit as gk
        >>> A = [[1, 0], [0, 1], [-1, 0], [0, -1]]
        >>> boxes = gk.polyhedra(A, [[2, 3, 0, 0], [-1, 1, 0, 0]])
        >>> print(boxes.dim, boxes[boxes.dim == 2].centroid, boxes[0].area)
        [ 2 -1] [[1.  1.5]] 10.0
    """

    engine: EngineName
    """The engine that served the call."""
    _call: Call
    _regions: RegionBatch
    _tape: Tape | None
    """It holds the arrays that the rows come from."""

    def __len__(self) -> int:
        return self._regions.layout.count

    def __repr__(self) -> str:
        d = self._regions.layout.d
        return f"{type(self).__name__}({len(self)}, d={d}, engine={self.engine!r})"

    def __iter__(self) -> Iterator[Polyhedron[Real_co]]:
        return (self[i] for i in range(len(self)))

    @overload
    def __getitem__(self, key: int | np.integer) -> Polyhedron[Real_co]: ...  # type: ignore[overload-overlap]
    @overload
    def __getitem__(self, key: Selector) -> Self: ...
    @overload
    def __getitem__(self, key: SupportsIndex) -> Polyhedron[Real_co]: ...
    @never_compiled
    def __getitem__(self, key: SupportsIndex | Selector) -> object:
        with self._call.scope():
            if names_one(key):
                return self._member(position(key, len(self), "region"))
            members = positions(self._call, key, len(self), "region")
            tape = formulas.tape_of_members(self._tape, self._regions, members)
            return type(self)(self.engine, self._call, self._regions.take(members), tape)

    def _member(self, at: int) -> Polyhedron[AnyArray]:
        call = self._call
        regions = self._regions
        layout = regions.layout
        member = call.ax.ints((1,), at)
        A, b = (x[0, ...] for x in regions.rows_of(member, layout.width))
        tilts = regions.tilts_of(member, A[None, ...], b[None, :])
        found, touching = enumeration.of_one(call.engine, regions.job, A, b, regions.tol, tilts)
        if layout.origins is not None:
            origin = layout.origins[at, :]
            vertices = moved(found.vertices, origin[None, :], found.lines[None, ...])
            found = found._replace(vertices=vertices)
            b = b + A @ origin
        tape = formulas.tape_of_member(self._tape, regions, at)
        region = Region(call.engine, found, regions.tol, Description(A, b, touching))
        return make_polyhedron(call, region, tape)

    def _formula(self, tape: Tape, name: str) -> Array:
        return formulas.of_batch(tape, self._regions, name)

    @real_field
    def volume(self) -> Array:
        """`(B,)`: 0 if a region is empty or flat; else `inf` if it is unbounded."""
        return self._regions.quantity("volume")

    @real_field
    def area(self) -> Array:
        """`(B,)`: the size of the surface (in 2-D, the perimeter)."""
        return self._regions.quantity("area")

    @real_field
    def centroid(self) -> Array:
        """`(B, d)`; NaN if a region is empty or unbounded."""
        return self._regions.quantity("centroid")

    @index_field
    def dim(self) -> Array:
        """`(B,)`; -1 if a region is empty."""
        return self._regions.dim()

    @mask_field
    def bounded(self) -> Array:
        """`(B,)`. An empty region is bounded."""
        return self._regions.bounded()

    @real_field
    def facet_areas(self) -> Array:
        """`(B, m)`: the part of `area` that lies on each row; 0 for a row that is no facet. A plane
        that is given more than once counts for one of its rows: the first, if they are equal."""
        return self._regions.facet_areas()

    @real_field
    def vertices(self) -> Array:
        """`(V, d)`: those of all the regions, one region after another."""
        return self._call.ax.copy(self._regions.vertices.coords)

    @index_field
    def offsets(self) -> Array:
        """`(B + 1,)`: where each region begins in `vertices`."""
        return self._call.ax.copy(self._regions.vertices.sets)


@dataclass(frozen=True, eq=False, repr=False)
class VoronoiCells(PolyhedronBatch[Real_co, Index_co]):
    """A `PolyhedronBatch` with a cell for each point. Made by `voronoi_cells`.

    A cell's rows are those of `A`; then d for `lower` and d for `upper`, where given; then one for
    each point that may be its neighbour; and then padding. In a selection of the cells, `neighbors`
    still numbers all the points.

    Examples:
        >>> import geomkit as gk
        >>> cells = gk.voronoi_cells([[0, 0], [1, 0], [3, 0]], lower=-4, upper=4)
        >>> behind = cells.neighbors[1]
        >>> print(behind[behind >= 0], cells.volume[1])
        [0 2] 12.0
    """

    @index_field
    def neighbors(self) -> Array:
        """`(B, m)`: the point whose cell lies behind each row's facet. It is -1 for a facet on the
        boundary of the region, and for a row that is no facet. Where cells or facets are as small
        as the rounding or the `tol`, one of two cells may name the other without being named."""
        ax = self._call.ax
        cells = cast("Cells", self._regions.layout)
        sites = cells.behind(ax, cells.edges_of(ax, ax.arange(cells.count), cells.width))
        return ax.xp.where(self._regions.has_area(), sites, -1)
