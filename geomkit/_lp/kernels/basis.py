"""Solving with a basis, with error bounds. `array.basis` derives them."""

from __future__ import annotations

import math

from geomkit._jit import Dims, Reals, helper
from geomkit._predicates.bounds import (
    DOT_UNDERFLOW,
    ROUND_UP,
    SMALLEST_PROVING_SUM,
    VERTEX_ACCURACY,
    dot_error,
    solution_noise,
)

from .records import Proof, Rows, Solution, System, Tableau

FIRST_ORDER = -1.0
"""In place of a contraction delta: error bounds need not be rigorous."""
NO_FIT = 1.0
"""A misfit that no proof accepts."""


def gather(dims: Dims, rows: Rows, tableau: Tableau, proof: Proof) -> None:
    """Fill both systems from the problem's own numbers. Only the inverse comes from pivoting."""
    d = len(dims)
    for slot in range(d):
        for j in range(d):
            entry = rows.normals[j, tableau.basis[slot]]
            proof.primal.matrix[slot, j] = entry
            proof.dual.matrix[j, slot] = entry
            # The dual system's inverse is `edges` itself.
            proof.primal.inverse[j, slot] = tableau.edges[slot, j]


@helper
def contraction(dims: Dims, system: System) -> float:
    """A delta with `|I - matrix @ inverse| @ v <= delta * v`, at most 1. Leaves v in `perron`."""
    d = len(dims)
    matrix = system.matrix
    inverse = system.inverse
    row_norms = system.size
    for i in range(d):
        norm = 0.0
        for t in range(d):
            norm += abs(matrix[i, t])
        row_norms[i] = norm

    for i in range(d):  # one step of the power method keeps v apt in any units
        total = 0.0
        for j in range(d):
            size = 0.0
            for t in range(d):
                size += abs(matrix[i, t] * inverse[t, j])
            total += size * row_norms[j]
        system.perron[i] = total

    delta = 0.0
    for i in range(d):
        total = 0.0
        for j in range(d):
            identity = 1.0 if i == j else 0.0
            defect = -identity
            size = 0.0
            for t in range(d):
                term = matrix[i, t] * inverse[t, j]
                defect += term
                size += abs(term)
            bound = abs(defect) + dot_error(d) * (size + identity) + DOT_UNDERFLOW
            total += bound * system.perron[j]
        ratio = (total + DOT_UNDERFLOW) / system.perron[i]
        delta = max(delta, ratio) if ratio < 1 else 1.0
    return delta


def _find_residual(dims: Dims, system: System, rhs: Reals, x: Reals) -> None:
    d = len(dims)
    for i in range(d):
        residual = rhs[i]
        size = 0.0
        for j in range(d):
            term = system.matrix[i, j] * x[j]
            residual -= term
            size += abs(term)
        system.residual[i] = residual
        system.size[i] = size


def _solve_and_refine(dims: Dims, system: System, rhs: Reals, x: Reals) -> None:
    d = len(dims)
    for i in range(d):
        x[i] = 0.0
        system.residual[i] = rhs[i]
    for _ in range(2):  # the first correction is the solution, and the second refines it
        for i in range(d):
            correction = 0.0
            for j in range(d):
                correction += system.inverse[i, j] * system.residual[j]
            x[i] += correction
        _find_residual(dims, system, rhs, x)

    # An entry that is within its noise of zero becomes zero, so that a true zero is found.
    for i in range(d):
        size = 0.0
        for j in range(d):
            size += abs(system.inverse[i, j]) * system.size[j]
        if abs(x[i]) <= solution_noise(d) * size:
            x[i] = 0.0
    _find_residual(dims, system, rhs, x)


def _misfit(dims: Dims, system: System, rhs: Reals, x: Reals) -> float:
    """The largest relative change to the system's entries that makes `x` exact."""
    d = len(dims)
    misfit = 0.0
    for i in range(d):
        residual = abs(system.residual[i])
        size = system.size[i] + abs(rhs[i])
        if size < SMALLEST_PROVING_SUM:  # a term may have underflowed
            for j in range(d):
                if system.matrix[i, j] != 0 and x[j] != 0:
                    misfit = NO_FIT
        if not residual <= misfit * size:
            misfit = residual / size if residual < math.inf else NO_FIT
    return misfit


@helper
def _solve(dims: Dims, system: System, rhs: Reals, x: Reals, floor: float) -> float:
    """Solve into `x`, and leave a bound on the true residual in the system. Returns the misfit."""
    d = len(dims)
    _solve_and_refine(dims, system, rhs, x)
    misfit = _misfit(dims, system, rhs, x)
    for i in range(d):
        rounding = dot_error(d) * (system.size[i] + abs(rhs[i]))
        system.residual[i] = abs(system.residual[i]) + rounding + floor
    return misfit


def _underflow_floor(dims: Dims, rhs: Reals, delta: float) -> float:
    """What underflow may hide from a rigorous bound; nothing if the solution is plainly zero."""
    nonzero = False
    for i in range(len(dims)):
        nonzero |= rhs[i] != 0
    return DOT_UNDERFLOW if nonzero and delta != FIRST_ORDER else 0.0


def _bound_error(dims: Dims, system: System, error: Reals, floor: float) -> bool:
    """The bound on the residual, carried through the inverse. False if it is not finite."""
    d = len(dims)
    finite = True
    for i in range(d):
        total = floor
        for j in range(d):
            total += abs(system.inverse[i, j]) * system.residual[j]
        error[i] = ROUND_UP * total
        finite &= total < math.inf
    return finite


@helper
def solve_vertex(dims: Dims, system: System, sides: Reals, out: Solution, delta: float) -> float:
    """The point where the rows equal `sides`. Returns its misfit, `NO_FIT` if it is inaccurate."""
    d = len(dims)
    floor = _underflow_floor(dims, sides, delta)
    misfit = _solve(dims, system, sides, out.x, floor)
    if delta != FIRST_ORDER:
        spread = 0.0
        for i in range(d):
            spread = max(spread, system.residual[i] / system.perron[i])
        for i in range(d):
            system.residual[i] += 2 * delta * spread * system.perron[i]
    finite = _bound_error(dims, system, out.error, floor)

    largest = 0.0
    largest_error = 0.0
    for i in range(d):
        largest = max(largest, abs(out.x[i]))
        largest_error = max(largest_error, out.error[i])
    return misfit if finite and largest_error <= VERTEX_ACCURACY * largest else NO_FIT


@helper
def solve_weights(dims: Dims, system: System, target: Reals, out: Solution, delta: float) -> float:
    """The weights with which the rows sum to `target`. Returns their misfit."""
    d = len(dims)
    floor = _underflow_floor(dims, target, delta)
    misfit = _solve(dims, system, target, out.x, floor)
    finite = _bound_error(dims, system, out.error, floor)
    if delta != FIRST_ORDER:
        spread = 0.0
        for i in range(d):
            spread += out.error[i] * system.perron[i]
        for i in range(d):
            out.error[i] += 2 * delta * spread / system.perron[i]
    return misfit if finite else NO_FIT
