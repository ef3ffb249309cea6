"""Many points against many halfspaces, in bounded memory.

The halfspaces come divided by their error bounds: with `h = normal . q + offset` and
`size = max(1, |q|)`, a point is surely outside if `h > size` and surely inside if `h < -size`.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from geomkit._array import Array, Backend, spans
from geomkit._array.sorting import scatter_max

Decide: TypeAlias = Callable[[Array, Array, Array], Array]
"""Given set, query and halfspace numbers `(r,)`, says exactly which points lie outside."""

_FEWEST_QUERIES = 128
"""A block takes at least so many queries, if there are, so that its product is efficient."""
_PLANES_ON_A_DEVICE = 1 << 15
"""In one block. Which halfspace is named depends on this, so it does not follow the memory."""


def pairs_at_once(ax: Backend, d: int) -> int:
    """Return how many doubts to `Decide` in one step. Each may become a simplex."""
    return ax.block // (d * d + d)


def as_doubt(planes: Array) -> Array:
    """How `screen` names a halfspace that is in doubt: below -1. This is its own inverse."""
    return -2 - planes


class _Block(NamedTuple):
    """Some sets, some of their queries, and some of their halfspaces."""

    first_set: int
    first_query: int
    planes: Array
    """`(sets, width)`: the halfspaces' numbers."""
    heights: Array
    """`(sets, k, width)`, in units of their error bounds."""


def screen(
    ax: Backend, planes: Array, offsets: Array, queries: Array, decide: Decide | None
) -> Array:
    """See `Predicates.screen`."""
    xp = ax.xp
    sets, k, d = queries.shape
    if sets * k == 0:
        return ax.ints((sets, k))
    most = planes.shape[1] if sets == 1 else int(xp.max(offsets[1:] - offsets[:-1]))
    room = ax.block // min(k, _FEWEST_QUERIES) if ax.is_cpu else _PLANES_ON_A_DEVICE
    planes_at_once = min(most, room)
    queries_at_once = min(k, max(ax.block // max(planes_at_once, d + 1), 1))
    sets_at_once = ax.block // (max(planes_at_once, d + 1) * max(queries_at_once, d + 1))

    rows = []
    for group in spans(sets, sets_at_once):
        first = offsets[:-1][group, None]
        last = offsets[1:][group, None] - 1
        hits = []
        for part in spans(k, queries_at_once):
            points = _homogeneous(ax, queries[group, part, :])
            hit = ax.ints(points.shape[:2], -1)
            for slab in spans(most, planes_at_once):
                # A set with fewer halfspaces repeats its last.
                ids = xp.minimum(first + ax.positions(slab), last)
                heights = points @ xp.permute_dims(ax.take(planes, ids, 1), (1, 0, 2))
                hit = _record(ax, hit, _Block(group.start, part.start, ids, heights), decide, d)
            hits.append(hit)
        rows.append(xp.concat(hits, axis=1))
    return xp.concat(rows)


def _homogeneous(ax: Backend, queries: Array) -> Array:
    """`(q, 1) / size`, as `(sets, k, d + 1)`: every height's error bound is then 1."""
    sets, k, _ = queries.shape
    columns = ax.xp.concat([queries.mT, ax.reals((sets, 1, k), 1.0)], axis=1)
    return (columns / ax.xp.max(abs(columns), axis=1)[:, None, :]).mT


def _record(ax: Backend, hit: Array, block: _Block, decide: Decide | None, d: int) -> Array:
    """Add what one block shows to `hit (sets, k)`."""
    xp = ax.xp
    sets, k, width = block.heights.shape
    heights = xp.reshape(block.heights, (sets * k, width))
    best = xp.argmax(heights, axis=1)
    top = xp.reshape(ax.pick(heights, best), (sets, k))
    highest = ax.pick(block.planes, xp.reshape(best, (sets, k)))
    hit = xp.where((hit < 0) & (top > 1), highest, hit)
    if decide is None:
        return xp.where((hit == -1) & ~(top < -1), as_doubt(highest), hit)
    unsure = ax.nonzero((hit < 0) & ~(top < -1))
    if unsure.shape[0] == 0:
        return hit

    pairs = ax.nonzero(~(ax.take(heights, unsure) < -1))
    # The highest plane that each query lies outside of.
    hit = ax.flat(hit)
    for part in spans(pairs.shape[0], pairs_at_once(ax, d)):
        query = ax.take(unsure, pairs[part] // width)
        group = query // k
        plane = ax.take(ax.flat(block.planes), group * width + pairs[part] % width)
        outside = decide(group + block.first_set, query % k + block.first_query, plane)
        hit = scatter_max(ax, hit, query, xp.where(outside, plane, -1))
    return xp.reshape(hit, (sets, k))
