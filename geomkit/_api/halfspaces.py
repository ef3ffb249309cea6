"""The public functions that answer questions about `A @ x <= b` without listing its vertices."""

# The overloads overlap on purpose: `geomkit._types` gives their order.
# mypy: disable-error-code="overload-overlap"

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import overload

from geomkit._array import Array
from geomkit._hull.jobs import Job, default_limit
from geomkit._lp.codes import UNBOUNDED
from geomkit._lp.problems import MAX_DIM, Answer
from geomkit._lp.solver import Solver, default_tol
from geomkit._polytope import regions
from geomkit._polytope.rounded import redundancy
from geomkit._polytope.rounded.programs import ForgivingSolver
from geomkit._types import (
    AnyArray,
    ArrayInput,
    ArrayLike,
    ArrayT,
    Doubles,
    DoublesLike,
    EngineOption,
    Floats,
    HostLike,
    Indices,
    Mask,
    Plain,
    Progress,
    Singles,
    SinglesLike,
    Tol,
    public,
)

from .arguments import checks
from .arguments.programs import check_rows
from .autodiff import never_compiled, tape_for_now
from .call import Call
from .gradients.lp import largest_balls
from .progress import watched
from .results.regions import Ball

# Each of these works in a dimension more than its input has.
_MAX_BALL_DIM = MAX_DIM - 1
_MAX_REDUNDANCY_DIM = 30


def _read(call: Call, values: Mapping[str, object], limit: int, batched: bool) -> dict[str, Array]:
    arrays = call.read(values)
    check_rows(call.ax, arrays, limit, batched=batched)
    return arrays


@overload
def in_halfspaces(
    A: HostLike, b: HostLike, x: HostLike, *, tol: Tol = 0.0, engine: EngineOption = "auto"
) -> Mask: ...
@overload
def in_halfspaces(
    A: ArrayT | Plain,
    b: ArrayT | Plain,
    x: ArrayT | Plain,
    *,
    tol: Tol = 0.0,
    engine: EngineOption = "auto",
) -> ArrayT: ...
@overload
def in_halfspaces(
    A: ArrayLike, b: ArrayLike, x: ArrayLike, *, tol: Tol = 0.0, engine: EngineOption = "auto"
) -> Mask: ...
@never_compiled
def in_halfspaces(
    A: ArrayInput, b: ArrayInput, x: ArrayInput, *, tol: Tol = 0.0, engine: EngineOption = "auto"
) -> AnyArray:
    """Whether `A @ x <= b` holds for each point. Exact, and in bounded memory.

    Args:
        A: `(..., m, d)`, with `d <= 32`. Leading axes broadcast.
        b: `(..., m)`; `+inf` switches a row off.
        x: `(..., k, d)`, or one point `(d,)`.
        tol: A distance by which a point may lie outside each halfspace, or "auto" for the
            rounding of the input.
        engine: As in `solve_lp`.

    Returns:
        A boolean array `(..., k)`; `(...)` for one point.

    Examples:
        >>> import geomkit as gk
        >>> A = [[1, 0], [0, 1], [-1, 0], [0, -1]]
        >>> gk.in_halfspaces(A, [1, 1, 0, 0], [[0.5, 1], [2, 0]])
        array([ True, False])
    """
    tol = checks.released_tolerance(tol)
    values = {"A": A, "b": b, "x": x}
    call = Call(values, engine)
    with call.scope():
        arrays = _read(call, values, MAX_DIM, batched=True).values()
        tolerance = call.tolerance(tol, values.values(), arrays)
        normals, sides, points = arrays
        checks.queries(call.ax, "x", points, normals.shape[-1])
        is_one_point = points.ndim == 1
        if is_one_point:
            points = points[None, :]
        leading = {"A": normals.shape[:-2], "b": sides.shape[:-1], "x": points.shape[:-2]}
        batch = checks.batch_shape(leading)
        inside = regions.contain(call.engine, normals, sides, points, batch, tolerance)
        return call.export(call.ax.xp.reshape(inside, batch) if is_one_point else inside)


