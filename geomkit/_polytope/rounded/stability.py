"""Which answers of linear programs may owe something to rounding.

Nearly every answer is *stable*: moving the planes by the tolerance would hardly change it. The
others give themselves away, by a narrow conflict, huge multipliers, a point far out or a ray that
barely gains. To take a stable answer for unstable costs only time.
"""

from __future__ import annotations

import math

from geomkit._array import Array, Backend
from geomkit._lp.codes import INFEASIBLE, OPTIMAL, UNBOUNDED
from geomkit._lp.problems import AllOptimal, Answer, Chunk
from geomkit._predicates.array.lengths import lengths
from geomkit._predicates.tolerance import Tolerance

from .rows import farthest_plane, reach_of, unit_rows

HARMLESS_LEVERAGE = 8.0
"""Any well-shaped vertex moves up to this many times as far as its planes do."""


def _huge(tolerance: Tolerance) -> float:
    """A factor halfway, in digits, between ordinary ones and those that rounding brings about."""
    return 1 / math.sqrt(tolerance.rounding)


def _proof_rows(ax: Backend, chunk: Chunk, answer: Answer) -> tuple[Array, Array]:
    """The lengths and right-hand sides `(k, d + 1)` of the proofs' rows. Padding has the side 0."""
    normals = chunk.normals_of(ax, ax.at_least(answer.rows, 0))
    return lengths(ax, normals), chunk.proof_sides(ax, answer.rows)


def unstable(ax: Backend, tolerance: Tolerance, chunk: Chunk, answer: Answer) -> Array:
    """The problems' positions."""
    is_firm = _is_firm_optimum(ax, tolerance, chunk, answer)
    doubtful = ax.nonzero(~is_firm & (answer.status == OPTIMAL))
    if isinstance(answer, AllOptimal):
        return doubtful
    others = ax.nonzero((answer.status == INFEASIBLE) | (answer.status == UNBOUNDED))
    if others.shape[0] == 0:
        return doubtful

    few = chunk.take(ax, others)
    theirs = Answer(*(ax.take(x, others) for x in answer))
    size = farthest_plane(ax, unit_rows(ax, few.A, few.b))
    is_stable = ax.xp.where(
        theirs.status == INFEASIBLE,
        _is_wide_conflict(ax, tolerance, few, theirs, size),
        _is_clear_ray(ax, tolerance, few, theirs, size),
    )
    return ax.xp.concat([doubtful, ax.take(others, ax.nonzero(~is_stable))])


def _is_firm_optimum(ax: Backend, tolerance: Tolerance, chunk: Chunk, answer: Answer) -> Array:
    """This reads only the rows of the proof. They are enough to show that `x` is not far out."""
    xp = ax.xp
    norms, sides = _proof_rows(ax, chunk, answer)
    size = lengths(ax, sides / xp.where(norms > 0, norms, 1.0))
    extent = lengths(ax, answer.x)
    cost = lengths(ax, chunk.c)
    leverage = xp.vecdot(answer.weights, norms) / xp.where(cost > 0, cost, 1.0)

    moves_little = leverage * leverage * reach_of(ax, tolerance, size, extent) <= size
    is_moderate = moves_little & (leverage <= _huge(tolerance))
    is_near = extent <= _huge(tolerance) * size
    return is_near & (is_moderate | (leverage <= HARMLESS_LEVERAGE))


def _is_wide_conflict(
    ax: Backend, tolerance: Tolerance, chunk: Chunk, answer: Answer, size: Array
) -> Array:
    """Whether every point, even one far out, misses a row of the proof by the tolerance."""
    norms, sides = _proof_rows(ax, chunk, answer)
    reach = reach_of(ax, tolerance, size, _huge(tolerance) * size)
    return -ax.xp.vecdot(answer.weights, sides) > reach * ax.xp.vecdot(answer.weights, norms)


def _is_clear_ray(
    ax: Backend, tolerance: Tolerance, chunk: Chunk, answer: Answer, size: Array
) -> Array:
    ray = answer.drift
    cosine = -ax.xp.vecdot(chunk.c, ray) / (lengths(ax, chunk.c) * lengths(ax, ray))
    starts_near = lengths(ax, answer.x) <= _huge(tolerance) * size
    return starts_near & (cosine * _huge(tolerance) > 1)
