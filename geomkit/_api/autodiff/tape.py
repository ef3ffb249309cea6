"""The backend that formulas run on. The caller's library records it, and differentiates it."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from contextlib import AbstractContextManager, nullcontext
from typing import Self

import numpy as np

from geomkit._array import LARGEST, Array, Backend
from geomkit._array.protocols import Namespace
from geomkit._predicates.bounds import EPS, FLOAT32_EPS

FIRST_ORDER_ONLY = (
    "the measures of regions and Voronoi cells have first derivatives only; "
    "take finite differences of the gradient for second ones"
)


class Tape(Backend, ABC):
    """Its operations never write into an array and never wait, so every transform takes them."""

    def __init__(self, xp: Namespace, device: object) -> None:
        super().__init__(xp, device, block=LARGEST)  # a tape keeps every temporary in any case
        self.arrays: dict[str, Array] = {}
        """The caller's arguments, still tied to their derivatives."""
        self.began_idle = False
        """Whether its result was made while it was not running."""

    @property
    def ulp(self) -> float:
        """Of its `real` arrays, which are float32 if the library has nothing wider."""
        return FLOAT32_EPS if self.xp.float64 == self.xp.float32 else EPS

    @property
    def is_running(self) -> bool:
        """Whether a formula that is evaluated now would be differentiated."""
        return True

    @abstractmethod
    def may_keep(self, x: Array) -> bool:
        """Whether an array that was just computed will serve wherever it is read later."""

    @abstractmethod
    def constant(self, x: Array) -> Array:
        """`x` without its derivatives."""

    @abstractmethod
    def first_order_only(self, x: Array) -> Array:
        """`x`, but taking its second derivative raises."""

    def change(self, x: Array) -> Array:
        """Zero, with the derivatives of `x`."""
        return x - self.constant(x)

    def carry(self, x: Array) -> Array:
        """Bring an array of the engine's or the caller's to where the formulas are evaluated."""
        return self.upload(x) if isinstance(x, (np.ndarray, np.generic)) else x

    def rows_of(self, name: str, known: Array, rows: Array) -> Array:
        """Some rows of an argument, with the values that the engine has `known` for them.

        They are constant if that argument is not on the tape.
        """
        if name not in self.arrays:
            return self.carry(known)
        tracked = self.real(self.take(self.arrays[name], self.carry(rows)))
        return self.carry(known) + self.change(tracked)

    def places(self, ax: Backend, count: int) -> tuple[Array, Array]:
        """For a sum of `count` terms: their places, on the engine's backend, and their weights.

        Places with the weight 0 may follow, so that the next call's shapes are likely the same.
        """
        places = ax.arange(self._padded(count))
        return ax.at_most(places, count - 1), self.carry(ax.real(places < count))

    def _padded(self, count: int) -> int:
        return count

    def tie(self, value: Array, formula: Array) -> Array:
        """Return `value` with the derivatives of `formula`. An entry that is not finite has none.

        A 0-d formula serves for every entry.
        """
        xp = self.xp
        zero = self.change(formula)
        if zero.ndim:
            zero = xp.reshape(zero, value.shape)
        is_tied = xp.isfinite(self.carry(value)) & xp.isfinite(zero)
        return self._add_to(value, xp.astype(xp.where(is_tied, zero, 0.0), value.dtype))

    def _add_to(self, value: Array, zero: Array) -> Array:
        """Add an array of the tape's to one of the caller's, which may lie on another device."""
        return value + zero

    def still(self, x: Array) -> Array:
        """Zero, with a derivative of zero in `x`: for a result that stays put as `x` moves."""
        return 0.0 * self.change(x)

    def zero_formula(self) -> Array:
        """Return the formula for a result of no input, such as an empty batch's: a 0-d zero.

        It is tied to every argument, so that each gets a gradient rather than an error.
        """
        none_of_each = [self.real(x[None, ...][:0, ...]) for x in self.arrays.values()]
        return self.xp.sum(self.xp.stack([self.xp.sum(x) for x in none_of_each]))

    def holding(self, arrays: dict[str, Array]) -> Self:
        """A tape like this one, of arrays that follow from its own."""
        derived = copy.copy(self)
        derived.arrays = arrays
        return derived

    def full_precision(self) -> AbstractContextManager[object]:
        """Return a context in which matrix products keep all the digits of their dtype."""
        return nullcontext()

    def running(self) -> AbstractContextManager[object]:
        """Within it the tape runs, whatever the caller has asked."""
        return nullcontext()
