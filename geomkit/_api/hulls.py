"""`convex_hull` and `convex_hulls`: the public functions."""

# The overloads overlap on purpose: `geomkit._types` gives their order.
# mypy: disable-error-code="overload-overlap"

from __future__ import annotations

from collections.abc import Sequence
from typing import overload

import numpy as np
from numpy.typing import NDArray

from geomkit._hull.build import build, build_all
from geomkit._hull.facet_graph import MAX_DIM, Graph
from geomkit._hull.fields.geometry import Geometry
from geomkit._hull.jobs import Job
from geomkit._polytope import foresight
from geomkit._types import (
    AnyArray,
    ArrayInput,
    ArrayLike,
    ArrayT,
    Doubles,
    DoublesLike,
    EngineOption,
    Floats,
    GroupedTable,
    HostLike,
    Indices,
    Method,
    Plain,
    Progress,
    ReadAsDoubles,
    Seed,
    Singles,
    SinglesLike,
    Tol,
)

from .arguments import checks
from .arguments.convert import any_dask
from .arguments.grouped import groups_of
from .autodiff import never_compiled, tape_for_a_hull
from .batch_input import named_sets, read_sets
from .call import Call
from .chunked.hull import extreme_rows
from .culling import read_points
from .gradients.points import tape_of_all
from .progress import watched
from .results.batch import HullBatch
from .results.groups import Hulls
from .results.hull import Hull, Source, make_hull


