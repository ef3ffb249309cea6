"""The kernel that finds the nearest points of hulls."""

from __future__ import annotations

import math
from typing import NamedTuple

from geomkit._jit import Dims, Ints, Reals, kernel
from geomkit._lp.codes import OPTIMAL, UNSOLVED, pivot_limit
from geomkit._lp.kernels.ranking import ranked, row_of
from geomkit._lp.kernels.records import NO_ROW
from geomkit._predicates.bounds import SAFELY_FINITE, dot_error

from .members import add, update_residual
from .proof import holds, is_violated, length_of, weighted_length, write_proof
from .records import LARGEST_UNROLLED_NEAREST, Answers, Members


class Hulls(NamedTuple):
    """As `problems.HullQueries`."""

    columns: Reals
    queries: Reals
    owner: Ints
    without: Ints


@kernel(compile_seconds=2.5)
def nearest_in_hulls(
    dims: Dims, hulls: Hulls, scores: Reals, members: Members, out: Answers
) -> None:
    """Solve all the problems into `out`. `scores (n,)` is scratch."""
    for problem in range(len(out.status)):
        out.status[problem] = UNSOLVED
        _solve(dims, hulls, scores, members, out, problem)


def _best(scores: Reals, without: int) -> int:
    """The point with the highest score, if that is positive."""
    best = 0
    for i in range(len(scores)):
        best = max(best, ranked(scores[i], i) if i != without else 0)
    return row_of(best)


def _nearest_point(dims: Dims, hulls: Hulls, problem: int, scores: Reals) -> int:
    """Or any point, if the distances overflow."""
    columns = hulls.columns[hulls.owner[problem]]
    for i in range(len(scores)):
        scores[i] = 0.0
    for j in range(len(dims)):
        x = hulls.queries[problem, j]
        for i in range(len(scores)):
            scores[i] += (columns[j, i] - x) * (columns[j, i] - x)
    for i in range(len(scores)):
        scores[i] = 1.0 / min(scores[i], SAFELY_FINITE)
    return _best(scores, hulls.without[problem])


def _most_violated(
    dims: Dims, hulls: Hulls, problem: int, scores: Reals, residual: Reals, scale: float
) -> int:
    d = len(dims)
    columns = hulls.columns[hulls.owner[problem]]
    without = hulls.without[problem]
    constant = residual[d] * scale
    for j in range(d):
        constant -= hulls.queries[problem, j] * residual[j]

    if d <= LARGEST_UNROLLED_NEAREST:
        best = 0
        for i in range(len(scores)):
            score = constant
            for j in range(d):
                score += columns[j, i] * residual[j]
            best = max(best, ranked(score, i) if i != without else 0)
        return row_of(best)

    # The same sums an axis at a time, since only an innermost loop vectorises.
    for i in range(len(scores)):
        scores[i] = constant
    for j in range(d):
        along = residual[j]
        for i in range(len(scores)):
            scores[i] += columns[j, i] * along
    return _best(scores, without)


def _solve(
    dims: Dims, hulls: Hulls, scores: Reals, members: Members, out: Answers, problem: int
) -> None:
    d = len(dims)
    residual = members.residual
    columns = hulls.columns[hulls.owner[problem]]
    query = hulls.queries[problem]
    point = _nearest_point(dims, hulls, problem, scores)
    scale = 0.0
    for j in range(d):
        scale = max(scale, abs(columns[j, max(point, 0)] - query[j]))  # NO_ROW is no index
    scale = scale if scale > 0 else 1.0

    count = 0
    is_inside = False
    steps_left = pivot_limit(d)
    update_residual(dims, members, count)
    while point != NO_ROW and steps_left and not is_inside:
        for j in range(d):
            members.generators[count, j] = (columns[j, point] - query[j]) / scale
        members.generators[count, d] = 1.0
        if not is_violated(dims, members, count, 0.0):
            if not members.lengths[count] < math.inf:  # then the test has shown nothing
                return
            break
        count = add(dims, members, count, point)
        is_inside = length_of(residual, d + 1) <= dot_error(d) * weighted_length(members, count)
        if not is_inside:
            point = _most_violated(dims, hulls, problem, scores, residual, scale)
        steps_left -= 1

    if not (steps_left and count and holds(dims, members, count, is_inside)):
        return
    total = 0.0
    for slot in range(count):
        total += members.weights[slot]
    for slot in range(count):
        members.weights[slot] /= total
    factor = 0.0 if is_inside else scale / total
    out.status[problem] = OPTIMAL
    out.distance[problem] = length_of(residual, d) * factor
    for j in range(d):
        out.step[problem, j] = -residual[j] * factor
    write_proof(dims, members, count, out, problem)
