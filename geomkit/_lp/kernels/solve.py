"""The kernel that solves a chunk of linear programs, from loading each to writing its answer.

Seidel's algorithm (1991, section 2) keeps the optimum of some rows. If another row is violated,
the new optimum lies on that row's hyperplane, and he finds it by recursion over all earlier rows.
Here that subproblem is solved over the d rows of the basis alone, which takes one pivot. Rows
that were satisfied may then be violated again, so the loop goes on until none is:

    start at the best corner of the box |x_j| <= lambda     (the paper's case "A is empty")
    repeat:
        find the most violated row                          (its test "<=_L")
        none: check the vertex, and stop if it holds
        else: pivot the row into the basis; if no row can leave, check the conflict and stop
"""

from __future__ import annotations

from geomkit._jit import Dims, kernel
from geomkit._lp.codes import INVALID, OPTIMAL, UNSOLVED, check_limit, pivot_limit
from geomkit._predicates.bounds import LAMBDA_STAND_IN, SAFELY_FINITE

from .listing import write_answer
from .loading import load_box, load_goal, load_normals, load_sides, set_stand_in
from .proof import check_conflict, check_vertex
from .records import NO_ROW, Answers, Programs, Proof, Rows, Scratch, Tableau, name_scratch
from .tableau import NO_SLOT, express, is_violated, leaving_slot, most_violated, pivot, start


@kernel(compile_seconds=5)
def solve_problems(dims: Dims, programs: Programs, scratch: Scratch, out: Answers) -> int:
    """Solve all the programs into `out`, and return the highest status."""
    # The records arrive `unnamed`, which is quicker.
    programs = Programs(*programs)
    out = Answers(*out)
    rows, tableau, proof = name_scratch(dims, programs.A.shape[1], Scratch(*scratch))

    load_box(dims, rows)
    normals_valid = True
    sides_valid = True
    highest = OPTIMAL
    for problem in range(len(out.status)):
        # A matrix or a right-hand side that all problems share is loaded only once.
        new_normals = problem < len(programs.A)
        if new_normals:
            normals_valid = load_normals(dims, programs.A, problem, rows)
        if new_normals or problem < len(programs.b):
            sides_valid = load_sides(dims, programs.b, problem, rows)
        goal_valid = load_goal(dims, programs.c, problem, tableau.goal)

        outcome = INVALID, NO_ROW
        if normals_valid and sides_valid and goal_valid:
            start(dims, rows.m, tableau)
            outcome = settle(dims, rows, tableau, proof, programs.slack)

        write_answer(dims, rows, (tableau, proof), outcome, out, problem)
        highest = max(highest, outcome[0])
    return highest


def settle(dims: Dims, rows: Rows, tableau: Tableau, proof: Proof, slack: float) -> tuple[int, int]:
    """Pivot on from the tableau. Returns the status, and the conflicting row if there is one."""
    stand_in = rows.limits[rows.m]
    outcome = _pivot_and_check(dims, rows, tableau, proof, slack)
    set_stand_in(dims, rows, stand_in)  # the next problem may share the rows
    return outcome


def _pivot_and_check(
    dims: Dims, rows: Rows, tableau: Tableau, proof: Proof, slack: float
) -> tuple[int, int]:
    checks_left = check_limit(len(dims))
    row = NO_ROW
    for _ in range(2 * pivot_limit(len(dims))):  # a step is a pivot or a check
        # The search only guesses, but a row that the check found is surely violated.
        is_guess = row == NO_ROW
        if is_guess:
            row = most_violated(dims, rows, tableau)
        if row != NO_ROW:
            express(dims, rows, tableau, row)
            if is_guess and not is_violated(dims, rows, tableau, row):
                row = NO_ROW

        if row == NO_ROW:
            status, row = check_vertex(dims, rows, tableau, proof, slack)
            if row == NO_ROW:
                return status, NO_ROW
            checks_left -= 1
            if checks_left == 0:
                break
            # The search missed a row. If the axes have unlike units, lambda was too small for it.
            set_stand_in(dims, rows, min(LAMBDA_STAND_IN * rows.limits[rows.m], SAFELY_FINITE))
            continue

        slot = leaving_slot(dims, tableau)
        if slot == NO_SLOT:
            return check_conflict(dims, rows, tableau, proof, row), row
        pivot(dims, rows, tableau, row, slot)
        row = NO_ROW
    return UNSOLVED, NO_ROW
