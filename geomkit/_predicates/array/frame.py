"""Which side of a facet a point lies on: cached planes with error bounds, and the exact fallback.

Facet `(v0, .., v[d-1])` sees q when `det[q - v0; v1 - v0; ..] > 0`.
"""

from __future__ import annotations

import copy
import math
from typing import NamedTuple

from geomkit._array import Array, Backend, spans
from geomkit._array.batch import joined
from geomkit._array.sorting import spread
from geomkit._predicates.bounds import (
    DETERMINANT_UNDERFLOW,
    FAR_BITS,
    FAR_SHARE,
    SCALE_EXPONENT,
    SMALLEST_EDGE,
    determinant_error,
    farthest_in_frame,
)
from geomkit._types import lazy

from . import gather, lifted
from .exact import matrix_sign, orientation
from .minors import cofactors

_CORNER_COPIES = 2
"""Work on simplices holds many copies of their corners, so these may fill only part of a block."""


class ExactRows(NamedTuple):
    """The true points, where the coordinates at hand are only close to them."""

    rows: Array
    """`(n, d + 1)`: positive multiples of `(1, point)`, up to a map that keeps orientations."""
    input_error: float
    """Bound on each coordinate's error, relative to the largest magnitude on its axis."""
    is_lifted: bool = False
    """Whether the rows are instead the sites of `lifted`, and the points lie on its paraboloid."""


def exact_shift(ax: Backend, low: Array, high: Array) -> Array:
    """A number near the range `[low, high]` that subtracts exactly from all of it, or else 0.

    By Sterbenz's lemma. Either way, the result's magnitude is at most twice the range's width.
    """
    narrow_and_positive = (low > 0) & (high <= 2 * low)
    narrow_and_negative = (high < 0) & (low >= 2 * high)
    return ax.xp.where(narrow_and_positive, low, ax.xp.where(narrow_and_negative, high, 0.0))


def without_far(ax: Backend, sizes: Array, largest: Array) -> Array | None:
    """On each axis of `sizes (d, n)`, the `largest (d, 1)` but for far points; None if none are."""
    xp = ax.xp
    n = sizes.shape[1]
    if n < FAR_SHARE:
        return None
    found = None
    while True:
        is_large = sizes > largest * 2.0**-FAR_BITS
        are_few = xp.sum(ax.index(is_large), axis=1)[:, None] <= n // FAR_SHARE
        if not ax.count(are_few):
            return found
        rest = xp.max(xp.where(is_large, 0.0, sizes), axis=1)[:, None]
        are_far = are_few & (rest > 0)
        if not ax.count(are_far):
            return found
        found = largest = xp.where(are_far, rest, largest)


