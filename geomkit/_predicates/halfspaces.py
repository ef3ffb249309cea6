"""Exact tests of points against halfspaces given by their coefficients."""

from __future__ import annotations

import math

from geomkit._array import Array, Backend, EngineName
from geomkit._predicates.bounds import DETERMINANT_UNDERFLOW

from .exact import dot_sign
from .screen import screen


def satisfies_all(
    ax: Backend, engine: EngineName, A: Array, b: Array, offsets: Array, x: Array
) -> Array:
    """Whether each of `x (sets, k, d)` has `a . x <= b` for all rows of its set.

    `A (m, d)` and `b (m,)`, which may hold `+inf`, are cut into non-empty sets by `offsets`.
    """
    xp, (sets, k, d) = ax.xp, x.shape
    if sets * k == 0:
        return ax.flags((sets, k))
    # With the points scaled into the unit box and each row to size 1, the error of a row at a
    # point is under 2**-53 times its 1-norm for each of d + 1 terms and two divisions.
    on, size = b < math.inf, ax.exponent(xp.max(abs(x)))
    rows = xp.where(on, xp.concat([A.mT, -b[None, :]]), -ax.real(ax.arange(d + 1) == d)[:, None])
    units = xp.where(ax.arange(d + 1) < d, size, 0)[:, None]
    top = xp.max(xp.where(rows == 0, -3000, ax.exponent(rows) + units), axis=0)
    scaled = ax.ldexp(rows, units - top)
    planes = scaled / ((d + 4) * 2.0**-52 * xp.sum(abs(scaled), axis=0) + DETERMINANT_UNDERFLOW)

    def decide(group: Array, query: Array, row: Array) -> Array:
        point = ax.take(xp.reshape(x, (sets * k, d)), group * k + query).mT
        point = xp.concat([point, ax.reals((1, row.shape[0]), 1.0)])
        return dot_sign(ax, ax.take(rows, row, 1), point) > 0

    return screen(ax, engine, planes, offsets, ax.ldexp(x, -size[None, None, None]), decide) < 0
