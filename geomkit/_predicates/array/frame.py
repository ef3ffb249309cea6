"""Which side of a facet a point lies on: cached planes with error bounds, and the exact fallback.

Facet `(v0, .., v[d-1])` sees q when `det[q - v0; v1 - v0; ..] > 0`.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from geomkit._array import Array, Backend, spans
from geomkit._array.batch import joined
from geomkit._array.sorting import spread
from geomkit._predicates.bounds import DETERMINANT_UNDERFLOW, SCALE_EXPONENT, determinant_error
from geomkit._types import lazy

from . import lifted
from .exact import matrix_sign, orientation
from .minors import cofactors

# The rows of `planes (d + 2, F)` are the normal, the offset, and this. One operation gathers them.
ERROR = -1
"""Bound on the error of a height over the plane."""
_CORNER_COPIES = 2
"""Work on simplices holds many copies of their corners, so these may fill only part of a block."""


class ExactRows(NamedTuple):
    """The true points, where the coordinates at hand are only close to them."""

    rows: Array
    """`(n, d + 1)`: up to one linear map of determinant 1, positive multiples of `(1, point)`."""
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


def as_halfspaces(planes: Array) -> Array:
    """Normals and offsets `(d + 1, F)` divided by their error bounds, as `screen` takes them."""
    return planes[:ERROR, :] / planes[ERROR, :]


class Frame:
    """Point sets `coords (n, d)`, cut by `offsets`, each moved and scaled into `(-1, 1)**d`.

    Both steps are exact but for underflow, so the filter is as sharp for a small object far
    away, or one near overflow, as for a unit cube.
    """

    def __init__(
        self, ax: Backend, coords: Array, offsets: Array, exact: ExactRows | None = None
    ) -> None:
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
        size = ax.exponent(ax.xp.maximum(abs(low - self.shift), abs(high - self.shift)))
        self.scale = ax.ldexp(ax.reals((1, 1), 1.0), -ax.at_least(size, -SCALE_EXPONENT))
        """`(d, sets)`: the power of two to multiply by."""

    @lazy
    def unit(self) -> Array:
        """The points in the frame, `(d, n)`."""
        n = self.coords.shape[0]
        unit = self._columns - spread(self.ax, self.shift, self.offsets, n)
        unit *= spread(self.ax, self.scale, self.offsets, n)
        return unit

    @lazy
    def unit_rows(self) -> Array:
        """The same as `(n, d)`, for kernels."""
        return self.ax.copy(self.unit.mT)

    def place(self, queries: Array) -> Array:
        """`queries (sets, k, d)` in the frame. The rounding is within the planes' bounds."""
        return (queries - self.shift.mT[:, None, :]) * self.scale.mT[:, None, :]

    def _corners(self, columns: Array, simplices: Array) -> Array:
        """The `columns (d, n)` at each of `simplices (r, k)`, as `(k, d, r)`."""
        return self.ax.xp.permute_dims(self.ax.take(columns, simplices.mT, 1), (1, 0, 2))

    def _block_of_planes(self, simplices: Array) -> Array:
        """The bound holds for points in the unit box, and grows in proportion outside it.

        Cofactor j is at most the product of the other columns' absolute sums; by Maclaurin's
        inequality these d products total at most `S**(d-1) / d**(d-2)`, with S the sum over all
        the edges. An input error e moves the query's offset by `2 e`, and S by `2 e d (d - 1)`.
        """
        ax = self.ax
        d = simplices.shape[1]
        corners = self._corners(self.unit, simplices)
        edges = corners[1:, ...] - corners[:1, ...]
        normal = cofactors(ax, edges)
        offset = -ax.dot(normal, corners[0, ...])

        size = ax.xp.sum(abs(edges), axis=(0, 1))
        relative: Array | float = determinant_error(d)
        if self.exact is not None:
            e = self.exact.input_error
            size = size + 2 * e * d * (d - 1)
            relative = determinant_error(d) + 2 * e + 4 * e * d * (d - 1) ** 2 / size
        error = size ** (d - 1) * relative / float(d) ** (d - 2) + DETERMINANT_UNDERFLOW
        return ax.xp.concat([normal, offset[None, :], error[None, :]])

    def _blocks_of_planes(self, simplices: Array) -> Iterator[Array]:
        count, d = simplices.shape
        for part in spans(count, self.ax.block // (_CORNER_COPIES * d**2)):
            yield self._block_of_planes(simplices[part, :])

    def planes(self, simplices: Array) -> Array:
        """`(d + 2, F)`: each facet's normal, offset and `ERROR`."""
        return self.ax.xp.concat(list(self._blocks_of_planes(simplices)), axis=1)

    def halfspaces(self, simplices: Array) -> Array:
        """`as_halfspaces(planes(simplices))`, without all the planes in memory at once."""
        blocks = [as_halfspaces(planes) for planes in self._blocks_of_planes(simplices)]
        return joined(self.ax, blocks, axis=1)

    def heights(self, planes: Array, points: Array) -> Array:
        """Heights of `points` over `planes` or halfspaces, whose axes after the first broadcast.

        Equal points get equal heights.
        """
        d = self.coords.shape[1]
        return (
            self.ax.steady_dot(planes[:d, ...], self.ax.take(self.unit, points, 1)) + planes[d, ...]
        )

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
            return orientation(ax, self._corners(self._columns, ids))
        rows = ax.xp.permute_dims(ax.take(self.exact.rows, ids), (1, 2, 0))
        return lifted.orientation(ax, rows) if self.exact.is_lifted else matrix_sign(ax, rows)

    def side_of(self, simplices: Array, queries: Array) -> Array:
        """As `side`, for `queries (r, d)` that are not among the points."""
        corners = self._corners(self._columns, simplices)
        simplex = self.ax.xp.concat([corners[:1, ...], queries.mT[None, ...], corners[1:, ...]])
        return orientation(self.ax, simplex)
