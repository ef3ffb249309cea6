"""`in_hull` and `extreme_points`: the public functions."""

# The overloads overlap on purpose: `geomkit._types` gives their order.
# mypy: disable-error-code="overload-overlap"

from __future__ import annotations

from typing import overload

from geomkit._array import Array
from geomkit._hull.jobs import Job
from geomkit._polytope import point_sets
from geomkit._polytope.rounded import point_sets as rounded_sets
from geomkit._types import (
    AnyArray,
    ArrayInput,
    ArrayLike,
    ArrayT,
    EngineOption,
    HostLike,
    Indices,
    Mask,
    Plain,
    Progress,
    Tol,
)

from .arguments import checks
from .autodiff import never_compiled
from .call import Call
from .culling import on_device, read_points
from .point_input import MAX_DIM, job_for, read_with_queries
from .progress import watched


@overload
def in_hull(
    points: HostLike,
    queries: HostLike,
    *,
    tol: Tol = 0.0,
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> Mask: ...
@overload
def in_hull(
    points: ArrayT | Plain,
    queries: ArrayT | Plain,
    *,
    tol: Tol = 0.0,
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> ArrayT: ...
@overload
def in_hull(
    points: ArrayLike,
    queries: ArrayLike,
    *,
    tol: Tol = 0.0,
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> Mask: ...
@never_compiled
def in_hull(
    points: ArrayInput,
    queries: ArrayInput,
    *,
    tol: Tol = 0.0,
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> AnyArray:
    """Whether each query lies in the convex hull of the points, boundary included.

    One small problem for each query, all on the same matrix. A hull is built only if d <= 4 and
    that is quicker.

    Args:
        points: `(n, d)`, with `n >= 1` and `d <= 30`.
        queries: `(..., d)`.
        tol: The distance from the hull that still counts, or "auto" for the rounding of the input.
            With 0 the answer is exact.
        progress: As in `convex_hull`; it counts queries.
        engine: As in `solve_lp`.

    Returns:
        A boolean array `(...)`.

    Examples:
        >>> import geomkit as gk
        >>> gk.in_hull([[0, 0], [4, 0], [0, 3]], [[1, 1], [4, 3]])
        array([ True, False])
    """
    values = {"points": points, "queries": queries}
    call = Call(values, engine)
    with call.scope():
        if (culled := on_device(call, points, MAX_DIM)) is not None:
            values["points"] = culled.points
        given, asked, shape, tolerance = read_with_queries(call, values, tol)

        def work(job: Job) -> Array:
            if tolerance.is_exact:
                return point_sets.contain(call.engine, job, given, asked)
            return rounded_sets.contain(call.engine, job, given, asked, tolerance)

        inside = watched(job_for(call, given), progress, asked.shape[0], work, "query")
        return call.export(call.ax.xp.reshape(inside, shape))


@overload
def extreme_points(
    points: HostLike, *, tol: Tol = 0.0, progress: Progress = False, engine: EngineOption = "auto"
) -> Indices: ...
@overload
def extreme_points(
    points: ArrayT, *, tol: Tol = 0.0, progress: Progress = False, engine: EngineOption = "auto"
) -> ArrayT: ...
@overload
def extreme_points(
    points: ArrayLike, *, tol: Tol = 0.0, progress: Progress = False, engine: EngineOption = "auto"
) -> Indices: ...
@never_compiled
def extreme_points(
    points: ArrayInput, *, tol: Tol = 0.0, progress: Progress = False, engine: EngineOption = "auto"
) -> AnyArray:
    """The vertices of the convex hull, without its facets.

    Args:
        points: `(n, d)`, with `n >= 1` and `d <= 30`.
        tol: A distance, or "auto" for the rounding of the input. No point then lies farther than
            that outside the hull of those returned, and none of them is to spare. With 0 the
            answer is exact.
        progress: As in `convex_hull`.
        engine: As in `solve_lp`.

    Returns:
        Ascending indices; among duplicates, the lowest.

    Examples:
        >>> import geomkit as gk
        >>> gk.extreme_points([[0, 0], [1, 1], [4, 0], [0, 3]])
        array([0, 2, 3])
    """
    tol = checks.tolerance(tol)
    call = Call({"points": points}, engine)
    with call.scope():
        given = read_points(call, points, MAX_DIM)
        tolerance = call.tolerance(tol, [points], [given.points])
        cloud = given.cloud(call.ax)

        def work(job: Job) -> Array:
            job.settled(given.total - cloud.coords.shape[0])
            if tolerance.is_exact:
                return point_sets.extreme(call.engine, job, cloud.coords)
            return rounded_sets.extreme(call.engine, job, cloud.coords, tolerance)

        found = watched(job_for(call, cloud.coords), progress, given.total, work)
        return call.export(cloud.rows_of(call.ax, found))
