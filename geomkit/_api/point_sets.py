"""The public functions that answer questions about a point set without listing its facets."""

from __future__ import annotations

import math
from typing import NamedTuple, overload

from geomkit._array import Array, Shape
from geomkit._array.batch import joined
from geomkit._hull.jobs import Job, default_limit
from geomkit._polytope import heights, point_sets
from geomkit._polytope.rounded import point_sets as rounded_sets
from geomkit._predicates.tolerance import Tolerance
from geomkit._types import (
    AnyArray,
    ArrayT,
    Doubles,
    EngineOption,
    HostLike,
    Indices,
    Mask,
    Plain,
    Progress,
    Singles,
    Tol,
    public,
)

from .arguments import checks
from .autodiff import never_compiled, tape_for_now
from .call import Call
from .culling import on_device, read_points
from .gradients.heights import mixture
from .progress import watched
from .results.nearest import Mixture

MAX_DIM = 30


class _Input(NamedTuple):
    points: Array
    queries: Array
    """`(k, d)`; the points again if there are none."""
    shape: Shape
    """The queries' leading axes."""
    tolerance: Tolerance


def _read(call: Call, values: dict[str, object], tol: object) -> _Input:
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
    return _Input(ax.real(points), flat_queries, shape, tolerance)


def _job_for(call: Call, points: Array) -> Job:
    return Job(default_limit(points.shape[1], call.ax))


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
@never_compiled
def in_hull(
    points: object,
    queries: object,
    *,
    tol: Tol = 0.0,
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> object:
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
    """
    values = {"points": points, "queries": queries}
    call = Call(values, engine)
    with call.scope():
        if (culled := on_device(call, points, MAX_DIM)) is not None:
            values["points"] = culled.points
        given, asked, shape, tolerance = _read(call, values, tol)

        def work(job: Job) -> Array:
            if tolerance.is_exact:
                return point_sets.contain(call.engine, job, given, asked)
            return rounded_sets.contain(call.engine, job, given, asked, tolerance)

        inside = watched(_job_for(call, given), progress, asked.shape[0], work, "query")
        return call.export(call.ax.xp.reshape(inside, shape))


@overload
def extreme_points(
    points: HostLike, *, tol: Tol = 0.0, progress: Progress = False, engine: EngineOption = "auto"
) -> Indices: ...
@overload
def extreme_points(
    points: ArrayT, *, tol: Tol = 0.0, progress: Progress = False, engine: EngineOption = "auto"
) -> ArrayT: ...
@never_compiled
def extreme_points(
    points: object, *, tol: Tol = 0.0, progress: Progress = False, engine: EngineOption = "auto"
) -> object:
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

        found = watched(_job_for(call, cloud.coords), progress, given.total, work)
        return call.export(cloud.rows_of(call.ax, found))


@overload
def height_above_hull(  # type: ignore[overload-overlap]
    points: Singles,
    queries: Singles | Plain | None = None,
    *,
    tol: Tol = "auto",
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> Singles: ...
@overload
def height_above_hull(
    points: HostLike,
    queries: HostLike | None = None,
    *,
    tol: Tol = "auto",
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> Doubles: ...
@overload
def height_above_hull(
    points: ArrayT | Plain,
    queries: ArrayT | Plain | None = None,
    *,
    tol: Tol = "auto",
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> ArrayT: ...
@never_compiled
def height_above_hull(
    points: object,
    queries: object = None,
    *,
    tol: Tol = "auto",
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> object:
    """How far each query's last coordinate lies above the lower hull of the points.

    With compositions first and a formation energy last, this is the energy above the hull. The
    fraction that follows from the others may be among the columns, or not.

    Args:
        points: `(n, d)`, with `n >= 1` and `d <= 30`.
        queries: `(..., d)`; by default the points themselves.
        tol: Compositions that differ by this distance are the same, and a height this small is 0.
            "auto" allows for the rounding of the input, and for compositions with eight decimals.
            With 0, a point that rounding put just outside the others counts as on the hull.
        progress: As in `convex_hull`; it counts queries.
        engine: As in `solve_lp`.

    Returns:
        `(...)`: negative below the hull, and NaN outside its shadow on the other coordinates.
    """
    return _mixture(points, queries, tol, progress, engine).height


@overload
def lower_hull_mixture(  # type: ignore[overload-overlap]
    points: Singles,
    queries: Singles | Plain | None = None,
    *,
    tol: Tol = "auto",
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> Mixture[Singles, Indices]: ...
@overload
def lower_hull_mixture(
    points: HostLike,
    queries: HostLike | None = None,
    *,
    tol: Tol = "auto",
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> Mixture[Doubles, Indices]: ...
@overload
def lower_hull_mixture(
    points: ArrayT | Plain,
    queries: ArrayT | Plain | None = None,
    *,
    tol: Tol = "auto",
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> Mixture[ArrayT, ArrayT]: ...
@never_compiled
def lower_hull_mixture(
    points: object,
    queries: object = None,
    *,
    tol: Tol = "auto",
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> Mixture[AnyArray, AnyArray]:
    """The points that mix into the lower hull directly below each query, and its height.

    In a phase diagram, these are the stable phases that a compound decomposes into. The arguments
    are those of `height_above_hull`.
    """
    return _mixture(points, queries, tol, progress, engine)


def _mixture(
    points: object, queries: object, tol: Tol, progress: Progress, engine: str
) -> Mixture[AnyArray, AnyArray]:
    values = {"points": points} if queries is None else {"points": points, "queries": queries}
    call = Call(values, engine)
    with call.scope():
        given, asked, shape, tolerance = _read(call, values, tol)

        def work(job: Job) -> list[heights.Mixtures]:
            pieces = (asked[part, :] for part in job.pieces(asked.shape[0]))
            return [heights.mixtures(call.engine.lp, given, some, tolerance) for some in pieces]

        parts = watched(_job_for(call, given), progress, asked.shape[0], work, "query")
        found = heights.Mixtures(*(joined(call.ax, field) for field in zip(*parts, strict=True)))
        if queries is None:  # a point of the set is never below its hull, but for rounding
            found = found._replace(height=call.ax.at_least(found.height, 0.0))
        height, indices, weights = (call.export_batch(x, shape) for x in found)
        tape = tape_for_now(values)
        if tape is not None:
            heights_formula, weights_formula = mixture(tape, tape.carry(found.indices))
            height = tape.tie(height, heights_formula)
            weights = tape.tie(weights, weights_formula)
        return Mixture(public(height), public(indices), public(weights), call.engine_name)
