"""The rows of rounded systems at unit length, and the size of their numbers."""

from __future__ import annotations

import math
import sys
from typing import NamedTuple

from geomkit._array import Array, Backend
from geomkit._lp.codes import UNBOUNDED
from geomkit._lp.engine import LPEngine
from geomkit._lp.solver import Solver
from geomkit._polytope.systems import with_finite_lengths
from geomkit._predicates.tolerance import FLOAT64_ROUNDING, Tolerance

_FARTHEST_TIER = 32.0
"""Planes within this factor of the farthest one are judged together."""
GAP = 1024.0
"""They may be stand-ins for infinity if all the others are this much nearer."""
_HUGE_BESIDE_ZERO = 2.0**30
"""If all the other planes pass through the origin, a bound past this stands for infinity."""
_WITHIN_THE_PLANES = 4.0
"""A point up to this many times farther out than the planes counts as of their size."""


class UnitRows(NamedTuple):
    """k systems, so scaled that `b` is a distance. A row of zeros is off, unless it is false."""

    A: Array
    """`(k, m, d)`"""
    b: Array
    lengths: Array
    """`(k, m)`: what each row was divided by."""

    def take(self, ax: Backend, problems: Array) -> UnitRows:
        return UnitRows(*(ax.take(x, problems) for x in self))


def unit_rows(ax: Backend, A: Array, b: Array) -> UnitRows:
    """For `A (k, m, d)` and `b (k, m)`, either of which may have a first axis of 1."""
    xp = ax.xp
    shorter_A, shorter_b, norms, factor = with_finite_lengths(ax, A, b)
    is_plane = norms > 0
    norms = xp.where(is_plane, norms, 1.0)
    sides = ax.at_least(shorter_b / norms, -sys.float_info.max)
    sides = xp.where(is_plane | (sides < 0), sides, math.inf)
    normals = xp.broadcast_to(shorter_A / norms[:, :, None], (*sides.shape, A.shape[2]))
    return UnitRows(normals, sides, xp.broadcast_to(norms / factor, sides.shape))


def reach_of(ax: Backend, tolerance: Tolerance, size: Array, extent: Array) -> Array:
    """How near a plane must pass to a point whose largest coordinate is `extent`.

    Far beyond the planes' own distances, the rounding of their directions outgrows any tolerance.
    """
    maximum = ax.xp.maximum
    by_direction = tolerance.rounding * (extent - _WITHIN_THE_PLANES * size)
    least = maximum(FLOAT64_ROUNDING * extent, by_direction)
    return maximum(tolerance.at(maximum(size, extent)), least)


def extent_of(ax: Backend, x: Array) -> Array:
    """The largest magnitude along the last axis."""
    return ax.xp.max(abs(x), axis=-1)


def _largest(ax: Backend, x: Array, mask: Array) -> Array:
    """`(k,)`, of the marked entries of `x (k, m)`, which are not negative; 0 if there are none."""
    marked = ax.xp.where(mask, x, 0.0)
    return ax.xp.max(marked, axis=1) if x.shape[1] else ax.reals(x.shape[:1])


def farthest_plane(ax: Backend, rows: UnitRows) -> Array:
    """`(k,)`: its distance from the origin."""
    return _largest(ax, abs(rows.b), rows.b < math.inf)


def sizes_of(lp: LPEngine, rows: UnitRows) -> Array:
    """`(k,)`: the size of each system's numbers, which is the distance of its farthest plane.

    A bound such as `x <= 1e20` does not count, and nor does any far plane if the nearer ones keep
    the region away from it.
    """
    ax = lp.ax
    xp = ax.xp
    sizes = farthest_plane(ax, rows)
    problems = ax.arange(sizes.shape[0])
    while problems.shape[0]:
        distances = abs(ax.take(rows.b, problems))
        farthest = ax.take(sizes, problems)
        is_near = distances * _FARTHEST_TIER < farthest[:, None]
        next_farthest = _largest(ax, distances, is_near)
        is_apart = xp.where(
            next_farthest > 0, next_farthest * GAP < farthest, farthest > _HUGE_BESIDE_ZERO
        )
        apart = ax.nonzero(is_apart)
        if apart.shape[0] == 0:
            break
        problems = ax.take(problems, apart)
        few = rows.take(ax, problems)
        is_near = ax.take(is_near, apart)
        smaller = ax.take(next_farthest, apart)
        # Which tier is the data? Only the units can tell, so it is the one whose size is nearer 1:
        # 1e-17 and 1 are noise beside data, but 1 and 1e17 are data beside infinity.
        are_huge = (smaller == 0) | (smaller * ax.take(farthest, apart) > 1)
        ignored = ax.nonzero(
            (are_huge & _are_bounds(ax, few, is_near)) | _are_idle(lp, few, is_near)
        )
        problems = ax.take(problems, ignored)
        sizes = ax.put(sizes, problems, ax.take(smaller, ignored))
    return sizes


def _are_bounds(ax: Backend, rows: UnitRows, is_near: Array) -> Array:
    """Whether all the other rows are upper limits on one variable, or on its negative."""
    has_one_variable = ax.xp.sum(ax.index(rows.A != 0), axis=2) == 1
    return ax.xp.all(is_near | (rows.b == math.inf) | (has_one_variable & (rows.b > 0)), axis=1)


def _are_idle(lp: LPEngine, rows: UnitRows, is_near: Array) -> Array:
    """Whether all the other rows pass well outside the box around the near ones' region."""
    ax = lp.ax
    xp = ax.xp
    k, _, d = rows.A.shape
    # With `|b|` the region only grows, and is never empty.
    sides = xp.where(is_near, abs(rows.b), math.inf)
    axes = xp.concat([ax.eye(d), -ax.eye(d)])
    found = Solver(lp).solve_arrays(-axes, rows.A[:, None, ...], sides[:, None, :], (k, 2 * d))
    ends = xp.vecdot(xp.reshape(found.x, (k, 2 * d, d)), axes)
    ends = xp.where(xp.reshape(found.status, (k, 2 * d)) == UNBOUNDED, math.inf, ends)
    parts = xp.concat([rows.A, -rows.A], axis=2)
    most = xp.sum(xp.where(parts > 0, parts * ends[:, None, :], 0.0), axis=2)
    return xp.all(is_near | (2 * most <= rows.b), axis=1)
