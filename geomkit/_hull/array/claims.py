"""Deciding which nominee gets a facet that several see, by an integer scatter-minimum.

A claim is one int64: the step's stamp plus the nominee's number, and below that a ticket that
tells apart two claims by one nominee. Stamps fall from step to step, so the lowest claim on a
facet is this step's strongest, and old claims never need clearing.
"""

from __future__ import annotations

from geomkit._array import LARGEST, Array, Backend

_TICKET_BITS = 32
_FIRST_STAMP = LARGEST >> _TICKET_BITS


class Claims:
    def __init__(self, ax: Backend, facet_count: int) -> None:
        self.ax = ax
        self._lowest = ax.ints((facet_count,), LARGEST)
        self._stamp = _FIRST_STAMP

    def add_facets(self, count: int) -> None:
        self._lowest = self.ax.xp.concat([self._lowest, self.ax.ints((count,), LARGEST)])

    def begin(self, facets: Array, nominees: Array) -> None:
        """Start a step, in which the nominees `0 .. K - 1` hold these distinct facets."""
        count = nominees.shape[0]
        if self._stamp < count:
            self._lowest = self.ax.ints(self._lowest.shape, LARGEST)
            self._stamp = _FIRST_STAMP
        self._stamp -= count
        self._lowest = self.ax.put(self._lowest, facets, (nominees + self._stamp) << _TICKET_BITS)

    def claim(self, facets: Array, nominees: Array, wanted: Array) -> Array:
        """Make the `wanted` claims. Returns a mask of those that succeed: one for each facet."""
        ax = self.ax
        claims = ((nominees + self._stamp) << _TICKET_BITS) + ax.arange(nominees.shape[0])
        claims = ax.xp.where(wanted, claims, LARGEST)
        self._lowest = ax.scatter_min(self._lowest, facets, claims)
        return wanted & (ax.take(self._lowest, facets) == claims)

    def holder(self, facets: Array) -> Array:
        """The strongest nominee of the latest step that saw each facet; K or more for none."""
        return (self.ax.take(self._lowest, facets) >> _TICKET_BITS) - self._stamp
