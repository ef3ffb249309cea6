"""Sizes, conflicts and interior points of a system of halfspaces `A @ x <= b`."""

from __future__ import annotations

import math
from typing import NamedTuple

from geomkit._array import Array, Backend, Shape
from geomkit._lp.codes import INFEASIBLE
from geomkit._lp.engine import LPEngine
from geomkit._lp.problems import Answer, Problems
from geomkit._lp.solver import Solver
from geomkit._predicates.array.lengths import lengths
from geomkit._predicates.bounds import MAX_SLACK_DOUBT, SAFELY_NORMAL, dot_error

_SHORTENING = 1 / 8
"""A row of up to 64 entries is at most eight times as long as its largest."""
_LEAST_DEPTH = 2.0**-16
"""Of the farthest plane's distance. If the origin lies that deep, no better point is sought."""


def times(matrices: Array, vectors: Array) -> Array:
    """`(k, m, r)` times `(k, r)`."""
    return (matrices @ vectors[:, :, None])[:, :, 0]


class Slacks(NamedTuple):
    room: Array
    """`b - A @ x`"""
    doubt: Array
    """Twice the bound on its relative error."""


def slacks(A: Array, b: Array, x: Array) -> Slacks:
    """For `A (k, m, d)`, `b (k, m)` and `x (k, d)`."""
    room = b - times(A, x)
    size = abs(b) + times(abs(A), abs(x))
    return Slacks(room, 2 * dot_error(A.shape[2]) * size / abs(room))


class Shortened(NamedTuple):
    A: Array
    b: Array
    lengths: Array
    factor: Array | float
    """What each row was multiplied by."""


def with_finite_lengths(ax: Backend, A: Array, b: Array) -> Shortened:
    """The same rows; but one whose length is past the largest float is scaled down."""
    norms = lengths(ax, A)
    if not ax.count(norms == math.inf):
        return Shortened(A, b, norms, 1.0)
    factor = ax.xp.where(norms == math.inf, ax.reals((1,), _SHORTENING), 1.0)
    shorter = A * factor[..., None]
    return Shortened(shorter, b * factor, lengths(ax, shorter), factor)


def switched_on(ax: Backend, A: Array, b: Array) -> tuple[Array, Array, Array]:
    """The numbers of the rows whose `b` is finite, and those rows of `A` and `b` in float64."""
    rows = ax.nonzero(b < math.inf)
    return rows, ax.real(ax.take(A, rows)), ax.real(ax.take(b, rows))


def cone_vectors(ax: Backend, A: Array, b: Array) -> Array:
    """`(m + 1, d + 1)`: first `(1, 0)`, which stands for `0 <= 1`; then each row as `(b, a)`."""
    always_true = ax.eye(A.shape[1] + 1)[:1, :]
    return ax.xp.concat([always_true, ax.xp.concat([b[:, None], A], axis=1)])


def after_infinity(ax: Backend, rows: Array) -> Array:
    """The same for k systems whose rows `(k, m, d + 1)` have that form already."""
    k, _, width = rows.shape
    return ax.xp.concat([ax.xp.broadcast_to(ax.eye(width)[:1, :], (k, 1, width)), rows], axis=1)


def largest_balls(
    solver: Solver, A: Array, b: Array, batch: Shape, cap: Array | None = None
) -> Answer:
    """Maximise r in `a . x + |a| r <= b` and `0 <= r <= cap`. The radius follows x."""
    ax = solver.ax
    d = A.shape[-1]
    A, b, norms, _ = with_finite_lengths(ax, A, b)
    is_radius = ax.arange(d + 1) == d
    arrays = {
        "c": -ax.real(is_radius),
        "A": ax.xp.concat([A, norms[..., None]], axis=-1),
        "b": b,
        "lower": ax.xp.where(is_radius, ax.reals((1,)), -math.inf),
    }
    if cap is not None:
        arrays["upper"] = ax.xp.where(is_radius, cap[:, None], math.inf)
    return solver.solve(Problems(ax, arrays, batch))


def conflict(lp: LPEngine, A: Array, b: Array) -> Array:
    """A minimal set of rows that no point satisfies; none if the region is not empty. Exact."""
    ax = lp.ax
    answer = Solver(lp, tol=0.0).solve_arrays(ax.reals(A.shape[1:]), A, b, ())
    rows = answer.rows[0, :]
    return ax.take(rows, ax.nonzero((rows >= 0) & (answer.status[0] == INFEASIBLE)))


class Interior(NamedTuple):
    """For each of k regions."""

    points: Array
    is_clear: Array
    """Whether floats show the point to be strictly inside."""
    is_empty: Array
    """Whether the region is known to be. One that is neither is flat, or nearly so."""


def deep_points(lp: LPEngine, A: Array, b: Array) -> Interior:
    """For `A (k, m, d)` and `b (k, m)` with `m >= 1`: points that are far from the boundary."""
    ax = lp.ax
    xp = ax.xp
    k, _, d = A.shape
    is_on = b < math.inf
    norms = lengths(ax, xp.where(is_on[:, :, None], A, 1.0))
    distances = xp.where(is_on & (norms > 0), b / norms, math.inf)
    farthest = xp.max(xp.where(distances < math.inf, abs(distances), 0.0), axis=1)
    has_origin = xp.min(distances, axis=1) > _LEAST_DEPTH * farthest + SAFELY_NORMAL
    has_origin = has_origin & xp.all(b > SAFELY_NORMAL, axis=1)
    found = Interior(ax.reals((k, d)), has_origin, ax.flags((k,)))
    rest = ax.nonzero(~has_origin)
    if rest.shape[0] == 0:
        return found

    # An unbounded region has balls of any size. One as large as the planes are far will do.
    A, b, is_on, farthest = (ax.take(x, rest) for x in (A, b, is_on, farthest))
    balls = largest_balls(Solver(lp), A, b, rest.shape, cap=xp.where(farthest > 0, farthest, 1.0))
    centres = balls.x[:, :-1]
    room, doubt = slacks(A, b, centres)
    is_clear = xp.all(~is_on | ((room > SAFELY_NORMAL) & (doubt < MAX_SLACK_DOUBT)), axis=1)
    solved = Interior(centres, is_clear, balls.status == INFEASIBLE)
    return Interior(*(ax.put(old, rest, new) for old, new in zip(found, solved, strict=True)))
