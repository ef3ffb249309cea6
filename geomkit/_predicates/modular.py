"""Exact integer arithmetic on the device, modulo many primes at once.

Floats are integers times a power of two. A polynomial in them is evaluated modulo enough primes
to pin its value down, and read back from its mixed-radix digits (Garner's method).
"""

from __future__ import annotations

import math

from geomkit._array import Array, Backend

from . import primes
from .minors import cofactors

_LARGEST_EXPANSION = 6
"""Past this order Bird's `O(d**4)` recurrence is cheaper than the `O(d 2**d)` expansion."""
NO_BITS = 1 << 20


def split(ax: Backend, x: Array) -> tuple[Array, Array]:
    """An odd integer (as a float) and an exponent with `x = odd * 2**exponent`.

    Zero has the exponent `NO_BITS`.
    """
    top = ax.exponent(x)
    whole = ax.ldexp(x, 53 - top)
    pattern = ax.index(whole)
    lowest = ax.real(ax.at_least(pattern & -pattern, 1))
    return whole / lowest, ax.xp.where(x == 0, NO_BITS, top - 54 + ax.exponent(lowest))


def primes_needed(bits: float) -> int:
    """How many primes determine an integer below `2**bits` in magnitude, with its sign."""
    return math.ceil((bits + 2) / primes.PRIME_BITS)


class Residues:
    """Arithmetic on arrays `(..., count, r)`: r numbers, each modulo `count` primes."""

    def __init__(self, ax: Backend, count: int) -> None:
        self.ax, self.count = ax, count
        self.table = ax.table(primes.prime_table, max(32, 1 << (count - 1).bit_length()))[:count, :]
        self.p = self.table[:, primes.PRIME, None]
        self.reciprocal = 1.0 / self.p

    def reduce(self, x: Array) -> Array:
        """The residue nearest zero (give or take one rounding) of integers below `2**53 - p`."""
        return x - self.p * self.ax.xp.round(x * self.reciprocal)

    def of(self, odd: Array, shift: Array) -> Array:
        """Residues of `odd * 2**shift`, both `(..., r)`. Where `odd` is 0, any shift will do."""
        ax, xp = self.ax, self.ax.xp
        shift = xp.where(odd == 0, 0, shift)[..., None, :]
        starts = (ax.arange(self.count) * self.table.shape[1])[:, None]
        table = ax.flat(self.table)
        power = ax.take(table, shift % primes.STRIDE + primes.LOW + starts)
        high = ax.take(table, shift // primes.STRIDE + primes.HIGH + starts)
        # The quotient is kept a shade low, so that quotient * p cannot pass 2**53.
        odd = odd[..., None, :]
        small = odd - self.p * xp.trunc(odd * (self.reciprocal * (1 - 2.0**-50)))
        return self.reduce(small * self.reduce(power * high))

    def determinant(self, rows: Array) -> Array:
        """Determinants of `rows (d, d, count, r)`."""
        ax, xp, d = self.ax, self.ax.xp, rows.shape[0]
        if d <= _LARGEST_EXPANSION:
            normal = cofactors(ax, rows[1:, ...], reduce=self.reduce)
            return self.reduce(ax.dot(rows[0, ...], normal))
        # Bird (2011): keep the strict upper triangle, put minus the sum of the later diagonal
        # entries on the diagonal, multiply by the matrix. After d - 1 steps the corner is +-det.
        matrix = power = xp.permute_dims(rows, (2, 3, 0, 1))
        eye, later = ax.eye(d), ax.real(ax.arange(d)[:, None] < ax.arange(d))
        p, reciprocal = self.p[..., None, None], self.reciprocal[..., None, None]
        for _ in range(d - 1):
            trailing = xp.sum(power * eye, axis=-1) @ later.mT
            trailing = trailing[..., None] - p * xp.round(trailing[..., None] * reciprocal)
            power = (power * later - trailing * eye) @ matrix
            power = power - p * xp.round(power * reciprocal)
        return power[..., 0, 0] * (-1.0) ** (d - 1)

    def value(self, residues: Array) -> tuple[Array, Array]:
        """The integers with these residues, as `mantissa * 2**exponent` to a few ulps."""
        ax, xp, table = self.ax, self.ax.xp, self.table
        digits, radix = [], ax.reals((self.count, 1), 1.0)
        for i in range(self.count):
            scaled = residues[i, :] * table[i, primes.INVERSE]
            digits.append(scaled - self.p[i, 0] * xp.round(scaled * self.reciprocal[i, 0]))
            residues = self.reduce(residues - digits[i] * radix)
            radix = self.reduce(radix * self.p[i, 0])
        stacked, exponents = xp.stack(digits), ax.index(table[:, primes.EXPONENT, None])
        top = xp.max(xp.where(stacked != 0, exponents, 0), axis=0)
        return xp.sum(
            ax.ldexp(stacked * table[:, primes.MANTISSA, None], exponents - top), axis=0
        ), top
