"""The array engine: pivot all problems in lockstep, dropping those that have finished."""

from __future__ import annotations

import math

import numpy as np

from geomkit._array import Array, Backend

from . import seidel
from .problem import INVALID, Answer, Chunk, pivot_limit
from .proof import check
from .tableau import Rows, Tableau, load, most_violated, pivot

_WORTH_DROPPING = 1 << 12
"""Elements in the halfspace test, below which compacting costs more than it saves."""


def _descend(ax: Backend, rows: Rows, state: Tableau, budget: int) -> Tableau:
    """Pivot on each problem's most violated row until none moves."""
    k = state.conflict.shape[0]
    for spent in range(1, budget + 1):
        state, moved, moving = pivot(ax, rows, state, most_violated(ax, rows, state))
        if moving == 0:
            break
        if 3 * moving <= 2 * k and k * rows.m > _WORTH_DROPPING:
            some = ax.nonzero(moved)
            rest = _descend(ax, rows.take(some), state.take(ax, some), budget - spent)
            return state.put(ax, some, rest)
    return state


def _settle(ax: Backend, rows: Rows, state: Tableau, slack: float, tries: int) -> Answer:
    """Descend and check. Pricing only guesses, so the check may find a row to go on with."""
    state = _descend(ax, rows, state, pivot_limit(state.basis.shape[0]))
    answer, violated = check(ax, rows, state, slack)
    some = ax.nonzero(violated >= 0)
    if some.shape[0] == 0 or tries == 0:
        return answer
    rows, entering = rows.take(some), ax.take(violated, some)
    state, _, _ = pivot(ax, rows, state.take(ax, some), entering, known=True)
    return answer.put(ax, some, _settle(ax, rows, state, slack, tries - 1))


def _only(ax: Backend, rows: Rows, support: Array) -> Rows:
    """The box and the rows that `support (k, j)` names, with all others switched off."""
    ids = ax.arange(rows.limits.shape[1])
    keep = ax.xp.any(ids == support[:, :, None], axis=1) | (ids >= rows.m)
    return Rows(ax, rows.normals, ax.xp.where(keep, rows.limits, math.inf), rows.scales, rows.goal)


def solve(
    ax: Backend, chunk: Chunk, slack: float, shuffle: np.random.Generator | None = None
) -> Answer:
    """Solve a chunk; by the paper's recursion, if given a generator for its random order."""
    rows, valid = load(ax, chunk)
    d, some = chunk.A.shape[2], ax.nonzero(valid)
    if some.shape[0] < chunk.k:
        blank = Answer.blank(ax, chunk.k, d)._replace(status=ax.ints((chunk.k,), INVALID))
        if some.shape[0] == 0:
            return blank
        return blank.put(ax, some, solve(ax, chunk.take(ax, some), slack, shuffle))
    state = Tableau.corner(ax, rows, chunk.k)
    if shuffle is not None:
        # The recursion names the few rows that decide the problem. Pivoting them in builds the
        # inverse that the proof needs.
        support = seidel.solve(ax, chunk, shuffle).support
        state = _descend(ax, _only(ax, rows, support), state, pivot_limit(d))
    return _settle(ax, rows, state, slack, 12 + 4 * d)
