"""Seidel's randomised linear programming (1991, section 2 and the appendix).

The appendix defines a function LP(d, c, A). Here is where each of its steps is:

    base case d = 1                                         _base_case
    "if A is empty", the best corner of the box             _best_corner
    LP(d, c, A') for A without a random row a               the loop in _lp
    does u + lambda * w satisfy a?  (the test "<=_L")       _violated
    choose k, with a_k != 0                                 _Hyperplane
    eliminate x_k from A' and c; add f and g                _Hyperplane.eliminate, .box_rows
    solve in d - 1 variables                                _on_hyperplane
    lift the solution                                       _Hyperplane.lift

A row is `(a_1 .. a_d, a_{d+1}, a_{d+2})` and means `a . x <= a_{d+1} + a_{d+2} * lambda`, where
lambda is larger than any number. A vertex is `u + lambda * w`.

It departs from the printed procedure in four ways:

- The recursion over constraints is a loop, and the rows that fix each new vertex move to the front.
- It eliminates the largest coordinate of a row, not the last non-zero one, which is unstable.
  The lexicographic order survives because the objectives `x_1 .. x_d` are eliminated too.
- The row g for `-x_k <= lambda` has `g_{d+2} = +1`, not the -1 that is printed.
- Many problems go in lockstep. Every array has a first axis over them, and at each step those
  with a violated row recurse together. To follow the algorithm, read that axis as if it were 1.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from geomkit._array import Array, Backend
from geomkit._array.batch import join
from geomkit._array.sorting import order_in_rows
from geomkit._predicates.bounds import PIVOT_NOISE

from .problems import Chunk

# Names for rows that are not the caller's.
_BOX = -1
_ABSENT = -2
"""A row of zeros that only fills the array. Every point satisfies it."""

# The two parts of a vertex, and of anything else that is linear in lambda.
_U = 0
_W = 1


class _Program(NamedTuple):
    """The arguments of LP(d, c, A), for some problems."""

    goals: Array
    """`(problems, d, objectives)`: to be maximised in turn. They stand for c and break its ties."""
    rows: Array
    """`(problems, d + 2, n)`: the set A, a row in each column."""
    names: Array
    """`(problems, n)`: each row's number in the caller's `A`."""

    def take(self, ax: Backend, problems: Array) -> _Program:
        return _Program(*(ax.take(x, problems) for x in self))


class Outcome(NamedTuple):
    """What the recursion finds for each problem."""

    vertex: Array
    """`(problems, 2, d)`: u and w."""
    feasible: Array
    support: Array
    """`(problems, d + 1)`: the rows that fix the vertex, or that conflict. Negative for none."""
    work: Array
    """The paper's Z (section 4): one unit for each row in each call."""

    def put(self, ax: Backend, problems: Array, other: Outcome) -> Outcome:
        pairs = zip(self, other, strict=True)
        return Outcome(*(ax.put(old, problems, new) for old, new in pairs))


def solve(ax: Backend, chunk: Chunk, rng: np.random.Generator) -> Outcome:
    """Maximise `-c, x_1, .., x_d` in turn, taking the rows in a random order."""
    xp = ax.xp
    count = chunk.k
    _, m, d = chunk.A.shape
    order = ax.upload(rng.permutation(m))
    A = xp.broadcast_to(ax.take(chunk.A, order, 1).mT, (count, d, m))
    b = xp.broadcast_to(ax.take(chunk.b, order, 1), (count, m))[:, None, :]
    no_lambda = ax.reals((count, 1, m))
    is_on = b < math.inf
    rows = xp.where(is_on, xp.concat([A, b, no_lambda], axis=1), 0.0)
    names = xp.where(is_on[:, 0, :], order, _ABSENT)
    # One more absent row, so that no reduction is ever over nothing.
    rows = xp.concat([rows, ax.reals((count, d + 2, 1))], axis=2)
    names = xp.concat([names, ax.ints((count, 1), _ABSENT)], axis=1)

    first_goal = xp.broadcast_to(-chunk.c[:, :, None], (count, d, 1))
    goals = join(ax, [first_goal, ax.eye(d)[None, ...]], 2)
    return _lp(ax, _Program(goals, ax.copy(rows), names))


