"""From a batch to checked answers: scaling, the exact fallback, and narrow conflicts."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

from geomkit._array import Array
from geomkit._lp.codes import INFEASIBLE
from geomkit._lp.problems import Chunk, Problems
from geomkit._predicates.array.frame import exact_shift
from geomkit._predicates.bounds import SCALE_EXPONENT

from . import rational
from .engine import NearestEngine
from .problems import NO_POINT, Answer, HullQueries, RegionQueries, blank_answers, joined, retried


def in_hulls(
    engine: NearestEngine,
    points: Array,
    queries: Array,
    owner: Array,
    without: Array | None = None,
    pieces: Iterable[slice] = (slice(None),),
) -> Answer:
    """For `points (S, n, d)`, and the fields of `HullQueries`.

    The queries are answered by `pieces`, each before the next is drawn, which may report progress.
    """
    ax = engine.ax
    xp = ax.xp
    k, d = queries.shape
    if k == 0:
        return blank_answers(ax, 0, d)
    if without is None:
        without = ax.ints((k,), NO_POINT)
    # Each set is moved near the origin and scaled to size 1, neither of which rounds its points.
    columns = ax.copy(points.mT)
    shift = exact_shift(ax, xp.min(columns, axis=2), xp.max(columns, axis=2))
    moved = columns - shift[:, :, None]
    extent = xp.max(abs(moved), axis=(1, 2))
    size = ax.at_least(ax.exponent(xp.where(extent > 0, extent, 1.0)), -SCALE_EXPONENT)
    scale = ax.ldexp(ax.reals((1,), 1.0), -ax.at_most(size, SCALE_EXPONENT))
    own_scale = ax.take(scale, owner)
    placed = (queries - ax.take(shift, owner)) * own_scale[:, None]

    scaled = HullQueries(moved * scale[:, None, None], placed, owner, without)
    answer = joined(ax, [engine.in_hulls(scaled.part(piece)) for piece in pieces])
    answer = answer._replace(
        step=answer.step / own_scale[:, None], distance=answer.distance / own_scale
    )
    as_given = HullQueries(columns, queries, owner, without)
    return retried(ax, as_given, answer, lambda few: rational.in_hulls(ax, few))


def in_hull(
    engine: NearestEngine, points: Array, queries: Array, without: Array | None = None
) -> Answer:
    """For one set of `points (n, d)`."""
    owner = engine.ax.ints(queries.shape[:1])
    return in_hulls(engine, points[None, ...], queries, owner, without)


def in_regions(
    engine: NearestEngine, problems: Problems, solve: Callable[[Chunk], Answer]
) -> Answer:
    """For valid problems whose `c` holds the queries. `solve` is given a chunk at a time."""
    ax = engine.ax
    if problems.count == 0:
        return blank_answers(ax, 0, problems.d)

    def task(part: slice) -> Answer:
        chunk = problems.chunk(part)
        if chunk.m == 0:  # a row that is switched off spares the engines a special case
            chunk = chunk._replace(A=ax.reals((1, 1, chunk.d)), b=ax.reals((1, 1), math.inf))
        return solve(chunk)

    return joined(ax, engine.run(task, problems))


def in_chunk(engine: NearestEngine, problems: RegionQueries) -> Answer:
    """Proven answers: by floats, and failing that by fractions."""
    ax = engine.ax
    answer = engine.in_regions(problems)
    return retried(ax, problems, answer, lambda few: rational.in_regions(ax, few.chunk))


def with_relaxation(engine: NearestEngine, problems: RegionQueries, relaxation: float) -> Answer:
    """A region is not called empty if raising `b` by this share of `|b|` would end its conflict."""
    ax = engine.ax
    answer = in_chunk(engine, problems)
    is_empty = answer.status == INFEASIBLE
    if not ax.count(is_empty):
        return answer
    is_narrow = problems.chunk.is_narrow(ax, answer.indices, answer.weights, relaxation)
    narrow = ax.nonzero(is_empty & is_narrow)
    if narrow.shape[0] == 0:
        return answer
    few = problems.take(ax, narrow)
    wider = few.chunk.relaxed(relaxation)
    return answer.put(ax, narrow, in_chunk(engine, few._replace(chunk=wider)))
