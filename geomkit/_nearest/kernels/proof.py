"""Testing a candidate, checking a finished projection, and writing its proof."""

from __future__ import annotations

from geomkit._jit import Dims, Reals, sqrt
from geomkit._predicates.bounds import dot_error, nearest_slack

from .records import Answers, Members


def length_of(vector: Reals, size: int) -> float:
    """Of its first `size` entries."""
    squares = 0.0
    for j in range(size):
        squares += vector[j] * vector[j]
    return sqrt(squares)


def weighted_length(members: Members, count: int) -> float:
    """The size of the terms that the members sum, to which their rounding is relative."""
    total = 0.0
    for slot in range(count):
        total += members.weights[slot] * members.lengths[slot]
    return total


def is_violated(dims: Dims, members: Members, candidate: int, forgiven: float) -> bool:
    """Whether the generator in this slot should join. Also notes its length."""
    d = len(dims)
    product = 0.0
    squares = 0.0
    for j in range(d + 1):
        entry = members.generators[candidate, j]
        product += entry * members.residual[j]
        squares += entry * entry
    length = sqrt(squares)
    members.lengths[candidate] = length
    rounding = dot_error(d) * length * length_of(members.residual, d + 1)
    return candidate <= d and product > rounding + forgiven


def holds(dims: Dims, members: Members, count: int, is_reached: bool) -> bool:
    """The proof, from the generators themselves. That none is violated has been seen already."""
    d = len(dims)
    slack = nearest_slack(d)
    squares = 0.0
    for j in range(d + 1):
        miss = members.residual[j] - (1.0 if j == d else 0.0)
        for slot in range(count):
            miss += members.weights[slot] * members.generators[slot, j]
        squares += miss * miss
    if not sqrt(squares) <= slack * (1 + weighted_length(members, count)):
        return False

    allowed = slack * length_of(members.residual, d + 1)
    for slot in range(count):
        product = 0.0
        for j in range(d + 1):
            product += members.generators[slot, j] * members.residual[j]
        is_orthogonal = abs(product) <= allowed * members.lengths[slot]
        if not (members.weights[slot] >= 0 and (is_orthogonal or is_reached)):
            return False
    return True


def write_proof(dims: Dims, members: Members, count: int, out: Answers, problem: int) -> None:
    """The members in ascending order, with their weights."""
    for place in range(count, len(dims) + 1):
        out.indices[problem, place] = -1
        out.weights[problem, place] = 0.0
    for slot in range(count):
        place = 0
        for other in range(count):
            place += members.indices[other] < members.indices[slot]
        out.indices[problem, place] = members.indices[slot]
        out.weights[problem, place] = members.weights[slot]
