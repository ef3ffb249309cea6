"""The paper's LP(d, c, A) for one problem. `geomkit._lp.seidel` maps the paper to these steps.

A kernel cannot call itself, so the calls in progress lie in arrays, a *level* for each number of
variables. A level's matrix has a line for each variable and two for the sides. Its columns are the
objectives and then the rows, so that one elimination serves both.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from geomkit._jit import Dims, Ints, Reals
from geomkit._predicates.bounds import PIVOT_NOISE

from .records import NO_ROW, Rows


class Levels(NamedTuple):
    """The first axis of each is the level, from 0 to d."""

    matrices: Reals
    """Below the top, column i comes from place i in the order of the level above."""
    order: Ints
    """The columns that have been added, with those that fix the vertex first among the rows."""
    u: Reals
    w: Reals
    slopes: Reals
    """The row whose hyperplane the level below works on, over its entry k."""
    counters: Ints
    numbers: Ints
    """The caller's, for the columns at the top."""
    scratch: Reals


# The counters of a level
_WIDTH = 0
_ADDED = 1
"""How many columns. While the level below works, the next is the paper's a."""
_FIXING = 2
"""How many rows fix the vertex, or conflict."""
_ELIMINATED = 3
"""The paper's k."""


def allocate_levels(m: int, d: int) -> Levels:
    """On the host."""
    width = d + 1 + m + 2 * d
    return Levels(
        matrices=np.empty((d + 1, d + 2, width)),
        order=np.empty((d + 1, width), np.int64),
        u=np.empty((d + 1, d)),
        w=np.empty((d + 1, d)),
        slopes=np.empty((d + 1, d + 2)),
        counters=np.empty((d + 1, 4), np.int64),
        numbers=np.empty(width, np.int64),
        scratch=np.empty(width),
    )


def usual_steps(m: int, d: int) -> int:
    """Moving rows to the front leaves about this of the paper's `d! m`."""
    steps: int = 4 * d * (m + 40) * 2**d
    return steps


def deciding_rows(
    dims: Dims, rows: Rows, goal: Reals, shuffle: Ints, levels: Levels, out: Ints
) -> None:
    """List the rows that fix the optimum, or that conflict, and then `NO_ROW`."""
    d = len(dims)
    _load(dims, rows, goal, shuffle, levels)
    level = d
    is_feasible = _begin(dims, levels, level)
    while True:
        if is_feasible and level > 1 and _add_until_violated(levels, level):
            # The new optimum lies on the hyperplane of that row.
            if _eliminate(dims, levels, level):
                level -= 1
                is_feasible = _begin(dims, levels, level)
            else:  # "no such k"
                is_feasible = False
                levels.counters[level - 1, _FIXING] = 0
                _move_to_front(dims, levels, level)
        elif level < d:
            level += 1
            _lift(levels, level)
            _move_to_front(dims, levels, level)
        else:
            break

    for place in range(d + 1):
        is_listed = place < levels.counters[d, _FIXING]
        out[place] = levels.numbers[levels.order[d, d + 1 + place]] if is_listed else NO_ROW


def _load(dims: Dims, rows: Rows, goal: Reals, shuffle: Ints, levels: Levels) -> None:
    """The objectives `goal, x_1, .., x_d`; then the rows that are switched on, shuffled."""
    d = len(dims)
    matrix = levels.matrices[d]
    for j in range(d + 2):
        matrix[j, 0] = goal[j] if j < d else 0.0
        for axis in range(d):
            matrix[j, 1 + axis] = 1.0 if j == axis else 0.0
    width = d + 1
    for row in shuffle:
        if rows.limits[row] < math.inf:
            for j in range(d):
                matrix[j, width] = rows.normals[j, row]
            matrix[d, width] = rows.limits[row]
            matrix[d + 1, width] = 0.0
            levels.numbers[width] = row
            width += 1
    levels.counters[d, _WIDTH] = width


def _begin(dims: Dims, levels: Levels, level: int) -> bool:
    """With no rows, at the best corner of the box. The base case is solved at once."""
    objectives = len(dims) + 1
    matrix = levels.matrices[level]
    for j in range(level):
        first = 0
        while first < objectives - 1 and matrix[j, first] == 0:
            first += 1
        levels.u[level, j] = 0.0
        levels.w[level, j] = -1.0 if matrix[j, first] < 0 else 1.0
    for column in range(objectives):
        levels.order[level, column] = column
    levels.counters[level, _ADDED] = objectives
    levels.counters[level, _FIXING] = 0
    return level > 1 or _base_case(dims, levels)


