"""Refusing a hull or a region long before it reaches `max_simplices`, but only if it would.

The growth so far only raises the suspicion. The evidence is a count of birthdays: linear programs
in random directions each end at a vertex of the region, or for a hull at a facet. If there were at
most F of those, s programs would make at least `s**2 / (2 F)` pairs that end alike, on average,
however unevenly the ends are drawn. So far fewer pairs mean that there are more than F.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from geomkit._array import Array, Backend
from geomkit._hull.array.span import surely_thick
from geomkit._hull.facet_graph import Cloud
from geomkit._hull.jobs import Job
from geomkit._lp.codes import OPTIMAL
from geomkit._lp.engine import LPEngine
from geomkit._lp.solver import Solver
from geomkit._predicates.array.lengths import lengths
from geomkit._predicates.bounds import VERTEX_ACCURACY

from . import systems

FEWEST_DIMENSIONS = 6
"""Below this, reaching the limit takes little longer than these programs would."""

_EXPECTED_PAIRS = 64
_TOO_FEW_PAIRS = 8
"""With so many expected, the chance of fewer than these is under `1e-18`."""

_SHARE_OF_THE_LIMIT = 64
_LEAST_WORK = 1 << 24
"""No suspicion comes before one in so many of the simplices, or before this many times `2**-d`."""

_ROUNDS = 8
"""The programs stop after any round that has shown enough pairs."""

_SAME_END = 8 * VERTEX_ACCURACY
"""Relative. Taking two ends for one errs on the safe side."""


def for_points(job: Job, lp: LPEngine, cloud: Cloud) -> Job:
    """The job of building the hull of one set, with foresight."""
    ax = lp.ax
    points = cloud.coords

    def polar_rows() -> Array | None:
        rows = points - ax.xp.sum(points / points.shape[0], axis=0)
        # A set that the tolerance flattens has fewer facets than its rows show.
        is_thick = job.tol.is_exact or surely_thick(ax, cloud, job.tol.at(cloud.sizes(ax)))
        return rows if is_thick else None

    return _watchful(job, lp, points.shape, polar_rows)


def for_rows(job: Job, lp: LPEngine, A: Array, b: Array) -> Job:
    """The same for listing the vertices of `A @ x <= b`."""

    def about_its_middle() -> Array | None:
        inside = systems.deep_points(lp, A[None, ...], b[None, :])
        rows = A / (b - A @ inside.points[0, :])[:, None]
        return rows if bool(inside.is_clear[0]) else None

    return _watchful(job, lp, A.shape, about_its_middle)


def _watchful(
    job: Job, lp: LPEngine, shape: tuple[int, ...], rows: Callable[[], Array | None]
) -> Job:
    """The simplices are at least as many as the vertices of `rows() @ x <= 1`, if it is known."""
    n, d = shape
    limit = job.max_simplices
    earliest = max(limit // _SHARE_OF_THE_LIMIT, _LEAST_WORK >> d)
    done = 0
    has_looked = False

    def settled(count: int) -> None:
        nonlocal done
        done += count
        job.settled(count)

    def grown(simplices: int) -> None:
        nonlocal has_looked
        if has_looked or simplices < earliest or simplices * n <= limit * done:
            return
        has_looked = True
        A = rows()
        if A is not None and _has_more_vertices(lp, A, limit):
            job.refuse(f"the work has {simplices} simplices, and sampling shows many more to come")

    return job._replace(settled=settled, grown=grown)


def _has_more_vertices(lp: LPEngine, A: Array, limit: int) -> bool:
    ax = lp.ax
    xp = ax.xp
    m, d = A.shape
    if ax.count(~xp.isfinite(A)):
        return False
    rng = np.random.default_rng(0)
    slant = ax.upload(rng.standard_normal(d))
    size = math.isqrt(2 * _EXPECTED_PAIRS * limit) // _ROUNDS + 1
    ends = ax.reals((0, d))
    for _ in range(_ROUNDS):
        # Mixtures of the rows are directions in which the region is bounded, in its own units.
        chosen = ax.take(A, ax.upload(rng.integers(m, size=(size, d))))
        directions = ax.vecmat(ax.upload(rng.random((size, d))), chosen)
        found = Solver(lp).solve_arrays(-directions, A, ax.reals((m,), 1.0), (size,))
        if ax.count((found.status != OPTIMAL) | xp.any(found.drift != 0, axis=1)):
            return False
        ends = xp.concat([ends, found.x])
        if _pairs(ax, ends, slant) >= _TOO_FEW_PAIRS:
            return False
    return True


def _pairs(ax: Backend, ends: Array, slant: Array) -> int:
    """Of ends that are next to each other along a line, those that are the same."""
    ends = ax.take(ends, ax.argsort(ends @ slant))
    return ax.count(lengths(ax, ends[1:, :] - ends[:-1, :]) <= _SAME_END * lengths(ax, ends[1:, :]))
