"""Linear programs whose rows hold to within a distance: the `atol` of `solve_lp`.

Each is first solved as it stands. If the answer is not stable, the problem is solved again in three
steps, each of which ignores what is no more than rounding: is there a point; is there a ray; and
what is the optimum?
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from geomkit._array import Array
from geomkit._engine import Engine
from geomkit._lp.codes import INFEASIBLE, OPTIMAL, UNBOUNDED
from geomkit._lp.engine import LPEngine
from geomkit._lp.problems import Answer, Chunk
from geomkit._lp.solver import Solver
from geomkit._nearest import solver as nearest
from geomkit._nearest.problems import RegionQueries
from geomkit._predicates.array.lengths import lengths
from geomkit._predicates.tolerance import Tolerance

from .depth import careful, deepest, on_own_rows, with_extent
from .rows import UnitRows, extent_of, reach_of, sizes_of, unit_rows
from .stability import HARMLESS_LEVERAGE, unstable


class ForgivingSolver(Solver):
    def __init__(self, first: Solver, second: Engine, tolerance: Tolerance) -> None:
        """Problems are solved as by `first`, and the unstable ones again by the `second` engine."""
        super().__init__(first.engine, first.tol, first.seed)
        self.second = second
        self.tolerance = tolerance

    def solve_chunk(self, chunk: Chunk, attempt: Callable[[Chunk], Answer]) -> Answer:
        ax = self.ax
        answer = super().solve_chunk(chunk, attempt)
        if chunk.m == 0:
            return answer
        again = unstable(ax, self.tolerance, chunk, answer)
        if again.shape[0] == 0:
            return answer
        return answer.put(ax, again, _solve(self.second, self.tolerance, chunk.take(ax, again)))


class _Feasible(NamedTuple):
    """For each of k regions, a point that is within reach of all its rows."""

    point: Array
    shortfall: Array
    """How far it lies outside the worst."""
    reach: Array
    size: Array
    """Of the planes' distances, or of the point if that is larger."""


def _solve(engine: Engine, tolerance: Tolerance, chunk: Chunk) -> Answer:
    ax = engine.ax
    xp = ax.xp
    k = chunk.k
    rows = unit_rows(ax, chunk.A, xp.broadcast_to(chunk.b, (k, chunk.m)))
    c = xp.broadcast_to(chunk.c, (k, chunk.d))
    cost = lengths(ax, c)[:, None]
    goal = c / xp.where(cost > 0, cost, 1.0)

    size = sizes_of(engine.lp, rows)
    depth, least_broken = deepest(engine.lp, rows.A, rows.b, tolerance.rounding, tolerance.at(size))
    extent = extent_of(ax, least_broken.x)
    reach = reach_of(ax, tolerance, size, extent)
    answer = Answer.blank(ax, k, chunk.d)._replace(
        status=ax.ints((k,), INFEASIBLE), rows=least_broken.rows, weights=least_broken.weights
    )

    some = ax.nonzero(depth >= -reach)
    if some.shape[0]:
        # A region with room to spare needs nothing forgiven but rounding.
        noise = xp.minimum(reach, reach_of(ax, tolerance._replace(given="auto"), size, extent))
        everywhere = _Feasible(
            point=least_broken.x,
            shortfall=ax.at_least(-depth, 0.0),
            reach=xp.where(2 * depth > reach, noise, reach),
            size=xp.maximum(size, extent),
        )
        feasible = _Feasible(*(ax.take(x, some) for x in everywhere))
        best = _optimise(engine, tolerance, rows.take(ax, some), ax.take(goal, some), feasible)
        factor = xp.where((best.status == OPTIMAL)[:, None], ax.take(cost, some), 1.0)
        answer = answer.put(ax, some, best._replace(weights=best.weights * factor))
    norms = ax.pick(rows.lengths, ax.at_least(answer.rows, 0))
    return answer._replace(weights=answer.weights / norms)


