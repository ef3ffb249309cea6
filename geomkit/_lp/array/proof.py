"""Checking each basis against the problem's own numbers, and reading the answer from it.

Nothing that pivoting computed is trusted. With `slack > 0`, an optimum or a ray passes if it is
exact for entries within that relative distance of the given ones. With `slack == 0`, and always
for infeasibility, every sign is certain. A test is written so that a NaN fails it.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from geomkit._array import Array, Backend
from geomkit._lp.codes import INFEASIBLE, OPTIMAL, UNBOUNDED, UNSOLVED
from geomkit._lp.problems import Answer, as_proof
from geomkit._predicates.bounds import (
    DOT_UNDERFLOW,
    MAX_SLACK,
    MIN_TERM_MARGINS,
    ROUND_UP,
    dot_error,
)

from .basis import Basis
from .feasibility import Case, Excess, excess_of
from .rows import FAR, FINITE, Rows, products
from .tableau import Tableau


class _Optimality(NamedTuple):
    """Whether the vertex is the best point of its own rows."""

    weights: Array
    """`(d, k)`: with which the basis rows sum to the goal."""
    signs: Array
    """Theirs; exact if there is no slack."""
    holds: Array


class _Feasibility(NamedTuple):
    """Whether the vertex satisfies all the rows, and what follows if it does."""

    status: Array
    x: Array
    drift: Array
    holds: Array
    """`(k,)`: all the conditions but the next."""
    broken: Array
    """`(k, M)`: the rows that are violated, or in doubt."""
    amount: Array
    """`(k, M)`: what to rank them by."""


def check(ax: Backend, rows: Rows, tableau: Tableau, slack: float) -> tuple[Answer, Array]:
    """The answers, `UNSOLVED` where the proof fails; and a row to pivot on there, or -1."""
    d, k = tableau.basis.shape
    basis = Basis(ax, rows.normals_of(tableau.basis), tableau.inverse)
    case = Case(ax, rows, tableau, basis, slack)
    has_conflict = tableau.conflict >= 0
    on_box = ax.xp.any(tableau.basis >= rows.m, axis=0)
    if not ax.count(has_conflict | on_box):
        return _check_vertex(case, on_box=False)

    answer = Answer.blank(ax, k, d)
    violated = ax.ints((k,), -1)
    for is_on_box, chosen in ((False, ~on_box), (True, on_box)):
        some = ax.nonzero(~has_conflict & chosen)
        if some.shape[0]:
            found, row = _check_vertex(case.take(some), is_on_box)
            answer = answer.put(ax, some, found)
            violated = ax.put(violated, some, row)
    some = ax.nonzero(has_conflict)
    if some.shape[0]:
        answer = answer.put(ax, some, _check_conflict(case.take(some)))
    return answer, violated


def _check_conflict(case: Case) -> Answer:
    """Farkas: the conflicting row, plus real basis rows with weights >= 0, reads `0 <= -gap`."""
    ax = case.ax
    xp = ax.xp
    rows = case.rows
    tableau = case.tableau
    d, k = tableau.basis.shape
    target = -rows.normals_of(tableau.conflict)
    y = case.basis.weights(target, rigorous=True)
    signs = case.basis.weight_signs(target, y, ax.flags((k,), True))
    used = signs > 0
    weights = xp.where(used, y.x, 0.0)
    rows_cancel = case.basis.is_regular & (y.misfit <= MAX_SLACK)
    allowed = (signs == 0) | (used & (weights > 0) & (tableau.basis < rows.m))
    real_rows_only = (tableau.conflict < rows.m) & xp.all(allowed, axis=0)

    b = rows.sides_of(tableau.conflict)[FINITE, :]
    sides = tableau.sides[:, FINITE, :]
    gap = -b - ax.dot(weights, sides)
    weight_error = ax.dot(xp.where(used, y.error + dot_error(d) * weights, 0.0), abs(sides))
    gap_error = ROUND_UP * weight_error + dot_error(d) * abs(b) + DOT_UNDERFLOW
    proven = rows_cancel & real_rows_only & (gap > gap_error)

    proof_rows = xp.concat([tableau.basis, tableau.conflict[None, :]])
    weights = xp.concat([weights, ax.reals((1, k), 1.0)])
    proof = as_proof(ax, proof_rows.mT, weights.mT, weights.mT > 0, rows.width)
    blank = Answer.blank(ax, k, d)
    return Answer(xp.where(proven, INFEASIBLE, blank.status), blank.x, blank.drift, *proof)


def _check_vertex(case: Case, on_box: bool) -> tuple[Answer, Array]:
    """The vertex satisfies every row for all large lambda, and is the best that does."""
    ax = case.ax
    xp = ax.xp
    m = case.rows.m
    k = case.tableau.basis.shape[1]
    best = _optimality(case)
    found = _feasibility_on_box(case, best.signs) if on_box else _feasibility(case)
    is_broken = xp.any(found.broken, axis=1)
    status = xp.where(best.holds & found.holds & ~is_broken, found.status, UNSOLVED)

    violated = ax.ints((k,), -1)
    if ax.count(is_broken):
        score = xp.where(found.broken, found.amount * case.rows.scales, -math.inf)
        violated = xp.where(xp.max(score, axis=1) > 0, xp.argmax(score, axis=1), -1)

    # A failed proof lists its rows too: they are the exact stage's hints.
    proof_rows = xp.concat([case.tableau.basis, ax.ints((1, k), m)])
    weights = xp.concat([best.weights, ax.reals((1, k))])
    is_used = (proof_rows < m) & (status != UNBOUNDED)
    proof = as_proof(ax, proof_rows.mT, weights.mT, is_used.mT, m)
    return Answer(status, found.x.mT, found.drift.mT, *proof), violated


def _optimality(case: Case) -> _Optimality:
    """Leaving any basis row must lower the first of the objectives that it changes."""
    ax = case.ax
    xp = ax.xp
    basis = case.basis
    d, _, k = basis.matrix.shape
    goal = case.rows.goals(k)
    y = basis.weights(goal, rigorous=case.exact)
    signs = basis.weight_signs(goal, y, ax.flags((k,), True)) if case.exact else y.x

    loss = signs
    if ax.count(loss == 0):  # ties go on to the objectives x_1, x_2, ..
        for axis in range(d):
            later = basis.inverse[axis, ...]
            if case.exact:
                unit = xp.broadcast_to(ax.eye(d)[:, axis, None], (d, k))
                later = basis.weight_signs(unit, basis.weights(unit, rigorous=True), loss == 0)
            loss = xp.where(loss == 0, later, loss)
    holds = xp.all(loss > 0, axis=0) & case.accepts(y) & (y.misfit <= MAX_SLACK)
    return _Optimality(y.x, signs, holds)


def _feasibility(case: Case) -> _Feasibility:
    """For a vertex of real rows alone, which is a finite point."""
    ax = case.ax
    d, k = case.tableau.basis.shape
    u = case.basis.vertex(case.tableau.sides[:, FINITE, :], rigorous=case.exact)
    is_real = ax.arange(case.rows.width) < case.rows.m
    excess = excess_of(case, u, FINITE, is_real)
    return _Feasibility(
        status=ax.ints((k,), OPTIMAL),
        x=u.x,
        drift=ax.reals((d, k)),
        holds=case.accepts(u) & u.is_accurate(ax),
        broken=~(excess.value <= excess.margin) & is_real,
        amount=excess.value,
    )


def _feasibility_on_box(case: Case, weight_signs: Array) -> _Feasibility:
    """For a vertex `u + lambda * w` on the box. A row is exceeded by `excess + lambda * rise`."""
    ax = case.ax
    xp = ax.xp
    m = case.rows.m
    tableau = case.tableau
    u = case.basis.vertex(tableau.sides[:, FINITE, :], rigorous=case.exact)
    w = case.basis.vertex(tableau.sides[:, FAR, :], rigorous=case.exact)
    holds = case.accepts(u) & u.is_accurate(ax) & case.accepts(w) & w.is_accurate(ax)

    rise = excess_of(case, w, FAR)
    receding = rise.value < -rise.margin  # these are satisfied once lambda is large enough
    excess = excess_of(case, u, FINITE, ~receding)
    broken = ~(rise.value <= rise.margin) | (~receding & ~(excess.value <= excess.margin))
    any_rising = xp.any(rise.value > rise.margin, axis=1)[:, None]

    least_lambda = xp.where(receding & (excess.value > 0), excess.value / -rise.value, 0.0)
    x, is_inside = _finite_point(case, u.x, w.x, least_lambda[:, :m])
    holds = holds & is_inside

    # The problem is unbounded just if a row of the box holds the objective back.
    unbounded = xp.any((weight_signs > 0) & (tableau.basis >= m), axis=0)
    if not case.exact:
        holds = holds & (~unbounded | _ray_improves(case, w.x)) & ~_ray_is_swamped(case, w.x, rise)
    return _Feasibility(
        status=xp.where(unbounded, UNBOUNDED, ax.ints(unbounded.shape, OPTIMAL)),
        x=x,
        drift=w.x,
        holds=holds,
        broken=broken,
        amount=xp.where(any_rising, rise.value, excess.value),
    )


def _finite_point(case: Case, u: Array, w: Array, least_lambda: Array) -> tuple[Array, Array]:
    """`u + lambda * w` at twice what every row needs; and whether that is feasible."""
    ax = case.ax
    xp = ax.xp
    rows = case.rows
    reach = 2 * xp.max(xp.concat([least_lambda, ax.reals((u.shape[1], 1))], axis=1), axis=1)
    x = u + reach * w
    x = xp.where(abs(x) <= MAX_SLACK * abs(u), 0.0, x)  # what is left of a cancellation
    margin = MAX_SLACK * (products(ax, abs(rows.normals), abs(x)) + abs(rows.limits))
    inside = (rows.at(x) - rows.limits <= margin)[:, : rows.m]
    return x, xp.all(inside, axis=1) & xp.all(xp.isfinite(x), axis=0)


def _ray_improves(case: Case, w: Array) -> Array:
    """Whether the objective rises along w by more than the slack could account for."""
    terms = case.rows.goals(w.shape[1]) * w
    return case.ax.xp.sum(terms - case.slack * abs(terms), axis=0) > 0


def _ray_is_swamped(case: Case, w: Array, rise: Excess) -> Array:
    """Whether a row that runs level with the ray has a term that its margin would swallow."""
    terms = abs(case.rows.normals * w.mT[:, :, None])
    level = abs(rise.value) <= rise.margin
    small = (terms != 0) & (terms < MIN_TERM_MARGINS * rise.margin[:, None, :])
    return case.ax.xp.any(small & level[:, None, :], axis=(1, 2))
