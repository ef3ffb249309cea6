"""Tables that turn residues back into the leading bits of an integer, with one matrix product.

With M the product of the primes, the Chinese remainder theorem says that

    x = sum(y * M / p) - q * M,    where y = x * (M / p)**-1 modulo p,

and if `|x| < M / 4`, q is the integer nearest to `sum(y / p)`. The tables hold M and each `M / p`
as *limbs*, their digits in base `2**16`, so floats sum them without rounding. Once carries have
brought each limb to about half the base, the highest that is not zero outweighs all the others.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .primes import PRIME, PRIME_BITS, PRIME_LIMIT_BITS, SPARE_BITS, prime_table

LIMB_BITS = 16
LIMB = 2.0**LIMB_BITS

CARRY_PASSES = 3
"""Each shrinks a limb's excess by the base, and a sum starts below `2**52`."""

LEADING_LIMBS = 6
"""So many give a number to one part in `2**79`. As many zeros come before the lowest limb."""

HEAD_BITS = 23
"""After the point, in the *head* of a number below 1. Up to 128 products of heads sum exactly."""

LANES = 8
"""Primes are taken in multiples of this, which fills a vector register."""

_RUNGS_PER_DOUBLING = 4
_MOST_PRIMES = 1 << 12
"""More would overflow a sum of limbs. A determinant of 33 rows of floats needs under 3000."""


@functools.cache
def ladder() -> NDArray[np.int64]:
    """The numbers of primes that are used, ascending. They are few, so that tables are."""
    rungs = [LANES]
    while rungs[-1] < _MOST_PRIMES:
        power_below = 1 << (rungs[-1].bit_length() - 1)
        rungs.append(rungs[-1] + max(power_below // _RUNGS_PER_DOUBLING, LANES))
    return np.array(rungs, np.int64)


def capacity(count: int, order: int) -> int:
    """So many primes determine a determinant if its rows' widths in bits sum to at most this."""
    hadamard = order * math.log2(order) / 2
    return math.floor(count * PRIME_BITS - SPARE_BITS - hadamard)


@functools.cache
def capacities(order: int) -> NDArray[np.int64]:
    """Of each rung."""
    return np.array([capacity(count, order) for count in ladder().tolist()], np.int64)


def attempts(rung: int) -> Iterator[tuple[int, int]]:
    """The first prime and the count, for work that is tried again until the primes will do.

    Each time there are half as many more, and none of the earlier ones.
    """
    first = 0
    while True:
        count = int(ladder()[min(rung, len(ladder()) - 1)])
        yield first, count
        first += count
        rung += _RUNGS_PER_DOUBLING // 2


def _primes(first: int, count: int) -> list[int]:
    return [int(p) for p in prime_table(first + count)[first:, PRIME]]


@functools.cache
def cofactor_inverses(first: int, count: int) -> NDArray[np.float64]:
    """`(M / p)**-1` modulo each of `count` primes, from the `first` of `prime_table` on."""
    primes = _primes(first, count)
    product = math.prod(primes)
    inverses = [pow(product // p % p, -1, p) for p in primes]
    return np.array(
        [x - p if 2 * x > p else x for x, p in zip(inverses, primes, strict=True)], float
    )


@functools.cache
def limb_table(first: int, count: int) -> NDArray[np.float64]:
    """`(count + 1, limbs)`: each `M / p` and then M, the lowest limb first."""
    primes = _primes(first, count)
    product = math.prod(primes)
    width = LEADING_LIMBS + math.ceil(count * PRIME_LIMIT_BITS / LIMB_BITS) + CARRY_PASSES
    size = math.ceil(width / LANES) * LANES * LIMB_BITS // 8  # in bytes
    numbers = [*(product // p for p in primes), product]
    digits = b"".join((x << LEADING_LIMBS * LIMB_BITS).to_bytes(size, "little") for x in numbers)
    return np.frombuffer(digits, "<u2").reshape(count + 1, -1).astype(np.float64)
