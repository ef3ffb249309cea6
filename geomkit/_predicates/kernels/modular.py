"""The exact sign of a determinant, modulo one prime after another. See `array.modular`."""

from __future__ import annotations

from typing import NamedTuple

from geomkit._jit import Reals, fma, helper
from geomkit._predicates.primes import (
    COLUMN_BITS,
    HIGH_POWERS,
    INVERSE,
    LOW_POWERS,
    PRIME,
    STRIDE,
    primes_needed,
)

from .floats import ROUNDER, odd_and_shift


class Integers(NamedTuple):
    """A simplex `(d + 1, d)` with each column scaled to the integers `odd * 2**shift`."""

    odd: Reals
    shift: Reals
    squared: int
    """Unless 0, the last column stands for the sum of the squares of so many, less the next one."""


def _reduce(x: float, p: float, reciprocal: float) -> float:
    """The residue nearest zero, give or take one rounding."""
    return x - p * ((x * reciprocal + ROUNDER) - ROUNDER)


def growth_bits(d: int) -> int:
    """What each column adds to a determinant of order `d <= 16`, beyond its entries' bits.

    An edge needs one bit more than its ends, and Hadamard's bound adds `log2(sqrt(d))`.
    """
    return 2 if d <= 4 else 3


@helper
def to_integers(d: int, points: Reals, out: Integers) -> int:
    """Scale each column to integers. Returns how many primes determine their determinant."""
    total_bits = 0
    for j in range(d):
        lowest = COLUMN_BITS
        highest = -COLUMN_BITS
        for i in range(d + 1):
            odd, shift, top = odd_and_shift(points[i, j])
            out.odd[i, j] = odd
            out.shift[i, j] = shift
            if odd != 0:
                lowest = min(lowest, shift)
                highest = max(highest, top)
        for i in range(d + 1):
            out.shift[i, j] = max(out.shift[i, j] - lowest, 0.0)
        total_bits += max(highest - lowest, 0) + growth_bits(d)
    return primes_needed(total_bits)


def _residue(primes: Reals, k: int, reciprocal: float, odd: float, shift: int) -> float:
    """`odd * 2**shift` modulo prime k."""
    p = primes[k, PRIME]
    low = primes[k, LOW_POWERS + shift % STRIDE]
    high = primes[k, HIGH_POWERS + shift // STRIDE]
    quotient = (odd * reciprocal + ROUNDER) - ROUNDER
    small = fma(-p, quotient, odd)  # the product alone may pass 2**53
    return _reduce(small * _reduce(low * high, p, reciprocal), p, reciprocal)


def _height(primes: Reals, k: int, reciprocal: float, simplex: Integers, i: int) -> float:
    """That of point i on the paraboloid, modulo prime k."""
    height = 0.0
    for j in range(simplex.squared + 1):
        residue = _residue(primes, k, reciprocal, simplex.odd[i, j], int(simplex.shift[i, j]))
        height += residue * residue if j < simplex.squared else -residue
    return _reduce(height, primes[k, PRIME], reciprocal)


def _determinant(d: int, matrix: Reals, power: Reals, p: float, reciprocal: float) -> float:
    """Bird's recurrence, modulo p. `power (d + 1, d)` starts as the matrix; row d is scratch.

    Each step keeps the upper triangle, puts minus the sum of the later diagonal entries on the
    diagonal, and multiplies by the matrix. One row fewer matters each time.
    """
    for step in range(1, d):
        later = power[d - step, d - step]
        for i in range(d - step - 1, -1, -1):
            diagonal = power[i, i]
            power[i, i] = -_reduce(later, p, reciprocal)
            later += diagonal
            for j in range(i, d):
                total = 0.0
                for t in range(i, d):
                    total += power[i, t] * matrix[t, j]
                power[d, j] = _reduce(total, p, reciprocal)
            for j in range(i, d):
                power[i, j] = power[d, j]
    corner: float = power[0, 0]
    return corner if d % 2 else -corner


def modular_sign(
    d: int, simplex: Integers, primes: Reals, matrix: Reals, power: Reals, digits: Reals
) -> int:
    """The orientation of a simplex, given enough `primes`. The last three arrays are scratch.

    Each prime yields one mixed-radix digit (Garner). The highest that is not 0 has the sign.
    """
    sign = 0
    for k in range(len(primes)):
        p = primes[k, PRIME]
        reciprocal = 1.0 / p
        for i in range(d + 1):
            for j in range(d):
                shift = int(simplex.shift[i, j])
                power[i, j] = _residue(primes, k, reciprocal, simplex.odd[i, j], shift)
            if simplex.squared:
                power[i, d - 1] = _height(primes, k, reciprocal, simplex, i)
        for j in range(d):
            origin = power[0, j]
            for i in range(d):
                edge = _reduce(power[i + 1, j] - origin, p, reciprocal)
                matrix[i, j] = edge
                power[i, j] = edge
        residue = _determinant(d, matrix, power, p, reciprocal)

        known = 0.0  # what the earlier digits stand for, modulo p
        for i in range(k - 1, -1, -1):
            known = _reduce(known * primes[i, PRIME] + digits[i], p, reciprocal)
        digits[k] = _reduce((residue - known) * primes[k, INVERSE], p, reciprocal)
        if digits[k] != 0:
            sign = 1 if digits[k] > 0 else -1
    return sign
