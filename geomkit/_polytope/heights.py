"""Heights above the lower hull of `points (n, d)`, and the points that mix into its floor.

The last coordinate is the *level*, and the others are the *composition*. For each query, a linear
program finds the highest plane under all the points. The weights of its proof mix the points that
the plane touches into one directly below the query.

On the rim of the hull's shadow that plane may be vertical, and there a point which rounding has
put just outside the others would count as stable however high it lies. So with a tolerance the
plane's slope is capped. The mixture may then miss the query's composition; if it does so by more
than the tolerance, the true slope is steeper, and the cap is raised.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from geomkit._array import Array, Backend
from geomkit._hull.array import span
from geomkit._hull.facet_graph import Cloud
from geomkit._lp.codes import OPTIMAL
from geomkit._lp.engine import LPEngine
from geomkit._lp.problems import Problems, as_proof
from geomkit._lp.solver import Solver
from geomkit._predicates.array.frame import exact_shift
from geomkit._predicates.array.lengths import lengths
from geomkit._predicates.bounds import DECIMAL_ROUNDING
from geomkit._predicates.tolerance import FLOAT64_ROUNDING, Tolerance

from .point_sets import as_vectors, bounds_of

_FIRST_CAP = 64.0
"""In usual rises over the composition's range. Rounding costs its size times the cap."""
_CAP_GROWTH = 32.0
_LEAST_RISE = 2.0**-130
"""Of the largest level. It bounds how often the cap can be raised."""
_PERCENT = 100.0
"""A column with a wider range is no composition, and its decimals count for no more than these."""


class Mixtures(NamedTuple):
    height: Array
    """`(k,)`; NaN outside the shadow."""
    indices: Array
    """`(k, d)`: ascending, then -1."""
    weights: Array


class _Mix(NamedTuple):
    """For each of k queries."""

    is_found: Array
    indices: Array
    """`(k, d)`: a point in every place. Those that take no part have the weight 0."""
    weights: Array


def mixtures(lp: LPEngine, points: Array, queries: Array, tolerance: Tolerance) -> Mixtures:
    ax = lp.ax
    xp = ax.xp
    negligible = ax.reals(())
    if tolerance.is_exact or points.shape[1] == 1:
        mix = _exact_mix(lp, points, queries)
    else:
        placed = _place(ax, points, queries, tolerance)
        mix = _rounded_mix(lp, placed)
        negligible = placed.negligible

    # The levels are halved, so that their differences cannot overflow.
    levels = ax.take(points[:, -1], mix.indices)
    height = 2 * xp.sum(mix.weights * (queries[:, -1:] / 2 - levels / 2), axis=1)
    size = xp.sum(mix.weights * abs(levels), axis=1)
    height = xp.where(abs(height) <= tolerance.at(size), 0.0, height)
    weights = xp.where(mix.is_found[:, None] & (mix.weights > negligible), mix.weights, 0.0)
    total = xp.sum(weights, axis=1)[:, None]
    weights = weights / xp.where(total > 0, total, 1.0)
    return Mixtures(
        xp.where(mix.is_found, height, math.nan),
        *as_proof(ax, mix.indices, weights, weights > 0, points.shape[0]),
    )


def _highest_planes(lp: LPEngine, arrays: dict[str, Array], width: int) -> _Mix:
    """Solve the programs, and pad their proofs to `width` points."""
    ax = lp.ax
    k = arrays["c"].shape[0]
    answer = Solver(lp).solve(Problems(ax, arrays, (k,)))
    missing = (k, width + 1 - answer.rows.shape[1])
    rows = ax.xp.concat([answer.rows, ax.ints(missing, -1)], axis=1)[:, :width]
    weights = ax.xp.concat([answer.weights, ax.reals(missing)], axis=1)[:, :width]
    is_point = (rows >= 0) & (rows < arrays["b"].shape[0])  # the others are caps
    return _Mix(
        is_found=answer.status == OPTIMAL,
        indices=ax.xp.where(is_point, rows, 0),
        weights=ax.xp.where(is_point, weights, 0.0),
    )


def _exact_mix(lp: LPEngine, points: Array, queries: Array) -> _Mix:
    ax = lp.ax
    shift = exact_shift(ax, *bounds_of(ax, points))
    below = as_vectors(ax, points, shift)
    at = as_vectors(ax, queries, shift)
    arrays = {"c": -at[:, :-1], "A": below[:, :-1], "b": below[:, -1]}
    return _highest_planes(lp, arrays, points.shape[1])


