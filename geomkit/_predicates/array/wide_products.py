"""Products of float matrices with `Wide` vectors, to about 70 bits, by three matrix products.

Each number is cut into a head and a tail. The products of the heads sum exactly, and all the other
terms are small, so their rounding is too (Ozaki's scheme).
"""

from __future__ import annotations

from typing import NamedTuple

from geomkit._array import Array, Backend
from geomkit._predicates.bounds import SMALLEST_FACTOR, wide_margin
from geomkit._predicates.limbs import HEAD_BITS
from geomkit._predicates.primes import NO_BITS

from .integers import Wide, head_of


class Products(NamedTuple):
    value: Array
    """`(k, j, m)`, in a unit for each column of the matrix, times one for each vector."""
    is_known: Array
    """Whether it is within an eighth of the truth. Then a zero is exact."""
    exponent: Array
    """`(k, j)`: of the vectors' units."""


def _sizes(ax: Backend, scaled: Array, is_zero: Array) -> Array:
    """The magnitudes, so raised that no product of two underflows unless it is truly zero."""
    return ax.xp.where(is_zero, 0.0, abs(scaled) + SMALLEST_FACTOR)


class WideMatrices(NamedTuple):
    """Matrices `(k, n, m)`, scaled by powers of two to entries below 1. k may be 1 for all."""

    heads: Array
    tails: Array
    tail_sizes: Array
    """With room for the error that a vector comes with."""
    units: Array
    """`(k, n)`: the exponent that was taken out of each of the n lines."""

    @staticmethod
    def of(ax: Backend, matrices: Array) -> WideMatrices:
        xp = ax.xp
        is_zero = matrices == 0
        exponents = xp.where(is_zero, 0, ax.exponent(matrices))
        # A mean of exponents evens out the lines' units, and is hardly moved by an outlier.
        units = xp.sum(exponents, axis=2) // ax.at_least(xp.sum(ax.index(~is_zero), axis=2), 1)
        top = xp.max(xp.where(is_zero, -NO_BITS, exponents - units[:, :, None]), axis=1)
        scaled = ax.ldexp(matrices, -units[:, :, None] - top[:, None, :])
        heads = head_of(ax, scaled)
        tails = scaled - heads
        tail_sizes = abs(tails) + 2.0**-HEAD_BITS * _sizes(ax, scaled, is_zero)
        return WideMatrices(heads, tails, tail_sizes, units)

    def times(self, ax: Backend, vectors: Wide) -> Products:
        """For j vectors in each problem, `(j, n, k)`."""
        xp = ax.xp
        head, tail, exponent = (xp.permute_dims(x, (2, 0, 1)) for x in vectors)
        is_zero = head == 0
        exponent = exponent + self.units[:, None, :]
        top = xp.max(exponent, axis=2)
        scale = ax.ldexp(ax.reals((1, 1, 1), 1.0), exponent - top[:, :, None])
        heads = head_of(ax, head * scale)
        tails = (head * scale - heads) + tail * scale
        whole = heads + tails

        value = heads @ self.heads + (tails @ self.heads + whole @ self.tails)
        size = abs(tails) @ abs(self.heads) + _sizes(ax, whole, is_zero) @ self.tail_sizes
        return Products(value, abs(value) >= wide_margin(head.shape[2]) * size, top)
