"""Deciding which nominee gets a facet that several see, by an integer scatter-minimum.

A claim is one int64: the nominee's number, and below that a ticket, which rises from claim to
claim. So the lowest claim on a facet is the first that the strongest nominee made.
"""

from __future__ import annotations

from geomkit._array import LARGEST, Array, Backend

_TICKET_BITS = 34
"""Room for the claims of one step. It leaves 29 bits for the nominees."""


class Claims:
    """Those of one step, in which the nominees `0 .. K - 1` start from the distinct `seeds`."""

    def __init__(self, ax: Backend, facet_count: int, seeds: Array) -> None:
        count = seeds.shape[0]
        self.ax = ax
        self.nominees = ax.arange(count)
        self._first = self.nominees << _TICKET_BITS
        self._lowest = ax.put(ax.ints((facet_count,), count << _TICKET_BITS), seeds, self._first)
        self._lowest_met = ax.ints((count,), LARGEST)
        """For each nominee, the lowest claim on any facet that it has tried to claim."""
        self._next_ticket = 1

    def claim(self, facets: Array, nominees: Array, wanted: Array) -> Array:
        """Make the `wanted` claims. Returns the positions of those that gain a facet.

        A nominee that wants a stronger one's facet is beaten, and gains no more.
        """
        ax = self.ax
        first = nominees << _TICKET_BITS
        tickets = ax.arange(facets.shape[0], self._next_ticket)
        self._next_ticket += facets.shape[0]
        claims = ax.xp.where(wanted, first + tickets, LARGEST)
        self._lowest = ax.scatter_min(self._lowest, facets, claims)
        lowest = ax.take(self._lowest, facets)
        met = ax.xp.where(wanted, lowest, claims)
        self._lowest_met = ax.scatter_min(self._lowest_met, nominees, met)
        return ax.nonzero((lowest == claims) & (ax.take(self._lowest_met, nominees) >= first))

    def unbeaten(self, facets: Array, nominees: Array) -> Array:
        """A mask `(K,)` of those that hold all they see, given every facet that was gained."""
        ax = self.ax
        lowest_met = ax.scatter_min(self._lowest_met, nominees, ax.take(self._lowest, facets))
        return lowest_met >= self._first

    def holder(self, facets: Array) -> Array:
        """The strongest nominee that claimed each facet; K for none."""
        return self.ax.take(self._lowest, facets) >> _TICKET_BITS
