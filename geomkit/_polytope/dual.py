"""The vertices and rays of regions `A @ x <= b` as the facets of hulls, found exactly.

A region's rows `(b, a)` and `(1, 0)` generate a cone. Its facet with outward normal `(-t, x)` is
the vertex `x / t` if `t > 0` and the ray x if `t == 0`. Nothing is ever divided before a sign is
taken.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator

from geomkit._array import LEAST_EXPONENT, Array, Backend
from geomkit._array.sorting import distinct, each_distinct, ranks
from geomkit._engine import Engine
from geomkit._hull.array import span
from geomkit._hull.array.corners import facet_labels, false_vertices
from geomkit._hull.facet_graph import Cloud, Flat, Triangulation, project
from geomkit._hull.fields.flats import embedding
from geomkit._hull.jobs import Job
from geomkit._predicates.array import gather
from geomkit._predicates.array.exact import matrix_sign
from geomkit._predicates.array.frame import ExactRows
from geomkit._predicates.bounds import CORRELATION_NOISE, MIN_INPUT_ERROR, SAFELY_NORMAL

from . import dual_origin, systems
from .cone_normals import normals_of, points_of, with_origin
from .dual_facets import Cone, touching
from .generators import Boundary, Listed, Slots, whole_spaces


def listed(engine: Engine, job: Job, A: Array, b: Array) -> Iterator[Listed]:
    """For regions `A (k, m, d)` and `b (k, m)`. Those that are empty are in no group."""
    ax = engine.ax
    xp = ax.xp
    k, m, d = A.shape
    size = ax.exponent(xp.max(abs(ax.copy(A.mT)), axis=1))  # quicker than along a short axis
    is_plane = size > LEAST_EXPONENT
    is_on = is_plane & (b < math.inf)
    rows = xp.where(is_on[:, :, None], xp.concat([b[:, :, None], A], axis=2), 0.0)
    vectors = systems.after_infinity(ax, _scaled(ax, rows, size))
    has_false_row = xp.any(~is_plane & (b < 0), axis=1)

    for members, flat in _by_rank(ax, vectors[:, :, 1:], ax.nonzero(~has_false_row)):
        own = vectors if members.shape[0] == k else ax.take(vectors, members)
        on = ax.take(is_on, members)
        if flat is None:
            yield from (group.among(ax, members) for group in _without_lines(engine, job, own, on))
        elif flat.dim == 0:
            yield whole_spaces(ax, members, m, d)
        else:
            yield from (
                group.among(ax, members) for group in _with_lines(engine, job, own, on, flat)
            )


def _scaled(ax: Backend, rows: Array, size: Array) -> Array:
    """Brought to one size by powers of two, where that is exact."""
    scaled = ax.ldexp(rows, -size[:, :, None])
    is_exact = ax.ldexp(scaled, size[:, :, None]) == rows
    if not ax.count(~is_exact):
        return scaled
    return ax.xp.where(ax.xp.all(is_exact, axis=2)[:, :, None], scaled, rows)


def _row_spaces(ax: Backend, normals: Array) -> Cloud:
    """Each region's normals include a zero, so their affine hull is their span."""
    k, width, d = normals.shape
    return Cloud(ax.xp.reshape(normals, (k * width, d)), ax.arange(k + 1) * width)


def _by_rank(ax: Backend, normals: Array, members: Array) -> Iterator[tuple[Array, Flat | None]]:
    """The members in groups, each with the spans of its normals unless those fill the space."""
    xp = ax.xp
    d = normals.shape[2]
    gram = ax.take(normals.mT @ normals, members)
    diagonal = xp.prod(xp.sum(gram * ax.eye(d), axis=2), axis=1)
    is_plainly_full = xp.linalg.det(gram) > CORRELATION_NOISE * diagonal + SAFELY_NORMAL
    full, unsure = (ax.take(members, part) for part in ax.partition(is_plainly_full))
    if full.shape[0]:
        yield full, None
    if unsure.shape[0] == 0:
        return
    cloud = _row_spaces(ax, ax.take(normals, unsure))
    spans = span.find(ax, cloud)
    for rank in each_distinct(ax, spans.dim):
        some = ax.nonzero(spans.dim == rank)
        yield ax.take(unsure, some), spans.flat(ax, cloud.coords, some, rank)


