"""The kernel that solves linear programs exactly, and its pivots."""

from __future__ import annotations

from geomkit._jit import Dims, Reals, kernel, together
from geomkit._lp.kernels.records import NO_ROW, Answers, Programs
from geomkit._lp.kernels.tableau import NO_SLOT
from geomkit._predicates.kernels.integers import Field, invert, reduced, set_integer, wide

from .answers import write_feasible, write_infeasible
from .loading import bits_of, has_other_rows, load_rows
from .records import BOX, GAIN, Attempt, Scratch, Table, name_scratch
from .search import find_rates, search


@kernel(compile_seconds=4)
def solve_exactly(
    dims: Dims, programs: Programs, attempt: Attempt, field: Field, scratch: Scratch, out: Answers
) -> None:
    """Solve some valid problems into `out`, which holds hints. Skip any that the primes fail."""
    # The records arrive `unnamed`, which is quicker.
    programs = Programs(*programs)
    attempt = Attempt(*attempt)
    field = Field(*field)
    out = Answers(*out)
    work = name_scratch(dims, Scratch(*scratch))

    for place in range(len(attempt.problems)):
        problem = attempt.problems[place]
        if place == 0 or has_other_rows(programs):
            load_rows(dims, programs, problem, work.rows, work.rise.value)
        costs = programs.c[min(problem, len(programs.c) - 1)]
        grain, _ = bits_of(costs)
        _start(dims, field, costs, grain, work.table)

        is_sound = True
        while is_sound:
            row, reach = search(dims, field, work, out.rows[problem])
            if row == NO_ROW:
                write_feasible(dims, field, work, (grain, reach), out, problem)
                break
            find_rates(dims, field, work, row, 0)
            lowest, highest = bits_of(work.rows.given[:, row])
            if _total_width(dims, work.table) + highest - lowest > attempt.room[place]:
                break
            leaving = _leaving_slot(dims, field, work.table)
            if leaving == NO_SLOT:
                write_infeasible(dims, field, work, row, out, problem)
                break
            work.table.basis[leaving] = row
            work.table.widths[leaving] = max(highest - lowest, 0)
            is_sound = _pivot(dims, field, work.table, leaving)


def _start(dims: Dims, field: Field, costs: Reals, grain: int, table: Table) -> None:
    """At the best corner of the box. w is the sum of the edges, and u is the origin."""
    d = len(dims)
    lines = table.lines
    count = len(table.inverse)
    for line in range(d + 2):
        for entry in range(d + 2):
            for k in together(count):
                lines[line, entry, k] = 0.0
    for axis in range(d):
        table.basis[axis] = BOX
        table.widths[axis] = 0
        set_integer(field, abs(costs[axis]), grain, lines[axis, GAIN])
        sign = -1.0 if costs[axis] > 0 else 1.0
        for k in together(count):
            lines[axis, 1 + axis, k] = sign
            lines[d, 1 + axis, k] = sign
            lines[d, GAIN, k] = reduced(field, k, lines[d, GAIN, k] + lines[axis, GAIN, k])
    for k in together(count):
        lines[d + 1, d + 1, k] = 1.0
        table.inverse[k] = 1.0


def _total_width(dims: Dims, table: Table) -> int:
    total = 0
    for slot in range(len(dims)):
        total += table.widths[slot]
    return total


def _leaving_slot(dims: Dims, field: Field, table: Table) -> int:
    """The slot with a positive rate and the lexicographically least `edge / rate`, if any."""
    best = NO_SLOT
    for slot in range(len(dims)):
        if wide(field, table.rates[slot]).head <= 0:
            continue
        if best == NO_SLOT or _is_ahead(dims, field, table, slot, best):
            best = slot
    return best


def _is_ahead(dims: Dims, field: Field, table: Table, slot: int, leader: int) -> bool:
    gap = table.spare[0]
    for entry in range(len(dims) + 1):
        mine = table.lines[slot, entry]
        theirs = table.lines[leader, entry]
        for k in together(len(gap)):
            crossed = mine[k] * table.rates[leader, k] - theirs[k] * table.rates[slot, k]
            gap[k] = reduced(field, k, reduced(field, k, crossed) * table.inverse[k])
        sign = wide(field, gap).head
        if sign != 0:
            return sign < 0
    return False


def _pivot(dims: Dims, field: Field, table: Table, leaving: int) -> bool:
    """Make the rate 0 along every line but the leaving edge. False if the primes will not do."""
    d = len(dims)
    keep = table.spare[0]
    remove = table.spare[1]
    for k in together(len(keep)):
        keep[k] = reduced(field, k, table.rates[leaving, k] * table.inverse[k])
    for line in range(d + 2):
        if line == leaving:
            continue
        for k in together(len(keep)):
            remove[k] = reduced(field, k, table.rates[line, k] * table.inverse[k])
        for entry in range(d + 2):
            own = table.lines[line, entry]
            edge = table.lines[leaving, entry]
            for k in together(len(keep)):
                own[k] = reduced(field, k, own[k] * keep[k] - edge[k] * remove[k])
    return invert(field, table.rates[leaving], table.inverse)
