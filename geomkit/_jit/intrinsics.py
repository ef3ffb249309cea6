"""Operations that are one machine instruction, as plain Python. A compiler puts in its own."""

from __future__ import annotations

import math
import struct
from collections.abc import Iterable
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Table = TypeVar("Table", bound=NDArray[np.generic])

_FLOAT = struct.Struct("d")
_INTEGER = struct.Struct("q")


def fma(a: float, b: float, c: float) -> float:
    """`a * b + c`, rounded once. The product must not overflow."""
    rounded_twice = a * b + c
    if not math.isfinite(rounded_twice):
        return rounded_twice
    a_top, a_bottom = a.as_integer_ratio()
    b_top, b_bottom = b.as_integer_ratio()
    c_top, c_bottom = c.as_integer_ratio()
    top = a_top * b_top * c_bottom + c_top * a_bottom * b_bottom
    # Python rounds a quotient of integers correctly. A zero takes its sign from the floats.
    return top / (a_bottom * b_bottom * c_bottom) if top else rounded_twice


def bits(x: float) -> int:
    """The bits of a float64 as an int64. Positive floats keep their order."""
    pattern: int = _INTEGER.unpack(_FLOAT.pack(x))[0]
    return pattern


def from_bits(pattern: int) -> float:
    """The inverse of `bits`."""
    x: float = _FLOAT.unpack(_INTEGER.pack(pattern))[0]
    return x


def sqrt(x: float) -> float:
    """Unlike `math.sqrt` this never raises, and nor does a division by its result."""
    root: float = np.sqrt(np.float64(x))
    return root


def ldexp(x: float, exponent: int) -> float:
    """`x * 2**exponent`. Unlike `math.ldexp` it overflows to infinity."""
    scaled: float = np.ldexp(x, np.int32(exponent))
    return scaled


def together(count: int) -> Iterable[int]:
    """`range(count)`, for a loop with no branch, whose turns do not depend on each other.

    Python takes it in one turn, with an array of all the indices, which NumPy makes quick.
    """
    return [np.arange(count)]  # type: ignore[list-item]


def prefetch(row: object) -> None:
    """A hint that the start of this array will soon be read. It changes no result."""


def with_width(table: Table, width: int) -> Table:
    """A contiguous table, which must have this many columns.

    Where the width is a constant, compiled code then finds a row without a multiplication.
    """
    assert table.shape[1] == width
    return table


def thread_number() -> int:
    """Among those of a launch on a GPU. Python runs a launch with just one."""
    return 0
