"""The integers of `array.integers`. Each is a line of residues, so loops over them vectorise."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geomkit._jit import Ints, Reals, bits, helper, ldexp, together
from geomkit._predicates.limbs import (
    CARRY_PASSES,
    HEAD_BITS,
    LANES,
    LEADING_LIMBS,
    LIMB,
    LIMB_BITS,
    cofactor_inverses,
    limb_table,
)
from geomkit._predicates.primes import (
    HIGH_POWERS,
    LOW_POWERS,
    NO_BITS,
    PRIME,
    PRIME_LIMIT_BITS,
    STRIDE,
    prime_table,
)

from .floats import ROUNDER, exponent_of, odd_and_shift, times_power_of_two

_HALF_BITS = 26
"""A significand is cut here, so that each part's product with a residue is exact."""
_HEAD_ROUNDER = ROUNDER * 2.0**-HEAD_BITS


class Field(NamedTuple):
    """The constants for P primes, and scratch."""

    primes: Reals
    reciprocals: Reals
    exponents: Ints
    """`p - 2`"""
    cofactor_inverses: Reals
    powers: Reals
    """`prime_table`, transposed."""
    limb_table: NDArray[np.float32]
    """Limbs are exact in float32, and the table then stays in the cache."""
    shares: Reals
    """`(P,)`"""
    limbs: Reals
    """`(2, limbs)`: a pass of carries reads one line and writes the other."""


@functools.cache
def _constants(first: int, count: int) -> Field:
    powers = prime_table(first + count)[first:].T.copy()
    primes = powers[PRIME]
    return Field(
        primes=primes,
        reciprocals=1 / primes,
        exponents=primes.astype(np.int64) - 2,
        cofactor_inverses=cofactor_inverses(first, count),
        powers=powers,
        limb_table=limb_table(first, count).astype(np.float32),
        shares=np.empty(0),
        limbs=np.empty((2, 0)),
    )


def allocate_field(first: int, count: int) -> Field:
    """On the host, with scratch of its own."""
    field = _constants(first, count)
    return field._replace(shares=np.empty(count), limbs=np.zeros((2, field.limb_table.shape[1])))


class Wide(NamedTuple):
    """`(head + tail) * 2**exponent`, as in `array.integers.Wide`."""

    head: float
    tail: float
    exponent: int


def head_of(x: float) -> float:
    return (x + _HEAD_ROUNDER) - _HEAD_ROUNDER


def quotient(dividend: Wide, divisor: Wide, shift: int) -> float:
    whole = divisor.head + divisor.tail
    rough = head_of(dividend.head / whole)
    rest = (dividend.head - rough * divisor.head) + (dividend.tail - rough * divisor.tail)
    return ldexp(rough + rest / whole, dividend.exponent - divisor.exponent + shift)


def reduced(field: Field, k: int, x: float) -> float:
    """The residue nearest zero modulo prime k, give or take one rounding."""
    residue: float = x - field.primes[k] * ((x * field.reciprocals[k] + ROUNDER) - ROUNDER)
    return residue


@helper
def set_integer(field: Field, x: float, grain: int, out: Reals) -> None:
    """`x / 2**grain`, which must be whole."""
    odd, exponent, _ = odd_and_shift(x)
    shift = exponent - grain if odd != 0 else 0
    upper = float(odd >> _HALF_BITS)
    lower = float(odd & ((1 << _HALF_BITS) - 1))
    half_power = field.powers[LOW_POWERS + _HALF_BITS]
    low_power = field.powers[LOW_POWERS + shift % STRIDE]
    high_power = field.powers[HIGH_POWERS + shift // STRIDE]
    for k in together(len(out)):
        residue = reduced(field, k, upper * half_power[k] + lower)
        out[k] = reduced(field, k, residue * reduced(field, k, low_power[k] * high_power[k]))


@helper
def invert(field: Field, x: Reals, out: Reals) -> bool:
    """`x**(p - 2)`, by Fermat's little theorem. False if a prime divides x."""
    for k in together(len(x)):
        out[k] = x[k]  # the highest bit is always set
    for bit in range(PRIME_LIMIT_BITS - 2, -1, -1):
        for k in together(len(x)):
            factor = 1 + (field.exponents[k] >> bit & 1) * (x[k] - 1)
            out[k] = reduced(field, k, reduced(field, k, out[k] * out[k]) * factor)
    return _zeros_in(x) == 0


def _zeros_in(x: Reals) -> int:
    zeros = 0
    for k in range(len(x)):
        zeros += x[k] == 0
    return zeros


@helper
def wide(field: Field, x: Reals) -> Wide:
    """The value of some residues. `limbs` explains the method."""
    if _zeros_in(x) == len(x):
        return Wide(0.0, 0.0, -NO_BITS)
    for k in together(len(x)):
        field.shares[k] = reduced(field, k, x[k] * field.cofactor_inverses[k])
    _sum_limbs(field, field.limbs[0])
    for turn in range(CARRY_PASSES):
        _carry(field.limbs[turn % 2], field.limbs[1 - turn % 2])
    return _leading_bits(field.limbs[CARRY_PASSES % 2])


def _sum_limbs(field: Field, limbs: Reals) -> None:
    count = len(field.shares)
    wraps = 0.0
    for k in range(count):
        wraps += field.shares[k] * field.reciprocals[k]
    wraps = (wraps + ROUNDER) - ROUNDER
    for i in together(len(limbs)):
        limbs[i] = -wraps * field.limb_table[count, i]
    for first in range(0, count, LANES):  # several primes in each pass over the limbs
        for i in together(len(limbs)):
            total = limbs[i]
            for lane in range(LANES):
                total += field.shares[first + lane] * field.limb_table[first + lane, i]
            limbs[i] = total


def _carry(limbs: Reals, out: Reals) -> None:
    """The lowest limb is always zero."""
    for i in together(len(limbs) - 1):
        incoming = (limbs[i] / LIMB + ROUNDER) - ROUNDER
        outgoing = (limbs[i + 1] / LIMB + ROUNDER) - ROUNDER
        out[i + 1] = limbs[i + 1] - outgoing * LIMB + incoming


def _leading_bits(limbs: Reals) -> Wide:
    top = len(limbs) - 1
    while limbs[top] == 0:
        top -= 1
    # Three limbs fit in a float.
    high = limbs[top] + (limbs[top - 1] + limbs[top - 2] / LIMB) / LIMB
    low = (limbs[top - 3] + (limbs[top - 4] + limbs[top - 5] / LIMB) / LIMB) / LIMB**3
    size = exponent_of(bits(high))
    scale = times_power_of_two(1.0, -size)
    head = head_of(high * scale)
    return Wide(head, (high * scale - head) + low * scale, size + (top - LEADING_LIMBS) * LIMB_BITS)
