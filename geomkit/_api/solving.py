"""`solve_lp` on arrays that are not chunked: from the arguments to the result's fields."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from geomkit._array import NUMPY, Array, as_reals
from geomkit._engine import COMPILED
from geomkit._lp.codes import INFEASIBLE, INVALID, OPTIMAL, UNBOUNDED
from geomkit._lp.problems import ITEM_NDIM, MAX_DIM, AllOptimal, Answer, Chunk, Problems
from geomkit._lp.solver import Solver, default_tol
from geomkit._polytope.rounded.programs import ForgivingSolver
from geomkit._types import EngineName, Seed, Tol

from .arguments.programs import batch_of, refuse_invalid
from .autodiff import Deferral, Output, Signature, Tape, tape_for_now
from .call import Call
from .engine_choice import choose, kernels_gave_way
from .gradients.lp import Optimum, Proven, optimum
from .kept import are_rows_smaller

_FLOAT64 = np.dtype(np.float64)
_MOST_PLAIN_ROWS = 1 << 12
_PLAIN_SOLVER = Solver(COMPILED.lp)


class Options(NamedTuple):
    """The arguments of `solve_lp` that are not arrays."""

    maximize: bool
    tol: float | None
    invalid: str
    method: str
    engine: str
    seed: Seed
    atol: Tol = 0.0


class Fields(NamedTuple):
    """The arrays of an `LPResult`, in its order."""

    status: Array
    x: Array
    fun: Array
    ray: Array
    basis: Array
    multipliers: Array


class Solution(NamedTuple):
    fields: Fields
    engine: EngineName
    slack: Array | None = None
    """None unless it was asked for, and is to be kept in the place of the rows."""


def solve(values: Mapping[str, object], options: Options, *, with_slack: bool = False) -> Solution:
    call = Call(values, options.engine, options.method)
    ax = call.ax
    with call.scope():
        arrays = call.read(values)
        batch = batch_of({name: x.shape for name, x in arrays.items()}, options.method)
        tol = options.tol
        if tol is None:
            tol = default_tol(ax, (x for name, x in arrays.items() if name != "c"))
        problems = Problems(ax, arrays, batch, options.maximize, may_stay_whole=options.atol == 0)
        solver = Solver(call.engine_for(options.method).lp, tol, options.seed)
        if options.atol != 0:
            tolerance = call.tolerance(options.atol, values.values(), arrays.values())
            solver = ForgivingSolver(solver, call.engine, tolerance)
        answer = solver.solve(problems)

        surely_optimal = isinstance(answer, AllOptimal) or problems.count == 0
        highest = OPTIMAL if surely_optimal else int(ax.xp.max(answer.status))
        if highest == INVALID and options.invalid == "raise":
            refuse_invalid(ax, arrays, '. Pass invalid="flag" to solve the other problems')
        flat = _flat_fields(problems, answer, all_optimal=highest == OPTIMAL)
        fields = Fields._make([call.export_batch(x, batch) for x in flat])
        slack = None
        rows = problems.operands["A"].items, problems.operands["b"].items
        if with_slack and not are_rows_smaller(*rows, answer.x):
            x = ax.real(ax.xp.astype(answer.x, ax.xp.float32)) if call.single else answer.x
            slack = call.export_batch(call.engine.lp.slack_at(problems, x), batch)
    return Solution(fields, call.engine_name, slack)


def solve_plainly(c: object, A: object, b: object, engine: str) -> Solution | None:
    """One small problem in NumPy's float64, by the kernels; None if it is anything else.

    The general way would take twice as long over it, in steps that only other input needs.
    """
    if not (
        type(c) is type(A) is type(b) is np.ndarray and c.dtype == A.dtype == b.dtype == _FLOAT64
    ):
        return None
    if A.ndim != 2 or c.shape != A.shape[1:] or b.shape != A.shape[:1]:
        return None
    if not (len(b) <= _MOST_PLAIN_ROWS and 1 <= len(c) <= MAX_DIM):
        return None
    if choose(engine, "auto", None, NUMPY) is not COMPILED:
        return None

    chunk = Chunk._make((1, c[None], A[None], b[None]))
    with np.errstate(all="ignore"):
        answer = _PLAIN_SOLVER.solve_chunk(chunk, _PLAIN_SOLVER.on_all_rows)
        status = answer.status[0, ...]
        code = int(status)
        x = answer.x[0]
        fun = NUMPY.xp.vecdot(chunk.c, answer.x)[0, ...]
        slack = b - A.dot(as_reals(x))
    if code == INVALID or kernels_gave_way():
        return None
    if code != OPTIMAL:
        fun = NUMPY.reals((), math.inf if code == INFEASIBLE else -math.inf)
    ray = answer.drift[0] if code == UNBOUNDED else np.zeros(len(c))
    fields = status, x, fun, ray, answer.rows[0], answer.weights[0]
    return Solution._make((Fields._make(fields), COMPILED.name, slack))


def _flat_fields(problems: Problems, answer: Answer, all_optimal: bool) -> tuple[Array, ...]:
    """The `Fields`, each with one axis for the whole batch."""
    ax = problems.ax
    where = ax.xp.where
    status = answer.status
    fun = ax.xp.vecdot(problems.operands["c"][slice(0, problems.count)], answer.x)
    ray = ax.reals((problems.count, problems.d))
    if not all_optimal:
        worst = -math.inf if problems.maximize else math.inf
        fun = where(status == INFEASIBLE, worst, where(status == UNBOUNDED, -worst, fun))
        ray = where((status == UNBOUNDED)[:, None], answer.drift, ray)
    return status, answer.x, fun, ray, *problems.to_callers_rows(answer.rows, answer.weights)


def solve_with_derivatives(
    values: Mapping[str, object], options: Options, *, with_slack: bool = False
) -> Solution:
    """For arrays that may be tracked, or hidden by a transform."""
    deferral = Deferral.of(values)
    tape = tape_for_now(values)
    if deferral is None:
        solution = solve(values, options, with_slack=with_slack and tape is None)
    else:
        solution = _defer(deferral, options)
    fields = solution.fields
    if tape is None:
        return solution
    formulas = _formulas(tape, fields, options.maximize)
    fields = fields._replace(
        x=tape.tie(fields.x, formulas.x),
        fun=tape.tie(fields.fun, formulas.fun),
        multipliers=tape.tie(fields.multipliers, formulas.multipliers),
    )
    return solution._replace(fields=fields)


def _formulas(tape: Tape, fields: Fields, maximize: bool) -> Optimum:
    if 0 in fields.status.shape:
        return Optimum(tape.zero_formula(), tape.zero_formula(), tape.zero_formula())
    problems = Problems(tape, tape.arrays, tuple(fields.status.shape), maximize)
    proof = fields.status, fields.x, fields.basis, fields.multipliers
    with tape.full_precision():
        return optimum(tape, problems, Proven(*map(tape.carry, proof)))


def _defer(deferral: Deferral, options: Options) -> Solution:
    served_by = Call(deferral.example(), options.engine, options.method).engine_name
    shapes = deferral.shapes()
    batch = batch_of(shapes, options.method)
    d = shapes["A"][-1]
    items = {
        "status": Output((), is_real=False),
        "x": Output((d,), is_real=True),
        "fun": Output((), is_real=True),
        "ray": Output((d,), is_real=True),
        "basis": Output((d + 1,), is_real=False),
        "multipliers": Output((d + 1,), is_real=True),
    }
    arrays = deferral.run(solve, (options,), Signature(batch, ITEM_NDIM, items))
    return Solution(Fields(*arrays), served_by)
