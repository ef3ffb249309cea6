"""The nearest point of a hull: its points as generators, and the answer from the projection."""

from __future__ import annotations

import math
from typing import NamedTuple

from geomkit._array import Array, Backend, spans
from geomkit._lp.codes import OPTIMAL, UNSOLVED
from geomkit._nearest.problems import NO_POINT, Answer, HullQueries
from geomkit._predicates.bounds import dot_error

from .members import Members
from .projection import length_of, project


class _Points(NamedTuple):
    """`Cones` whose generators are `((point - query) / scale, 1)`."""

    ax: Backend
    columns: Array
    """`(S, d, n)`"""
    owner: Array
    without: Array | None
    queries: Array
    """`(d, k)`"""
    scale: Array

    def take(self, problems: Array) -> _Points:
        ax = self.ax
        return self._replace(
            owner=ax.take(self.owner, problems),
            without=None if self.without is None else ax.take(self.without, problems),
            queries=ax.take(self.queries, problems, -1),
            scale=ax.take(self.scale, problems),
        )

    def spokes(self, indices: Array) -> Array:
        """From each query to its points `indices (..., k)`, as `(..., d, k)`."""
        ax = self.ax
        _, d, n = self.columns.shape
        starts = (self.owner * d + ax.arange(d)[:, None]) * n
        return ax.take(ax.flat(self.columns), starts + indices[..., None, :]) - self.queries

    def generators(self, indices: Array) -> Array:
        ones = self.ax.reals((*indices.shape[:-1], 1, indices.shape[-1]), 1.0)
        return self.ax.xp.concat([self.spokes(indices) / self.scale, ones], axis=-2)

    def farthest(self, directions: Array, columns: Array) -> Array:
        """Each query's point that reaches farthest in its direction, a block of them at a time."""
        ax = self.ax
        sets, size, n = columns.shape
        found = []
        for part in spans(directions.shape[1], ax.block // (n if sets == 1 else n * size)):
            own = directions[:, part].mT
            if sets == 1:
                reach = own @ columns[0, ...]
            else:
                reach = ax.vecmat(own, ax.take(columns, self.owner[part]))
            if self.without is not None:
                reach = ax.xp.where(ax.arange(n) == self.without[part, None], -math.inf, reach)
            found.append(ax.xp.argmax(reach, axis=1))
        return ax.xp.concat(found)

    def nearest_point(self) -> Array:
        """Near enough, for a start: it has the largest `p . q - p . p / 2`."""
        xp = self.ax.xp
        squares = xp.sum(self.columns * self.columns, axis=1)[:, None, :]
        halves = self.ax.reals((1, self.queries.shape[1]), -0.5)
        return self.farthest(
            xp.concat([self.queries, halves]), xp.concat([self.columns, squares], axis=1)
        )

    def most_violated(self, residual: Array) -> Array:
        return self.farthest(residual[:-1, :], self.columns)

    def forgiven(self, residual: Array) -> float:
        return 0.0

    def is_reached(self, members: Members, residual: Array, sizes: Array) -> Array:
        noise = dot_error(self.columns.shape[1]) * self.ax.dot(members.weights, sizes)
        return length_of(self.ax, residual) <= noise


def solve(ax: Backend, problems: HullQueries) -> Answer:
    """For points within `[-1, 1]`. The status is `UNSOLVED` where floats prove nothing."""
    xp = ax.xp
    k, d = problems.queries.shape
    without = problems.without if ax.count(problems.without != NO_POINT) else None
    queries = ax.copy(problems.queries.mT)
    points = _Points(ax, problems.columns, problems.owner, without, queries, ax.reals((k,), 1.0))
    first = points.nearest_point()
    scale = xp.max(abs(points.spokes(first)), axis=0)
    scale = xp.where(scale > 0, scale, 1.0)

    found = project(ax, points._replace(scale=scale), first, d)
    total = xp.sum(found.weights, axis=0)
    factor = xp.where(found.is_reached, 0.0, scale / total)
    return Answer(
        status=xp.where(found.is_proven & (total > 0), ax.ints((k,), OPTIMAL), UNSOLVED),
        step=ax.copy((-found.residual[:-1, :] * factor).mT),
        distance=length_of(ax, found.residual[:-1, :]) * factor,
        indices=ax.copy(found.indices.mT),
        weights=ax.copy((found.weights / total).mT),
    )
