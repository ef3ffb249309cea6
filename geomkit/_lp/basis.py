"""Solving with a basis, and knowing how far the solution can be trusted.

With R an approximate inverse of B and `E = I - B R`, suppose `|E| v <= delta * v` for some
positive v and `delta < 1/2`. Then B is regular with inverse `R (I + E + E**2 + ..)`, which turns
a bound on a residual into a rigorous bound on the error. Signs that stay in doubt are
determinants (Cramer's rule), and the predicates give them exactly.
"""

from __future__ import annotations

from typing import NamedTuple

from geomkit._array import Array, Backend, spans
from geomkit._predicates.bounds import DOT_UNDERFLOW, VERTEX_ACCURACY, dot_error
from geomkit._predicates.exact import matrix_sign
from geomkit._types import lazy

MAX_DETERMINANT = 11
"""Larger determinants cost more on the device than the exact second try does on the host."""


class Solution(NamedTuple):
    """The solutions `x (d, k)` of k square systems."""

    x: Array
    """Refined once, with entries that are within their noise of zero set to zero."""
    error: Array
    """Bound on each entry's error: rigorous if that was asked for, else to first order."""
    misfit: Array
    """`(k,)`: the largest relative change to the system's entries that makes `x` exact."""

    def is_accurate(self, ax: Backend) -> Array:
        return ax.xp.max(self.error, axis=0) <= VERTEX_ACCURACY * ax.xp.max(abs(self.x), axis=0)


class Basis:
    """`matrix (slot, axis, k)` and an approximate `inverse (axis, slot, k)`."""

    def __init__(self, ax: Backend, matrix: Array, inverse: Array) -> None:
        self.ax, self.matrix, self.inverse = ax, matrix, inverse
        self.d = matrix.shape[0]

    def take(self, problems: Array) -> Basis:
        ax = self.ax
        return Basis(ax, ax.take(self.matrix, problems, -1), ax.take(self.inverse, problems, -1))

    def _swap(self, matrix: Array) -> Array:
        return self.ax.xp.permute_dims(matrix, (1, 0, 2))

    def _times(self, x: Array, matrix: Array) -> Array:
        return self.ax.dot(matrix, x[:, None, :])

    @lazy
    def _contraction(self) -> tuple[Array, Array]:
        """v `(d, k)` and delta `(k,)`. One step of the power method keeps v apt in any units."""
        ax, xp = self.ax, self.ax.xp
        left, right = self._swap(self.matrix)[:, :, None, :], self.inverse[:, None, :, :]
        size = ax.dot(abs(left), abs(right))
        defect = abs(ax.eye(self.d)[:, :, None] - ax.dot(left, right)) + dot_error(self.d) * size
        v = xp.sum(size * xp.sum(abs(self.matrix), axis=1), axis=1)
        return v, xp.max((xp.sum((defect + DOT_UNDERFLOW) * v, axis=1) + DOT_UNDERFLOW) / v, axis=0)

    @property
    def is_regular(self) -> Array:
        """Where the rigorous bounds hold."""
        return self._contraction[1] < 0.25

    def _solve(self, matrix: Array, inverse: Array, rhs: Array) -> tuple[Array, Array, Array]:
        """`x @ matrix = rhs`: x, a bound on the residual, and the misfit."""
        xp, times, size, rounding = self.ax.xp, self._times, abs(matrix), dot_error(self.d)
        x = times(rhs, inverse)
        x = x + times(rhs - times(x, matrix), inverse)
        x = xp.where(
            abs(x) <= 2 * rounding * times(times(abs(x), size), abs(inverse)), 0.0, x
        )  # and -0.0
        residual, scale = abs(rhs - times(x, matrix)), times(abs(x), size) + abs(rhs)
        void = times(xp.sign(abs(x)), size) + scale == 0  # else underflow may hide a residual
        misfit = xp.max(xp.where(void, 0.0, (residual + DOT_UNDERFLOW) / scale), axis=0)
        return x, residual + rounding * scale, misfit

    def _floor(self, rhs: Array) -> Array:
        """What underflow may hide; nothing if the solution is plainly zero."""
        return DOT_UNDERFLOW * self.ax.real(self.ax.xp.any(rhs != 0, axis=0))

    def vertex(self, sides: Array, rigorous: bool) -> Solution:
        """The point where the rows equal `sides (d, k)`."""
        inverse = self._swap(self.inverse)
        x, residual, misfit = self._solve(self._swap(self.matrix), inverse, sides)
        if not rigorous:
            return Solution(x, self._times(residual, abs(inverse)), misfit)
        (v, delta), floor = self._contraction, self._floor(sides)
        residual = residual + floor
        residual = residual + 2 * delta * self.ax.xp.max(residual / v, axis=0) * v
        return Solution(x, 1.01 * self._times(residual, abs(inverse)) + floor, misfit)

    def weights(self, target: Array, rigorous: bool) -> Solution:
        """The weights with which the rows sum to `target (d, k)`."""
        y, residual, misfit = self._solve(self.matrix, self.inverse, target)
        if not rigorous:
            return Solution(y, self._times(residual, abs(self.inverse)), misfit)
        (v, delta), floor = self._contraction, self._floor(target)
        error = self._times(residual + floor, abs(self.inverse)) + floor
        return Solution(y, 1.01 * error + 2 * delta * self.ax.dot(error, v) / v, misfit)

    def weight_signs(self, target: Array, found: Solution, wanted: Array) -> Array:
        """The exact signs of rigorous `weights`, where `wanted`. NaN if they cannot be had."""
        ax, xp, (d, k) = self.ax, self.ax.xp, target.shape
        # The commonest degeneracy needs no arithmetic: the target is one of the rows.
        same = xp.all(self.matrix == target, axis=1)
        is_row = xp.any(same, axis=0)
        signs = xp.where(is_row, ax.real(same), xp.sign(found.x))
        doubt = ~(abs(found.x) > found.error) & (found.error != 0) & ~is_row
        pairs = ax.nonzero(doubt & wanted & self.is_regular)
        exact = [ax.reals((0,))]
        for part in spans(pairs.shape[0], ax.block // (d * d)):
            slot, problem = pairs[part] // k, pairs[part] % k
            matrix = ax.take(self.matrix, problem, -1)
            swapped = xp.where(
                (ax.arange(d)[:, None] == slot)[:, None, :], ax.take(target, problem, -1), matrix
            )
            exact.append(self._quotient_sign(swapped, matrix))
        return xp.reshape(ax.put(ax.flat(signs), pairs, xp.concat(exact)), (d, k))

    def excess_signs(self, problems: Array, sides: Array, a: Array, b: Array) -> Array:
        """The exact signs of `a . vertex(sides) - b` for `a (d, r)`; NaN if they cannot be had."""
        ax, xp = self.ax, self.ax.xp
        matrix = ax.take(self.matrix, problems, -1)
        above = xp.concat([matrix, ax.take(sides, problems, -1)[:, None, :]], axis=1)
        below = xp.concat([a, b[None, :]])[None, ...]
        return -self._quotient_sign(xp.concat([above, below]), matrix)

    def _quotient_sign(self, numerator: Array, denominator: Array) -> Array:
        if numerator.shape[0] > MAX_DETERMINANT:
            return self.ax.reals(numerator.shape[-1:], float("nan"))
        return matrix_sign(self.ax, numerator) * matrix_sign(self.ax, denominator)
