"""The affine hull of each point set: its dimension, and points that span it. Exact."""

from __future__ import annotations

from typing import NamedTuple

from geomkit._array import Array, Backend, spans
from geomkit._array.sorting import argmax_runs, spread
from geomkit._predicates.bounds import SIGN_ONLY
from geomkit._predicates.exact import orientation
from geomkit._predicates.normals import exact_value

from .graph import Cloud, Flat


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
        return Flat(
            ax.take(coords, ax.take(self.base, sets)[:, : dim + 1]), ax.take(self.axes, sets)
        )


def _guess(ax: Backend, cloud: Cloud, tol: float) -> tuple[Array, Array]:
    """Gram-Schmidt on the farthest point each time: a base, and the dimension to within `tol`."""
    xp, (n, d), sets = ax.xp, cloud.coords.shape, cloud.sets
    rest = ax.copy(cloud.coords.mT) / 2
    rest = rest - spread(ax, ax.take(rest, sets[:-1], 1), sets, n)
    size = ax.exponent(ax.reduce_runs("max", xp.max(abs(rest), axis=0), sets))
    rest, near = (
        ax.ldexp(rest, -spread(ax, size, sets, n)),
        ax.ldexp(ax.reals((1,), tol), -size - 1),
    )
    base, dim = [argmax_runs(ax, ax.steady_dot(rest, rest), sets)], ax.ints(size.shape, d)
    rest = rest - spread(ax, ax.take(rest, base[0], 1), sets, n)
    for k in range(d):
        squares = ax.steady_dot(rest, rest)
        base.append(argmax_runs(ax, squares, sets))
        length = xp.sqrt(ax.take(squares, base[-1]))
        if tol:
            dim = xp.where((length <= near) & (dim == d), k, dim)
        if k < d - 1:
            along = spread(
                ax, ax.take(rest, base[-1], 1) / xp.where(length > 0, length, 1.0), sets, n
            )
            rest = rest - along * ax.steady_dot(rest, along)
    return xp.stack(base, axis=1), dim


def _widened(ax: Backend, axes: Array, k: int) -> Array:
    """`(r, d - k, k + 1)`: the first k of `axes (r, d)` with each later one in turn."""
    r, d = axes.shape
    kept = ax.xp.broadcast_to(axes[:, None, :k], (r, d - k, k))
    return ax.xp.concat([kept, axes[:, k:, None]], axis=2)


def leaves(
    ax: Backend, coords: Array, base: Array, axes: Array, owner: Array, points: Array
) -> Array:
    """Whether `points (r,)` lie off the flats through `base (B, k + 1)` of their `owner (r,)`."""
    k, d, off = base.shape[1] - 1, coords.shape[1], [ax.flags((0,))]
    for part in spans(points.shape[0], ax.block // ((k + 2) * (k + 1) * (d - k))):
        ids = ax.take(base, owner[part])
        ids = ax.xp.concat(
            [ids[:, :1], points[part, None], ids[:, 1 : k + 1] if k else ids[:, :0]], axis=1
        )
        minors, _ = exact_value(
            ax, coords, ids, _widened(ax, ax.take(axes, owner[part]), k), SIGN_ONLY
        )
        off.append(ax.xp.any(minors != 0, axis=0))
    return ax.xp.concat(off)


def widen(ax: Backend, coords: Array, base: Array, axes: Array) -> tuple[Array, Array]:
    """Whether the last of `base (r, k + 2)` leaves the others' flat; and `axes` with one more.

    The axis with the largest minor is taken, which keeps the projection well conditioned.
    """
    xp, k = ax.xp, base.shape[1] - 2
    value, exponent = exact_value(ax, coords, base, _widened(ax, axes, k))
    best, column = (
        xp.argmax(ax.real(exponent) + abs(value), axis=0)[:, None] + k,
        ax.arange(axes.shape[1]),
    )
    swapped = xp.where(column == k, best, xp.where(column == best, k, column))
    return xp.any(value != 0, axis=0), ax.pick(axes, swapped)


def find(ax: Backend, cloud: Cloud, tol: float = 0.0) -> Spans:
    """A set within `tol` of the flat through some of its points counts as lying in it."""
    xp, coords, (n, d) = ax.xp, cloud.coords, cloud.coords.shape
    base, dim = _guess(ax, cloud, tol)
    count = dim.shape[0]
    axes = ax.copy(xp.broadcast_to(ax.arange(d), (count, d)))
    sure = orientation(ax, xp.permute_dims(ax.take(coords, base), (1, 2, 0))) != 0
    doubtful = ~sure | (dim < d)
    for k in range(d):
        active = ax.nonzero(doubtful & (dim > k))
        if active.shape[0] == 0:
            break
        grows, _ = widen(ax, coords, ax.take(base, active)[:, : k + 2], ax.take(axes, active))
        stuck = ax.take(active, ax.nonzero(~grows))
        if stuck.shape[0]:  # rounding misled the guess, or the set ends here: ask every point
            points = cloud.points_in(ax, stuck)
            owner = ax.take(ax.owners(cloud.sets, n), points)
            off = leaves(ax, coords, base[:, : k + 1], axes, owner, points)
            first = ax.scatter_min(ax.ints((count,), n), owner, xp.where(off, points, n))
            dim = xp.where(ax.mark(count, stuck) & (first == n), k, dim)
            base = xp.where(
                (first < n)[:, None] & (ax.arange(d + 1) == k + 1), first[:, None], base
            )
        _, wider = widen(ax, coords, ax.take(base, active)[:, : k + 2], ax.take(axes, active))
        axes = ax.put(axes, active, wider)
    return Spans(dim, base, axes)
