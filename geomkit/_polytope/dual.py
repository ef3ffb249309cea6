"""The vertices and rays of `A @ x <= b` as the facets of a hull. The combinatorics are exact.

The rows `(b, a)` and `(1, 0)` generate a cone. Its facet with outward normal `(-t, x)` is the
vertex `x / t` if `t > 0` and the ray x if `t == 0`. Nothing is ever divided before a sign is
taken.
"""

from __future__ import annotations

import functools
from typing import NamedTuple

from geomkit._array import LEAST_EXPONENT, Array, Backend
from geomkit._array.sorting import distinct
from geomkit._hull.array import span
from geomkit._hull.array.corners import facet_labels
from geomkit._hull.build import triangulate
from geomkit._hull.engine import HullEngine
from geomkit._hull.facet_graph import Cloud, Triangulation, project
from geomkit._hull.fields.flats import embedding
from geomkit._hull.jobs import Job
from geomkit._predicates.array import normals
from geomkit._predicates.array.exact import matrix_sign
from geomkit._predicates.array.frame import ExactRows, Frame
from geomkit._predicates.bounds import MIN_INPUT_ERROR, SAFELY_NORMAL, VERTEX_PART_ACCURACY

from . import systems
from .dual_facets import Cone, touching
from .generators import Enumeration, Generators, empty, in_order, without_facets


class _Normals(NamedTuple):
    """The outward normals `(-t, x)` of the cone's facets, as `value * 2**exponent`."""

    value: Array
    """`(d + 1, facets)`"""
    exponent: Array


def generators(engine: HullEngine, job: Job, A: Array, b: Array) -> Enumeration:
    ax = engine.ax
    xp = ax.xp
    rows, A, b = systems.switched_on(ax, A, b)
    d = A.shape[1]
    may_be_false = ax.nonzero(xp.any(A != 0, axis=1) | (b < 0))
    vectors = systems.cone_vectors(ax, ax.take(A, may_be_false), ax.take(b, may_be_false))
    lines = ax.reals((0, d))
    if vectors.shape[0] == 1:
        return without_facets(ax, Generators(ax.reals((1, d)), lines, ax.copy(ax.eye(d)), d))

    # The lines are the null space of A. Without some of the coordinates, the region has none.
    # The rows of A include a zero here, so their affine hull is their span.
    row_space = Cloud.single(ax, vectors[:, 1:])
    spans = span.find(ax, row_space)
    rank = int(spans.dim[0])
    flat = spans.flat(ax, row_space.coords, ax.ints((1,)), rank)
    inside = None
    if rank:
        vectors = xp.concat([vectors[:, :1], project(ax, row_space, flat).coords], axis=1)
        vectors = _scaled(ax, vectors)
        inside = systems.deep_point(ax, vectors[:, 1:], vectors[:, 0])
    if inside is None and systems.conflict(ax, A, b).shape[0]:
        return empty(ax, d)

    cone, cone_normals, dim = _without_lines(engine, job, vectors, inside)
    points, is_ray = _points_of(ax, cone_normals)
    if flat is not None:
        onto = embedding(ax, flat)
        points = points @ onto.lift[0, ...].mT
        lines = onto.across[0, ...]
    found, numbers = in_order(ax, points, is_ray, lines, dim + d - rank)
    own_rows = ax.take(rows, may_be_false)
    return Enumeration(found, functools.partial(touching, ax, cone, own_rows, numbers))


def _scaled(ax: Backend, vectors: Array) -> Array:
    """The rows, brought to one size by powers of two where that is exact."""
    size = ax.exponent(ax.xp.max(abs(vectors[:, 1:]), axis=1))[:, None]
    scaled = ax.ldexp(vectors, -size)
    has_normal = size[:, 0] > LEAST_EXPONENT
    is_exact = ax.xp.all(ax.ldexp(scaled, size) == vectors, axis=1) & has_normal
    return ax.xp.where(is_exact[:, None], scaled, vectors)


def with_origin(ax: Backend, vectors: Array) -> Cloud:
    return Cloud.single(ax, ax.xp.concat([vectors, ax.reals((1, vectors.shape[1]))]))


def _without_lines(
    engine: HullEngine, job: Job, vectors: Array, inside: Array | None
) -> tuple[Cone, _Normals, int]:
    """The cone, its normals and the dimension of a non-empty region that holds no line."""
    ax = engine.ax
    d = vectors.shape[1] - 1
    cloud = with_origin(ax, vectors)
    mesh = None if inside is None or d == 1 else _hull_around(engine, job, vectors, inside)
    if mesh is not None:
        facets = _one_per_facet(ax, mesh)
        return Cone(cloud, facets, mesh), normals_of(engine, cloud, facets), d
    facets = _facets_through_origin(engine, job, cloud)
    exact = _Normals(*normals.exact_normals(ax, cloud.coords, facets))
    return Cone(cloud, facets, None), exact, d - _implicit_rank(ax, cloud, facets)


