"""What an engine does for linear programs, as the array engine does it."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from geomkit._array import Array, Backend, spans

from . import seidel
from .array import pivoting, scan
from .array.exact import simplex
from .codes import UNSOLVED
from .problems import Answer, Chunk, Problems

Task: TypeAlias = Callable[[slice], Answer]
"""Solves a part of a batch."""
Randomness: TypeAlias = Callable[[], "np.random.Generator"]  # NumPy loads that on demand
"""Gives a generator in the same state each time. The caller's seed is not drawn from until then."""

_SAMPLE_ABOVE_ROWS = 1 << 15
_SAMPLE_ABOVE_ROWS_PER_SQUARE = 256
"""Times `d**2`: the sample of `2 d sqrt(m)` rows is then at most an eighth of them."""


def rows_worth_sampling(d: int) -> int:
    return max(_SAMPLE_ABOVE_ROWS, _SAMPLE_ABOVE_ROWS_PER_SQUARE * d * d)


class LPEngine:
    """A faster engine, or another method, overrides what it can."""

    blocks_per_chunk = 1

    def __init__(self, ax: Backend) -> None:
        self.ax = ax

    def should_sample(self, m: int, d: int) -> bool:
        """Whether a problem has so many rows that it pays to solve a sample of them first."""
        return m >= rows_worth_sampling(d)

    def chunk_size(self, m: int, d: int) -> int:
        """How many problems fit in the backend's blocks at once."""
        # A rough size: the rows with the box's, or for few rows the basis and its inverse.
        per_problem = max((m + 2 * d) * (d + 2) // 2, 2 * d * d)
        return self.ax.block * self.blocks_per_chunk // per_problem

    def run_in_turn(self, task: Task, problems: Problems) -> list[Answer]:
        """Do the task for each chunk of the batch, one after another."""
        size = self.chunk_size(problems.rows, problems.d)
        return [task(part) for part in spans(problems.count, size)]

    def run(self, task: Task, problems: Problems) -> list[Answer]:
        """The same, in whatever way suits `solve`."""
        return self.run_in_turn(task, problems)

    def solve(self, chunk: Chunk, slack: float, randomness: Randomness) -> Answer:
        """Proven answers to all the problems: by floats, and failing that by integers."""
        ax = self.ax
        answer = self._solve_in_floats(chunk, slack, randomness)
        rest = ax.nonzero(answer.status == UNSOLVED)
        if rest.shape[0] == 0:
            return answer
        exact = simplex.solve(ax, chunk.take(ax, rest), hints=ax.take(answer.rows, rest))
        return answer.put(ax, rest, exact)

    def _solve_in_floats(self, chunk: Chunk, slack: float, randomness: Randomness) -> Answer:
        return pivoting.solve(self.ax, chunk, slack)

    def broken_rows(self, chunk: Chunk, x: Array, drift: Array, slack: float) -> Array:
        """Positions in `(k, m)` of rows that `x` or the ray `drift` breaks, or that are invalid."""
        return scan.broken_rows(self.ax, chunk, x, drift, slack)

    def slack_at(self, problems: Problems, x: Array) -> Array:
        """Return `b - A @ x` as `(k, m)`, for the caller's own inequalities and `x (k, d)`."""
        ax = self.ax
        if problems.count * problems.m == 0:
            return ax.reals((problems.count, problems.m))
        A = problems.operands["A"]
        b = problems.operands["b"]

        def slack_in(part: slice) -> Array:
            if A.shared:  # a library might expand it to broadcast a batched product
                slack = -x[part, :] @ A[part][0, ...].mT
            else:
                slack = (A[part] @ -x[part, :, None])[:, :, 0]
            slack += b[part]
            return slack

        # Unless the rows have to be converted, the only large array is the result itself.
        at_once = ax.block // (problems.m * problems.d) if problems.is_copied() else problems.count
        parts = list(spans(problems.count, at_once))
        if len(parts) == 1:
            return slack_in(parts[0])
        whole = ax.reals((problems.count, problems.m))  # joining the parts would take twice this
        for part in parts:
            whole = ax.put(whole, ax.positions(part), slack_in(part))
        return whole


class SeidelLP(LPEngine):
    """`method="seidel"`: the paper's recursion finds the rows that decide each problem."""

    blocks_per_chunk = 4  # in lockstep, the recursion costs per step rather than per problem

    def should_sample(self, m: int, d: int) -> bool:
        return False

    def _solve_in_floats(self, chunk: Chunk, slack: float, randomness: Randomness) -> Answer:
        rng = randomness()

        def deciding_rows(valid: Chunk) -> Array:
            return seidel.solve(self.ax, valid, rng).support

        return pivoting.solve(self.ax, chunk, slack, deciding_rows)
