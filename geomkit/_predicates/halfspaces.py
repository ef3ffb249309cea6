"""Tests of points against halfspaces given by their coefficients: exact, or but for rounding."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TypeAlias

from geomkit._array import Array, Backend

from .array.exact import dot_sign
from .bounds import halfspace_error
from .engine import Predicates

_BELOW_ANY_EXPONENT = -3000
_SCREENED_BITS = 880
"""Points are scaled to at most this power of two, so that no height overflows."""
_HUGE = 2.0 ** (_SCREENED_BITS // 2)
"""Points past this are screened apart, so that one scale need not serve them and ordinary ones."""

_Test: TypeAlias = Callable[[Array, int], Array]
"""From points `(sets, k, d)` that lie below a power of two, to a mask `(sets, k)`."""


def _apart_by_size(ax: Backend, x: Array, test: _Test) -> Array:
    """Run the test once, or if some points are huge, once for those and once for the others."""
    xp = ax.xp
    largest = float(xp.max(abs(x)))
    if largest < _HUGE:
        return test(x, math.frexp(largest)[1])
    is_huge = xp.max(abs(x), axis=2) >= _HUGE
    huge = test(xp.where(is_huge[:, :, None], x, largest), math.frexp(largest)[1])
    ordinary = xp.where(is_huge[:, :, None], 1.0, x)
    return xp.where(is_huge, huge, _apart_by_size(ax, ordinary, test))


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
    is_offset = (ax.arange(d + 1) == d)[:, None]
    rows = xp.where(b < math.inf, xp.concat([A.mT, -b[None, :]]), -ax.real(is_offset))
    sizes = xp.max(abs(rows[:-1, :]), axis=0)
    exponents = xp.where(sizes > 0, ax.exponent(sizes), _BELOW_ANY_EXPONENT)

    def test(points: Array, bits: int) -> Array:
        # The screen's bound grows with each point beyond the unit box. So the smaller the unit, the
        # more points have a bound that is their own, and owes nothing to a point far away.
        unit = bits - _SCREENED_BITS
        scaled = ax.ldexp(rows, -exponents - unit * ax.index(is_offset))
        # An offset that overflows outweighs any point, and so does the infinity that it becomes.
        norms = ax.at_least(xp.sum(abs(scaled[:-1, :]), axis=0), 0.5)
        planes = scaled / (halfspace_error(d) * norms)
        placed = ax.ldexp(points, ax.ints((1, 1, 1), -unit))

        def decide(group: Array, query: Array, row: Array) -> Array:
            point = ax.take(xp.reshape(points, (sets * k, d)), group * k + query).mT
            point = xp.concat([point, ax.reals((1, row.shape[0]), 1.0)])
            return dot_sign(ax, ax.take(rows, row, 1), point) > 0

        return predicates.screen(planes, offsets, placed, decide) < 0

    return _apart_by_size(ax, x, test)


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

    def test(points: Array, bits: int) -> Array:
        unit = ax.at_least(ax.exponent(sizes), bits - _SCREENED_BITS)
        placed = ax.ldexp(points, -unit[:, None, None])
        sides = ax.ldexp(b, -unit[:, None])
        own_sizes = ax.ldexp(sizes, -unit)
        rows = xp.reshape(xp.concat([A, -sides[:, :, None]], axis=2), (sets * m, d + 1))

        def decide(group: Array, query: Array, row: Array) -> Array:
            point = ax.take(xp.reshape(placed, (sets * k, d)), group * k + query).mT
            own = ax.take(rows, row).mT
            size = xp.maximum(ax.take(own_sizes, group), xp.sum(abs(point), axis=0) / math.sqrt(d))
            is_plane = xp.any(own[:-1, :] != 0, axis=0)
            heights = ax.steady_dot(own[:-1, :], point) + own[-1, :]
            return heights > ax.keep(rounding * size, is_plane)

        planes = rows.mT / (2 * math.sqrt(d) * rounding)
        return predicates.screen(planes, ax.arange(sets + 1) * m, placed, decide) < 0

    return _apart_by_size(ax, x, test)
