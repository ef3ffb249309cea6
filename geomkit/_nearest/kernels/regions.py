"""The kernel that finds the nearest points of a chunk of regions."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from geomkit._jit import Dims, Reals, kernel, sqrt
from geomkit._lp.codes import INFEASIBLE, OPTIMAL, UNSOLVED, pivot_limit
from geomkit._lp.kernels.ranking import ranked, row_of
from geomkit._lp.kernels.records import NO_ROW
from geomkit._predicates.bounds import SAFELY_FINITE, SAFELY_NORMAL, SMALLEST_SCALE, dot_error

from .members import add, update_residual
from .proof import holds, is_violated, length_of, weighted_length, write_proof
from .records import Answers, Members


class Regions(NamedTuple):
    """As `problems.RegionQueries`. A first axis of 1 is shared by all."""

    queries: Reals
    A: Reals
    b: Reals
    forgiven: Reals
    forgiven_share: float
    parallel: float


class Rows(NamedTuple):
    """Scratch for one problem's m rows."""

    normals: Reals
    """`(d, m)`: of unit length, and transposed so that a loop over the rows vectorises."""
    scales: Reals
    """One over the lengths that they had."""
    excess: Reals
    """How far the query lies outside each."""


def allocate_rows(m: int, d: int) -> Rows:
    """On the host."""
    return Rows(np.empty((d, m)), np.empty(m), np.empty(m))


@kernel(compile_seconds=2.5)
def nearest_in_regions(
    dims: Dims, regions: Regions, rows: Rows, members: Members, out: Answers
) -> None:
    """Solve all the problems into `out`. Those with extreme numbers are left `UNSOLVED`."""
    is_in_range = True
    for problem in range(len(out.status)):
        if problem < len(regions.A):  # a matrix that all problems share is loaded only once
            is_in_range = _load_normals(dims, regions.A, problem, rows)
        out.status[problem] = UNSOLVED
        if is_in_range:
            _solve(dims, regions, rows, members, out, problem)


def _load_normals(dims: Dims, A: Reals, problem: int, rows: Rows) -> bool:
    """False if a row is too long or too short to be squared."""
    d = len(dims)
    m = len(rows.scales)
    for i in range(m):
        for j in range(d):
            rows.normals[j, i] = A[problem, i, j]
    extreme = 0
    for i in range(m):
        squares = 0.0
        size = 0.0
        for j in range(d):
            squares += rows.normals[j, i] * rows.normals[j, i]
            size += abs(rows.normals[j, i])
        extreme += (size > 0) & ((squares < SAFELY_NORMAL) | (squares > SAFELY_FINITE))
        rows.scales[i] = 1.0 / sqrt(squares if squares > 0 else 1.0)
    for j in range(d):
        for i in range(m):
            rows.normals[j, i] *= rows.scales[i]
    return extreme == 0


def _load_excess(dims: Dims, regions: Regions, problem: int, rows: Rows) -> int:
    """Returns the row that the query lies farthest outside of, if any."""
    query = min(problem, len(regions.queries) - 1)
    side = min(problem, len(regions.b) - 1)
    best = 0
    for i in range(len(rows.excess)):
        excess = -regions.b[side, i] * rows.scales[i]
        for j in range(len(dims)):
            excess += rows.normals[j, i] * regions.queries[query, j]
        rows.excess[i] = excess
        best = max(best, ranked(excess, i))
    return row_of(best)


def _most_violated(dims: Dims, rows: Rows, residual: Reals, scale: float) -> int:
    d = len(dims)
    # Kept positive, so that a row which is switched off stays at minus infinity.
    last = max(residual[d] / scale, SMALLEST_SCALE)
    best = 0
    for i in range(len(rows.excess)):
        product = rows.excess[i] * last
        for j in range(d):
            product += rows.normals[j, i] * residual[j]
        best = max(best, ranked(product, i))
    return row_of(best)


def _solve(
    dims: Dims, regions: Regions, rows: Rows, members: Members, out: Answers, problem: int
) -> None:
    d = len(dims)
    residual = members.residual
    row = _load_excess(dims, regions, problem, rows)
    scale = 1.0 if row == NO_ROW else rows.excess[row]
    noise = dot_error(d) * length_of(regions.queries[min(problem, len(regions.queries) - 1)], d)
    allowance = (regions.forgiven[min(problem, len(regions.forgiven) - 1)] + noise) / scale
    if not (allowance < math.inf and SAFELY_NORMAL < scale < SAFELY_FINITE):
        return

    count = 0
    is_empty = False
    steps_left = pivot_limit(d)
    update_residual(dims, members, count)
    while row != NO_ROW and steps_left and not is_empty:
        for j in range(d):
            members.generators[count, j] = rows.normals[j, row]
        members.generators[count, d] = rows.excess[row] / scale
        forgiven = allowance * residual[d] + regions.forgiven_share * length_of(residual, d)
        if not is_violated(dims, members, count, forgiven):
            break
        count = add(dims, members, count, row)
        # The rows conflict if they sum to zero, and their last entries to one.
        cancels = length_of(residual, d) <= regions.parallel * weighted_length(members, count)
        is_empty = cancels and 2 * residual[d] < 1
        row = _most_violated(dims, rows, residual, scale)
        steps_left -= 1

    total_weight = 0.0
    factor = 1.0 if is_empty else scale / residual[d]
    if not (steps_left and factor > 0 and holds(dims, members, count, is_empty)):
        return
    for slot in range(count):
        total_weight += members.weights[slot]
        members.weights[slot] *= factor * rows.scales[members.indices[slot]]
    if is_empty and 2 * noise * total_weight > scale:  # no wider than the rounding that shows it
        return
    out.status[problem] = INFEASIBLE if is_empty else OPTIMAL
    out.distance[problem] = math.inf if is_empty else length_of(residual, d) * factor
    for j in range(d):
        out.step[problem, j] = math.nan if is_empty else residual[j] * factor
    write_proof(dims, members, count, out, problem)
