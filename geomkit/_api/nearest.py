"""`nearest_in_halfspaces` and `nearest_in_hull`: the public functions."""

# The overloads overlap on purpose: `geomkit._types` gives their order.
# mypy: disable-error-code="overload-overlap"

from __future__ import annotations

from collections.abc import Callable
from typing import overload

from geomkit._lp.problems import Problems
from geomkit._types import (
    AnyArray,
    ArrayInput,
    ArrayLike,
    ArrayT,
    Doubles,
    DoublesLike,
    EngineName,
    EngineOption,
    Floats,
    HostLike,
    Indices,
    Plain,
    Progress,
    Singles,
    SinglesLike,
    Tol,
    public,
)

from . import projecting
from .arguments import checks
from .arguments.programs import bounds_given, pair_given, rows_given
from .autodiff import Deferral, Tape, never_compiled, tape_for_now
from .gradients.nearest import Formulas, in_hulls, in_regions
from .projecting import Projection
from .results.nearest import Nearest


def _tied(
    tape: Tape | None, answer: Projection, formulas_of: Callable[[Tape, Projection], Formulas]
) -> Projection:
    """Give the answer its derivatives, if any are being taken."""
    if tape is None:
        return answer
    if 0 in answer.status.shape:
        formulas = Formulas(tape.zero_formula(), tape.zero_formula(), tape.zero_formula())
    else:
        with tape.full_precision():
            formulas = formulas_of(tape, answer)
    return answer._replace(
        point=tape.tie(answer.point, formulas.point),
        distance=tape.tie(answer.distance, formulas.distance),
        weights=tape.tie(answer.weights, formulas.weights),
    )


def _formulas_in_regions(tape: Tape, answer: Projection) -> Formulas:
    problems = Problems(tape, projecting.as_program(tape.arrays), tuple(answer.status.shape))
    return in_regions(tape, problems, answer.on_tape(tape))


