"""The dual pivot, on a whole chunk of problems at once.

Every problem is solved inside the paper's symbolic box `|x_j| <= lambda`, whose 2d rows follow
the m real ones. A basis of d rows then always has a vertex `u + lambda * w`, and the objectives
`-c, x_1, .., x_d`, maximised in that order, have a unique optimum. Seidel's subproblem on a
violated row and the basis alone is one pivot, and each pivot lowers the objectives strictly.

Small matrices have the problem axis last, so that NumPy's inner loops are long.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from geomkit._array import Array, Backend
from geomkit._array.batch import join, select
from geomkit._predicates.bounds import LAMBDA_STAND_IN, PIVOT_NOISE

from .problem import Chunk


class Rows:
    """A chunk's constraints with the box added: M = m + 2d. A first axis of 1 is shared."""

    def __init__(
        self, ax: Backend, normals: Array, limits: Array, scales: Array, goal: Array
    ) -> None:
        self.ax = ax
        self.normals = normals
        """`(k, d, M)`"""
        self.limits = limits
        """`(k, M)`: `b`, and for the box a finite stand-in for lambda that only guides pricing."""
        self.scales = scales
        """`(k, M)`: one over each normal's 1-norm."""
        self.goal = goal
        """`(k, d)`: `-c`."""
        count, d, width = normals.shape
        self.m = width - 2 * d
        self._normal_starts = (ax.arange(d) * width)[:, None] + ax.arange(count) * (d * width)
        self._limit_starts = ax.arange(limits.shape[0]) * width

    def take(self, problems: Array) -> Rows:
        fields = self.normals, self.limits, self.scales, self.goal
        return Rows(self.ax, *(select(self.ax, x, problems) for x in fields))

    def goals(self, k: int) -> Array:
        """`(d, k)`. Copied, because NumPy's results inherit their operands' order in memory."""
        return self.ax.copy(self.ax.xp.broadcast_to(self.goal.mT, (self.goal.shape[1], k)))

    def gather(self, ids: Array) -> Array:
        """The normals of `ids (..., k)`, as `(..., d, k)`."""
        return self.ax.take(self.ax.flat(self.normals), ids[..., None, :] + self._normal_starts)

    def sides(self, ids: Array) -> Array:
        """The right-hand sides of `ids (k,)`, as `(2, k)`: lambda's coefficient, the constant."""
        ax, box = self.ax, ids >= self.m
        b = ax.take(ax.flat(self.limits), ids + self._limit_starts)
        return ax.xp.stack([ax.real(box), ax.xp.where(box, 0.0, b)])

    def at(self, x: Array) -> Array:
        """`a . x` for every row and `x (d, k)`, as `(k, M)`."""
        return products(self.ax, self.normals, x)


def products(ax: Backend, normals: Array, x: Array) -> Array:
    if normals.shape[0] == 1:
        return x.mT @ normals[0, ...]
    return ax.vecmat(ax.copy(x.mT), normals)


def load(ax: Backend, chunk: Chunk) -> tuple[Rows, Array]:
    """The rows, and which problems are valid."""
    xp, d = ax.xp, chunk.A.shape[2]
    box = xp.concat([ax.eye(d), -ax.eye(d)], axis=1)[None, ...]
    normals = join(ax, [ax.copy(chunk.A.mT), box], 2)
    norms = ax.vecmat(ax.reals((1, d), 1.0), abs(normals))
    scales = 1.0 / ax.at_least(norms, 2.0**-1000)
    m, far = chunk.A.shape[1], ax.reals((1, 1), 1.0)
    lowest = xp.min(chunk.b) if m else far[0, 0]
    if m:
        reach = xp.max(
            xp.where((chunk.b < math.inf) & (norms[:, :m] > 0), abs(chunk.b) * scales[:, :m], 0.0),
            axis=1,
        )
        far = xp.where(reach > 0, ax.at_most(LAMBDA_STAND_IN * reach, 2.0**1000), 1.0)[:, None]
    limits = join(ax, [chunk.b, xp.broadcast_to(far, (far.shape[0], 2 * d))], 1)
    doubt = not math.isfinite(float(xp.sum(norms) + xp.sum(chunk.c) + ax.at_most(lowest, 0.0)))
    valid = chunk.is_valid(ax) if doubt else ax.flags((chunk.k,), True)
    return Rows(ax, normals, limits, scales, -chunk.c), valid


