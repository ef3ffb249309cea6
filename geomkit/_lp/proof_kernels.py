"""`basis` and `proof` for one problem, as kernels. The reasoning is given there.

The state lies in three scratch arrays. `lines (d + 3, M)` holds the transposed rows, then their
right-hand sides, scales and scratch; `mats` and `vecs` are indexed by the names below.
"""

from __future__ import annotations

import math

from geomkit._jit.kernel import Dims, Ints, Reals, dimension, helper, inline
from geomkit._predicates.bounds import (
    DOT_UNDERFLOW,
    MAX_SLACK,
    MIN_TERM_MARGINS,
    SMALLEST_PROVING_SUM,
    VERTEX_ACCURACY,
    dot_error,
)

from .problem import INFEASIBLE, OPTIMAL, UNBOUNDED, UNSOLVED

# EDGES[slot] is a column of the inverse and ROWS[slot] a row of the basis.
EDGES, ROWS, EDGES_T, ROWS_T, MATRICES = range(5)
(GOAL, COST, FAR_SIDE, SIDE, ALPHA, POINT, SCALE, RESIDUAL, PERRON) = range(9)
(U, U_ERROR, W, W_ERROR, Y, Y_ERROR, VECTORS) = range(9, 16)


@helper
def _contraction(dims: Dims, mats: Reals, vecs: Reals) -> float:
    """delta, leaving v in `PERRON`."""
    d, delta = dimension(dims, vecs), 0.0
    for i in range(d):
        norm = 0.0
        for t in range(d):
            norm += abs(mats[ROWS, i, t])
        vecs[SCALE, i] = norm
    for step in range(2):
        for i in range(d):
            total = 0.0
            for j in range(d):
                product, size = (-1.0 if i == j else 0.0), 0.0
                for t in range(d):
                    term = mats[ROWS, i, t] * mats[EDGES, j, t]
                    product, size = product + term, size + abs(term)
                if step == 0:
                    total += size * vecs[SCALE, j]
                else:
                    defect = abs(product) + dot_error(d) * (size + (i == j)) + DOT_UNDERFLOW
                    total += defect * vecs[PERRON, j]
            if step == 0:
                vecs[PERRON, i] = total
            else:
                ratio = (total + DOT_UNDERFLOW) / vecs[PERRON, i]
                delta = max(delta, ratio) if ratio < 1 else 1.0
    return delta


@helper
def _solve(dims: Dims, mats: Reals, vecs: Reals, rhs: int, out: int, delta: float) -> float:
    """Solve into `out` (weights if that is `Y`, else a vertex) and its error; return the misfit.

    The error is rigorous if `delta >= 0`.
    """
    d = dimension(dims, vecs)
    matrix, inverse = (ROWS_T, EDGES) if out == Y else (ROWS, EDGES_T)
    floor, misfit = 0.0, 0.0
    for i in range(d):
        vecs[out, i], vecs[RESIDUAL, i] = 0.0, vecs[rhs, i]
        if vecs[rhs, i] != 0 and delta >= 0:
            floor = DOT_UNDERFLOW
    for step in range(3):  # solve, refine, and clear the noise
        for i in range(d):
            change, noise = 0.0, 0.0
            for j in range(d):
                change += mats[inverse, i, j] * vecs[RESIDUAL, j]
                noise += abs(mats[inverse, i, j]) * vecs[SCALE, j]
            if step < 2:
                vecs[out, i] += change
            elif abs(vecs[out, i]) <= 2 * dot_error(d) * noise:
                vecs[out, i] = 0.0
        for i in range(d):
            residual, scale = vecs[rhs, i], 0.0
            for j in range(d):
                term = mats[matrix, i, j] * vecs[out, j]
                residual, scale = residual - term, scale + abs(term)
            vecs[RESIDUAL, i], vecs[SCALE, i] = residual, scale
    spread = 0.0
    for i in range(d):
        residual, scale = abs(vecs[RESIDUAL, i]), vecs[SCALE, i] + abs(vecs[rhs, i])
        for j in range(d if scale < SMALLEST_PROVING_SUM else 0):
            if mats[matrix, i, j] != 0 and vecs[out, j] != 0:
                misfit = 1.0
        if not residual <= misfit * scale:
            misfit = residual / scale if residual < math.inf else 1.0
        vecs[RESIDUAL, i] = residual + dot_error(d) * scale + floor
    if delta >= 0 and out != Y:
        for i in range(d):
            spread = max(spread, vecs[RESIDUAL, i] / vecs[PERRON, i])
        for i in range(d):
            vecs[RESIDUAL, i] += 2 * delta * spread * vecs[PERRON, i]
    for i in range(d):
        error = floor
        for j in range(d):
            error += abs(mats[inverse, i, j]) * vecs[RESIDUAL, j]
        vecs[out + 1, i] = 1.01 * error
        if not error < math.inf:
            misfit = 1.0
    if delta >= 0 and out == Y:
        for i in range(d):
            spread += vecs[Y_ERROR, i] * vecs[PERRON, i]
        for i in range(d):
            vecs[Y_ERROR, i] += 2 * delta * spread / vecs[PERRON, i]
    return misfit


