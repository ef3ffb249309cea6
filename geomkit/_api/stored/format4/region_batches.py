"""The stored forms of `PolyhedronBatch` and `VoronoiCells`: what their rows are made from."""

from __future__ import annotations

from typing import TypedDict, cast

from geomkit._api.call import Call
from geomkit._api.results.region_batch import PolyhedronBatch, VoronoiCells
from geomkit._array import Array
from geomkit._array.runs import Runs
from geomkit._hull.jobs import Job
from geomkit._polytope.layout import GivenRows, Layout
from geomkit._polytope.region_batch import RegionBatch
from geomkit._polytope.voronoi import CellBatch, Cells
from geomkit._predicates.tolerance import Tolerance
from geomkit._types import AnyArray, EngineName, Tol


class StoredRegions(TypedDict):
    engine: EngineName
    float32: bool
    example: Array
    tol: Tol
    rounding: float
    max_simplices: int
    count: int
    width: int
    A: Array
    b: Array


class StoredCells(StoredRegions):
    sites: Array
    weights: Array
    has_cell: Array
    adjacent: Array
    adjacent_offsets: Array
    chosen: Array | None


def store_regions(batch: PolyhedronBatch[AnyArray, AnyArray]) -> StoredRegions:
    call = batch._call
    regions = batch._regions
    with call.scope():
        example = call.export(call.ax.flags((0,)))
    return StoredRegions(
        engine=batch.engine,
        float32=call.single,
        example=example,
        tol=regions.tol.given,
        rounding=regions.tol.rounding,
        max_simplices=regions.job.max_simplices,
        count=regions.layout.count,
        width=regions.layout.width,
        A=regions.arrays["A"],
        b=regions.arrays["b"],
    )


def store_cells(batch: VoronoiCells[AnyArray, AnyArray]) -> StoredCells:
    arrays = batch._regions.arrays
    cells = cast("Cells", batch._regions.layout)
    return StoredCells(
        **store_regions(batch),
        sites=arrays["points"],
        weights=arrays["weights"],
        has_cell=cells.has_cell,
        adjacent=cells.adjacent.items,
        adjacent_offsets=cells.adjacent.offsets,
        chosen=cells.chosen,
    )


def _resumed(data: StoredRegions) -> Call:
    return Call.resumed(data["example"], data["b"], data["engine"], data["float32"])


def _regions(
    kind: type[RegionBatch], call: Call, data: StoredRegions, layout: Layout, **arrays: Array
) -> RegionBatch:
    arrays |= {"A": data["A"], "b": data["b"]}
    tolerance = Tolerance(data["tol"], data["rounding"])
    return kind(call.engine, Job(data["max_simplices"]), layout, arrays, tolerance)


def restore_regions(data: StoredRegions) -> object:
    call = _resumed(data)
    layout = GivenRows(data["count"], data["width"], d=data["A"].shape[-1])
    return PolyhedronBatch(data["engine"], call, _regions(RegionBatch, call, data, layout), None)


def restore_cells(data: StoredCells) -> object:
    call = _resumed(data)
    adjacent = Runs(data["adjacent"], data["adjacent_offsets"])
    with call.scope():
        sites = data["sites"], data["weights"]
        cells = Cells.around(call.ax, *sites, data["has_cell"], adjacent, walls=data["b"].shape[0])
        if data["chosen"] is not None:
            cells = cells.take(call.ax, data["chosen"])
    regions = _regions(CellBatch, call, data, cells, points=data["sites"], weights=data["weights"])
    return VoronoiCells(data["engine"], call, regions, None)
