"""`nearest_in_halfspaces` and `nearest_in_hull`: the public functions."""

from __future__ import annotations

from typing import TypedDict, Unpack, overload

from geomkit._lp.problems import Problems
from geomkit._types import (
    AnyArray,
    ArrayT,
    Doubles,
    EngineName,
    EngineOption,
    HostLike,
    Indices,
    Plain,
    Progress,
    Singles,
    Tol,
    public,
)

from . import projecting
from .arguments import checks
from .arguments.programs import named_arrays
from .autodiff import Deferral, Tape, never_compiled, tape_for_now
from .gradients.nearest import Formulas, in_hulls, in_regions
from .projecting import Projection
from .results.nearest import Nearest


class _Options(TypedDict, total=False):
    A_eq: AnyArray | Plain | None
    b_eq: AnyArray | Plain | None
    lower: AnyArray | Plain | None
    upper: AnyArray | Plain | None
    tol: Tol
    engine: EngineOption


def _tied(tape: Tape, answer: Projection, formulas: Formulas) -> Projection:
    return answer._replace(
        point=tape.tie(answer.point, formulas.point),
        distance=tape.tie(answer.distance, formulas.distance),
        weights=tape.tie(answer.weights, formulas.weights),
    )


def _result(answer: Projection, engine: EngineName) -> Nearest[AnyArray, AnyArray]:
    return Nearest(
        point=public(answer.point),
        distance=public(answer.distance),
        status=public(answer.status),
        indices=public(answer.indices),
        weights=public(answer.weights),
        engine=engine,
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
@never_compiled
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
    deferral = Deferral.of(values)
    if deferral is None:
        answer, served_by = projecting.onto_regions(values, tol, engine)
    else:
        answer, served_by = projecting.onto_regions_later(deferral, tol, engine)

    tape = tape_for_now(values)
    if tape is not None and 0 not in answer.status.shape:
        problems = Problems(tape, projecting.as_program(tape.arrays), tuple(answer.status.shape))
        formulas = in_regions(tape, problems, answer.flattened(tape))
        answer = _tied(tape, answer, formulas)
    return _result(answer, served_by)


@overload
def nearest_in_hull(  # type: ignore[overload-overlap]
    points: Singles,
    queries: Singles | Plain,
    *,
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> Nearest[Singles, Indices]: ...
@overload
def nearest_in_hull(
    points: HostLike,
    queries: HostLike,
    *,
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> Nearest[Doubles, Indices]: ...
@overload
def nearest_in_hull(
    points: ArrayT | Plain,
    queries: ArrayT | Plain,
    *,
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> Nearest[ArrayT, ArrayT]: ...
@never_compiled
def nearest_in_hull(
    points: object, queries: object, *, progress: Progress = False, engine: EngineOption = "auto"
) -> Nearest[AnyArray, AnyArray]:
    """The point of the convex hull that is nearest to each query. No hull is built.

    Args:
        points: `(..., n, d)`, with `n >= 1` and `d <= 30`.
        queries: `(..., d)`. The leading axes broadcast with those of `points`: for k queries
            against each of B sets, pass `points[:, None]` and `(B, k, d)`.
        progress: As in `convex_hull`; it counts queries.
        engine: As in `solve_lp`.

    Raises:
        ValueError: For a wrong shape, or an entry that is not finite.
    """
    values = {"points": points, "queries": queries}
    tape = tape_for_now(values)
    deferral = Deferral.of(values)
    is_tracked = tape is not None
    if deferral is None:
        answer, served_by = projecting.onto_hulls(values, engine, is_tracked, progress)
    else:
        answer, served_by = projecting.onto_hulls_later(deferral, engine, is_tracked, progress)

    if tape is not None and 0 not in answer.status.shape:
        batch = tuple(answer.status.shape)
        owner, asked = projecting.pairs(tape, tape.arrays["points"], tape.arrays["queries"], batch)
        spanning = tape.xp.reshape(answer.spanning, (owner.shape[0], -1))
        formulas = in_hulls(tape, owner, asked, spanning, answer.flattened(tape))
        answer = _tied(tape, answer, formulas)
    return _result(answer, served_by)