@inline
def _is_accurate(d: int, vecs: Reals, which: int) -> bool:
    size, error = 0.0, 0.0
    for i in range(d):
        size, error = max(size, abs(vecs[which, i])), max(error, vecs[which + 1, i])
    return error <= VERTEX_ACCURACY * size


@inline
def _gather(d: int, lines: Reals, mats: Reals, basis: Ints) -> None:
    for slot in range(d):
        for j in range(d):
            mats[ROWS, slot, j] = mats[ROWS_T, j, slot] = lines[j, basis[slot]]
            mats[EDGES_T, j, slot] = mats[EDGES, slot, j]


@helper
def check_conflict(
    dims: Dims, m: int, lines: Reals, mats: Reals, vecs: Reals, basis: Ints, row: int
) -> int:
    """`INFEASIBLE`, with the basis rows' weights in `Y`, if `row` surely conflicts with them."""
    d = dimension(dims, vecs)
    _gather(d, lines, mats, basis)
    delta = _contraction(dims, mats, vecs)
    for j in range(d):
        vecs[ALPHA, j] = -lines[j, row]
    misfit = _solve(dims, mats, vecs, ALPHA, Y, delta)
    if row >= m or not (delta < 0.25 and misfit <= MAX_SLACK):
        return UNSOLVED
    for slot in range(d):
        opposite = True
        for j in range(d):
            opposite &= mats[ROWS, slot, j] == vecs[ALPHA, j]
        if opposite:
            for j in range(d):
                vecs[Y, j], vecs[Y_ERROR, j] = (1.0 if j == slot else 0.0), 0.0
    gap = -lines[d, row]
    doubt = dot_error(d) * abs(gap) + DOT_UNDERFLOW
    for slot in range(d):
        y, error = vecs[Y, slot], vecs[Y_ERROR, slot]
        if not ((y > error and basis[slot] < m) or (y == 0 and error == 0)):
            return UNSOLVED
        gap -= y * vecs[SIDE, slot]
        doubt += 1.01 * (error + dot_error(d) * y) * abs(vecs[SIDE, slot])
    return INFEASIBLE if gap > doubt else UNSOLVED


@inline
def _excess(d: int, lines: Reals, vecs: Reals, which: int, i: int) -> tuple[float, float]:
    """Row i at a vertex, and its margin: the vertex's error has been made a margin per axis."""
    value, margin = 0.0, 0.0
    for j in range(d):
        value += lines[j, i] * vecs[which, j]
        margin += abs(lines[j, i]) * vecs[which + 1, j]
    return value, margin


@inline
def _is_drowned(excess: float, b: float, margin: float) -> bool:
    return (b != 0) & (abs(b) < MIN_TERM_MARGINS * margin) & (abs(excess) <= margin)


@inline
def _underflows(d: int, lines: Reals, vecs: Reals, which: int, i: int, margin: float) -> bool:
    touched = False
    for j in range(d):
        touched |= (lines[j, i] != 0) & (vecs[which, j] != 0)
    return touched & (margin < DOT_UNDERFLOW)


@helper
def _count_close(
    dims: Dims, m: int, lines: Reals, vecs: Reals, sign: float, share: float, wary: bool
) -> int:
    """How many real rows fail `excess + sign * margin <= 0` at `U`. This loop vectorises."""
    d, count = dimension(dims, vecs), 0
    for i in range(m):
        value, margin = _excess(d, lines, vecs, U, i)
        b = lines[d, i]
        margin += share * abs(b)
        close = (not value - b + sign * margin <= 0) | _underflows(d, lines, vecs, U, i, margin)
        count += (b < math.inf) & (close | (wary & _is_drowned(value - b, b, margin)))
    return count


