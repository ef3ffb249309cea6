"""What can become of a linear program, as plain ints: kernels and some libraries refuse enums."""

from __future__ import annotations

OPTIMAL = 0
INFEASIBLE = 2
UNBOUNDED = 3
UNSOLVED = 4
"""Floating point found no answer that passes its proof. This never reaches the caller."""
INVALID = 5

WIDTH_SPARE = 4
"""The exact stage first expects a basis of rows that have one bit in so many more than the mean."""


def pivot_limit(d: int) -> int:
    """Pivots after which a problem is `UNSOLVED`: far more than it takes, unless it cycles."""
    return 60 + 40 * d


def check_limit(d: int) -> int:
    """How often a failed check may send a problem back to pivoting. It seldom does twice."""
    return 12 + 4 * d
