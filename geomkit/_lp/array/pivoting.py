"""Pivot all the problems of a chunk in lockstep, dropping those that have finished."""

from __future__ import annotations

from collections.abc import Callable

from geomkit._array import Array, Backend
from geomkit._lp.codes import INVALID, check_limit, pivot_limit
from geomkit._lp.problems import Answer, Chunk

from .proof import check
from .rows import Rows, load
from .tableau import Tableau, most_costly, most_violated, pivot

_WORTH_DROPPING = 1 << 12
"""Elements in the halfspace test, below which compacting costs more than it saves."""
_WORTH_DROPPING_ON_A_DEVICE = 1 << 20
"""The same where it costs a wait and twenty launches."""
_LARGEST_LOOKAHEAD = 4
"""Up to this dimension a device chooses rows by `most_costly`, whose work grows with d."""


def solve(
    ax: Backend, chunk: Chunk, slack: float, deciding_rows: Callable[[Chunk], Array] | None = None
) -> Answer:
    """The answers, `UNSOLVED` where floats prove none.

    `deciding_rows` may name `(k, j)` rows that settle each valid problem. They are pivoted in
    first, which builds the inverse that the proof needs.
    """
    rows, is_valid = load(ax, chunk)
    valid = ax.nonzero(is_valid)
    if valid.shape[0] < chunk.k:
        answer = Answer.blank(ax, chunk.k, chunk.d)._replace(status=ax.ints((chunk.k,), INVALID))
        if valid.shape[0] == 0:
            return answer
        return answer.put(ax, valid, solve(ax, chunk.take(ax, valid), slack, deciding_rows))

    tableau = Tableau.at_best_corner(ax, rows, chunk.k)
    if deciding_rows is not None:
        tableau = _descend(ax, rows.only(deciding_rows(chunk)), tableau, pivot_limit(chunk.d))
    return _settle(ax, rows, tableau, slack, check_limit(chunk.d))


def _descend(ax: Backend, rows: Rows, tableau: Tableau, budget: int) -> Tableau:
    """Pivot on each problem's worst row until none moves."""
    count = tableau.conflict.shape[0]
    choose = most_violated if ax.is_cpu or rows.d > _LARGEST_LOOKAHEAD else most_costly
    worth_dropping = _WORTH_DROPPING if ax.is_cpu else _WORTH_DROPPING_ON_A_DEVICE
    for spent in range(1, budget + 1):
        step = pivot(ax, rows, tableau, choose(ax, rows, tableau))
        tableau = step.tableau
        if step.moved_count == 0:
            break
        a_third_finished = 3 * step.moved_count <= 2 * count
        if a_third_finished and count * rows.m > worth_dropping:
            moving = ax.nonzero(step.moved)
            rest = _descend(ax, rows.take(moving), tableau.take(ax, moving), budget - spent)
            return tableau.put(ax, moving, rest)
    return tableau


def _settle(ax: Backend, rows: Rows, tableau: Tableau, slack: float, tries: int) -> Answer:
    """Descend and check. The descent only guesses, so the check may find a row to go on with."""
    tableau = _descend(ax, rows, tableau, pivot_limit(rows.d))
    answer, violated = check(ax, rows, tableau, slack)
    unfinished = ax.nonzero(violated >= 0)
    if unfinished.shape[0] == 0 or tries == 0:
        return answer
    rows = rows.take(unfinished)
    entering = ax.take(violated, unfinished)
    step = pivot(ax, rows, tableau.take(ax, unfinished), entering, surely_violated=True)
    return answer.put(ax, unfinished, _settle(ax, rows, step.tableau, slack, tries - 1))
