"""The exact orientation test as kernels: double-double arithmetic, then modular.

`cube (LAYERS, d + 2, d + 1)` is scratch. The caller puts the simplex in the layer `POINTS`.
"""

from __future__ import annotations

from geomkit._jit.intrinsics import bits, fma
from geomkit._jit.kernel import Links, Reals, helper, inline, kernel
from geomkit._predicates.bounds import DETERMINANT_UNDERFLOW, determinant_error

from .kernels import MINORS, MOST_MINORS, WORK
from .primes import HIGH, INVERSE, LOW, PRIME, PRIME_BITS, STRIDE

POINTS, UNIT, _ODD, _SHIFT, _MATRIX, _POWER, LAYERS = range(7)
_ROUNDER = 1.5 * 2.0**52
_TAIL = WORK // 2
"""Where the low halves of double-double numbers begin in `work`."""


@inline
def _two_sum(a: float, b: float) -> tuple[float, float]:
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


@helper
def _double_double_sign(d: int, cube: Reals, table: Links, work: Reals) -> int:
    """The sign from the layer `UNIT`, or 0 if it stays in doubt.

    The edges are exact. Each step errs by under 2**-101 of its terms' sizes, in place of 2**-53.
    """
    bound = determinant_error(d) * 2.0**-48
    for j in range(d):
        size = 0.0
        for i in range(d):
            work[i * d + j], work[_TAIL + i * d + j] = _two_sum(
                cube[UNIT, i + 1, j], -cube[UNIT, 0, j]
            )
            size += abs(work[i * d + j])
        bound *= size
    below, above, at, count = MINORS, MINORS + MOST_MINORS, 0, 1
    work[below], work[_TAIL + below] = 1.0, 0.0
    for order in range(1, d + 1):
        row, count = (d - order) * d, count * (d - order + 1) // order
        for minor in range(count):
            high, low = 0.0, 0.0
            for t in range(at + order - 1, at - 1, -1):
                a, b = row + table[t, 0], below + table[t, 1]
                product = work[a] * work[b]
                rest = fma(work[a], work[b], -product)
                rest += work[a] * work[_TAIL + b] + work[_TAIL + a] * work[b]
                high, carry = _two_sum(product, -high)
                high, low = _two_sum(high, carry + (rest - low))
            work[above + minor], work[_TAIL + above + minor], at = high, low, at + order
        below, above = above, below
    return 0 if abs(work[below]) <= bound + DETERMINANT_UNDERFLOW else 1 if work[below] > 0 else -1


@inline
def _reduce(x: float, p: float, reciprocal: float) -> float:
    return x - p * ((x * reciprocal + _ROUNDER) - _ROUNDER)


@helper
def _primes_needed(d: int, cube: Reals) -> int:
    """Write each column as integers `odd * 2**shift`, and size their determinant."""
    total = 0
    for j in range(d):
        lowest, highest = 4096, 0
        for i in range(d + 1):
            pattern = bits(cube[POINTS, i, j])
            field, whole = (pattern >> 52) & 2047, pattern & ((1 << 52) - 1)
            whole |= (field > 0) << 52
            zeros = max((bits(1.0 * (whole & -whole)) >> 52) - 1023, 0)
            cube[_ODD, i, j] = -(whole >> zeros) if pattern < 0 else whole >> zeros
            cube[_SHIFT, i, j] = max(field, 1) + zeros
            if whole:
                lowest, highest = (
                    min(lowest, max(field, 1) + zeros),
                    max(highest, max(field, 1) + 53),
                )
        for i in range(d + 1):
            cube[_SHIFT, i, j] = max(cube[_SHIFT, i, j] - lowest, 0.0)
        total += max(highest - lowest, 0) + (
            2 if d <= 4 else 3
        )  # a difference, and Hadamard's bound
    return int((total + 2) / PRIME_BITS) + 1


@helper
def _modular_sign(d: int, count: int, cube: Reals, primes: Reals, digits: Reals) -> int:
    """`modular.Residues`, a prime at a time: Bird's determinant, then one mixed-radix digit."""
    sign = 0
    for k in range(count):
        p = primes[k, PRIME]
        r = 1.0 / p
        for i in range(d + 1):
            for j in range(d):
                odd, shift = cube[_ODD, i, j], int(cube[_SHIFT, i, j])
                power = _reduce(
                    primes[k, LOW + shift % STRIDE] * primes[k, HIGH + shift // STRIDE], p, r
                )
                small = fma(-p, (odd * r + _ROUNDER) - _ROUNDER, odd)
                cube[_POWER, i, j] = _reduce(small * power, p, r)
        for j in range(d):
            first = cube[_POWER, 0, j]
            for i in range(d):
                entry = _reduce(cube[_POWER, i + 1, j] - first, p, r)
                cube[_MATRIX, i, j] = cube[_POWER, i, j] = entry
        for step in range(1, d):
            trailing = cube[_POWER, d - step, d - step]
            for i in range(d - step - 1, -1, -1):
                diagonal = cube[_POWER, i, i]
                cube[_POWER, i, i] = -_reduce(trailing, p, r)
                trailing += diagonal
                for j in range(i, d):
                    total = 0.0
                    for t in range(i, d):
                        total += cube[_POWER, i, t] * cube[_MATRIX, t, j]
                    cube[_POWER, d, j] = _reduce(total, p, r)
                for j in range(i, d):
                    cube[_POWER, i, j] = cube[_POWER, d, j]
        known = 0.0
        for i in range(k - 1, -1, -1):
            known = _reduce(known * primes[i, PRIME] + digits[i], p, r)
        residue = cube[_POWER, 0, 0] if d % 2 else -cube[_POWER, 0, 0]
        digits[k] = _reduce((residue - known) * primes[k, INVERSE], p, r)
        if digits[k] != 0:
            sign = 1 if digits[k] > 0 else -1
    return sign


@kernel
def orientation(
    d: int, in_frame: bool, cube: Reals, table: Links, primes: Reals, work: Reals
) -> int:
    """`exact.orientation`. If `in_frame`, the layer `UNIT` holds the same points in a `Frame`."""
    for j in range(d):
        level = True
        for i in range(d):
            level &= cube[POINTS, i + 1, j] == cube[POINTS, 0, j]
        if level:
            return 0
    for i in range(d + 1):
        same = i != 1
        for j in range(d):
            same &= cube[POINTS, i, j] == cube[POINTS, 1, j]
        if same:
            return 0
    # In many dimensions a few primes are cheaper than double-double; in few, counting them is not.
    count = _primes_needed(d, cube) if d > 4 else d + 1
    sign = _double_double_sign(d, cube, table, work) if in_frame and count > d else 0
    if sign != 0:
        return sign
    return _modular_sign(d, count if d > 4 else _primes_needed(d, cube), cube, primes, work)