@helper
def check_vertex(
    dims: Dims, m: int, lines: Reals, mats: Reals, vecs: Reals, basis: Ints, slack: float
) -> tuple[int, int]:
    """The status, with x in `U`, the drift in `W` and the weights in `Y`; and a violated row."""
    d, far = dimension(dims, vecs), False
    _gather(d, lines, mats, basis)
    delta = -1.0 if slack > 0 else _contraction(dims, mats, vecs)
    allowed, share = (slack, slack) if slack > 0 else (MAX_SLACK, dot_error(d))
    sound = _solve(dims, mats, vecs, GOAL, Y, delta) <= allowed and delta < 0.25
    status = OPTIMAL
    for slot in range(d):
        lead = vecs[Y, slot]
        sound &= slack > 0 or lead > vecs[Y_ERROR, slot]
        if basis[slot] >= m:
            far = True
            status = UNBOUNDED if lead > 0 else status
        for j in range(d):
            lead = mats[EDGES, slot, j] if lead == 0 else lead
        sound &= lead > 0
    floor = 0.0
    for side, which in ((SIDE, U), (FAR_SIDE, W)):
        if which == U or far:
            sound &= _solve(dims, mats, vecs, side, which, delta) <= allowed
            sound &= _is_accurate(d, vecs, which)
        for j in range(d):
            if which == W and not far:
                vecs[W, j] = vecs[W_ERROR, j] = 0.0
            error = 0.0 if slack > 0 else 1.01 * vecs[which + 1, j]
            vecs[which + 1, j] = error + share * abs(vecs[which, j])
            floor = DOT_UNDERFLOW if error > 0 else floor
    if not far:  # the usual case, in one vectorised pass
        if slack > 0:
            clear = _count_close(dims, m, lines, vecs, -1.0, share, True) == 0
        else:
            clear = floor == 0 and _count_close(dims, m, lines, vecs, 1.0, share, False) == 0
        if clear:
            return (status if sound else UNSOLVED), -1
    worst, worst_score, reach = -1, (0.0, 0.0), 0.0
    for i in range(m + 2 * d if far else m):
        b = lines[d, i] if i < m else 0.0
        if b == math.inf:
            continue
        rise, rise_margin = _excess(d, lines, vecs, W, i)
        value, margin = _excess(d, lines, vecs, U, i)
        rise, rise_margin = rise - (i >= m), rise_margin + share * (i >= m) + floor
        value, margin = value - b, margin + share * abs(b) + floor
        score = (0.0, 0.0)
        if slack > 0:
            sound &= not _underflows(d, lines, vecs, W, i, rise_margin)
            for j in range(d if far and abs(rise) <= rise_margin else 0):
                sound &= not _is_drowned(rise, lines[j, i] * vecs[W, j], rise_margin)
            sound &= not (
                _underflows(d, lines, vecs, U, i, margin) or _is_drowned(value, b, margin)
            )
        if rise < -rise_margin:
            reach = max(reach, 2 * value / -rise) if i < m else reach
        elif rise > rise_margin:
            score = (rise * lines[d + 1, i], 0.0)
        elif value > margin and (slack > 0 or not far):
            score = (0.0, value * lines[d + 1, i])
        elif slack > 0:
            sound &= value <= margin and rise <= rise_margin
        elif far or not value < -margin:
            tight = False
            for slot in range(d):
                tight |= basis[slot] == i
            sound &= tight
        if score[0] > 0 or score[1] > 0 or rise > rise_margin or (value > margin and not far):
            sound = False
            if score[0] > worst_score[0] or (
                score[0] == worst_score[0] and score[1] > worst_score[1]
            ):
                worst, worst_score = i, score
    if far and sound:
        gain = 0.0
        for j in range(d):
            gain += vecs[GOAL, j] * vecs[W, j] - slack * abs(vecs[GOAL, j] * vecs[W, j])
            x = vecs[U, j] + reach * vecs[W, j]
            vecs[U, j] = 0.0 if abs(x) <= MAX_SLACK * abs(vecs[U, j]) else x
            vecs[U_ERROR, j] = MAX_SLACK * abs(vecs[U, j])
            sound &= abs(x) < math.inf
        sound &= _count_close(dims, m, lines, vecs, -1.0, MAX_SLACK, False) == 0
        sound &= status == OPTIMAL or slack == 0 or gain > 0
    return (status if sound else UNSOLVED), worst