def _points_of(ax: Backend, found: _Normals) -> tuple[Array, Array]:
    """The vertex or ray that each normal stands for, and which are rays."""
    value, exponent = found
    is_ray = value[0, :] == 0
    divisor = ax.xp.where(is_ray, 1.0, -value[0, :])
    size = ax.xp.where(is_ray, ax.xp.max(exponent[1:, :], axis=0), exponent[0, :])
    return ax.ldexp(value[1:, :] / divisor, exponent[1:, :] - size).mT, is_ray


def _one_per_facet(ax: Backend, mesh: Triangulation) -> Array:
    if mesh.coplanar is None:
        return mesh.simplices
    return ax.take(mesh.simplices, distinct(ax, facet_labels(ax, mesh)))


def _hull_around(
    engine: HullEngine, job: Job, vectors: Array, inside: Array
) -> Triangulation | None:
    """The cone's boundary, given an interior point; None if floats are too coarse.

    The cone is then pointed, and cut by a hyperplane it is a hull in d dimensions. The points of
    the cut are rounded, but they only feed the filter: the exact test takes the rows themselves.
    """
    ax = engine.ax
    xp = ax.xp
    A = vectors[:, 1:]
    room, doubt = systems.slacks(A, vectors[:, 0], inside)
    points = A / room[:, None]
    largest = xp.max(abs(points), axis=0)
    if ax.count(~((largest > SAFELY_NORMAL) & xp.isfinite(largest))):
        return None
    input_error = float(xp.max(doubt * xp.max(abs(points) / largest, axis=1))) + MIN_INPUT_ERROR

    cloud = Cloud.single(ax, points)
    base = span.find(ax, cloud).base
    if not bool(matrix_sign(ax, ax.take(vectors, base[0, :])[:, :, None])[0]):  # rounding hid a tie
        return None
    return engine.grow(job, cloud, base, ExactRows(vectors, input_error))


def _with_apex(ax: Backend, cone: Cloud, facets: Array) -> Array:
    """With the origin last, only one edge is long."""
    origin = ax.ints((facets.shape[0], 1), cone.coords.shape[0] - 1)
    return ax.xp.concat([facets, origin], axis=1)


def outward_sign(d: int) -> float:
    """Putting the origin last is an odd permutation in every other dimension."""
    return (-1.0) ** (d + 1)


def estimate_normals(engine: HullEngine, cone: Cloud, facets: Array) -> normals.Estimate:
    """For the simplices of a hull of the rows. They are still to be given the `outward_sign`."""
    offsets = engine.ax.upload([0, facets.shape[0]])
    simplices = _with_apex(engine.ax, cone, facets)
    return engine.predicates.estimate(cone.coords, cone.sets, simplices, offsets)


def normals_of(engine: HullEngine, cone: Cloud, facets: Array) -> _Normals:
    """For the simplices of a hull of the rows, with t and x each accurate on its own."""
    ax = engine.ax
    xp = ax.xp
    estimate = estimate_normals(engine, cone, facets)
    value = ax.copy(estimate.planes[:, :-1].mT)
    smaller_part = xp.minimum(abs(value[0, :]), xp.max(abs(value[1:, :]), axis=0))
    inaccurate = ax.nonzero(~(estimate.error < VERTEX_PART_ACCURACY * smaller_part))
    simplices = _with_apex(ax, cone, ax.take(facets, inaccurate))
    exact, exact_exponent = normals.exact_normals(ax, cone.coords, simplices)
    value = ax.put(value, inaccurate, exact, -1)
    exponent = ax.put(ax.ints(value.shape), inaccurate, exact_exponent, -1)
    return _Normals(value * outward_sign(facets.shape[1]), exponent)


def _facets_through_origin(engine: HullEngine, job: Job, cone: Cloud) -> Array:
    """In general, the cone's facets are those through the origin of the hull of it and the rows.

    That costs a dimension, but needs no interior point.
    """
    ax = engine.ax
    mesh = triangulate(engine, job, cone)
    assert isinstance(mesh, Triangulation)
    facets = _one_per_facet(ax, mesh)
    origin = ax.ints(facets.shape[:1], cone.coords.shape[0] - 1)
    through = Frame(ax, cone.coords, cone.sets).side(facets, origin) == 0
    return ax.take(facets, ax.nonzero(through))


def _implicit_rank(ax: Backend, cone: Cloud, facets: Array) -> int:
    """The rank of the rows that hold with equality all over the region: those on every facet."""
    frame = Frame(ax, cone.coords, cone.sets)
    rows = ax.arange(cone.coords.shape[0])
    done = 0
    while done < facets.shape[0] and rows.shape[0] > 1:  # the origin always stays
        # Most rows go at the first few facets, so twice as many are taken each time.
        count = min(max(done, 1), facets.shape[0] - done, max(ax.block // rows.shape[0], 1))
        pair = ax.arange(rows.shape[0] * count)
        on = frame.side(ax.take(facets, pair % count + done), ax.take(rows, pair // count)) == 0
        rows = ax.take(rows, ax.nonzero(ax.xp.all(ax.xp.reshape(on, (-1, count)), axis=1)))
        done += count
    return int(span.find(ax, Cloud.single(ax, ax.take(cone.coords, rows))).dim[0])