def _is_violated(levels: Levels, level: int, column: int) -> bool:
    """For all large lambda. Its coefficient decides, and the constant only in a tie."""
    matrix = levels.matrices[level]
    rise = -matrix[level + 1, column]
    rise_size = abs(rise)
    excess = -matrix[level, column]
    excess_size = abs(excess)
    for j in range(level):
        far_term = matrix[j, column] * levels.w[level, j]
        rise += far_term
        rise_size += abs(far_term)
        term = matrix[j, column] * levels.u[level, j]
        excess += term
        excess_size += abs(term)
    is_level = rise >= -PIVOT_NOISE * rise_size
    violated: bool = (rise > PIVOT_NOISE * rise_size) | (
        is_level & (excess > PIVOT_NOISE * excess_size)
    )
    return violated


def _add_until_violated(levels: Levels, level: int) -> bool:
    """False if all the rows have been added."""
    column = levels.counters[level, _ADDED]
    width = levels.counters[level, _WIDTH]
    while column < width and not _is_violated(levels, level, column):
        levels.order[level, column] = column
        column += 1
    levels.counters[level, _ADDED] = column
    return bool(column < width)


def _base_case(dims: Dims, levels: Levels) -> bool:
    """Go as far as the tightest row ahead allows, then test the other rows there."""
    first = len(dims) + 1
    matrix = levels.matrices[1]
    sign = levels.w[1, 0]
    u = 0.0
    w = 1.0
    fixing = 0
    for column in range(first, levels.counters[1, _WIDTH]):
        rate = matrix[0, column] * sign
        # The paper's min_L, multiplied out: the least w, and among those the least u.
        gap = matrix[2, column] - w * rate
        noise = PIVOT_NOISE * abs(w * rate)
        if (rate > 0) & ((gap < -noise) | ((gap <= noise) & (matrix[1, column] < u * rate))):
            u = matrix[1, column] / rate
            w = matrix[2, column] / rate
            levels.order[1, first] = column
            fixing = 1
    levels.u[1, 0] = sign * u
    levels.w[1, 0] = sign * w
    levels.counters[1, _FIXING] = fixing

    for column in range(first, levels.counters[1, _WIDTH]):
        if _is_violated(levels, 1, column):
            levels.order[1, first + fixing] = column
            levels.counters[1, _FIXING] = fixing + 1
            return False
    return True


def _eliminate(dims: Dims, levels: Levels, level: int) -> bool:
    """Fill the level below with the added columns and f and g, without x_k. False if a is 0."""
    matrix = levels.matrices[level]
    below = levels.matrices[level - 1]
    order = levels.order[level]
    a = levels.counters[level, _ADDED]
    k = 0
    for j in range(1, level):
        k = j if abs(matrix[j, a]) > abs(matrix[k, a]) else k
    if matrix[k, a] == 0:
        return False

    along_k = levels.scratch
    for column in range(a):
        along_k[column] = matrix[k, order[column]]
    for line in range(level + 1):
        j = line if line < k else line + 1
        slope = matrix[j, a] / matrix[k, a]
        levels.slopes[level, line] = slope
        for column in range(a):
            before = matrix[j, order[column]]
            after = before - slope * along_k[column]
            below[line, column] = after if abs(after) > PIVOT_NOISE * abs(before) else 0.0
        # f and g: `x_k <= lambda` and `-x_k <= lambda`.
        far_side = 1.0 if line == level else 0.0
        below[line, a] = far_side - slope
        below[line, a + 1] = far_side + slope

    levels.counters[level - 1, _WIDTH] = a + 2
    levels.counters[level, _ELIMINATED] = k
    return True


def _lift(levels: Levels, level: int) -> None:
    """The vertex of the level below, with the x_k that puts it on the hyperplane."""
    k = levels.counters[level, _ELIMINATED]
    slopes = levels.slopes[level]
    _lift_part(levels.u, level, k, slopes, slopes[level - 1])
    _lift_part(levels.w, level, k, slopes, slopes[level])


def _lift_part(x: Reals, level: int, k: int, slopes: Reals, side: float) -> None:
    size = 0.0
    for line in range(level - 1):
        term = slopes[line] * x[level - 1, line]
        side -= term
        size += abs(term)
        x[level, line if line < k else line + 1] = x[level - 1, line]
    x[level, k] = side if abs(side) > PIVOT_NOISE * size else 0.0


def _move_to_front(dims: Dims, levels: Levels, level: int) -> None:
    """Add a. It goes first, and then the other rows that fix the vertex, or that conflict."""
    first = len(dims) + 1
    order = levels.order[level]
    a = levels.counters[level, _ADDED]
    order[a] = a

    # Take them out of the order, into that of the level below, which is done with.
    front = levels.order[level - 1][first:]
    count = 0
    for i in range(levels.counters[level - 1, _FIXING]):
        place = front[i]
        if place < a:  # not f or g
            front[count] = order[place]
            order[place] = NO_ROW
            count += 1

    end = a
    for place in range(a - 1, first - 1, -1):
        order[end] = order[place]
        end -= order[place] != NO_ROW
    order[first] = a
    for i in range(count):
        order[first + 1 + i] = front[i]
    levels.counters[level, _FIXING] = count + 1
    levels.counters[level, _ADDED] = a + 1
