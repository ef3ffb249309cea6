"""Checking a basis against the problem's own numbers. `array.proof` says what is proven.

Each function is one condition of the proof. A test is written so that a NaN fails it.
"""

from __future__ import annotations

import math

from geomkit._jit import Dims, Ints, Reals
from geomkit._lp.codes import INFEASIBLE, OPTIMAL, UNBOUNDED, UNSOLVED
from geomkit._predicates.bounds import (
    DOT_UNDERFLOW,
    MAX_CONTRACTION,
    MAX_SLACK,
    ROUND_UP,
    dot_error,
)

from .basis import FIRST_ORDER, contraction, gather, solve_vertex, solve_weights
from .feasibility import Margins, count_doubtful, judge_rows, make_margins
from .records import NO_ROW, Proof, Rows, Solution, Tableau


def check_conflict(dims: Dims, rows: Rows, tableau: Tableau, proof: Proof, row: int) -> int:
    """`INFEASIBLE`, with the basis rows' weights in `proof.y`, if `row` surely conflicts.

    By Farkas' lemma: the row plus real basis rows, with weights >= 0, reads `0 <= -gap`.
    """
    d = len(dims)
    gather(dims, rows, tableau, proof)
    delta = contraction(dims, proof.primal)
    target = tableau.alpha  # pivoting is over, so this is free
    for j in range(d):
        target[j] = -rows.normals[j, row]
    misfit = solve_weights(dims, proof.dual, target, proof.y, delta)
    if row >= rows.m or not (delta < MAX_CONTRACTION and misfit <= MAX_SLACK):
        return UNSOLVED
    _notice_opposite_row(dims, proof.primal.matrix, target, proof.y)

    gap = -rows.limits[row]
    gap_error = dot_error(d) * abs(gap) + DOT_UNDERFLOW
    for slot in range(d):
        weight = proof.y.x[slot]
        error = proof.y.error[slot]
        positive_on_real_row = weight > error and tableau.basis[slot] < rows.m
        exactly_zero = weight == 0 and error == 0
        if not (positive_on_real_row or exactly_zero):
            return UNSOLVED
        gap -= weight * tableau.sides[slot]
        gap_error += ROUND_UP * (error + dot_error(d) * weight) * abs(tableau.sides[slot])
    return INFEASIBLE if gap > gap_error else UNSOLVED


def _notice_opposite_row(dims: Dims, matrix: Reals, target: Reals, y: Solution) -> None:
    """The commonest degeneracy needs no arithmetic: the target is one of the basis rows."""
    d = len(dims)
    for slot in range(d):
        equal = True
        for j in range(d):
            equal &= matrix[slot, j] == target[j]
        if equal:
            for other in range(d):
                y.x[other] = 1.0 if other == slot else 0.0
                y.error[other] = 0.0


def check_vertex(
    dims: Dims, rows: Rows, tableau: Tableau, proof: Proof, slack: float
) -> tuple[int, int]:
    """The status, and a violated row to go on with if there is one.

    Leaves x in `proof.u`, the drift in `proof.w`, and the weights in `proof.y`.
    """
    d = len(dims)
    exact = slack == 0
    gather(dims, rows, tableau, proof)
    delta = contraction(dims, proof.primal) if exact else FIRST_ORDER
    allowed_misfit = MAX_SLACK if exact else slack
    proven = delta < MAX_CONTRACTION

    # The vertex is the best point of its own rows.
    proven &= solve_weights(dims, proof.dual, tableau.goal, proof.y, delta) <= allowed_misfit
    proven &= _no_edge_improves(dims, tableau.edges, proof.y, exact)
    on_box, unbounded = _box_in_basis(dims, rows.m, tableau.basis, proof.y.x)

    # It is known accurately.
    proven &= solve_vertex(dims, proof.primal, tableau.sides, proof.u, delta) <= allowed_misfit
    if on_box:
        misfit = solve_vertex(dims, proof.primal, tableau.far_sides, proof.w, delta)
        proven &= misfit <= allowed_misfit
    else:
        for j in range(d):
            proof.w.x[j] = 0.0
            proof.w.error[j] = 0.0

    # It satisfies every row. Usually one vectorised pass shows that.
    margins = make_margins(dims, proof.u, proof.w, slack)
    status = UNBOUNDED if unbounded else OPTIMAL
    if not on_box and margins.floor == 0 and count_doubtful(dims, rows, proof.u, margins) == 0:
        return (status if proven else UNSOLVED), NO_ROW
    verdict = judge_rows(dims, rows, tableau.basis, proof, margins, on_box)
    proven &= verdict.holds

    # On the box it is a ray, which must hold a finite point, and improve if it is to be unbounded.
    if on_box and proven:
        proven &= _move_along_ray(dims, rows, proof.u, proof.w.x, verdict.reach)
        proven &= exact or not unbounded or _ray_improves(dims, tableau.goal, proof.w.x, slack)
    return (status if proven else UNSOLVED), verdict.worst


def _no_edge_improves(dims: Dims, edges: Reals, y: Solution, exact: bool) -> bool:
    """Whether leaving any row lowers the first of the objectives `-c, x_1, ..` that it changes."""
    d = len(dims)
    holds = True
    for slot in range(d):
        loss = y.x[slot]
        holds &= not exact or loss > y.error[slot]
        for axis in range(d):
            if loss == 0:
                loss = edges[slot, axis]
        holds &= loss > 0
    return holds


def _box_in_basis(dims: Dims, m: int, basis: Ints, weights: Reals) -> tuple[bool, bool]:
    """Whether a row of the box is in the basis; and whether one holds the objective back."""
    on_box = False
    unbounded = False
    for slot in range(len(dims)):
        if basis[slot] >= m:
            on_box = True
            unbounded |= weights[slot] > 0
    return on_box, unbounded


def _move_along_ray(dims: Dims, rows: Rows, u: Solution, w: Reals, reach: float) -> bool:
    """Replace u by `u + reach * w`. Returns whether that is finite and feasible."""
    finite = True
    for j in range(len(dims)):
        x = u.x[j] + reach * w[j]
        finite &= abs(x) < math.inf
        u.x[j] = 0.0 if abs(x) <= MAX_SLACK * abs(u.x[j]) else x  # what is left of a cancellation
        u.error[j] = MAX_SLACK * abs(u.x[j])
    margins = Margins(share=MAX_SLACK, floor=0.0, exact=False, wary=False)
    return finite and count_doubtful(dims, rows, u, margins) == 0


def _ray_improves(dims: Dims, goal: Reals, w: Reals, slack: float) -> bool:
    """Whether the objective rises along w by more than the slack could account for."""
    gain = 0.0
    for j in range(len(dims)):
        term = goal[j] * w[j]
        gain += term - slack * abs(term)
    return gain > 0
