"""What geomkit needs of a library that differentiates and transforms programs."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import NamedTuple, Protocol, TypeAlias

from geomkit._array import Array, Shape

from .tape import Tape

Compute: TypeAlias = Callable[[Mapping[str, object]], Sequence[Array]]
"""From named arguments to result arrays. The leading axes of the arguments broadcast."""


class Output(NamedTuple):
    """What is known of a result array before it is computed."""

    shape: Shape
    is_real: bool
    may_be_single: bool = True
    """False if an argument that the transform does not see asks for float64."""


class Library(Protocol):
    why_no_values: str
    """The end of an error message that begins with an argument's name."""

    def is_tracked(self, x: object) -> bool:
        """Whether a derivative in `x` may be asked for, in reverse or in forward mode."""

    def has_values(self, x: object) -> bool:
        """False inside a transform that stands one array for many, or for one yet to come."""

    def untracked(self, x: object) -> Array:
        """The same values, as an array that an engine can work on."""

    def copy(self, x: Array) -> Array:
        """An array with the same values and derivatives, and with memory of its own."""

    def was_written_to(self, x: Array) -> bool:
        """For an array that `copy` gave."""

    def wraps_new_arrays(self) -> bool:
        """Whether those that are made now belong to a transform, and should end with it."""

    def scope(self) -> AbstractContextManager[object]:
        """Within it, operations on arrays that have values run at once, and at full precision."""

    def tape_beside(self, x: object) -> Tape:
        """An empty tape on the device of `x`, or on the host if that serves the formulas better."""

    def place_of_work(self, x: object) -> object:
        """An array with values, like those that `defer` will hand over in the place of `x`."""

    def defer(
        self, compute: Compute, arrays: Mapping[str, Array], outputs: Sequence[Output]
    ) -> Sequence[Array]:
        """Have the transform call `compute` once there are values. The results are untracked.

        Each of the `arrays` has all the axes of the batch, so that `vmap` can put one before them.
        """
