"""Linear programs whose rows hold to within a distance: the `atol` of `solve_lp`.

Each is first solved as it stands. Nearly every answer is *stable*: moving the planes by the
tolerance would hardly change it. Those that owe something to rounding give themselves away, by a
narrow conflict, huge multipliers, a point far out or a ray that barely gains. They are solved again
in three steps, each of which ignores what is no more than rounding: is there a point; is there a
ray; and what is the optimum?
"""

from __future__ import annotations

import math
from collections.abc import Callable

from geomkit._array import Array, Backend
from geomkit._engine import Engine
from geomkit._lp.codes import INFEASIBLE, OPTIMAL, UNBOUNDED
from geomkit._lp.problems import AllOptimal, Answer, Chunk
from geomkit._lp.solver import Solver
from geomkit._nearest import solver as nearest
from geomkit._nearest.problems import RegionQueries
from geomkit._predicates.array.lengths import lengths
from geomkit._predicates.tolerance import Tolerance

from .rows import (
    UnitRows,
    careful,
    deepest,
    extent_of,
    farthest_plane,
    on_own_rows,
    reach_of,
    sizes_of,
    unit_rows,
    with_extent,
)

_HARMLESS_LEVERAGE = 8.0
"""Multipliers up to this size, beside the cost, come with any well-shaped vertex."""


