"""The compiled engine's linear programming: memory for the kernels, and their calls."""

from __future__ import annotations

import itertools

import numpy as np

from geomkit._array import NUMPY, Array, as_array, as_reals, spans
from geomkit._jit import Ints
from geomkit._jit.dispatch import prepare
from geomkit._jit.kernel import NEVER_UNROLLED, dims_for, reals_for_kernel, unnamed
from geomkit._jit.threads import run_all, shares

from .codes import OPTIMAL
from .engine import LPEngine, Randomness, SeidelLP, Task
from .exact_run import finish_exactly
from .kernels import recursion
from .kernels.records import Answers, Programs, allocate_scratch, usual_steps
from .kernels.scan import Candidate, list_broken
from .kernels.seidel import solve_by_recursion
from .kernels.slack import write_slack
from .kernels.solve import solve_problems
from .kernels.tableau import LARGEST_UNROLLED_LP
from .leftovers import finished
from .problems import AllOptimal, Answer, Chunk, Problems

_ROWS_PER_SCAN = 1 << 17


def _allocate_answers(k: int, d: int) -> Answers:
    return Answers(
        np.empty(k, np.int64),
        np.empty((k, d)),
        np.empty((k, d)),
        np.empty((k, d + 1), np.int64),
        np.empty((k, d + 1)),
    )


def _programs_of(chunk: Chunk, slack: float) -> Programs:
    c = reals_for_kernel(chunk.c)
    return Programs(c, reals_for_kernel(chunk.A), reals_for_kernel(chunk.b), slack)


def _completed(chunk: Chunk, programs: Programs, out: Answers, randomness: Randomness) -> Answer:
    """With none left `UNSOLVED`: by the exact stage's kernels, or if Numba is broken by arrays."""
    if finish_exactly(programs, out):
        return Answer._make(out)
    return finished(LPEngine(NUMPY), chunk, Answer._make(out), programs.slack, randomness)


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
        programs = _programs_of(chunk, slack)
        out = _allocate_answers(k, d)
        scratch = allocate_scratch(m, d)
        if solve_problems(dims, unnamed(programs), unnamed(scratch), unnamed(out)) == OPTIMAL:
            return AllOptimal._make(out)
        return _completed(chunk, programs, out, randomness)

    def broken_rows(self, chunk: Chunk, x: Array, drift: Array, slack: float) -> Array:
        dims = dims_for(chunk.d, LARGEST_UNROLLED_LP)
        if not prepare(list_broken, dims, steps=2 * chunk.k * chunk.m * (chunk.d + 2)):
            return super().broken_rows(chunk, x, drift, slack)
        A = as_reals(chunk.A)
        b = as_reals(chunk.b)
        points = reals_for_kernel(x)
        drifts = reals_for_kernel(drift)

        def task(item: tuple[int, slice]) -> Ints:
            problem, part = item
            rows = reals_for_kernel(A[problem % len(A), part]).ravel()
            sides = reals_for_kernel(b[problem % len(b), part])
            candidate = Candidate(points[problem], drifts[problem], slack)
            scratch = np.empty(len(sides), np.bool_)
            broken = np.empty(len(sides), np.int64)
            count = list_broken(dims, rows, sides, candidate, scratch, broken)
            return broken[:count] + np.int64(problem * chunk.m + part.start)

        items = [(i, part) for i in range(chunk.k) for part in spans(chunk.m, _ROWS_PER_SCAN)]
        return as_array(np.concatenate(run_all(task, items)))

    def slack_at(self, problems: Problems, x: Array) -> Array:
        k = problems.count
        m = problems.m
        d = problems.d
        dims = dims_for(d, LARGEST_UNROLLED_LP)
        if k * m == 0 or not prepare(write_slack, dims, steps=k * m * d):
            return super().slack_at(problems, x)
        points = reals_for_kernel(x)
        slack = np.empty((k, m))

        def task(item: tuple[slice, slice]) -> None:
            some, rows = item
            A = reals_for_kernel(problems.operands["A"][some][:, rows])
            b = reals_for_kernel(problems.operands["b"][some][:, rows])
            write_slack(dims, A.reshape(len(A), -1), b, points[some], slack[some, rows])

        # A task has all the rows of some problems, or some rows of one, so its part is contiguous.
        items = itertools.product(spans(k, _ROWS_PER_SCAN // m), spans(m, _ROWS_PER_SCAN))
        run_all(task, list(items))
        return as_array(slack)


class CompiledSeidelLP(SeidelLP):
    """Each level of the recursion has another number of variables, so nothing is unrolled."""

    def _is_ready(self, count: int, m: int, d: int) -> bool:
        steps = count * recursion.usual_steps(m, d)
        return prepare(solve_by_recursion, dims_for(d, NEVER_UNROLLED), steps)

    def run(self, task: Task, problems: Problems) -> list[Answer]:
        count = problems.count
        if not self._is_ready(count, problems.rows, problems.d):
            return super().run(task, problems)
        return run_all(
            task, shares(count, count * recursion.usual_steps(problems.rows, problems.d))
        )

    def solve(self, chunk: Chunk, slack: float, randomness: Randomness) -> Answer:
        _, m, d = chunk.A.shape
        if not self._is_ready(chunk.k, m, d):
            return super().solve(chunk, slack, randomness)
        programs = _programs_of(chunk, slack)
        out = _allocate_answers(chunk.k, d)
        shuffle = randomness().permutation(m)
        levels = recursion.allocate_levels(m, d)
        dims = dims_for(d, NEVER_UNROLLED)
        solve_by_recursion(dims, programs, shuffle, levels, allocate_scratch(m, d), out)
        return _completed(chunk, programs, out, randomness)
