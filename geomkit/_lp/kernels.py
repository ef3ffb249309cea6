"""`tableau` and `pivoting` for one problem at a time, as kernels. The reasoning is given there."""

from __future__ import annotations

import math

from geomkit._jit.intrinsics import bits
from geomkit._jit.kernel import Dims, Flags, Ints, Reals, dimension, helper, inline, kernel
from geomkit._predicates.bounds import LAMBDA_STAND_IN, PIVOT_NOISE

from .problem import INFEASIBLE, INVALID, OPTIMAL, UNBOUNDED, UNSOLVED
from .proof_kernels import (
    ALPHA,
    COST,
    EDGES,
    FAR_SIDE,
    GOAL,
    POINT,
    SIDE,
    U,
    W,
    Y,
    check_conflict,
    check_vertex,
)

EXTRA_LINES = 3
_MOVED, _SATISFIED, _CONFLICT = range(3)
_LOW = (1 << 32) - 1


@helper
def _load_normals(dims: Dims, A: Reals, lines: Reals, vecs: Reals) -> bool:
    """Transpose the rows and find their scales; false if an entry is not finite."""
    d, m, bad = dimension(dims, vecs), A.shape[0], 0
    for i in range(m):
        for j in range(d):
            lines[j, i] = A[i, j]
    for i in range(m):
        norm, zero = 0.0, 0.0
        for j in range(d):
            norm, zero = norm + abs(lines[j, i]), zero + 0.0 * lines[j, i]
        lines[d + 1, i] = 1.0 / (norm if norm > 0 else 1.0)
        bad += zero != 0
    return bad == 0


@helper
def _load_sides(dims: Dims, b: Reals, lines: Reals, vecs: Reals) -> bool:
    """Copy `b` and choose lambda's stand-in; false if an entry is NaN or `-inf`."""
    d, m, bad, farthest = dimension(dims, vecs), b.shape[0], 0, 0
    for i in range(m):
        lines[d, i] = b[i]
        bad += not b[i] > -math.inf
        reach = abs(b[i]) * lines[d + 1, i] if b[i] < math.inf else 0.0
        farthest = max(farthest, bits(reach) & ~_LOW | i)
    i = farthest & _LOW
    far = LAMBDA_STAND_IN * abs(b[i]) * lines[d + 1, i] if farthest > _LOW else 1.0
    for i in range(m, m + 2 * d):
        lines[d, i] = far
    return bad == 0


@inline
def _most_violated(dims: Dims, m: int, lines: Reals, mats: Reals, vecs: Reals) -> int:
    """The row number rides in the score's low bits, so the search is one vectorised maximum."""
    d, best = dimension(dims, vecs), 0
    for j in range(d):
        x = 0.0
        for slot in range(d):
            x += mats[EDGES, slot, j] * (vecs[SIDE, slot] + lines[d, m] * vecs[FAR_SIDE, slot])
        vecs[POINT, j] = x
    if len(dims) > 0:
        for i in range(lines.shape[1]):
            excess = -lines[d, i]
            for j in range(d):
                excess += lines[j, i] * vecs[POINT, j]
            best = max(best, bits(excess * lines[d + 1, i]) & ~_LOW | i)
    else:
        for i in range(lines.shape[1]):
            lines[d + 2, i] = -lines[d, i]
        for j in range(d):
            x = vecs[POINT, j]
            for i in range(lines.shape[1]):
                lines[d + 2, i] += lines[j, i] * x
        for i in range(lines.shape[1]):
            best = max(best, bits(lines[d + 2, i] * lines[d + 1, i]) & ~_LOW | i)
    row = best & _LOW
    return row if best > _LOW and lines[d, row] < math.inf else -1


