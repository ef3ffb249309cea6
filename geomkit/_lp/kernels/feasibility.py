"""The part of the proof that looks at every row: whether `u + lambda * w` satisfies it.

A row is exceeded by `excess + lambda * rise`. Each of the two has a *margin*: with slack, how far
it may be positive and still pass; without, how far rounding may have moved it.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from geomkit._jit import Dims, Ints, Reals, helper
from geomkit._predicates.bounds import DOT_UNDERFLOW, MIN_TERM_MARGINS, ROUND_UP, dot_error

from .records import NO_ROW, Proof, Rows, Solution


class Margins(NamedTuple):
    """A row's margin at a solution is `|a| . solution.error + share * |b| + floor`."""

    share: float
    floor: float
    exact: bool
    """Whether a row must be satisfied by a margin, rather than to within one."""
    wary: bool
    """Whether a row with a swamped `b` is in doubt."""


class Verdict(NamedTuple):
    holds: bool
    worst: int
    """The most violated row, if one is surely violated."""
    reach: float
    """Twice the least lambda at which all the real rows are satisfied."""


def make_margins(dims: Dims, u: Solution, w: Solution, slack: float) -> Margins:
    """Turn the errors of u and w into each axis's part of a margin."""
    d = len(dims)
    exact = slack == 0
    share = dot_error(d) if exact else slack
    floor = 0.0
    for j in range(d):
        u_error = ROUND_UP * u.error[j] if exact else 0.0
        w_error = ROUND_UP * w.error[j] if exact else 0.0
        u.error[j] = u_error + share * abs(u.x[j])
        w.error[j] = w_error + share * abs(w.x[j])
        if u_error > 0 or w_error > 0:
            floor = DOT_UNDERFLOW
    return Margins(share=share, floor=floor, exact=exact, wary=not exact)


def _evaluate(dims: Dims, normals: Reals, row: int, at: Solution) -> tuple[float, float]:
    """`a . x`, and the axes' part of its margin."""
    value = 0.0
    margin = 0.0
    for j in range(len(dims)):
        value += normals[j, row] * at.x[j]
        margin += abs(normals[j, row]) * at.error[j]
    return value, margin


# The next three use & and |, which do not branch, so that `count_doubtful` vectorises.


def _may_underflow(dims: Dims, normals: Reals, row: int, x: Reals, margin: float) -> bool:
    """Whether the row has a term that is not zero, and a margin too small to cover its loss."""
    has_term = False
    for j in range(len(dims)):
        has_term |= (normals[j, row] != 0) & (x[j] != 0)
    return has_term & (margin < DOT_UNDERFLOW)


def _is_swamped(term: float, excess: float, margin: float) -> bool:
    """Whether a tight row has this term, and the margin is too large beside it to prove much."""
    return (term != 0) & (abs(term) < MIN_TERM_MARGINS * margin) & (abs(excess) <= margin)


@helper
def count_doubtful(dims: Dims, rows: Rows, u: Solution, margins: Margins) -> int:
    """How many real rows the finite point u does not plainly satisfy."""
    sign = 1.0 if margins.exact else -1.0
    count = 0
    for row in range(rows.m):
        b = rows.limits[row]
        value, margin = _evaluate(dims, rows.normals, row, u)
        excess = value - b
        margin += margins.share * abs(b)
        doubtful = not excess + sign * margin <= 0
        doubtful |= _may_underflow(dims, rows.normals, row, u.x, margin)
        doubtful |= margins.wary & _is_swamped(b, excess, margin)
        count += (b < math.inf) & doubtful
    return count


@helper
def judge_rows(
    dims: Dims, rows: Rows, basis: Ints, proof: Proof, margins: Margins, on_box: bool
) -> Verdict:
    """Look at each row in turn; at those of the box too, if the vertex lies on it."""
    d = len(dims)
    u = proof.u
    w = proof.w
    holds = True
    reach = 0.0
    # A row that rises with lambda is worse than any that is only exceeded.
    worst_rising = NO_ROW
    largest_rise = 0.0
    worst_exceeded = NO_ROW
    largest_excess = 0.0
    for row in range(rows.m + 2 * d if on_box else rows.m):
        is_real = row < rows.m
        b = rows.limits[row] if is_real else 0.0
        far_side = 0.0 if is_real else 1.0
        if b == math.inf:
            continue
        rise, rise_margin = _evaluate(dims, rows.normals, row, w)
        rise -= far_side
        rise_margin = rise_margin + margins.share * far_side + margins.floor
        excess, margin = _evaluate(dims, rows.normals, row, u)
        excess -= b
        margin = margin + margins.share * abs(b) + margins.floor

        if not margins.exact:
            holds &= not _may_underflow(dims, rows.normals, row, w.x, rise_margin)
            holds &= not _may_underflow(dims, rows.normals, row, u.x, margin)
            holds &= not _is_swamped(b, excess, margin)
            if on_box and abs(rise) <= rise_margin:
                for j in range(d):
                    holds &= not _is_swamped(rows.normals[j, row] * w.x[j], rise, rise_margin)

        if rise < -rise_margin:  # satisfied once lambda is large enough
            if is_real:
                reach = max(reach, 2 * excess / -rise)
        elif rise > rise_margin:
            holds = False
            if rise * rows.scales[row] > largest_rise:
                worst_rising = row
                largest_rise = rise * rows.scales[row]
        elif margins.exact and on_box:  # the sign of the rise is unknown, unless it is a basis row
            holds &= _is_in_basis(dims, basis, row)
        elif excess > margin:
            holds = False
            if excess * rows.scales[row] > largest_excess:
                worst_exceeded = row
                largest_excess = excess * rows.scales[row]
        elif margins.exact:
            holds &= excess < -margin or _is_in_basis(dims, basis, row)
        else:
            holds &= excess <= margin and rise <= rise_margin  # false only for a NaN
    return Verdict(holds, worst_exceeded if worst_rising == NO_ROW else worst_rising, reach)


def _is_in_basis(dims: Dims, basis: Ints, row: int) -> bool:
    found = False
    for slot in range(len(dims)):
        found |= basis[slot] == row
    return found
