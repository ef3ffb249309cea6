"""Rounding the integers of a finished table into the output, as in `array.exact.answers`."""

from __future__ import annotations

import math

from geomkit._jit import Dims, ldexp
from geomkit._lp.codes import INFEASIBLE, OPTIMAL, UNBOUNDED
from geomkit._lp.kernels.listing import add_to_proof, clear_proof
from geomkit._lp.kernels.records import Answers
from geomkit._predicates.bounds import MOST_CANCELLATION
from geomkit._predicates.kernels.integers import Field, Wide, quotient, wide
from geomkit._predicates.primes import NO_BITS

from .loading import bits_of
from .records import BOX, GAIN, Vertex, Work
from .search import U, W


def _entry(vertex: Vertex, part: int, j: int) -> Wide:
    return Wide(vertex.head[part, j], vertex.tail[part, j], vertex.exponent[part, j])


def _grain_of(work: Work, row: int) -> int:
    grain, _ = bits_of(work.rows.given[:, row])
    return grain


def write_feasible(
    dims: Dims, field: Field, work: Work, exponents: tuple[int, int], out: Answers, problem: int
) -> None:
    """The `exponents` are of the costs' grain, and of the reach."""
    d = len(dims)
    table = work.table
    costs_grain, reach = exponents
    unbounded = wide(field, table.lines[d + W, GAIN]).head > 0
    out.status[problem] = UNBOUNDED if unbounded else OPTIMAL
    _write_point(dims, work.vertex, reach, out, problem)
    _write_drift(dims, work.vertex, out, problem)

    clear_proof(dims, out, problem)
    listed = 0
    for slot in range(d):
        row = table.basis[slot]
        if row == BOX or unbounded:
            continue
        gain = wide(field, table.lines[slot, GAIN])
        weight = quotient(gain, _entry(work.vertex, U, d), costs_grain - _grain_of(work, row))
        add_to_proof(row, weight, listed, out, problem)
        listed += 1


def _write_point(dims: Dims, vertex: Vertex, reach: int, out: Answers, problem: int) -> None:
    """`u + lambda * w`, with lambda doubled until no coordinate loses its digits by cancelling."""
    d = len(dims)
    determinant = _entry(vertex, U, d)
    cancels = True
    while cancels:
        cancels = False
        for j in range(d):
            u = quotient(_entry(vertex, U, j), determinant, 0)
            x = u + quotient(_entry(vertex, W, j), determinant, reach)
            out.x[problem, j] = x + 0.0  # never -0.0
            cancels |= MOST_CANCELLATION * abs(x) < abs(u)
        reach += 1


def _write_drift(dims: Dims, vertex: Vertex, out: Answers, problem: int) -> None:
    """w, with a largest entry of 1."""
    d = len(dims)
    top = -NO_BITS
    for j in range(d):
        top = max(top, vertex.exponent[W, j])
    longest = 0.0
    for j in range(d):
        entry = _entry(vertex, W, j)
        out.drift[problem, j] = ldexp(entry.head + entry.tail, entry.exponent - top)
        longest = max(longest, abs(out.drift[problem, j]))
    for j in range(d):
        out.drift[problem, j] /= longest if longest > 0 else 1.0


def _conflict_weight(dims: Dims, field: Field, work: Work, conflict: int, slot: int) -> Wide:
    """Of the row in a slot, as it was given. Slot d stands for the conflicting row."""
    d = len(dims)
    if slot == d:
        weight = _entry(work.vertex, U, d)
        return Wide(weight.head, weight.tail, weight.exponent - _grain_of(work, conflict))
    rate = wide(field, work.table.rates[slot])
    if rate.head == 0:
        return rate
    return Wide(-rate.head, -rate.tail, rate.exponent - _grain_of(work, work.table.basis[slot]))


def write_infeasible(
    dims: Dims, field: Field, work: Work, conflict: int, out: Answers, problem: int
) -> None:
    """The weights are scaled to a largest of 1, so that none overflows."""
    d = len(dims)
    out.status[problem] = INFEASIBLE
    for j in range(d):
        out.x[problem, j] = math.nan
        out.drift[problem, j] = 0.0

    top = -NO_BITS
    for slot in range(d + 1):
        top = max(top, _conflict_weight(dims, field, work, conflict, slot).exponent)
    clear_proof(dims, out, problem)
    listed = 0
    largest = 0.0
    for slot in range(d + 1):
        weight = _conflict_weight(dims, field, work, conflict, slot)
        if weight.head > 0:
            scaled = ldexp(weight.head + weight.tail, weight.exponent - top)
            row = work.table.basis[slot] if slot < d else conflict
            add_to_proof(row, scaled, listed, out, problem)
            listed += 1
            largest = max(largest, scaled)
    for place in range(listed):
        out.weights[problem, place] /= largest
