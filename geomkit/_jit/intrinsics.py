"""Operations that are one machine instruction, as plain Python. A compiler puts in its own."""

from __future__ import annotations

import math
import struct
from fractions import Fraction

import numpy as np


def fma(a: float, b: float, c: float) -> float:
    """`a * b + c`, rounded once."""
    rounded_twice = a * b + c
    if not math.isfinite(rounded_twice):
        return rounded_twice
    return float(Fraction(a) * Fraction(b) + Fraction(c))


def bits(x: float) -> int:
    """The bits of a float64 as an int64. Positive floats keep their order."""
    pattern: int = struct.unpack("q", struct.pack("d", x))[0]
    return pattern


def sqrt(x: float) -> float:
    """Unlike `math.sqrt` this never raises, and nor does a division by its result."""
    root: float = np.sqrt(np.float64(x))
    return root


def ldexp(x: float, exponent: int) -> float:
    """`x * 2**exponent`. Unlike `math.ldexp` it overflows to infinity."""
    scaled: float = np.ldexp(x, np.int32(exponent))
    return scaled


def unsigned(i: int) -> int:
    """An index that is not negative. Saying so spares compiled code the test for wrap-around."""
    return i
