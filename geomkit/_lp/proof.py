"""Checking each basis against the problem's own numbers, and reading the answer from it.

Nothing that pivoting computed is trusted. With `slack > 0`, an optimum or a ray passes if it is
exact for entries within that relative distance of the given ones. With `slack == 0`, and always
for infeasibility, every sign is certain.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from geomkit._array import Array, Backend, spans
from geomkit._array.sorting import order_in_rows
from geomkit._predicates.bounds import (
    DOT_UNDERFLOW,
    MAX_SLACK,
    MIN_TERM_MARGINS,
    SMALLEST_PROVING_SUM,
    dot_error,
)

from .basis import Basis, Solution
from .problem import INFEASIBLE, OPTIMAL, UNBOUNDED, UNSOLVED, Answer
from .tableau import Rows, Tableau, products


class _Case(NamedTuple):
    """Some problems with their bases."""

    ax: Backend
    rows: Rows
    state: Tableau
    basis: Basis
    slack: float

    def take(self, problems: Array) -> _Case:
        rows, state = self.rows.take(problems), self.state.take(self.ax, problems)
        return _Case(self.ax, rows, state, self.basis.take(problems), self.slack)

    def holds(self, found: Solution) -> Array:
        return found.misfit <= self.slack if self.slack else self.basis.is_regular


def check(ax: Backend, rows: Rows, state: Tableau, slack: float) -> tuple[Answer, Array]:
    """The answers, `UNSOLVED` where the proof fails; and a row to pivot on there, or -1."""
    (d, k), xp = state.basis.shape, ax.xp
    basis = Basis(ax, rows.gather(state.basis), state.edges[1:, ...])
    case = _Case(ax, rows, state, basis, slack)
    conflict, far = state.conflict >= 0, xp.any(state.basis >= rows.m, axis=0)
    if not ax.count(conflict | far):
        return _feasible(case, far=False)
    answer, violated = Answer.blank(ax, k, d), ax.ints((k,), -1)
    for is_far in (False, True):
        some = ax.nonzero(~conflict & (far if is_far else ~far))
        if some.shape[0]:
            found, row = _feasible(case.take(some), far=is_far)
            answer, violated = answer.put(ax, some, found), ax.put(violated, some, row)
    some = ax.nonzero(conflict)
    if some.shape[0]:
        answer = answer.put(ax, some, _infeasible(case.take(some)))
    return answer, violated


def _proof(ax: Backend, ids: Array, weights: Array, used: Array, bound: int) -> tuple[Array, Array]:
    """The `used` ones of `ids (d + 1, k)` and their weights, in the form of an `Answer`."""
    key = ax.xp.where(used, ids, bound).mT
    order = order_in_rows(ax, key, bound + 1)
    key, weights = ax.take(ax.flat(key), order), ax.take(ax.flat(weights.mT), order)
    return ax.xp.where(key < bound, key, -1), ax.xp.where(key < bound, weights, 0.0)


def _infeasible(case: _Case) -> Answer:
    """Farkas: the conflicting row, plus real basis rows with weights >= 0, reads `0 <= -gap`."""
    ax, rows, state, basis, _ = case
    xp, (d, k) = ax.xp, state.basis.shape
    target, b = -rows.gather(state.conflict), rows.sides(state.conflict)[1, :]
    y = basis.weights(target, rigorous=True)
    signs = basis.weight_signs(target, y, ax.flags((k,), True))
    used, sides = signs > 0, state.sides[:, 1, :]
    weights = xp.where(used, y.x, 0.0)
    doubt = ax.dot(xp.where(used, y.error + dot_error(d) * weights, 0.0), abs(sides))
    proven = (
        basis.is_regular
        & (state.conflict < rows.m)
        & xp.all((signs == 0) | (used & (weights > 0) & (state.basis < rows.m)), axis=0)
        & (-b - ax.dot(weights, sides) > 1.01 * doubt + dot_error(d) * abs(b) + DOT_UNDERFLOW)
        & (y.misfit <= MAX_SLACK)
    )
    ids = xp.concat([state.basis, state.conflict[None, :]])
    weights = xp.concat([weights, ax.reals((1, k), 1.0)])
    blank = Answer.blank(ax, k, d)
    status = xp.where(proven, INFEASIBLE, blank.status)
    return Answer(
        status, blank.x, blank.drift, *_proof(ax, ids, weights, weights > 0, rows.m + 2 * d)
    )


def _excess(
    case: _Case, found: Solution, part: int, wanted: Array | None = None
) -> tuple[Array, Array]:
    """`a . x - side` for all rows `(k, M)`, and the margin within which that counts as zero.

    `part` is 0 for lambda's coefficient and 1 for the constant. Without slack, the sign of each
    `wanted` excess is exact, or the excess is NaN.
    """
    ax, rows, state, basis, slack = case
    xp, (d, k), width = ax.xp, found.x.shape, rows.limits.shape[1]
    box, on = ax.arange(width) >= rows.m, rows.limits < math.inf
    side = xp.where(box, 0.0, rows.limits) if part else xp.where(on | box, ax.real(box), math.inf)
    excess, side = rows.at(found.x) - side, xp.where(side < math.inf, side, 0.0)
    if slack:
        size = abs(rows.normals)
        margin = slack * (products(ax, size, abs(found.x)) + abs(side))
        small = abs(side) < MIN_TERM_MARGINS * margin + SMALLEST_PROVING_SUM
        if ax.count(small[:, : rows.m] & on[:, : rows.m]):
            lost = (margin < DOT_UNDERFLOW) & (products(ax, size, xp.sign(abs(found.x))) > 0)
            drowned = small & (side != 0) & (abs(excess) <= margin) & ~box
            excess = xp.where((lost | drowned) & on, math.nan, excess)
        return excess, margin
    margin = products(ax, abs(rows.normals), 1.01 * found.error + dot_error(d) * abs(found.x))
    margin = margin + DOT_UNDERFLOW * ax.real(xp.any(found.error != 0, axis=0))[:, None]
    tight = xp.reshape(ax.mark(k * width, state.basis + ax.arange(k) * width), (k, width))
    doubt = ~(abs(excess) > margin + dot_error(d) * abs(side)) & (margin != 0) & ~tight
    doubt = doubt & (excess != -math.inf) & basis.is_regular[:, None]
    pairs = ax.nonzero(doubt if wanted is None else doubt & wanted)
    excess, exact = ax.flat(xp.where(tight, 0.0, excess)), [ax.reals((0,))]
    for some in spans(pairs.shape[0], ax.block // (d * d)):
        problem, row = pairs[some] // width, pairs[some] % width
        own = problem if rows.normals.shape[0] > 1 else problem * 0
        a = ax.take(ax.flat(rows.normals), (own * d + ax.arange(d)[:, None]) * width + row)
        b = ax.take(ax.flat(side), pairs[some] if side.shape[0] > 1 else row)
        signs = basis.excess_signs(problem, state.sides[:, part, :], a, b)
        exact.append(signs * ax.take(ax.flat(margin), pairs[some]))
    return xp.reshape(ax.put(excess, pairs, xp.concat(exact)), (k, width)), ax.reals((1, 1))


def _is_best(case: _Case) -> tuple[Solution, Array, Array]:
    """The multipliers, their signs, and whether no edge of the basis improves the objectives."""
    ax, rows, _, basis, slack = case
    xp, (d, _, k) = ax.xp, basis.matrix.shape
    goal = rows.goals(k)
    y = basis.weights(goal, rigorous=not slack)
    first = signs = y.x if slack else basis.weight_signs(goal, y, ax.flags((k,), True))
    if ax.count(signs == 0):
        for axis in range(d):
            later = basis.inverse[axis, ...]
            if not slack:
                unit = xp.broadcast_to(ax.eye(d)[:, axis, None], (d, k))
                later = basis.weight_signs(unit, basis.weights(unit, rigorous=True), signs == 0)
            signs = xp.where(signs == 0, later, signs)
    return y, first, xp.all(signs > 0, axis=0) & case.holds(y) & (y.misfit <= MAX_SLACK)


def _feasible(case: _Case, far: bool) -> tuple[Answer, Array]:
    """The vertex satisfies every row for all large lambda, and is the best that does."""
    ax, rows, state, basis, slack = case
    xp, (d, k), m = ax.xp, state.basis.shape, rows.m
    y, signs, proven = _is_best(case)
    u = basis.vertex(state.sides[:, 1, :], rigorous=not slack)
    proven = proven & case.holds(u) & u.is_accurate(ax)
    x, drift, status = u.x, ax.reals((d, k)), ax.ints((k,), OPTIMAL)
    if far:
        w = basis.vertex(state.sides[:, 0, :], rigorous=not slack)
        rise, allowed = _excess(case, w, 0)
        receding = rise < -allowed
        excess, margin = _excess(case, u, 1, ~receding)
        broken = ~(rise <= allowed) | (~receding & ~(excess <= margin))
        worst = xp.where(xp.any(rise > allowed, axis=1)[:, None], rise, excess)
        x, inside = _along(
            case, u.x, w.x, xp.where(receding & (excess > 0), excess / -rise, 0.0)[:, :m]
        )
        proven, drift = proven & case.holds(w) & w.is_accurate(ax) & inside, w.x
        unbounded, gain = xp.any((signs > 0) & (state.basis >= m), axis=0), rows.goals(k) * w.x
        status = xp.where(unbounded, UNBOUNDED, status)
        if slack:
            terms, level = abs(rows.normals * w.x.mT[:, :, None]), abs(rise) <= allowed
            drowned = (
                (terms != 0) & (terms < MIN_TERM_MARGINS * allowed[:, None, :]) & level[:, None, :]
            )
            clear = ~unbounded | (xp.sum(gain - slack * abs(gain), axis=0) > 0)
            proven = proven & clear & ~xp.any(drowned, axis=(1, 2))
    else:
        worst, margin = _excess(case, u, 1, ax.arange(m + 2 * d) < m)
        broken = ~(worst <= margin) & (ax.arange(m + 2 * d) < m)
    is_broken, violated = xp.any(broken, axis=1), ax.ints((k,), -1)
    if ax.count(is_broken):
        score = xp.where(broken, worst * rows.scales, -math.inf)
        violated = xp.where(xp.max(score, axis=1) > 0, xp.argmax(score, axis=1), -1)
    ids, weights = xp.concat([state.basis, ax.ints((1, k), m)]), xp.concat([y.x, ax.reals((1, k))])
    proof = _proof(ax, ids, weights, (ids < m) & (status == OPTIMAL), m)
    return Answer(xp.where(proven & ~is_broken, status, UNSOLVED), x.mT, drift.mT, *proof), violated


def _along(case: _Case, u: Array, w: Array, needed: Array) -> tuple[Array, Array]:
    """A finite point `u + lambda * w`, at twice the least lambda; and whether it is feasible."""
    ax, rows, xp = case.ax, case.rows, case.ax.xp
    reach = 2 * xp.max(xp.concat([needed, ax.reals((u.shape[1], 1))], axis=1), axis=1)
    x = u + reach * w
    x = xp.where(abs(x) <= MAX_SLACK * abs(u), 0.0, x)
    margin = MAX_SLACK * (products(ax, abs(rows.normals), abs(x)) + abs(rows.limits))
    inside = (rows.at(x) - rows.limits <= margin)[:, : rows.m]
    return x, xp.all(inside, axis=1) & xp.all(xp.isfinite(x), axis=0)
