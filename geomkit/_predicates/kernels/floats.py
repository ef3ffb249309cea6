"""Taking a float64 apart: a sign bit, 11 bits of biased exponent, and 52 of fraction."""

from __future__ import annotations

from geomkit._jit import bits

FRACTION_BITS = 52
_BIAS = 1023
_EXPONENT_MASK = (1 << 11) - 1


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
