"""Solving with a basis, and knowing how far the solution can be trusted.

With R an approximate inverse of B and `E = I - B R`, suppose `|E| v <= delta * v` for some
positive v and `delta < 1/2`. Then B is regular with inverse `R (I + E + E**2 + ..)`, which turns
a bound on a residual into a rigorous bound on the error. Signs that stay in doubt are
determinants (Cramer's rule), and the predicates give them exactly.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from geomkit._array import Array, Backend, spans
from geomkit._predicates.array.exact import matrix_sign
from geomkit._predicates.bounds import (
    DOT_UNDERFLOW,
    MAX_CONTRACTION,
    ROUND_UP,
    VERTEX_ACCURACY,
    dot_error,
    solution_noise,
)
from geomkit._types import lazy

_LARGEST_DETERMINANT = 11
"""Larger ones cost more than the exact stage does."""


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


class _Contraction(NamedTuple):
    v: Array
    """`(d, k)`"""
    delta: Array
    """`(k,)`"""


class Basis:
    """`matrix (slot, axis, k)` and an approximate `inverse (axis, slot, k)`."""

    def __init__(self, ax: Backend, matrix: Array, inverse: Array) -> None:
        self.ax = ax
        self.matrix = matrix
        self.inverse = inverse
        self.d = matrix.shape[0]

    def take(self, problems: Array) -> Basis:
        ax = self.ax
        return Basis(ax, ax.take(self.matrix, problems, -1), ax.take(self.inverse, problems, -1))

    def _transposed(self, matrix: Array) -> Array:
        return self.ax.xp.permute_dims(matrix, (1, 0, 2))

    def _times(self, x: Array, matrix: Array) -> Array:
        """`x @ matrix` for each problem."""
        return self.ax.dot(matrix, x[:, None, :])

    @lazy
    def _contraction(self) -> _Contraction:
        ax = self.ax
        xp = ax.xp
        left = self._transposed(self.matrix)[:, :, None, :]
        right = self.inverse[:, None, :, :]
        size = ax.dot(abs(left), abs(right))
        defect = abs(ax.eye(self.d)[:, :, None] - ax.dot(left, right)) + dot_error(self.d) * size
        # One step of the power method, from the rows' norms, keeps v apt in any units.
        v = xp.sum(size * xp.sum(abs(self.matrix), axis=1), axis=1)
        image = xp.sum((defect + DOT_UNDERFLOW) * v, axis=1) + DOT_UNDERFLOW
        return _Contraction(v, delta=xp.max(image / v, axis=0))

    @property
    def is_regular(self) -> Array:
        """Where the rigorous bounds hold."""
        return self._contraction.delta < MAX_CONTRACTION

    def _solve(self, matrix: Array, inverse: Array, rhs: Array) -> tuple[Array, Array, Array]:
        """`x @ matrix = rhs`: x, a bound on the residual, and the misfit."""
        xp = self.ax.xp
        times = self._times
        sizes = abs(matrix)
        x = times(rhs, inverse)
        x = x + times(rhs - times(x, matrix), inverse)
        noise = solution_noise(self.d) * times(times(abs(x), sizes), abs(inverse))
        x = xp.where(abs(x) <= noise, 0.0, x)  # and -0.0 becomes 0.0

        residual = abs(rhs - times(x, matrix))
        size = times(abs(x), sizes) + abs(rhs)
        # Unless every term of an equation is zero, underflow may hide a residual.
        all_zero = times(self.ax.sign(abs(x)), sizes) + size == 0
        misfit = xp.max(xp.where(all_zero, 0.0, (residual + DOT_UNDERFLOW) / size), axis=0)
        return x, residual + dot_error(self.d) * size, misfit

    def _underflow_floor(self, rhs: Array) -> Array:
        """What underflow may hide; nothing if the solution is plainly zero."""
        return DOT_UNDERFLOW * self.ax.real(self.ax.xp.any(rhs != 0, axis=0))

    def vertex(self, sides: Array, rigorous: bool) -> Solution:
        """The point where the rows equal `sides (d, k)`."""
        inverse = self._transposed(self.inverse)
        x, residual, misfit = self._solve(self._transposed(self.matrix), inverse, sides)
        if not rigorous:
            return Solution(x, self._times(residual, abs(inverse)), misfit)
        v, delta = self._contraction
        floor = self._underflow_floor(sides)
        residual = residual + floor
        # The series `E + E**2 + ..` adds at most `2 delta` times a multiple of v that covers it.
        residual = residual + 2 * delta * self.ax.xp.max(residual / v, axis=0) * v
        return Solution(x, ROUND_UP * self._times(residual, abs(inverse)) + floor, misfit)

    def weights(self, target: Array, rigorous: bool) -> Solution:
        """The weights with which the rows sum to `target (d, k)`."""
        y, residual, misfit = self._solve(self.matrix, self.inverse, target)
        if not rigorous:
            return Solution(y, self._times(residual, abs(self.inverse)), misfit)
        v, delta = self._contraction
        floor = self._underflow_floor(target)
        error = self._times(residual + floor, abs(self.inverse)) + floor
        # Here the series acts from the other side, so v weighs the error instead.
        return Solution(y, ROUND_UP * error + 2 * delta * self.ax.dot(error, v) / v, misfit)

    def weight_signs(self, target: Array, found: Solution, wanted: Array) -> Array:
        """The exact signs of rigorous `weights`, where `wanted`. NaN if they cannot be had."""
        ax = self.ax
        xp = ax.xp
        d, k = target.shape
        # The commonest degeneracy needs no arithmetic: the target is one of the rows.
        equals_target = xp.all(self.matrix == target, axis=1)
        is_a_row = xp.any(equals_target, axis=0)
        signs = xp.where(is_a_row, ax.real(equals_target), ax.sign(found.x))
        in_doubt = ~(abs(found.x) > found.error) & (found.error != 0) & ~is_a_row

        pairs = ax.nonzero(in_doubt & wanted & self.is_regular)
        exact = [ax.reals((0,))]
        for part in spans(pairs.shape[0], ax.block // (d * d)):
            slot = pairs[part] // k
            problem = pairs[part] % k
            matrix = ax.take(self.matrix, problem, -1)
            is_slot = (ax.arange(d)[:, None] == slot)[:, None, :]
            with_target = xp.where(is_slot, ax.take(target, problem, -1), matrix)
            exact.append(self._quotient_sign(with_target, matrix))
        return xp.reshape(ax.put(ax.flat(signs), pairs, xp.concat(exact)), (d, k))

    def excess_signs(self, problems: Array, sides: Array, a: Array, b: Array) -> Array:
        """The exact signs of `a . vertex(sides) - b` for `a (d, r)`; NaN if they cannot be had.

        The matrix bordered by `sides` and the row has the determinant `det(B) * (b - a . x)`.
        """
        ax = self.ax
        xp = ax.xp
        matrix = ax.take(self.matrix, problems, -1)
        above = xp.concat([matrix, ax.take(sides, problems, -1)[:, None, :]], axis=1)
        below = xp.concat([a, b[None, :]])[None, ...]
        return -self._quotient_sign(xp.concat([above, below]), matrix)

    def _quotient_sign(self, numerator: Array, denominator: Array) -> Array:
        if numerator.shape[0] > _LARGEST_DETERMINANT:
            return self.ax.reals(numerator.shape[-1:], math.nan)
        return matrix_sign(self.ax, numerator) * matrix_sign(self.ax, denominator)