def _formulas_in_hulls(tape: Tape, answer: Projection) -> Formulas:
    batch = tuple(answer.status.shape)
    owner, asked = projecting.pairs(tape, tape.arrays["points"], tape.arrays["queries"], batch)
    spanning = tape.xp.reshape(tape.carry(answer.spanning), (owner.shape[0], -1))
    return in_hulls(tape, owner, asked, spanning, answer.on_tape(tape))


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
def nearest_in_halfspaces(
    A: DoublesLike | None,
    b: DoublesLike | None,
    x: DoublesLike,
    *,
    A_eq: DoublesLike | None = None,
    b_eq: DoublesLike | None = None,
    lower: DoublesLike | None = None,
    upper: DoublesLike | None = None,
    tol: Tol = 0.0,
    engine: EngineOption = "auto",
) -> Nearest[Doubles, Indices]: ...
@overload
def nearest_in_halfspaces(
    A: SinglesLike | None,
    b: SinglesLike | None,
    x: SinglesLike,
    *,
    A_eq: SinglesLike | None = None,
    b_eq: SinglesLike | None = None,
    lower: SinglesLike | None = None,
    upper: SinglesLike | None = None,
    tol: Tol = 0.0,
    engine: EngineOption = "auto",
) -> Nearest[Singles, Indices]: ...
@overload
def nearest_in_halfspaces(
    A: HostLike | None,
    b: HostLike | None,
    x: HostLike,
    *,
    A_eq: HostLike | None = None,
    b_eq: HostLike | None = None,
    lower: HostLike | None = None,
    upper: HostLike | None = None,
    tol: Tol = 0.0,
    engine: EngineOption = "auto",
) -> Nearest[Doubles, Indices]: ...
@overload
def nearest_in_halfspaces(
    A: ArrayT | Plain | None,
    b: ArrayT | Plain | None,
    x: ArrayT | Plain,
    *,
    A_eq: ArrayT | Plain | None = None,
    b_eq: ArrayT | Plain | None = None,
    lower: ArrayT | Plain | None = None,
    upper: ArrayT | Plain | None = None,
    tol: Tol = 0.0,
    engine: EngineOption = "auto",
) -> Nearest[ArrayT, ArrayT]: ...
@overload
def nearest_in_halfspaces(
    A: ArrayLike | None,
    b: ArrayLike | None,
    x: ArrayLike,
    *,
    A_eq: ArrayLike | None = None,
    b_eq: ArrayLike | None = None,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    tol: Tol = 0.0,
    engine: EngineOption = "auto",
) -> Nearest[Floats, Indices]: ...
@never_compiled
def nearest_in_halfspaces(
    A: ArrayInput | None,
    b: ArrayInput | None,
    x: ArrayInput,
    *,
    A_eq: ArrayInput | None = None,
    b_eq: ArrayInput | None = None,
    lower: ArrayInput | None = None,
    upper: ArrayInput | None = None,
    tol: Tol = 0.0,
    engine: EngineOption = "auto",
) -> Nearest[AnyArray, AnyArray]:
    """The point y with `A @ y <= b` that is nearest to x, for a whole batch of problems.

    Leading axes broadcast as in `solve_lp`, so many queries may share one region.

    A loop of small calls pauses once to compile, unless `warm_up` has been called first.

    Args:
        A: Rows `(..., m, d)`, with `1 <= d <= 32`; m may be 0. None, with `b`, for no rows.
        b: Right-hand sides `(..., m)`. `+inf` switches a row off, which pads ragged batches.
        x: The queries `(..., d)`.
        A_eq: Rows `(..., p, d)` of the equalities `A_eq @ y == b_eq`.
        b_eq: Their right-hand sides `(..., p)`.
        lower: Lower bounds, a scalar or `(..., d)`; None or `-inf` for a variable without one.
        upper: Upper bounds, likewise with None or `+inf`.
        tol: A distance, or "auto" for the rounding of the input. If the region is that thin, or
            misses having a point by that much, the answer may lie so far outside each halfspace.
        engine: As in `solve_lp`.

    Raises:
        ValueError: For a wrong shape or option, a NaN, or a meaningless infinity.

    Examples:
        >>> import geomkit as gk
        >>> gk.nearest_in_halfspaces([[1, 1]], [2], [[3, 3], [0, 1]]).point.tolist()
        [[1.0, 1.0], [0.0, 1.0]]
    """
    tol = checks.tolerance(tol)
    values = {
        **rows_given(A, b, "x", x),
        "x": x,
        **pair_given({"A_eq": A_eq, "b_eq": b_eq}),
        **bounds_given(lower, upper),
    }
    deferral = Deferral.of(values)
    if deferral is None:
        answer, served_by = projecting.onto_regions(values, tol, engine)
    else:
        answer, served_by = projecting.onto_regions_later(deferral, tol, engine)

    return _result(_tied(tape_for_now(values), answer, _formulas_in_regions), served_by)


@overload
def nearest_in_hull(
    points: DoublesLike,
    queries: DoublesLike,
    *,
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> Nearest[Doubles, Indices]: ...
@overload
def nearest_in_hull(
    points: SinglesLike,
    queries: SinglesLike,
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
@overload
def nearest_in_hull(
    points: ArrayLike,
    queries: ArrayLike,
    *,
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> Nearest[Floats, Indices]: ...
@never_compiled
def nearest_in_hull(
    points: ArrayInput,
    queries: ArrayInput,
    *,
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> Nearest[AnyArray, AnyArray]:
    """The point of the convex hull that is nearest to each query. No hull is built.

    A loop of small calls pauses once to compile, unless `warm_up` has been called first.

    Args:
        points: `(..., n, d)`, with `n >= 1` and `d <= 30`.
        queries: `(..., d)`. The leading axes broadcast with those of `points`: for k queries
            against each of B sets, pass `points[:, None]` and `(B, k, d)`.
        progress: As in `convex_hull`; it counts queries.
        engine: As in `solve_lp`.

    Raises:
        ValueError: For a wrong shape, or an entry that is not finite.

    Examples:
        >>> import geomkit as gk
        >>> nearest = gk.nearest_in_hull([[0, 0], [4, 0], [0, 3]], [1, -2])
        >>> print(nearest.point, nearest.distance)
        [1. 0.] 2.0
    """
    values = {"points": points, "queries": queries}
    tape = tape_for_now(values)
    deferral = Deferral.of(values)
    is_tracked = tape is not None
    if deferral is None:
        answer, served_by = projecting.onto_hulls(values, engine, is_tracked, progress)
    else:
        answer, served_by = projecting.onto_hulls_later(deferral, engine, is_tracked, progress)

    return _result(_tied(tape, answer, _formulas_in_hulls), served_by)
