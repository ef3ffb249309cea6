"""Format 2: a result as a dict of plain data. `docs/storage.md` describes every key.

The keys are a promise to files on disk, so each is written out here rather than taken from a
class. Changing them makes a new format, and this one then needs a migration.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeAlias, TypedDict, cast

from geomkit._api.batch_input import Sets
from geomkit._api.call import Call
from geomkit._api.chunked.lp import ChunkTask
from geomkit._api.results.batch import HullBatch
from geomkit._api.results.facets import Facets
from geomkit._api.results.hull import Hull, Source
from geomkit._api.results.lp import LPResult
from geomkit._api.results.quantities import Hulls
from geomkit._api.results.regions import Ball, Polyhedron
from geomkit._api.solving import Options
from geomkit._array import Array, as_array
from geomkit._hull.facet_graph import Cloud, Flat, Graph, Triangulation
from geomkit._hull.fields.geometry import Geometry
from geomkit._types import AnyArray, EngineName, Seed

FORMAT = 2
Data: TypeAlias = Mapping[str, object]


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
    tol: float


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
    members: list[Array]
    boundaries: list[Boundary]


class StoredPolyhedron(TypedDict):
    vertices: Array
    rays: Array
    lines: Array
    dim: int
    engine: EngineName
    float32: bool
    float64_vertices: Array


class StoredTask(TypedDict):
    """One step in the graph of a lazy `LPResult`."""

    names: tuple[str, ...]
    float32: bool
    maximize: bool
    tol: float | None
    invalid: str
    method: str
    engine: str
    seed: Seed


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
        tol=geometry.tol,
    )


def _restore_boundary(call: Call, data: Boundary) -> Geometry:
    cloud = Cloud(data["coords"], data["coord_offsets"], data["coord_rows"])
    flat = None
    if data["flat_points"] is not None and data["flat_axes"] is not None:
        flat = Flat(data["flat_points"], data["flat_axes"])
    mesh = Triangulation(
        data["simplices"], data["neighbors"], data["simplex_offsets"], data["coplanar"]
    )
    return Geometry(call.engine.predicates, Graph(cloud, flat, mesh), data["tol"])


def _store_hull(hull: Hull[AnyArray, AnyArray]) -> StoredHull:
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


def _restore_hull(data: StoredHull) -> object:
    boundary = data["boundary"]
    call = Call.resumed(data["vertices"], boundary["coords"], data["engine"], data["float32"])
    source = None
    if data["source_rows"] is not None and data["source_total"] is not None:
        source = Source(data["source_rows"], data["source_total"])
    return Hull(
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
    )


def _store_batch(batch: HullBatch[AnyArray, AnyArray]) -> StoredBatch:
    sets = batch._sets
    return StoredBatch(
        points=sets.points,
        starts=sets.starts,
        counts=sets.counts,
        width=sets.width,
        engine=batch.engine,
        float32=batch._call.single,
        max_simplices=batch._max_simplices,
        members=list(batch._hulls.members),
        boundaries=[_store_boundary(geometry) for geometry in batch._hulls.geometries],
    )


def _restore_batch(data: StoredBatch) -> object:
    call = Call.resumed(data["points"], data["starts"], data["engine"], data["float32"])
    sets = Sets(data["points"], data["starts"], data["counts"], data["width"])
    geometries = [_restore_boundary(call, boundary) for boundary in data["boundaries"]]
    hulls = Hulls(tuple(sets.starts.shape), geometries, data["members"])
    return HullBatch(data["engine"], call, sets, hulls, data["max_simplices"])


def _store_polyhedron(region: Polyhedron[AnyArray]) -> StoredPolyhedron:
    return StoredPolyhedron(
        vertices=as_array(region.vertices),
        rays=as_array(region.rays),
        lines=as_array(region.lines),
        dim=region.dim,
        engine=region.engine,
        float32=region._call.single,
        float64_vertices=region._corners,
    )


def _restore_polyhedron(data: StoredPolyhedron) -> object:
    corners = data["float64_vertices"]
    return Polyhedron(
        vertices=data["vertices"],
        rays=data["rays"],
        lines=data["lines"],
        dim=data["dim"],
        engine=data["engine"],
        _call=Call.resumed(data["vertices"], corners, data["engine"], data["float32"]),
        _corners=corners,
    )


def _store_task(task: ChunkTask) -> StoredTask:
    options = task.options
    return StoredTask(
        names=task.names,
        float32=task.single,
        maximize=options.maximize,
        tol=options.tol,
        invalid=options.invalid,
        method=options.method,
        engine=options.engine,
        seed=options.seed,
    )


def _restore_task(data: StoredTask) -> object:
    options = Options(
        data["maximize"], data["tol"], data["invalid"], data["method"], data["engine"], data["seed"]
    )
    return ChunkTask(options, data["names"], data["float32"])


class Kind(NamedTuple):
    cls: type
    store: Callable[..., Data]
    restore: Callable[..., object]


def _just_fields(cls: type, *names: str) -> Kind:
    """For a result that holds nothing but these public fields."""
    return Kind(
        cls,
        store=lambda result: {name: getattr(result, name) for name in names},
        restore=lambda data: cls(**{name: data[name] for name in names}),
    )


KINDS = {
    "Hull": Kind(Hull, _store_hull, _restore_hull),
    "HullBatch": Kind(HullBatch, _store_batch, _restore_batch),
    "Polyhedron": Kind(Polyhedron, _store_polyhedron, _restore_polyhedron),
    "Facets": _just_fields(Facets, "equations", "indices", "offsets", "of_simplex"),
    "Ball": _just_fields(Ball, "center", "radius", "status", "engine"),
    "LPResult": _just_fields(
        LPResult, "status", "x", "fun", "ray", "basis", "multipliers", "engine"
    ),
    "LPTask": Kind(ChunkTask, _store_task, _restore_task),
}


def to_data(kind: str, result: object) -> Data:
    return {"format": FORMAT, "kind": kind, **KINDS[kind].store(result)}


def from_data(data: Data) -> object:
    return KINDS[cast("str", data["kind"])].restore(data)
