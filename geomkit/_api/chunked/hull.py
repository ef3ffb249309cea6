"""The extreme points of a Dask array, by a tree of exact hulls over its row chunks."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, TypeAlias

from geomkit._api.arguments import checks
from geomkit._api.arguments.convert import NameOfPart
from geomkit._api.autodiff import tape_for_now
from geomkit._api.call import Call
from geomkit._api.culling import read_points
from geomkit._api.gradients.points import tape_of_rows, with_derivatives
from geomkit._array import NUMPY, Array, spans
from geomkit._hull.build import build
from geomkit._hull.facet_graph import MAX_DIM, Cloud
from geomkit._hull.jobs import Job
from geomkit._optional import OnDemand

from .blocks import as_dask

if TYPE_CHECKING:
    import dask
else:
    dask = OnDemand("dask")

Found: TypeAlias = tuple[Array, Array]
"""Points in the chunks' library, and their rows in the whole array."""
_FAN_IN = 8


def _tied(some: Array, points: object, rows: Array) -> Array:
    """For the values of some rows of the points."""
    return with_derivatives(some, tape_of_rows(tape_for_now({"points": points}), rows))


def _extreme(engine: str, max_simplices: int | None, *parts: Found) -> Found:
    """The extreme ones among some points. Parts come in order, so the first duplicate stays."""
    points, rows = parts[0]
    call = Call({"points": points}, engine)
    ax = call.ax
    with call.scope():
        if len(parts) > 1:
            points, rows = map(call.home.xp.concat, zip(*parts, strict=True))
        coords = call.read({"points": points})["points"]
        job = Job(checks.simplex_limit(ax, max_simplices, coords.shape[1]))
        graph = build(call.engine.hulls, job, Cloud.single(ax, ax.real(coords)))
        chosen = graph.vertex_rows(ax)
        extreme = _tied(call.export(ax.take(coords, chosen)), points, chosen)
        return extreme, call.home.take(rows, call.export(chosen))


def _of_chunk(engine: str, max_simplices: int | None, chunk: object, first_row: int) -> Found:
    name = NameOfPart("points").starting_at([first_row])
    call = Call({name: chunk}, engine)
    with call.scope():
        given = read_points(call, chunk, MAX_DIM, name=name)
        rows = call.ax.arange(given.total) if given.rows is None else given.rows
        found = _tied(call.export(given.points), chunk, rows), call.export(rows + first_row)
    return _extreme(engine, max_simplices, found)


def extreme_rows(
    points: object, engine: str, max_simplices: int | None
) -> tuple[Array, Array, int]:
    """Compute the extreme points and their rows. Also returns the number of rows."""
    array = as_dask(points)
    if any(math.isnan(size) for size in array.shape):
        raise ValueError("points has unknown chunk sizes; call .compute_chunk_sizes() first")
    checks.point_shape(array.shape, MAX_DIM)
    n, d = array.shape
    checks.simplex_limit(NUMPY, max_simplices, d)  # a bad one is to be refused before any work
    array = array.rechunk({1: -1})

    level = []
    first_row = 0
    for chunk, size in zip(array.to_delayed().ravel().tolist(), array.chunks[0], strict=True):
        if size:
            level.append(dask.delayed(_of_chunk)(engine, max_simplices, chunk, first_row))
        first_row += size
    while len(level) > 1:
        groups = spans(len(level), _FAN_IN)
        level = [dask.delayed(_extreme)(engine, max_simplices, *level[group]) for group in groups]
    return *level[0].compute(), n
