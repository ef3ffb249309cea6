"""The affine hull of each point set: its dimension, and points that span it. Exact."""

from __future__ import annotations

import math
from typing import NamedTuple

from geomkit._array import Array, Backend, spans
from geomkit._array.sorting import argmax_runs, spread
from geomkit._hull.facet_graph import Cloud, Flat
from geomkit._predicates.array import gather
from geomkit._predicates.array.exact import orientation
from geomkit._predicates.array.normals import exact_value
from geomkit._predicates.bounds import CORRELATION_NOISE, SIGN_ONLY

_SAMPLED_PER_AXIS = 4


class Bases(NamedTuple):
    """Some points of each of B sets, and the axes that tell them apart."""

    points: Array
    """`(B, size)`"""
    axes: Array
    """`(B, d)`, as in `Flat`."""


class Spans(NamedTuple):
    dim: Array
    """`(B,)`"""
    base: Array
    """`(B, d + 1)`: the first `dim + 1` are affinely independent, each the first of its equals."""
    axes: Array
    """`(B, d)`, as in `Flat`."""

    def flat(self, ax: Backend, coords: Array, sets: Array, dim: int) -> Flat | None:
        """The affine hulls of `sets`, which have this dimension."""
        if dim == coords.shape[1]:
            return None
        spanning = ax.take(self.base, sets)[:, : dim + 1]
        return Flat(ax.take(coords, spanning), ax.take(self.axes, sets))


def surely_thick(ax: Backend, cloud: Cloud, tol: Array) -> bool:
    """Whether a glance at a few points of each set shows that none is flat to within `tol (B,)`.

    If all lay that near a hyperplane, their variance across it would be at most `tol**2`. The
    least variance is at least the least on any axis, times the determinant of the correlations,
    over e.
    """
    xp = ax.xp
    d = cloud.coords.shape[1]
    size = _SAMPLED_PER_AXIS * d
    starts = cloud.sets[:-1, None]
    sample = ax.take(
        cloud.coords, starts + ax.arange(size) * (cloud.sets[1:, None] - starts) // size
    )
    spokes = sample - xp.sum(sample, axis=1)[:, None, :] / size
    squares = xp.sum(spokes * spokes, axis=1)
    unit = spokes / xp.sqrt(squares)[:, None, :]
    independence = xp.linalg.det(unit.mT @ unit) - CORRELATION_NOISE
    least_deviation = xp.sqrt(xp.min(squares, axis=1) * independence / (math.e * size))
    return not ax.count(~(least_deviation > tol))


def find(ax: Backend, cloud: Cloud, tol: Array | None = None) -> Spans:
    """A set within its `tol (B,)` of the flat through some of its points counts as lying in it."""
    xp = ax.xp
    coords = cloud.coords
    n, d = coords.shape
    count = cloud.set_count
    base, dim = _guess(ax, cloud, tol)
    axes = ax.copy(xp.broadcast_to(ax.arange(d), (count, d)))
    is_solid = orientation(ax, gather.from_rows(ax, coords, base)) != 0
    needs_care = ~is_solid | (dim < d)

    # For the others, confirm or mend the guess one point at a time.
    for k in range(d):
        active = ax.nonzero(needs_care & (dim > k))
        if active.shape[0] == 0:
            break
        active_axes = ax.take(axes, active)
        grows, wider = widen(ax, coords, Bases(ax.take(base, active)[:, : k + 2], active_axes))
        stuck = ax.take(active, ax.nonzero(~grows))
        if stuck.shape[0]:  # rounding misled the guess, or the set ends here: ask every point
            points = cloud.points_in(ax, stuck)
            owner = cloud.sets_of(ax, points)
            off = leaves(ax, coords, Bases(base[:, : k + 1], axes), owner, points)
            first_off = ax.scatter_min(ax.ints((count,), n), owner, xp.where(off, points, n))
            dim = xp.where(ax.mark(count, stuck) & (first_off == n), k, dim)
            is_next = ax.arange(d + 1) == k + 1
            base = xp.where((first_off < n)[:, None] & is_next, first_off[:, None], base)
            _, wider = widen(ax, coords, Bases(ax.take(base, active)[:, : k + 2], active_axes))
        axes = ax.put(axes, active, wider)
    return Spans(dim, base, axes)