def _lp(ax: Backend, program: _Program) -> Outcome:
    """The paper's LP(d, c, A).

    Unwound, its recursion on A' starts with no rows and adds one at a time. Nothing happens until
    a row is violated, so each turn of the loop jumps to the next such row.
    """
    xp = ax.xp
    count, n = program.names.shape
    d = program.goals.shape[1]
    work = xp.sum(ax.index(program.names != _ABSENT), axis=1)
    if d == 1:
        return _base_case(ax, program, work)

    vertex = xp.stack([ax.reals((count, d)), _best_corner(ax, program.goals)], axis=1)
    outcome = Outcome(
        ax.copy(vertex), ax.flags((count,), True), ax.ints((count, d + 1), _BOX), work
    )
    active = ax.arange(count)  # the problems that `program` and `vertex` still hold
    position = ax.arange(n)
    not_yet_added = ax.flags((count, n), True)
    while True:
        violated = _violated(ax, program.rows, vertex) & not_yet_added
        going_on = ax.nonzero(xp.any(violated, axis=1))
        if going_on.shape[0] == 0:
            return outcome
        active = ax.take(active, going_on)
        program = program.take(ax, going_on)

        # The first violated row is the paper's a, and the rows before it are A'. The new optimum
        # lies on the hyperplane of a.
        first = ax.first(ax.take(violated, going_on), 1)[:, None]
        a = _rows_at(ax, program.rows, first)[:, :, 0]
        found = _on_hyperplane(ax, _before(ax, program, first, position), a)

        support = xp.concat([ax.pick(program.names, first), found.support], axis=1)
        work = found.work + ax.take(outcome.work, active)
        outcome = outcome.put(ax, active, found._replace(support=support, work=work))
        vertex = found.vertex
        not_yet_added = (position > first) & found.feasible[:, None]
        if d > 2:  # the base case does not care about order
            program = _moved_to_front(ax, program, support, position == first)


def _best_corner(ax: Backend, goals: Array) -> Array:
    """The w of the box's best corner: on each axis, the sign of the first objective that cares."""
    count, d, objectives = goals.shape
    by_axis = ax.xp.reshape(goals, (count * d, objectives))
    lead = ax.xp.reshape(ax.pick(by_axis, ax.first(by_axis != 0, 1)), (count, d))
    return 1.0 - 2.0 * ax.real(lead < 0)


def _violated(ax: Backend, rows: Array, vertex: Array) -> Array:
    """`(problems, n)`: which rows the vertex breaks for all large lambda."""
    # With u extended by (-1, 0) and w by (0, -1), one product gives both parts of `a . x - side`.
    extended = join(ax, [vertex, -ax.eye(2)[None, ...]], 2)
    excess = extended @ rows
    noise = (PIVOT_NOISE * abs(extended)) @ abs(rows)
    positive = excess > noise
    # Lambda's coefficient decides, and the constant only in a tie.
    return positive[:, _W, :] | (positive[:, _U, :] & (excess[:, _W, :] >= -noise[:, _W, :]))


def _base_case(ax: Backend, program: _Program, work: Array) -> Outcome:
    """d = 1: go as far as the tightest row ahead allows, then test the other rows there.

    The paper's h is the limit ahead when the goal points up, and its l when it points down. Testing
    the other rows covers both its ways to fail: `h < l`, and `z < 0` from a row with `a_1 = 0`.
    """
    xp = ax.xp
    sign = _best_corner(ax, program.goals)
    coefficient = program.rows[:, 0, :]  # a_1
    side = program.rows[:, 1, :]  # a_2
    far_side = program.rows[:, 2, :]  # a_3
    rate = coefficient * sign
    # How far each row lets x go in that direction, as `u + lambda * w`; and last, the box.
    u = xp.concat([side / rate, sign * 0.0], axis=1)
    w = xp.concat([xp.where(rate > 0, far_side / rate, math.inf), abs(sign)], axis=1)
    names = xp.concat([program.names, ax.ints(sign.shape, _BOX)], axis=1)

    # The paper's min_L: the least w, and among those the least u.
    least_w = xp.min(w, axis=1)[:, None]
    tied = w <= least_w + PIVOT_NOISE * abs(least_w)
    tightest = xp.argmax(xp.where(tied, -u, -math.inf), axis=1)
    vertex = (xp.stack([ax.pick(u, tightest), ax.pick(w, tightest)], axis=1) * sign)[:, :, None]

    violated = _violated(ax, program.rows, vertex)
    feasible = ~xp.any(violated, axis=1)
    conflicting = xp.where(feasible, _ABSENT, ax.pick(program.names, ax.first(violated, 1)))
    support = xp.stack([ax.pick(names, tightest), conflicting], axis=1)
    return Outcome(vertex, feasible, support, work)


