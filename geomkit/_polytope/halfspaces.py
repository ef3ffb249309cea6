"""Questions about regions `A @ x <= b` that are answered without listing their vertices."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import overload

from geomkit._array import Array, Call, EngineName, as_array, checks, spans
from geomkit._array.batch import Batched
from geomkit._lp.problem import MAX_DIM, UNBOUNDED
from geomkit._lp.result import describe_status
from geomkit._lp.solver import Solver, default_tol
from geomkit._predicates.halfspaces import satisfies_all
from geomkit._types import (
    AnyArray,
    ArrayT,
    Doubles,
    Engine,
    HostLike,
    Index_co,
    Indices,
    Mask,
    Plain,
    Real_co,
    Result,
    Singles,
    public,
)

from . import cones, systems


@overload
def in_halfspaces(
    A: HostLike, b: HostLike, x: HostLike, *, tol: float = 0.0, engine: Engine = "auto"
) -> Mask: ...
@overload
def in_halfspaces(
    A: ArrayT | Plain,
    b: ArrayT | Plain,
    x: ArrayT | Plain,
    *,
    tol: float = 0.0,
    engine: Engine = "auto",
) -> ArrayT: ...
def in_halfspaces(
    A: object, b: object, x: object, *, tol: float = 0.0, engine: Engine = "auto"
) -> object:
    """Whether `A @ x <= b` holds for each point. Exact, and in bounded memory.

    Args:
        A: `(..., m, d)`, with `d <= 32`. Leading axes broadcast.
        b: `(..., m)`; `+inf` switches a row off.
        x: `(..., k, d)`, or one point `(d,)`.
        tol: A distance by which a point may lie outside each halfspace.
        engine: As in `solve_lp`.

    Returns:
        A boolean array `(..., k)`; `(...)` for one point.
    """
    values, tol = {"A": A, "b": b, "x": x}, checks.tolerance(tol)
    call = Call(values, engine)
    with call.scope():
        ax, xp, arrays = call.ax, call.ax.xp, systems.read(call, values, MAX_DIM, batched=True)
        (m, d), points = arrays["A"].shape[-2:], arrays["x"]
        checks.queries(ax, "x", points, d)
        shape, points = points.shape[-2:-1], points if points.ndim > 1 else points[None, :]
        batch = checks.batch_shape(
            {"A": arrays["A"].shape[:-2], "b": arrays["b"].shape[:-1], "x": points.shape[:-2]}
        )
        count, k = math.prod(batch), points.shape[-2]
        if m * k * count == 0:
            return call.export(ax.flags((*batch, *shape), True))
        rows, sides, tested = (
            Batched(ax, v, ndim, batch)
            for v, ndim in ((arrays["A"], 2), (arrays["b"], 1), (points, 2))
        )
        found = []
        for part in spans(count, 4 * ax.block // ((m + k) * d)):
            size, left, right = part.stop - part.start, rows[part], sides[part]
            if tol:
                right = right + tol * systems.lengths(ax, left)
            sets = max(left.shape[0], right.shape[0])
            left, right = xp.broadcast_to(left, (sets, m, d)), xp.broadcast_to(right, (sets, m))
            at = xp.reshape(xp.broadcast_to(tested[part], (size, k, d)), (sets, -1, d))
            offsets = ax.arange(sets + 1) * m
            found.append(
                ax.flat(
                    satisfies_all(
                        ax, call.engine, xp.reshape(left, (-1, d)), ax.flat(right), offsets, at
                    )
                )
            )
        return call.export(xp.reshape(xp.concat(found), (*batch, *shape)))


@dataclass(frozen=True, eq=False, repr=False)
class Ball(Result[Real_co, Index_co]):
    """The largest ball inside each of a batch `(...)` of regions."""

    center: Real_co
    """`(..., d)`; the lexicographically largest if there are several. NaN for an empty region,
    and some point of the region if the balls have no limit."""
    radius: Real_co
    """`(...)`; 0 for a flat region, `inf` if there is no limit, NaN for an empty one."""
    status: Index_co
    """`(...)`: `OPTIMAL`, `INFEASIBLE` or `UNBOUNDED`."""
    engine: EngineName
    """The engine that served the call."""

    def __repr__(self) -> str:
        *batch, d = as_array(self.center).shape
        return f"Ball({describe_status(self.status, tuple(batch))}, d={d}, engine={self.engine!r})"


@overload
def chebyshev_ball(  # type: ignore[overload-overlap]
    A: Singles, b: Singles | Plain, *, engine: Engine = "auto"
) -> Ball[Singles, Indices]: ...
@overload
def chebyshev_ball(
    A: HostLike, b: HostLike, *, engine: Engine = "auto"
) -> Ball[Doubles, Indices]: ...
@overload
def chebyshev_ball(
    A: ArrayT | Plain, b: ArrayT | Plain, *, engine: Engine = "auto"
) -> Ball[ArrayT, ArrayT]: ...
def chebyshev_ball(A: object, b: object, *, engine: Engine = "auto") -> Ball[AnyArray, AnyArray]:
    """The largest ball inside `A @ x <= b`, for a batch of regions.

    Args:
        A: `(..., m, d)`, with `d <= 31`. Leading axes broadcast.
        b: `(..., m)`; `+inf` switches a row off.
        engine: As in `solve_lp`, whose default tolerance applies.
    """
    values = {"A": A, "b": b}
    call = Call(values, engine)
    with call.scope():
        ax, xp, arrays = call.ax, call.ax.xp, systems.read(call, values, MAX_DIM - 1, batched=True)
        batch = checks.batch_shape({"A": arrays["A"].shape[:-2], "b": arrays["b"].shape[:-1]})
        solver = Solver(ax, call.engine, default_tol(ax, arrays.values()))
        answer = systems.largest_balls(solver, ax.real(arrays["A"]), arrays["b"], batch)
        radius = xp.where(answer.status == UNBOUNDED, math.inf, answer.x[:, -1])
        fields = answer.x[:, :-1] + 0.0, radius + 0.0, answer.status
        center, size, status = (
            public(call.export(xp.reshape(x, (*batch, *x.shape[1:])))) for x in fields
        )
        return Ball(center, size, status, call.engine)


def _needed_rows(call: Call, A: Array, b: Array) -> Array:
    ax, xp, inside = call.ax, call.ax.xp, systems.deep_point(call.ax, A, b)
    # A row of a feasible system is implied just if it is a combination of others and of 0 <= 1.
    vectors = systems.cone_vectors(ax, A, b)
    if inside is None and b.shape[0]:
        first = cones.first_of_each_ray(ax, vectors[1:, :])
        if (rows := systems.conflict(ax, ax.take(A, first), ax.take(b, first))).shape[0]:
            return ax.take(first, rows)
    room = (
        xp.sum(abs(vectors), axis=1) if inside is None else vectors[:, 0] - vectors[:, 1:] @ inside
    )
    kept = cones.needed(ax, call.engine, vectors, room, given=1)
    return kept[1:] - 1 if kept.shape[0] > 1 else kept[:0]


@overload
def redundant_halfspaces(A: HostLike, b: HostLike, *, engine: Engine = "auto") -> Mask: ...
@overload
def redundant_halfspaces(
    A: ArrayT | Plain, b: ArrayT | Plain, *, engine: Engine = "auto"
) -> ArrayT: ...
def redundant_halfspaces(A: object, b: object, *, engine: Engine = "auto") -> object:
    """Which rows of `A @ x <= b` can be dropped, all together, without changing the region. Exact.

    None of the rows that remain can be dropped. Of rows that describe the same halfspace the first
    is kept. If the region is empty, what remains is a minimal conflict.

    Args:
        A: `(m, d)`, with `d <= 30`.
        b: `(m,)`; a row with `+inf` is redundant.
        engine: As in `solve_lp`.

    Returns:
        A boolean array `(m,)`.
    """
    values = {"A": A, "b": b}
    call = Call(values, engine)
    with call.scope():
        ax, arrays = call.ax, systems.read(call, values, 30, batched=False)
        on = ax.nonzero(arrays["b"] < math.inf)
        kept = _needed_rows(call, *(ax.real(ax.take(arrays[name], on)) for name in "Ab"))
        return call.export(~ax.mark(arrays["b"].shape[0], ax.take(on, kept)))