def _guess(ax: Backend, cloud: Cloud, tol: Array | None) -> tuple[Array, Array]:
    """Gram-Schmidt on the farthest point each time: a base, and the dimension to within `tol`."""
    xp = ax.xp
    n, d = cloud.coords.shape
    sets = cloud.sets

    def for_each_point(per_set: Array) -> Array:
        return spread(ax, per_set, sets, n)

    # `rest` is what is left of each point once the flat so far is taken out. It is halved, so that
    # differences cannot overflow, and scaled to size 1, so that squares cannot.
    rest = ax.copy(cloud.coords.mT) / 2
    rest = rest - for_each_point(ax.take(rest, sets[:-1], 1))
    size = ax.exponent(ax.reduce_runs("max", xp.max(abs(rest), axis=0), sets))
    rest = ax.ldexp(rest, -for_each_point(size))
    scaled_tol = None if tol is None else ax.ldexp(tol, -size - 1)

    origin = argmax_runs(ax, ax.steady_dot(rest, rest), sets)
    rest = rest - for_each_point(ax.take(rest, origin, 1))
    base = [origin]
    dim = ax.ints(size.shape, d)
    for k in range(d):
        squares = ax.steady_dot(rest, rest)
        farthest = argmax_runs(ax, squares, sets)
        base.append(farthest)
        distance = xp.sqrt(ax.take(squares, farthest))
        if scaled_tol is not None:
            dim = xp.where((distance <= scaled_tol) & (dim == d), k, dim)
        if k < d - 1:
            along = ax.take(rest, farthest, 1) / xp.where(distance > 0, distance, 1.0)
            along = for_each_point(along)
            rest = rest - along * ax.steady_dot(rest, along)
    return xp.stack(base, axis=1), dim


def _with_each_later_axis(ax: Backend, axes: Array, k: int) -> Array:
    """`(r, d - k, k + 1)`: the first k of `axes (r, d)`, with each later one in turn."""
    r, d = axes.shape
    kept = ax.xp.broadcast_to(axes[:, None, :k], (r, d - k, k))
    return ax.xp.concat([kept, axes[:, k:, None]], axis=2)


def leaves(ax: Backend, coords: Array, flats: Bases, owner: Array, points: Array) -> Array:
    """Whether each of `points (r,)` lies off the one of the `flats` that is its `owner (r,)`.

    It does just if it makes a simplex with the flat's points on the flat's axes and one more.
    """
    k = flats.points.shape[1] - 1
    d = coords.shape[1]
    off = [ax.flags((0,))]
    for part in spans(points.shape[0], ax.block // ((k + 2) * (k + 1) * (d - k))):
        spanning = ax.take(flats.points, owner[part])
        # The query goes second, where `determinant` looks for repeated points.
        others = spanning[:, 1:] if k else spanning[:, :0]
        simplex = ax.xp.concat([spanning[:, :1], points[part, None], others], axis=1)
        axes = _with_each_later_axis(ax, ax.take(flats.axes, owner[part]), k)
        minors, _ = exact_value(ax, coords, simplex, axes, SIGN_ONLY)
        off.append(ax.xp.any(minors != 0, axis=0))
    return ax.xp.concat(off)


def widen(ax: Backend, coords: Array, bases: Bases) -> tuple[Array, Array]:
    """Whether the last point of each base leaves the others' flat; and the axes with one more.

    The axis with the largest minor is taken, which keeps the projection well conditioned.
    """
    xp = ax.xp
    k = bases.points.shape[1] - 2
    value, exponent = exact_value(
        ax, coords, bases.points, _with_each_later_axis(ax, bases.axes, k)
    )
    # A mantissa is under 1, so adding it only breaks ties between exponents.
    best = xp.argmax(ax.real(exponent) + abs(value), axis=0)[:, None] + k
    column = ax.arange(bases.axes.shape[1])
    swapped = xp.where(column == k, best, xp.where(column == best, k, column))
    return xp.any(value != 0, axis=0), ax.pick(bases.axes, swapped)
