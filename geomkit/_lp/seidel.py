"""Seidel's randomised linear programming (1991, section 2 and the appendix), in lockstep.

A row is `(a_1 .. a_d, a_{d+1}, a_{d+2})` and means `a . x <= a_{d+1} + a_{d+2} * lambda`; a
vertex is `u + lambda * w`. It departs from the printed procedure in three ways:

- The recursion over constraints is a loop, and a violated row moves to the front.
- It eliminates the largest coordinate of a row, not the last non-zero one, which is unstable.
  The lexicographic order survives because the objectives `x_1 .. x_d` are eliminated too.
- The row g for `-x_k <= lambda` has `g_{d+2} = +1` and is eliminated like any other.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from geomkit._array import Array, Backend

from .problem import NOISE, Chunk

_BOX, _ABSENT = -1, -2


class Outcome(NamedTuple):
    """What the recursion finds for k problems in d variables."""

    vertex: Array
    """`(k, d, 2)`: u and w."""
    feasible: Array
    support: Array
    """`(k, d + 1)`: the rows that fix the vertex, or that conflict. Negative for none."""
    work: Array
    """The paper's Z: one unit for each row in each call."""


def solve(ax: Backend, chunk: Chunk, rng: np.random.Generator) -> Outcome:
    """Maximise `-c, x_1, .., x_d` in turn, taking the rows in a random order."""
    xp, k, (_, m, d) = ax.xp, chunk.k, chunk.A.shape
    order = ax.upload(rng.permutation(m))
    A = xp.broadcast_to(ax.take(chunk.A, order, 1), (k, m, d))
    b = xp.broadcast_to(ax.take(chunk.b, order, 1), (k, m))[:, :, None]
    rows = xp.where(b < math.inf, xp.concat([A, b, ax.reals((k, m, 1))], axis=2), 0.0)
    ids = xp.where(b[:, :, 0] < math.inf, order, _ABSENT)
    goals = [
        xp.broadcast_to(-chunk.c[:, None, :], (k, 1, d)),
        xp.broadcast_to(ax.eye(d), (k, d, d)),
    ]
    # One empty row, so that no reduction is ever over nothing.
    rows = xp.concat([rows, ax.reals((k, 1, d + 2))], axis=1)
    ids = xp.concat([ids, ax.ints((k, 1), _ABSENT)], axis=1)
    return _lp(ax, xp.concat(goals, axis=1), rows, ids)


def _violated(ax: Backend, rows: Array, vertex: Array) -> Array:
    """The halfspace test `(k, n)`: for all large lambda, so on w first and on u in a tie."""
    normals, sides = rows[:, :, :-2], rows[:, :, -2:]
    excess = normals @ vertex - sides
    noise = NOISE * (abs(normals) @ abs(vertex) + abs(sides))
    over = excess > noise
    return over[:, :, 1] | (over[:, :, 0] & (excess[:, :, 1] >= -noise[:, :, 1]))


def _best_corner(ax: Backend, goals: Array) -> Array:
    """Signs `(k, d)` of the box's best corner: each follows the first objective that cares."""
    k, count, d = goals.shape
    by_axis = ax.xp.reshape(goals.mT, (k * d, count))
    lead = ax.xp.reshape(ax.pick(by_axis, ax.first(by_axis != 0, 1)), (k, d))
    return 1.0 - 2.0 * ax.real(lead < 0)


def _base_case(ax: Backend, goals: Array, rows: Array, ids: Array, work: Array) -> Outcome:
    """d = 1: go as far as the tightest row ahead allows, then test the rest."""
    xp, sign = ax.xp, _best_corner(ax, goals)
    rate = rows[:, :, 0] * sign
    ahead = rate > 0
    u = xp.concat([xp.where(ahead, rows[:, :, 1] / rate, math.inf), sign * 0.0], axis=1)
    w = xp.concat([xp.where(ahead, rows[:, :, 2] / rate, math.inf), abs(sign)], axis=1)
    least = xp.min(w, axis=1)[:, None]
    tightest = xp.argmax(xp.where(w <= least + NOISE * abs(least), -u, -math.inf), axis=1)
    vertex = (xp.stack([ax.pick(u, tightest), ax.pick(w, tightest)], axis=1) * sign)[:, None, :]
    violated = _violated(ax, rows, vertex)
    feasible = ~xp.any(violated, axis=1)
    binding = ax.pick(xp.concat([ids, ax.ints(sign.shape, _BOX)], axis=1), tightest)
    culprit = xp.where(feasible, _ABSENT, ax.pick(ids, ax.first(violated, 1)))
    return Outcome(vertex, feasible, xp.stack([binding, culprit], axis=1), work)


