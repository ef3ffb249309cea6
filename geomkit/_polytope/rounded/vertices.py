"""The vertices and rays of a rounded region.

As in `dual`, they are the facets of a hull of the rows. Rounding has broken each of those into many
simplices, which are merged again: a simplex joins a neighbour if all its rows pass within the
tolerance of that neighbour's vertex.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

from geomkit._array import Array, Backend
from geomkit._array.sorting import distinct, histogram, ranks
from geomkit._engine import Engine
from geomkit._hull.build import triangulate
from geomkit._hull.facet_graph import Cloud, Triangulation
from geomkit._hull.fields import incidences, merging
from geomkit._hull.jobs import Job
from geomkit._polytope import dual, systems
from geomkit._polytope.generators import Enumeration, Touching, empty, in_order
from geomkit._predicates.array.lengths import lengths
from geomkit._predicates.array.normals import straightened
from geomkit._predicates.bounds import MAX_PLANE_MISS, SAFELY_FINITE
from geomkit._predicates.tolerance import Tolerance

from . import probing, reduction
from .reduction import Conflict, Reduced, Scaled
from .redundancy import first_rows


class _Nearness(NamedTuple):
    """Whether rows pass near vertices, or are parallel to rays. Its `test` is an `IsNear`."""

    ax: Backend
    rows: Array
    """`(r + 1, m + 1)`: each as `(b, a)`. The first is the plane at infinity."""
    generators: Array
    """`(r + 1, G)`: `(-1, vertex)` or `(0, ray)`, over the distance that counts as near."""

    def test(self, generators: Array, rows: Array) -> Array:
        ax = self.ax
        own = ax.take(self.generators, generators, 1)[:, :, None]
        return abs(ax.dot(own, ax.take(self.rows, rows, 1))) <= 1


class _Found(NamedTuple):
    points: Array
    """`(G, r)`: the vertices and rays, in the coordinates of the reduced region."""
    is_ray: Array
    find_incidences: Callable[[], Array]
    """Gives those with the facets' rows, which count from 1: 0 is the plane at infinity."""


def generators(engine: Engine, job: Job, A: Array, b: Array, tolerance: Tolerance) -> Enumeration:
    ax = engine.ax
    system = reduction.scaled(engine.lp, A, b, tolerance)
    region = reduction.reduce(engine.lp, system)
    if isinstance(region, Conflict):
        return empty(ax, A.shape[1])

    points, is_ray, find_incidences = _find(engine, job, system, region)
    directions = points @ region.basis.mT
    placed = ax.xp.where(is_ray[:, None], directions, (directions + region.origin) * system.unit)
    dim = region.basis.shape[1] + region.lines.shape[0]
    found, numbers = in_order(ax, placed, is_ray, region.lines, dim)
    touching = functools.partial(_touching, ax, system, region.rows, numbers, find_incidences)
    return Enumeration(found, touching)


def _find(engine: Engine, job: Job, system: Scaled, region: Reduced) -> _Found:
    ax = engine.ax
    m, r = region.A.shape
    if r == 0:
        return _Found(ax.reals((1, 0)), ax.flags((1,)), functools.partial(ax.ints, (0,)))
    probed = probing.few_vertices(engine, job, system, region)
    if probed is not None:
        no_rays = ax.flags(probed.vertices.shape[:1])
        listed = functools.partial(_listed_corners, ax, probed.incidences, m + 1, r)
        return _Found(probed.vertices, no_rays, listed)
    mesh, seeds, normals = _merged_dual(engine, job, system, region)
    given = system.tolerance.distance
    if normals.shape[1] <= r and given > system.tolerance.rounding:
        # The region is hardly thicker than the tolerance, and too few vertices are left to span it.
        finer = system._replace(tolerance=system.tolerance._replace(given=given / 2))
        return _find(engine, job, finer, region)
    is_near = _nearness(ax, system, region, normals)
    merged = functools.partial(_merged_corners, mesh.simplices, seeds, is_near)
    return _Found(*_points_of(ax, normals), merged)


def _points_of(ax: Backend, normals: Array) -> tuple[Array, Array]:
    """The vertices and unit rays that `normals (r + 1, G)` stand for, and which are rays."""
    is_ray = normals[0, :] >= 0
    x = normals[1:, :]
    return (x / ax.xp.where(is_ray, ax.xp.sqrt(ax.dot(x, x)), -normals[0, :])).mT, is_ray


def _nearness(ax: Backend, system: Scaled, region: Reduced, normals: Array) -> _Nearness:
    xp = ax.xp
    points, is_ray = _points_of(ax, normals)
    reach = xp.where(is_ray, system.tolerance.rounding, system.reach(ax, points))
    reach = ax.at_least(reach, 1 / SAFELY_FINITE)  # the apex of a cone at the origin has no size
    own = xp.concat([-ax.real(~is_ray)[None, :], points.mT]) / reach
    rows = systems.cone_vectors(ax, region.A, region.b)
    rows = xp.concat([SAFELY_FINITE * rows[:1, :], rows[1:, :]])  # no vertex is near infinity
    return _Nearness(ax, ax.copy(rows.mT), own)


