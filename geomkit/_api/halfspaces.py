"""The public functions on regions `A @ x <= b`."""

from __future__ import annotations

import math
from typing import TypedDict, Unpack, overload

from geomkit._array import Array, Backend
from geomkit._hull import facet_graph
from geomkit._hull.jobs import Job, default_limit
from geomkit._lp.codes import UNBOUNDED
from geomkit._lp.problems import MAX_DIM, Answer
from geomkit._lp.solver import Solver, default_tol
from geomkit._polytope import enumeration, regions, systems
from geomkit._polytope.generators import Enumeration
from geomkit._polytope.layout import GivenRows
from geomkit._polytope.region import Description, Region
from geomkit._polytope.region_batch import RegionBatch
from geomkit._polytope.rounded import redundancy
from geomkit._polytope.rounded.programs import ForgivingSolver
from geomkit._types import (
    AnyArray,
    ArrayT,
    Doubles,
    EngineOption,
    HostLike,
    Indices,
    Mask,
    Plain,
    Progress,
    Singles,
    Tol,
    public,
)

from .arguments import checks
from .arguments.programs import equalities_given
from .autodiff import Tape, never_compiled, tape_for_now
from .call import Call
from .gradients.lp import largest_balls
from .progress import watched
from .results.region_batch import PolyhedronBatch
from .results.regions import Ball, Polyhedron, make_polyhedron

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
    A: HostLike, b: HostLike, x: HostLike, *, tol: Tol = 0.0, engine: EngineOption = "auto"
) -> Mask: ...
@overload
def in_halfspaces(
    A: ArrayT | Plain,
    b: ArrayT | Plain,
    x: ArrayT | Plain,
    *,
    tol: Tol = 0.0,
    engine: EngineOption = "auto",
) -> ArrayT: ...
@never_compiled
def in_halfspaces(
    A: object, b: object, x: object, *, tol: Tol = 0.0, engine: EngineOption = "auto"
) -> object:
    """Whether `A @ x <= b` holds for each point. Exact, and in bounded memory.

    Args:
        A: `(..., m, d)`, with `d <= 32`. Leading axes broadcast.
        b: `(..., m)`; `+inf` switches a row off.
        x: `(..., k, d)`, or one point `(d,)`.
        tol: A distance by which a point may lie outside each halfspace, or "auto" for the
            rounding of the input.
        engine: As in `solve_lp`.

    Returns:
        A boolean array `(..., k)`; `(...)` for one point.
    """
    tol = checks.released_tolerance(tol)
    values = {"A": A, "b": b, "x": x}
    call = Call(values, engine)
    with call.scope():
        arrays = _read(call, values, MAX_DIM, batched=True).values()
        tolerance = call.tolerance(tol, values.values(), arrays)
        normals, sides, points = arrays
        checks.queries(call.ax, "x", points, normals.shape[-1])
        is_one_point = points.ndim == 1
        if is_one_point:
            points = points[None, :]
        leading = {"A": normals.shape[:-2], "b": sides.shape[:-1], "x": points.shape[:-2]}
        batch = checks.batch_shape(leading)
        inside = regions.contain(call.engine, normals, sides, points, batch, tolerance)
        return call.export(call.ax.xp.reshape(inside, batch) if is_one_point else inside)


