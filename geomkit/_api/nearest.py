"""`nearest_in_halfspaces` and `nearest_in_hull`: the public functions."""

from __future__ import annotations

import functools
import math
from typing import TypedDict, Unpack, overload

from geomkit._array import Array, Backend, Shape
from geomkit._lp.problems import Problems
from geomkit._lp.solver import default_tol
from geomkit._nearest import solver
from geomkit._nearest.problems import Answer
from geomkit._polytope.rounded import nearest as rounded_nearest
from geomkit._predicates.bounds import RELAXATION_SHARES
from geomkit._types import (
    AnyArray,
    ArrayT,
    Doubles,
    EngineOption,
    HostLike,
    Indices,
    Plain,
    Singles,
    Tol,
    public,
)

from .arguments import checks
from .arguments.programs import batch_of, named_arrays, refuse_invalid
from .call import Call
from .gradients.nearest import Formulas, in_hulls, in_regions, spanning_points
from .results.nearest import Nearest
from .tracking import attach, tracks_gradient

MAX_HULL_DIM = 30


class _Options(TypedDict, total=False):
    A_eq: AnyArray | Plain | None
    b_eq: AnyArray | Plain | None
    lower: AnyArray | Plain | None
    upper: AnyArray | Plain | None
    tol: Tol
    engine: EngineOption


def _result(
    call: Call, batch: Shape, found: Answer, point: Array, formulas: Formulas | None
) -> Nearest[AnyArray, AnyArray]:
    point = call.export_batch(point, batch)
    distance = call.export_batch(found.distance, batch)
    if formulas is not None:
        point = attach(call.home.xp, point, formulas.point)
        distance = attach(call.home.xp, distance, formulas.distance)
    return Nearest(
        point=public(point),
        distance=public(distance),
        status=public(call.export_batch(found.status, batch)),
        indices=public(call.export_batch(found.indices, batch)),
        weights=public(call.export_batch(found.weights, batch)),
        engine=call.engine_name,
    )


@overload
def nearest_in_halfspaces(  # type: ignore[overload-overlap]
    A: Singles, b: Singles | Plain, x: Singles | Plain, **options: Unpack[_Options]
) -> Nearest[Singles, Indices]: ...
@overload
def nearest_in_halfspaces(
    A: HostLike, b: HostLike, x: HostLike, **options: Unpack[_Options]
) -> Nearest[Doubles, Indices]: ...
@overload
def nearest_in_halfspaces(
    A: ArrayT | Plain, b: ArrayT | Plain, x: ArrayT | Plain, **options: Unpack[_Options]
) -> Nearest[ArrayT, ArrayT]: ...
def nearest_in_halfspaces(
    A: object,
    b: object,
    x: object,
    *,
    A_eq: object = None,
    b_eq: object = None,
    lower: object = None,
    upper: object = None,
    tol: Tol = 0.0,
    engine: EngineOption = "auto",
) -> Nearest[AnyArray, AnyArray]:
    """The point y with `A @ y <= b` that is nearest to x, for a whole batch of problems.

    Leading axes broadcast as in `solve_lp`, so many queries may share one region.

    Args:
        A: Rows `(..., m, d)`, with `1 <= d <= 32`; m may be 0.
        b: Right-hand sides `(..., m)`. `+inf` switches a row off, which pads ragged batches.
        x: The queries `(..., d)`.
        A_eq: Rows `(..., p, d)` of the equalities `A_eq @ y == b_eq`.
        b_eq: Their right-hand sides `(..., p)`.
        lower: Lower bounds, a scalar or `(..., d)`; `-inf` for none.
        upper: Upper bounds, likewise; `+inf` for none.
        tol: A distance, or "auto" for the rounding of the input. If the region is that thin, or
            misses having a point by that much, the answer may lie so far outside each halfspace.
        engine: As in `solve_lp`.

    Raises:
        ValueError: For a wrong shape or option, a NaN, or a meaningless infinity.
    """
    tol = checks.tolerance(tol)
    values = named_arrays({"A": A, "b": b, "x": x}, A_eq=A_eq, b_eq=b_eq, lower=lower, upper=upper)
    call = Call(values, engine)
    ax = call.ax
    with call.scope():
        arrays = call.read(values)
        batch = batch_of({name: array.shape for name, array in arrays.items()}, "auto", "x")
        refuse_invalid(ax, arrays)
        tolerance = call.tolerance(tol, values.values(), arrays.values())
        constraints = (array for name, array in arrays.items() if name != "x")
        relaxation = default_tol(ax, constraints) * RELAXATION_SHARES[-1]
        solve = functools.partial(rounded_nearest.solve, call.engine, tolerance, relaxation)

        problems = Problems(ax, _as_program(arrays), batch)
        found = solver.in_regions(call.engine.nearest, problems, solve)
        formulas = None
        if problems.count and any(map(tracks_gradient, values.values())):
            tracked = {name: call.tracked(values[name], array) for name, array in arrays.items()}
            formulas = in_regions(call, Problems(call.home, _as_program(tracked), batch), found)
        indices, weights = problems.to_callers_rows(found.indices, found.weights)
        found = found._replace(indices=indices, weights=weights)
        return _result(call, batch, found, _points_after(problems, found.step), formulas)


