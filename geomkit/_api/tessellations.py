"""`delaunay` and `voronoi_cells`: the public functions."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypedDict, Unpack, overload

from geomkit._array import Array, Backend
from geomkit._hull.jobs import Job
from geomkit._polytope.delaunay.mesh import Mesh
from geomkit._types import (
    AnyArray,
    ArrayT,
    Doubles,
    EngineOption,
    HostLike,
    Indices,
    Plain,
    Progress,
    Singles,
    Tol,
)

from .arguments import checks
from .call import Call
from .progress import watched
from .results.delaunay import Delaunay, make_delaunay

MAX_DIM = 8


class _Options(TypedDict, total=False):
    weights: AnyArray | Plain | None
    tol: Tol
    max_simplices: int | None
    progress: Progress
    engine: EngineOption


def _given(**values: object) -> dict[str, object]:
    return {name: value for name, value in values.items() if value is not None or name == "points"}


def _sites(ax: Backend, arrays: Mapping[str, Array]) -> tuple[Array, Array]:
    """Checked float64 copies of the points and the weights."""
    points = arrays["points"]
    checks.point_set(ax, points, MAX_DIM)
    n = points.shape[0]
    weights = arrays.get("weights", ax.reals((n,)))
    if tuple(weights.shape) != (n,):
        raise ValueError(f"weights has shape {tuple(weights.shape)}; ({n},) is wanted")
    checks.finite(ax, "weights", weights)
    return ax.copy(ax.real(points)), ax.copy(ax.real(weights))


@overload
def delaunay(points: Singles, **options: Unpack[_Options]) -> Delaunay[Singles, Indices]: ...  # type: ignore[overload-overlap]
@overload
def delaunay(points: HostLike, **options: Unpack[_Options]) -> Delaunay[Doubles, Indices]: ...
@overload
def delaunay(points: ArrayT, **options: Unpack[_Options]) -> Delaunay[ArrayT, ArrayT]: ...
def delaunay(
    points: object,
    *,
    weights: object = None,
    tol: Tol = 0.0,
    max_simplices: int | None = None,
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> Delaunay[AnyArray, AnyArray]:
    """The exact Delaunay triangulation of the numbers given; for flat input, within its flat.

    Every distinct point is a vertex, and of equal points the first. Where more than `dim + 1` lie
    on an empty sphere there are several answers, and the engines may choose differently.

    Args:
        points: `(n, d)`, with `n >= 1` and `1 <= d <= 8`.
        weights: `(n,)`, for the regular triangulation: each point's squared distances count for
            that much less, as if it were a ball of radius `sqrt(weight)`. Light points may then
            be left out.
        tol: A distance, or "auto" for the rounding of the input. A set that near to a flat is
            triangulated in it. Nothing else is merged, so a rounded lattice still has slivers.
        max_simplices: As in `convex_hull`. The hull behind the result has somewhat more than it.
        progress: As in `convex_hull`.
        engine: As in `convex_hull`.

    Raises:
        ValueError: For a wrong shape or option, or an entry that is not finite.
    """
    tol = checks.tolerance(tol)
    values = _given(points=points, weights=weights)
    call = Call(values, engine)
    with call.scope():
        arrays = call.read(values)
        given = arrays["points"]
        sites = _sites(call.ax, arrays)
        n, d = given.shape
        job = Job(
            checks.simplex_limit(max_simplices, d + 1), call.tolerance(tol, [points], [given])
        )
        mesh = watched(job, progress, n, lambda job: Mesh.build(call.engine, job, *sites))
        return make_delaunay(call, mesh, call.tracked(points, given))
