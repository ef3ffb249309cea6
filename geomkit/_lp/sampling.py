"""Problems with very many rows, by Clarkson's sampling, so that `A` is read only a few times.

Solve on a sample; add the rows that the answer violates; repeat. Each round adds a row of the
final basis, and few rounds are needed.
"""

from __future__ import annotations

import math

import numpy as np

from geomkit._array import Array, Backend
from geomkit._array.sorting import tally
from geomkit._predicates.bounds import SCAN_SLACK

from .codes import INFEASIBLE, INVALID
from .engine import LPEngine, Randomness
from .problems import Answer, Chunk, as_proof

_MOST_ROUNDS = 16
"""After these, all the rows are taken at once."""


def solve(engine: LPEngine, chunk: Chunk, slack: float, randomness: Randomness) -> Answer:
    ax = engine.ax
    m = chunk.m
    # A sample of r rows leaves about `d m / r` violated, so this size balances the two.
    size = min(int(2 * chunk.d * math.sqrt(m)), m // 4)
    # One row from each of `size` strata: distinct, and in order in memory.
    first_sample = np.arange(size) * m // size + randomness().integers(m // size, size=size)
    sample = ax.xp.broadcast_to(ax.upload(first_sample), (chunk.k, size))

    for _ in range(_MOST_ROUNDS):
        smaller = chunk._replace(A=chunk.normals_of(ax, sample), b=chunk.sides_of(ax, sample))
        answer = engine.solve(smaller, slack, randomness)
        hopeless = (answer.status == INFEASIBLE) | (answer.status == INVALID)
        hopeless_count = ax.count(hopeless)
        if hopeless_count < chunk.k:
            x = ax.xp.where(hopeless[:, None], 0.0, answer.x)
            broken = engine.broken_rows(chunk, x, answer.drift, SCAN_SLACK * slack)
            broken = ax.take(broken, ax.nonzero(~ax.take(hopeless, broken // m)))
            if broken.shape[0]:
                sample = _extended(ax, sample, broken, m, most=2 * size)
                continue
        # An infeasible sample is never scanned, and the rows outside it may hold a NaN.
        if hopeless_count and ax.count(~chunk.is_valid(ax) & (answer.status != INVALID)):
            break
        return _in_original_rows(ax, answer, sample, m)
    return engine.solve(chunk, slack, randomness)


def _extended(ax: Backend, sample: Array, broken: Array, m: int, most: int) -> Array:
    """Append up to `most` of each problem's broken rows, evenly spread. Padding repeats a row."""
    offsets = tally(ax, broken // m, sample.shape[0])
    counts = (offsets[1:] - offsets[:-1])[:, None]
    width = min(int(ax.xp.max(counts)), most)
    chosen = offsets[:-1, None] + ax.arange(width) * counts // width
    added = ax.take(broken, ax.at_most(chosen, broken.shape[0] - 1)) % m
    return ax.xp.concat([sample, added], axis=1)


def _in_original_rows(ax: Backend, answer: Answer, sample: Array, m: int) -> Answer:
    """The answer with its proof's rows numbered as in the whole problem, and sorted again."""
    rows = ax.pick(sample, ax.at_least(answer.rows, 0))
    rows, weights = as_proof(ax, rows, answer.weights, answer.rows >= 0, m)
    return answer._replace(rows=rows, weights=weights)
