"""The pass over all the rows of a very large problem, for `sampling`."""

from __future__ import annotations

import math
from typing import NamedTuple

from geomkit._jit import Dims, Flags, Ints, Reals, kernel


class Candidate(NamedTuple):
    """The answer for a sample of the rows: a point `(d,)`, and a ray `(d,)` from it or zeros."""

    x: Reals
    drift: Reals
    slack: float


@kernel(compile_seconds=0.5)
def list_broken(
    dims: Dims, A: Reals, b: Reals, candidate: Candidate, is_suspect: Flags, broken: Ints
) -> int:
    """List the rows that the point or the ray breaks, or that are invalid, and count them.

    `A` is flattened, and `is_suspect` is scratch.
    """
    d = len(dims)
    x = candidate.x
    drift = candidate.drift
    has_ray = False
    for j in range(d):
        has_ray |= drift[j] != 0

    has_suspect = False
    for i in range(len(b)):  # a pass that vectorises finds the suspects
        value = 0.0
        for j in range(d):
            value += A[i * d + j] * x[j]
        is_suspect[i] = has_ray | (not value <= b[i]) | (value == -math.inf)
        has_suspect |= is_suspect[i]
    if not has_suspect:  # as in most parts of the last scan
        return 0

    # Were these marked in place, the loop might be vectorised too, and so be done for every row.
    count = 0
    for i in range(len(b)):
        if is_suspect[i] and _is_broken(dims, A, b, candidate, i):
            broken[count] = i
            count += 1
    return count


def _is_broken(dims: Dims, A: Reals, b: Reals, candidate: Candidate, row: int) -> bool:
    d = len(dims)
    slack = candidate.slack
    excess = -b[row] - slack * abs(b[row])
    rise = 0.0
    nan_if_invalid = 0.0
    for j in range(d):
        entry = A[row * d + j]
        term = entry * candidate.x[j]
        excess = excess + term - slack * abs(term)
        far_term = entry * candidate.drift[j]
        rise += far_term - slack * abs(far_term)
        nan_if_invalid += 0.0 * entry
    ray_stays_inside = rise <= 0 or b[row] == math.inf
    return not (excess <= 0 and ray_stays_inside and nan_if_invalid == 0)
