"""Format 3: a result as a dict of plain data. `docs/storage.md` describes every key.

The keys are a promise to files on disk, so each is written out here rather than taken from a
class. Changing them makes a new format, and this one then needs a migration.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeAlias, TypedDict

from geomkit._api.batch_input import Sets
from geomkit._api.call import Call
from geomkit._api.chunked.lp import ChunkTask
from geomkit._api.results.batch import HullBatch
from geomkit._api.results.facets import Facets, PolyhedronFacets
from geomkit._api.results.hull import Hull, Source
from geomkit._api.results.lp import LPResult
from geomkit._api.results.nearest import Mixture, Nearest
from geomkit._api.results.quantities import Hulls
from geomkit._api.results.regions import Ball, Polyhedron
from geomkit._api.solving import Options
from geomkit._array import Array, as_array
from geomkit._hull.facet_graph import Cloud, Flat, Graph, Triangulation
from geomkit._hull.fields.geometry import Geometry
from geomkit._polytope.generators import Generators, Touching
from geomkit._polytope.region import Description, Region
from geomkit._predicates.tolerance import Tolerance
from geomkit._types import AnyArray, EngineName, Seed, Tol

FORMAT = 3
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
    members: list[Array]
    boundaries: list[Boundary]


class StoredRows(TypedDict):
    """A region's rows, and pairs of a row that is a facet and a vertex or ray that lies in it."""

    A: Array
    b: Array
    touching_rows: Array
    touching_generators: Array


class StoredPolyhedron(TypedDict):
    vertices: Array
    rays: Array
    lines: Array
    dim: int
    engine: EngineName
    float32: bool
    float64_vertices: Array
    float64_rays: Array | None
    float64_lines: Array | None
    tol: Tol
    rounding: float
    description: StoredRows | None


class StoredTask(TypedDict):
    """One step in the graph of a lazy `LPResult`."""

    names: tuple[str, ...]
    float32: bool
    maximize: bool
    tol: float | None
    atol: Tol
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


def _store_polyhedron(polyhedron: Polyhedron[AnyArray]) -> StoredPolyhedron:
    region = polyhedron._region
    description = None
    if region.given is not None:
        with polyhedron._call.scope():
            rows, generators = region.touching
        description = StoredRows(
            A=region.given.A, b=region.given.b, touching_rows=rows, touching_generators=generators
        )
    return StoredPolyhedron(
        vertices=as_array(polyhedron.vertices),
        rays=as_array(polyhedron.rays),
        lines=as_array(polyhedron.lines),
        dim=polyhedron.dim,
        engine=polyhedron.engine,
        float32=polyhedron._call.single,
        float64_vertices=region.generators.vertices,
        float64_rays=region.generators.rays,
        float64_lines=region.generators.lines,
        tol=region.tol.given,
        rounding=region.tol.rounding,
        description=description,
    )


def _restore_polyhedron(data: StoredPolyhedron) -> object:
    corners = data["float64_vertices"]
    call = Call.resumed(data["vertices"], corners, data["engine"], data["float32"])
    rays = data["float64_rays"]
    lines = data["float64_lines"]
    if rays is None or lines is None:
        with call.scope():
            rays = call.ax.copy(call.ax.real(call.read_later("rays", data["rays"])))
            lines = call.ax.copy(call.ax.real(call.read_later("lines", data["lines"])))
    description = None
    if (stored := data["description"]) is not None:
        touching = functools.partial(
            Touching, stored["touching_rows"], stored["touching_generators"]
        )
        description = Description(stored["A"], stored["b"], touching)
    generators = Generators(corners, rays, lines, data["dim"])
    return Polyhedron(
        vertices=data["vertices"],
        rays=data["rays"],
        lines=data["lines"],
        dim=data["dim"],
        engine=data["engine"],
        _call=call,
        _region=Region(
            call.engine, generators, Tolerance(data["tol"], data["rounding"]), description
        ),
    )


def _store_task(task: ChunkTask) -> StoredTask:
    options = task.options
    return StoredTask(
        names=task.names,
        float32=task.single,
        maximize=options.maximize,
        tol=options.tol,
        atol=options.atol,
        invalid=options.invalid,
        method=options.method,
        engine=options.engine,
        seed=options.seed,
    )


def _restore_task(data: StoredTask) -> object:
    options = Options(
        maximize=data["maximize"],
        tol=data["tol"],
        invalid=data["invalid"],
        method=data["method"],
        engine=data["engine"],
        seed=data["seed"],
        atol=data["atol"],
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
    "PolyhedronFacets": _just_fields(
        PolyhedronFacets,
        *("equations", "indices", "offsets", "of_simplex"),
        *("rows", "ray_indices", "ray_offsets"),
    ),
    "Nearest": _just_fields(Nearest, "point", "distance", "status", "indices", "weights", "engine"),
    "Mixture": _just_fields(Mixture, "height", "indices", "weights", "engine"),
    "Ball": _just_fields(Ball, "center", "radius", "status", "engine"),
    "LPResult": _just_fields(
        LPResult, "status", "x", "fun", "ray", "basis", "multipliers", "engine"
    ),
    "LPTask": Kind(ChunkTask, _store_task, _restore_task),
}


def to_data(kind: str, result: object) -> Data:
    return {"format": FORMAT, "kind": kind, **KINDS[kind].store(result)}
