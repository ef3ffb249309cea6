"""The orientation of a simplex on the paraboloid, as in `array.lifted`: floats, then exactly."""

from __future__ import annotations

import numpy as np

from geomkit._jit import Dims, Links, Reals, bits, helper, ldexp, shared, sqrt
from geomkit._predicates.bounds import (
    DETERMINANT_UNDERFLOW,
    DOUBLE_DOUBLE_GAIN,
    SMALLEST_SCALE,
    lifted_error,
)
from geomkit._predicates.expansion import terms_for_kernels
from geomkit._predicates.primes import COLUMN_BITS, primes_needed

from .cofactors import DETERMINANTS, cofactors, expansion_in
from .double_double import lifted_determinant
from .exact import MATRIX, ODD, POINTS, POWER, ROUNDED, SHIFT, allocate_layers
from .floats import exponent_of, odd_and_shift
from .modular import Integers, growth_bits, modular_sign

_SUM_BITS = 4
"""What summing up to 15 squares and a weight adds to the largest of them."""


@helper
def lifted_orientation(
    dims: Dims, width: int, layers: Reals, terms: Links, primes: Reals, work: Reals
) -> int:
    """For the sites `(d + 1, width)` in `layers[POINTS]`."""
    d = len(dims)
    rows = layers[ROUNDED]
    permanent, scale = _fill_rows(dims, width, layers[POINTS], rows)
    expansion = expansion_in(terms, work)
    for i in range(1, d):
        for j in range(d):
            expansion.edges[(i - 1) * d + j] = rows[i, j]
    cofactors(dims, expansion, DETERMINANTS)
    value = 0.0
    for j in range(d):
        value += rows[0, j] * expansion.normal[j]
    error = lifted_error(d, width) * permanent
    if abs(value) > error + DETERMINANT_UNDERFLOW:
        return 1 if value > 0 else -1
    return exact_lifted_sign(d, (width, scale, error), layers, terms, primes, work)


def _fill_rows(dims: Dims, width: int, sites: Reals, rows: Reals) -> tuple[float, float]:
    """The matrix, brought to a size of about 1. Returns a bound on its permanent, and the scale."""
    d = len(dims)
    weight = width - 1
    largest = SMALLEST_SCALE
    for i in range(1, d + 1):
        largest = max(largest, sqrt(abs(sites[i, weight] - sites[0, weight])))
        for j in range(weight):
            largest = max(largest, abs(sites[i, j] - sites[0, j]))
    scale = ldexp(1.0, -exponent_of(bits(largest)))

    permanent = 0.0
    for i in range(d):
        squares = 0.0
        for j in range(weight):
            step = (sites[i + 1, j] - sites[0, j]) * scale
            rows[i, j] = step
            squares += step * step
        gain = (sites[i + 1, weight] - sites[0, weight]) * scale * scale
        rows[i, d - 1] = squares - gain
        permanent += squares + abs(gain)
    for j in range(d - 1):
        column_sum = 0.0
        for i in range(d):
            column_sum += abs(rows[i, j])
        permanent *= column_sum
    return permanent, scale


def _example() -> tuple[object, ...]:
    return 2, (2, 1.0, 1.0), allocate_layers(2), terms_for_kernels(2), np.empty((1, 1)), np.empty(1)


@shared(_example)
def exact_lifted_sign(
    d: int,
    floats: tuple[int, float, float],
    layers: Reals,
    terms: Links,
    primes: Reals,
    work: Reals,
) -> int:
    """By double-double or by primes. `floats` is the width, the scale and the filter's bound.

    All coordinates are scaled to integers by one power of two, and the weights by its square.
    """
    width, scale, error = floats
    integers = Integers(odd=layers[ODD], shift=layers[SHIFT], squared=width - 1)
    lowest = COLUMN_BITS
    highest = -COLUMN_BITS
    for j in range(width):
        degree = 2 if j == width - 1 else 1
        for i in range(d + 1):
            odd, shift, top = odd_and_shift(layers[POINTS, i, j])
            integers.odd[i, j] = odd
            integers.shift[i, j] = shift
            if odd != 0:
                lowest = min(lowest, shift // degree)
                highest = max(highest, (top + degree - 1) // degree)
    for j in range(width):
        degree = 2 if j == width - 1 else 1
        for i in range(d + 1):
            integers.shift[i, j] = max(integers.shift[i, j] - degree * lowest, 0.0)

    total_bits = (d + 1) * max(highest - lowest, 0) + d * growth_bits(d) + _SUM_BITS
    count = primes_needed(total_bits)
    if count > d:  # fewer primes cost less, and small integers are likely to tie anyway
        value = lifted_determinant(d, layers[POINTS][:, :width], scale, terms, work)
        if abs(value) > DOUBLE_DOUBLE_GAIN * error + DETERMINANT_UNDERFLOW:
            return 1 if value > 0 else -1
    return modular_sign(d, integers, primes[:count], layers[MATRIX], layers[POWER], work)
