"""Which side of a facet a point lies on: cached planes with error bounds, and the exact fallback.

Facet `(v0, .., v[d-1])` sees q when `det[q - v0; v1 - v0; ..] > 0`.
"""

from __future__ import annotations

from dataclasses import dataclass

from geomkit._array import Array, Backend, EngineName, spans
from geomkit._array.sorting import spread
from geomkit._predicates.bounds import DETERMINANT_UNDERFLOW, determinant_error
from geomkit._types import lazy

from .exact import matrix_sign, orientation
from .minors import cofactors


@dataclass(frozen=True)
class Homogeneous:
    """The true points, where the coordinates at hand are only close to them."""

    rows: Array
    """`(n, d + 1)`: up to one linear map of determinant 1, positive multiples of `(1, point)`."""
    blur: float
    """Bound on each coordinate's error, relative to the largest magnitude on its axis."""


def exact_shift(ax: Backend, low: Array, high: Array) -> Array:
    """A number near the range `[low, high]` that subtracts exactly from all of it, or else 0.

    By Sterbenz's lemma. Either way, the result's magnitude is at most twice the range's width.
    """
    where = ax.xp.where
    return where(
        (low > 0) & (high <= 2 * low), low, where((high < 0) & (low >= 2 * high), high, 0.0)
    )


class Frame:
    """Point sets `coords (n, d)`, cut by `offsets`, each moved and scaled into `(-1, 1)**d`.

    Both steps are exact but for underflow, so the filter is as sharp for a small object far
    away, or one near overflow, as for a unit cube.
    """

    def __init__(
        self, ax: Backend, coords: Array, offsets: Array, true: Homogeneous | None = None
    ) -> None:
        self.ax, self.coords, self.offsets, self.true = ax, coords, offsets, true
        self._columns = ax.copy(coords.mT)
        low = ax.reduce_runs("min", self._columns, offsets)
        high = ax.reduce_runs("max", self._columns, offsets)
        self.shift = low * 0.0 if true else exact_shift(ax, low, high)
        """`(d, sets)`, subtracted first."""
        size = ax.exponent(ax.xp.maximum(abs(low - self.shift), abs(high - self.shift)))
        self.scale = ax.ldexp(ax.reals((1, 1), 1.0), -ax.at_least(size, -1000))
        """`(d, sets)`: the power of two to multiply by."""

    @lazy
    def unit(self) -> Array:
        """The points in the frame, `(d, n)`."""
        ax, runs = self.ax, (self.offsets, self.coords.shape[0])
        unit = self._columns - spread(ax, self.shift, *runs)
        unit *= spread(ax, self.scale, *runs)
        return unit

    def place(self, queries: Array) -> Array:
        """`queries (sets, k, d)` in the frame. The rounding is within the planes' bounds."""
        return (queries - self.shift.mT[:, None, :]) * self.scale.mT[:, None, :]

    def corners(self, x: Array, simplices: Array) -> Array:
        """The columns of `x (d, n)` for each of `simplices (r, k)`, as `(k, d, r)`."""
        return self.ax.xp.permute_dims(self.ax.take(x, simplices.mT, 1), (1, 0, 2))

    def planes(self, simplices: Array) -> Array:
        """`(d + 2, F)`: each facet's normal, its offset, and a bound on a height's error.

        The bound holds for points in the unit box, and grows in proportion outside it. Cofactor
        j is at most the product of the other columns' absolute sums; by Maclaurin's inequality
        these d products total at most `S**(d-1) / d**(d-2)`, with S the sum over all the edges.
        Blur moves the query's offset by `2 * blur`, and S by `2 * blur * d * (d - 1)`.
        """
        ax, xp, d = self.ax, self.ax.xp, simplices.shape[1]
        corners = self.corners(self.unit, simplices)
        edges = corners[1:, ...] - corners[:1, ...]
        normal, size = cofactors(ax, edges), xp.sum(abs(edges), axis=(0, 1))
        relative: Array | float = determinant_error(d)
        if self.true:
            blur = self.true.blur
            size = size + 2 * blur * d * (d - 1)
            relative = determinant_error(d) + 2 * blur + 4 * blur * d * (d - 1) ** 2 / size
        error = size ** (d - 1) * relative / float(d) ** (d - 2) + DETERMINANT_UNDERFLOW
        return xp.concat([normal, xp.stack([-ax.dot(normal, corners[0, ...]), error])])

    def heights(self, planes: Array, points: Array) -> Array:
        """Heights of `points (r,)` over `planes (d + 2, r)`. Equal points get equal heights."""
        return self.ax.steady_dot(planes, self.ax.take(self.unit, points, 1)) + planes[-2, ...]

    def halfspaces(self, engine: EngineName, simplices: Array) -> Array:
        """The planes in the form that `screen` takes, `(d + 1, F)`."""
        if engine == "compiled":
            from . import compiled

            return compiled.halfspaces(self.unit, simplices)
        parts = spans(simplices.shape[0], self.ax.block // simplices.shape[1] ** 2)
        planes = (self.planes(simplices[part, :]) for part in parts)
        return self.ax.xp.concat([p[:-1, :] / p[-1, :] for p in planes], axis=1)

    def side(self, simplices: Array, points: Array) -> Array:
        """The exact sign of the height of `points (r,)` over `simplices (r, d)`."""
        ids = self.ax.xp.concat([simplices[:, :1], points[:, None], simplices[:, 1:]], axis=1)
        return self.orientation(ids)

    def orientation(self, ids: Array) -> Array:
        """The exact orientation of the full simplices `ids (r, d + 1)`."""
        ax = self.ax
        if self.true:
            return matrix_sign(ax, ax.xp.permute_dims(ax.take(self.true.rows, ids), (1, 2, 0)))
        return orientation(ax, self.corners(self._columns, ids))

    def side_of(self, simplices: Array, queries: Array) -> Array:
        """As `side`, for `queries (r, d)` that are not among the points."""
        corners = self.corners(self._columns, simplices)
        parts = [corners[:1, ...], queries.mT[None, ...], corners[1:, ...]]
        return orientation(self.ax, self.ax.xp.concat(parts))
