"""The runs of the exact stage's kernels: choosing the primes, and memory for each thread."""

from __future__ import annotations

import numpy as np

from geomkit._jit.dispatch import prepare
from geomkit._jit.kernel import NEVER_UNROLLED, dims_for, unnamed
from geomkit._jit.threads import run_all, shares
from geomkit._predicates.kernels.integers import allocate_field
from geomkit._predicates.limbs import attempts, capacities, capacity

from .codes import UNSOLVED
from .kernels.exact.loading import measure
from .kernels.exact.records import Attempt, allocate_scratch, usual_steps
from .kernels.exact.simplex import solve_exactly
from .kernels.records import Answers, Programs

_STEPS_PER_ENTRY = 10


def finish_exactly(programs: Programs, out: Answers) -> bool:
    """Solve the problems that are `UNSOLVED`. False if Numba has proved broken."""
    rest = (out.status == UNSOLVED).nonzero()[0]
    if len(rest) == 0:
        return True
    _, m, d = programs.A.shape
    dims = dims_for(d, NEVER_UNROLLED)
    if not prepare(measure, dims, len(rest) * m * d * _STEPS_PER_ENTRY):
        return False
    measures = np.empty((2, len(rest)), np.int64)
    measure(dims, unnamed(programs), rest, measures)
    widest, usual_bits = measures
    rungs = capacities(d + 1).searchsorted(usual_bits)

    for rung in set(rungs.tolist()):
        for first_prime, count in attempts(rung):
            is_left = (rungs == rung) & (out.status[rest] == UNSOLVED)
            if not is_left.any():
                break
            room = capacity(count, d + 1) - widest[is_left]
            _attempt(programs, Attempt(rest[is_left], room), first_prime, count, out)
    return True


def _attempt(
    programs: Programs, attempt: Attempt, first_prime: int, count: int, out: Answers
) -> None:
    _, m, d = programs.A.shape
    dims = dims_for(d, NEVER_UNROLLED)

    def task(part: slice) -> None:
        some = attempt.problems[part], attempt.room[part]
        field = unnamed(allocate_field(first_prime, count))
        scratch = unnamed(allocate_scratch(m, d, count))
        solve_exactly(
            dims, unnamed(programs), unnamed(Attempt(*some)), field, scratch, unnamed(out)
        )

    k = len(attempt.problems)
    steps = k * usual_steps(m, d, count)
    prepare(solve_exactly, dims, steps)
    run_all(task, shares(k, steps))
