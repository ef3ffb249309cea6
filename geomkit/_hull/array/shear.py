"""Shearing a thin set that lies aslant, so that it is thin only along the axes.

Points of a line or a plane that were rotated, or compositions, are flat but for rounding. All their
determinants are then far below the error bound of floats, so every test would be an exact one. A
frame scales each axis on its own, and so makes the sheared set round. The shear changes no sign.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomkit._array import Array, Backend, Host, spans
from geomkit._array.batch import joined, select
from geomkit._array.sorting import spread
from geomkit._hull.facet_graph import Cloud
from geomkit._predicates.array.frame import ExactRows, Frame
from geomkit._predicates.array.integers import head_of
from geomkit._predicates.bounds import (
    CORRELATION_NOISE,
    EPS,
    MAX_SHEAR_ERROR,
    SMALLEST_SCALE,
    shear_error,
)
from geomkit._predicates.limbs import HEAD_BITS

_FEWEST_POINTS = 1 << 11
"""For fewer, even the glance at a sample would slow an ordinary hull."""
_SAMPLED_PER_AXIS = 6
_THIN = 2.0**-16
"""Of the set's size. Floats do well enough on one that is thicker."""
_LEAST_SHARE = 7 / 8
"""Of a batch's sets must be helped, since the others then bear the shear's error bound too."""


class Sheared(NamedTuple):
    cloud: Cloud
    exact: ExactRows | None


def _scattered(count: int) -> Host:
    """Numbers that do not fall into step with a grid: those of Park and Miller's generator."""
    return np.array([pow(48271, i, 2**31 - 1) for i in range(count)], np.int64)


def seems_thin(ax: Backend, cloud: Cloud) -> bool:
    """Whether steps between some points of the first set are correlated almost perfectly.

    That set stands for the whole batch.
    """
    n, d = cloud.coords.shape
    if n < _FEWEST_POINTS or d == 1:
        return False
    xp = ax.xp
    first_size = cloud.sets[1]
    sample = ax.take(cloud.coords, ax.table(_scattered, _SAMPLED_PER_AXIS * d) % first_size)
    steps = sample[1:, :] - sample[:-1, :]
    # All count alike, or one far point would make the set look like a line.
    steps = steps / (xp.sum(abs(steps), axis=1)[:, None] + SMALLEST_SCALE)
    diagonal_product = xp.prod(xp.sum(steps * steps, axis=0), axis=0)
    return bool(xp.linalg.det(steps.mT @ steps) < CORRELATION_NOISE * diagonal_product)


def _shears(ax: Backend, corners: Array) -> Array:
    """Affine maps `(B, d, d + 1)` with entries below 1, for the simplices `corners (B, d + 1, d)`.

    By Gaussian elimination: each edge in turn takes the free axis that it is longest on, and is
    taken out of the other free axes. However it is rounded, the determinant stays positive.
    """
    xp = ax.xp
    count, _, d = corners.shape
    linear = xp.broadcast_to(ax.eye(d), (count, d, d))
    is_free = ax.flags((count, d), True)
    for k in range(1, d):
        edge = xp.vecdot(linear, corners[:, k : k + 1, :] - corners[:, :1, :])
        axis = xp.argmax(xp.where(is_free, abs(edge), -1.0), axis=1)
        is_taken = ax.arange(d) == axis[:, None]
        is_free = is_free & ~is_taken
        pivot = ax.pick(edge, axis)[:, None]
        factors = xp.where(is_free & (pivot != 0), edge / pivot, 0.0)
        taken_row = xp.sum(xp.where(is_taken[:, :, None], linear, 0.0), axis=1)
        linear = linear - factors[:, :, None] * taken_row[:, None, :]
    maps = xp.concat([linear, -xp.vecdot(linear, corners[:, :1, :])[:, :, None]], axis=2)
    return ax.ldexp(maps, -ax.exponent(xp.max(abs(maps), axis=2))[:, :, None])


class _Pieces(NamedTuple):
    """Numbers below 1 in three parts, of which the first two have `HEAD_BITS` bits each."""

    high: Array
    middle: Array
    low: Array

    @staticmethod
    def of(ax: Backend, x: Array) -> _Pieces:
        high = head_of(ax, x)
        middle = head_of(ax, (x - high) * 2.0**HEAD_BITS) * 2.0**-HEAD_BITS
        return _Pieces(high, middle, (x - high) - middle)


def _apply(ax: Backend, maps: Array, unit: Array) -> Array:
    """The images of the points `unit (d, n)` under one map or n, to within `shear_error`.

    The high and the middle terms each sum exactly, so only the low ones are rounded.
    """
    d = unit.shape[0]
    columns = ax.xp.permute_dims(maps, (2, 1, 0))
    high, middle, low = _Pieces.of(ax, columns[d, ...])
    for j in range(d):
        factor = _Pieces.of(ax, columns[j, ...])
        whole = unit[j, :]
        x = _Pieces.of(ax, whole)
        high = high + factor.high * x.high
        middle = middle + (factor.high * x.middle + factor.middle * x.high)
        low = low + (factor.high * x.low + factor.middle * (whole - x.high) + factor.low * whole)
    return (high + middle) + low


def sheared(ax: Backend, cloud: Cloud, base: Array) -> Sheared:
    """Full-dimensional sets that the simplices `base (B, d + 1)` span; as they are, unless thin."""
    xp = ax.xp
    n, d = cloud.coords.shape
    unit = Frame(ax, cloud.coords, cloud.sets).unit
    maps = _shears(ax, ax.take(unit.mT, base))
    owners = ax.owners(cloud.sets, n)
    parts = spans(n, ax.block // (d * (d + 1)))
    blocks = [_apply(ax, select(ax, maps, owners[part]), unit[:, part]) for part in parts]
    moved = joined(ax, blocks, axis=1)
    thickness = xp.min(ax.reduce_runs("max", abs(moved), cloud.sets), axis=0)
    errors = shear_error(d, HEAD_BITS) / thickness + 2 * EPS
    is_helped = (thickness < _THIN) & (errors < MAX_SHEAR_ERROR)
    if ax.count(is_helped) < _LEAST_SHARE * cloud.set_count:
        return Sheared(cloud, None)

    coords = ax.copy(xp.where(spread(ax, is_helped, cloud.sets, n), moved, unit).mT)
    rows = xp.concat([ax.reals((n, 1), 1.0), cloud.coords], axis=1)
    input_error = float(xp.max(xp.where(is_helped, errors, 0.0)))
    return Sheared(Cloud(coords, cloud.sets), ExactRows(rows, input_error))
