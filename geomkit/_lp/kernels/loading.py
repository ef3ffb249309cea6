"""Copying one problem into the kernel's `Rows`, and noticing entries that make it invalid."""

from __future__ import annotations

import math

from geomkit._jit import Dims, Reals
from geomkit._predicates.bounds import LAMBDA_STAND_IN

from .ranking import ranked, row_of
from .records import NO_ROW, Rows


def load_box(dims: Dims, rows: Rows) -> None:
    """The rows past the problem's own: `x_j <= lambda`, `-x_j <= lambda`, and the padding."""
    d = len(dims)
    for i in range(rows.m, len(rows.limits)):
        for j in range(d):
            rows.normals[j, i] = 0.0
        rows.limits[i] = math.inf
        rows.scales[i] = 1.0
    for j in range(d):
        rows.normals[j, rows.m + j] = 1.0
        rows.normals[j, rows.m + d + j] = -1.0


def load_normals(dims: Dims, A: Reals, problem: int, rows: Rows) -> bool:
    """Transpose a problem's matrix and find its rows' scales. False if an entry is not finite."""
    d = len(dims)
    for i in range(rows.m):
        for j in range(d):
            rows.normals[j, i] = A[problem, i, j]
    invalid = 0
    for i in range(rows.m):
        norm = 0.0
        nan_if_invalid = 0.0
        for j in range(d):
            norm += abs(rows.normals[j, i])
            nan_if_invalid += 0.0 * rows.normals[j, i]
        rows.scales[i] = 1.0 / (norm if norm > 0 else 1.0)
        invalid += nan_if_invalid != 0
    return invalid == 0


def load_sides(dims: Dims, b: Reals, problem: int, rows: Rows) -> bool:
    """Copy a problem's `b`, and choose lambda's stand-in. False if an entry is NaN or `-inf`."""
    own = min(problem, len(b) - 1)
    invalid = 0
    best = 0
    for i in range(rows.m):
        side = b[own, i]
        rows.limits[i] = side
        invalid += not side > -math.inf
        distance = abs(side) * rows.scales[i] if side < math.inf else 0.0
        best = max(best, ranked(distance, i))
    farthest = row_of(best)
    stand_in = 1.0
    if farthest != NO_ROW:
        stand_in = LAMBDA_STAND_IN * abs(b[own, farthest]) * rows.scales[farthest]
    set_stand_in(dims, rows, stand_in)
    return invalid == 0


def set_stand_in(dims: Dims, rows: Rows, stand_in: float) -> None:
    for i in range(2 * len(dims)):
        rows.limits[rows.m + i] = stand_in


def load_goal(dims: Dims, c: Reals, problem: int, goal: Reals) -> bool:
    """Copy a problem's `-c`. False if an entry is not finite."""
    own = min(problem, len(c) - 1)
    valid = True
    for j in range(len(dims)):
        goal[j] = -c[own, j]
        valid &= abs(goal[j]) < math.inf
    return valid
