"""The exact orientation of a simplex: plain zeros first, then double-double, then modular."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from geomkit._jit import Dims, Links, Reals, shared
from geomkit._jit.kernel import dims_for
from geomkit._predicates.expansion import terms_for_kernels
from geomkit._predicates.primes import COLUMN_BITS, prime_table, primes_needed

from .cofactors import LARGEST_UNROLLED_HULL
from .double_double import double_double_value
from .modular import Integers, growth_bits, modular_sign, to_integers

_FEW_DIMENSIONS = 4
"""Up to here double-double costs less than counting the primes. Past it, d primes cost less."""

# The scratch of `orientation` is a stack of matrices. The caller fills in the first.
POINTS = 0
"""The simplex."""
ROUNDED = 1
"""If double-double arithmetic settles a sign, it leaves the determinant in the first entry."""
ODD = 2
SHIFT = 3
MATRIX = 4
POWER = 5
LAYERS = 6


class ExactTest(NamedTuple):
    """The constants that kernels need for orientations in d dimensions, homogeneous ones too."""

    dims: Dims
    terms: Links
    primes: Reals


@functools.cache
def exact_test(d: int) -> ExactTest:
    most_bits = (d + 1) * (COLUMN_BITS + growth_bits(d + 1))
    primes = prime_table(primes_needed(most_bits))
    return ExactTest(dims_for(d, LARGEST_UNROLLED_HULL), terms_for_kernels(d), primes)


def allocate_layers(d: int, width: int = 0) -> Reals:
    """With room for a homogeneous simplex, which has a dimension more, and for rows this wide."""
    return np.empty((LAYERS, d + 2, max(d + 1, width)))


def _example() -> tuple[object, ...]:
    return 1, allocate_layers(1), terms_for_kernels(1), np.empty((1, 1)), np.empty(1)


@shared(_example)
def orientation(d: int, layers: Reals, terms: Links, primes: Reals, work: Reals) -> int:
    """The sign of `det(points[1:] - points[0])`. The `terms` are those for this d."""
    points = layers[POINTS]
    integers = Integers(odd=layers[ODD], shift=layers[SHIFT], squared=0)
    value = 0.0
    if d == 3:  # the commonest by far; with a constant, its loops unroll
        if _is_plainly_flat(3, points):
            return 0
        value = double_double_value(3, points, terms, work)
    elif _is_plainly_flat(d, points):
        return 0
    elif d <= _FEW_DIMENSIONS or to_integers(d, points, integers) > d:
        value = double_double_value(d, points, terms, work)
    if value != 0:
        layers[ROUNDED, 0, 0] = value
        return 1 if value > 0 else -1
    count = to_integers(d, points, integers)
    return modular_sign(d, integers, primes[:count], layers[MATRIX], layers[POWER], work)


def _is_plainly_flat(d: int, points: Reals) -> bool:
    """Whether all the points agree in a coordinate, or the query (point 1) equals another."""
    for j in range(d):
        level = True
        for i in range(1, d + 1):
            level &= points[i, j] == points[0, j]
        if level:
            return True
    for i in range(d + 1):
        equal = i != 1
        for j in range(d):
            equal &= points[i, j] == points[1, j]
        if equal:
            return True
    return False
