"""Lists of different lengths, held one after another in one array and cut by `offsets`."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from .backend import Backend
from .protocols import Array
from .sorting import tally

_FIRST_WIDTH = 4
_WIDTH_GROWTH = 4


class Runs(NamedTuple):
    items: Array
    offsets: Array
    """Where each list begins."""

    @staticmethod
    def of(ax: Backend, keys: Array, bound: int, count: int) -> Runs:
        """`count` lists from the sorted `keys`, each of which is `list * bound + item`."""
        return Runs(keys % bound, tally(ax, keys // bound, count))

    @property
    def sizes(self) -> Array:
        return self.offsets[1:] - self.offsets[:-1]

    def padded(self, ax: Backend, lists: Array, width: int, skip: int = 0) -> Array:
        """`(k, width)`: the items of some non-empty lists. A short one repeats its last."""
        places = ax.take(self.offsets, lists)[:, None] + (ax.arange(width) + skip)
        last = ax.take(self.offsets, lists + 1)[:, None] - 1
        return ax.take(self.items, ax.xp.minimum(places, last))


def expand(ax: Backend, starts: Array, sizes: Array) -> tuple[Array, Array]:
    """All the positions in some ranges: the range that each belongs to, and the position."""
    offsets = ax.offsets(sizes)
    total = int(offsets[-1])
    owner = ax.index(ax.owners(offsets, total))
    return owner, ax.arange(total) + ax.take(starts - offsets[:-1], owner)


class TakenRuns(NamedTuple):
    """Some lists, laid one after another anew."""

    items: Array
    """Where each of their items stood."""
    owners: Array
    """Which of them it belongs to."""
    offsets: Array
    shifts: Array
    """How far each list has moved."""


def take_runs(ax: Backend, offsets: Array, lists: Array) -> TakenRuns:
    starts = ax.take(offsets, lists)
    sizes = ax.take(offsets, lists + 1) - starts
    owners, items = expand(ax, starts, sizes)
    new_offsets = ax.offsets(sizes)
    return TakenRuns(items, owners, new_offsets, new_offsets[:-1] - starts)


def holding_for_all(
    ax: Backend, runs: Runs, lists: Array, test: Callable[[Array, Array], Array]
) -> Array:
    """Positions in `lists (k,)` at which every item passes `test(positions (r,), items (r, j))`.

    A few items are tried first, and then ever more, so a long list that fails costs little.
    """
    sizes = ax.take(runs.sizes, lists)
    alive = ax.arange(lists.shape[0])
    passed = [alive[:0]]
    done = 0
    width = _FIRST_WIDTH
    while alive.shape[0]:
        holds = ax.xp.all(test(alive, runs.padded(ax, ax.take(lists, alive), width, done)), axis=1)
        done += width
        width *= _WIDTH_GROWTH
        is_through = ax.take(sizes, alive) <= done
        passed.append(ax.take(alive, ax.nonzero(holds & is_through)))
        alive = ax.take(alive, ax.nonzero(holds & ~is_through))
    return ax.xp.concat(passed)
