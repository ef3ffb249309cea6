"""From a batch to checked answers: cutting it up, sampling, and what `tol` means."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from geomkit._array import Array, Backend, Shape, spans
from geomkit._predicates.bounds import (
    CONFLICT_ROUNDING,
    DEFAULT_ULPS,
    EPS,
    FLOAT32_EPS,
    MAX_SLACK,
    MIN_TOL,
    PROOF_SHARE,
    RELAXATION_SHARES,
)
from geomkit._types import Seed, lazy

from . import sampling
from .codes import INFEASIBLE
from .engine import LPEngine
from .problems import AllOptimal, Answer, Chunk, Problems


def default_tol(ax: Backend, constraints: Iterable[Array]) -> float:
    coarse = any(x.dtype == ax.xp.float32 for x in constraints)
    return DEFAULT_ULPS * (FLOAT32_EPS if coarse else EPS)


class Solver:
    """How the problems of one call are solved."""

    def __init__(self, engine: LPEngine, tol: float = DEFAULT_ULPS * EPS, seed: Seed = 0) -> None:
        self.engine = engine
        self.ax = engine.ax
        self.tol = tol
        self.seed = seed
        self.slack = min(tol * PROOF_SHARE, MAX_SLACK) if tol >= MIN_TOL else 0.0
        """The part of `tol` that the proofs may use. With none they are exact."""

    @lazy
    def _entropy(self) -> int:
        """One draw from the caller's seed, so that no result depends on the chunks' order."""
        if isinstance(self.seed, np.random.Generator):
            return int(self.seed.integers(1 << 62))
        return int(self.seed)

    def _randomness(self) -> np.random.Generator:
        return np.random.default_rng(self._entropy)

    def solve(self, problems: Problems) -> Answer:
        if problems.count == 0:
            return Answer.blank(self.ax, 0, problems.d)
        # The scan that follows a sample is not exact, and spreads itself over the cores.
        sampled = self.slack > 0 and self.engine.should_sample(problems.rows, problems.d)
        attempt = self._by_sampling if sampled else self.on_all_rows
        run = self.engine.run_in_turn if sampled else self.engine.run

        def task(part: slice) -> Answer:
            return self.solve_chunk(problems.chunk(part), attempt)

        parts = run(task, problems)
        if len(parts) == 1:
            return parts[0]
        kind = AllOptimal if all(isinstance(part, AllOptimal) for part in parts) else Answer
        return kind(*map(self.ax.xp.concat, zip(*parts, strict=True)))

    def solve_chunk(self, chunk: Chunk, attempt: Callable[[Chunk], Answer]) -> Answer:
        return self._retry_relaxed(chunk, attempt(chunk), attempt)

    def solve_arrays(self, c: Array, A: Array, b: Array, batch: Shape) -> Answer:
        """For callers inside the package, whose arrays are known to be valid."""
        return self.solve(Problems(self.ax, {"c": c, "A": A, "b": b}, batch))

    def on_all_rows(self, chunk: Chunk) -> Answer:
        return self.engine.solve(chunk, self.slack, self._randomness)

    def _by_sampling(self, chunk: Chunk) -> Answer:
        return sampling.solve(self.engine, chunk, self.slack, self._randomness)

    def _retry_relaxed(
        self, chunk: Chunk, answer: Answer, attempt: Callable[[Chunk], Answer]
    ) -> Answer:
        """Solve again with `b` raised by up to `tol / 2 * |b|`, where that may end a conflict."""
        ax = self.ax
        if isinstance(answer, AllOptimal) or self.tol == 0:
            return answer
        if not ax.count(answer.status == INFEASIBLE):
            return answer
        most = self.tol * RELAXATION_SHARES[-1] + CONFLICT_ROUNDING
        for share in RELAXATION_SHARES:
            is_narrow = chunk.is_narrow(ax, answer.rows, answer.weights, most)
            narrow = ax.nonzero(is_narrow & (answer.status == INFEASIBLE))
            if narrow.shape[0] == 0:
                break
            # An engine may have taken the whole batch as one chunk, since it copies nothing.
            for part in spans(narrow.shape[0], self.engine.chunk_size(chunk.m, chunk.d)):
                relaxed = chunk.take(ax, narrow[part]).relaxed(self.tol * share)
                answer = answer.put(ax, narrow[part], attempt(relaxed))
        return answer
