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
    d = len(dims)
    tableau, proof = work
    status, conflict = outcome
    out.status[problem] = status
    _write_point(dims, proof, out, problem)
    clear_proof(dims, out, problem)
    if status == INFEASIBLE:
        add_to_proof(conflict, 1.0, 0, out, problem)
        listed = 1
        for slot in range(d):
            if proof.y.x[slot] > 0:
                add_to_proof(tableau.basis[slot], proof.y.x[slot], listed, out, problem)
                listed += 1
    elif status == OPTIMAL or status == UNSOLVED:  # a failed proof's rows are hints
        for slot in range(d):
            # Counting the smaller rows sorts them with no branch. The box's are the largest.
            row = tableau.basis[slot]
            place = 0
            for other in range(d):
                place += tableau.basis[other] < row
            out.rows[problem, place] = row if row < rows.m else NO_ROW
            out.weights[problem, place] = proof.y.x[slot] if row < rows.m else 0.0


def _write_point(dims: Dims, proof: Proof, out: Answers, problem: int) -> None:
    status = out.status[problem]
    feasible = status == OPTIMAL or status == UNBOUNDED
    for j in range(len(dims)):
        out.x[problem, j] = proof.u.x[j] + 0.0 if feasible else math.nan  # never -0.0
        out.drift[problem, j] = proof.w.x[j] if feasible else 0.0


def clear_proof(dims: Dims, out: Answers, problem: int) -> None:
    for place in range(len(dims) + 1):
        out.rows[problem, place] = NO_ROW
        out.weights[problem, place] = 0.0


def add_to_proof(row: int, weight: float, listed: int, out: Answers, problem: int) -> None:
    """One step of insertion sort, which keeps the rows ascending."""
    place = listed
    while place > 0 and out.rows[problem, place - 1] > row:
        out.rows[problem, place] = out.rows[problem, place - 1]
        out.weights[problem, place] = out.weights[problem, place - 1]
        place -= 1
    out.rows[problem, place] = row
    out.weights[problem, place] = weight
