"""The stored forms of `Hull` and `HullBatch`."""

from __future__ import annotations

from typing import TypedDict

from geomkit._api.autodiff import tape_for_a_hull, tape_for_later
from geomkit._api.batch_input import Sets
from geomkit._api.call import Call
from geomkit._api.gradients.points import with_derivatives
from geomkit._api.results.batch import HullBatch
from geomkit._api.results.empty_hull import EmptyHull
from geomkit._api.results.groups import Hulls
from geomkit._api.results.hull import Hull, Source
from geomkit._array import Array, as_array
from geomkit._hull.facet_graph import Cloud, Flat, Graph, Triangulation
from geomkit._hull.fields.geometry import Geometry
from geomkit._predicates.tolerance import Tolerance
from geomkit._types import AnyArray, EngineName, Tol


class Boundary(TypedDict):
    """Hulls of one dimension, in float64 and on their own copy of the points that matter."""

    coords: Array
    coord_offsets: Array
    coord_rows: Array | None
    simplices: Array
    neighbors: Array
    simplex_offsets: Array
    coplanar: Array | None
    flat_points: Array | None
    flat_axes: Array | None
    tol: Tol
    rounding: float


class StoredHull(TypedDict):
    points: Array
    dim: int
    vertices: Array
    simplices: Array
    neighbors: Array
    engine: EngineName
    float32: bool
    max_simplices: int
    source_rows: Array | None
    source_total: int | None
    boundary: Boundary


class StoredBatch(TypedDict):
    points: Array
    starts: Array
    counts: Array
    width: int
    engine: EngineName
    float32: bool
    max_simplices: int
    tol: Tol
    rounding: float
    members: list[Array]
    boundaries: list[Boundary]


def _store_boundary(geometry: Geometry) -> Boundary:
    cloud, flat, mesh = geometry.graph
    return Boundary(
        coords=cloud.coords,
        coord_offsets=cloud.sets,
        coord_rows=cloud.rows,
        simplices=mesh.simplices,
        neighbors=mesh.neighbors,
        simplex_offsets=mesh.offsets,
        coplanar=mesh.coplanar,
        flat_points=None if flat is None else flat.points,
        flat_axes=None if flat is None else flat.axes,
        tol=geometry.tol.given,
        rounding=geometry.tol.rounding,
    )


def _restore_boundary(call: Call, data: Boundary) -> Geometry:
    cloud = Cloud(data["coords"], data["coord_offsets"], data["coord_rows"])
    flat = None
    if data["flat_points"] is not None and data["flat_axes"] is not None:
        flat = Flat(data["flat_points"], data["flat_axes"])
    mesh = Triangulation(
        data["simplices"], data["neighbors"], data["simplex_offsets"], data["coplanar"]
    )
    tolerance = Tolerance(data["tol"], data["rounding"])
    return Geometry(call.engine.predicates, Graph(cloud, flat, mesh), tolerance)


def store_hull(hull: Hull[AnyArray, AnyArray]) -> StoredHull:
    source = hull._source
    return StoredHull(
        points=as_array(hull.points),
        dim=hull.dim,
        vertices=as_array(hull.vertices),
        simplices=as_array(hull.simplices),
        neighbors=as_array(hull.neighbors),
        engine=hull.engine,
        float32=hull._call.single,
        max_simplices=hull._max_simplices,
        source_rows=None if source is None else source.rows,
        source_total=None if source is None else source.total,
        boundary=_store_boundary(hull._geometry),
    )


def restore_hull(data: StoredHull) -> object:
    boundary = data["boundary"]
    call = Call.resumed(data["vertices"], boundary["coords"], data["engine"], data["float32"])
    source = None
    if data["source_rows"] is not None and data["source_total"] is not None:
        source = Source(data["source_rows"], data["source_total"])
    kind = EmptyHull if data["dim"] < 0 else Hull
    return kind(
        points=data["points"],
        dim=data["dim"],
        vertices=data["vertices"],
        simplices=data["simplices"],
        neighbors=data["neighbors"],
        engine=data["engine"],
        _call=call,
        _geometry=_restore_boundary(call, boundary),
        _max_simplices=data["max_simplices"],
        _source=source,
        _tape=tape_for_a_hull(data["points"]),
    )


def store_batch(batch: HullBatch[AnyArray, AnyArray]) -> StoredBatch:
    sets = batch._sets
    return StoredBatch(
        points=with_derivatives(sets.points, batch._tape),
        starts=sets.starts,
        counts=sets.counts,
        width=sets.width,
        engine=batch.engine,
        float32=batch._call.single,
        max_simplices=batch._max_simplices,
        tol=batch._tol.given,
        rounding=batch._tol.rounding,
        members=list(batch._hulls.members),
        boundaries=[_store_boundary(geometry) for geometry in batch._hulls.geometries],
    )


def restore_batch(data: StoredBatch) -> object:
    call = Call.resumed(data["points"], data["starts"], data["engine"], data["float32"])
    sets = Sets(call.own_values(data["points"]), data["starts"], data["counts"], data["width"])
    geometries = [_restore_boundary(call, boundary) for boundary in data["boundaries"]]
    hulls = Hulls(geometries, data["members"])
    tape = tape_for_later({"points": data["points"]})
    tolerance = Tolerance(data["tol"], data["rounding"])
    return HullBatch(data["engine"], call, sets, hulls, data["max_simplices"], tolerance, tape)
