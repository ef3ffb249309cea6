"""The kernel of `solve` on a GPU: each thread gives it one problem at a time."""

from __future__ import annotations

from geomkit._jit import Dims, Reals, body_of, thread_number, views
from geomkit._jit.launches import Turn

from .records import Answers, Programs, Scratch
from .solve import solve_problems

_solve_problems = body_of(solve_problems)


@views
def item_of(x: Reals, problem: int) -> Reals:
    """One problem's part of an array whose first axis is 1 if it is shared, with that axis kept."""
    own = min(problem, len(x) - 1)
    return x[own : own + 1]


def solve_on_threads(
    dims: Dims, turn: Turn, programs: Programs, pool: Scratch, out: Answers
) -> None:
    """The arrays of `pool` have a last axis for the threads."""
    thread = thread_number()
    scratch = Scratch(
        pool.per_row[:, :, thread],
        pool.matrices[:, :, :, thread],
        pool.vectors[:, :, thread],
        pool.basis[:, thread],
    )
    for problem in range(turn.start + thread, turn.stop, turn.threads):
        program = Programs(
            item_of(programs.c, problem),
            item_of(programs.A, problem),
            item_of(programs.b, problem),
            programs.slack,
        )
        end = problem + 1
        answer = Answers(
            out.status[problem:end],
            out.x[problem:end],
            out.drift[problem:end],
            out.rows[problem:end],
            out.weights[problem:end],
        )
        _solve_problems(dims, program, scratch, answer)
