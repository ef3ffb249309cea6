"""`convex_hull` and `convex_hulls`: the public functions."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Sequence
from typing import TypedDict, Unpack, overload

import numpy as np
from numpy.typing import NDArray

from geomkit._array import Array, Call, checks
from geomkit._array.autograd import tracks_gradient
from geomkit._array.convert import any_dask
from geomkit._types import (
    AnyArray,
    ArrayT,
    Doubles,
    Engine,
    HostLike,
    Indices,
    Method,
    Progress,
    Seed,
    Singles,
    Table,
)

from .batch import HullBatch
from .build import build
from .geometry import Geometry
from .graph import MAX_DIM, Cloud
from .job import Job, simplex_limit, watched
from .result import Hull, make_hull


class _Options(TypedDict, total=False):
    tol: float
    max_simplices: int | None
    progress: Progress
    method: Method
    engine: Engine
    seed: Seed


class _BatchOptions(_Options, total=False):
    counts: AnyArray | Sequence[int] | None


@overload
def convex_hull(points: Singles, **options: Unpack[_Options]) -> Hull[Singles, Indices]: ...  # type: ignore[overload-overlap]
@overload
def convex_hull(points: HostLike, **options: Unpack[_Options]) -> Hull[Doubles, Indices]: ...
@overload
def convex_hull(points: ArrayT, **options: Unpack[_Options]) -> Hull[ArrayT, ArrayT]: ...
def convex_hull(
    points: object,
    *,
    tol: float = 0.0,
    max_simplices: int | None = None,
    progress: Progress = False,
    method: Method = "auto",
    engine: Engine = "auto",
    seed: Seed = 0,
) -> Hull[AnyArray, AnyArray]:
    """The exact convex hull of the numbers given: no joggling, and no input too degenerate.

    Args:
        points: `(n, d)`, with `n >= 1` and `1 <= d <= 12`. A Dask array is reduced chunk by
            chunk: the hull then holds only its extreme points, and `Hull.source_rows` their rows.
        tol: A distance. Within it, a set counts as flat and neighbouring simplices as one facet.
        max_simplices: Raise `HullTooLargeError` as soon as the boundary has more. The default
            is what fits in about 8 GB.
        progress: True for a tqdm bar, or a callable `(done, total)` that counts points.
        method: "auto", or "seidel" for the paper's algorithm (array engine; slow).
        engine: "array", "compiled", or "auto" for "compiled" when it can serve.
        seed: For the random order of "seidel".

    Raises:
        ValueError: For a wrong shape or option, or an entry that is not finite.
        TypeError: For entries that are not real numbers.
    """
    checks.seed_value(seed)
    tol, source = checks.tolerance(tol), None
    if any_dask([points]):
        from .chunked import extreme_rows

        checks.engine_and_method(engine, method)
        (points, rows), total = extreme_rows(
            points, engine, functools.partial(simplex_limit, max_simplices)
        )
        source = rows, total
    call = Call({"points": points}, engine, method)
    with call.scope():
        ax, given = call.ax, call.read({"points": points})["points"]
        checks.point_set(ax, given, MAX_DIM, ". For a batch of point sets use convex_hulls")
        n, d = given.shape
        job = Job(ax, call.engine, simplex_limit(max_simplices, d), tol, method == "seidel", seed)
        cloud = Cloud.single(ax, ax.real(given))
        (part,) = watched(job, progress, n, lambda job: build(job, cloud))
        hull = make_hull(
            Geometry(call, part.graph, tol), call.tracked(points, given), job.max_simplices
        )
        if source:
            return dataclasses.replace(
                hull, _source=(ax.index(call.read_later("rows", source[0])), source[1])
            )
        return hull


def _read_list(call: Call, sets: dict[str, object]) -> tuple[Array, Array, Array]:
    """A list of point sets as one array: for the work, for the caller; and their sizes."""
    arrays = call.read(sets)
    shapes = [tuple(x.shape) for x in arrays.values()]
    for name, shape in zip(arrays, shapes, strict=True):
        if len(shape) != 2 or shape[0] == 0 or shape[1] != shapes[0][1]:
            raise ValueError(
                f"{name} has shape {shape}; every set must be (n, d) with n >= 1 and one d. "
                "For a single set use convex_hull"
            )
    ax, home = call.ax, call.home
    given = ax.xp.concat(list(arrays.values()))
    checks.dimension("points[0]", shapes[0], MAX_DIM)
    if ax.count(~ax.xp.isfinite(given)):
        for name, x in arrays.items():
            checks.finite(ax, name, x)
    outward = call.export(given)
    if any(map(tracks_gradient, sets.values())):
        outward = home.xp.concat(
            [
                home.xp.astype(call.tracked(sets[name], x), outward.dtype)
                for name, x in arrays.items()
            ]
        )
    return given, outward, ax.upload([shape[0] for shape in shapes])


def _read_counts(call: Call, counts: object, sets: int, n: int) -> Array:
    ax = call.ax
    if counts is None:
        return ax.ints((sets,), n)
    sizes = call.read_later("counts", counts)
    if tuple(sizes.shape) != (sets,):
        raise ValueError(f"counts has shape {tuple(sizes.shape)}; ({sets},) is wanted")
    fine = (sizes >= 1) & (sizes <= n) & (sizes == ax.xp.round(sizes))
    checks.refuse_entries(ax, "counts", sizes, ~fine, f"whole numbers from 1 to {n} are wanted")
    return ax.index(sizes)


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
def convex_hulls(
    points: object,
    *,
    counts: object = None,
    tol: float = 0.0,
    max_simplices: int | None = None,
    progress: Progress = False,
    method: Method = "auto",
    engine: Engine = "auto",
    seed: Seed = 0,
) -> HullBatch[AnyArray, AnyArray]:
    """The exact hulls of many point sets, built together. Flat sets may be among them.

    Args:
        points: `(B, n, d)`, or a list of B arrays `(n_i, d)`.
        counts: `(B,)`: only the first `counts[i]` rows of set i are used; the rest may hold NaN.
        tol: As in `convex_hull`.
        max_simplices: As in `convex_hull`, for all the hulls together.
        progress: As in `convex_hull`.
        method: Only "auto": the paper's algorithm builds one hull at a time.
        engine: As in `convex_hull`.
        seed: Accepted as in `convex_hull`; "auto" draws nothing.
    """
    checks.seed_value(seed)
    tol = checks.tolerance(tol)
    if method == "seidel":
        raise ValueError(
            'convex_hulls has no method="seidel"; use "auto", or convex_hull on each set'
        )
    listed = isinstance(points, (list, tuple)) and len(points) > 0
    values = {"points": points}
    if isinstance(points, (list, tuple)) and listed:
        values = {f"points[{i}]": x for i, x in enumerate(points)}
    call = Call(values, engine, method)
    with call.scope():
        ax, xp = call.ax, call.ax.xp
        if listed:
            given, outward, sizes = _read_list(call, values)
            starts, width = ax.offsets(sizes)[:-1], int(xp.max(sizes))
            used = sizes if counts is None else _read_counts(call, counts, sizes.shape[0], width)
            checks.refuse_entries(
                ax, "counts", used, used > sizes, "no more than the set's size is wanted"
            )
        else:
            stacked = call.read(values)["points"]
            if stacked.ndim != 3 or stacked.shape[1] == 0:
                hint = ". For a single set use convex_hull" if stacked.ndim == 2 else ""
                raise ValueError(
                    f"points has shape {tuple(stacked.shape)}; "
                    f"(B, n, d) with n >= 1 is wanted{hint}"
                )
            checks.dimension("points", stacked.shape, MAX_DIM)
            sets, width, d = stacked.shape
            starts, used = ax.arange(sets) * width, _read_counts(call, counts, sets, width)
            padding = (ax.arange(width) >= used[:, None])[:, :, None]
            checks.finite(
                ax, "points", stacked if counts is None else xp.where(padding, 0.0, stacked)
            )
            given = xp.reshape(stacked, (sets * width, d))
            outward = call.home.xp.reshape(call.tracked(points, stacked), given.shape)
        cloud = Cloud(ax.real(given), ax.offsets(used))
        if counts is not None:
            total = int(cloud.sets[-1])
            rows = ax.arange(total) + ax.take(
                starts - cloud.sets[:-1], ax.owners(cloud.sets, total)
            )
            cloud = Cloud(ax.take(cloud.coords, rows), cloud.sets, rows)
        job = Job(ax, call.engine, simplex_limit(max_simplices, given.shape[1]), tol)
        parts = watched(
            job,
            progress,
            cloud.coords.shape[0],
            lambda job: build(job, cloud) if starts.shape[0] else [],
        )
        geometries = tuple((part.members, Geometry(call, part.graph, tol)) for part in parts)
        return HullBatch(
            call.engine, call, outward, starts, used, width, geometries, job.max_simplices
        )