class _Placed(NamedTuple):
    """Compositions near the origin, in units of the tolerance on each axis."""

    points: Array
    queries: Array
    levels: Array
    """Of the points, within `[-1, 1]`."""
    extents: Array
    """The points' range on each axis."""
    negligible: Array
    """A weight this small is rounding."""


def _place(ax: Backend, points: Array, queries: Array, tolerance: Tolerance) -> _Placed:
    xp = ax.xp
    low, high = bounds_of(ax, points)
    shift = exact_shift(ax, low, high)
    levels = points[:, -1] - shift[-1]
    levels = ax.ldexp(levels, -ax.exponent(xp.max(abs(levels)))[None])

    sizes = xp.maximum(abs(low), abs(high))[:-1]
    half_extents = high[:-1] / 2 - low[:-1] / 2
    largest = xp.max(sizes)
    # Fractions share one size, and a column of larger numbers has its own.
    by_dtype = tolerance.rounding * xp.maximum(sizes, ax.at_most(largest, 1.0))
    by_decimals = DECIMAL_ROUNDING * ax.at_most(2 * xp.max(half_extents), _PERCENT)
    noise = xp.maximum(by_dtype, by_decimals)
    noise = xp.where(noise > 0, noise, tolerance.rounding)  # zeros alone are taken for fractions
    tol = noise if tolerance.is_auto else ax.at_least(FLOAT64_ROUNDING * sizes, tolerance.distance)

    extents = 2 * (half_extents / tol)
    # With such a weight, a point moves the mixture by no more than noise and tolerance on any axis.
    harmless = xp.where(extents > 0, ax.at_most(noise / tol, 1.0) / extents, 1.0)
    negligible = xp.min(harmless)
    return _Placed(
        points=(points[:, :-1] - shift[:-1]) / tol,
        queries=(queries[:, :-1] - shift[:-1]) / tol,
        levels=levels,
        extents=extents,
        negligible=ax.at_most(negligible, 1 / (2 * points.shape[1])),  # some weight is twice that
    )


def _first_cap(ax: Backend, levels: Array) -> float:
    """From the median rise, since a failed calculation may have left a level of 1e20."""
    ordered = ax.xp.sort(levels)
    rise = float(ordered[levels.shape[0] // 2] - ordered[0])
    return _FIRST_CAP * (max(rise, _LEAST_RISE) if rise else 1.0)


def _rounded_mix(lp: LPEngine, placed: _Placed) -> _Mix:
    ax = lp.ax
    xp = ax.xp
    k, columns = placed.queries.shape
    # A column that follows from the others, as the last fraction does, would only add its rounding.
    flat = span.find(ax, Cloud.single(ax, placed.points), ax.reals((1,), 1.0))
    axes = flat.axes[0, : int(flat.dim[0])]
    # Pivoting takes fewest steps if the compositions are about as large as the 1 beside them.
    extents = ax.take(placed.extents, axes)
    shrink = -ax.exponent(extents)
    origin = ax.reals(axes.shape)
    below = as_vectors(ax, ax.ldexp(ax.take(placed.points, axes, 1), shrink[None, :]), origin)
    at = as_vectors(ax, ax.ldexp(ax.take(placed.queries, axes, 1), shrink[None, :]), origin)
    unit_slopes = xp.concat([ax.reals((1,), math.inf), 1 / ax.ldexp(extents, shrink)])
    widest = xp.max(placed.extents)

    mix = _Mix(ax.flags((k,)), ax.ints((k, columns + 1)), ax.reals((k, columns + 1)))
    pending = ax.arange(k)
    cap = _first_cap(ax, placed.levels)
    while pending.shape[0]:
        arrays = {"c": -ax.take(at, pending), "A": below, "b": placed.levels}
        arrays |= {"lower": -cap * unit_slopes, "upper": cap * unit_slopes}
        found = _highest_planes(lp, arrays, columns + 1)
        asked = ax.take(placed.queries, pending)[:, None, :]
        miss = lengths(ax, ax.vecmat(found.weights, ax.take(placed.points, found.indices) - asked))
        is_hit = found.is_found & (miss <= 1)
        found = found._replace(is_found=is_hit)
        mix = _Mix(*(ax.put(old, pending, new) for old, new in zip(mix, found, strict=True)))

        # A miss costs the cap times its size, and can gain no more than the range of the levels.
        # So a query that is missed by more than this lies outside.
        explained = 2 * columns * widest / cap
        may_be_hit = (miss <= 1 + explained) & (_CAP_GROWTH * explained > 1)
        pending = ax.take(pending, ax.nonzero(~is_hit & may_be_hit))
        cap *= _CAP_GROWTH
    return mix
