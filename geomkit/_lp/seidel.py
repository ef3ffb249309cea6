"""Seidel's randomised linear programming (1991, section 2 and the appendix), in lockstep.

A row is `(a_1 .. a_d, a_{d+1}, a_{d+2})` and means `a . x <= a_{d+1} + a_{d+2} * lambda`; a
vertex is `u + lambda * w`. It departs from the printed procedure in three ways:

- The recursion over constraints is a loop, and the rows that fix each new vertex move to the front.
- It eliminates the largest coordinate of a row, not the last non-zero one, which is unstable.
  The lexicographic order survives because the objectives `x_1 .. x_d` are eliminated too.
- The row g for `-x_k <= lambda` has `g_{d+2} = +1` and is eliminated like any other.

The n rows of k problems are stored as `(k, d + 2, n)`, and their objectives likewise.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from geomkit._array import Array, Backend
from geomkit._array.batch import join
from geomkit._array.sorting import order_in_rows
from geomkit._predicates.bounds import PIVOT_NOISE

from .problem import Chunk

_BOX, _ABSENT = -1, -2


class Outcome(NamedTuple):
    """What the recursion finds for k problems in d variables."""

    vertex: Array
    """`(k, 2, d)`: u and w."""
    feasible: Array
    support: Array
    """`(k, d + 1)`: the rows that fix the vertex, or that conflict. Negative for none."""
    work: Array
    """The paper's Z: one unit for each row in each call."""


def solve(ax: Backend, chunk: Chunk, rng: np.random.Generator) -> Outcome:
    """Maximise `-c, x_1, .., x_d` in turn, taking the rows in a random order."""
    xp, k, (_, m, d) = ax.xp, chunk.k, chunk.A.shape
    order = ax.upload(rng.permutation(m))
    A = xp.broadcast_to(ax.take(chunk.A, order, 1).mT, (k, d, m))
    b = xp.broadcast_to(ax.take(chunk.b, order, 1), (k, m))[:, None, :]
    rows = xp.where(b < math.inf, xp.concat([A, b, ax.reals((k, 1, m))], axis=1), 0.0)
    ids = xp.where(b[:, 0, :] < math.inf, order, _ABSENT)
    goals = join(ax, [xp.broadcast_to(-chunk.c[:, :, None], (k, d, 1)), ax.eye(d)[None, ...]], 2)
    # One empty row, so that no reduction is ever over nothing.
    rows = xp.concat([rows, ax.reals((k, d + 2, 1))], axis=2)
    return _lp(ax, goals, ax.copy(rows), xp.concat([ids, ax.ints((k, 1), _ABSENT)], axis=1))


def _violated(ax: Backend, rows: Array, vertex: Array) -> Array:
    """The halfspace test `(k, n)`: for all large lambda, so on w first and on u in a tie."""
    point = join(ax, [vertex, -ax.eye(2)[None, ...]], 2)
    excess, noise = point @ rows, (PIVOT_NOISE * abs(point)) @ abs(rows)
    over = excess > noise
    return over[:, 1, :] | (over[:, 0, :] & (excess[:, 1, :] >= -noise[:, 1, :]))


def _best_corner(ax: Backend, goals: Array) -> Array:
    """Signs `(k, d)` of the box's best corner: each follows the first objective that cares."""
    k, d, count = goals.shape
    by_axis = ax.xp.reshape(goals, (k * d, count))
    lead = ax.xp.reshape(ax.pick(by_axis, ax.first(by_axis != 0, 1)), (k, d))
    return 1.0 - 2.0 * ax.real(lead < 0)


def _base_case(ax: Backend, goals: Array, rows: Array, ids: Array, work: Array) -> Outcome:
    """d = 1: go as far as the tightest row ahead allows, then test the rest."""
    xp, sign = ax.xp, _best_corner(ax, goals)
    rate = rows[:, 0, :] * sign
    u = xp.concat([rows[:, 1, :] / rate, sign * 0.0], axis=1)
    w = xp.concat([xp.where(rate > 0, rows[:, 2, :] / rate, math.inf), abs(sign)], axis=1)
    least = xp.min(w, axis=1)[:, None]
    tightest = xp.argmax(xp.where(w <= least + PIVOT_NOISE * abs(least), -u, -math.inf), axis=1)
    vertex = (xp.stack([ax.pick(u, tightest), ax.pick(w, tightest)], axis=1) * sign)[:, :, None]
    violated = _violated(ax, rows, vertex)
    feasible = ~xp.any(violated, axis=1)
    binding = ax.pick(xp.concat([ids, ax.ints(sign.shape, _BOX)], axis=1), tightest)
    culprit = xp.where(feasible, _ABSENT, ax.pick(ids, ax.first(violated, 1)))
    return Outcome(vertex, feasible, xp.stack([binding, culprit], axis=1), work)