def _optimise(
    engine: Engine, tolerance: Tolerance, rows: UnitRows, goal: Array, feasible: _Feasible
) -> Answer:
    ax = engine.ax
    xp = ax.xp
    k, m, d = rows.A.shape
    ray, runs_away = _best_rays(engine.lp, tolerance.rounding, rows, goal)

    # Going far out costs more than any ray gains, so that these problems have an optimum.
    price = ax.at_least(-xp.vecdot(goal, ray), 0.0) + tolerance.rounding
    cost = xp.concat([goal, price[:, None]], axis=1)
    moved = rows.b + (feasible.shortfall + feasible.reach)[:, None] / 2
    wider, sides = with_extent(ax, rows.A, moved, d)
    best = on_own_rows(ax, careful(engine.lp).solve_arrays(cost, wider, sides, (k,)), m, d)

    status = xp.where(runs_away, UNBOUNDED, best.status)[:, None]
    x = xp.where(status == OPTIMAL, best.x, feasible.point)
    x = _onto_true_planes(engine, tolerance, rows, feasible._replace(point=x))
    return Answer(
        status=status[:, 0],
        x=xp.where(status == INFEASIBLE, math.nan, x),
        drift=xp.where(status == UNBOUNDED, ray, 0.0),
        rows=xp.where(status == UNBOUNDED, -1, best.rows),
        weights=xp.where(status == UNBOUNDED, 0.0, best.weights),
    )


def _best_rays(lp: LPEngine, rounding: float, rows: UnitRows, goal: Array) -> tuple[Array, Array]:
    """The directions that gain most while breaking no row by more than rounding.

    Also says whether they gain more than that rounding explains. The part of the cost that the
    rows cannot balance is left to the box around the direction, as its multipliers.
    """
    ax = lp.ax
    xp = ax.xp
    k, m, d = rows.A.shape
    box = xp.broadcast_to(xp.concat([ax.eye(d), -ax.eye(d)]), (k, 2 * d, d))
    sides = xp.where(rows.b < math.inf, ax.reals((1, 1), rounding), math.inf)
    sides = xp.concat([sides, ax.reals((k, 2 * d), 1.0)], axis=1)
    found = careful(lp).solve_arrays(goal, xp.concat([rows.A, box], axis=1), sides, (k,))
    unbalanced = xp.sum(xp.where(found.rows >= m, found.weights, 0.0), axis=1)
    balanced = xp.sum(xp.where(found.rows < m, found.weights, 0.0), axis=1)
    return found.x, unbalanced > rounding * (1 + balanced)


def _onto_true_planes(
    engine: Engine, tolerance: Tolerance, rows: UnitRows, feasible: _Feasible
) -> Array:
    """The points, brought back from the planes that were moved; unless that is a long way."""
    ax = engine.ax
    xp = ax.xp
    x, shortfall, reach, size = feasible
    noise = xp.minimum(tolerance.rounding * size, reach) / 4
    halfway = xp.sqrt(reach) * xp.sqrt(xp.maximum(size, extent_of(ax, x)))  # in digits

    def brought_back(sides: Array, forgiven: Array, otherwise: Array) -> Array:
        chunk = Chunk(x.shape[0], x, rows.A, sides)
        back = nearest.in_chunk(
            engine.nearest, RegionQueries(chunk, forgiven, 0.0, tolerance.rounding)
        )
        is_short = back.distance <= xp.maximum(HARMLESS_LEVERAGE * reach, halfway)
        return xp.where(is_short[:, None], x + back.step, otherwise)

    # Best is a point on one of two rows that conflict, which misses the other by twice the
    # shortfall. Failing that, all the rows share it.
    shared = brought_back(rows.b + shortfall[:, None], xp.minimum(noise, reach - shortfall), x)
    return brought_back(rows.b, xp.minimum(2 * shortfall + noise, reach), shared) + 0.0  # no -0.0
