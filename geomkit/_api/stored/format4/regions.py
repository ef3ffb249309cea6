"""The stored form of `Polyhedron`."""

from __future__ import annotations

import functools
from typing import TypedDict

from geomkit._api.call import Call
from geomkit._api.results.regions import Polyhedron
from geomkit._array import Array, as_array
from geomkit._polytope.generators import Generators, Touching
from geomkit._polytope.region import Description, Region
from geomkit._predicates.tolerance import Tolerance
from geomkit._types import AnyArray, EngineName, Tol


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


def store_polyhedron(polyhedron: Polyhedron[AnyArray]) -> StoredPolyhedron:
    region = polyhedron._region
    description = None
    if region.given is not None:
        with polyhedron._call.scope():
            rows, generators = region.touching
        description = StoredRows(
            A=region.given.A, b=region.given.b, touching_rows=rows, touching_generators=generators
        )
    return StoredPolyhedron(
        vertices=polyhedron._call.own_values(polyhedron.vertices),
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


def restore_polyhedron(data: StoredPolyhedron) -> object:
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
