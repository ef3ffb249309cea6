"""The choices that both engines make alike in the walk of `array.sight`."""

from __future__ import annotations

NO_CENTRE = -1

APEX_CANDIDATES = 16

_SCRAMBLER = 2654435761
"""Near `2**32` over the golden ratio: the high bits of its multiples follow no short pattern."""


def first_side(step: int, d: int) -> int:
    """The side of a cone that is tried first at this step."""
    return ((step & 0xFFFFFFF) * _SCRAMBLER >> 16) % d
