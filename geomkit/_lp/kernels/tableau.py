"""The steps of one pivot. They only guess: `proof` trusts nothing that they compute."""

from __future__ import annotations

import math

from geomkit._jit import Dims
from geomkit._predicates.bounds import PIVOT_NOISE

from .ranking import ranked, row_of
from .records import NO_ROW, Rows, Tableau

NO_SLOT = -1
LARGEST_UNROLLED_LP = 9
"""Up to this dimension the kernels are compiled for each d, and loops over the axes unroll."""


def start(dims: Dims, m: int, tableau: Tableau) -> None:
    """The best corner of the box: on each axis, the side that the goal points to."""
    d = len(dims)
    for axis in range(d):
        downward = tableau.goal[axis] < 0
        for j in range(d):
            tableau.edges[axis, j] = 0.0
        tableau.edges[axis, axis] = -1.0 if downward else 1.0
        tableau.basis[axis] = m + d + axis if downward else m + axis
        tableau.gains[axis] = abs(tableau.goal[axis])
        tableau.far_sides[axis] = 1.0
        tableau.sides[axis] = 0.0


def most_violated(dims: Dims, rows: Rows, tableau: Tableau) -> int:
    """The halfspace test: the row that the vertex lies farthest outside of, if any."""
    d = len(dims)
    point = tableau.point
    stand_in = rows.limits[rows.m]
    for j in range(d):
        x = 0.0
        for slot in range(d):
            side = tableau.sides[slot] + stand_in * tableau.far_sides[slot]
            x += tableau.edges[slot, j] * side
        point[j] = x

    width = len(rows.limits)
    best = 0
    if d <= LARGEST_UNROLLED_LP:
        for i in range(width):
            excess = -rows.limits[i]
            for j in range(d):
                excess += rows.normals[j, i] * point[j]
            best = max(best, ranked(excess * rows.scales[i], i))
    else:  # the same sums an axis at a time, since only an innermost loop vectorises
        for i in range(width):
            rows.excess[i] = -rows.limits[i]
        for j in range(d):
            x = point[j]
            for i in range(width):
                rows.excess[i] += rows.normals[j, i] * x
        for i in range(width):
            best = max(best, ranked(rows.excess[i] * rows.scales[i], i))
    row = row_of(best)
    return row if row != NO_ROW and rows.limits[row] < math.inf else NO_ROW


def express(dims: Dims, rows: Rows, tableau: Tableau, row: int) -> None:
    """Write a row's normal as the combination `alpha` of the basis rows."""
    d = len(dims)
    for slot in range(d):
        alpha = 0.0
        size = 0.0
        for j in range(d):
            term = rows.normals[j, row] * tableau.edges[slot, j]
            alpha += term
            size += abs(term)
        tableau.alpha[slot] = alpha if abs(alpha) > PIVOT_NOISE * size else 0.0


def _sides_of(rows: Rows, row: int) -> tuple[float, float]:
    """A row's right-hand side: lambda's coefficient, and the constant."""
    return (1.0, 0.0) if row >= rows.m else (0.0, rows.limits[row])


def is_violated(dims: Dims, rows: Rows, tableau: Tableau, row: int) -> bool:
    """Whether the row just expressed is violated for all large lambda.

    It is exceeded by `excess + lambda * rise`, so `rise` decides, and `excess` only in a tie.
    """
    far_side, side = _sides_of(rows, row)
    rise = -far_side
    rise_size = far_side
    excess = -side
    excess_size = abs(side)
    for slot in range(len(dims)):
        far_term = tableau.alpha[slot] * tableau.far_sides[slot]
        rise += far_term
        rise_size += abs(far_term)
        term = tableau.alpha[slot] * tableau.sides[slot]
        excess += term
        excess_size += abs(term)
    if rise > PIVOT_NOISE * rise_size:
        return True
    return rise >= -PIVOT_NOISE * rise_size and excess > PIVOT_NOISE * excess_size


def leaving_slot(dims: Dims, tableau: Tableau) -> int:
    """The ratio test: the slot whose edge reaches the entering row at the least loss.

    Only an edge with `alpha > 0` leads to the row at all. If there is none, the rows conflict.
    """
    d = len(dims)
    alpha = tableau.alpha
    best = NO_SLOT
    for slot in range(d):
        if not alpha[slot] > 0:
            continue
        if best == NO_SLOT:
            best = slot
            continue
        # Compare `gain / alpha`, multiplied out. Ties go on to the objectives x_1, x_2, ..
        mine = tableau.gains[slot] * alpha[best]
        theirs = tableau.gains[best] * alpha[slot]
        for axis in range(d):
            if abs(mine - theirs) > PIVOT_NOISE * abs(theirs):
                break
            mine = tableau.edges[slot, axis] * alpha[best]
            theirs = tableau.edges[best, axis] * alpha[slot]
        if theirs - mine > PIVOT_NOISE * abs(theirs):
            best = slot
    return best


def _minus(old: float, change: float) -> float:
    """`old - change`, or exactly 0 if they cancel but for noise."""
    new = old - change
    return new if abs(new) > PIVOT_NOISE * abs(old) else 0.0


def pivot(dims: Dims, rows: Rows, tableau: Tableau, row: int, leaving: int) -> None:
    """Put the row just expressed into a slot: one step of Gauss-Jordan on the inverse."""
    d = len(dims)
    edges = tableau.edges
    gains = tableau.gains
    scale = 1.0 / tableau.alpha[leaving]
    new_gain = gains[leaving] * scale
    new_edge = tableau.point  # the vertex is not needed again
    for j in range(d):
        new_edge[j] = edges[leaving, j] * scale
    for slot in range(d):
        alpha = tableau.alpha[slot]
        gains[slot] = _minus(gains[slot], new_gain * alpha)
        for j in range(d):
            edges[slot, j] = _minus(edges[slot, j], new_edge[j] * alpha)
    for j in range(d):
        edges[leaving, j] = new_edge[j]
    gains[leaving] = new_gain
    tableau.basis[leaving] = row
    tableau.far_sides[leaving], tableau.sides[leaving] = _sides_of(rows, row)