class ForgivingSolver(Solver):
    def __init__(self, first: Solver, second: Engine, tolerance: Tolerance) -> None:
        """Problems are solved as by `first`, and the unstable ones again by the `second` engine."""
        super().__init__(first.engine, first.tol, first.seed)
        self.lp = second.lp
        self.nearest = second.nearest
        self.tolerance = tolerance
        self.most_leverage = 1 / math.sqrt(tolerance.rounding)
        """Halfway, in digits, between ordinary factors and those that rounding brings about."""

    def solve_chunk(self, chunk: Chunk, attempt: Callable[[Chunk], Answer]) -> Answer:
        ax = self.ax
        answer = super().solve_chunk(chunk, attempt)
        if chunk.m == 0:
            return answer
        unstable = self._unstable(chunk, answer)
        if unstable.shape[0] == 0:
            return answer
        return answer.put(ax, unstable, self._solve_again(chunk.take(ax, unstable)))

    def _unstable(self, chunk: Chunk, answer: Answer) -> Array:
        ax = self.ax
        members = ax.at_least(answer.rows, 0)
        norms = lengths(ax, chunk.normals_of(ax, members))
        sides = ax.xp.where(answer.rows < 0, 0.0, chunk.sides_of(ax, members))
        total_weight = ax.xp.vecdot(answer.weights, norms)
        cost = lengths(ax, chunk.c)
        extent = lengths(ax, answer.x)

        # The planes of the proof are enough to show that an optimum is of the input's size.
        size = lengths(ax, sides / ax.xp.where(norms > 0, norms, 1.0))
        leverage = total_weight / ax.xp.where(cost > 0, cost, 1.0)
        holds_still = leverage * leverage * reach_of(ax, self.tolerance, size, extent) <= size
        is_stable = (leverage <= _HARMLESS_LEVERAGE) | (
            holds_still & (leverage <= self.most_leverage)
        )
        is_stable = is_stable & (extent <= self.most_leverage * size)
        doubtful = ax.nonzero(~is_stable & (answer.status == OPTIMAL))
        if isinstance(answer, AllOptimal):
            return doubtful

        others = ax.nonzero((answer.status == INFEASIBLE) | (answer.status == UNBOUNDED))
        if others.shape[0] == 0:
            return doubtful
        few = chunk.take(ax, others)
        farthest = self.most_leverage * farthest_plane(ax, unit_rows(ax, few.A, few.b))
        size = farthest / self.most_leverage
        shortfall = -ax.take(ax.xp.vecdot(answer.weights, sides), others)
        is_wide = shortfall > ax.take(total_weight, others) * reach_of(
            ax, self.tolerance, size, farthest
        )
        ray = ax.take(answer.drift, others)
        gain = -ax.xp.vecdot(few.c, ray) / (lengths(ax, few.c) * lengths(ax, ray))
        runs_away = (gain * self.most_leverage > 1) & (ax.take(extent, others) <= farthest)
        is_stable = ax.xp.where(ax.take(answer.status, others) == INFEASIBLE, is_wide, runs_away)
        return ax.xp.concat([doubtful, ax.take(others, ax.nonzero(~is_stable))])

    def _solve_again(self, chunk: Chunk) -> Answer:
        ax = self.ax
        xp = ax.xp
        k = chunk.k
        rows = unit_rows(ax, chunk.A, xp.broadcast_to(chunk.b, (k, chunk.m)))
        c = xp.broadcast_to(chunk.c, (k, chunk.d))
        cost = lengths(ax, c)
        goal = c / xp.where(cost > 0, cost, 1.0)[:, None]

        depth, found = deepest(self.lp, rows.A, rows.b, self.tolerance.rounding, ax.reals((k,)))
        size = sizes_of(self.lp, rows)
        reach = reach_of(ax, self.tolerance, size, extent_of(ax, found.x))
        answer = Answer.blank(ax, k, chunk.d)._replace(
            status=ax.ints((k,), INFEASIBLE), rows=found.rows, weights=found.weights
        )
        feasible = ax.nonzero(depth >= -reach)
        if feasible.shape[0]:
            parts = (goal, found.x, -depth, reach, xp.maximum(size, extent_of(ax, found.x)))
            better = self._optimise(rows.take(ax, feasible), *(ax.take(x, feasible) for x in parts))
            better = better._replace(weights=better.weights * ax.take(cost, feasible)[:, None])
            answer = answer.put(ax, feasible, better)
        norms = ax.pick(rows.lengths, ax.at_least(answer.rows, 0))
        return answer._replace(weights=answer.weights / norms)

    def _optimise(
        self,
        rows: UnitRows,
        goal: Array,
        point: Array,
        shortfall: Array,
        reach: Array,
        size: Array,
    ) -> Answer:
        """For regions that `point` misses by `shortfall`, which is within `reach`."""
        ax = self.ax
        xp = ax.xp
        k, m, d = rows.A.shape
        rounding = self.tolerance.rounding
        ray, is_unbounded = _best_rays(self, rows, goal)

        # Going far out costs more than any ray gains, so that these problems all have an optimum.
        price = ax.at_least(-xp.vecdot(goal, ray), 0.0) + rounding
        wider, sides = with_extent(ax, rows.A, rows.b + (shortfall + reach)[:, None] / 2, d)
        cost = xp.concat([goal, price[:, None]], axis=1)
        best = on_own_rows(ax, careful(self.lp).solve_arrays(cost, wider, sides, (k,)), m, d)
        is_optimal = (~is_unbounded & (best.status == OPTIMAL))[:, None]
        x = xp.where(is_optimal, best.x, point)

        # Back from the planes that were moved to the true ones, unless that is a long way.
        forgiven = xp.minimum(2 * shortfall + xp.minimum(rounding * size, reach) / 4, reach)
        queries = RegionQueries(Chunk(k, x, rows.A, rows.b), forgiven, 0.0, rounding)
        back = nearest.in_chunk(self.nearest, queries)
        size = xp.maximum(size, extent_of(ax, x))
        is_short = back.distance <= xp.maximum(_HARMLESS_LEVERAGE * reach, xp.sqrt(reach * size))
        return Answer(
            status=xp.where(is_unbounded, ax.ints((k,), UNBOUNDED), OPTIMAL),
            x=xp.where(is_short[:, None], x + back.step, x) + 0.0,  # never -0.0
            drift=xp.where(is_unbounded[:, None], ray, 0.0),
            rows=xp.where(is_optimal, best.rows, -1),
            weights=xp.where(is_optimal, best.weights, 0.0),
        )


def _best_rays(solver: ForgivingSolver, rows: UnitRows, goal: Array) -> tuple[Array, Array]:
    """The directions that gain most while breaking no row by more than rounding.

    Also says whether they gain more than that rounding explains. The part of the cost that the
    rows cannot balance is left to the box around the direction, as its multipliers.
    """
    ax: Backend = solver.ax
    xp = ax.xp
    k, m, d = rows.A.shape
    rounding = solver.tolerance.rounding
    box = xp.broadcast_to(xp.concat([ax.eye(d), -ax.eye(d)]), (k, 2 * d, d))
    sides = xp.where(rows.b < math.inf, ax.reals((1, 1), rounding), math.inf)
    sides = xp.concat([sides, ax.reals((k, 2 * d), 1.0)], axis=1)
    found = careful(solver.lp).solve_arrays(goal, xp.concat([rows.A, box], axis=1), sides, (k,))
    unbalanced = xp.sum(xp.where(found.rows >= m, found.weights, 0.0), axis=1)
    balanced = xp.sum(xp.where(found.rows < m, found.weights, 0.0), axis=1)
    return found.x, unbalanced > rounding * (1 + balanced)
