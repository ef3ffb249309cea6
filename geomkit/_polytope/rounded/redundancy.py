"""Which rows of a rounded system are needed.

Seen from a point inside the region, a row is the *dual point* `a / slack`. It follows from the
others just if that lies in the hull of theirs and the origin. Moving its plane out by the tolerance
draws the point in a little, and the rounding of its direction is a small ball around it.
"""

from __future__ import annotations

import math

from geomkit._array import Array
from geomkit._array.sorting import distinct
from geomkit._engine import Engine
from geomkit._hull.jobs import Job
from geomkit._lp.codes import UNBOUNDED
from geomkit._lp.solver import Solver
from geomkit._polytope.point_sets import hull_if_cheap
from geomkit._predicates.tolerance import Tolerance

from . import cover, simplify, single
from .programs import ForgivingSolver
from .single import Reduced, Scaled


def redundant(engine: Engine, job: Job, A: Array, b: Array, tolerance: Tolerance) -> Array:
    ax = engine.ax
    system = single.scaled(engine.lp, A, b, tolerance)
    found = single.reduce(engine.lp, system)
    if found is None:
        kept = single.conflict(engine.lp, system)
    else:
        bounding = _bounding(engine, job, system, found)
        kept = ax.xp.concat([bounding, _flattening(engine, job.quiet(), system, found)])
        if found.equalities.shape[0] and not tolerance.is_auto and _leak(engine, system, kept):
            kept = _without_flattening(engine, job.quiet(), system, otherwise=kept)
    return ~ax.mark(b.shape[0], single.first_copies(ax, system.batch, distinct(ax, kept)))


def _leak(engine: Engine, system: Scaled, kept: Array) -> bool:
    """Whether these rows let the region pass another by more than the tolerance.

    They may, if it was taken for flat but is nearly as thick as the tolerance.
    """
    ax = engine.ax
    solver = ForgivingSolver(Solver(engine.lp), engine, system.tolerance._replace(given="auto"))
    A = ax.take(system.A, kept)
    found = solver.solve_arrays(-system.A, A, ax.take(system.b, kept), system.b.shape)
    passes = ax.xp.vecdot(system.A, found.x) - system.b > system.reach(ax, found.x)
    return ax.count(passes | (found.status == UNBOUNDED)) > 0


def _without_flattening(engine: Engine, job: Job, system: Scaled, otherwise: Array) -> Array:
    """The rows to keep if the region is only as flat as rounding makes it."""
    finer = system.with_rounding_alone()
    found = single.reduce(engine.lp, finer)
    if found is None:
        return otherwise
    return engine.ax.xp.concat(
        [_bounding(engine, job, system, found), _flattening(engine, job, finer, found)]
    )


def _needed(
    engine: Engine, job: Job, rows: Array, points: Array, shrink: Array, reach: Array
) -> Array:
    """Those `rows` whose points, with the origin, reach all the points times their `shrink`."""
    ax = engine.ax
    if rows.shape[0] == 0:
        return rows

    def with_origin(x: Array) -> Array:
        return ax.xp.concat([x, ax.reals((1, *x.shape[1:]))])

    targets = cover.Targets(*map(with_origin, (points, points * shrink[:, None], reach)))
    origin = ax.ints((1,), rows.shape[0])
    needed = _needed_by_a_hull(engine, job, targets, origin)
    if needed is None:
        needed = cover.needed(engine.nearest, targets, origin, job.settled)
    return ax.take(rows, needed[:-1])


def _needed_by_a_hull(
    engine: Engine, job: Job, targets: cover.Targets, origin: Array
) -> Array | None:
    """As `cover.needed`, with a start from the plain corners of the targets' hull.

    `origin (1,)` is the place of the origin among them. None if the hull does not help.
    """
    ax = engine.ax
    hull = hull_if_cheap(engine, job.quiet(), targets.points)
    if hull is None:
        return None
    vertices = hull.graph.vertex_rows(ax)
    zero = ax.reals(targets.points.shape[1:])
    plain = simplify.plain_corners(hull, targets.take(ax, vertices), inner=zero)
    sure = distinct(ax, ax.xp.concat([ax.take(vertices, plain), origin]))
    outer = distinct(ax, ax.xp.concat([vertices, origin]))
    if sure.shape[0] == outer.shape[0]:
        return sure
    needed = cover.needed(engine.nearest, targets, sure, job.settled)
    # A point from inside the hull might stand in for one of those corners.
    is_outer = ax.take(ax.mark(targets.points.shape[0], outer), needed)
    return None if ax.count(~is_outer) else needed


def _bounding(engine: Engine, job: Job, system: Scaled, region: Reduced) -> Array:
    ax = engine.ax
    slack = region.b - region.A @ region.centre
    moved = slack + system.reach(ax, region.origin + region.basis @ region.centre)
    points = region.A / slack[:, None]
    reach = system.tolerance.rounding / moved
    return _needed(engine, job, region.rows, points, slack / moved, reach)


def _flattening(engine: Engine, job: Job, system: Scaled, region: Reduced) -> Array:
    """Of the rows that hold the region in its flat, enough to block every way out of it."""
    ax = engine.ax
    rows = region.equalities
    normals = ax.take(system.A, rows)
    across = normals - (normals @ region.basis) @ region.basis.mT
    # A row follows from others if they sum to it with ordinary factors, not by amplified noise.
    shrink = ax.reals(rows.shape, math.sqrt(system.least_weight))
    return _needed(engine, job, rows, across, shrink, shrink * shrink)