def _as_program(arrays: dict[str, Array]) -> dict[str, Array]:
    """With the query in the place of the cost, which has the same shape."""
    return {"c" if name == "x" else name: array for name, array in arrays.items()}


def _points_after(problems: Problems, step: Array) -> Array:
    """Each query plus its step. Rounding may break a row, but never takes a point past a bound."""
    xp = problems.ax.xp
    everything = slice(0, problems.count)
    point = problems.operands["c"][everything] + step
    for name in problems.bounds:
        keep_within = xp.maximum if name == "lower" else xp.minimum
        point = keep_within(point, problems.operands[name][everything])
    return point


@overload
def nearest_in_hull(  # type: ignore[overload-overlap]
    points: Singles, queries: Singles | Plain, *, engine: EngineOption = "auto"
) -> Nearest[Singles, Indices]: ...
@overload
def nearest_in_hull(
    points: HostLike, queries: HostLike, *, engine: EngineOption = "auto"
) -> Nearest[Doubles, Indices]: ...
@overload
def nearest_in_hull(
    points: ArrayT | Plain, queries: ArrayT | Plain, *, engine: EngineOption = "auto"
) -> Nearest[ArrayT, ArrayT]: ...
def nearest_in_hull(
    points: object, queries: object, *, engine: EngineOption = "auto"
) -> Nearest[AnyArray, AnyArray]:
    """The point of the convex hull that is nearest to each query. No hull is built.

    Args:
        points: `(..., n, d)`, with `n >= 1` and `d <= 30`.
        queries: `(..., d)`. The leading axes broadcast with those of `points`: for k queries
            against each of B sets, pass `points[:, None]` and `(B, k, d)`.
        engine: As in `solve_lp`.

    Raises:
        ValueError: For a wrong shape, or an entry that is not finite.
    """
    values = {"points": points, "queries": queries}
    call = Call(values, engine)
    ax = call.ax
    xp = ax.xp
    with call.scope():
        given, asked = call.read(values).values()
        batch = _hull_batch(call, given, asked)
        *leading, n, d = given.shape
        sets = xp.reshape(ax.real(given), (math.prod(leading), n, d))
        numbers = xp.reshape(ax.arange(sets.shape[0]), tuple(leading))
        owner = ax.flat(xp.broadcast_to(numbers, batch))
        flat_queries = _one_for_each(ax, asked, batch)
        found = solver.in_hulls(call.engine.nearest, sets, flat_queries, owner)

        # Mixed from the points, it lies in the hull however far away the query is.
        members = owner[:, None] * n + ax.at_least(found.indices, 0)
        corners = ax.take(xp.reshape(sets, (-1, d)), members)
        mixed = xp.sum(found.weights[:, :, None] * corners, axis=1)
        point = xp.where(found.distance[:, None] == 0, flat_queries, mixed)

        formulas = None
        if owner.shape[0] and any(map(tracks_gradient, values.values())):
            home = call.home
            all_points = home.xp.reshape(call.tracked(points, given), (-1, d))
            tracked_queries = _one_for_each(home, call.tracked(queries, asked), batch)
            spanning = spanning_points(ax, sets, owner, found)
            formulas = in_hulls(call, all_points, tracked_queries, spanning, found)
        return _result(call, batch, found, point, formulas)


def _one_for_each(ax: Backend, queries: Array, batch: Shape) -> Array:
    """`(k, d)` in float64."""
    d = queries.shape[-1]
    return ax.xp.reshape(ax.xp.broadcast_to(ax.real(queries), (*batch, d)), (math.prod(batch), d))


def _hull_batch(call: Call, points: Array, queries: Array) -> Shape:
    """Check the arguments, and return the shape of the batch."""
    if points.ndim < 2 or points.shape[-2] == 0:
        raise ValueError(
            f"points has shape {tuple(points.shape)}; (..., n, d) with n >= 1 is wanted"
        )
    checks.dimension("points", points.shape, MAX_HULL_DIM)
    checks.finite(call.ax, "points", points)
    checks.queries(call.ax, "queries", queries, points.shape[-1])
    return checks.batch_shape({"points": points.shape[:-2], "queries": queries.shape[:-1]})