@overload
def chebyshev_ball(
    A: DoublesLike, b: DoublesLike, *, tol: Tol = 0.0, engine: EngineOption = "auto"
) -> Ball[Doubles, Indices]: ...
@overload
def chebyshev_ball(
    A: SinglesLike, b: SinglesLike, *, tol: Tol = 0.0, engine: EngineOption = "auto"
) -> Ball[Singles, Indices]: ...
@overload
def chebyshev_ball(
    A: HostLike, b: HostLike, *, tol: Tol = 0.0, engine: EngineOption = "auto"
) -> Ball[Doubles, Indices]: ...
@overload
def chebyshev_ball(
    A: ArrayT | Plain, b: ArrayT | Plain, *, tol: Tol = 0.0, engine: EngineOption = "auto"
) -> Ball[ArrayT, ArrayT]: ...
@overload
def chebyshev_ball(
    A: ArrayLike, b: ArrayLike, *, tol: Tol = 0.0, engine: EngineOption = "auto"
) -> Ball[Floats, Indices]: ...
@never_compiled
def chebyshev_ball(
    A: ArrayInput, b: ArrayInput, *, tol: Tol = 0.0, engine: EngineOption = "auto"
) -> Ball[AnyArray, AnyArray]:
    """The largest ball inside `A @ x <= b`, for a batch of regions.

    A loop of small calls pauses once to compile, unless `warm_up` has been called first.

    Args:
        A: `(..., m, d)`, with `d <= 31`. Leading axes broadcast.
        b: `(..., m)`; `+inf` switches a row off.
        tol: A distance, or "auto" for the rounding of the input. A region that thin, or that
            nearly has a point, has radius 0; walls that are parallel but for rounding stay so.
        engine: As in `solve_lp`, whose default relative tolerance applies.

    Examples:
        >>> import geomkit as gk
        >>> A = [[1, 0], [0, 1], [-1, 0], [0, -1]]
        >>> ball = gk.chebyshev_ball(A, [4, 4, 0, 0])
        >>> print(ball.center, ball.radius)
        [2. 2.] 2.0
    """
    tol = checks.tolerance(tol)
    values = {"A": A, "b": b}
    call = Call(values, engine)
    ax = call.ax
    with call.scope():
        normals, sides = _read(call, values, _MAX_BALL_DIM, batched=True).values()
        batch = checks.batch_shape({"A": normals.shape[:-2], "b": sides.shape[:-1]})
        solver = Solver(call.engine.lp, default_tol(ax, (normals, sides)))
        tolerance = call.tolerance(tol, values.values(), (normals, sides))
        if not tolerance.is_exact:
            solver = ForgivingSolver(solver, call.engine, tolerance)
        answer = regions.chebyshev_balls(solver, normals, sides, batch)
        radius = answer.x[:, -1]
        if not tolerance.is_exact:
            radius = regions.true_radii(call.engine.lp, normals, sides, answer.x, batch, tolerance)
        radius = ax.xp.where(answer.status == UNBOUNDED, math.inf, radius)
        # Adding zero turns -0.0 into 0.0.
        center = call.export_batch(answer.x[:, :-1] + 0.0, batch)
        radius = call.export_batch(radius + 0.0, batch)
        tape = tape_for_now(values)
        if tape is not None and 0 in batch:
            center = tape.tie(center, tape.zero_formula())
            radius = tape.tie(radius, tape.zero_formula())
        elif tape is not None:
            balls = largest_balls(tape, batch, Answer(*map(tape.carry, answer)))
            is_held_at_zero = (tape.flat(tape.carry(radius)) == 0) & (not tolerance.is_exact)
            center = tape.tie(center, balls[:, :-1])
            radius = tape.tie(radius, tape.xp.where(is_held_at_zero, 0.0, balls[:, -1]))
        status = call.export_batch(answer.status, batch)
        return Ball(public(center), public(radius), public(status), call.engine_name)


@overload
def redundant_halfspaces(
    A: HostLike,
    b: HostLike,
    *,
    tol: Tol = 0.0,
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> Mask: ...
@overload
def redundant_halfspaces(
    A: ArrayT | Plain,
    b: ArrayT | Plain,
    *,
    tol: Tol = 0.0,
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> ArrayT: ...
@overload
def redundant_halfspaces(
    A: ArrayLike,
    b: ArrayLike,
    *,
    tol: Tol = 0.0,
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> Mask: ...
@never_compiled
def redundant_halfspaces(
    A: ArrayInput,
    b: ArrayInput,
    *,
    tol: Tol = 0.0,
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> AnyArray:
    """Which rows of `A @ x <= b` can be dropped, all together, without changing the region.

    None of the rows that remain can be dropped. Of rows that describe the same halfspace the first
    is kept. If the region is empty, what remains is a minimal conflict.

    Args:
        A: `(m, d)`, with `d <= 30`.
        b: `(m,)`; a row with `+inf` is redundant.
        tol: A distance, or "auto" for the rounding of the input. A row may go if the region then
            passes it by no more than that. With 0 the answer is exact.
        progress: As in `convex_hull`; it counts rows.
        engine: As in `solve_lp`.

    Returns:
        A boolean array `(m,)`.

    Examples:
        >>> import geomkit as gk
        >>> gk.redundant_halfspaces([[1, 0], [0, 1], [1, 1]], [1, 1, 3])
        array([False, False,  True])
    """
    tol = checks.tolerance(tol)
    values = {"A": A, "b": b}
    call = Call(values, engine)
    with call.scope():
        normals, sides = _read(call, values, _MAX_REDUNDANCY_DIM, batched=False).values()
        tolerance = call.tolerance(tol, values.values(), (normals, sides))

        def work(job: Job) -> Array:
            if tolerance.is_exact:
                return regions.redundant(call.engine, job, normals, sides)
            return redundancy.redundant(call.engine, job, normals, sides, tolerance)

        m, d = normals.shape
        return call.export(watched(Job(default_limit(d + 1, call.ax)), progress, m, work, "row"))
