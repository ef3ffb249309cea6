"""The dual pivot, on a whole chunk of problems at once.

Inside the box, a basis of d rows always has a vertex `u + lambda * w`, and the objectives
`-c, x_1, .., x_d`, maximised in that order, have a unique optimum. Seidel's subproblem on a
violated row and the basis alone is one pivot, and each pivot lowers the objectives strictly.

Each of a basis's rows has a *slot*. Small matrices have the problem axis last, so that NumPy's
inner loops are long.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from geomkit._array import Array, Backend
from geomkit._predicates.bounds import PIVOT_NOISE

from .rows import FAR, FINITE, Rows


class Tableau(NamedTuple):
    """Each problem's basis B."""

    edges: Array
    """`(d + 1, d, k)`: how each objective in turn moves with the right-hand side of each slot.
    That is `-c` times the inverse of B, and then the inverse itself."""
    basis: Array
    """`(d, k)`: the row in each slot."""
    sides: Array
    """`(d, 2, k)`: their right-hand sides, `FINITE` and `FAR`."""
    conflict: Array
    """`(k,)`: a violated row that no pivot can satisfy, or -1."""

    @property
    def inverse(self) -> Array:
        """`(axis, slot, k)`"""
        return self.edges[1:, ...]

    @staticmethod
    def at_best_corner(ax: Backend, rows: Rows, k: int) -> Tableau:
        """On each axis, the side of the box that the goal points to."""
        xp = ax.xp
        d = rows.d
        goal = rows.goals(k)
        downward = ax.index(goal < 0)
        inverse = ax.eye(d)[:, :, None] * ax.real(1 - 2 * downward)
        return Tableau(
            edges=xp.concat([abs(goal)[None, ...], inverse]),
            basis=rows.m + ax.arange(d)[:, None] + d * downward,
            sides=xp.stack([ax.reals((d, k)), ax.reals((d, k), 1.0)], axis=1),
            conflict=ax.ints((k,), -1),
        )

    def take(self, ax: Backend, problems: Array) -> Tableau:
        return Tableau(*(ax.take(x, problems, -1) for x in self))

    def put(self, ax: Backend, problems: Array, other: Tableau) -> Tableau:
        pairs = zip(self, other, strict=True)
        return Tableau(*(ax.put(old, problems, new, -1) for old, new in pairs))


class Step(NamedTuple):
    """What a pivot did."""

    tableau: Tableau
    moved: Array
    """`(k,)`: which problems have a new basis."""
    moved_count: int


def _vertex(ax: Backend, rows: Rows, tableau: Tableau) -> Array:
    """`(d, k)`, with the stand-in for lambda."""
    stand_in = rows.limits[:, -1]
    sides = tableau.sides[:, FAR, :] * stand_in + tableau.sides[:, FINITE, :]
    return ax.dot(ax.xp.permute_dims(tableau.inverse, (1, 0, 2)), sides[:, None, :])


def most_violated(ax: Backend, rows: Rows, tableau: Tableau) -> Array:
    """The halfspace test: a guess at each problem's worst row, from one matrix product."""
    score = rows.at(_vertex(ax, rows, tableau))
    score -= rows.limits
    score *= rows.scales
    return ax.xp.argmax(score, axis=1)


def most_costly(ax: Backend, rows: Rows, tableau: Tableau) -> Array:
    """A guess at the row whose pivot would lower each objective most.

    That is its excess, over the fastest rate at which an edge changes it for a unit of loss. The
    product is `d + 1` times that of `most_violated`, and the longest descents are far shorter.
    """
    xp = ax.xp
    # An edge along which the objective is level still counts as losing a little for its length.
    loss = tableau.edges[0, ...] + rows.level_loss * xp.sum(abs(tableau.inverse), axis=0)
    directions = xp.concat([_vertex(ax, rows, tableau)[:, None, :], tableau.inverse / loss], axis=1)
    values = ax.copy(xp.permute_dims(directions, (2, 1, 0))) @ rows.normals
    rate = xp.maximum(xp.max(values[:, 1:, :], axis=1), rows.least_rates)
    return xp.argmax((values[:, 0, :] - rows.limits) / rate, axis=1)


def _is_violated(ax: Backend, alpha: Array, sides: Array, side: Array) -> Array:
    """Whether a row, `alpha` times the basis rows, is violated for all large lambda."""
    terms = alpha[:, None, :] * sides
    excess = ax.xp.sum(terms, axis=0) - side
    margin = PIVOT_NOISE * (ax.xp.sum(abs(terms), axis=0) + abs(side))
    positive = excess > margin
    return positive[FAR, :] | (positive[FINITE, :] & (excess[FAR, :] >= -margin[FAR, :]))


def _least_loss(ax: Backend, candidates: Array, gain: Array, alpha: Array) -> Array:
    """The ratio test: narrow the slots that may leave to those with the least `gain / alpha`."""
    ratio = ax.xp.where(candidates, gain / alpha, math.inf)
    best = ax.xp.min(ratio, axis=0)
    return candidates & (ratio <= best + PIVOT_NOISE * abs(best))


def _break_ties(ax: Backend, leaving: Array, inverse: Array, alpha: Array) -> Array:
    """Narrow to one slot, by the objectives `x_1 .. x_d` and then by the slot's number."""
    d = inverse.shape[0]
    for axis in range(d):
        leaving = _least_loss(ax, leaving, inverse[axis, ...], alpha)
    return leaving & (ax.arange(d)[:, None] == ax.first(leaving, 0))


def pivot(
    ax: Backend, rows: Rows, tableau: Tableau, entering: Array, *, surely_violated: bool = False
) -> Step:
    """Bring `entering (k,)` into each basis whose vertex violates it. Waits for the device once."""
    xp = ax.xp
    edges = tableau.edges
    normal = rows.normals_of(entering)[:, None, :]
    side = rows.sides_of(entering)
    noise = abs(edges)
    noise *= PIVOT_NOISE

    # The entering row, as a combination of the basis rows.
    alpha = ax.dot(normal, tableau.inverse)
    alpha = ax.keep(alpha, abs(alpha) > ax.dot(abs(normal), noise[1:, ...]))
    violated = tableau.conflict < 0
    if not surely_violated:
        violated = violated & _is_violated(ax, alpha, tableau.sides, side)

    # Only an edge with `alpha > 0` leads to the row. If there is none, the rows conflict.
    leaving = _least_loss(ax, (alpha > 0) & violated, edges[0, ...], alpha)
    moved = xp.any(leaving, axis=0)
    conflict = xp.where(violated & ~moved, entering, tableau.conflict)
    choices, moved_count = ax.count_both(leaving, moved)
    if moved_count == 0:
        return Step(tableau._replace(conflict=conflict), moved, 0)
    if choices > moved_count:
        leaving = _break_ties(ax, leaving, tableau.inverse, alpha)

    # One step of Gauss-Jordan. Where nothing leaves, the new edge is 0 and nothing changes.
    is_leaving = ax.real(leaving)
    scale = is_leaving / xp.where(leaving, alpha, 1.0)
    new_edge = ax.dot(xp.permute_dims(edges, (1, 0, 2)), scale[:, None, :])[:, None, :]
    updated = edges - new_edge * alpha
    updated = ax.keep(updated, abs(updated) > noise)  # this also clears the slot that is left
    updated += new_edge * is_leaving
    basis = xp.where(leaving, entering, tableau.basis)
    sides = xp.where(leaving[:, None, :], side, tableau.sides)
    return Step(Tableau(updated, basis, sides, conflict), moved, moved_count)