@inline
def _leaves_sooner(d: int, mats: Reals, vecs: Reals, one: int, other: int) -> bool:
    """Whether slot `one` has the lexicographically smaller ratios."""
    for level in range(-1, d):
        mine = (vecs[COST, one] if level < 0 else mats[EDGES, one, level]) * vecs[ALPHA, other]
        theirs = (vecs[COST, other] if level < 0 else mats[EDGES, other, level]) * vecs[ALPHA, one]
        if abs(mine - theirs) > PIVOT_NOISE * abs(theirs):
            return bool(mine < theirs)
    return False


@inline
def _denoised(old: float, change: float) -> float:
    new = old - change
    return new if abs(new) > PIVOT_NOISE * abs(old) else 0.0


@inline
def _pivot(
    dims: Dims, m: int, lines: Reals, mats: Reals, vecs: Reals, basis: Ints, row: int, known: bool
) -> int:
    d = dimension(dims, vecs)
    far_side, side = (1.0, 0.0) if row >= m else (0.0, lines[d, row])
    rise, rise_size, excess, size, out = -far_side, far_side, -side, abs(side), -1
    for slot in range(d):
        alpha, scale = 0.0, 0.0
        for j in range(d):
            term = lines[j, row] * mats[EDGES, slot, j]
            alpha, scale = alpha + term, scale + abs(term)
        alpha = alpha if abs(alpha) > PIVOT_NOISE * scale else 0.0
        vecs[ALPHA, slot] = alpha
        far_term, term = alpha * vecs[FAR_SIDE, slot], alpha * vecs[SIDE, slot]
        rise, rise_size = rise + far_term, rise_size + abs(far_term)
        excess, size = excess + term, size + abs(term)
    level = rise >= -PIVOT_NOISE * rise_size
    if not (known or rise > PIVOT_NOISE * rise_size or (level and excess > PIVOT_NOISE * size)):
        return _SATISFIED
    for slot in range(d):
        if vecs[ALPHA, slot] > 0 and (out < 0 or _leaves_sooner(d, mats, vecs, slot, out)):
            out = slot
    if out < 0:
        return _CONFLICT
    scale = 1.0 / vecs[ALPHA, out]
    cost = vecs[COST, out] * scale
    for j in range(d):
        vecs[POINT, j] = mats[EDGES, out, j] * scale
    for slot in range(d):
        alpha = vecs[ALPHA, slot]
        vecs[COST, slot] = _denoised(vecs[COST, slot], cost * alpha)
        for j in range(d):
            mats[EDGES, slot, j] = _denoised(mats[EDGES, slot, j], vecs[POINT, j] * alpha)
    for j in range(d):
        mats[EDGES, out, j] = vecs[POINT, j]
    vecs[COST, out], vecs[FAR_SIDE, out], vecs[SIDE, out], basis[out] = cost, far_side, side, row
    return _MOVED


@helper
def _solve_one(
    dims: Dims,
    m: int,
    slack: float,
    limit: int,
    lines: Reals,
    mats: Reals,
    vecs: Reals,
    basis: Ints,
) -> tuple[int, int]:
    """The status, and the conflicting row if there is one."""
    d = dimension(dims, vecs)
    for slot in range(d):
        down = vecs[GOAL, slot] < 0
        for j in range(d):
            mats[EDGES, slot, j] = 0.0
        mats[EDGES, slot, slot], basis[slot] = (-1.0 if down else 1.0), m + slot + d * down
        vecs[COST, slot], vecs[FAR_SIDE, slot], vecs[SIDE, slot] = abs(vecs[GOAL, slot]), 1.0, 0.0
    row = -1
    for _ in range(2 * limit):
        known = row >= 0
        if not known:
            row = _most_violated(dims, m, lines, mats, vecs)
        step = _pivot(dims, m, lines, mats, vecs, basis, row, known) if row >= 0 else _SATISFIED
        if step == _CONFLICT:
            return check_conflict(dims, m, lines, mats, vecs, basis, row), row
        row = -1
        if step == _SATISFIED:
            status, row = check_vertex(dims, m, lines, mats, vecs, basis, slack)
            if row < 0:
                return status, -1
    return UNSOLVED, -1


