"""Tables for arithmetic modulo primes just under `2**25`.

A residue is kept as a float64 of magnitude about `p / 2`, so that sums of 32 products are exact.
"""

from __future__ import annotations

import functools
import math

import numpy as np
from numpy.typing import NDArray

PRIME_LIMIT_BITS = 25
_PRIME_LIMIT = 1 << PRIME_LIMIT_BITS
PRIME_BITS = 24.99
"""Every prime in the tables exceeds `2**PRIME_BITS`."""
SPARE_BITS = 2
"""One for a number's sign, and one because a residue may lie a little past `p / 2`."""
COLUMN_BITS = 2100
"""Bits from the lowest to the highest that a float64 can have, and a little."""
NO_BITS = 1 << 20
"""The exponent of zero's lowest bit: above any other, so that a minimum passes it over."""
STRIDE = 64
"""`2**shift` is looked up in two factors, for `shift % STRIDE` and for `shift // STRIDE`."""

# The columns of `prime_table`. A prime's *radix* is the product of the primes before it.
PRIME = 0
INVERSE = 1
"""Of the radix, modulo the prime."""
MANTISSA = 2
EXPONENT = 3
"""The radix is `MANTISSA * 2**EXPONENT`."""
LOW_POWERS = 4
"""From here on, `2**i` modulo the prime."""
HIGH_POWERS = LOW_POWERS + STRIDE
"""From here on, `2**(STRIDE * i)`, far enough for a product of two floats."""
_WIDTH = HIGH_POWERS + 2 * COLUMN_BITS // STRIDE + 1


def primes_needed(bits: float) -> int:
    """How many primes determine an integer below `2**bits` in magnitude, with its sign."""
    return math.ceil((bits + SPARE_BITS) / PRIME_BITS)


def _largest_primes(count: int) -> NDArray[np.int64]:
    """Descending, by a sieve of the numbers just under the limit."""
    start = _PRIME_LIMIT - 32 * count - 1024  # about one number in 17 is prime here
    is_prime = np.ones(_PRIME_LIMIT - start, np.bool_)
    for divisor in range(2, math.isqrt(_PRIME_LIMIT) + 1):
        if divisor < 4 or (divisor % 2 and divisor % 3):
            is_prime[-start % divisor :: divisor] = False
    ascending = start + np.flatnonzero(is_prime)
    return ascending[::-1][:count]


@functools.cache
def prime_table(count: int) -> NDArray[np.float64]:
    """One row for each of `count` primes. Residues are the ones nearest zero."""
    primes = _largest_primes(count)
    powers = np.ones((count, _WIDTH), np.int64)
    for column in range(LOW_POWERS + 1, HIGH_POWERS):
        powers[:, column] = powers[:, column - 1] * 2 % primes
    stride_power = powers[:, HIGH_POWERS - 1] * 2
    for column in range(HIGH_POWERS + 1, _WIDTH):
        powers[:, column] = powers[:, column - 1] * stride_power % primes
    moduli = primes[:, None]
    table = np.where(2 * powers > moduli, powers - moduli, powers).astype(np.float64)

    radix = 1
    for row, p in zip(table, primes.tolist(), strict=True):
        inverse = pow(radix % p, -1, p)
        exponent = radix.bit_length() - 1
        row[PRIME] = p
        row[INVERSE] = inverse - p if 2 * inverse > p else inverse
        row[MANTISSA] = radix / (1 << exponent)
        row[EXPONENT] = exponent
        radix *= p
    return table
