"""Finding the row with the largest score in a loop that vectorises.

A compiler will not vectorise an arg-max, but it will a maximum of integers. The bits of a positive
float keep its order, so the row's number can ride in the low half of its score's.
"""

from __future__ import annotations

from geomkit._jit import bits

from .records import NO_ROW

_ROW_BITS = (1 << 32) - 1


def ranked(score: float, row: int) -> int:
    """An integer that is larger for a clearly larger score, and negative for a negative one."""
    return bits(score) & ~_ROW_BITS | row


def row_of(rank: int) -> int:
    """The row in a `ranked` score, if that score was positive."""
    return rank & _ROW_BITS if rank > _ROW_BITS else NO_ROW
