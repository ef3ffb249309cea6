"""Listing vertices, exactly or within a tolerance: of many regions, or of one in full."""

from __future__ import annotations

import functools
from collections.abc import Iterator

from geomkit._array import Array
from geomkit._engine import Engine
from geomkit._hull.jobs import Job
from geomkit._predicates.tolerance import Tolerance

from . import dual, foresight, primal
from .generators import Enumeration, Listed, empty, in_order
from .rounded import reduction, vertices


def of_many(
    engine: Engine, job: Job, A: Array, b: Array, tolerance: Tolerance, tilts: Array | None = None
) -> Iterator[Listed]:
    """For `A (k, m, d)` and `b (k, m)` in float64. Empty regions are in no group.

    `tilts (k, m)` are the angles by which rows may turn, if that is more than their rounding.
    """
    if tolerance.is_exact:
        return dual.listed(engine, job, A, b)
    systems = reduction.scaled(engine.lp, A, b, tolerance, tilts)
    return vertices.listed(engine, job, systems, with_boundaries=True)


def of_one(
    engine: Engine, job: Job, A: Array, b: Array, tolerance: Tolerance, tilts: Array | None = None
) -> Enumeration:
    """As `of_many`, for `A (m, d)`, `b (m,)` and `tilts (1, m)`."""
    ax = engine.ax
    if tolerance.is_exact:
        if (few := primal.few_vertices(engine, job, A, b)) is not None:
            return few
        if A.shape[1] >= foresight.FEWEST_DIMENSIONS:
            job = foresight.for_rows(job, engine.lp, A, b)
        groups = dual.listed(engine, job, A[None, ...], b[None, :])
    else:
        systems = reduction.scaled(engine.lp, A[None, ...], b[None, :], tolerance, tilts)
        groups = vertices.listed(engine, job, systems, with_boundaries=False)
    group = next(groups, None)
    if group is None:
        return empty(ax, A.shape[1])
    lines = group.lines[0, ...]
    found, numbers = in_order(ax, group.points, group.is_ray, lines, int(group.dim[0]))
    return Enumeration(found, functools.partial(group.touching, numbers))