class _Hyperplane:
    """Where a row a holds with equality. There, one variable x_k follows from the others."""

    def __init__(self, ax: Backend, a: Array) -> None:
        self.ax = ax
        self.d = a.shape[1] - 2
        self._entries = ax.arange(self.d + 2)
        self._k = ax.xp.argmax(abs(a[:, : self.d]), axis=1)[:, None]
        self._is_k = ax.real(self._entries == self._k)
        self._kept = self._entries[:-1] + ax.index(self._entries[:-1] >= self._k)
        """`(problems, d + 1)`: the entries of a row other than k."""
        a_k = ax.pick(a, self._k)
        self.exists = a_k[:, 0] != 0
        """A violated row with no variable in it is the paper's "no such k": infeasible."""
        self._a = a / ax.xp.where(a_k == 0, 1.0, a_k)
        self._slopes = ax.pick(self._a, self._kept)[:, :, None]

    def eliminate(self, vectors: Array) -> Array:
        """Each column b of `vectors`, rows or goals, as `b - (b_k / a_k) a` without entry k."""
        ax = self.ax
        count, size, n = vectors.shape
        lines = ax.xp.reshape(vectors, (count * size, n))
        starts = (ax.arange(count) * size)[:, None]
        before = ax.take(lines, self._kept[:, : size - 1] + starts)
        b_k = ax.take(lines, self._k + starts)
        after = before - self._slopes[:, : size - 1, :] * b_k
        return ax.keep(after, abs(after) > PIVOT_NOISE * abs(before))

    def box_rows(self) -> Array:
        """The paper's f and g, `x_k <= lambda` and `-x_k <= lambda`. Once x_k is gone the box no
        longer bounds it, so they must become ordinary rows."""
        one_lambda = self.ax.real(self._entries == self.d + 1)[:, None]
        return self.ax.xp.stack([self._is_k, -self._is_k], axis=2) + one_lambda

    def lift(self, vertex: Array) -> Array:
        """u and w `(problems, 2, d - 1)`, with the x_k that puts them on the hyperplane."""
        ax = self.ax
        d = self.d
        slopes = self._slopes[:, : d - 1, :]
        x_k = self._a[:, d:, None] - vertex @ slopes
        x_k = ax.keep(x_k, abs(x_k) > PIVOT_NOISE * (abs(vertex) @ abs(slopes)))
        with_gap_at_k = vertex @ ax.real(self._kept[:, : d - 1, None] == self._entries[:d])
        return with_gap_at_k + x_k * self._is_k[:, None, :d]


def _on_hyperplane(ax: Backend, program: _Program, a: Array) -> Outcome:
    """Solve on the hyperplane of the row `a (problems, d + 2)`, in one variable fewer."""
    plane = _Hyperplane(ax, a)
    rows = ax.xp.concat([program.rows, plane.box_rows()], axis=2)
    names = ax.xp.concat([program.names, ax.ints((a.shape[0], 2), _BOX)], axis=1)
    lower = _lp(ax, _Program(plane.eliminate(program.goals), plane.eliminate(rows), names))
    return lower._replace(vertex=plane.lift(lower.vertex), feasible=lower.feasible & plane.exists)


# Keeping the problems in lockstep


def _rows_at(ax: Backend, rows: Array, places: Array) -> Array:
    """Each problem's rows at its `places (problems, j)`."""
    count, size, n = rows.shape
    starts = ax.xp.reshape(ax.arange(count * size) * n, (count, size, 1))
    return ax.take(ax.flat(rows), places[:, None, :] + starts)


def _before(ax: Backend, program: _Program, first: Array, position: Array) -> _Program:
    """The rows before each problem's `first`, filled up to one length with absent rows."""
    width = int(ax.xp.max(first)) + 1
    earlier = position[:width] < first
    rows = ax.keep(program.rows[:, :, :width], earlier[:, None, :])
    return _Program(program.goals, rows, ax.xp.where(earlier, program.names[:, :width], _ABSENT))


def _moved_to_front(ax: Backend, program: _Program, support: Array, is_a: Array) -> _Program:
    """First a, then the other rows that fix the vertex: they are the likeliest to matter again.

    Only rows that were added already change places.
    """
    names = program.names
    tight = ax.xp.any(names[:, None, :] == support[:, :, None], axis=1) & (names >= 0)
    rank = ax.index(~tight) + ax.index(~is_a)
    order = order_in_rows(ax, rank, bound=3) % names.shape[1]
    return _Program(program.goals, _rows_at(ax, program.rows, order), ax.pick(names, order))
