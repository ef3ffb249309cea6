"""Tables for arithmetic modulo primes just under `2**25`.

A residue is kept as a float64 of magnitude about `p / 2`, so that sums of 32 products are exact.
"""

from __future__ import annotations

import functools
import math

import numpy as np
from numpy.typing import NDArray

PRIME_BITS = 24.99
"""Every prime in the tables exceeds `2**PRIME_BITS`."""
COLUMN_BITS = 2100
"""Bits from the lowest to the highest that a float64 can have, and a little."""
STRIDE = 64

PRIME, INVERSE, MANTISSA, EXPONENT, LOW = range(5)
HIGH = LOW + STRIDE
_WIDTH = HIGH + 2 * COLUMN_BITS // STRIDE + 1


def _largest_primes(count: int) -> NDArray[np.int64]:
    top = 1 << 25
    start = top - 32 * count - 1024
    divisors = np.arange(2, math.isqrt(top) + 1)
    is_prime = np.ones(top - start, np.bool_)
    for divisor in divisors[(divisors < 4) | (divisors % 2 * (divisors % 3) > 0)].tolist():
        is_prime[-start % divisor :: divisor] = False
    return (start + np.flatnonzero(is_prime))[: -count - 1 : -1]


@functools.cache
def prime_table(count: int) -> NDArray[np.float64]:
    """One row for each of `count` primes.

    Columns: `PRIME`; `INVERSE`, modulo it, of the product of the primes before it; that product
    as `MANTISSA * 2**EXPONENT`; `2**i` from `LOW` on, and `2**(STRIDE * i)` from `HIGH` on.
    """
    primes = _largest_primes(count)
    table = np.ones((count, _WIDTH), np.int64)
    for column in range(LOW + 1, HIGH):
        table[:, column] = table[:, column - 1] * 2 % primes
    for column in range(HIGH + 1, _WIDTH):
        table[:, column] = table[:, column - 1] * table[:, HIGH - 1] * 2 % primes
    out = np.where(2 * table > primes[:, None], table - primes[:, None], table).astype(np.float64)
    product = 1
    for row, p in zip(out, primes.tolist(), strict=True):
        inverse, exponent = pow(product % p, -1, p), product.bit_length() - 1
        row[:LOW] = p, inverse - p * (2 * inverse > p), product / (1 << exponent), exponent
        product *= p
    return out
