"""`solve_lp`: the public function."""

# The overloads overlap on purpose: `geomkit._types` gives their order.
# mypy: disable-error-code="overload-overlap"

from __future__ import annotations

from typing import overload

from geomkit._array import as_reals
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
    Method,
    OnInvalid,
    Plain,
    Seed,
    Singles,
    SinglesLike,
    Tol,
)

from .arguments import checks
from .arguments.convert import Listed, any_dask
from .arguments.libraries import any_foreign
from .arguments.programs import bounds_given, pair_given, rows_given, width_of
from .autodiff import never_compiled, plain_array
from .chunked.lp import solve_lazily
from .kept import KeptRows
from .residuals import Numbering
from .results.lp import LPResult, make_result
from .solving import Options, solve, solve_plainly, solve_with_derivatives


def _are_defaults(
    optional: tuple[object, ...], maximize: object, atol: object, method: object
) -> bool:
    """Nothing has been checked yet, so any of them may be an array."""
    for value in optional:
        if value is not None:
            return False
    is_exact = type(atol) is float and atol == 0
    return is_exact and maximize is False and type(method) is str and method == "auto"


def _converted_once(name: str, value: object) -> object:
    """For an argument that is both solved with and kept. Converting a long list is slow."""
    return Listed(plain_array(name, value)) if isinstance(value, (list, tuple)) else value