def _merged_dual(
    engine: Engine, job: Job, system: Scaled, region: Reduced
) -> tuple[Triangulation, Array, Array]:
    """The hull of the rows; each simplex's seed; and the seeds' normals `(r + 1, G)`, ascending."""
    ax = engine.ax
    xp = ax.xp
    r = region.basis.shape[1]
    slack = region.b - region.A @ region.centre
    points = xp.concat([ax.reals((1, r)), region.A / slack[:, None]])
    mesh = triangulate(engine.hulls, job, Cloud.single(ax, points))
    assert isinstance(mesh, Triangulation)

    vectors = systems.cone_vectors(ax, region.A, region.b)
    # A far row is scaled down, so that the simplices' areas say how well their rows meet.
    vectors = ax.ldexp(vectors, -ax.exponent(ax.at_least(abs(vectors[:, :1]), 1.0)))
    cone = dual.with_origin(ax, vectors)
    estimate = dual.estimate_normals(engine.hulls, cone, mesh.simplices)
    # In one dimension the simplices have no orientation, and the lower end comes first.
    flips = ax.reals(mesh.simplices.shape[:1], 1.0) if r > 1 else ax.upload([-1.0, 1.0])
    normals = ax.copy(estimate.planes[:, :-1].mT) * (dual.outward_sign(r) * flips)

    def merged(seeds: Array, normals: Array) -> Array:
        is_near = _nearness(ax, system, region, normals)
        return merging.merge(ax, mesh, seeds, estimate.area, is_near.test)

    # Float normals are good enough to take in the slivers, whose exact ones would be costly.
    seeds = merged(ax.arange(mesh.simplices.shape[0]), normals)
    survivors = distinct(ax, seeds)
    their_rows = ax.take(mesh.simplices, survivors)
    accurate = _accurate_normals(engine, cone, their_rows) * ax.take(flips, survivors)
    normals = ax.put(normals, survivors, _with_rays(ax, system, region, their_rows, accurate), -1)
    seeds = merged(seeds, normals)
    return mesh, seeds, ax.take(normals, distinct(ax, seeds), 1)


def _accurate_normals(engine: Engine, cone: Cloud, simplices: Array) -> Array:
    ax = engine.ax
    value, exponent = dual.normals_of(engine.hulls, cone, simplices)
    normals = ax.ldexp(value, exponent - ax.xp.max(exponent, axis=0))
    normals = normals / ax.xp.sqrt(ax.dot(normals, normals))
    rows = ax.xp.permute_dims(ax.take(cone.coords, simplices), (1, 2, 0))
    products = ax.dot(ax.xp.permute_dims(rows, (1, 0, 2)), normals[:, None, :])
    # Rows of length 1 are held to a quarter of what points are. An exact ray must stay one.
    is_bent = ax.xp.max(abs(products), axis=0) > MAX_PLANE_MISS / 4
    bent = ax.nonzero(is_bent & (normals[0, :] != 0))
    if bent.shape[0] == 0:
        return normals
    mended = straightened(ax, ax.take(normals, bent, 1), ax.take(rows, bent, 2))
    return ax.put(normals, bent, mended, -1)


def _with_rays(
    ax: Backend, system: Scaled, region: Reduced, simplices: Array, normals: Array
) -> Array:
    """Rows that share a direction but for rounding meet far out. That vertex is really a ray."""
    xp = ax.xp
    rounding = system.tolerance.rounding
    t = -normals[0, :]
    away = normals[1:, :].mT - t[:, None] * region.centre
    far = ax.nonzero((t != 0) & (math.sqrt(rounding) * lengths(ax, away) > region.depth * t))
    if far.shape[0] == 0:
        return normals
    all_rows = systems.cone_vectors(ax, region.A, region.b)[:, 1:]
    own_rows = ax.take(all_rows, ax.take(simplices, far))
    direction = xp.linalg.svd(own_rows, full_matrices=False)[2][:, -1, :]
    direction = direction * xp.sign(xp.vecdot(direction, ax.take(away, far)))[:, None]
    shared = ax.nonzero(xp.max(abs(ax.vecmat(direction, own_rows.mT)), axis=1) <= rounding)
    direction = ax.take(direction, shared)
    open_ways = ax.nonzero(xp.max(direction @ all_rows.mT, axis=1) <= rounding)
    rays = xp.concat([ax.reals((1, open_ways.shape[0])), ax.take(direction, open_ways).mT])
    return ax.put(normals, ax.take(far, ax.take(shared, open_ways)), rays, -1)


# Which rows are facets, and what each touches. These are called only if the caller asks.


def _merged_corners(simplices: Array, seeds: Array, is_near: _Nearness) -> Array:
    ax = is_near.ax
    n = is_near.rows.shape[1]
    found = incidences.incidences_of(ax, simplices, ranks(ax, seeds), n)
    r = simplices.shape[1]
    found = incidences.corners(ax, found, n, r, is_near.test)
    # On a curved surface, a row may be left with too few vertices to be a facet.
    return ax.take(found, ax.nonzero(ax.take(histogram(ax, found % n, n), found % n) >= r))


def _listed_corners(ax: Backend, found: Array, n: int, r: int) -> Array:
    return incidences.without_lesser_points(ax, found, n, r, incidences.is_listed(ax, found, n))


def _touching(
    ax: Backend, system: Scaled, rows: Array, numbers: Array, find_incidences: Callable[[], Array]
) -> Touching:
    n = rows.shape[0] + 1
    found = find_incidences()
    found = ax.take(found, ax.nonzero(found % n > 0))
    own = ax.take(rows, found % n - 1)
    facets = distinct(ax, own)
    first = ax.take(first_rows(ax, system, facets), ranks(ax, own))
    return Touching(first, ax.take(numbers, found // n))
