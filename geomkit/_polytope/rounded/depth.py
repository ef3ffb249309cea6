"""The deepest point of a rounded system, which says whether it is empty, flat or neither."""

from __future__ import annotations

import math
from typing import NamedTuple

from geomkit._array import Array, Backend
from geomkit._lp.codes import OPTIMAL
from geomkit._lp.engine import LPEngine
from geomkit._lp.problems import Answer
from geomkit._lp.solver import Solver
from geomkit._predicates.bounds import MIN_TOL


def with_extent(ax: Backend, A: Array, b: Array, d: int) -> tuple[Array, Array]:
    """k systems with one more variable, which is at least as large as each of the first d."""
    xp = ax.xp
    k, m, width = A.shape
    axes = ax.eye(width)[:d, :]
    bounds = xp.concat([xp.concat([axes, -axes]), ax.reals((2 * d, 1), -1.0)], axis=1)
    wider = xp.concat([A, ax.reals((k, m, 1))], axis=2)
    return (
        xp.concat([wider, xp.broadcast_to(bounds, (k, 2 * d, width + 1))], axis=1),
        xp.concat([b, ax.reals((k, 2 * d))], axis=1),
    )


def on_own_rows(ax: Backend, answer: Answer, m: int, d: int) -> Answer:
    """An answer without the variables and rows that were added to its problem."""
    rows = answer.rows[:, : d + 1]
    is_own = (rows >= 0) & (rows < m)
    return Answer(
        status=answer.status,
        x=answer.x[:, :d],
        drift=answer.drift[:, :d],
        rows=ax.xp.where(is_own, rows, -1),
        weights=ax.xp.where(is_own, answer.weights[:, : d + 1], 0.0),
    )


def careful(lp: LPEngine) -> Solver:
    """A solver whose own slack is well within the rounding of any input."""
    return Solver(lp, tol=MIN_TOL)


class Deepest(NamedTuple):
    depth: Array
    """`(k,)`: the least slack of a row at the point. Negative if the region is empty."""
    answer: Answer
    """Its `x` is the point, and its proof names the rows that hem it in."""


def deepest(lp: LPEngine, A: Array, b: Array, rounding: float | Array, cap: Array) -> Deepest:
    """For each of k systems, the point with the most slack, up to `cap (k,)`.

    Going far out costs `rounding`, a number or `(k, 1)`, times the distance. So rows that are
    parallel but for rounding open no room, and the point is the nearest of those that are as deep.
    """
    ax = lp.ax
    xp = ax.xp
    k, m, d = A.shape
    is_plane = xp.any(A != 0, axis=2)
    capping = xp.broadcast_to(ax.eye(d + 1)[d:, :], (k, 1, d + 1))
    with_depth = xp.concat([xp.concat([A, ax.real(is_plane)[:, :, None]], axis=2), capping], axis=1)
    rows, sides = with_extent(ax, with_depth, xp.concat([b, cap[:, None]], axis=1), d)
    cost = rounding * ax.eye(d + 2)[d + 1, :] - ax.eye(d + 2)[d, :]
    answer = careful(lp).solve_arrays(cost, rows, sides, (k,))
    depth = xp.where(answer.status == OPTIMAL, answer.x[:, d], -math.inf)
    return Deepest(depth, on_own_rows(ax, answer, m, d))
