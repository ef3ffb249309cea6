"""The compiled engine's linear programming: memory for the kernels, and their calls."""

from __future__ import annotations

import numpy as np

from geomkit._array import Array, as_array, as_reals, spans
from geomkit._jit import Ints
from geomkit._jit.dispatch import prepare
from geomkit._jit.kernel import NEVER_UNROLLED, dims_for, reals_for_kernel, unnamed
from geomkit._jit.threads import run_all, shares
from geomkit._predicates.kernels.integers import allocate_field
from geomkit._predicates.limbs import attempts, capacities, capacity

from .codes import OPTIMAL, UNSOLVED
from .engine import LPEngine, Randomness, Task
from .kernels.exact import records as exact_records
from .kernels.exact.loading import measure
from .kernels.exact.records import Attempt
from .kernels.exact.simplex import solve_exactly
from .kernels.records import Answers, Programs, allocate_scratch, usual_steps
from .kernels.scan import Candidate, mark_broken
from .kernels.solve import solve_problems
from .kernels.tableau import LARGEST_UNROLLED_LP
from .leftovers import finished
from .problems import AllOptimal, Answer, Chunk, Problems

_ROWS_PER_SCAN = 1 << 17


def _finish_exactly(programs: Programs, out: Answers) -> bool:
    """Solve the problems that are `UNSOLVED`. False if Numba has proved broken."""
    rest = (out.status == UNSOLVED).nonzero()[0]
    if len(rest) == 0:
        return True
    _, m, d = programs.A.shape
    dims = dims_for(d, NEVER_UNROLLED)
    if not prepare(solve_exactly, dims, len(rest) * exact_records.usual_steps(m, d)):
        return False
    prepare(measure, dims, len(rest) * usual_steps(m, 1) * d)
    measures = np.empty((2, len(rest)), np.int64)
    measure(dims, unnamed(programs), rest, measures)
    widest, usual_bits = measures
    rungs = capacities(d + 1).searchsorted(usual_bits)

    for rung in set(rungs.tolist()):
        for first_prime, count in attempts(rung):
            is_left = (rungs == rung) & (out.status[rest] == UNSOLVED)
            if not is_left.any():
                break
            room = capacity(count, d + 1) - widest[is_left]
            _attempt(programs, Attempt(rest[is_left], room), first_prime, count, out)
    return True


def _attempt(
    programs: Programs, attempt: Attempt, first_prime: int, count: int, out: Answers
) -> None:
    _, m, d = programs.A.shape
    dims = dims_for(d, NEVER_UNROLLED)

    def task(part: slice) -> None:
        some = attempt.problems[part], attempt.room[part]
        field = unnamed(allocate_field(first_prime, count))
        scratch = unnamed(exact_records.allocate_scratch(m, d, count))
        solve_exactly(
            dims, unnamed(programs), unnamed(Attempt(*some)), field, scratch, unnamed(out)
        )

    k = len(attempt.problems)
    run_all(task, shares(k, k * exact_records.usual_steps(m, d)))


class CompiledLP(LPEngine):
    def run(self, task: Task, problems: Problems) -> list[Answer]:
        if problems.count == 1:
            return [task(slice(0, 1))]
        d = problems.d
        dims = dims_for(d, LARGEST_UNROLLED_LP)
        if not prepare(solve_problems, dims, problems.count * usual_steps(problems.rows, d)):
            return super().run(task, problems)
        work = problems.count * (problems.rows + 2 * d) * d * d
        return run_all(task, shares(problems.count, work))

    def solve(self, chunk: Chunk, slack: float, randomness: Randomness) -> Answer:
        k = chunk.k
        _, m, d = chunk.A.shape
        dims = dims_for(d, LARGEST_UNROLLED_LP)
        if not prepare(solve_problems, dims, k * usual_steps(m, d)):
            return super().solve(chunk, slack, randomness)
        c = reals_for_kernel(chunk.c)
        programs = Programs(c, reals_for_kernel(chunk.A), reals_for_kernel(chunk.b), slack)
        out = Answers(
            np.empty(k, np.int64),
            np.empty((k, d)),
            np.empty((k, d)),
            np.empty((k, d + 1), np.int64),
            np.empty((k, d + 1)),
        )
        scratch = allocate_scratch(m, d)
        if solve_problems(dims, unnamed(programs), unnamed(scratch), unnamed(out)) == OPTIMAL:
            return AllOptimal._make(out)
        if _finish_exactly(programs, out):
            return Answer._make(out)
        return finished(LPEngine(self.ax), chunk, Answer._make(out), slack, randomness)

    def broken_rows(self, chunk: Chunk, x: Array, drift: Array, slack: float) -> Array:
        dims = dims_for(chunk.d, LARGEST_UNROLLED_LP)
        if not prepare(mark_broken, dims, steps=2 * chunk.k * chunk.m * (chunk.d + 2)):
            return super().broken_rows(chunk, x, drift, slack)
        A = as_reals(chunk.A)
        b = as_reals(chunk.b)
        points = reals_for_kernel(x)
        drifts = reals_for_kernel(drift)

        def task(item: tuple[int, slice]) -> Ints:
            problem, part = item
            rows = reals_for_kernel(A[problem % len(A), part]).ravel()
            sides = reals_for_kernel(b[problem % len(b), part])
            broken = np.empty(len(sides), np.bool_)
            mark_broken(
                dims, rows, sides, Candidate(points[problem], drifts[problem], slack), broken
            )
            return np.flatnonzero(broken) + np.int64(problem * chunk.m + part.start)

        items = [(i, part) for i in range(chunk.k) for part in spans(chunk.m, _ROWS_PER_SCAN)]
        return as_array(np.concatenate(run_all(task, items)))
