"""Finding a row that an exact vertex violates, as in `array.exact.rows`."""

from __future__ import annotations

import math

from geomkit._jit import Dims, Ints, bits, helper, together
from geomkit._lp.kernels.ranking import ranked, row_of
from geomkit._lp.kernels.records import NO_ROW
from geomkit._predicates.bounds import SAFELY_FINITE, SMALLEST_FACTOR, SMALLEST_SCALE, wide_margin
from geomkit._predicates.kernels.floats import exponent_of, times_power_of_two
from geomkit._predicates.kernels.integers import Field, Wide, head_of, reduced, set_integer, wide
from geomkit._predicates.primes import NO_BITS

from .loading import bits_of
from .records import Products, Work

# The parts of a `Vertex`
W = 0
U = 1

_NO_REACH = -NO_BITS

_RISE_FIRST = SAFELY_FINITE
"""A factor by which nearly any rise outranks an excess."""


def search(dims: Dims, field: Field, work: Work, hints: Ints) -> tuple[int, int]:
    """A violated row, or `NO_ROW` and the reach. Leaves the vertex in `work.vertex`."""
    unit = _multiply(dims, field, work, U, work.excess) - _multiply(dims, field, work, W, work.rise)
    rise = work.rise.value
    excess = work.excess.value

    worst = 0
    for place in range(len(hints)):
        if hints[place] != NO_ROW:
            worst = max(worst, _rank(rise[hints[place]], excess[hints[place]], hints[place]))
    if worst == 0:
        for i in range(len(rise)):
            worst = max(worst, _rank(rise[i], excess[i], i))
    if worst > 0:
        row = row_of(worst)
        if rise[row] >= 0 or _is_violated(*_exact_rates(dims, field, work, row)):
            return row, _NO_REACH
    return _sweep(dims, field, work, unit)


def _rank(rise: float, excess: float, row: int) -> int:
    """Higher for a worse violation, and 0 for none. A rise that is not known is taken for zero."""
    score = rise * _RISE_FIRST if abs(rise) > 0 else excess
    return ranked(score + SMALLEST_SCALE, row) if score > 0 else 0


def _is_violated(rise: Wide, excess: Wide) -> bool:
    return rise.head > 0 or (rise.head == 0 and excess.head > 0)


def _sweep(dims: Dims, field: Field, work: Work, unit: int) -> tuple[int, int]:
    """Look at each row in turn. `unit` is the exponent of the excesses' unit over the rises'."""
    reach = _NO_REACH
    for row in range(len(work.rise.value)):
        rough_rise = work.rise.value[row]
        rough_excess = work.excess.value[row]
        rise = Wide(rough_rise, 0.0, exponent_of(bits(rough_rise)))
        excess = Wide(rough_excess, 0.0, exponent_of(bits(rough_excess)) + unit)
        if math.isnan(rough_rise) or math.isnan(rough_excess):
            rise, excess = _exact_rates(dims, field, work, row)
        if _is_violated(rise, excess):
            return row, _NO_REACH
        if excess.head > 0:
            reach = max(reach, excess.exponent - rise.exponent)
    return NO_ROW, reach + 2  # one doubling for the rounding of the two exponents, one to spare


@helper
def _multiply(dims: Dims, field: Field, work: Work, part: int, out: Products) -> int:
    """As `WideMatrices.times`, for w or for u. Returns the exponent of the unit."""
    d = len(dims)
    rows = work.rows
    vertex = work.vertex
    top = -NO_BITS
    for j in range(d + 1):
        found = wide(field, work.table.lines[d + part, 1 + j])
        vertex.head[part, j] = found.head
        vertex.tail[part, j] = found.tail
        vertex.exponent[part, j] = found.exponent
        top = max(top, found.exponent + rows.units[j])

    for i in together(len(out.value)):
        out.value[i] = 0.0
        out.fine[i] = 0.0
        out.size[i] = 0.0
    for j in range(d + 1):
        if vertex.head[part, j] == 0:
            continue
        scale = times_power_of_two(1.0, vertex.exponent[part, j] + rows.units[j] - top)
        head = head_of(vertex.head[part, j] * scale)
        tail = (vertex.head[part, j] * scale - head) + vertex.tail[part, j] * scale
        whole = head + tail
        size = abs(whole) + SMALLEST_FACTOR
        for i in together(len(out.value)):
            out.value[i] += rows.heads[j, i] * head
            out.fine[i] += rows.heads[j, i] * tail + rows.tails[j, i] * whole
            out.size[i] += abs(rows.heads[j, i] * tail) + rows.tail_sizes[j, i] * size

    margin = wide_margin(d + 1)
    for i in range(len(out.value)):
        value = out.value[i] + out.fine[i]
        out.value[i] = value if abs(value) >= margin * out.size[i] else math.nan
    return top


@helper
def find_rates(dims: Dims, field: Field, work: Work, row: int, first_line: int) -> None:
    """The row's rates along the lines from the first on, into `table.rates`."""
    d = len(dims)
    table = work.table
    entries = work.rows.given[:, row]
    entry = table.spare[0]
    grain, _ = bits_of(entries)
    for line in range(first_line, d + 2):
        for k in together(len(entry)):
            table.rates[line, k] = 0.0
    for j in range(d + 1):
        if entries[j] == 0:
            continue
        set_integer(field, entries[j], grain, entry)
        for line in range(first_line, d + 2):
            rate = table.rates[line]
            factor = table.lines[line, 1 + j]
            for k in together(len(entry)):
                rate[k] = reduced(field, k, rate[k] + entry[k] * factor[k])


def _exact_rates(dims: Dims, field: Field, work: Work, row: int) -> tuple[Wide, Wide]:
    """The row's rise and excess."""
    d = len(dims)
    find_rates(dims, field, work, row, d)
    return wide(field, work.table.rates[d + W]), wide(field, work.table.rates[d + U])
