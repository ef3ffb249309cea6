"""The measures of regions that have no facets of their own to integrate over.

These are the flat ones, which are measured as the hulls of their vertices, and the whole space.
"""

from __future__ import annotations

import math

from geomkit._array import Array
from geomkit._array.sorting import tally
from geomkit._engine import Engine
from geomkit._hull.build import build_all
from geomkit._hull.facet_graph import Cloud
from geomkit._hull.fields.geometry import Geometry
from geomkit._hull.jobs import Job
from geomkit._predicates.tolerance import Tolerance
from geomkit._types import lazy

from .generators import Listed
from .systems import times


def hulls_of(
    engine: Engine, job: Job, vertices: Cloud, is_wanted: Array
) -> list[tuple[Array, Geometry]]:
    """Build the hulls of the wanted regions' vertices; for each dimension, return both.

    A region with a vertex past the range of floats is left out.
    """
    ax = engine.ax
    overflows = ax.nonzero(~ax.xp.all(ax.xp.isfinite(vertices.coords), axis=1))
    wanted = ax.nonzero(is_wanted & ~ax.mark(vertices.set_count, vertices.sets_of(ax, overflows)))
    if wanted.shape[0] == 0:
        return []
    cloud = vertices.keep(ax, vertices.points_in(ax, wanted), wanted)
    job = job._replace(tol=Tolerance("auto"))  # the vertices have been rounded
    return [
        (ax.take(wanted, part.members), Geometry(engine.predicates, part.graph, job.tol))
        for part in build_all(engine.hulls, job, cloud)
    ]


class FlatRegions:
    """A group of k regions with their rows `A (k, m, d)`."""

    def __init__(self, engine: Engine, job: Job, group: Listed, A: Array) -> None:
        self.engine = engine
        self.ax = engine.ax
        self.job = job
        self.group = group
        self.A = A
        self.k, self.m, self.d = A.shape

    @lazy
    def _hulls(self) -> tuple[Array, Array]:
        """Each region's size in its own dimension, and its centroid."""
        ax = self.ax
        group = self.group
        measures = ax.xp.where(group.dim == 0, 1.0, ax.reals((self.k,), math.inf))
        centroids = ax.reals((self.k, self.d), math.nan)
        vertices = Cloud(group.points, tally(ax, group.owner, self.k))
        for members, hulls in hulls_of(self.engine, self.job, vertices, group.is_bounded(ax)):
            has_size = ax.take(group.dim, members) == hulls.graph.dim
            measures = ax.put(measures, members, ax.xp.where(has_size, hulls.measure(), 0.0))
            centroids = ax.put(centroids, members, hulls.centroid())
        return measures, centroids

    def volume(self) -> Array:
        return self.ax.xp.where(self.group.dim == self.d, math.inf, self.ax.reals((1,)))

    def centroid(self) -> Array:
        return self._hulls[1]

    def _one_side(self) -> Array:
        return self.ax.xp.where(self.group.dim == self.d - 1, self._hulls[0], 0.0)

    def area(self) -> Array:
        return 2 * self._one_side()

    def facet_areas(self) -> Array:
        return self.ax.xp.where(self.has_area(), self._one_side()[:, None], 0.0)

    def has_area(self) -> Array:
        """A region of dimension `d - 1` has two sides, each on the first row that faces so."""
        ax = self.ax
        if self.m == 0:
            return ax.flags((self.k, 0))
        is_equality = self.group.is_equality
        front = ax.first(is_equality, axis=1)
        normal = ax.take(ax.xp.reshape(self.A, (-1, self.d)), ax.arange(self.k) * self.m + front)
        normal = normal / ax.xp.max(abs(normal), axis=1)[:, None]
        back = ax.first(is_equality & (times(self.A, normal) < 0), axis=1)
        is_side = (ax.arange(self.m) == front[:, None]) | (ax.arange(self.m) == back[:, None])
        return is_side & (self.group.dim == self.d - 1)[:, None]
