"""Exact integer arithmetic on the device, modulo many primes at once.

Floats are integers times a power of two. A polynomial in them is evaluated modulo enough primes
to pin its value down, and read back from its mixed-radix digits (Garner's method).
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from geomkit._array import Array, Backend, spans
from geomkit._predicates import primes
from geomkit._predicates.bounds import INTEGER_MARGIN, QUOTIENT_SHRINK
from geomkit._predicates.primes import NO_BITS

from .minors import cofactors

_SIGNIFICAND_BITS = 53
_LARGEST_EXPANSION = 6
"""Past this order Bird's `O(d**4)` recurrence is cheaper than the `O(d 2**d)` expansion."""
_SMALLEST_TABLE = 32
"""Tables come in sizes that double from here, so that few are ever uploaded."""


def split(ax: Backend, x: Array) -> tuple[Array, Array]:
    """An odd integer (as a float) and an exponent with `x = odd * 2**exponent`."""
    top = ax.exponent(x)
    whole = ax.ldexp(x, _SIGNIFICAND_BITS - top)
    pattern = ax.index(whole)
    lowest_bit = ax.real(ax.at_least(pattern & -pattern, 1))
    # `ax.exponent` of a power of two is one more than its logarithm.
    exponent = top - (_SIGNIFICAND_BITS + 1) + ax.exponent(lowest_bit)
    return whole / lowest_bit, ax.xp.where(x == 0, NO_BITS, exponent)


class Residues:
    """Arithmetic on arrays `(..., count, r)`: r numbers, each modulo `count` primes."""

    def __init__(self, ax: Backend, count: int, first: int = 0) -> None:
        """With the primes from the `first` on. `value` needs that to be 0."""
        self.ax = ax
        self.count = count
        self.first = first
        table_size = max(_SMALLEST_TABLE, 1 << (first + count - 1).bit_length())
        self.table = ax.table(primes.prime_table, table_size)[first : first + count, :]
        self.p = self.table[:, primes.PRIME, None]
        self.reciprocal = 1.0 / self.p

    def at_once(self, entries: int) -> int:
        """How many items of so many entries fill half a block: `of` holds many such arrays."""
        return self.ax.block // (2 * entries * self.count)

    def _reduce_by(self, x: Array, p: Array, reciprocal: Array) -> Array:
        return x - p * self.ax.xp.round(x * reciprocal)

    def reduce(self, x: Array) -> Array:
        """The residue nearest zero (give or take one rounding) of integers below `2**53 - p`."""
        return self._reduce_by(x, self.p, self.reciprocal)

    def of(self, odd: Array, shift: Array) -> Array:
        """Residues of `odd * 2**shift`, both `(..., r)`. Where `odd` is 0, any shift will do."""
        ax = self.ax
        shift = ax.xp.where(odd == 0, 0, shift)[..., None, :]
        row_starts = (ax.arange(self.count) * self.table.shape[1])[:, None]
        table = ax.flat(self.table)
        power = ax.take(table, shift % primes.STRIDE + primes.LOW_POWERS + row_starts)
        power *= ax.take(table, shift // primes.STRIDE + primes.HIGH_POWERS + row_starts)
        power = self.reduce(power)
        # The quotient is kept a shade low, so that quotient * p cannot pass 2**53.
        odd = odd[..., None, :]
        power *= odd - self.p * ax.xp.trunc(odd * (self.reciprocal * QUOTIENT_SHRINK))
        return self.reduce(power)

    def determinant(self, rows: Array) -> Array:
        """Determinants of `rows (d, d, count, r)`."""
        if rows.shape[0] > _LARGEST_EXPANSION:
            return self._by_recurrence(rows)
        normal = cofactors(self.ax, rows[1:, ...], reduce=self.reduce)
        return self.reduce(self.ax.dot(rows[0, ...], normal))

    def _by_recurrence(self, rows: Array) -> Array:
        """Bird (2011): keep the strict upper triangle, put minus the sum of the later diagonal
        entries on the diagonal, and multiply by the matrix. After `d - 1` steps the corner is the
        determinant, up to its sign."""
        ax = self.ax
        d = rows.shape[0]
        matrix = ax.xp.permute_dims(rows, (2, 3, 0, 1))
        diagonal = ax.eye(d)
        upper = ax.real(ax.arange(d)[:, None] < ax.arange(d))
        p = self.p[..., None, None]
        reciprocal = self.reciprocal[..., None, None]
        power = matrix
        for _ in range(d - 1):
            later = ax.xp.sum(power * diagonal, axis=-1) @ upper.mT
            later = self._reduce_by(later[..., None], p, reciprocal)
            power = self._reduce_by((power * upper - later * diagonal) @ matrix, p, reciprocal)
        return power[..., 0, 0] * (-1.0) ** (d - 1)

    def value(self, residues: Array) -> tuple[Array, Array]:
        """The integers with these residues, as `mantissa * 2**exponent` to a few ulps."""
        ax = self.ax
        xp = ax.xp
        digits = []
        radix = ax.reals((self.count, 1), 1.0)  # the product of the earlier primes, modulo each
        for i in range(self.count):
            scaled = residues[i, :] * self.table[i, primes.INVERSE]
            digit = self._reduce_by(scaled, self.p[i, 0], self.reciprocal[i, 0])
            digits.append(digit)
            residues = self.reduce(residues - digit * radix)
            radix = self.reduce(radix * self.p[i, 0])

        # Sum each digit times its radix, scaled to the highest that is not zero.
        stacked = xp.stack(digits)
        exponents = ax.index(self.table[:, primes.EXPONENT, None])
        top = xp.max(xp.where(stacked != 0, exponents, 0), axis=0)
        terms = ax.ldexp(stacked * self.table[:, primes.MANTISSA, None], exponents - top)
        return xp.sum(terms, axis=0), top


class WholeSimplices(NamedTuple):
    """r simplices, each scaled by powers of two to the integers `odd * 2**shifts`."""

    odd: Array
    """`(corners, width, r)`"""
    shifts: Array
    grain: Array
    """`(r,)`: a determinant is that of the integers, times `2**grain`."""


def determinants_below(
    ax: Backend,
    simplices: WholeSimplices,
    limit: Array,
    matrices_of: Callable[[Residues, Array], Array] | None = None,
) -> tuple[Array, Array]:
    """Determinants known to lie below `2**limit`, which saves primes, as `value * 2**exponent`.

    They are those of the edges from the first corner, or of what `matrices_of` makes from these.
    """
    xp = ax.xp
    odd, shifts, grain = simplices
    corners, width, count = odd.shape
    bits = float(xp.max(limit - ax.real(grain)))
    if bits < -INTEGER_MARGIN:  # all are smaller than their grain, as for small integers
        return ax.reals((count,)), grain

    field = Residues(ax, primes.primes_needed(bits))
    values = []
    scales = []
    for part in spans(count, field.at_once(corners * width)):
        points = field.of(odd[..., part], shifts[..., part])
        edges = field.reduce(points[1:, ...] - points[:1, ...])
        matrices = edges if matrices_of is None else matrices_of(field, edges)
        value, scale = field.value(field.determinant(matrices))
        values.append(value)
        scales.append(scale)
    return xp.concat(values), xp.concat(scales) + grain
