"""The stored form of `Delaunay`."""

from __future__ import annotations

from typing import TypedDict

from geomkit._api.autodiff import tape_for_later
from geomkit._api.call import Call
from geomkit._api.results.delaunay import Delaunay
from geomkit._array import Array, as_array
from geomkit._hull.facet_graph import Flat
from geomkit._polytope.delaunay.chart import Chart
from geomkit._polytope.delaunay.mesh import Mesh
from geomkit._types import AnyArray, EngineName


class StoredChart(TypedDict):
    flat_points: Array
    flat_axes: Array
    basis: Array
    reach: float


class StoredMesh(TypedDict):
    sites: Array
    weights: Array
    simplices: Array
    neighbors: Array
    chart: StoredChart | None


class StoredDelaunay(TypedDict):
    points: Array
    dim: int
    simplices: Array
    neighbors: Array
    engine: EngineName
    float32: bool
    mesh: StoredMesh


def _store_chart(chart: Chart) -> StoredChart:
    return StoredChart(
        flat_points=chart.flat.points,
        flat_axes=chart.flat.axes,
        basis=chart.basis,
        reach=chart.reach,
    )


def _restore_chart(data: StoredChart) -> Chart:
    return Chart(Flat(data["flat_points"], data["flat_axes"]), data["basis"], data["reach"])


def store_delaunay(result: Delaunay[AnyArray, AnyArray]) -> StoredDelaunay:
    mesh = result._mesh
    return StoredDelaunay(
        points=as_array(result.points),
        dim=result.dim,
        simplices=as_array(result.simplices),
        neighbors=as_array(result.neighbors),
        engine=result.engine,
        float32=result._call.single,
        mesh=StoredMesh(
            sites=mesh.points,
            weights=mesh.weights,
            simplices=mesh.simplices,
            neighbors=mesh.neighbors,
            chart=None if mesh.chart is None else _store_chart(mesh.chart),
        ),
    )


def restore_delaunay(data: StoredDelaunay) -> object:
    own = data["mesh"]
    call = Call.resumed(data["simplices"], own["sites"], data["engine"], data["float32"])
    chart = None if own["chart"] is None else _restore_chart(own["chart"])
    mesh = Mesh(
        call.engine, own["sites"], own["weights"], chart, own["simplices"], own["neighbors"]
    )
    return Delaunay(
        points=data["points"],
        dim=data["dim"],
        simplices=data["simplices"],
        neighbors=data["neighbors"],
        engine=data["engine"],
        _call=call,
        _mesh=mesh,
        _tape=tape_for_later({"points": data["points"]}),
    )
