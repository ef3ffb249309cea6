"""Questions about the hull of a point set that are answered without listing its facets."""

from __future__ import annotations

import math
from typing import overload

from geomkit._array import Array, Backend, Call, checks
from geomkit._lp.problem import OPTIMAL
from geomkit._lp.solver import Solver
from geomkit._predicates.frame import exact_shift
from geomkit._types import ArrayT, Doubles, Engine, HostLike, Indices, Mask, Plain, Singles

from . import cones

MAX_DIM = 30


def _read(call: Call, values: dict[str, object]) -> tuple[Array, Array, tuple[int, ...]]:
    """The points, the flattened queries (the points again if there are none), and their shape."""
    ax, arrays = call.ax, call.read(values)
    points = arrays["points"]
    checks.point_set(ax, points, MAX_DIM)
    queries, d = arrays.get("queries", points), points.shape[1]
    checks.queries(ax, "queries", queries, d)
    shape = tuple(queries.shape[:-1])
    return ax.real(points), ax.xp.reshape(ax.real(queries), (math.prod(shape), d)), shape


def _box(ax: Backend, points: Array) -> tuple[Array, Array]:
    return ax.xp.min(points, axis=0), ax.xp.max(points, axis=0)


def _lifted(ax: Backend, x: Array, shift: Array) -> Array:
    return ax.xp.concat([ax.reals((x.shape[0], 1), 1.0), x - shift], axis=1)


@overload
def in_hull(points: HostLike, queries: HostLike, *, engine: Engine = "auto") -> Mask: ...
@overload
def in_hull(
    points: ArrayT | Plain, queries: ArrayT | Plain, *, engine: Engine = "auto"
) -> ArrayT: ...
def in_hull(points: object, queries: object, *, engine: Engine = "auto") -> object:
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
        ax, (given, asked, shape) = call.ax, _read(call, values)
        low, high = _box(ax, given)
        near, shift = (
            ax.nonzero(ax.xp.all((asked >= low) & (asked <= high), axis=1)),
            exact_shift(ax, low, high),
        )
        answer = cones.separate(
            ax, call.engine, _lifted(ax, given, shift), _lifted(ax, ax.take(asked, near), shift)
        )
        inside = ax.put(ax.flags(asked.shape[:1]), near, answer.status == OPTIMAL)
        return call.export(ax.xp.reshape(inside, shape))


@overload
def extreme_points(points: HostLike, *, engine: Engine = "auto") -> Indices: ...
@overload
def extreme_points(points: ArrayT, *, engine: Engine = "auto") -> ArrayT: ...
def extreme_points(points: object, *, engine: Engine = "auto") -> object:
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
        ax, (given, _, _) = call.ax, _read(call, values)
        vectors = _lifted(ax, given, exact_shift(ax, *_box(ax, given)))
        return call.export(cones.needed(ax, call.engine, vectors, vectors[:, 0]))


@overload
def height_above_hull(  # type: ignore[overload-overlap]
    points: Singles, queries: Singles | Plain | None = None, *, engine: Engine = "auto"
) -> Singles: ...
@overload
def height_above_hull(
    points: HostLike, queries: HostLike | None = None, *, engine: Engine = "auto"
) -> Doubles: ...
@overload
def height_above_hull(
    points: ArrayT | Plain, queries: ArrayT | Plain | None = None, *, engine: Engine = "auto"
) -> ArrayT: ...
def height_above_hull(points: object, queries: object = None, *, engine: Engine = "auto") -> object:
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
        ax, xp, (given, asked, shape) = call.ax, call.ax.xp, _read(call, values)
        shift = exact_shift(ax, *_box(ax, given))
        below, at = _lifted(ax, given, shift), _lifted(ax, asked, shift)
        # The highest plane under all the points, measured at the query.
        answer = Solver(ax, call.engine).solve_arrays(
            -at[:, :-1], below[:, :-1], below[:, -1], at.shape[:1]
        )
        corners = ax.take(below[:, -1], ax.at_least(answer.rows, 0))
        height = xp.sum(answer.weights * (at[:, -1:] - corners), axis=1)
        height = xp.where(answer.status == OPTIMAL, height, math.nan)
        return call.export(
            xp.reshape(ax.at_least(height, 0.0) if queries is None else height, shape)
        )
