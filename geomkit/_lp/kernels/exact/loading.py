"""How large a problem's integers are, and its rows in the form that the exact stage tests them."""

from __future__ import annotations

import math

from geomkit._jit import Dims, Ints, Reals, bits, helper, kernel
from geomkit._lp.codes import WIDTH_SPARE
from geomkit._lp.kernels.records import Programs
from geomkit._predicates.bounds import SMALLEST_FACTOR
from geomkit._predicates.kernels.floats import exponent_of, odd_and_shift, times_power_of_two
from geomkit._predicates.kernels.integers import head_of
from geomkit._predicates.limbs import HEAD_BITS
from geomkit._predicates.primes import NO_BITS

from .records import Rows

_HEAD_ULP = 2.0**-HEAD_BITS


def has_other_rows(programs: Programs) -> bool:
    """Whether the problems differ in more than their costs."""
    return len(programs.A) > 1 or len(programs.b) > 1


def _widened(lowest: int, highest: int, x: float) -> tuple[int, int]:
    """A range of exponents, so widened that it holds the bits of x."""
    odd, shift, top = odd_and_shift(x)
    return (min(lowest, shift), max(highest, top)) if odd != 0 else (lowest, highest)


def bits_of(vector: Reals) -> tuple[int, int]:
    """The exponents of its *grain*, the largest power of two that divides it, and of its size."""
    lowest = NO_BITS
    highest = -NO_BITS
    for j in range(len(vector)):
        lowest, highest = _widened(lowest, highest, vector[j])
    return lowest, highest


@kernel(compile_seconds=0.5)
def measure(dims: Dims, programs: Programs, problems: Ints, out: Ints) -> None:
    """As `array.exact.rows.measure`, into `out (2, problems)`."""
    programs = Programs(*programs)
    widest_row = 0
    mean = 0
    for place in range(len(problems)):
        problem = problems[place]
        if place == 0 or has_other_rows(programs):
            A = programs.A[min(problem, len(programs.A) - 1)]
            widest_row, mean = _widths(A, programs.b[min(problem, len(programs.b) - 1)])
        lowest, highest = bits_of(programs.c[min(problem, len(programs.c) - 1)])
        widest = max(widest_row, highest - lowest)
        out[0, place] = widest
        out[1, place] = (len(dims) + 1) * min(mean + mean // WIDTH_SPARE, widest) + widest


def _widths(A: Reals, b: Reals) -> tuple[int, int]:
    """The largest and the mean, of the rows that are not zero."""
    widest = 0
    total = 0
    count = 0
    for i in range(len(b)):
        if b[i] < math.inf:
            lowest, highest = bits_of(A[i])
            lowest, highest = _widened(lowest, highest, b[i])
            width = max(highest - lowest, 0)
            widest = max(widest, width)
            total += width
            count += width > 0
    return widest, total // max(count, 1)


@helper
def load_rows(dims: Dims, programs: Programs, problem: int, rows: Rows, top: Reals) -> None:
    """As `WideMatrices.of`. `top (m,)` is scratch."""
    d = len(dims)
    A = programs.A[min(problem, len(programs.A) - 1)]
    b = programs.b[min(problem, len(programs.b) - 1)]
    for i in range(len(b)):
        is_on = b[i] < math.inf
        for j in range(d):
            rows.given[j, i] = A[i, j] if is_on else 0.0
        rows.given[d, i] = -b[i] if is_on else 0.0
        top[i] = -NO_BITS

    for j in range(d + 1):
        line = rows.given[j]
        unit = _mean_exponent(line)
        rows.units[j] = unit
        for i in range(len(b)):
            top[i] = max(top[i], exponent_of(bits(line[i])) - unit if line[i] != 0 else -NO_BITS)

    for j in range(d + 1):
        unit = rows.units[j]
        for i in range(len(b)):
            scaled = times_power_of_two(rows.given[j, i], -unit - int(top[i]))
            size = abs(scaled) + SMALLEST_FACTOR if rows.given[j, i] != 0 else 0.0
            head = head_of(scaled)
            rows.heads[j, i] = head
            rows.tails[j, i] = scaled - head
            rows.tail_sizes[j, i] = abs(scaled - head) + _HEAD_ULP * size


def _mean_exponent(line: Reals) -> int:
    total = 0
    count = 0
    for i in range(len(line)):
        total += exponent_of(bits(line[i])) if line[i] != 0 else 0
        count += line[i] != 0
    return total // max(count, 1)
