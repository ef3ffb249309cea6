"""A chunk's constraints, laid out for pivoting, with the paper's box added.

Every problem is solved inside the box `|x_j| <= lambda`, where lambda is a symbol larger than any
number. Its 2d rows follow the m real ones, which makes M in all.
"""

from __future__ import annotations

import math

from geomkit._array import Array, Backend
from geomkit._array.batch import join, select
from geomkit._lp.problems import Chunk
from geomkit._predicates.bounds import (
    LAMBDA_STAND_IN,
    LARGEST_SCALE,
    LOOKAHEAD_FLOOR,
    SMALLEST_SCALE,
)
from geomkit._types import lazy

# The two parts of a right-hand side, and of anything else that is linear in lambda.
FINITE = 0
"""The constant. For a vertex, this is the paper's u."""
FAR = 1
"""Lambda's coefficient, or w."""


class Rows:
    """The rows of k problems. A first axis of 1 is shared by all."""

    def __init__(
        self, ax: Backend, normals: Array, limits: Array, scales: Array, goal: Array
    ) -> None:
        self.ax = ax
        self.normals = normals
        """`(k, d, M)`"""
        self.limits = limits
        """`(k, M)`: `b`, and for the box a stand-in for lambda that only guides the search."""
        self.scales = scales
        """`(k, M)`: one over each normal's 1-norm."""
        self.goal = goal
        """`(k, d)`: `-c`."""
        count, self.d, self.width = normals.shape
        self.m = self.width - 2 * self.d
        # Where each problem's entries begin in the flattened arrays.
        axis_starts = (ax.arange(self.d) * self.width)[:, None]
        self._normal_starts = axis_starts + ax.arange(count) * (self.d * self.width)
        self._limit_starts = ax.arange(limits.shape[0]) * self.width

    def take(self, problems: Array) -> Rows:
        fields = self.normals, self.limits, self.scales, self.goal
        return Rows(self.ax, *(select(self.ax, x, problems) for x in fields))

    def only(self, chosen: Array) -> Rows:
        """The box and the rows `chosen (k, j)`, with all others switched off."""
        xp = self.ax.xp
        numbers = self.ax.arange(self.width)
        keep = xp.any(numbers == chosen[:, :, None], axis=1) | (numbers >= self.m)
        limits = xp.where(keep, self.limits, math.inf)
        return Rows(self.ax, self.normals, limits, self.scales, self.goal)

    def goals(self, k: int) -> Array:
        """`(d, k)`. Copied, because NumPy's results inherit their operands' order in memory."""
        return self.ax.copy(self.ax.xp.broadcast_to(self.goal.mT, (self.d, k)))

    @lazy
    def _goal_size(self) -> Array:
        """`(k,)`: 1 if there is no goal."""
        size = self.ax.xp.max(abs(self.goal), axis=1)
        return self.ax.xp.where(size > 0, size, 1.0)

    @lazy
    def level_loss(self) -> Array:
        """`(k,)`: what the objective counts as losing along a level edge of length 1."""
        return LOOKAHEAD_FLOOR * self._goal_size

    @lazy
    def least_rates(self) -> Array:
        """`(k, M)`: how much each row counts as changing, at least, for a unit of loss."""
        return LOOKAHEAD_FLOOR / self._goal_size[:, None] / self.scales

    def normals_of(self, rows: Array) -> Array:
        """For `rows (..., k)`, as `(..., d, k)`."""
        return self.ax.take(self.ax.flat(self.normals), rows[..., None, :] + self._normal_starts)

    def sides_of(self, rows: Array) -> Array:
        """For `rows (k,)`, as `(2, k)`: `FINITE` and `FAR`."""
        ax = self.ax
        is_box = rows >= self.m
        b = ax.take(ax.flat(self.limits), rows + self._limit_starts)
        return ax.xp.stack([ax.xp.where(is_box, 0.0, b), ax.real(is_box)])

    def at(self, x: Array) -> Array:
        """`a . x` for every row and `x (d, k)`, as `(k, M)`."""
        return products(self.ax, self.normals, x)


def products(ax: Backend, normals: Array, x: Array) -> Array:
    """As `Rows.at`, for any `normals (k, d, M)`."""
    if normals.shape[0] == 1:
        return x.mT @ normals[0, ...]
    return ax.vecmat(ax.copy(x.mT), normals)


def _stand_in(ax: Backend, b: Array, norms: Array, scales: Array) -> Array:
    """A number `(k, 1)` for lambda: far beyond the farthest row."""
    xp = ax.xp
    m = b.shape[1]
    if m == 0:
        return ax.reals((1, 1), 1.0)
    is_plane = (b < math.inf) & (norms[:, :m] > 0)
    farthest = xp.max(xp.where(is_plane, abs(b) * scales[:, :m], 0.0), axis=1)
    far_beyond = ax.at_most(LAMBDA_STAND_IN * farthest, LARGEST_SCALE)
    return xp.where(farthest > 0, far_beyond, 1.0)[:, None]


def load(ax: Backend, chunk: Chunk) -> tuple[Rows, Array]:
    """The rows, and which problems are valid."""
    xp = ax.xp
    d = chunk.d
    box = xp.concat([ax.eye(d), -ax.eye(d)], axis=1)[None, ...]
    normals = join(ax, [ax.copy(chunk.A.mT), box], 2)
    norms = ax.vecmat(ax.reals((1, d), 1.0), abs(normals))
    scales = 1.0 / ax.at_least(norms, SMALLEST_SCALE)
    stand_in = _stand_in(ax, chunk.b, norms, scales)
    limits = join(ax, [chunk.b, xp.broadcast_to(stand_in, (stand_in.shape[0], 2 * d))], 1)

    # Any invalid entry spoils this one sum, so valid input needs no pass of its own.
    total = xp.sum(norms) + xp.sum(chunk.c)
    if chunk.m:
        total = total + ax.at_most(xp.min(chunk.b), 0.0)
    valid = ax.flags((chunk.k,), True) if math.isfinite(float(total)) else chunk.is_valid(ax)
    return Rows(ax, normals, limits, scales, -chunk.c), valid
