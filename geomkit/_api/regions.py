"""`intersect_halfspaces` and `polyhedra`: the public functions that list regions' vertices."""

# The overloads overlap on purpose: `geomkit._types` gives their order.
# mypy: disable-error-code="overload-overlap"

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import overload

from geomkit._array import Array, Backend
from geomkit._hull import facet_graph
from geomkit._hull.jobs import Job
from geomkit._polytope import enumeration
from geomkit._polytope.generators import Enumeration
from geomkit._polytope.layout import GivenRows
from geomkit._polytope.region import Description, Region
from geomkit._polytope.region_batch import RegionBatch
from geomkit._types import (
    AnyArray,
    ArrayInput,
    ArrayLike,
    ArrayT,
    Doubles,
    DoublesLike,
    EngineOption,
    Floats,
    HostLike,
    Indices,
    Plain,
    Progress,
    Singles,
    SinglesLike,
    Tol,
)

from .arguments import checks
from .arguments.programs import check_rows, pair_given, rows_given
from .autodiff import Tape, never_compiled, tape_for_now
from .call import Call
from .progress import watched
from .results.region_batch import PolyhedronBatch
from .results.regions import Polyhedron, make_polyhedron

_MAX_DIM = facet_graph.MAX_DIM - 1
"""The hull behind a region has a dimension more."""


@overload
def intersect_halfspaces(
    A: DoublesLike | None = None,
    b: DoublesLike | None = None,
    *,
    A_eq: DoublesLike | None = None,
    b_eq: DoublesLike | None = None,
    tol: Tol = 0.0,
    max_simplices: int | None = None,
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> Polyhedron[Doubles]: ...
@overload
def intersect_halfspaces(
    A: SinglesLike | None = None,
    b: SinglesLike | None = None,
    *,
    A_eq: SinglesLike | None = None,
    b_eq: SinglesLike | None = None,
    tol: Tol = 0.0,
    max_simplices: int | None = None,
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> Polyhedron[Singles]: ...
@overload
def intersect_halfspaces(
    A: HostLike | None = None,
    b: HostLike | None = None,
    *,
    A_eq: HostLike | None = None,
    b_eq: HostLike | None = None,
    tol: Tol = 0.0,
    max_simplices: int | None = None,
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> Polyhedron[Doubles]: ...
@overload
def intersect_halfspaces(
    A: ArrayT | Plain | None = None,
    b: ArrayT | Plain | None = None,
    *,
    A_eq: ArrayT | Plain | None = None,
    b_eq: ArrayT | Plain | None = None,
    tol: Tol = 0.0,
    max_simplices: int | None = None,
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> Polyhedron[ArrayT]: ...
@overload
def intersect_halfspaces(
    A: ArrayLike | None = None,
    b: ArrayLike | None = None,
    *,
    A_eq: ArrayLike | None = None,
    b_eq: ArrayLike | None = None,
    tol: Tol = 0.0,
    max_simplices: int | None = None,
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> Polyhedron[Floats]: ...
@never_compiled
def intersect_halfspaces(
    A: ArrayInput | None = None,
    b: ArrayInput | None = None,
    *,
    A_eq: ArrayInput | None = None,
    b_eq: ArrayInput | None = None,
    tol: Tol = 0.0,
    max_simplices: int | None = None,
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> Polyhedron[AnyArray]:
    """The vertices, rays and lines of `A @ x <= b`. It may be empty, flat or unbounded.

    No interior point is needed. A vertex where many planes meet appears once.

    Args:
        A: `(m, d)`, with `d <= 11`; m may be 0. Omit `A` and `b` if there are only equalities.
        b: `(m,)`; `+inf` switches a row off.
        A_eq: Rows `(p, d)` of the equalities `A_eq @ x == b_eq`.
        b_eq: Their right-hand sides `(p,)`.
        tol: A distance, or "auto" for the rounding of the input. Planes that pass that near to a
            vertex meet in it, a region that thin is flat, a near miss touches, and planes that are
            parallel but for rounding never meet. With 0 the answer is exact.
        max_simplices: As in `convex_hull`, for the dual hull: about one simplex for each vertex.
        progress: As in `convex_hull`; it counts rows.
        engine: As in `convex_hull`.

    Examples:
        >>> import geomkit as gk
        >>> triangle = gk.intersect_halfspaces([[-1, 0], [0, -1], [3, 4]], [0, 0, 12])
        >>> triangle.vertices.tolist()
        [[0.0, 0.0], [0.0, 3.0], [4.0, 0.0]]
    """
    tol = checks.tolerance(tol)
    values = rows_given(A, b, "A_eq", A_eq) | pair_given({"A_eq": A_eq, "b_eq": b_eq})
    call = Call(values, engine)
    ax = call.ax
    with call.scope():
        arrays = call.read(values)
        check_rows(ax, arrays, _MAX_DIM, batched=False)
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


@overload
def polyhedra(
    A: DoublesLike,
    b: DoublesLike,
    *,
    tol: Tol = 0.0,
    max_simplices: int | None = None,
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> PolyhedronBatch[Doubles, Indices]: ...
@overload
def polyhedra(
    A: SinglesLike,
    b: SinglesLike,
    *,
    tol: Tol = 0.0,
    max_simplices: int | None = None,
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> PolyhedronBatch[Singles, Indices]: ...
@overload
def polyhedra(
    A: HostLike,
    b: HostLike,
    *,
    tol: Tol = 0.0,
    max_simplices: int | None = None,
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> PolyhedronBatch[Doubles, Indices]: ...
@overload
def polyhedra(
    A: ArrayT | Plain,
    b: ArrayT | Plain,
    *,
    tol: Tol = 0.0,
    max_simplices: int | None = None,
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> PolyhedronBatch[ArrayT, ArrayT]: ...
@overload
def polyhedra(
    A: ArrayLike,
    b: ArrayLike,
    *,
    tol: Tol = 0.0,
    max_simplices: int | None = None,
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> PolyhedronBatch[Floats, Indices]: ...
@never_compiled
def polyhedra(
    A: ArrayInput,
    b: ArrayInput,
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

    Examples:
        >>> import geomkit as gk
        >>> A = [[1, 0], [0, 1], [-1, 0], [0, -1]]
        >>> gk.polyhedra(A, [[1, 1, 0, 0], [2, 3, 0, 0], [-1, 1, 0, 0]]).volume
        array([1., 6., 0.])
    """
    tol = checks.tolerance(tol)
    values = {"A": A, "b": b}
    call = Call(values, engine)
    ax = call.ax
    with call.scope():
        arrays = call.read(values)
        check_rows(ax, arrays, _MAX_DIM, batched=True)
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


def _tape_of_rows(values: Mapping[str, object]) -> Tape | None:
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
