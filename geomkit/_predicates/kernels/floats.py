"""Taking a float64 apart: a sign bit, 11 bits of biased exponent, and 52 of fraction."""

from __future__ import annotations

from geomkit._jit import bits, from_bits

FRACTION_BITS = 52
_BIAS = 1023
_EXPONENT_MASK = (1 << 11) - 1

ROUNDER = 1.5 * 2.0**52
"""Adding and then subtracting this rounds to an integer: floats of its size have no fraction."""


def exponent_of(pattern: int) -> int:
    """The least e with `|x| < 2**e`, from the bits of x; -1022 for zero and the subnormals."""
    return ((pattern >> FRACTION_BITS) & _EXPONENT_MASK) - _BIAS + 1


def odd_and_shift(x: float) -> tuple[int, int, int]:
    """`x = odd * 2**shift` with an odd integer, or 0; and an exponent with `|x| < 2**top`."""
    pattern = bits(x)
    top = exponent_of(pattern)
    whole = pattern & ((1 << FRACTION_BITS) - 1)
    if top > 1 - _BIAS:  # a normal number has a leading 1 that is not stored
        whole |= 1 << FRACTION_BITS
    else:
        top += 1
    lowest_bit = whole & -whole
    zeros = max(exponent_of(bits(1.0 * lowest_bit)) - 1, 0)
    odd = whole >> zeros
    return (-odd if pattern < 0 else odd), top - (FRACTION_BITS + 1) + zeros, top


def _power_of_two(exponent: int) -> float:
    """The nearest that is a normal float."""
    return from_bits((min(max(exponent, 1 - _BIAS), _BIAS) + _BIAS) << FRACTION_BITS)


def times_power_of_two(x: float, exponent: int) -> float:
    """As `ldexp` unless the result is subnormal, but with no call, so that a loop vectorises."""
    first = _power_of_two(exponent >> 2)
    second = _power_of_two((exponent >> 1) - (exponent >> 2))
    return x * first * second * _power_of_two(exponent - (exponent >> 1))
