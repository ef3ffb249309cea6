"""`PolyhedronBatch` and `VoronoiCells`: many regions, as the caller sees them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import SupportsIndex, cast

from geomkit._api.autodiff import Tape, never_compiled
from geomkit._api.call import Call
from geomkit._api.gradients import regions as formulas
from geomkit._array import Array
from geomkit._polytope import enumeration
from geomkit._polytope.region import Description, Region
from geomkit._polytope.region_batch import RegionBatch, moved
from geomkit._polytope.voronoi import Cells
from geomkit._types import EngineName, Index_co, Real_co

from .facets import position
from .fields import Result, index_field, mask_field, real_field
from .regions import Polyhedron, make_polyhedron


@dataclass(frozen=True, eq=False, repr=False)
class PolyhedronBatch(Result[Real_co, Index_co]):
    """B regions of m rows each in d dimensions. Any may be empty, flat or unbounded.

    Made by `polyhedra`. Fields mean what they do on `Polyhedron`, and are computed on first use.
    `batch[i]` gives one region in full.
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

    @never_compiled
    def __getitem__(self, i: SupportsIndex) -> Polyhedron[Real_co]:
        call = self._call
        ax = call.ax
        regions = self._regions
        layout = regions.layout
        at = position(i, len(self), "region")
        with call.scope():
            A, b = (x[0, ...] for x in regions.rows_of(ax.ints((1,), at), layout.width))
            found, touching = enumeration.of_one(call.engine, regions.job, A, b, regions.tol)
            if layout.origins is not None:
                origin = layout.origins[at, :]
                vertices = moved(found.vertices, origin[None, :], found.lines[None, ...])
                found = found._replace(vertices=vertices)
                b = b + A @ origin
            tape = formulas.tape_of_member(self._tape, regions, at)
            region = Region(call.engine, found, regions.tol, Description(A, b, touching))
            return cast("Polyhedron[Real_co]", make_polyhedron(call, region, tape))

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
    each point that may be its neighbour; and then padding.
    """

    @index_field
    def neighbors(self) -> Array:
        """`(B, m)`: the point whose cell lies behind each row's facet. It is -1 for a facet on the
        boundary of the region, and for a row that is no facet. Where cells or facets are as small
        as the rounding or the `tol`, one of two cells may name the other without being named."""
        ax = self._call.ax
        cells = cast("Cells", self._regions.layout)
        sites = cells.behind(ax, ax.arange(cells.count)[:, None], ax.arange(cells.width)[None, :])
        return ax.xp.where(self._regions.facet_areas() > 0, sites, -1)