def _lp(ax: Backend, goals: Array, rows: Array, ids: Array) -> Outcome:
    """The paper's LP(d, c, A), for rows that are named `ids (k, n)`."""
    xp, (k, n), d = ax.xp, ids.shape, goals.shape[1]
    work = xp.sum(ax.index(ids != _ABSENT), axis=1)
    if d == 1:
        return _base_case(ax, goals, rows, ids, work)
    vertex = xp.stack([ax.reals((k, d)), _best_corner(ax, goals)], axis=1)
    outcome = Outcome(ax.copy(vertex), ax.flags((k,), True), ax.ints((k, d + 1), _BOX), work)
    active, position, waiting = ax.arange(k), ax.arange(n), ax.flags((k, n), True)
    while True:
        violated = _violated(ax, rows, vertex) & waiting
        some = ax.nonzero(xp.any(violated, axis=1))
        if some.shape[0] == 0:
            return outcome
        first, active = ax.first(ax.take(violated, some), 1)[:, None], ax.take(active, some)
        rows, ids, goals = ax.take(rows, some), ax.take(ids, some), ax.take(goals, some)
        width = int(xp.max(first)) + 1
        earlier = position[:width] < first
        found = _on_hyperplane(
            ax,
            goals,
            _chosen_rows(ax, rows, first),
            ax.keep(rows[:, :, :width], earlier[:, None, :]),
            xp.where(earlier, ids[:, :width], _ABSENT),
        )
        support = xp.concat([ax.pick(ids, first), found.support], axis=1)
        found = found._replace(support=support, work=found.work + ax.take(outcome.work, active))
        outcome = Outcome(
            *(ax.put(old, active, new) for old, new in zip(outcome, found, strict=True))
        )
        vertex, waiting = found.vertex, (position > first) & found.feasible[:, None]
        if d > 2:  # the base case does not care about order
            tight = xp.any(ids[:, None, :] == support[:, :, None], axis=1) & (ids >= 0)
            order = order_in_rows(ax, ax.index(~tight) + ax.index(position != first), 3) % n
            rows, ids = _chosen_rows(ax, rows, order), ax.pick(ids, order)


def _chosen_rows(ax: Backend, rows: Array, which: Array) -> Array:
    k, size, n = rows.shape
    return ax.take(
        ax.flat(rows), which[:, None, :] + ax.xp.reshape(ax.arange(k * size) * n, (k, size, 1))
    )


def _on_hyperplane(ax: Backend, goals: Array, a: Array, rows: Array, ids: Array) -> Outcome:
    """Solve on the hyperplane of the row `a`, in one variable fewer, and lift the solution."""
    xp, (k, d, _) = ax.xp, goals.shape
    axis, column = xp.argmax(abs(a[:, :d, 0]), axis=1)[:, None], ax.arange(d + 2)
    pivot, chosen = ax.pick(a[:, :, 0], axis), ax.real(column == axis)
    a = a[:, :, 0] / xp.where(pivot == 0, 1.0, pivot)
    kept = column[:-1] + ax.index(column[:-1] >= axis)
    slopes = ax.pick(a, kept)[:, :, None]

    def eliminate(x: Array) -> Array:
        _, size, n = x.shape
        lines, starts = xp.reshape(x, (k * size, n)), (ax.arange(k) * size)[:, None]
        before = ax.take(lines, kept[:, : size - 1] + starts)
        after = before - slopes[:, : size - 1, :] * ax.take(lines, axis + starts)
        return ax.keep(after, abs(after) > PIVOT_NOISE * abs(before))

    box = xp.stack([chosen, -chosen], axis=2) + ax.real(column == d + 1)[:, None]
    ids = xp.concat([ids, ax.ints((k, 2), _BOX)], axis=1)
    lower = _lp(ax, eliminate(goals), eliminate(xp.concat([rows, box], axis=2)), ids)
    along = slopes[:, : d - 1, :]
    lifted = a[:, d:, None] - lower.vertex @ along
    lifted = ax.keep(lifted, abs(lifted) > PIVOT_NOISE * (abs(lower.vertex) @ abs(along)))
    vertex = (
        lower.vertex @ ax.real(kept[:, : d - 1, None] == column[:d]) + lifted * chosen[:, None, :d]
    )
    return lower._replace(vertex=vertex, feasible=lower.feasible & (pivot[:, 0] != 0))
