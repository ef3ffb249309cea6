"""What a `tol` means. This is the one definition of "auto"."""

from __future__ import annotations

from typing import NamedTuple

from geomkit._array import Array
from geomkit._types import Tol

from .bounds import AUTO_ULPS, EPS, MAX_ROUNDING


def rounding_of(ulp: float) -> float:
    """The relative error that input is taken to have, if its dtype has this ulp."""
    return min(AUTO_ULPS * ulp, MAX_ROUNDING)


FLOAT64_ROUNDING = rounding_of(EPS)
"""Relative. All work is in float64, so no tolerance can tell finer things apart."""


class Tolerance(NamedTuple):
    """The distance under which two things are the same, and how finely the input was rounded."""

    given: Tol = 0.0
    rounding: float = FLOAT64_ROUNDING
    """Unless the tolerance is exact, directions that differ by less than this are parallel."""

    @property
    def is_exact(self) -> bool:
        return self.given == 0

    @property
    def is_auto(self) -> bool:
        return self.given == "auto"

    @property
    def distance(self) -> float:
        """The one that was given; 0 for "auto"."""
        return 0.0 if self.given == "auto" else self.given

    def at(self, size: Array) -> Array:
        """The distance, for input whose numbers have this size."""
        return self.rounding * size if self.is_auto else 0.0 * size + self.distance


EXACT = Tolerance()