def _lp(ax: Backend, goals: Array, rows: Array, ids: Array) -> Outcome:
    """The paper's LP(d, c, A), for `goals (k, j, d)` and `rows (k, n, d + 2)` named `ids`."""
    xp, (k, n), d = ax.xp, ids.shape, goals.shape[2]
    work = xp.sum(ax.index(ids != _ABSENT), axis=1)
    if d == 1:
        return _base_case(ax, goals, rows, ids, work)
    vertex = xp.stack([ax.reals((k, d)), _best_corner(ax, goals)], axis=2)
    outcome = Outcome(ax.copy(vertex), ax.flags((k,), True), ax.ints((k, d + 1), _BOX), work)
    active, position, waiting = ax.arange(k), ax.arange(n), ax.flags((k, n), True)
    while True:
        violated = _violated(ax, rows, vertex) & waiting
        some = ax.nonzero(xp.any(violated, axis=1))
        if some.shape[0] == 0:
            return outcome
        first = ax.first(ax.take(violated, some), 1)[:, None]
        to_front = xp.where(position == 0, first, position - ax.index(position <= first))
        to_front = to_front + (some * n)[:, None]
        rows = ax.take(xp.reshape(rows, (rows.shape[0] * n, d + 2)), to_front)
        ids, goals, active = (
            ax.take(ax.flat(ids), to_front),
            ax.take(goals, some),
            ax.take(active, some),
        )
        seen = int(xp.max(first)) + 1
        earlier = position[:seen] <= first
        found = _on_first_row(
            ax,
            goals,
            xp.where(earlier[:, :, None], rows[:, :seen, :], 0.0),
            xp.where(earlier, ids[:, :seen], _ABSENT),
        )
        found = found._replace(work=found.work + ax.take(outcome.work, active))
        outcome = Outcome(
            *(ax.put(old, active, new) for old, new in zip(outcome, found, strict=True))
        )
        vertex, waiting = found.vertex, (position > first) & found.feasible[:, None]


def _on_first_row(ax: Backend, goals: Array, rows: Array, ids: Array) -> Outcome:
    """Solve on the first row's hyperplane, in one variable fewer, and lift the solution."""
    xp, (k, _, d) = ax.xp, goals.shape
    a, column = rows[:, 0, :], ax.arange(d + 2)
    axis = xp.argmax(abs(a[:, :d]), axis=1)
    pivot, chosen = ax.pick(a, axis), ax.real(column == axis[:, None])
    a = (a / xp.where(pivot == 0, 1.0, pivot)[:, None])[:, None, :]

    def eliminate(x: Array) -> Array:
        width = x.shape[2]
        rest = x - (x @ chosen[:, :width, None]) * a[:, :, :width]
        rest = xp.where(abs(rest) > NOISE * abs(x), rest, 0.0)
        return xp.where(column[: width - 1] < axis[:, None, None], rest[:, :, :-1], rest[:, :, 1:])

    box = xp.stack([chosen, -chosen], axis=1) + ax.real(column == d + 1)
    lower = _lp(
        ax,
        eliminate(goals),
        eliminate(xp.concat([box, rows[:, 1:, :]], axis=1)),
        xp.concat([ax.ints((k, 2), _BOX), ids[:, 1:]], axis=1),
    )
    zero, index = ax.reals((k, 1, 2)), column[:d, None] - axis[:, None, None]
    before, after = xp.concat([lower.vertex, zero], axis=1), xp.concat([zero, lower.vertex], axis=1)
    vertex = xp.where(index < 0, before, xp.where(index > 0, after, 0.0))
    lifted = a[:, :, d:] - a[:, :, :d] @ vertex
    lifted = xp.where(abs(lifted) > NOISE * (abs(a[:, :, :d]) @ abs(vertex)), lifted, 0.0)
    support = xp.concat([ids[:, :1], lower.support], axis=1)
    return Outcome(
        xp.where(index == 0, lifted, vertex), lower.feasible & (pivot != 0), support, lower.work
    )