@inline
def _insert(rows: Ints, weights: Reals, p: int, count: int, row: int, weight: float) -> None:
    """Add a row to problem p's proof, keeping it in ascending order."""
    while count > 0 and rows[p, count - 1] > row:
        rows[p, count], weights[p, count] = rows[p, count - 1], weights[p, count - 1]
        count -= 1
    rows[p, count], weights[p, count] = row, weight


@kernel
def solve_problems(
    dims: Dims,
    c: Reals,
    A: Reals,
    b: Reals,
    slack: float,
    limit: int,
    lines: Reals,
    mats: Reals,
    vecs: Reals,
    basis: Ints,
    statuses: Ints,
    x: Reals,
    drift: Reals,
    rows: Ints,
    weights: Reals,
) -> int:
    """Solve a `Chunk` into the fields of an `Answer`. Returns the highest status."""
    d, m, worst = dimension(dims, vecs), A.shape[1], OPTIMAL
    for i in range(m, lines.shape[1]):  # the box, then rows that are switched off
        for j in range(d):
            lines[j, i] = 1.0 if i - m == j else -1.0 if i - m == j + d else 0.0
        lines[d, i], lines[d + 1, i] = math.inf, 1.0
    normals_valid = sides_valid = True
    for p in range(statuses.shape[0]):
        if p < A.shape[0]:
            normals_valid = _load_normals(dims, A[p], lines, vecs)
        if p < max(A.shape[0], b.shape[0]):
            sides_valid = _load_sides(dims, b[min(p, b.shape[0] - 1)], lines, vecs)
        valid, status, conflict = normals_valid and sides_valid, INVALID, -1
        for j in range(d):
            vecs[GOAL, j] = -c[min(p, c.shape[0] - 1), j]
            valid &= abs(vecs[GOAL, j]) < math.inf
        if valid:
            status, conflict = _solve_one(dims, m, slack, limit, lines, mats, vecs, basis)
        statuses[p], count, worst = status, 0, max(worst, status)
        feasible = status == OPTIMAL or status == UNBOUNDED
        for j in range(d):
            x[p, j], drift[p, j] = (vecs[U, j] + 0.0, vecs[W, j]) if feasible else (math.nan, 0.0)
        for j in range(d + 1):
            rows[p, j], weights[p, j] = -1, 0.0
        if status == INFEASIBLE:
            rows[p, 0], weights[p, 0], count = conflict, 1.0, 1
        for slot in range(d):
            if (status == OPTIMAL and basis[slot] < m) or (
                status == INFEASIBLE and vecs[Y, slot] > 0
            ):
                _insert(rows, weights, p, count, basis[slot], vecs[Y, slot])
                count += 1
    return worst


@kernel
def mark_broken(
    dims: Dims, A: Reals, b: Reals, x: Reals, drift: Reals, slack: float, broken: Flags
) -> None:
    """Mark the rows of the flattened `A` that `x` or the ray `drift` breaks, or that hold a NaN."""
    d, far = (len(dims) if len(dims) > 0 else x.shape[0]), False
    for j in range(d):
        far |= drift[j] != 0
    for i in range(b.shape[0]):  # vectorised
        value = 0.0
        for j in range(d):
            value += A[i * d + j] * x[j]
        broken[i] = far | (not value <= b[i]) | (value == -math.inf)
    for i in range(b.shape[0]):
        if broken[i]:
            value, rise, zero = -b[i] - slack * abs(b[i]), 0.0, 0.0
            for j in range(d):
                term, far_term = A[i * d + j] * x[j], A[i * d + j] * drift[j]
                value, zero = value + term - slack * abs(term), zero + 0.0 * A[i * d + j]
                rise += far_term - slack * abs(far_term)
            broken[i] = not (value <= 0 and (rise <= 0 or b[i] == math.inf) and zero == 0)
