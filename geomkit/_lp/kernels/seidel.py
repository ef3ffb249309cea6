"""The kernel of `method="seidel"`: the recursion finds a basis, which is checked like any other."""

from __future__ import annotations

from geomkit._jit import Dims, Ints, kernel
from geomkit._lp.codes import INVALID, pivot_limit

from .listing import write_answer
from .loading import load_box, load_goal, load_normals, load_sides
from .records import NO_ROW, Answers, Programs, Rows, Scratch, Tableau, name_scratch
from .recursion import Levels, deciding_rows
from .solve import settle
from .tableau import NO_SLOT, express, is_violated, leaving_slot, pivot, start


@kernel(compile_seconds=7)
def solve_by_recursion(
    dims: Dims, programs: Programs, shuffle: Ints, levels: Levels, scratch: Scratch, out: Answers
) -> None:
    """Solve all the programs into `out`, taking their rows in the order of `shuffle`."""
    rows, tableau, proof = name_scratch(dims, programs.A.shape[1], scratch)
    load_box(dims, rows)
    for problem in range(len(out.status)):
        is_valid = load_normals(dims, programs.A, min(problem, len(programs.A) - 1), rows)
        is_valid &= load_sides(dims, programs.b, problem, rows)
        is_valid &= load_goal(dims, programs.c, problem, tableau.goal)
        outcome = INVALID, NO_ROW
        if is_valid:
            deciding = out.rows[problem]
            deciding_rows(dims, rows, tableau.goal, shuffle, levels, deciding)
            start(dims, rows.m, tableau)
            _pivot_in(dims, rows, tableau, deciding)
            outcome = settle(dims, rows, tableau, proof, programs.slack)
        write_answer(dims, rows, (tableau, proof), outcome, out, problem)


def _pivot_in(dims: Dims, rows: Rows, tableau: Tableau, deciding: Ints) -> None:
    """Solve the problem of these rows alone, which builds the inverse that the proof needs."""
    for _ in range(pivot_limit(len(dims))):
        moved = False
        for row in deciding:
            if row == NO_ROW:
                break
            express(dims, rows, tableau, row)
            if is_violated(dims, rows, tableau, row):
                slot = leaving_slot(dims, tableau)
                if slot == NO_SLOT:
                    return
                pivot(dims, rows, tableau, row, slot)
                moved = True
        if not moved:
            return
