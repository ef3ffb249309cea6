"""Writing a problem's answer into the output."""

from __future__ import annotations

import math

from geomkit._jit import Dims
from geomkit._lp.codes import INFEASIBLE, OPTIMAL, UNBOUNDED, UNSOLVED

from .records import NO_ROW, Answers, Proof, Rows, Tableau


def write_answer(
    dims: Dims,
    rows: Rows,
    work: tuple[Tableau, Proof],
    outcome: tuple[int, int],
    out: Answers,
    problem: int,
) -> None:
    """The `outcome` is the status and the conflicting row."""
    tableau, proof = work
    status, conflict = outcome
    out.status[problem] = status
    _write_point(dims, proof, out, problem)
    listed = start_proof(dims, conflict if status == INFEASIBLE else NO_ROW, out, problem)
    for slot in range(len(dims)):
        row = tableau.basis[slot]
        weight = proof.y.x[slot]
        # The rows of a failed proof are the exact stage's hints.
        lists_basis = status == OPTIMAL or status == UNSOLVED
        if (lists_basis and row < rows.m) or (status == INFEASIBLE and weight > 0):
            add_to_proof(row, weight, listed, out, problem)
            listed += 1


def _write_point(dims: Dims, proof: Proof, out: Answers, problem: int) -> None:
    status = out.status[problem]
    feasible = status == OPTIMAL or status == UNBOUNDED
    for j in range(len(dims)):
        out.x[problem, j] = proof.u.x[j] + 0.0 if feasible else math.nan  # never -0.0
        out.drift[problem, j] = proof.w.x[j] if feasible else 0.0


def start_proof(dims: Dims, conflict: int, out: Answers, problem: int) -> int:
    """A proof that holds only the conflicting row, if there is one. Returns its length."""
    for place in range(len(dims) + 1):
        out.rows[problem, place] = NO_ROW
        out.weights[problem, place] = 0.0
    if conflict == NO_ROW:
        return 0
    out.rows[problem, 0] = conflict
    out.weights[problem, 0] = 1.0
    return 1


def add_to_proof(row: int, weight: float, listed: int, out: Answers, problem: int) -> None:
    """One step of insertion sort, which keeps the rows ascending."""
    place = listed
    while place > 0 and out.rows[problem, place - 1] > row:
        out.rows[problem, place] = out.rows[problem, place - 1]
        out.weights[problem, place] = out.weights[problem, place - 1]
        place -= 1
    out.rows[problem, place] = row
    out.weights[problem, place] = weight
