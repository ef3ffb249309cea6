"""The nearest point of a region: its rows as generators, and the answer from the projection."""

from __future__ import annotations

import math
from typing import NamedTuple

from geomkit._array import Array, Backend
from geomkit._array.batch import select
from geomkit._lp.codes import INFEASIBLE, OPTIMAL, UNSOLVED
from geomkit._nearest.problems import Answer, RegionQueries
from geomkit._predicates.array.lengths import lengths
from geomkit._predicates.bounds import SMALLEST_SCALE, dot_error

from .members import Members
from .projection import length_of, project


class _Rows(NamedTuple):
    """`Cones` whose generators are `(unit normal, lift)`."""

    ax: Backend
    normals: Array
    """`(k, m, d)`, or `(1, m, d)` for all."""
    lifts: Array
    """`(k, m)`: how far the query lies outside each row, over the scale."""
    allowance: Array
    """`(k,)`: how far the answer may lie outside, likewise."""
    forgiven_share: float
    parallel: float

    def take(self, problems: Array) -> _Rows:
        ax = self.ax
        return self._replace(
            normals=select(ax, self.normals, problems),
            lifts=ax.take(self.lifts, problems),
            allowance=ax.take(self.allowance, problems),
        )

    def generators(self, indices: Array) -> Array:
        ax = self.ax
        count, m, d = self.normals.shape
        normals = ax.take(ax.xp.reshape(self.normals, (-1, d)), indices + ax.arange(count) * m)
        lifts = ax.take(ax.flat(self.lifts), indices + ax.arange(self.lifts.shape[0]) * m)
        return ax.copy(ax.xp.concat([normals, lifts[..., None]], axis=-1).mT)

    def most_violated(self, residual: Array) -> Array:
        ax = self.ax
        # Kept positive, so that a row which is switched off stays at minus infinity.
        last = ax.at_least(residual[-1, :], SMALLEST_SCALE)
        products = _products(self.normals, ax.copy(residual[:-1, :].mT))
        return ax.xp.argmax(products + self.lifts * last[:, None], axis=1)

    def forgiven(self, residual: Array) -> Array:
        by_step = self.forgiven_share * length_of(self.ax, residual[:-1, :])
        return self.allowance * residual[-1, :] + by_step

    def is_reached(self, members: Members, residual: Array, sizes: Array) -> Array:
        """The rows then sum to zero, and their lifts to one."""
        ax = self.ax
        cancels = length_of(ax, residual[:-1, :]) <= self.parallel * ax.dot(members.weights, sizes)
        return cancels & (2 * residual[-1, :] < 1)


def _products(normals: Array, x: Array) -> Array:
    """`(k, m)`, for `x (k, d)`."""
    if normals.shape[0] == 1:
        return x @ normals[0, ...].mT
    return (normals @ x[:, :, None])[:, :, 0]


def solve(ax: Backend, problems: RegionQueries) -> Answer:
    """For `m >= 1`. The status is `UNSOLVED` where floats prove nothing."""
    xp = ax.xp
    k, x, A, b = problems.chunk
    d = x.shape[1]
    x = xp.broadcast_to(x, (k, d))
    norms = lengths(ax, A)
    norms = xp.where(norms > 0, norms, 1.0)
    normals = A / norms[:, :, None]
    excess = _products(normals, x) - b / norms
    first = xp.argmax(excess, axis=1)
    worst = ax.pick(excess, first)
    scale = xp.where(worst > 0, worst, 1.0)
    allowance = (problems.forgiven + dot_error(d) * lengths(ax, x)) / scale

    lifts = excess / scale[:, None]
    rows = _Rows(ax, normals, lifts, allowance, problems.forgiven_share, problems.parallel)
    found = project(ax, rows, first, d)
    is_empty = found.is_reached
    factor = xp.where(is_empty, 1.0, scale / found.residual[-1, :])
    members = ax.at_least(found.indices, 0)
    member_norms = ax.take(ax.flat(norms), members + ax.arange(norms.shape[0]) * norms.shape[1])

    # A conflict must be wider than the rounding of the lifts that show it.
    is_narrow = 2 * dot_error(d) * lengths(ax, x) * xp.sum(found.weights, axis=0) > scale
    is_in_range = xp.isfinite(allowance) & xp.all(xp.isfinite(norms), axis=1) & (worst < math.inf)
    is_sure = found.is_proven & is_in_range & (factor > 0) & ~(is_empty & is_narrow)
    status = xp.where(is_empty, ax.ints((k,), INFEASIBLE), OPTIMAL)
    return Answer(
        status=xp.where(is_sure, status, UNSOLVED),
        step=ax.copy(xp.where(is_empty, math.nan, found.residual[:-1, :] * factor).mT),
        distance=xp.where(is_empty, math.inf, length_of(ax, found.residual[:-1, :]) * factor),
        indices=ax.copy(found.indices.mT),
        weights=ax.copy((found.weights * factor / member_norms).mT),
    )
