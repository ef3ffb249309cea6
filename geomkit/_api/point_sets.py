"""The public functions that answer questions about a point set without listing its facets."""

from __future__ import annotations

import math
from typing import overload

from geomkit._array import Array, Shape
from geomkit._polytope import point_sets
from geomkit._types import ArrayT, Doubles, EngineOption, HostLike, Indices, Mask, Plain, Singles

from .arguments import checks
from .call import Call

MAX_DIM = 30


def _read(call: Call, values: dict[str, object]) -> tuple[Array, Array, Shape]:
    """The points, the flattened queries (the points again if there are none), and their shape."""
    ax = call.ax
    arrays = call.read(values)
    points = arrays["points"]
    checks.point_set(ax, points, MAX_DIM)
    d = points.shape[1]
    queries = arrays.get("queries", points)
    checks.queries(ax, "queries", queries, d)
    shape = tuple(queries.shape[:-1])
    return ax.real(points), ax.xp.reshape(ax.real(queries), (math.prod(shape), d)), shape


@overload
def in_hull(points: HostLike, queries: HostLike, *, engine: EngineOption = "auto") -> Mask: ...
@overload
def in_hull(
    points: ArrayT | Plain, queries: ArrayT | Plain, *, engine: EngineOption = "auto"
) -> ArrayT: ...
def in_hull(points: object, queries: object, *, engine: EngineOption = "auto") -> object:
    """Whether each query lies in the convex hull of the points, boundary included. Exact.

    One linear program for each query, all on the same matrix; no hull is built.

    Args:
        points: `(n, d)`, with `n >= 1` and `d <= 30`.
        queries: `(..., d)`.
        engine: As in `solve_lp`.

    Returns:
        A boolean array `(...)`.
    """
    values = {"points": points, "queries": queries}
    call = Call(values, engine)
    with call.scope():
        given, asked, shape = _read(call, values)
        inside = point_sets.contain(call.engine.lp, given, asked)
        return call.export(call.ax.xp.reshape(inside, shape))


@overload
def extreme_points(points: HostLike, *, engine: EngineOption = "auto") -> Indices: ...
@overload
def extreme_points(points: ArrayT, *, engine: EngineOption = "auto") -> ArrayT: ...
def extreme_points(points: object, *, engine: EngineOption = "auto") -> object:
    """The vertices of the convex hull, without its facets. Exact.

    Args:
        points: `(n, d)`, with `n >= 1` and `d <= 30`.
        engine: As in `solve_lp`.

    Returns:
        Ascending indices; among duplicates, the lowest.
    """
    values = {"points": points}
    call = Call(values, engine)
    with call.scope():
        given, _, _ = _read(call, values)
        return call.export(point_sets.extreme(call.engine.lp, given))


@overload
def height_above_hull(  # type: ignore[overload-overlap]
    points: Singles, queries: Singles | Plain | None = None, *, engine: EngineOption = "auto"
) -> Singles: ...
@overload
def height_above_hull(
    points: HostLike, queries: HostLike | None = None, *, engine: EngineOption = "auto"
) -> Doubles: ...
@overload
def height_above_hull(
    points: ArrayT | Plain, queries: ArrayT | Plain | None = None, *, engine: EngineOption = "auto"
) -> ArrayT: ...
def height_above_hull(
    points: object, queries: object = None, *, engine: EngineOption = "auto"
) -> object:
    """How far each query's last coordinate lies above the lower hull of the points.

    With compositions first and a formation energy last, this is the energy above the hull.

    Args:
        points: `(n, d)`, with `n >= 1` and `d <= 30`.
        queries: `(..., d)`; by default the points themselves.
        engine: As in `solve_lp`.

    Returns:
        `(...)`: negative below the hull, and NaN outside its shadow on the other coordinates.
    """
    values = {"points": points} if queries is None else {"points": points, "queries": queries}
    call = Call(values, engine)
    with call.scope():
        given, asked, shape = _read(call, values)
        heights = point_sets.heights(call.engine.lp, given, asked)
        if queries is None:  # a point of the set is never below its hull, but for rounding
            heights = call.ax.at_least(heights, 0.0)
        return call.export(call.ax.xp.reshape(heights, shape))
