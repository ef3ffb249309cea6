"""From a batch to checked answers: the engine, the exact second try, and the tolerance."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from geomkit._array import Array, Backend, EngineName, Shape, spans
from geomkit._jit.threads import run_all
from geomkit._predicates.bounds import DEFAULT_ULPS, EPS, MAX_SLACK
from geomkit._types import Seed, lazy

from . import pivoting, rational, sampling
from .problem import INFEASIBLE, UNSOLVED, AllOptimal, Answer, Chunk, Problems

_COMPILED_TASK = 1 << 21
"""Rows times dimension squared in one kernel call: a few milliseconds."""


def default_tol(ax: Backend, constraints: Iterable[Array]) -> float:
    coarse = any(x.dtype == ax.xp.float32 for x in constraints)
    return DEFAULT_ULPS * (2.0**-23 if coarse else EPS)


@dataclass
class Solver:
    """How the problems of one call are solved."""

    ax: Backend
    engine: EngineName
    tol: float = DEFAULT_ULPS * EPS
    seidel: bool = False
    seed: Seed = 0

    @property
    def slack(self) -> float:
        """The part of `tol` that the proofs may use; none, if rounding alone would exceed it."""
        return min(self.tol * 3 / 8, MAX_SLACK) if self.tol >= 16 * EPS else 0.0

    @lazy
    def _entropy(self) -> int:
        """One draw from the caller's seed, so that no result depends on the threads' order."""
        given = self.seed
        return int(given.integers(1 << 62) if isinstance(given, np.random.Generator) else given)

    def _samples(self, m: int, d: int) -> bool:
        return sampling.is_worthwhile(m, d) and self.slack > 0 and not self.seidel

    def _array_chunk(self, m: int, d: int) -> int:
        """Lockstep recursion costs per step, not per problem, so it takes larger chunks."""
        return (
            self.ax.block * (4 if self.seidel else 1) // max((m + 2 * d) * (d + 2) // 2, 2 * d * d)
        )

    def solve(self, problems: Problems) -> Answer:
        ax, count, d = self.ax, problems.count, problems.d
        if count == 0:
            return Answer.blank(ax, 0, d)
        work, threaded = count * (problems.rows + 2 * d) * d * d, False
        if self.engine == "compiled" and not self._samples(problems.rows, d):
            tasks = max(-(-work // _COMPILED_TASK), 4) if work > _COMPILED_TASK // 8 else 1
            size, threaded = -(-count // tasks), True
        else:
            size = self._array_chunk(problems.rows, d)

        def task(part: slice) -> Answer:
            chunk = problems.chunk(part)
            return self._forgive(chunk, self._attempt(chunk))

        if size >= count:
            return task(slice(0, count))
        cuts = list(spans(count, size))
        parts = run_all(task, cuts) if threaded else [task(part) for part in cuts]
        return Answer(*(ax.xp.concat(field) for field in zip(*parts, strict=True)))

    def solve_arrays(self, c: Array, A: Array, b: Array, batch: Shape) -> Answer:
        """For callers inside the package, whose arrays are known to be valid."""
        return self.solve(Problems(self.ax, {"c": c, "A": A, "b": b}, batch))

    def _attempt(self, chunk: Chunk) -> Answer:
        if not self._samples(*chunk.A.shape[1:]):
            return self._whole(chunk)
        scan: sampling.Scan = sampling.scan
        if self.engine == "compiled":
            from .compiled import scan
        rng = np.random.default_rng(self._entropy)
        return sampling.solve(self.ax, chunk, self._whole, scan, self.slack, rng)

    def _whole(self, chunk: Chunk) -> Answer:
        """Each stage hands the problems it cannot prove to the next."""
        ax = self.ax
        if self.engine == "compiled":
            import geomkit._lp.compiled as compiled

            answer = compiled.solve(chunk, self.slack)
            if not isinstance(answer, AllOptimal):
                rest = ax.nonzero(answer.status == UNSOLVED)
                for part in spans(rest.shape[0], self._array_chunk(*chunk.A.shape[1:])):
                    answer = answer.put(ax, rest[part], self._on_arrays(chunk.take(ax, rest[part])))
            return answer
        return self._on_arrays(chunk)

    def _on_arrays(self, chunk: Chunk) -> Answer:
        ax = self.ax
        shuffle = np.random.default_rng(self._entropy) if self.seidel else None
        answer = pivoting.solve(ax, chunk, self.slack, shuffle)
        rest = ax.nonzero(answer.status == UNSOLVED)
        if rest.shape[0] == 0:
            return answer
        exact = rational.solve(ax, chunk.take(ax, rest), ax.take(answer.rows, rest))
        return answer.put(ax, rest, exact)

    def _forgive(self, chunk: Chunk, answer: Answer) -> Answer:
        """Solve again with `b` raised by up to `tol / 2 * |b|`, where that may end a conflict."""
        ax, xp = self.ax, self.ax.xp
        if (
            isinstance(answer, AllOptimal)
            or self.tol == 0
            or not ax.count(answer.status == INFEASIBLE)
        ):
            return answer
        for share in (self.tol / 32, self.tol / 2):
            b = chunk.bounds_of(ax, ax.at_least(answer.rows, 0))
            terms = xp.where(answer.rows < 0, 0.0, answer.weights * b)
            narrow = xp.sum(terms + (self.tol / 2 + 4 * EPS) * abs(terms), axis=1) >= 0
            some = ax.nonzero(narrow & (answer.status == INFEASIBLE))
            if some.shape[0] == 0:
                break
            few = chunk.take(ax, some)
            answer = answer.put(ax, some, self._attempt(few._replace(b=few.b + share * abs(few.b))))
        return answer