@overload
def chebyshev_ball(  # type: ignore[overload-overlap]
    A: Singles, b: Singles | Plain, *, tol: Tol = 0.0, engine: EngineOption = "auto"
) -> Ball[Singles, Indices]: ...
@overload
def chebyshev_ball(
    A: HostLike, b: HostLike, *, tol: Tol = 0.0, engine: EngineOption = "auto"
) -> Ball[Doubles, Indices]: ...
@overload
def chebyshev_ball(
    A: ArrayT | Plain, b: ArrayT | Plain, *, tol: Tol = 0.0, engine: EngineOption = "auto"
) -> Ball[ArrayT, ArrayT]: ...
@never_compiled
def chebyshev_ball(
    A: object, b: object, *, tol: Tol = 0.0, engine: EngineOption = "auto"
) -> Ball[AnyArray, AnyArray]:
    """The largest ball inside `A @ x <= b`, for a batch of regions.

    Args:
        A: `(..., m, d)`, with `d <= 31`. Leading axes broadcast.
        b: `(..., m)`; `+inf` switches a row off.
        tol: A distance, or "auto" for the rounding of the input. A region that thin, or that
            nearly has a point, has radius 0; walls that are parallel but for rounding stay so.
        engine: As in `solve_lp`, whose default relative tolerance applies.
    """
    tol = checks.tolerance(tol)
    values = {"A": A, "b": b}
    call = Call(values, engine)
    ax = call.ax
    with call.scope():
        normals, sides = _read(call, values, _MAX_BALL_DIM, batched=True).values()
        batch = checks.batch_shape({"A": normals.shape[:-2], "b": sides.shape[:-1]})
        solver = Solver(call.engine.lp, default_tol(ax, (normals, sides)))
        tolerance = call.tolerance(tol, values.values(), (normals, sides))
        if not tolerance.is_exact:
            solver = ForgivingSolver(solver, call.engine, tolerance)
        answer = systems.largest_balls(solver, ax.real(normals), sides, batch)
        radius = answer.x[:, -1]
        if not tolerance.is_exact:
            radius = regions.true_radii(call.engine.lp, normals, sides, answer.x, batch, tolerance)
        radius = ax.xp.where(answer.status == UNBOUNDED, math.inf, radius)
        # Adding zero turns -0.0 into 0.0.
        center = call.export_batch(answer.x[:, :-1] + 0.0, batch)
        radius = call.export_batch(radius + 0.0, batch)
        tape = tape_for_now(values)
        if tape is not None and answer.x.shape[0]:
            balls = largest_balls(tape, batch, Answer(*map(tape.carry, answer)))
            is_held_at_zero = (tape.flat(radius) == 0) & (not tolerance.is_exact)
            center = tape.tie(center, balls[:, :-1])
            radius = tape.tie(radius, tape.xp.where(is_held_at_zero, 0.0, balls[:, -1]))
        status = call.export_batch(answer.status, batch)
        return Ball(public(center), public(radius), public(status), call.engine_name)


