"""Steps that the exact and the rounded search for a region's few vertices share."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomkit._array import Array, Host, spans
from geomkit._engine import Engine
from geomkit._hull.build import triangulate
from geomkit._hull.facet_graph import Cloud, Triangulation
from geomkit._hull.fields.measures import Measures
from geomkit._hull.jobs import HullTooLargeError, Job

_SIMPLICES_PER_ROW = 16


def scattered(count: int, d: int) -> Host:
    """Directions with no pattern that a region would share."""
    return np.sin(np.arange(1, count * d + 1, dtype=np.float64) ** 2).reshape(count, d)


def for_few_vertices(job: Job, m: int) -> Job:
    """With more simplices than this, the vertices are not few."""
    return Job(min(job.max_simplices, _SIMPLICES_PER_ROW * m))


class ProbedHull(NamedTuple):
    """Of the vertices that have been found."""

    planes: Array
    bare_normals: Array
    """Of those simplices whose corners do not all lie on one row."""


def hull_of(engine: Engine, job: Job, points: Array, is_on: Array) -> ProbedHull | None:
    """`is_on (k, m)` says which rows each point lies on. None if the hull is flat or large."""
    ax = engine.ax
    cloud = Cloud.single(ax, points)
    try:
        mesh = triangulate(engine.hulls, job, cloud)
    except HullTooLargeError:
        return None
    if not isinstance(mesh, Triangulation):
        return None

    is_held = []
    for part in spans(mesh.simplices.shape[0], ax.block // is_on.shape[1]):
        holds = ax.take(is_on, mesh.simplices[part, 0])
        for j in range(1, points.shape[1]):
            holds = holds & ax.take(is_on, mesh.simplices[part, j])
        is_held.append(ax.xp.any(holds, axis=1))
    planes = Measures(engine.predicates, cloud, mesh).planes
    return ProbedHull(planes, ax.take(planes, ax.nonzero(~ax.xp.concat(is_held)))[:, :-1])
