"""The public functions on regions `A @ x <= b`."""

from __future__ import annotations

import math
from typing import overload

from geomkit._array import Array
from geomkit._hull import facet_graph
from geomkit._hull.jobs import Job
from geomkit._lp.codes import UNBOUNDED
from geomkit._lp.problems import MAX_DIM
from geomkit._lp.solver import Solver, default_tol
from geomkit._polytope import dual, regions, systems
from geomkit._types import (
    AnyArray,
    ArrayT,
    Doubles,
    EngineOption,
    HostLike,
    Indices,
    Mask,
    Plain,
    Singles,
    public,
)

from .arguments import checks
from .call import Call
from .results.regions import Ball, Polyhedron

# Each of these works in a dimension more than its input has.
_MAX_BALL_DIM = MAX_DIM - 1
_MAX_REDUNDANCY_DIM = 30
_MAX_INTERSECTION_DIM = facet_graph.MAX_DIM - 1


def _read(call: Call, values: dict[str, object], limit: int, batched: bool) -> dict[str, Array]:
    arrays = call.read(values)
    A = arrays["A"]
    b = arrays["b"]
    checks.system(A.shape, b.shape)
    if not batched and (A.ndim, b.ndim) != (2, 1):
        raise ValueError(
            f"A has shape {tuple(A.shape)} and b has shape {tuple(b.shape)}; "
            "one system, (m, d) and (m,), is wanted"
        )
    checks.dimension("A", A.shape, limit)
    checks.finite(call.ax, "A", A)
    checks.right_hand_side(call.ax, "b", b)
    return arrays


@overload
def in_halfspaces(
    A: HostLike, b: HostLike, x: HostLike, *, tol: float = 0.0, engine: EngineOption = "auto"
) -> Mask: ...
@overload
def in_halfspaces(
    A: ArrayT | Plain,
    b: ArrayT | Plain,
    x: ArrayT | Plain,
    *,
    tol: float = 0.0,
    engine: EngineOption = "auto",
) -> ArrayT: ...
def in_halfspaces(
    A: object, b: object, x: object, *, tol: float = 0.0, engine: EngineOption = "auto"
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
    tol = checks.tolerance(tol)
    values = {"A": A, "b": b, "x": x}
    call = Call(values, engine)
    with call.scope():
        normals, sides, points = _read(call, values, MAX_DIM, batched=True).values()
        checks.queries(call.ax, "x", points, normals.shape[-1])
        is_one_point = points.ndim == 1
        if is_one_point:
            points = points[None, :]
        leading = {"A": normals.shape[:-2], "b": sides.shape[:-1], "x": points.shape[:-2]}
        batch = checks.batch_shape(leading)
        inside = regions.contain(call.engine.predicates, normals, sides, points, batch, tol)
        return call.export(call.ax.xp.reshape(inside, batch) if is_one_point else inside)


@overload
def chebyshev_ball(  # type: ignore[overload-overlap]
    A: Singles, b: Singles | Plain, *, engine: EngineOption = "auto"
) -> Ball[Singles, Indices]: ...
@overload
def chebyshev_ball(
    A: HostLike, b: HostLike, *, engine: EngineOption = "auto"
) -> Ball[Doubles, Indices]: ...
@overload
def chebyshev_ball(
    A: ArrayT | Plain, b: ArrayT | Plain, *, engine: EngineOption = "auto"
) -> Ball[ArrayT, ArrayT]: ...
def chebyshev_ball(
    A: object, b: object, *, engine: EngineOption = "auto"
) -> Ball[AnyArray, AnyArray]:
    """The largest ball inside `A @ x <= b`, for a batch of regions.

    Args:
        A: `(..., m, d)`, with `d <= 31`. Leading axes broadcast.
        b: `(..., m)`; `+inf` switches a row off.
        engine: As in `solve_lp`, whose default tolerance applies.
    """
    values = {"A": A, "b": b}
    call = Call(values, engine)
    ax = call.ax
    with call.scope():
        normals, sides = _read(call, values, _MAX_BALL_DIM, batched=True).values()
        batch = checks.batch_shape({"A": normals.shape[:-2], "b": sides.shape[:-1]})
        solver = Solver(call.engine.lp, default_tol(ax, (normals, sides)))
        answer = systems.largest_balls(solver, ax.real(normals), sides, batch)
        radius = ax.xp.where(answer.status == UNBOUNDED, math.inf, answer.x[:, -1])

        def exported(field: Array) -> AnyArray:
            return public(call.export(ax.xp.reshape(field, (*batch, *field.shape[1:]))))

        # Adding zero turns -0.0 into 0.0.
        center = exported(answer.x[:, :-1] + 0.0)
        return Ball(center, exported(radius + 0.0), exported(answer.status), call.engine.name)


@overload
def redundant_halfspaces(A: HostLike, b: HostLike, *, engine: EngineOption = "auto") -> Mask: ...
@overload
def redundant_halfspaces(
    A: ArrayT | Plain, b: ArrayT | Plain, *, engine: EngineOption = "auto"
) -> ArrayT: ...
def redundant_halfspaces(A: object, b: object, *, engine: EngineOption = "auto") -> object:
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
        normals, sides = _read(call, values, _MAX_REDUNDANCY_DIM, batched=False).values()
        return call.export(regions.redundant(call.engine.lp, normals, sides))


@overload
def intersect_halfspaces(  # type: ignore[overload-overlap]
    A: Singles,
    b: Singles | Plain,
    *,
    max_simplices: int | None = None,
    engine: EngineOption = "auto",
) -> Polyhedron[Singles]: ...
@overload
def intersect_halfspaces(
    A: HostLike, b: HostLike, *, max_simplices: int | None = None, engine: EngineOption = "auto"
) -> Polyhedron[Doubles]: ...
@overload
def intersect_halfspaces(
    A: ArrayT | Plain,
    b: ArrayT | Plain,
    *,
    max_simplices: int | None = None,
    engine: EngineOption = "auto",
) -> Polyhedron[ArrayT]: ...
def intersect_halfspaces(
    A: object, b: object, *, max_simplices: int | None = None, engine: EngineOption = "auto"
) -> Polyhedron[AnyArray]:
    """The vertices, rays and lines of `A @ x <= b`. It may be empty, flat or unbounded.

    No interior point is needed. A vertex where many planes meet appears once.

    Args:
        A: `(m, d)`, with `d <= 11`.
        b: `(m,)`; `+inf` switches a row off.
        max_simplices: As in `convex_hull`, for the dual hull: about one simplex for each vertex.
        engine: As in `convex_hull`.
    """
    values = {"A": A, "b": b}
    call = Call(values, engine)
    with call.scope():
        normals, sides = _read(call, values, _MAX_INTERSECTION_DIM, batched=False).values()
        job = Job(checks.simplex_limit(max_simplices, normals.shape[1] + 1))
        found = dual.generators(call.engine.hulls, job, normals, sides)
        return Polyhedron(
            vertices=public(call.export(call.ax.copy(found.vertices))),
            rays=public(call.export(found.rays)),
            lines=public(call.export(found.lines)),
            dim=found.dim,
            engine=call.engine.name,
            _call=call,
            _corners=found.vertices,
        )