@overload
def convex_hull(
    points: DoublesLike,
    *,
    tol: Tol = 0.0,
    max_simplices: int | None = None,
    progress: Progress = False,
    method: Method = "auto",
    engine: EngineOption = "auto",
    seed: Seed = 0,
) -> Hull[Doubles, Indices]: ...
@overload
def convex_hull(
    points: SinglesLike,
    *,
    tol: Tol = 0.0,
    max_simplices: int | None = None,
    progress: Progress = False,
    method: Method = "auto",
    engine: EngineOption = "auto",
    seed: Seed = 0,
) -> Hull[Singles, Indices]: ...
@overload
def convex_hull(
    points: HostLike,
    *,
    tol: Tol = 0.0,
    max_simplices: int | None = None,
    progress: Progress = False,
    method: Method = "auto",
    engine: EngineOption = "auto",
    seed: Seed = 0,
) -> Hull[Doubles, Indices]: ...
@overload
def convex_hull(
    points: ArrayT,
    *,
    tol: Tol = 0.0,
    max_simplices: int | None = None,
    progress: Progress = False,
    method: Method = "auto",
    engine: EngineOption = "auto",
    seed: Seed = 0,
) -> Hull[ArrayT, ArrayT]: ...
@overload
def convex_hull(
    points: ArrayLike,
    *,
    tol: Tol = 0.0,
    max_simplices: int | None = None,
    progress: Progress = False,
    method: Method = "auto",
    engine: EngineOption = "auto",
    seed: Seed = 0,
) -> Hull[Floats, Indices]: ...
@never_compiled
def convex_hull(
    points: ArrayInput,
    *,
    tol: Tol = 0.0,
    max_simplices: int | None = None,
    progress: Progress = False,
    method: Method = "auto",
    engine: EngineOption = "auto",
    seed: Seed = 0,
) -> Hull[AnyArray, AnyArray]:
    """The exact convex hull of the numbers given: no joggling, and no input too degenerate.

    A loop of small calls pauses once to compile, unless `warm_up` has been called first.

    Args:
        points: `(n, d)`, with `n >= 1` and `1 <= d <= 12`. A Dask array is reduced chunk by
            chunk: the hull then holds only its extreme points, and `Hull.source_rows` their rows.
        tol: A distance, or "auto" for the rounding of the input. Within it, a set counts as flat
            and neighbouring simplices as one facet. `vertices` stay exact: see `Hull.simplify`.
        max_simplices: Raise `HullTooLargeError` as soon as the boundary has more, or is sure
            to. The default is what fits in about 8 GB, or in part of a device's free memory.
        progress: True for a tqdm bar, or a callable `(done, total)` that counts points.
        method: "auto", or "seidel" for the paper's algorithm (array engine; slow).
        engine: "array", "compiled", "cuda", or "auto": "array" on a device that suits it, and
            otherwise "compiled", on the host.
        seed: For the random order of "seidel".

    Raises:
        ValueError: For a wrong shape or option, or an entry that is not finite.
        TypeError: For entries that are not real numbers.

    Examples:
        >>> import geomkit as gk
        >>> hull = gk.convex_hull([[0, 0], [2, 0], [1, 1], [2, 2], [0, 2]])
        >>> print(hull.vertices, hull.volume)
        [0 1 3 4] 4.0
    """
    checks.seed_value(seed)
    tol = checks.released_tolerance(tol)
    source = None
    if any_dask([points]):
        checks.engine_and_method(engine, method)
        points, rows, total = extreme_rows(points, engine, max_simplices)
        source = Source(rows, total)

    call = Call({"points": points}, engine, method, for_a_hull=True)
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
def convex_hulls(
    points: ReadAsDoubles | Sequence[DoublesLike] | GroupedTable,
    *,
    counts: ArrayInput | None = None,
    tol: Tol = 0.0,
    max_simplices: int | None = None,
    progress: Progress = False,
    method: Method = "auto",
    engine: EngineOption = "auto",
    seed: Seed = 0,
) -> HullBatch[Doubles, Indices]: ...
@overload
def convex_hulls(
    points: Singles | Sequence[Singles],
    *,
    counts: ArrayInput | None = None,
    tol: Tol = 0.0,
    max_simplices: int | None = None,
    progress: Progress = False,
    method: Method = "auto",
    engine: EngineOption = "auto",
    seed: Seed = 0,
) -> HullBatch[Singles, Indices]: ...
@overload
def convex_hulls(
    points: NDArray[np.generic] | Sequence[HostLike],
    *,
    counts: ArrayInput | None = None,
    tol: Tol = 0.0,
    max_simplices: int | None = None,
    progress: Progress = False,
    method: Method = "auto",
    engine: EngineOption = "auto",
    seed: Seed = 0,
) -> HullBatch[Doubles, Indices]: ...
@overload
def convex_hulls(
    points: ArrayT | Sequence[ArrayT | Plain],
    *,
    counts: ArrayInput | None = None,
    tol: Tol = 0.0,
    max_simplices: int | None = None,
    progress: Progress = False,
    method: Method = "auto",
    engine: EngineOption = "auto",
    seed: Seed = 0,
) -> HullBatch[ArrayT, ArrayT]: ...
@overload
def convex_hulls(
    points: ArrayLike,
    *,
    counts: ArrayInput | None = None,
    tol: Tol = 0.0,
    max_simplices: int | None = None,
    progress: Progress = False,
    method: Method = "auto",
    engine: EngineOption = "auto",
    seed: Seed = 0,
) -> HullBatch[Floats, Indices]: ...
@never_compiled
def convex_hulls(
    points: ArrayInput | GroupedTable,
    *,
    counts: ArrayInput | None = None,
    tol: Tol = 0.0,
    max_simplices: int | None = None,
    progress: Progress = False,
    method: Method = "auto",
    engine: EngineOption = "auto",
    seed: Seed = 0,
) -> HullBatch[AnyArray, AnyArray]:
    """The exact hulls of many point sets, built together. Any may be flat or empty.

    Args:
        points: `(B, n, d)`; a list of B arrays `(n_i, d)`; or a pandas `groupby`. Its coordinates
            are the selected columns, or else all but the keys, and its hulls are in the order of
            its `size()`.
        counts: `(B,)`: only the first `counts[i]` rows of set i are used; the rest may hold NaN.
        tol: As in `convex_hull`. "auto" follows the size of each set.
        max_simplices: As in `convex_hull`, for all the hulls together.
        progress: As in `convex_hull`.
        method: Only "auto": the paper's algorithm builds one hull at a time.
        engine: As in `convex_hull`.
        seed: Accepted as in `convex_hull`; "auto" draws nothing.

    Examples:
        >>> import geomkit as gk
        >>> triangle = [[0, 0], [4, 0], [0, 3]]
        >>> segment = [[0, 0], [1, 1]]
        >>> batch = gk.convex_hulls([triangle, segment, []])
        >>> print(batch.dim, batch.volume)
        [ 2  1 -1] [6. 0. 0.]
    """
    checks.seed_value(seed)
    tol = checks.released_tolerance(tol)
    if method == "seidel":
        raise ValueError(
            'convex_hulls has no method="seidel"; use "auto", or convex_hull on each set'
        )
    groups = groups_of(points)
    values = named_sets(points if groups is None else groups.table)
    call = Call(values, engine, method)
    with call.scope():
        arrays = call.read(values)
        tolerance = call.tolerance(tol, values.values(), arrays.values())
        call, sets, cloud, filled = read_sets(call, values, arrays, counts, groups)
        n, d = cloud.coords.shape
        job = Job(checks.simplex_limit(call.ax, max_simplices, d), tolerance)
        hulls = call.engine.hulls
        parts = watched(job, progress, n, lambda job: build_all(hulls, job, cloud) if n else [])
        built = Hulls(
            geometries=[Geometry(call.engine.predicates, part.graph, tolerance) for part in parts],
            members=[
                part.members if filled is None else call.ax.take(filled, part.members)
                for part in parts
            ],
        )
        tape = tape_of_all(values, d)
        return HullBatch(call.engine_name, call, sets, built, job.max_simplices, tolerance, tape)
