"""Inserting more points into one finished hull."""

from __future__ import annotations

from geomkit._array import Array, Backend

from .array.pyramids import raise_dimension
from .build import build, without_false_vertices
from .engine import HullEngine
from .facet_graph import Cloud, Graph, project
from .jobs import Job


def _joined(ax: Backend, cloud: Cloud, points: Array, first_row: int) -> Cloud:
    n = cloud.coords.shape[0]
    rows = None
    if cloud.rows is not None or n != first_row:
        new_rows = ax.arange(points.shape[0]) + first_row
        rows = ax.xp.concat([cloud.rows_of(ax, ax.arange(n)), new_rows])
    return Cloud.single(ax, ax.xp.concat([cloud.coords, points]), rows)


def extend(engine: HullEngine, job: Job, graph: Graph, points: Array, first_row: int) -> Graph:
    """The hull with `points (k, d)`, whose rows are numbered from `first_row`."""
    ax = engine.ax
    new = ax.arange(points.shape[0]) + graph.cloud.coords.shape[0]
    cloud = _joined(ax, graph.cloud, points, first_row)
    if graph.dim <= 1:  # one or two vertices have no ridges to keep
        return build(engine, job, cloud.keep(ax, ax.xp.concat([graph.vertices(ax), new])))
    graph = raise_dimension(ax, job, graph._replace(cloud=cloud), new)
    grown = engine.extend(job, project(ax, cloud, graph.flat), graph.mesh, new)
    if grown is None:
        return graph
    return without_false_vertices(engine, job, graph._replace(mesh=grown))
