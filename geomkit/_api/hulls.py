"""`convex_hull` and `convex_hulls`: the public functions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypedDict, Unpack, overload

import numpy as np
from numpy.typing import NDArray

from geomkit._hull.build import build, build_all
from geomkit._hull.facet_graph import MAX_DIM, Graph
from geomkit._hull.fields.geometry import Geometry
from geomkit._hull.jobs import Job
from geomkit._polytope import foresight
from geomkit._types import (
    AnyArray,
    ArrayT,
    Doubles,
    EngineOption,
    HostLike,
    Indices,
    Method,
    Progress,
    Seed,
    Singles,
    Table,
    Tol,
)

from .arguments import checks
from .arguments.convert import any_dask
from .autodiff import never_compiled, tape_for_a_hull
from .batch_input import named_sets, read_sets
from .call import Call
from .chunked.hull import extreme_rows
from .culling import read_points
from .engine_choice import for_hulls
from .gradients.points import tape_of_all
from .progress import watched
from .results.batch import HullBatch
from .results.groups import Hulls
from .results.hull import Hull, Source, make_hull


class _Options(TypedDict, total=False):
    tol: Tol
    max_simplices: int | None
    progress: Progress
    method: Method
    engine: EngineOption
    seed: Seed


class _BatchOptions(_Options, total=False):
    counts: AnyArray | Sequence[int] | None


@overload
def convex_hull(points: Singles, **options: Unpack[_Options]) -> Hull[Singles, Indices]: ...  # type: ignore[overload-overlap]
@overload
def convex_hull(points: HostLike, **options: Unpack[_Options]) -> Hull[Doubles, Indices]: ...
@overload
def convex_hull(points: ArrayT, **options: Unpack[_Options]) -> Hull[ArrayT, ArrayT]: ...
@never_compiled
def convex_hull(
    points: object,
    *,
    tol: Tol = 0.0,
    max_simplices: int | None = None,
    progress: Progress = False,
    method: Method = "auto",
    engine: EngineOption = "auto",
    seed: Seed = 0,
) -> Hull[AnyArray, AnyArray]:
    """The exact convex hull of the numbers given: no joggling, and no input too degenerate.

    Args:
        points: `(n, d)`, with `n >= 1` and `1 <= d <= 12`. A Dask array is reduced chunk by
            chunk: the hull then holds only its extreme points, and `Hull.source_rows` their rows.
        tol: A distance, or "auto" for the rounding of the input. Within it, a set counts as flat
            and neighbouring simplices as one facet. `vertices` stay exact: see `Hull.simplify`.
        max_simplices: Raise `HullTooLargeError` as soon as the boundary has more, or is sure
            to. The default is what fits in about 8 GB, or in part of a device's free memory.
        progress: True for a tqdm bar, or a callable `(done, total)` that counts points.
        method: "auto", or "seidel" for the paper's algorithm (array engine; slow).
        engine: "array", "compiled", "cuda", or "auto": "compiled" on the host, else "array".
        seed: For the random order of "seidel".

    Raises:
        ValueError: For a wrong shape or option, or an entry that is not finite.
        TypeError: For entries that are not real numbers.
    """
    checks.seed_value(seed)
    tol = checks.released_tolerance(tol)
    source = None
    if any_dask([points]):
        checks.engine_and_method(engine, method)
        points, rows, total = extreme_rows(points, engine, max_simplices)
        source = Source(rows, total)

    call = Call({"points": points}, for_hulls(engine, method), method)
    ax = call.ax
    with call.scope():
        hint = ". For a batch of point sets use convex_hulls"
        given = read_points(call, points, MAX_DIM, hint)
        n, d = given.points.shape
        tolerance = call.tolerance(tol, [points], [given.points])
        job = Job(checks.simplex_limit(call.ax, max_simplices, d), tolerance, seed)
        cloud = given.cloud(ax)
        hulls = call.engine_for(method).hulls

        def work(job: Job) -> Graph:
            if n < given.total:
                job.settled(given.total - n)
            if d >= foresight.FEWEST_DIMENSIONS:
                job = foresight.for_points(job, call.engine.lp, cloud)
            return build(hulls, job, cloud)

        graph = watched(job, progress, given.total, work)
        if source is not None:
            source = source._replace(rows=ax.index(call.read_later("rows", source.rows)))
        tape = tape_for_a_hull(points)
        return make_hull(call, job, graph, given.shown(call, points), tape, source)


@overload
def convex_hulls(  # type: ignore[overload-overlap]
    points: Singles | Sequence[Singles], **options: Unpack[_BatchOptions]
) -> HullBatch[Singles, Indices]: ...
@overload
def convex_hulls(
    points: NDArray[np.generic[object]]
    | Sequence[NDArray[np.generic[object]] | Sequence[object] | Table],
    **options: Unpack[_BatchOptions],
) -> HullBatch[Doubles, Indices]: ...
@overload
def convex_hulls(
    points: ArrayT | Sequence[ArrayT], **options: Unpack[_BatchOptions]
) -> HullBatch[ArrayT, ArrayT]: ...
@never_compiled
def convex_hulls(
    points: object,
    *,
    counts: object = None,
    tol: Tol = 0.0,
    max_simplices: int | None = None,
    progress: Progress = False,
    method: Method = "auto",
    engine: EngineOption = "auto",
    seed: Seed = 0,
) -> HullBatch[AnyArray, AnyArray]:
    """The exact hulls of many point sets, built together. Flat sets may be among them.

    Args:
        points: `(B, n, d)`, or a list of B arrays `(n_i, d)`.
        counts: `(B,)`: only the first `counts[i]` rows of set i are used; the rest may hold NaN.
        tol: As in `convex_hull`. "auto" follows the size of each set.
        max_simplices: As in `convex_hull`, for all the hulls together.
        progress: As in `convex_hull`.
        method: Only "auto": the paper's algorithm builds one hull at a time.
        engine: As in `convex_hull`.
        seed: Accepted as in `convex_hull`; "auto" draws nothing.
    """
    checks.seed_value(seed)
    tol = checks.released_tolerance(tol)
    if method == "seidel":
        raise ValueError(
            'convex_hulls has no method="seidel"; use "auto", or convex_hull on each set'
        )
    values = named_sets(points)
    call = Call(values, engine, method)
    with call.scope():
        arrays = call.read(values)
        tolerance = call.tolerance(tol, values.values(), arrays.values())
        call, sets, cloud = read_sets(call, values, arrays, counts)
        n, d = cloud.coords.shape
        job = Job(checks.simplex_limit(call.ax, max_simplices, d), tolerance)
        hulls = call.engine.hulls
        parts = watched(job, progress, n, lambda job: build_all(hulls, job, cloud) if n else [])
        groups = Hulls(
            geometries=[Geometry(call.engine.predicates, part.graph, tolerance) for part in parts],
            members=[part.members for part in parts],
        )
        tape = tape_of_all(values, d)
        return HullBatch(call.engine_name, call, sets, groups, job.max_simplices, tape)
