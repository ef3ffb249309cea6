"""`delaunay` and `voronoi_cells`: the public functions."""

# The overloads overlap on purpose: `geomkit._types` gives their order.
# mypy: disable-error-code="overload-overlap"

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import overload

from geomkit._array import Array, Backend
from geomkit._hull.jobs import Job
from geomkit._polytope.delaunay.mesh import Mesh
from geomkit._polytope.voronoi import CellBatch, Cells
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
from .arguments.programs import bounds_given, pair_given, refuse_invalid
from .autodiff import never_compiled, tape_for_later
from .call import Call
from .progress import watched
from .results.delaunay import Delaunay, make_delaunay
from .results.region_batch import VoronoiCells

MAX_DIM = 8


def _sites_given(points: object, weights: object) -> dict[str, object]:
    return {"points": points} if weights is None else {"points": points, "weights": weights}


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
def delaunay(
    points: DoublesLike,
    *,
    weights: DoublesLike | None = None,
    tol: Tol = 0.0,
    max_simplices: int | None = None,
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> Delaunay[Doubles, Indices]: ...
@overload
def delaunay(
    points: SinglesLike,
    *,
    weights: SinglesLike | None = None,
    tol: Tol = 0.0,
    max_simplices: int | None = None,
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> Delaunay[Singles, Indices]: ...
@overload
def delaunay(
    points: HostLike,
    *,
    weights: HostLike | None = None,
    tol: Tol = 0.0,
    max_simplices: int | None = None,
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> Delaunay[Doubles, Indices]: ...
@overload
def delaunay(
    points: ArrayT | Plain,
    *,
    weights: ArrayT | Plain | None = None,
    tol: Tol = 0.0,
    max_simplices: int | None = None,
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> Delaunay[ArrayT, ArrayT]: ...
@overload
def delaunay(
    points: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    tol: Tol = 0.0,
    max_simplices: int | None = None,
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> Delaunay[Floats, Indices]: ...
@never_compiled
def delaunay(
    points: ArrayInput,
    *,
    weights: ArrayInput | None = None,
    tol: Tol = 0.0,
    max_simplices: int | None = None,
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> Delaunay[AnyArray, AnyArray]:
    """The exact Delaunay triangulation of the numbers given; for flat input, within its flat.

    Every distinct point is a vertex; of equal points, the first of the heaviest. Where more than
    `dim + 1` lie on an empty sphere there are several answers, and the engines may differ.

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

    Examples:
        >>> import geomkit as gk
        >>> mesh = gk.delaunay([[0, 0], [4, 0], [0, 4], [1, 1]])
        >>> sorted(map(sorted, mesh.simplices.tolist()))
        [[0, 1, 3], [0, 2, 3], [1, 2, 3]]
    """
    tol = checks.tolerance(tol)
    values = _sites_given(points, weights)
    call = Call(values, engine)
    with call.scope():
        arrays = call.read(values)
        given = arrays["points"]
        sites = _sites(call.ax, arrays)
        n, d = given.shape
        job = Job(
            checks.simplex_limit(call.ax, max_simplices, d + 1),
            call.tolerance(tol, [points], [given]),
        )
        mesh = watched(job, progress, n, lambda job: Mesh.build(call.engine, job, *sites))
        return make_delaunay(call, mesh, call.shown(points, given), tape_for_later(values))


@overload
def voronoi_cells(
    points: DoublesLike,
    *,
    lower: DoublesLike | None = None,
    upper: DoublesLike | None = None,
    A: DoublesLike | None = None,
    b: DoublesLike | None = None,
    weights: DoublesLike | None = None,
    tol: Tol = 0.0,
    max_simplices: int | None = None,
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> VoronoiCells[Doubles, Indices]: ...
@overload
def voronoi_cells(
    points: SinglesLike,
    *,
    lower: SinglesLike | None = None,
    upper: SinglesLike | None = None,
    A: SinglesLike | None = None,
    b: SinglesLike | None = None,
    weights: SinglesLike | None = None,
    tol: Tol = 0.0,
    max_simplices: int | None = None,
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> VoronoiCells[Singles, Indices]: ...
@overload
def voronoi_cells(
    points: HostLike,
    *,
    lower: HostLike | None = None,
    upper: HostLike | None = None,
    A: HostLike | None = None,
    b: HostLike | None = None,
    weights: HostLike | None = None,
    tol: Tol = 0.0,
    max_simplices: int | None = None,
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> VoronoiCells[Doubles, Indices]: ...
@overload
def voronoi_cells(
    points: ArrayT | Plain,
    *,
    lower: ArrayT | Plain | None = None,
    upper: ArrayT | Plain | None = None,
    A: ArrayT | Plain | None = None,
    b: ArrayT | Plain | None = None,
    weights: ArrayT | Plain | None = None,
    tol: Tol = 0.0,
    max_simplices: int | None = None,
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> VoronoiCells[ArrayT, ArrayT]: ...
@overload
def voronoi_cells(
    points: ArrayLike,
    *,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    A: ArrayLike | None = None,
    b: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    tol: Tol = 0.0,
    max_simplices: int | None = None,
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> VoronoiCells[Floats, Indices]: ...
@never_compiled
def voronoi_cells(
    points: ArrayInput,
    *,
    lower: ArrayInput | None = None,
    upper: ArrayInput | None = None,
    A: ArrayInput | None = None,
    b: ArrayInput | None = None,
    weights: ArrayInput | None = None,
    tol: Tol = 0.0,
    max_simplices: int | None = None,
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> VoronoiCells[AnyArray, AnyArray]:
    """For each point, the part of a convex region that is nearer to it than to any other.

    The points need not lie in the region. Of equal points the first of the heaviest gets the cell,
    and the others' are empty. Without a region the outer cells are unbounded.

    Args:
        points: `(n, d)`, with `n >= 1` and `1 <= d <= 8`.
        lower: The region's lower bounds, a scalar or `(d,)`; None or `-inf` for an open side.
        upper: Its upper bounds, likewise with None or `+inf`.
        A: Its further rows `(m, d)`, with `A @ x <= b`.
        b: `(m,)`
        weights: `(n,)`, for power cells: each is subtracted from its point's squared distances.
        tol: A distance, or "auto" for the rounding of the points, as in `intersect_halfspaces`.
            Without it, a rounded lattice has tiny facets and split vertices. It does not change
            the `volume`, `area` or `centroid` of the bounded cells, which still fill the region.
        max_simplices: As in `delaunay` and `polyhedra`.
        progress: As in `convex_hull`. It follows the triangulation, which comes first.
        engine: As in `convex_hull`.

    Raises:
        ValueError: For a wrong shape or option, a NaN, a meaningless infinity, or `lower > upper`.

    Examples:
        >>> import geomkit as gk
        >>> gk.voronoi_cells([[1, 1], [2, 1]], lower=0, upper=[4, 2]).volume
        array([3., 5.])
    """
    tol = checks.tolerance(tol)
    region = pair_given({"A": A, "b": b}) | bounds_given(lower, upper)
    values = _sites_given(points, weights) | region
    call = Call(values, engine)
    ax = call.ax
    with call.scope():
        arrays = call.read(values)
        sites, loads = _sites(ax, arrays)
        n, d = sites.shape
        _check_region(ax, arrays, d)
        tolerance = call.tolerance(tol, values.values(), arrays.values())
        job = Job(checks.simplex_limit(call.ax, max_simplices, d + 1))
        mesh = watched(job, progress, n, lambda job: Mesh.build(call.engine, job, sites, loads))

        own = _cell_arrays(ax, arrays | {"points": sites, "weights": loads})
        _refuse_overflow(ax, own)
        cells = Cells.of(mesh, walls=own["b"].shape[0])
        if tolerance.is_auto:  # a cell's own rows are small, but their rounding is the points'
            distance = float(tolerance.at(ax.xp.max(abs(sites))))
            tolerance = tolerance._replace(given=distance or "auto")
        regions = CellBatch(call.engine, job, cells, own, tolerance)
        _ = regions.groups  # an error is to come from this call, and not from a field
        tape = tape_for_later(values)
        if tape is not None:
            tape = tape.holding(_cell_arrays(tape, tape.arrays))
        return VoronoiCells(call.engine_name, call, regions, tape)


def _check_region(ax: Backend, arrays: Mapping[str, Array], d: int) -> None:
    region = {name: arrays[name] for name in ("A", "b", "lower", "upper") if name in arrays}
    if "A" in region:
        A_shape = tuple(region["A"].shape)
        b_shape = tuple(region["b"].shape)
        if len(b_shape) != 1 or A_shape != (*b_shape, d):
            raise ValueError(
                f"A has shape {A_shape} and b has shape {b_shape}; (m, {d}) and (m,) are wanted"
            )
    for name in ("lower", "upper"):
        if name in region and (shape := tuple(region[name].shape)) not in [(), (1,), (d,)]:
            raise ValueError(f"{name} has shape {shape}; a scalar or ({d},) is wanted")
    refuse_invalid(ax, region)
    if "lower" in region and "upper" in region:
        is_swapped = ax.real(region["lower"]) > ax.real(region["upper"])
        if ax.count(is_swapped):
            raise ValueError("lower is above upper, so there is no region to share out")


def _refuse_overflow(ax: Backend, own: Mapping[str, Array]) -> None:
    """A cell takes its coordinates from its site, so distances from there must be floats."""
    xp = ax.xp
    lowest = xp.min(own["points"], axis=0)
    highest = xp.max(own["points"], axis=0)
    largest_products = xp.sum(xp.maximum(own["A"] * lowest, own["A"] * highest), axis=1)
    is_wall_in_range = (own["b"] - largest_products > -math.inf) | (own["b"] == math.inf)
    if ax.count(~xp.concat([highest - lowest < math.inf, is_wall_in_range])):
        raise ValueError(
            "the distances between the points, or A @ points, are past the range of float64; "
            "divide the points and the region by a power of two"
        )


def _cell_arrays(ax: Backend, arrays: Mapping[str, Array]) -> dict[str, Array]:
    """Those that `Cells` makes its rows from, with the bounds turned into walls."""
    xp = ax.xp
    n, d = arrays["points"].shape
    normals = [ax.real(arrays.get("A", ax.reals((0, d))))]
    sides = [ax.real(arrays.get("b", ax.reals((0,))))]
    for name, sign in (("lower", -1.0), ("upper", 1.0)):
        if name in arrays:
            normals.append(sign * ax.eye(d))
            sides.append(xp.broadcast_to(sign * ax.real(arrays[name]), (d,)))
    weights = arrays.get("weights", ax.reals((n,)))
    return {
        "points": ax.real(arrays["points"]),
        "weights": ax.real(weights),
        "A": xp.concat(normals),
        "b": xp.concat(sides),
    }
