"""Tests of points against halfspaces given by their coefficients: exact, or but for rounding."""

from __future__ import annotations

import math

from geomkit._array import Array

from .array.exact import dot_sign
from .bounds import DETERMINANT_UNDERFLOW, dot_error
from .engine import Predicates

_BELOW_ANY_EXPONENT = -3000
_FARTHEST_EXPONENT = 200
"""Points are scaled to at most this power of two, so that no height overflows."""


def satisfies_all(predicates: Predicates, A: Array, b: Array, offsets: Array, x: Array) -> Array:
    """Whether each of `x (sets, k, d)` has `a . x <= b` for all rows of its set.

    `A (m, d)` and `b (m,)`, which may hold `+inf`, are cut into non-empty sets by `offsets`.
    """
    ax = predicates.ax
    xp = ax.xp
    sets, k, d = x.shape
    if sets * k == 0:
        return ax.flags((sets, k))
    # Each row as `(a, -b)`. One that is switched off becomes `-1 <= 0`.
    always_true = -ax.real(ax.arange(d + 1) == d)[:, None]
    rows = xp.where(b < math.inf, xp.concat([A.mT, -b[None, :]]), always_true)

    # Scale the points into the unit box and each row to size 1, by powers of two. The error of a
    # row at a point is then bounded through its 1-norm, with a factor of 2 for the divisions.
    point_exponent = ax.exponent(xp.max(abs(x)))
    units = xp.where(ax.arange(d + 1) < d, point_exponent, 0)[:, None]
    top = xp.max(xp.where(rows == 0, _BELOW_ANY_EXPONENT, ax.exponent(rows) + units), axis=0)
    scaled = ax.ldexp(rows, units - top)
    planes = scaled / (2 * dot_error(d) * xp.sum(abs(scaled), axis=0) + DETERMINANT_UNDERFLOW)
    placed = ax.ldexp(x, -point_exponent[None, None, None])

    def decide(group: Array, query: Array, row: Array) -> Array:
        point = ax.take(xp.reshape(x, (sets * k, d)), group * k + query).mT
        point = xp.concat([point, ax.reals((1, row.shape[0]), 1.0)])
        return dot_sign(ax, ax.take(rows, row, 1), point) > 0

    return predicates.screen(planes, offsets, placed, decide) < 0


def nearly_satisfies_all(
    predicates: Predicates, A: Array, b: Array, x: Array, sizes: Array, rounding: float
) -> Array:
    """The same for unit rows `A (sets, m, d)` and `b (sets, m)`, if each may be missed a little.

    That is `rounding` times the set's size, or the point's if that is larger. The screen's error
    bound grows in just that way, so with a wider bound it leaves only the near misses to decide.
    """
    ax = predicates.ax
    xp = ax.xp
    sets, m, d = A.shape
    k = x.shape[1]
    unit = xp.maximum(ax.exponent(sizes), ax.exponent(xp.max(abs(x))) - _FARTHEST_EXPONENT)
    placed = ax.ldexp(x, -unit[:, None, None])
    sides = ax.ldexp(b, -unit[:, None])
    own_sizes = ax.ldexp(sizes, -unit)
    rows = xp.reshape(xp.concat([A, -sides[:, :, None]], axis=2), (sets * m, d + 1))

    def decide(group: Array, query: Array, row: Array) -> Array:
        point = ax.take(xp.reshape(placed, (sets * k, d)), group * k + query).mT
        own = ax.take(rows, row).mT
        size = xp.maximum(ax.take(own_sizes, group), xp.sum(abs(point), axis=0) / math.sqrt(d))
        is_plane = xp.any(own[:-1, :] != 0, axis=0)
        return ax.steady_dot(own[:-1, :], point) + own[-1, :] > ax.keep(rounding * size, is_plane)

    planes = rows.mT / (2 * math.sqrt(d) * rounding)
    return predicates.screen(planes, ax.arange(sets + 1) * m, placed, decide) < 0
