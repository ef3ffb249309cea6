"""The fields and queries of a finished triangulation."""

from __future__ import annotations

import math

from geomkit._array import Array, Backend, spans
from geomkit._engine import Engine
from geomkit._hull.fields.flats import embedding
from geomkit._hull.jobs import Job
from geomkit._predicates.array import gather, lifted, walk
from geomkit._predicates.array.exact import determinant
from geomkit._predicates.array.minors import cofactors
from geomkit._predicates.bounds import SIMPLEX_ACCURACY, lifted_error
from geomkit._types import lazy

from .chart import Chart, chart_of
from .lifting import sites_of, triangulate


class Mesh:
    """In float64 on the working backend. Shares no memory with the caller's arrays."""

    def __init__(
        self,
        engine: Engine,
        points: Array,
        weights: Array,
        chart: Chart | None,
        simplices: Array,
        neighbors: Array,
    ) -> None:
        self.engine = engine
        self.ax = engine.ax
        self.points = points
        self.weights = weights
        self.chart = chart
        self.simplices = simplices
        self.neighbors = neighbors
        self.dim = simplices.shape[1] - 1

    @staticmethod
    def build(engine: Engine, job: Job, points: Array, weights: Array) -> Mesh:
        ax = engine.ax
        chart = chart_of(ax, points, job.tol)
        dim = points.shape[1] if chart is None else chart.flat.dim
        sites = sites_of(ax, points, weights, chart) if dim else weights[:, None]
        return Mesh(engine, points, weights, chart, *triangulate(engine, job, sites, dim))

    def place(self, points: Array) -> Array:
        return points if self.chart is None else self.chart.place(self.ax, points)

    @lazy
    def coords(self) -> Array:
        """`(n, dim)`"""
        return self.place(self.points)

    def _corners(self, columns: Array, part: slice) -> Array:
        """`(dim + 1, width, r)`, from `columns (width, n)`."""
        return gather.from_columns(self.ax, columns, self.simplices[part, :])

    def _parts(self) -> list[slice]:
        return list(spans(self.simplices.shape[0], self.ax.block // (self.dim + 1) ** 2))

    def volumes(self) -> Array:
        ax = self.ax
        if self.dim == 0:
            return ax.reals((1,), 1.0)
        factor: Array | float = 1 / math.factorial(self.dim)
        if self.chart is not None and not self.chart.reach:
            factor = embedding(ax, self.chart.flat).stretch * factor
        columns = ax.copy(self.coords.mT)
        found = (
            determinant(ax, self._corners(columns, p), SIMPLEX_ACCURACY) for p in self._parts()
        )
        return ax.xp.concat([ax.ldexp(value * factor, exponent) for value, exponent in found])

    def circumcenters(self) -> Array:
        ax = self.ax
        chart = self.chart
        first = ax.take(self.points, self.simplices[:, 0])
        if self.dim == 0:
            return first
        coords = self.points if chart is None else chart.along(ax, self.points)
        # Halved, so that differences cannot overflow.
        columns = ax.xp.concat([coords.mT / 2, self.weights[None, :] / 4])
        steps = [_to_centres(ax, self._corners(columns, part)) for part in self._parts()]
        to_centres = 2 * ax.xp.concat(steps, axis=1).mT
        return first + (to_centres if chart is None else to_centres @ chart.basis.mT)

    @lazy
    def _atlas(self) -> walk.Atlas:
        return walk.atlas_of(self.ax, self.coords, self.simplices, self.neighbors)

    def find(self, queries: Array) -> Array:
        """For `queries (k, d)`."""
        ax = self.ax
        if self.chart is None:
            return self.engine.predicates.walk(self._atlas, queries)
        near = ax.nonzero(self.chart.holds(ax, queries))
        found = ax.ints(near.shape)
        if self.dim:
            found = self.engine.predicates.walk(self._atlas, self.place(ax.take(queries, near)))
        return ax.put(ax.ints(queries.shape[:1], walk.OUTSIDE), near, found)

    def barycentric(self, queries: Array, found: Array) -> Array:
        """`(k, dim + 1)`, in the simplices that `find` has `found`; NaN outside."""
        ax = self.ax
        inside = ax.nonzero(found >= 0)
        blank = ax.reals((queries.shape[0], self.dim + 1), math.nan)
        if self.dim == 0:
            return ax.put(blank, inside, ax.reals((inside.shape[0], 1), 1.0))
        shares = [blank[:0, :]]
        for part in spans(inside.shape[0], ax.block // (self.dim + 1) ** 2):
            corners = ax.take(self.simplices, ax.take(found, inside[part]))
            shares.append(self._shares(corners, self.place(ax.take(queries, inside[part]))))
        return ax.put(blank, inside, ax.xp.concat(shares))

    def _shares(self, corners: Array, queries: Array) -> Array:
        ax = self.ax
        xp = ax.xp
        size = self.dim + 1
        shares, error = walk.shares_of(ax, self._atlas, corners, queries)
        slivers = ax.nonzero(~(error < SIMPLEX_ACCURACY * xp.sum(shares, axis=0)))
        if slivers.shape[0]:
            query = ax.repeat(slivers, size)
            slot = ax.arange(query.shape[0]) % size
            own = ax.take(corners, query)
            simplices = walk.with_query(ax, self.coords, own, slot, ax.take(queries, query))
            value, exponent = determinant(ax, simplices, SIMPLEX_ACCURACY)
            exponent = xp.reshape(exponent, (-1, size)).mT
            value = abs(xp.reshape(value, (-1, size)).mT)
            top = xp.max(xp.where(value == 0, xp.min(exponent), exponent), axis=0)
            shares = ax.put(shares, slivers, ax.ldexp(value, exponent - top), -1)
        shares = ax.at_least(shares, 0.0) + 0.0  # the queries are known to be inside
        return (shares / xp.sum(shares, axis=0)).mT


def _to_centres(ax: Backend, sites: Array) -> Array:
    """`(d, r)`: from the first of `sites (d + 1, d + 1, r)` to the point of equal power to all.

    With a row `(step, height)` for each other site, that point c has `2 step . c = height`. So
    `(2 c, -1)` is a multiple of the rows' normal.
    """
    xp = ax.xp
    d = sites.shape[0] - 1
    steps = sites[1:, ...] - sites[:1, ...]
    size = ax.exponent(xp.max(abs(steps[:, :-1, :]), axis=(0, 1)))
    spokes = ax.ldexp(steps[:, :-1, :], -size[None, None, :])
    heights = xp.sum(spokes * spokes, axis=1) - ax.ldexp(steps[:, -1, :], -2 * size[None, :])
    normal = cofactors(ax, xp.concat([spokes, heights[:, None, :]], axis=1))
    centres = ax.ldexp(normal[:-1, :] / (-2 * normal[-1, :]), size[None, :])

    error = lifted_error(d, d + 1) * xp.prod(xp.sum(abs(spokes), axis=0), axis=0)
    slivers = ax.nonzero(~(error < SIMPLEX_ACCURACY * abs(normal[-1, :])))
    if slivers.shape[0] == 0:
        return centres
    return ax.put(centres, slivers, _to_centres_exactly(ax, ax.take(sites, slivers, -1)), -1)


def _to_centres_exactly(ax: Backend, sites: Array) -> Array:
    """By Cramer's rule."""
    d = sites.shape[0] - 1
    volume, volume_exponent = determinant(ax, sites[:, :-1, :], SIMPLEX_ACCURACY)
    centres = []
    for axis in range(d):
        moved_last = [*range(axis), *range(axis + 1, d), axis, d]
        reordered = ax.take(sites, ax.upload(moved_last), 1)
        value, exponent = lifted.determinant(ax, reordered, SIMPLEX_ACCURACY)
        sign = (-1.0) ** (d - 1 - axis)
        centres.append(ax.ldexp(sign * value / (2 * volume), exponent - volume_exponent))
    return ax.xp.stack(centres)
