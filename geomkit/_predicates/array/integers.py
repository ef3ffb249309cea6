"""Large integers that are kept as residues from step to step, and read only to be compared."""

from __future__ import annotations

from typing import NamedTuple

from geomkit._array import Array, Backend
from geomkit._predicates.limbs import (
    CARRY_PASSES,
    HEAD_BITS,
    LEADING_LIMBS,
    LIMB,
    LIMB_BITS,
    cofactor_inverses,
    limb_table,
)
from geomkit._predicates.primes import NO_BITS, PRIME_LIMIT_BITS

from .modular import Residues


def head_of(ax: Backend, x: Array) -> Array:
    return ax.xp.round(x * 2.0**HEAD_BITS) * 2.0**-HEAD_BITS


class Wide(NamedTuple):
    """The numbers `(head + tail) * 2**exponent`, to 75 bits. A head is 0, or from 1/2 to 1."""

    head: Array
    tail: Array
    exponent: Array
    """Of a zero, below any other."""

    def at(self, index: int | slice) -> Wide:
        """On the first axis."""
        return Wide(*(x[index, ...] for x in self))

    def take(self, ax: Backend, some: Array) -> Wide:
        """On the last axis."""
        return Wide(*(ax.take(x, some, -1) for x in self))

    def log2(self, ax: Backend) -> Array:
        """Roughly, of the magnitudes."""
        return ax.xp.log2(abs(self.head)) + ax.real(self.exponent)

    def over(self, ax: Backend, divisor: Wide, shift: Array | int = 0) -> Array:
        """The quotients times `2**shift`. Correctly rounded, unless it is nearly a tie."""
        whole = divisor.head + divisor.tail
        rough = head_of(ax, self.head / whole)
        rest = (self.head - rough * divisor.head) + (self.tail - rough * divisor.tail)
        return ax.ldexp(rough + rest / whole, self.exponent - divisor.exponent + shift)


class Integers(Residues):
    """`Residues` that can be divided, and read in a number of operations that does not grow."""

    def dot(self, a: Array, b: Array) -> Array:
        """Over the axis before the primes'."""
        return self.reduce(self.ax.xp.sum(self.reduce(a * b), axis=-3))

    def inverse(self, x: Array) -> Array:
        """`x**(p - 2)`, by Fermat's little theorem; 0 where a prime divides x."""
        ax = self.ax
        p = ax.index(self.p)
        base = ax.index(x)
        bits = ((p - 2) >> ax.arange(PRIME_LIMIT_BITS)[:, None, None]) & 1
        factors = ax.xp.where(bits == 1, base, 1)
        power = base  # the highest bit is always set
        for bit in reversed(range(PRIME_LIMIT_BITS - 1)):
            power = power * power % p * factors[bit, ...] % p
        return self.reduce(ax.real(power))

    def wide(self, residues: Array) -> Wide:
        """The values `(..., r)` of residues `(..., count, r)`. `limbs` explains the method."""
        ax = self.ax
        xp = ax.xp
        shape = (*residues.shape[:-2], residues.shape[-1])
        inverses = ax.table(cofactor_inverses, self.first, self.count)
        shares = xp.reshape(self.reduce(residues * inverses[:, None]).mT, (-1, self.count))
        wraps = xp.round(shares @ self.reciprocal)
        limbs = xp.concat([shares, -wraps], axis=1) @ ax.table(limb_table, self.first, self.count)

        # In one long line, since each number's highest limb carries nothing.
        width = limbs.shape[1]
        line = ax.flat(limbs)
        for _ in range(CARRY_PASSES):
            carries = xp.round(line * (1 / LIMB))
            line = line - carries * LIMB + xp.concat([ax.reals((1,)), carries[:-1]])
        found = _leading_bits(ax, xp.reshape(line, (-1, width)))
        return Wide(*(xp.reshape(x, shape) for x in found))


def _leading_bits(ax: Backend, limbs: Array) -> Wide:
    xp = ax.xp
    # A zero gets the lowest place that a number can have, just above the padding.
    top = xp.max(xp.where(limbs != 0, ax.arange(limbs.shape[1]), LEADING_LIMBS), axis=1)
    leading = ax.pick(limbs, top[:, None] - ax.arange(LEADING_LIMBS))
    # Three limbs fit in a float.
    high = leading[:, 0] + (leading[:, 1] + leading[:, 2] / LIMB) / LIMB
    low = (leading[:, 3] + (leading[:, 4] + leading[:, 5] / LIMB) / LIMB) / LIMB**3
    size = xp.where(high == 0, 0, ax.exponent(high))
    scale = ax.ldexp(ax.reals((1,), 1.0), -size)
    head = head_of(ax, high * scale)
    exponent = xp.where(high == 0, -NO_BITS, size + (top - LEADING_LIMBS) * LIMB_BITS)
    return Wide(head, (high * scale - head) + low * scale, exponent)