def _with_lines(
    engine: Engine, job: Job, vectors: Array, is_on: Array, flat: Flat
) -> Iterator[Listed]:
    """The lines are the null space of A. Without some of the coordinates, a region has none."""
    ax = engine.ax
    kept = project(ax, _row_spaces(ax, vectors[:, :, 1:]), flat).coords
    kept = ax.xp.reshape(kept, (*vectors.shape[:2], flat.dim))
    onto = embedding(ax, flat)
    for group in _without_lines(
        engine, job, ax.xp.concat([vectors[:, :, :1], kept], axis=2), is_on
    ):
        lift = ax.take(onto.lift, ax.take(group.members, group.owner))
        lines = ax.take(onto.across, group.members)
        points = systems.times(lift, group.points)
        yield group._replace(points=points, lines=lines, dim=group.dim + lines.shape[1])


def _without_lines(engine: Engine, job: Job, vectors: Array, is_on: Array) -> Iterator[Listed]:
    """For cones `(k, m + 1, d + 1)` whose rows span the space."""
    ax = engine.ax
    k, _, width = vectors.shape
    A = vectors[:, 1:, 1:]
    b = ax.xp.where(is_on, vectors[:, 1:, 0], math.inf)
    inside, is_clear, is_empty = systems.deep_points(engine.lp, A, b)
    is_left = ~is_empty
    roomy = ax.nonzero(is_clear)
    if width > 2 and roomy.shape[0]:  # a cut of one dimension would be no hull for an engine
        group = _around(engine, job, *(ax.take(x, roomy) for x in (vectors, is_on, inside)))
        if group is not None:
            group = group.among(ax, roomy)
            is_left = is_left & ~ax.mark(k, group.members)
            yield group
    rest = ax.nonzero(is_left)
    if rest.shape[0]:
        groups = dual_origin.listed(engine, job, ax.take(vectors, rest), ax.take(is_on, rest))
        yield from (group.among(ax, rest) for group in groups)


def _around(engine: Engine, job: Job, vectors: Array, is_on: Array, inside: Array) -> Listed | None:
    """Regions with a point inside, less those for which floats are too coarse.

    Such a cone is pointed, and cut by a hyperplane it is a hull in d dimensions. The points of the
    cut are rounded, but they only feed the filter: the exact test takes the rows themselves.
    """
    ax = engine.ax
    xp = ax.xp
    slots = Slots.of(ax, is_on)
    rows = slots.gather(ax, vectors)
    room, doubt = systems.slacks(vectors[:, :, 1:], vectors[:, :, 0], inside)
    cloud = Cloud(rows[:, 1:] / slots.gather(ax, room)[:, None], slots.offsets)
    exact = ExactRows(rows, float(xp.max(slots.gather(ax, doubt))) + MIN_INPUT_ERROR)

    largest = ax.reduce_runs("max", abs(ax.copy(cloud.coords.mT)), slots.offsets)
    is_fine = xp.all((largest > SAFELY_NORMAL) & (largest < math.inf), axis=0)
    if not ax.count(~is_fine):
        if (mesh := engine.hulls.try_without_base(job, cloud, exact)) is not None:
            return _group_of(engine, slots, rows, mesh)
        base = span.find(ax, cloud).base
        is_fine = matrix_sign(ax, gather.from_rows(ax, rows, base)) != 0
        if not ax.count(~is_fine):  # else rounding hid a tie
            return _group_of(engine, slots, rows, engine.hulls.grow(job, cloud, base, exact))

    fine = ax.nonzero(is_fine)
    if fine.shape[0] == 0:
        return None
    group = _around(engine, job, *(ax.take(x, fine) for x in (vectors, is_on, inside)))
    return None if group is None else group.among(ax, fine)


def _group_of(engine: Engine, slots: Slots, rows: Array, mesh: Triangulation) -> Listed:
    ax = engine.ax
    n, width = rows.shape
    facets = mesh.simplices
    generator = ax.arange(facets.shape[0])
    if mesh.coplanar is not None:
        labels = facet_labels(ax, mesh)
        facets = ax.take(facets, distinct(ax, labels))
        generator = ranks(ax, labels)
    cone = with_origin(ax, rows)
    points, is_ray = points_of(ax, normals_of(engine.predicates, cone, facets))

    def find_facets() -> Array:
        return slots.scatter(ax, ax.mark(n, mesh.simplices) & ~false_vertices(ax, mesh, n))

    return Listed(
        members=ax.arange(slots.regions),
        dim=ax.ints((slots.regions,), width - 1),
        lines=ax.reals((slots.regions, 0, width - 1)),
        points=points,
        is_ray=is_ray,
        owner=slots.owners(ax, facets[:, 0]),
        is_equality=ax.flags((slots.regions, slots.width - 1)),
        boundary=Boundary(
            ax.take(slots.used, mesh.simplices), mesh.neighbors, generator, find_facets
        ),
        touching=functools.partial(touching, ax, Cone(cone, facets, mesh), slots.used - 1),
    )