class Tableau(NamedTuple):
    """Each problem's basis B."""

    edges: Array
    """`(d + 1, d, k)`: `-c` times the inverse of B, then the inverse."""
    basis: Array
    """`(d, k)` row numbers."""
    sides: Array
    """`(d, 2, k)`: their right-hand sides."""
    conflict: Array
    """`(k,)`: a violated row that no pivot can satisfy, or -1."""

    @staticmethod
    def corner(ax: Backend, rows: Rows, k: int) -> Tableau:
        """The best corner of the box."""
        xp, d = ax.xp, rows.goal.shape[1]
        goal = rows.goals(k)
        down = ax.index(goal < 0)
        inverse = ax.eye(d)[:, :, None] * ax.real(1 - 2 * down)
        sides = xp.stack([ax.reals((d, k), 1.0), ax.reals((d, k))], axis=1)
        basis = rows.m + ax.arange(d)[:, None] + d * down
        return Tableau(xp.concat([abs(goal)[None, ...], inverse]), basis, sides, ax.ints((k,), -1))

    def take(self, ax: Backend, problems: Array) -> Tableau:
        return Tableau(*(ax.take(x, problems, -1) for x in self))

    def put(self, ax: Backend, problems: Array, other: Tableau) -> Tableau:
        pairs = zip(self, other, strict=True)
        return Tableau(*(ax.put(old, problems, new, -1) for old, new in pairs))


def most_violated(ax: Backend, rows: Rows, state: Tableau) -> Array:
    """The halfspace test: a guess at each problem's worst row, from one matrix product."""
    sides = state.sides[:, 0, :] * rows.limits[:, -1] + state.sides[:, 1, :]
    score = rows.at(ax.dot(ax.xp.permute_dims(state.edges[1:, ...], (1, 0, 2)), sides[:, None, :]))
    score -= rows.limits
    score *= rows.scales
    return ax.xp.argmax(score, axis=1)


def _closest(ax: Backend, open_: Array, cost: Array, alpha: Array) -> Array:
    """Narrow the slots that may leave to those with the least `cost / alpha`."""
    ratio = ax.xp.where(open_, cost / alpha, math.inf)
    best = ax.xp.min(ratio, axis=0)
    return open_ & (ratio <= best + PIVOT_NOISE * abs(best))


def pivot(
    ax: Backend, rows: Rows, state: Tableau, entering: Array, *, known: bool = False
) -> tuple[Tableau, Array, int]:
    """Bring `entering (k,)` into each basis whose vertex violates it (or is `known` to).

    Returns the new state, which problems moved, and how many. Waits for the device once.
    """
    xp, (edges, basis, sides, conflict) = ax.xp, state
    a, side, noise = rows.gather(entering)[:, None, :], rows.sides(entering), abs(edges)
    noise *= PIVOT_NOISE
    alpha = ax.dot(a, edges[1:, ...])
    alpha = ax.keep(alpha, abs(alpha) > ax.dot(abs(a), noise[1:, ...]))
    violated = conflict < 0
    if not known:
        excess = ax.dot(alpha[:, None, :], sides) - side
        margin = PIVOT_NOISE * (ax.dot(abs(alpha)[:, None, :], abs(sides)) + abs(side))
        over = excess > margin
        violated = violated & (over[0, :] | (over[1, :] & (excess[0, :] >= -margin[0, :])))
    leaving = _closest(ax, (alpha > 0) & violated, edges[0, ...], alpha)
    moved = xp.any(leaving, axis=0)
    conflict = xp.where(violated & ~moved, entering, conflict)
    choices, moving = ax.count_both(leaving, moved)
    if moving == 0:
        return Tableau(edges, basis, sides, conflict), moved, 0
    if choices > moving:
        for level in range(1, edges.shape[0]):
            leaving = _closest(ax, leaving, edges[level, ...], alpha)
        leaving = leaving & (ax.arange(basis.shape[0])[:, None] == ax.first(leaving, 0))
    out = ax.real(leaving)
    scale = out / xp.where(moved, ax.dot(alpha, out), 1.0)
    column = ax.dot(xp.permute_dims(edges, (1, 0, 2)), scale[:, None, :])[:, None, :]
    rest = column * -alpha
    rest += edges
    rest = ax.keep(rest, abs(rest) > noise)  # this also clears the slot that is left
    rest += column * out
    sides = xp.where(leaving[:, None, :], side, sides)
    return Tableau(rest, xp.where(leaving, entering, basis), sides, conflict), moved, moving
