"""Reading a point set and its queries, for the functions that need no facets."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

from geomkit._array import Array, Shape
from geomkit._hull.jobs import Job, default_limit
from geomkit._predicates.tolerance import Tolerance

from .arguments import checks
from .call import Call

MAX_DIM = 30


class PointInput(NamedTuple):
    points: Array
    queries: Array
    """`(k, d)`; the points again if there are none."""
    shape: Shape
    """The queries' leading axes."""
    tolerance: Tolerance


def read_with_queries(call: Call, values: Mapping[str, object], tol: object) -> PointInput:
    ax = call.ax
    arrays = call.read(values)
    tolerance = call.tolerance(checks.tolerance(tol), values.values(), arrays.values())
    points = arrays["points"]
    checks.point_set(ax, points, MAX_DIM)
    d = points.shape[1]
    queries = arrays.get("queries", points)
    checks.queries(ax, "queries", queries, d)
    shape = tuple(queries.shape[:-1])
    flat_queries = ax.xp.reshape(ax.real(queries), (math.prod(shape), d))
    return PointInput(ax.real(points), flat_queries, shape, tolerance)


def job_for(call: Call, points: Array) -> Job:
    return Job(default_limit(points.shape[1], call.ax))
