"""`solve_lp`: the public function."""

from __future__ import annotations

from typing import Literal, TypedDict, Unpack, overload

from geomkit._types import (
    AnyArray,
    ArrayT,
    Doubles,
    EngineOption,
    HostLike,
    Indices,
    Method,
    Plain,
    Seed,
    Singles,
    Tol,
)

from .arguments import checks
from .arguments.convert import any_dask
from .arguments.libraries import any_foreign
from .arguments.programs import named_arrays
from .autodiff import never_compiled
from .chunked.lp import solve_lazily
from .results.lp import LPResult
from .solving import Options, solve, solve_plainly, solve_with_derivatives


class _Options(TypedDict, total=False):
    A_eq: AnyArray | Plain | None
    b_eq: AnyArray | Plain | None
    lower: AnyArray | Plain | None
    upper: AnyArray | Plain | None
    maximize: bool
    tol: float | None
    atol: Tol
    invalid: Literal["raise", "flag"]
    method: Method
    engine: EngineOption
    seed: Seed


def _are_defaults(
    optional: tuple[object, ...], maximize: object, atol: object, method: object
) -> bool:
    """Nothing has been checked yet, so any of them may be an array."""
    for value in optional:
        if value is not None:
            return False
    is_exact = type(atol) is float and atol == 0
    return is_exact and maximize is False and type(method) is str and method == "auto"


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
@never_compiled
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
    atol: Tol = 0.0,
    invalid: Literal["raise", "flag"] = "raise",
    method: Method = "auto",
    engine: EngineOption = "auto",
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
            With 0 the status is exact, and the basis an exact proof. An exactly feasible problem
            is never called infeasible, unless there is an `atol`.
        atol: A distance, or "auto" for the rounding of the input. A point that near to every
            halfspace is feasible, and rows that are parallel but for rounding never meet. An
            answer that owes nothing to either is not changed.
        invalid: For a problem that holds a NaN or a meaningless infinity: "raise" an error, or
            "flag" it with the status `INVALID`.
        method: "auto", or "seidel" for the paper's recursion (`d <= 10`; not with "cuda").
        engine: "array", "compiled", "cuda", or "auto": "compiled" on the host, else "array".
        seed: For the random order of "seidel", and the sample of a problem with very many rows.

    Raises:
        ValueError: For a wrong shape or option, or a NaN.
        TypeError: For entries that are not real numbers, or arrays of two libraries or devices.
    """
    checks.one_of("invalid", invalid, ("raise", "flag"))
    checks.seed_value(seed)
    if _are_defaults((A_eq, b_eq, lower, upper, tol), maximize, atol, method):
        plain = solve_plainly(c, A, b, engine)
        if plain is not None:
            return LPResult(*plain, "compiled")

    values = named_arrays({"c": c, "A": A, "b": b}, A_eq=A_eq, b_eq=b_eq, lower=lower, upper=upper)
    tol = (
        None
        if tol is None
        else checks.non_negative("tol", tol, '. For a distance or "auto", pass atol')
    )
    atol = checks.tolerance(atol, "atol")
    options = Options(bool(maximize), tol, invalid, method, engine, seed, atol)
    if any_dask(values.values()):
        fields, served_by = solve_lazily(values, options)
    elif any_foreign(values):
        fields, served_by = solve_with_derivatives(values, options)
    else:
        fields, served_by = solve(values, options)
    return LPResult(*fields, served_by)
