"""Many points against many halfspaces, in bounded memory.

The halfspaces come divided by their error bounds: with `h = normal . q + offset` and
`size = max(1, |q|)`, a point is surely outside if `h > size` and surely inside if `h < -size`.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

from geomkit._array import Array, Backend, EngineName, spans

Decide: TypeAlias = Callable[[Array, Array, Array], Array]
"""Given set, query and halfspace numbers `(r,)`, says exactly which points lie outside."""


def screen(
    ax: Backend, engine: EngineName, planes: Array, offsets: Array, queries: Array, decide: Decide
) -> Array:
    """For `queries (sets, k, d)`, a halfspace of its set that each lies outside of, or -1.

    `planes (d + 1, F)` is cut into non-empty sets by `offsets`. The result is `(sets, k)`.
    """
    if engine == "compiled":
        from . import compiled

        return compiled.screen(planes, offsets, queries, decide)
    xp, (sets, k, d) = ax.xp, queries.shape
    if sets * k == 0:
        return ax.ints((sets, k))
    most = planes.shape[1] if sets == 1 else int(xp.max(offsets[1:] - offsets[:-1]))
    width = min(most, max(ax.block // min(k, 128), 1))
    depth = min(k, max(ax.block // max(width, d + 1), 1))
    rows = []
    for group in spans(sets, ax.block // (max(width, d + 1) * max(depth, d + 1))):
        first, last = offsets[:-1][group, None], offsets[1:][group, None] - 1
        blocks = []
        for part in spans(k, depth):
            q = queries[group, part, :].mT
            q = xp.concat([q, ax.reals((q.shape[0], 1, q.shape[2]), 1.0)], axis=1)
            q = q / xp.max(abs(q), axis=1)[:, None, :]
            hit = ax.ints((q.shape[0], q.shape[2]), -1)
            for slab in spans(most, width):
                ids = xp.minimum(first + (ax.arange(slab.stop - slab.start) + slab.start), last)
                heights = q.mT @ xp.permute_dims(ax.take(planes, ids, 1), (1, 0, 2))
                hit = _record(ax, hit, heights, ids, (group.start, part.start), decide)
            blocks.append(hit)
        rows.append(xp.concat(blocks, axis=1))
    return xp.concat(rows)


def _record(
    ax: Backend, hit: Array, heights: Array, ids: Array, origin: tuple[int, int], decide: Decide
) -> Array:
    """Add what one block of `heights (sets, k, width)` shows to `hit (sets, k)`."""
    xp, (sets, k, width) = ax.xp, heights.shape
    heights = xp.reshape(heights, (sets * k, width))
    best = xp.argmax(heights, axis=1)
    top = xp.reshape(ax.pick(heights, best), (sets, k))
    hit = xp.where((hit < 0) & (top > 1), ax.pick(ids, xp.reshape(best, (sets, k))), hit)
    unsure = ax.nonzero((hit < 0) & ~(top < -1))
    if unsure.shape[0] == 0:
        return hit
    pairs = ax.nonzero(~(ax.take(heights, unsure) < -1))
    query = ax.take(unsure, pairs // width)
    plane = ax.take(ax.flat(ids), query // k * width + pairs % width)
    outside = decide(query // k + origin[0], query % k + origin[1], plane)
    lowered = ax.scatter_min(-ax.flat(hit), query, xp.where(outside, -plane, 1))
    return -xp.reshape(lowered, (sets, k))
