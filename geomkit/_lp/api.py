"""`solve_lp`: the public function."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from typing import Literal, TypedDict, Unpack, overload

from geomkit._array import Array, Backend, Call, checks
from geomkit._array.autograd import tracks_gradient
from geomkit._array.convert import any_dask
from geomkit._types import (
    AnyArray,
    ArrayT,
    Doubles,
    Engine,
    HostLike,
    Indices,
    Method,
    Plain,
    Seed,
    Singles,
    public,
)

from .gradient import with_gradients
from .problem import INVALID, MAX_DIM, MAX_SEIDEL_DIM, OPTIMAL, AllOptimal, Problems, batch_of
from .result import LPResult, fields
from .solver import Solver, default_tol


class _Options(TypedDict, total=False):
    A_eq: AnyArray | Plain | None
    b_eq: AnyArray | Plain | None
    lower: AnyArray | Plain | None
    upper: AnyArray | Plain | None
    maximize: bool
    tol: float | None
    invalid: Literal["raise", "flag"]
    method: Method
    engine: Engine
    seed: Seed


@overload
def solve_lp(  # type: ignore[overload-overlap]
    c: Singles | Plain, A: Singles, b: Singles | Plain, **options: Unpack[_Options]
) -> LPResult[Singles, Indices]: ...
@overload
def solve_lp(
    c: HostLike, A: HostLike, b: HostLike, **options: Unpack[_Options]
) -> LPResult[Doubles, Indices]: ...
@overload
def solve_lp(
    c: ArrayT | Plain, A: ArrayT | Plain, b: ArrayT | Plain, **options: Unpack[_Options]
) -> LPResult[ArrayT, ArrayT]: ...
def solve_lp(
    c: object,
    A: object,
    b: object,
    *,
    A_eq: object = None,
    b_eq: object = None,
    lower: object = None,
    upper: object = None,
    maximize: bool = False,
    tol: float | None = None,
    invalid: Literal["raise", "flag"] = "raise",
    method: Method = "auto",
    engine: Engine = "auto",
    seed: Seed = 0,
) -> LPResult[AnyArray, AnyArray]:
    """Minimise `c @ x` subject to `A @ x <= b`, for a whole batch of problems.

    **Variables are free** unless bounded; SciPy's `linprog` assumes `x >= 0`. Leading axes
    broadcast, and a shared `A` is not copied for each problem. Dask arrays give a lazy result.

    Args:
        c: Costs `(..., d)`, with `1 <= d <= 32`.
        A: Rows `(..., m, d)`; m may be 0.
        b: Right-hand sides `(..., m)`. `+inf` switches a row off, which pads ragged batches.
        A_eq: Rows `(..., p, d)` of the equalities `A_eq @ x == b_eq`.
        b_eq: Their right-hand sides `(..., p)`.
        lower: Lower bounds, a scalar or `(..., d)`; `-inf` for none.
        upper: Upper bounds, likewise; `+inf` for none.
        maximize: Maximise instead.
        tol: Relative tolerance: `x` satisfies each row to `a @ x - b <= tol * (|a| @ |x| + |b|)`.
            The default is 64 ulps: of float32 if any constraint is float32, else of float64.
            With 0 the status and the basis are exact. An exactly feasible problem is never
            called infeasible.
        invalid: For a problem that holds a NaN or a meaningless infinity: "raise" an error, or
            "flag" it with the status `INVALID`.
        method: "auto", or "seidel" for the paper's recursion (`d <= 10`, array engine).
        engine: "array", "compiled", or "auto" for "compiled" when it can serve.
        seed: For the random order of "seidel", and the sample of a problem with very many rows.

    Raises:
        ValueError: For a wrong shape or option, or a NaN.
        TypeError: For entries that are not real numbers, or arrays of two libraries or devices.
    """
    checks.one_of("invalid", invalid, ("raise", "flag"))
    checks.seed_value(seed)
    values = {"c": c, "A": A, "b": b}
    for name, value in values.items():
        if value is None:
            raise TypeError(f"{name} is None; an array is wanted (A and b may have no rows)")
    values |= {"A_eq": A_eq, "b_eq": b_eq, "lower": lower, "upper": upper}
    tol = None if tol is None else checks.tolerance(tol)
    limit = MAX_SEIDEL_DIM if method == "seidel" else MAX_DIM
    solve = functools.partial(_solve, bool(maximize), tol, invalid, method, engine, seed, limit)
    if any_dask(values.values()):
        from .chunked import solve_lazily

        return solve_lazily(values, solve, limit, engine, method)
    return solve(values)


def _solve(
    maximize: bool,
    tol: float | None,
    invalid: str,
    method: str,
    engine: str,
    seed: Seed,
    limit: int,
    values: Mapping[str, object],
) -> LPResult[AnyArray, AnyArray]:
    values = {name: value for name, value in values.items() if value is not None}
    call = Call(values, engine, method)
    with call.scope():
        ax, arrays = call.ax, call.read(values)
        batch = batch_of({name: x.shape for name, x in arrays.items()}, limit)
        if tol is None:
            tol = default_tol(ax, (x for name, x in arrays.items() if name != "c"))
        problems = Problems(ax, arrays, batch, maximize)
        answer = Solver(ax, call.engine, tol, method == "seidel", seed).solve(problems)
        settled = isinstance(answer, AllOptimal) or problems.count == 0
        worst = OPTIMAL if settled else int(ax.xp.max(answer.status))
        if worst == INVALID and invalid == "raise":
            _refuse_invalid(ax, arrays)
        found = [call.export(field) for field in fields(problems, answer, worst == OPTIMAL)]
        if any(map(tracks_gradient, values.values())):
            given = {name: call.tracked(values[name], x) for name, x in arrays.items()}
            found = with_gradients(call.home, given, batch, found)
    status, x, fun, ray, basis, multipliers = map(public, found)
    return LPResult(status, x, fun, ray, basis, multipliers, call.engine)


def _refuse_invalid(ax: Backend, arrays: Mapping[str, Array]) -> None:
    for name, x in arrays.items():
        bad, wanted = ~ax.xp.isfinite(x), "finite numbers"
        if name in ("b", "upper"):
            bad, wanted = bad & (x != math.inf), "finite numbers or +inf"
        elif name == "lower":
            bad, wanted = bad & (x != -math.inf), "finite numbers or -inf"
        advice = f'{wanted} are wanted. Pass invalid="flag" to solve the other problems'
        checks.refuse_entries(ax, name, x, bad, advice)
