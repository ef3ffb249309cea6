"""What a `tol` means. This is the one definition of "auto"."""

from __future__ import annotations

from typing import NamedTuple

from geomkit._array import Array
from geomkit._types import Tol

from .bounds import AUTO_ULPS, EPS, MAX_ROUNDING


def rounding_of(ulp: float) -> float:
    """The relative error that input is taken to have, if its dtype has this ulp."""
    return min(AUTO_ULPS * ulp, MAX_ROUNDING)


class Tolerance(NamedTuple):
    """The distance under which two things are the same, and how finely the input was rounded."""

    given: Tol = 0.0
    rounding: float = rounding_of(EPS)
    """Unless the tolerance is exact, directions that differ by less than this are parallel."""

    @property
    def is_exact(self) -> bool:
        return self.given == 0

    @property
    def is_auto(self) -> bool:
        return self.given == "auto"

    def at(self, size: Array) -> Array:
        """The distance, for input whose numbers have this size."""
        return self.rounding * size if self.given == "auto" else 0.0 * size + self.given


EXACT = Tolerance()