@overload
def redundant_halfspaces(
    A: HostLike,
    b: HostLike,
    *,
    tol: Tol = 0.0,
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> Mask: ...
@overload
def redundant_halfspaces(
    A: ArrayT | Plain,
    b: ArrayT | Plain,
    *,
    tol: Tol = 0.0,
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> ArrayT: ...
@never_compiled
def redundant_halfspaces(
    A: object,
    b: object,
    *,
    tol: Tol = 0.0,
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> object:
    """Which rows of `A @ x <= b` can be dropped, all together, without changing the region.

    None of the rows that remain can be dropped. Of rows that describe the same halfspace the first
    is kept. If the region is empty, what remains is a minimal conflict.

    Args:
        A: `(m, d)`, with `d <= 30`.
        b: `(m,)`; a row with `+inf` is redundant.
        tol: A distance, or "auto" for the rounding of the input. A row may go if the region then
            passes it by no more than that. With 0 the answer is exact.
        progress: As in `convex_hull`; it counts rows.
        engine: As in `solve_lp`.

    Returns:
        A boolean array `(m,)`.
    """
    tol = checks.tolerance(tol)
    values = {"A": A, "b": b}
    call = Call(values, engine)
    with call.scope():
        normals, sides = _read(call, values, _MAX_REDUNDANCY_DIM, batched=False).values()
        tolerance = call.tolerance(tol, values.values(), (normals, sides))

        def work(job: Job) -> Array:
            if tolerance.is_exact:
                return regions.redundant(call.engine, job, normals, sides)
            return redundancy.redundant(call.engine, job, normals, sides, tolerance)

        m, d = normals.shape
        return call.export(watched(Job(default_limit(d + 1, call.ax)), progress, m, work, "row"))


class _IntersectionOptions(TypedDict, total=False):
    A_eq: AnyArray | Plain | None
    b_eq: AnyArray | Plain | None
    tol: Tol
    max_simplices: int | None
    progress: Progress
    engine: EngineOption


@overload
def intersect_halfspaces(  # type: ignore[overload-overlap]
    A: Singles, b: Singles | Plain, **options: Unpack[_IntersectionOptions]
) -> Polyhedron[Singles]: ...
@overload
def intersect_halfspaces(
    A: HostLike, b: HostLike, **options: Unpack[_IntersectionOptions]
) -> Polyhedron[Doubles]: ...
@overload
def intersect_halfspaces(
    A: ArrayT | Plain, b: ArrayT | Plain, **options: Unpack[_IntersectionOptions]
) -> Polyhedron[ArrayT]: ...
@never_compiled
def intersect_halfspaces(
    A: object,
    b: object,
    *,
    A_eq: object = None,
    b_eq: object = None,
    tol: Tol = 0.0,
    max_simplices: int | None = None,
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> Polyhedron[AnyArray]:
    """The vertices, rays and lines of `A @ x <= b`. It may be empty, flat or unbounded.

    No interior point is needed. A vertex where many planes meet appears once.

    Args:
        A: `(m, d)`, with `d <= 11`; m may be 0.
        b: `(m,)`; `+inf` switches a row off.
        A_eq: Rows `(p, d)` of the equalities `A_eq @ x == b_eq`.
        b_eq: Their right-hand sides `(p,)`.
        tol: A distance, or "auto" for the rounding of the input. Planes that pass that near to a
            vertex meet in it, a region that thin is flat, a near miss touches, and planes that are
            parallel but for rounding never meet. With 0 the answer is exact.
        max_simplices: As in `convex_hull`, for the dual hull: about one simplex for each vertex.
        progress: As in `convex_hull`; it counts rows.
        engine: As in `convex_hull`.
    """
    tol = checks.tolerance(tol)
    values = {"A": A, "b": b, **equalities_given(A_eq, b_eq)}
    call = Call(values, engine)
    ax = call.ax
    with call.scope():
        arrays = _read(call, values, _MAX_INTERSECTION_DIM, batched=False)
        tolerance = call.tolerance(tol, values.values(), arrays.values())
        if "A_eq" in arrays:
            _check_equalities(ax, arrays["A_eq"], arrays["b_eq"], arrays["A"].shape[1])
        normals, sides = _as_inequalities(ax, arrays)
        job = Job(checks.simplex_limit(call.ax, max_simplices, normals.shape[1] + 1))

        def work(job: Job) -> Enumeration:
            return enumeration.of_one(call.engine, job, normals, sides, tolerance)

        found, touching = watched(job, progress, sides.shape[0], work, "row")
        region = Region(call.engine, found, tolerance, Description(normals, sides, touching))
        return make_polyhedron(call, region, _tape_of_rows(values))


class _BatchOptions(TypedDict, total=False):
    tol: Tol
    max_simplices: int | None
    progress: Progress
    engine: EngineOption


@overload
def polyhedra(  # type: ignore[overload-overlap]
    A: Singles, b: Singles | Plain, **options: Unpack[_BatchOptions]
) -> PolyhedronBatch[Singles, Indices]: ...
@overload
def polyhedra(
    A: HostLike, b: HostLike, **options: Unpack[_BatchOptions]
) -> PolyhedronBatch[Doubles, Indices]: ...
@overload
def polyhedra(
    A: ArrayT | Plain, b: ArrayT | Plain, **options: Unpack[_BatchOptions]
) -> PolyhedronBatch[ArrayT, ArrayT]: ...
@never_compiled
def polyhedra(
    A: object,
    b: object,
    *,
    tol: Tol = 0.0,
    max_simplices: int | None = None,
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> PolyhedronBatch[AnyArray, AnyArray]:
    """Many regions `A @ x <= b` at once. Any may be empty, flat or unbounded.

    Args:
        A: `(B, m, d)` with `d <= 11`, or `(m, d)` for all the regions.
        b: `(B, m)`, or `(m,)` for all. `+inf` switches a row off, which pads ragged batches.
        tol: As in `intersect_halfspaces`. Volumes need none, even for planes that nearly coincide;
            `dim`, `bounded` and `vertices` of rounded input do.
        max_simplices: As in `intersect_halfspaces`, for all the regions together.
        progress: As in `convex_hull`; it counts the rows of all the regions.
        engine: As in `convex_hull`.

    Raises:
        ValueError: For a wrong shape or option, a NaN, or a meaningless infinity.
    """
    tol = checks.tolerance(tol)
    values = {"A": A, "b": b}
    call = Call(values, engine)
    ax = call.ax
    with call.scope():
        arrays = _read(call, values, _MAX_INTERSECTION_DIM, batched=True)
        normals, sides = arrays.values()
        batch = checks.batch_shape({"A": normals.shape[:-2], "b": sides.shape[:-1]})
        if len(batch) > 1:
            raise ValueError(f"the batch has shape {batch}; one axis is wanted, so reshape it")
        layout = GivenRows(count=math.prod(batch), width=normals.shape[-2], d=normals.shape[-1])
        own = _with_batch_axis(ax, normals, sides)
        job = Job(checks.simplex_limit(call.ax, max_simplices, layout.d + 1))
        tolerance = call.tolerance(tol, values.values(), arrays.values())
        regions = RegionBatch(call.engine, job, layout, own, tolerance)
        # An error is to come from this call, and not from a field.
        watched(job, progress, layout.count * layout.width, regions.list_all, "row")
        return PolyhedronBatch(call.engine_name, call, regions, _tape_of_rows(values))


def _with_batch_axis(ax: Backend, A: Array, b: Array) -> dict[str, Array]:
    """Float64 copies."""
    return {
        "A": ax.copy(ax.real(A if A.ndim == 3 else A[None, ...])),
        "b": ax.copy(ax.real(b if b.ndim == 2 else b[None, :])),
    }


def _tape_of_rows(values: dict[str, object]) -> Tape | None:
    """It holds the arrays of `GivenRows`."""
    tape = tape_for_now(values)
    if tape is None:
        return None
    return tape.holding(_with_batch_axis(tape, *_as_inequalities(tape, tape.arrays)))


def _check_equalities(ax: Backend, A_eq: Array, b_eq: Array, d: int) -> None:
    checks.system(A_eq.shape, b_eq.shape, ("A_eq", "b_eq"))
    if (A_eq.ndim, b_eq.ndim, A_eq.shape[-1]) != (2, 1, d):
        raise ValueError(
            f"A_eq has shape {tuple(A_eq.shape)} and b_eq has shape {tuple(b_eq.shape)}; "
            f"(p, {d}) and (p,) are wanted"
        )
    checks.finite(ax, "A_eq", A_eq)
    checks.finite(ax, "b_eq", b_eq)


def _as_inequalities(ax: Backend, arrays: dict[str, Array]) -> tuple[Array, Array]:
    """A float64 copy of the rows, followed by each equality both ways."""
    normals = [ax.real(arrays["A"])]
    sides = [ax.real(arrays["b"])]
    if "A_eq" in arrays:
        A_eq = ax.real(arrays["A_eq"])
        b_eq = ax.real(arrays["b_eq"])
        normals += [A_eq, -A_eq]
        sides += [b_eq, -b_eq]
    return ax.xp.concat(normals), ax.xp.concat(sides)
