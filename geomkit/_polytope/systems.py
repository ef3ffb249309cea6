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


class Slacks(NamedTuple):
    room: Array
    """`b - A @ x`"""
    doubt: Array
    """Twice the bound on its relative error."""


def slacks(A: Array, b: Array, x: Array) -> Slacks:
    room = b - A @ x
    return Slacks(room, 2 * dot_error(A.shape[1]) * (abs(b) + abs(A) @ abs(x)) / abs(room))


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


def largest_balls(
    solver: Solver, A: Array, b: Array, batch: Shape, cap: float = math.inf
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
    if cap < math.inf:
        arrays["upper"] = ax.xp.where(is_radius, ax.reals((1,), cap), math.inf)
    return solver.solve(Problems(ax, arrays, batch))


# The next two solve one program each, and do so with array operations whatever the engine. Those
# are quick enough for one, and spare the caller the compilation of a kernel in a further dimension.


def conflict(ax: Backend, A: Array, b: Array) -> Array:
    """A minimal set of rows that no point satisfies; none if the region is not empty. Exact."""
    answer = Solver(LPEngine(ax), tol=0.0).solve_arrays(ax.reals(A.shape[1:]), A, b, ())
    rows = answer.rows[0, :]
    return ax.take(rows, ax.nonzero((rows >= 0) & (answer.status[0] == INFEASIBLE)))


def deep_point(ax: Backend, A: Array, b: Array) -> Array | None:
    """A point `(d,)` strictly inside one region and far from its boundary, if floats find one."""
    xp = ax.xp
    norms = lengths(ax, A)
    distances = xp.where(norms > 0, abs(b) / norms, 0.0)
    # An unbounded region has balls of any size. One as large as the planes are far will do.
    farthest = float(xp.max(xp.concat([distances, ax.reals((1,))])))
    cap = farthest if 0 < farthest < math.inf else 1.0
    centre = largest_balls(Solver(LPEngine(ax)), A, b, (), cap).x[0, :-1]
    room, doubt = slacks(A, b, centre)
    clearly_inside = (room > SAFELY_NORMAL) & (doubt < MAX_SLACK_DOUBT)
    return None if ax.count(~clearly_inside) else centre
