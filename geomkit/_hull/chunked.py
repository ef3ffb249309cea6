"""The extreme points of a Dask array, by a tree of exact hulls over its row chunks."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TypeAlias

import dask
import dask.array as da
import numpy as np

from geomkit._array import Array, Call, checks, spans

from .build import build
from .graph import MAX_DIM, Cloud
from .job import Job

Found: TypeAlias = tuple[Array, Array]
"""Points in the chunks' library, and their rows in the whole array."""
_FAN_IN = 8


def _extreme(engine: str, max_simplices: int, *parts: Found) -> Found:
    """The extreme ones among some points. Parts come in order, so the first duplicate stays."""
    call = Call({"points": parts[0][0]}, engine)
    with call.scope():
        join = call.home.xp.concat
        points, rows = (
            parts[0]
            if len(parts) == 1
            else (join([p for p, _ in parts]), join([r for _, r in parts]))
        )
        ax, coords = call.ax, call.read({"points": points})["points"]
        graph = build(Job(ax, call.engine, max_simplices), Cloud.single(ax, ax.real(coords)))[
            0
        ].graph
        chosen = graph.cloud.rows_of(ax, graph.vertices(ax))
        return call.export(ax.take(coords, chosen)), call.home.take(rows, call.export(chosen))


def _of_chunk(engine: str, max_simplices: int, chunk: object, first_row: int) -> Found:
    call = Call({"points": chunk}, engine)
    with call.scope():
        coords = call.read({"points": chunk})["points"]
        checks.finite(call.ax, f"points[{first_row}:]", coords)
        found = call.export(coords), call.export(call.ax.arange(coords.shape[0]) + first_row)
    return _extreme(engine, max_simplices, found)


def extreme_rows(points: object, engine: str, limit: Callable[[int], int]) -> tuple[Found, int]:
    """Compute the reduction. Also returns the number of rows."""
    array = da.asarray(points)
    if any(math.isnan(size) for size in array.shape):
        raise ValueError("points has unknown chunk sizes; call .compute_chunk_sizes() first")
    checks.point_shape(array.shape, MAX_DIM)
    array, settings = array.rechunk({1: -1}), (engine, limit(array.shape[1]))
    sizes = array.chunks[0]
    chunks = zip(
        array.to_delayed().ravel().tolist(), sizes, np.cumsum([0, *sizes]).tolist(), strict=False
    )
    level = [
        dask.delayed(_of_chunk)(*settings, chunk, start) for chunk, size, start in chunks if size
    ]
    while len(level) > 1:
        level = [
            dask.delayed(_extreme)(*settings, *level[part]) for part in spans(len(level), _FAN_IN)
        ]
    return level[0].compute(), array.shape[0]
