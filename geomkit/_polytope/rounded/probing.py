"""A short cut for a bounded region with many rows and few vertices, such as a hull's own planes.

Dozens of rows meet in each such vertex, and the hull of the rows would break it into hundreds of
simplices. Linear programs find the vertices sooner. They are all there once every simplex of their
own hull lies on a row.
"""

from __future__ import annotations

from typing import NamedTuple

from geomkit._array import Array, Backend
from geomkit._engine import Engine
from geomkit._hull.jobs import Job
from geomkit._lp.codes import OPTIMAL
from geomkit._lp.solver import Solver
from geomkit._polytope import probes

from .single import Reduced, Scaled

_FEWEST_DIMENSIONS = 4
"""In three, a vertex with k rows breaks into only `k - 2` simplices."""
_FEWEST_ROWS_PER_AXIS = 6
_MOST_ROWS = 1 << 11
"""Every probe is compared with every other."""
_MOST_ROUNDS = 4
_CLEARLY_FAR = 32.0
"""Times the tolerance. A probe with a row between the two distances may be a poor copy."""


class Probed(NamedTuple):
    vertices: Array
    incidences: Array
    """Sorted integers `vertex * (m + 1) + row + 1`."""


def few_vertices(engine: Engine, job: Job, system: Scaled, region: Reduced) -> Probed | None:
    """None if the region is not of this kind."""
    ax = engine.ax
    xp = ax.xp
    m, d = region.A.shape
    if d < _FEWEST_DIMENSIONS or not _FEWEST_ROWS_PER_AXIS * d <= m <= _MOST_ROWS:
        return None
    job = probes.for_few_vertices(job, m)

    def probe(directions: Array) -> Array | None:
        found = Solver(engine.lp).solve_arrays(
            -directions, region.A, region.b, directions.shape[:1]
        )
        return None if ax.count(found.status != OPTIMAL) else found.x

    def gaps_at(points: Array) -> Array:
        """`(k, m)`, in tolerances."""
        return abs(region.b - points @ region.A.mT) / system.reach(ax, points)[:, None]

    points = probe(ax.table(probes.scattered, d, d))
    if points is None or ax.count(gaps_at(points) <= 1) < 2 * d * d:
        return None
    directions = region.A + ax.upload(probes.scattered(m, d)) / d
    for _ in range(_MOST_ROUNDS):
        if (more := probe(directions)) is None:
            return None
        points = xp.concat([points, more])
        points = ax.take(points, _best_of_each(ax, gaps_at(points)))
        if not d < points.shape[0] <= m:
            return None
        gaps = gaps_at(points)
        hull = probes.hull_of(engine, job, points, gaps <= _CLEARLY_FAR)
        if hull is None or hull.bare_normals.shape[0] > _MOST_ROWS:
            return None
        # The most accurate probe of a vertex comes from the middle of its rows' normals.
        poor = ax.nonzero(xp.any((gaps > 1) & (gaps <= _CLEARLY_FAR), axis=1))
        directions = xp.concat(
            [hull.bare_normals, ax.real(ax.take(gaps, poor) <= _CLEARLY_FAR) @ region.A]
        )
        if directions.shape[0] == 0:
            on = ax.nonzero(gaps <= 1)
            return Probed(points, on // m * (m + 1) + on % m + 1)
    return None


def _best_of_each(ax: Backend, gaps: Array) -> Array:
    """The probes whose rows are no other's as well; of equals, the one that is nearest to them."""
    xp = ax.xp
    is_on = gaps <= _CLEARLY_FAR
    order = ax.argsort(xp.max(xp.where(is_on, gaps, 0.0), axis=1))
    on = ax.real(ax.take(is_on, order))
    counts = xp.sum(on, axis=1)
    places = ax.arange(order.shape[0])
    is_within = on @ on.mT == counts[:, None]
    is_beaten = is_within & ((counts > counts[:, None]) | (places < places[:, None]))
    return ax.take(order, ax.nonzero(~xp.any(is_beaten, axis=1)))
