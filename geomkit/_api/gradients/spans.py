"""The one piece of linear algebra in the formulas: the span of a few rows, as it moves with them.

It never raises, and it loses no more digits than the rows' condition demands. Gram-Schmidt runs
once, on constants. What the caller's library differentiates is then a frame that is orthonormal
but for the rows' change, whose Gram matrix is safe to invert.
"""

from __future__ import annotations

from typing import NamedTuple

from geomkit._api.autodiff import Tape
from geomkit._array import Array
from geomkit._types import lazy

_DEPENDENT_ULPS = 8
"""A row that leaves the span of those before it by no more than this is taken to lie in it."""


class _Frame(NamedTuple):
    axes: Array
    """`(k, j, d)`: orthonormal; but zero for a row that adds nothing."""
    mix: Array
    """`(k, j, j)`: `axes = mix @ rows`."""
    heights: Array
    """`(k, j)`: how far each row leaves the span of those before it."""


def _orthonormalised(tape: Tape, rows: Array, noise: float) -> _Frame:
    xp = tape.xp
    k, j, d = rows.shape
    sizes = xp.max(abs(rows), axis=2)
    # Columns of the identity ride along, and record what is done to each row.
    given = xp.concat([rows, xp.broadcast_to(tape.eye(j), (k, j, j))], axis=2)
    given = given / xp.where(sizes > 0, sizes, 1.0)[:, :, None]
    done = given[:, :0, :]
    heights = sizes[:, :0]
    for i in range(j):
        row = given[:, i : i + 1, :]
        for _ in range(2):  # the second pass takes out the rounding of the first
            row = row - (row[:, :, :d] @ done[:, :, :d].mT) @ done
        height = xp.sqrt(xp.sum(row[:, :, :d] ** 2, axis=2))
        height = xp.where(height > noise, height, 0.0)
        done = xp.concat([done, row * reciprocal(tape, height)[:, :, None]], axis=1)
        heights = xp.concat([heights, height], axis=1)
    return _Frame(done[:, :, :d], done[:, :, d:], heights * sizes)


def reciprocal(tape: Tape, x: Array) -> Array:
    """`1 / x`; but 0, with no derivative, where `x` is 0."""
    is_zero = x == 0
    return tape.xp.where(is_zero, 0.0, 1 / tape.xp.where(is_zero, 1.0, x))


def length(tape: Tape, x: Array) -> Array:
    """Along the last axis. A zero vector gives no derivative, rather than NaN."""
    xp = tape.xp
    size = xp.max(abs(tape.constant(x)), axis=-1)
    squares = xp.sum((x * reciprocal(tape, size)[..., None]) ** 2, axis=-1)
    return size * xp.sqrt(xp.where(size > 0, squares, 1.0))


class Span:
    """Of each of k sets of `rows (k, j, d)`. Rows of zeros may pad them."""

    def __init__(self, tape: Tape, rows: Array, ulp: float | None = None) -> None:
        """`ulp` is that of the rows, if they may be dependent but for a coarser rounding."""
        self._tape = tape
        noise = _DEPENDENT_ULPS * max(ulp or 0.0, tape.ulp)
        self._frame = _orthonormalised(tape, tape.constant(rows), noise)
        self._axes = self._frame.axes + self._frame.mix @ tape.change(rows)

    @lazy
    def _gram(self) -> Array:
        """The identity, with derivatives."""
        tape = self._tape
        heights = self._frame.heights
        fillers = tape.real(heights == 0)[:, :, None] * tape.eye(heights.shape[1])
        return self._axes @ self._axes.mT + fillers

    @lazy
    def _dual_axes(self) -> Array:
        return self._tape.xp.linalg.inv(self._gram) @ self._axes

    def size(self) -> Array:
        """`(k,)`: the volume of the box that has the rows for its edges."""
        xp = self._tape.xp
        # By elimination, since PyTorch's `det` has wrong second derivatives under `torch.func`.
        rest = self._gram
        size = xp.prod(self._frame.heights, axis=1)
        for _ in range(rest.shape[1]):
            pivot = rest[:, :1, :1]
            size = size * xp.sqrt(pivot[:, 0, 0])
            rest = rest[:, 1:, 1:] - rest[:, 1:, :1] * (rest[:, :1, 1:] / pivot)
        return size

    def orientation(self) -> Array:
        """`(k,)`: for d rows in d dimensions, the sign of their determinant."""
        xp = self._tape.xp
        return xp.round(xp.linalg.det(self._frame.axes))

    def solve(self, products: Array) -> Array:
        """`(k, d)`: the shortest vector that has these `products (k, j)` with the rows."""
        return (self._dual_axes.mT @ (self._frame.mix @ products[:, :, None]))[:, :, 0]

    def weights(self, vectors: Array) -> Array:
        """`(k, j)`: the mix of the rows that comes nearest to each of `vectors (k, d)`."""
        return (self._frame.mix.mT @ (self._dual_axes @ vectors[:, :, None]))[:, :, 0]

    def across(self, vectors: Array) -> Array:
        """The parts of `vectors (k, q, d)` that are orthogonal to the span."""
        return vectors - (vectors @ self._axes.mT) @ self._dual_axes
