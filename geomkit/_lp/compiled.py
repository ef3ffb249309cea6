"""The compiled engine's linear programming: buffers for the kernels, and their calls."""

from __future__ import annotations

from typing import cast

import numpy as np

from geomkit._array import Array, Backend, as_array, as_reals, spans
from geomkit._jit.kernel import Ints, dims_for, source
from geomkit._jit.threads import run_all

from . import kernels
from .problem import OPTIMAL, AllOptimal, Answer, Chunk, pivot_limit
from .proof_kernels import MATRICES, VECTORS

_LARGEST_SPECIALISED = 9
_SCAN_ROWS = 1 << 17


def solve(chunk: Chunk, slack: float) -> Answer:
    """As `pivoting.solve`, but leaves `UNSOLVED` all that would need an exact sign."""
    k, (_, m, d) = chunk.k, chunk.A.shape
    status, x, drift = np.empty(k, np.int64), np.empty((k, d)), np.empty((k, d))
    rows, weights = np.empty((k, d + 1), np.int64), np.empty((k, d + 1))
    worst = kernels.solve_problems(
        dims_for(d, _LARGEST_SPECIALISED),
        source(chunk.c),
        source(chunk.A),
        source(chunk.b),
        slack,
        pivot_limit(d),
        np.empty((d + kernels.EXTRA_LINES, -(-(m + 2 * d) // 8) * 8)),
        np.empty((MATRICES, d, d)),
        np.empty((VECTORS, d)),
        np.empty(d, np.int64),
        status,
        x,
        drift,
        rows,
        weights,
    )
    kind = AllOptimal if worst == OPTIMAL else Answer
    return kind(*cast("list[Array]", [status, x, drift, rows, weights]))


def scan(_ax: Backend, chunk: Chunk, x: Array, drift: Array, slack: float) -> Array:
    """As `sampling.scan`."""
    A, b, points, drifts = as_reals(chunk.A), as_reals(chunk.b), source(x), source(drift)
    _, m, d = A.shape

    def task(item: tuple[int, slice]) -> Ints:
        i, part = item
        broken = np.empty(part.stop - part.start, np.bool_)
        rows, sides = source(A[i % len(A), part]).ravel(), source(b[i % len(b), part])
        kernels.mark_broken(
            dims_for(d, _LARGEST_SPECIALISED), rows, sides, points[i], drifts[i], slack, broken
        )
        return np.flatnonzero(broken) + np.int64(i * m + part.start)

    items = [(i, part) for i in range(chunk.k) for part in spans(m, _SCAN_ROWS)]
    return as_array(np.concatenate(run_all(task, items)))
