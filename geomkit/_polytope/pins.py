"""The rows that hold each vertex of a region in its place, so that it moves as they do.

Where more than d rows meet, those are chosen that fix the vertex most firmly. Which rows meet is
judged in floats: a row's claim is how far it leaves the span of those chosen before, over how far
it misses the vertex. That needs no threshold, and serves exact and rounded regions alike.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from geomkit._array import Array, Backend, spans
from geomkit._predicates.array.lengths import lengths
from geomkit._predicates.bounds import SAFELY_NORMAL
from geomkit._predicates.tolerance import FLOAT64_ROUNDING


class Pins(NamedTuple):
    """V points of regions."""

    points: Array
    """`(V, d)`, in the coordinates of their regions' rows."""
    member: Array
    """`(V,)`: their regions."""
    rows: Array
    """`(V, d)`: independent rows through each; then -1 for each direction that stays free."""


class Candidates(NamedTuple):
    """For each of v points, w rows among which are all that it needs."""

    A: Array
    """`(v, w, d)`, or `(1, w, d)` for all."""
    b: Array
    numbers: Array


def within_range(ax: Backend, x: Array) -> Array:
    """Zero the entries that overflowed, so that they spoil no sum or maximum of the others."""
    return ax.xp.where(ax.xp.isfinite(x), x, 0.0)


def pinning_rows(
    ax: Backend,
    points: Array,
    reach: Array,
    rank: int,
    width: int,
    candidates_of: Callable[[slice], Candidates],
) -> Array:
    """`(V, d)`: `rank` rows for each point. They may miss it by its `reach (V,)`."""
    count, d = points.shape
    if rank == 0 or count == 0:
        return ax.ints((count, d), -1)
    noise = reach + FLOAT64_ROUNDING * ax.xp.max(abs(points), axis=1) + SAFELY_NORMAL
    chosen = [
        _firmest(ax, candidates_of(part), points[part, :], noise[part], rank)
        for part in spans(count, ax.block // (width * d))
    ]
    return ax.xp.concat([ax.xp.concat(chosen), ax.ints((count, d - rank), -1)], axis=1)


def _firmest(ax: Backend, rows: Candidates, points: Array, noise: Array, rank: int) -> Array:
    xp = ax.xp
    count, d = points.shape
    width = rows.b.shape[1]
    norms = lengths(ax, rows.A)
    norms = xp.where(norms > 0, norms, math.nan)
    rest = xp.broadcast_to(rows.A / norms[:, :, None], (count, width, d))
    misses = abs(rows.b / norms - ax.vecmat(points, rest.mT)) + noise[:, None]
    is_open = misses < math.inf  # not for a row that is switched off, or that has no normal

    chosen = []
    for _ in range(rank):
        heights = xp.sqrt(xp.sum(rest * rest, axis=2))
        best = xp.argmax(xp.where(is_open, heights / misses, -1.0), axis=1)
        chosen.append(best)
        is_open = is_open & (ax.arange(width) != best[:, None])
        axis = ax.take(xp.reshape(rest, (-1, d)), ax.arange(count) * width + best)
        axis = axis / ax.at_least(ax.pick(heights, best), SAFELY_NORMAL)[:, None]
        rest = rest - ax.vecmat(axis, rest.mT)[:, :, None] * axis[:, None, :]
    return ax.pick(xp.broadcast_to(rows.numbers, (count, width)), xp.stack(chosen, axis=1))
