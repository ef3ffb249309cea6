"""Writing a proof's rows and weights into the output."""

from __future__ import annotations

from geomkit._jit import Dims

from .records import NO_ROW, Answers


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