@overload
def solve_lp(
    c: DoublesLike,
    A: DoublesLike | None = None,
    b: DoublesLike | None = None,
    *,
    A_eq: DoublesLike | None = None,
    b_eq: DoublesLike | None = None,
    lower: DoublesLike | None = None,
    upper: DoublesLike | None = None,
    maximize: bool = False,
    tol: float | None = None,
    atol: Tol = 0.0,
    invalid: OnInvalid = "raise",
    method: Method = "auto",
    engine: EngineOption = "auto",
    seed: Seed = 0,
) -> LPResult[Doubles, Indices]: ...
@overload
def solve_lp(
    c: SinglesLike,
    A: SinglesLike | None = None,
    b: SinglesLike | None = None,
    *,
    A_eq: SinglesLike | None = None,
    b_eq: SinglesLike | None = None,
    lower: SinglesLike | None = None,
    upper: SinglesLike | None = None,
    maximize: bool = False,
    tol: float | None = None,
    atol: Tol = 0.0,
    invalid: OnInvalid = "raise",
    method: Method = "auto",
    engine: EngineOption = "auto",
    seed: Seed = 0,
) -> LPResult[Singles, Indices]: ...
@overload
def solve_lp(
    c: HostLike,
    A: HostLike | None = None,
    b: HostLike | None = None,
    *,
    A_eq: HostLike | None = None,
    b_eq: HostLike | None = None,
    lower: HostLike | None = None,
    upper: HostLike | None = None,
    maximize: bool = False,
    tol: float | None = None,
    atol: Tol = 0.0,
    invalid: OnInvalid = "raise",
    method: Method = "auto",
    engine: EngineOption = "auto",
    seed: Seed = 0,
) -> LPResult[Doubles, Indices]: ...
@overload
def solve_lp(
    c: ArrayT | Plain,
    A: ArrayT | Plain | None = None,
    b: ArrayT | Plain | None = None,
    *,
    A_eq: ArrayT | Plain | None = None,
    b_eq: ArrayT | Plain | None = None,
    lower: ArrayT | Plain | None = None,
    upper: ArrayT | Plain | None = None,
    maximize: bool = False,
    tol: float | None = None,
    atol: Tol = 0.0,
    invalid: OnInvalid = "raise",
    method: Method = "auto",
    engine: EngineOption = "auto",
    seed: Seed = 0,
) -> LPResult[ArrayT, ArrayT]: ...
@overload
def solve_lp(
    c: ArrayLike,
    A: ArrayLike | None = None,
    b: ArrayLike | None = None,
    *,
    A_eq: ArrayLike | None = None,
    b_eq: ArrayLike | None = None,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    maximize: bool = False,
    tol: float | None = None,
    atol: Tol = 0.0,
    invalid: OnInvalid = "raise",
    method: Method = "auto",
    engine: EngineOption = "auto",
    seed: Seed = 0,
) -> LPResult[Floats, Indices]: ...
@never_compiled
def solve_lp(
    c: ArrayInput,
    A: ArrayInput | None = None,
    b: ArrayInput | None = None,
    *,
    A_eq: ArrayInput | None = None,
    b_eq: ArrayInput | None = None,
    lower: ArrayInput | None = None,
    upper: ArrayInput | None = None,
    maximize: bool = False,
    tol: float | None = None,
    atol: Tol = 0.0,
    invalid: OnInvalid = "raise",
    method: Method = "auto",
    engine: EngineOption = "auto",
    seed: Seed = 0,
) -> LPResult[AnyArray, AnyArray]:
    """Minimise `c @ x` subject to `A @ x <= b`, for a whole batch of problems.

    **Variables are free** unless bounded; SciPy's `linprog` assumes `x >= 0`. Leading axes
    broadcast, and a shared `A` is not copied for each problem. Dask arrays give a lazy result.

    A loop of small calls pauses once to compile, unless `warm_up` has been called first.

    Args:
        c: Costs `(..., d)`, with `1 <= d <= 32`.
        A: Rows `(..., m, d)`; m may be 0. Omit `A` and `b` if there are only equalities or bounds.
        b: Right-hand sides `(..., m)`. `+inf` switches a row off, which pads ragged batches.
        A_eq: Rows `(..., p, d)` of the equalities `A_eq @ x == b_eq`.
        b_eq: Their right-hand sides `(..., p)`.
        lower: Lower bounds, a scalar or `(..., d)`; None or `-inf` for a variable without one.
        upper: Upper bounds, likewise with None or `+inf`.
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
        engine: "array", "compiled", "cuda", or "auto": "array" on a device that suits it, and
            otherwise "compiled", on the host.
        seed: For the random order of "seidel", and the sample of a problem with very many rows.

    Raises:
        ValueError: For a wrong shape or option, or a NaN.
        TypeError: For entries that are not real numbers, or arrays of two libraries or devices.

    Examples:
        >>> import geomkit as gk
        >>> A = [[1, 2], [3, 1]]
        >>> result = gk.solve_lp([1, 1], A, [4, 7], lower=0, maximize=True)
        >>> print(result.x, result.fun)
        [2. 1.] 3.0

        Two problems at once, of which the second is infeasible:

        >>> gk.solve_lp([1, 1], A, [[4, 7], [-1, 7]], lower=0).success
        array([ True, False])
    """
    checks.one_of("invalid", invalid, ("raise", "flag"))
    checks.seed_value(seed)
    if _are_defaults((A_eq, b_eq, lower, upper, tol), maximize, atol, method):
        plain = solve_plainly(c, A, b, engine)
        if plain is not None:
            return make_result(plain, Numbering(len(as_reals(b)), 0, False), rows=None)

    rows = {name: _converted_once(name, x) for name, x in rows_given(A, b, "c", c).items()}
    values = {
        "c": c,
        **rows,
        **pair_given({"A_eq": A_eq, "b_eq": b_eq}),
        **bounds_given(lower, upper),
    }
    tol = (
        None
        if tol is None
        else checks.non_negative("tol", tol, '. For a distance or "auto", pass atol')
    )
    atol = checks.tolerance(atol, "atol")
    options = Options(bool(maximize), tol, invalid, method, engine, seed, atol)
    if any_dask(values.values()):
        solution = solve_lazily(values, options)
    elif any_foreign(values):
        solution = solve_with_derivatives(values, options, with_slack=True)
    else:
        solution = solve(values, options, with_slack=True)
    kept = KeptRows(rows["A"], rows["b"], solution.fields.x) if solution.slack is None else None
    equalities = width_of(values["b_eq"]) if "b_eq" in values else 0
    numbering = Numbering(width_of(rows["b"]), equalities, options.maximize)
    return make_result(solution, numbering, kept)
