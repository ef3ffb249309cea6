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

from .problem import FAR, NOISE, Chunk


class Rows(NamedTuple):
    """A chunk's constraints with the box added: M = m + 2d. A first axis of 1 is shared."""

    normals: Array
    """`(k, d, M)`"""
    limits: Array
    """`(k, M)`: `b`, and for the box a finite stand-in for lambda that only guides pricing."""
    scales: Array
    """`(k, M)`: one over each normal's 1-norm."""
    goal: Array
    """`(k, d)`: `-c`."""

    @property
    def m(self) -> int:
        return self.normals.shape[2] - 2 * self.normals.shape[1]

    def take(self, ax: Backend, problems: Array) -> Rows:
        return Rows(*(select(ax, x, problems) for x in self))

    def gather(self, ax: Backend, ids: Array) -> Array:
        """The normals of `ids (..., k)`, as `(..., d, k)`."""
        count, d, width = self.normals.shape
        starts = (ax.arange(d) * width)[:, None] + ax.arange(count) * (d * width)
        return ax.take(ax.flat(self.normals), ids[..., None, :] + starts)

    def sides(self, ax: Backend, ids: Array) -> Array:
        """The right-hand sides of `ids (k,)`, as `(2, k)`: lambda's coefficient, the constant."""
        count, width = self.limits.shape
        box, b = ids >= self.m, ax.take(ax.flat(self.limits), ids + ax.arange(count) * width)
        return ax.xp.stack([ax.real(box), ax.xp.where(box, 0.0, b)])

    def at(self, x: Array) -> Array:
        """`a . x` for every row and `x (d, k)`, as `(k, M)`."""
        return products(self.normals, x)


def products(normals: Array, x: Array) -> Array:
    if normals.shape[0] == 1:
        return x.mT @ normals[0, ...]
    return (x.mT[:, None, :] @ normals)[:, 0, :]


def load(ax: Backend, chunk: Chunk) -> tuple[Rows, Array]:
    """The rows, and which problems are valid."""
    xp, d = ax.xp, chunk.A.shape[2]
    box = xp.concat([ax.eye(d), -ax.eye(d)], axis=1)[None, ...]
    normals = ax.copy(join(ax, [chunk.A.mT, box], 2))
    norms = xp.sum(abs(normals), axis=1)
    scales = 1.0 / xp.where(norms > 0, norms, 1.0)
    b = xp.concat([chunk.b, ax.reals((chunk.b.shape[0], 1))], axis=1)
    reach = xp.max(xp.where(b < math.inf, abs(b), 0.0) * scales[:, : b.shape[1]], axis=1)
    far = xp.where(reach > 0, FAR * reach, 1.0)[:, None]
    limits = join(ax, [chunk.b, xp.broadcast_to(far, (far.shape[0], 2 * d))], 1)
    doubt = not math.isfinite(float(xp.sum(norms) + xp.sum(chunk.c) + xp.min(b)))
    valid = chunk.is_valid(ax) if doubt else ax.flags((chunk.k,), True)
    return Rows(normals, limits, scales, -chunk.c), valid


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
        goal = xp.broadcast_to(rows.goal.mT, (d, k))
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
    x = ax.dot(ax.xp.permute_dims(state.edges[1:, ...], (1, 0, 2)), sides[:, None, :])
    return ax.xp.argmax((rows.at(x) - rows.limits) * rows.scales, axis=1)


def _closest(ax: Backend, open_: Array, cost: Array, alpha: Array) -> Array:
    """Narrow the slots that may leave to those with the least `cost / alpha`."""
    ratio = ax.xp.where(open_, cost / alpha, math.inf)
    best = ax.xp.min(ratio, axis=0)
    return open_ & (ratio <= best + NOISE * abs(best))


def pivot(
    ax: Backend, rows: Rows, state: Tableau, entering: Array, *, known: bool = False
) -> tuple[Tableau, Array, int]:
    """Bring `entering (k,)` into each basis whose vertex violates it (or is `known` to).

    Returns the new state, which problems moved, and how many. Waits for the device once.
    """
    xp, (edges, basis, sides, conflict) = ax.xp, state
    a, side, size = rows.gather(ax, entering)[:, None, :], rows.sides(ax, entering), abs(edges)
    alpha = ax.dot(a, edges[1:, ...])
    alpha = xp.where(abs(alpha) > NOISE * ax.dot(abs(a), size[1:, ...]), alpha, 0.0)
    violated = conflict < 0
    if not known:
        terms = alpha[:, None, :] * sides
        excess, noise = (
            xp.sum(terms, axis=0) - side,
            NOISE * (xp.sum(abs(terms), axis=0) + abs(side)),
        )
        over = excess > noise
        violated = violated & (over[0, :] | (over[1, :] & (excess[0, :] >= -noise[0, :])))
    leaving = _closest(ax, (alpha > 0) & violated, edges[0, ...], alpha)
    moved = xp.any(leaving, axis=0)
    conflict = xp.where(violated & ~moved, entering, conflict)
    choices, moving = divmod(
        int((xp.sum(ax.index(leaving)) << 32) + xp.sum(ax.index(moved))), 1 << 32
    )
    if moving == 0:
        return Tableau(edges, basis, sides, conflict), moved, 0
    if choices > moving:
        for level in range(1, edges.shape[0]):
            leaving = _closest(ax, leaving, edges[level, ...], alpha)
        leaving = leaving & (ax.arange(basis.shape[0])[:, None] == ax.first(leaving, 0))
    column = ax.dot(
        xp.permute_dims(edges, (1, 0, 2)), xp.where(leaving, 1.0 / alpha, 0.0)[:, None, :]
    )
    column = column[:, None, :]
    rest = edges - column * alpha
    edges = xp.where(leaving, column, xp.where(abs(rest) > NOISE * size, rest, 0.0))
    sides = xp.where(leaving[:, None, :], side, sides)
    return Tableau(edges, xp.where(leaving, entering, basis), sides, conflict), moved, moving
