"""Problems with very many rows, by Clarkson's sampling, so that `A` is read only a few times.

Solve on a sample; add the rows that the answer violates; repeat. Each round adds a row of the
final basis, and few rounds are needed.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from geomkit._array import Array, Backend, spans
from geomkit._array.sorting import order_in_rows, tally

from .problem import INFEASIBLE, INVALID, Answer, Chunk

_ROUNDS = 16
Scan = Callable[[Backend, Chunk, Array, Array, float], Array]


def is_worthwhile(m: int, d: int) -> bool:
    return m >= max(1 << 15, 256 * d * d)


def scan(ax: Backend, chunk: Chunk, x: Array, drift: Array, slack: float) -> Array:
    """Positions in `(k, m)` of rows that `x` or the ray `drift` breaks, or that hold a NaN."""
    xp, k, (_, m, d) = ax.xp, chunk.k, chunk.A.shape
    far, masks = ax.count(drift != 0), []
    for part in spans(m, ax.block // (k * 2)):
        A, b = chunk.A[:, part, :], chunk.b[:, part]
        value = (A @ x[:, :, None])[:, :, 0]
        suspect = ~((value <= b) & (value > -math.inf))
        masks.append(suspect | ((A @ drift[:, :, None])[:, :, 0] > 0) if far else suspect)
    pairs = ax.nonzero(xp.concat(masks, axis=1))
    a = ax.take(xp.reshape(chunk.A, (chunk.A.shape[0] * m, d)), pairs % (chunk.A.shape[0] * m))
    b = ax.take(ax.flat(chunk.b), pairs % (chunk.b.shape[0] * m))
    at_x, rise = a * ax.take(x, pairs // m), a * ax.take(drift, pairs // m)
    fine = xp.sum(at_x - slack * abs(at_x), axis=1) - b - slack * abs(b) <= 0
    fine = fine & ((xp.sum(rise - slack * abs(rise), axis=1) <= 0) | (b == math.inf))
    return ax.take(pairs, ax.nonzero(~(fine & xp.all(xp.isfinite(a), axis=1))))


def _extend(ax: Backend, ids: Array, pairs: Array, m: int, most: int) -> Array:
    """Append up to `most` of each problem's rows, evenly spread. Padding repeats a row."""
    offsets = tally(ax, pairs // m, ids.shape[0])
    counts = (offsets[1:] - offsets[:-1])[:, None]
    width = min(int(ax.xp.max(counts)), most)
    chosen = ax.at_most(offsets[:-1, None] + ax.arange(width) * counts // width, pairs.shape[0] - 1)
    return ax.xp.concat([ids, ax.take(pairs, chosen) % m], axis=1)


def solve(
    ax: Backend,
    chunk: Chunk,
    solve_whole: Callable[[Chunk], Answer],
    find_violators: Scan,
    slack: float,
    rng: np.random.Generator,
) -> Answer:
    xp, k, (count, m, d) = ax.xp, chunk.k, chunk.A.shape
    size = min(int(2 * d * math.sqrt(m)), m // 4)
    # One row from each of `size` strata: distinct, and in order in memory.
    ids = xp.broadcast_to(
        ax.upload(np.arange(size) * m // size + rng.integers(m // size, size=size)), (k, size)
    )
    rows, starts = xp.reshape(chunk.A, (count * m, d)), (ax.arange(count) * m)[:, None]
    for _ in range(_ROUNDS):
        answer = solve_whole(
            Chunk(k, chunk.c, ax.take(rows, ids + starts), chunk.bounds_of(ax, ids))
        )
        over = (answer.status == INFEASIBLE) | (answer.status == INVALID)
        finished = ax.count(over)
        if finished < k:
            x = xp.where(over[:, None], 0.0, answer.x)
            pairs = find_violators(ax, chunk, x, answer.drift, 1.25 * slack)
            pairs = ax.take(pairs, ax.nonzero(~ax.take(over, pairs // m)))
            if pairs.shape[0]:
                ids = _extend(ax, ids, pairs, m, 2 * size)
                continue
        if finished and ax.count(~chunk.is_valid(ax) & (answer.status != INVALID)):
            break
        named = xp.where(answer.rows < 0, m, ax.pick(ids, ax.at_least(answer.rows, 0)))
        order = order_in_rows(ax, named, m + 1)
        named, weights = ax.take(ax.flat(named), order), ax.take(ax.flat(answer.weights), order)
        return answer._replace(rows=xp.where(named < m, named, -1), weights=weights)
    return solve_whole(chunk)