class Frame:
    """Point sets `coords (n, d)`, cut by `offsets`, each moved and scaled into `(-1, 1)**d`.

    Both steps are exact but for underflow, so the filter is as sharp for a small object far
    away, or one near overflow, as for a unit cube.
    """

    def __init__(
        self,
        ax: Backend,
        coords: Array,
        offsets: Array,
        exact: ExactRows | None = None,
        *,
        adapts: bool = False,
    ) -> None:
        """The frame of one exact set that `adapts` leaves far points outside the box."""
        self.ax = ax
        self.coords = coords
        self.offsets = offsets
        self.exact = exact
        self._columns = ax.copy(coords.mT)
        low = ax.reduce_runs("min", self._columns, offsets)
        high = ax.reduce_runs("max", self._columns, offsets)
        # An input error is relative to the coordinates as they are, so those are not moved.
        self.shift = exact_shift(ax, low, high) if exact is None else low * 0.0
        """`(d, sets)`, subtracted first."""
        largest = ax.xp.maximum(abs(low - self.shift), abs(high - self.shift))
        near = None
        if adapts and exact is None and offsets.shape[0] == 2:
            near = without_far(ax, abs(self._columns - self.shift), largest)
        self._has_far = near is not None
        size = ax.exponent(largest if near is None else near)
        self.scale = ax.ldexp(ax.reals((1, 1), 1.0), -ax.at_least(size, -SCALE_EXPONENT))
        """`(d, sets)`: the power of two to multiply by."""

    def with_point(self, point: Array) -> Frame:
        """The frame of one set, with one more point `(d,)` that lies within the set's bounds."""
        concat = self.ax.xp.concat
        wider = copy.copy(self)
        for name in ("unit", "unit_rows", "_sizes"):
            vars(wider).pop(name, None)
        wider.coords = concat([self.coords, point[None, :]])
        wider._columns = concat([self._columns, point[:, None]], axis=1)
        return wider

    @lazy
    def unit(self) -> Array:
        """The points in the frame, `(d, n)`."""
        n = self.coords.shape[0]
        unit = self._columns - spread(self.ax, self.shift, self.offsets, n)
        unit *= spread(self.ax, self.scale, self.offsets, n)
        if not self._has_far:
            return unit
        limit = farthest_in_frame(self.coords.shape[1])
        return self.ax.xp.where(abs(unit) > limit, 4 * limit * self.ax.sign(unit), unit)

    @lazy
    def unit_rows(self) -> Array:
        """The same as `(n, d)`, for kernels."""
        return self.ax.copy(self.unit.mT)

    @lazy
    def _sizes(self) -> Array:
        """`(n,)`: 1 within the box, and in proportion outside it."""
        return self._unless_too_far(self.ax.at_least(self.ax.xp.max(abs(self.unit), axis=0), 1.0))

    def _unless_too_far(self, sizes: Array) -> Array:
        limit = farthest_in_frame(self.coords.shape[1])
        return self.ax.xp.where(sizes > 2 * limit, math.inf, sizes)

    def place(self, queries: Array) -> Array:
        """`queries (sets, k, d)` in the frame. The rounding is within the planes' bounds."""
        return (queries - self.shift.mT[:, None, :]) * self.scale.mT[:, None, :]

    def place_each(self, queries: Array, sets: Array) -> Array:
        """The same for `queries (r, d)` of the `sets (r,)`."""
        take = self.ax.take
        return (queries - take(self.shift.mT, sets)) * take(self.scale.mT, sets)

    def _block_of_halfspaces(self, simplices: Array) -> Array:
        """The bound holds for points in the unit box, and grows in proportion outside it.

        The cofactors' permanents sum to at most the product of the edges' 1-norms. An input error
        e moves the query's offset by `2 e`, and each of those norms by `2 e d`.
        """
        ax = self.ax
        xp = ax.xp
        d = simplices.shape[1]
        if self._has_far:
            simplices, turn = self._from_nearest(simplices)
        corners = gather.from_columns(ax, self.unit, simplices)
        edges = corners[1:, ...] - corners[:1, ...]
        normal = cofactors(ax, edges)
        offset = -ax.dot(normal, corners[0, ...])

        e = 0.0 if self.exact is None else self.exact.input_error
        lengths = xp.sum(abs(edges), axis=1) + (SMALLEST_EDGE + 2 * e * d)
        if self._has_far:
            lengths = self._unless_too_far(lengths)
        relative: Array | float = determinant_error(d)
        if e:
            relative = relative + 2 * e + xp.sum(4 * e * d / lengths, axis=0)
        error = xp.prod(lengths, axis=0) * relative + DETERMINANT_UNDERFLOW
        if self._has_far:
            error = error * ax.take(self._sizes, simplices[:, 0]) * turn
        return xp.concat([normal, offset[None, :]]) / error

    def _from_nearest(self, simplices: Array) -> tuple[Array, Array]:
        """With the smallest corner swapped to the front; and -1 where that turned one over.

        Edges from a far corner would all be long, and nearly the same.
        """
        ax = self.ax
        nearest = ax.xp.argmax(-ax.take(self._sizes, simplices), axis=1)[:, None]
        slots = ax.arange(simplices.shape[1])
        swapped = ax.xp.where(slots == 0, nearest, ax.xp.where(slots == nearest, 0, slots))
        return ax.pick(simplices, swapped), 1.0 - 2.0 * ax.real(nearest[:, 0] != 0)

    def halfspaces(self, simplices: Array) -> Array:
        """`(d + 1, F)`: normals and offsets, divided by their error bounds."""
        count, d = simplices.shape
        parts = spans(count, self.ax.block // (_CORNER_COPIES * d**2))
        blocks = [self._block_of_halfspaces(simplices[part, :]) for part in parts]
        return joined(self.ax, blocks, axis=1)

    def heights(self, halfspaces: Array, points: Array) -> Array:
        """In units of their error bounds. The axes of `halfspaces` after the first broadcast.

        Equal points get equal heights.
        """
        ax = self.ax
        d = self.coords.shape[1]
        heights = ax.steady_dot(halfspaces[:d, ...], ax.take(self.unit, points, 1))
        heights = heights + halfspaces[d, ...]
        return heights / ax.take(self._sizes, points) if self._has_far else heights

    def side(self, simplices: Array, points: Array) -> Array:
        """The exact sign of the height of `points (r,)` over `simplices (r, d)`."""
        ids = self.ax.xp.concat([simplices[:, :1], points[:, None], simplices[:, 1:]], axis=1)
        return self.orientation(ids)

    def orientation(self, ids: Array) -> Array:
        """The exact orientation of the full simplices `ids (r, d + 1)`."""
        ax = self.ax
        count, size = ids.shape
        at_once = ax.block // (_CORNER_COPIES * size**2)
        if count > at_once:
            return ax.xp.concat([self.orientation(ids[part, :]) for part in spans(count, at_once)])
        if self.exact is None:
            return orientation(ax, gather.from_columns(ax, self._columns, ids))
        rows = gather.from_rows(ax, self.exact.rows, ids)
        return lifted.orientation(ax, rows) if self.exact.is_lifted else matrix_sign(ax, rows)

    def side_of(self, simplices: Array, queries: Array) -> Array:
        """As `side`, for `queries (r, d)` that are not among the points."""
        corners = gather.from_columns(self.ax, self._columns, simplices)
        simplex = self.ax.xp.concat([corners[:1, ...], queries.mT[None, ...], corners[1:, ...]])
        return orientation(self.ax, simplex)
