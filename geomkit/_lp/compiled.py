"""The compiled engine's linear programming: memory for the kernels, and their calls."""

from __future__ import annotations

import numpy as np

from geomkit._array import Array, as_array, as_reals, spans
from geomkit._jit import Ints
from geomkit._jit.dispatch import prepare
from geomkit._jit.kernel import dims_for, reals_for_kernel, unnamed
from geomkit._jit.threads import run_all, shares

from .codes import OPTIMAL, UNSOLVED
from .engine import LPEngine, Randomness, Task
from .kernels.records import Answers, Programs, allocate_scratch
from .kernels.scan import Candidate, mark_broken
from .kernels.solve import solve_problems
from .kernels.tableau import LARGEST_UNROLLED_LP
from .problems import AllOptimal, Answer, Chunk, Problems

_ROWS_PER_SCAN = 1 << 17


def _steps(count: int, m: int, d: int) -> int:
    """A scan of the rows, the box's among them, for each of about d pivots; and the proof."""
    return 3 * count * (m + 6 * d) * (d + 2) ** 2


class CompiledLP(LPEngine):
    def run(self, task: Task, problems: Problems) -> list[Answer]:
        if problems.count == 1:
            return [task(slice(0, 1))]
        d = problems.d
        dims = dims_for(d, LARGEST_UNROLLED_LP)
        if not prepare(solve_problems, dims, _steps(problems.count, problems.rows, d)):
            return super().run(task, problems)
        work = problems.count * (problems.rows + 2 * d) * d * d
        return run_all(task, shares(problems.count, work))

    def solve(self, chunk: Chunk, slack: float, randomness: Randomness) -> Answer:
        """What the kernel cannot prove goes to the array engine, which has exact signs."""
        k = chunk.k
        _, m, d = chunk.A.shape
        dims = dims_for(d, LARGEST_UNROLLED_LP)
        if not prepare(solve_problems, dims, _steps(k, m, d)):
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

        ax = self.ax
        answer = Answer._make(out)
        rest = ax.nonzero(answer.status == UNSOLVED)
        for part in spans(rest.shape[0], self.chunk_size(m, d)):
            found = super().solve(chunk.take(ax, rest[part]), slack, randomness)
            answer = answer.put(ax, rest[part], found)
        return answer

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
