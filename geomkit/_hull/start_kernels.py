"""What the hull kernel does to a point set before the first facet: frame it, and pick a base."""

from __future__ import annotations

import math

from geomkit._jit.intrinsics import bits
from geomkit._jit.kernel import Dims, Links, Reals, dimension, helper


@helper
def normalise(dims: Dims, coords: Reals, first: int, n: int, shifted: bool, unit: Reals) -> None:
    """`Frame.unit`."""
    for j in range(dimension(dims, unit)):
        low = high = coords[first, j]
        for i in range(first, first + n):
            low, high = min(low, coords[i, j]), max(high, coords[i, j])
        shift = 0.0
        if shifted:
            shift = (
                low
                if low > 0 and high <= 2 * low
                else high
                if high < 0 and low >= 2 * high
                else 0.0
            )
        exponent = 1022 - (bits(max(abs(low - shift), abs(high - shift))) >> 52)
        half, rest = math.ldexp(1.0, exponent // 2), math.ldexp(1.0, exponent - exponent // 2)
        for i in range(n):
            unit[i, j] = (coords[first + i, j] - shift) * half * rest


@helper
def guess_base(dims: Dims, unit: Reals, n: int, found: Reals, base: Links) -> None:
    """`span._guess`, with the orthonormal directions in the rows of `found`."""
    d, origin = dimension(dims, unit), 0
    for k in range(d + 1):
        best, farthest = 0, -1.0
        for i in range(n):
            square = 0.0
            for j in range(d):
                square += (unit[i, j] - unit[origin, j]) ** 2
            for t in range(k - 1):
                along = 0.0
                for j in range(d):
                    along += (unit[i, j] - unit[origin, j]) * found[t, j]
                square -= along * along
            if square > farthest:
                best, farthest = i, square
        base[k] = best
        if k == 0:
            origin = best
            continue
        for j in range(d):
            found[k - 1, j] = unit[best, j] - unit[origin, j]
        for t in range(k):
            along = 0.0
            for j in range(d):
                along += found[k - 1, j] * found[t, j]
            for j in range(d):
                if t < k - 1:
                    found[k - 1, j] -= along * found[t, j]
                else:
                    found[t, j] /= math.sqrt(along)
