"""The two kinds of problem as the engines take them, and the answers they give."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeVar

from geomkit._array import Array, Backend
from geomkit._array.batch import select
from geomkit._lp.codes import UNSOLVED
from geomkit._lp.problems import Chunk

NO_POINT = -1


class RegionQueries(NamedTuple):
    """k queries, each with its region `A @ y <= b`. A first axis of 1 is shared by all."""

    chunk: Chunk
    """Its `c` holds the queries."""
    forgiven: Array
    """`(k,)`: the distance by which a row may be broken, besides rounding."""
    forgiven_share: float
    """And this share of the distance from the query."""
    parallel: float
    """Rows that sum to zero but for this share of their weights never meet."""

    def take(self, ax: Backend, problems: Array) -> RegionQueries:
        forgiven = select(ax, self.forgiven, problems)
        return self._replace(chunk=self.chunk.take(ax, problems), forgiven=forgiven)


class HullQueries(NamedTuple):
    """k queries, each against one of S point sets."""

    columns: Array
    """`(S, d, n)`: the points."""
    queries: Array
    """`(k, d)`"""
    owner: Array
    """`(k,)`: each query's set."""
    without: Array
    """`(k,)`: a point of the set that is left out for this query, or `NO_POINT`."""

    def part(self, some: slice) -> HullQueries:
        queries = self.queries[some, :]
        return HullQueries(self.columns, queries, self.owner[some], self.without[some])

    def take(self, ax: Backend, problems: Array) -> HullQueries:
        own = (ax.take(x, problems) for x in (self.queries, self.owner, self.without))
        return HullQueries(self.columns, *own)


Queries = TypeVar("Queries", RegionQueries, HullQueries)


class Answer(NamedTuple):
    status: Array
    step: Array
    """`(k, d)`: from the query to the nearest point; NaN if the region is empty."""
    distance: Array
    indices: Array
    """`(k, d + 1)`: the rows or points of the proof, ascending, then -1."""
    weights: Array

    def put(self, ax: Backend, problems: Array, other: Answer) -> Answer:
        """With `other` as the answers to these problems. May write into the arrays."""
        return Answer(*(ax.put(old, problems, new) for old, new in zip(self, other, strict=True)))

    def among(self, ax: Backend, points: Array) -> Answer:
        """With the indices of a larger set, of which these `points (n,)` or `(k, n)` were asked."""
        places = ax.at_least(self.indices, 0)
        members = ax.take(points, places) if points.ndim == 1 else ax.pick(points, places)
        return self._replace(indices=ax.xp.where(self.indices < 0, NO_POINT, members))


def joined(ax: Backend, parts: list[Answer]) -> Answer:
    if len(parts) == 1:
        return parts[0]
    return Answer(*map(ax.xp.concat, zip(*parts, strict=True)))


def blank_answers(ax: Backend, k: int, d: int) -> Answer:
    return Answer(
        status=ax.ints((k,), UNSOLVED),
        step=ax.reals((k, d)),
        distance=ax.reals((k,)),
        indices=ax.ints((k, d + 1), NO_POINT),
        weights=ax.reals((k, d + 1)),
    )


def retried(
    ax: Backend, problems: Queries, answer: Answer, solve: Callable[[Queries], Answer]
) -> Answer:
    """The answer, with what it leaves `UNSOLVED` given to `solve`."""
    rest = ax.nonzero(answer.status == UNSOLVED)
    if rest.shape[0] == 0:
        return answer
    return answer.put(ax, rest, solve(problems.take(ax, rest)))
