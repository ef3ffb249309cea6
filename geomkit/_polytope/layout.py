"""Where the rows of a batch of regions come from."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from geomkit._array import Array, Backend, spans
from geomkit._array.batch import select

_WORK_PER_ROW = 2
"""Times `d**2`: about the elements of the largest temporary for each row of a region."""
_BLOCKS_AT_ONCE = 4
"""On a CPU. Regions take so many short operations that threads would else queue for the GIL."""


class Inputs(NamedTuple):
    """The arrays that rows are made from: the engine's own, or the caller's for a gradient."""

    ax: Backend
    arrays: Mapping[str, Array]
    """In float64."""
    carry: Callable[[Array], Array]
    """Brings an array of the engine's to them."""


class Layout(Protocol):
    @property
    def count(self) -> int:
        """Of the regions."""

    @property
    def d(self) -> int: ...

    @property
    def width(self) -> int:
        """The most rows that a region has."""

    @property
    def origins(self) -> Array | None:
        """`(count, d)`, if each region's rows take their coordinates from a point of its own."""

    def blocks(self, ax: Backend) -> Iterator[tuple[Array, int]]:
        """Regions to work on together, and the most rows of one. Any left out are empty."""

    def rows(self, inputs: Inputs, member: Array, row: Array) -> tuple[Array, Array]:
        """`A (E, d)` and `b (E,)`. A row that a member lacks is switched off."""

    def take(self, ax: Backend, members: Array) -> Layout:
        """Some of the regions, which may repeat."""

    def arrays_of(self, inputs: Inputs, members: Array) -> dict[str, Array]:
        """The arrays that the rows of `take(members)` are made from."""


def block_size(ax: Backend, width: int, d: int) -> int:
    elements = ax.widened_block(_BLOCKS_AT_ONCE)
    return elements // (_WORK_PER_ROW * d * d * (width + 1))


@dataclass(frozen=True)
class GivenRows:
    """The arrays are `A (..., m, d)` and `b (..., m)`, with a leading axis of `count` or 1."""

    count: int
    width: int
    d: int
    origins: None = None

    def blocks(self, ax: Backend) -> Iterator[tuple[Array, int]]:
        for part in spans(self.count, block_size(ax, self.width, self.d)):
            yield ax.positions(part), self.width

    def rows(self, inputs: Inputs, member: Array, row: Array) -> tuple[Array, Array]:
        ax, arrays, carry = inputs

        def entries(x: Array) -> Array:
            places = row if x.shape[0] == 1 else member * self.width + row
            flat = ax.xp.reshape(x, (x.shape[0] * self.width, *x.shape[2:]))
            return ax.take(flat, carry(places))

        return entries(arrays["A"]), entries(arrays["b"])

    def take(self, ax: Backend, members: Array) -> GivenRows:
        return GivenRows(members.shape[0], self.width, self.d)

    def arrays_of(self, inputs: Inputs, members: Array) -> dict[str, Array]:
        ax, arrays, carry = inputs
        return {name: select(ax, x, carry(members)) for name, x in arrays.items()}
