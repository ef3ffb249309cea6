"""Reading a system of halfspaces `A @ x <= b`, and finding a point well inside it."""

from __future__ import annotations

import math

from geomkit._array import Array, Backend, Call, Shape, checks
from geomkit._lp.problem import INFEASIBLE, Answer, Problems
from geomkit._lp.solver import Solver
from geomkit._predicates.bounds import EPS


def read(call: Call, values: dict[str, object], limit: int, batched: bool) -> dict[str, Array]:
    ax, arrays = call.ax, call.read(values)
    A, b = arrays["A"], arrays["b"]
    checks.system(A.shape, b.shape)
    if not batched and (A.ndim, b.ndim) != (2, 1):
        raise ValueError(
            f"A has shape {tuple(A.shape)} and b has shape {tuple(b.shape)}; "
            "one system, (m, d) and (m,), is wanted"
        )
    checks.dimension("A", A.shape, limit)
    checks.finite(ax, "A", A)
    checks.right_hand_side(ax, "b", b)
    return arrays


def lengths(ax: Backend, A: Array) -> Array:
    """The rows' Euclidean lengths, whatever their scale."""
    xp, squares = ax.xp, (A * A) @ ax.reals((A.shape[-1], 1), 1.0)
    if not ax.count(~((squares > 2.0**-900) & (squares < math.inf))):
        return xp.sqrt(squares[..., 0])
    size = xp.max(abs(A), axis=-1)
    unit = A / xp.where(size > 0, size, 1.0)[..., None]
    return size * xp.sqrt(xp.sum(unit * unit, axis=-1))


def largest_balls(
    solver: Solver, A: Array, b: Array, batch: Shape, cap: float = math.inf
) -> Answer:
    """Maximise r in `a . x + |a| r <= b` and `0 <= r <= cap`. The radius follows x."""
    ax, d = solver.ax, A.shape[-1]
    last = ax.arange(d + 1) == d
    arrays = {
        "c": -ax.real(last),
        "A": ax.xp.concat([A, lengths(ax, A)[..., None]], axis=-1),
        "b": b,
    }
    arrays["lower"] = ax.xp.where(last, ax.reals((1,)), -math.inf)
    if cap < math.inf:
        arrays["upper"] = ax.xp.where(last, ax.reals((1,), cap), math.inf)
    return solver.solve(Problems(ax, arrays, batch))


# The next two solve one program each. The array engine is quick enough for that, and has nothing
# to compile.


def conflict(ax: Backend, A: Array, b: Array) -> Array:
    """A minimal set of rows that no point satisfies; none if the region is not empty. Exact."""
    answer = Solver(ax, "array", tol=0.0).solve_arrays(ax.reals(A.shape[1:]), A, b, ())
    return ax.take(
        answer.rows[0, :], ax.nonzero((answer.rows >= 0) & (answer.status[0] == INFEASIBLE))
    )


def deep_point(ax: Backend, A: Array, b: Array) -> Array | None:
    """A point `(d,)` strictly inside one region and far from its boundary, if floats find one."""
    xp, size = ax.xp, lengths(ax, A)
    reach = float(xp.max(xp.concat([xp.where(size > 0, abs(b) / size, 0.0), ax.reals((1,))])))
    x = largest_balls(Solver(ax, "array"), A, b, (), reach if 0 < reach < math.inf else 1.0).x[
        0, :-1
    ]
    room, doubt = slacks(A, b, x)
    return None if ax.count(~((room > 2.0**-900) & (doubt < 2.0**-8))) else x


def slacks(A: Array, b: Array, x: Array) -> tuple[Array, Array]:
    """`b - A @ x`, and twice the bound on its relative error."""
    room = b - A @ x
    return room, (A.shape[1] + 4) * EPS * (abs(b) + abs(A) @ abs(x)) / abs(room)


def cone_vectors(ax: Backend, A: Array, b: Array) -> Array:
    """`(m + 1, d + 1)`: first `(1, 0)`, which stands for `0 <= 1`; then each row as `(b, a)`."""
    return ax.xp.concat([ax.eye(A.shape[1] + 1)[:1, :], ax.xp.concat([b[:, None], A], axis=1)])
