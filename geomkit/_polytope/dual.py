"""The vertices and rays of `A @ x <= b` as the facets of a hull. The combinatorics are exact.

The rows `(b, a)` and `(1, 0)` generate a cone. Its facet with outward normal `(-t, x)` is the
vertex `x / t` if `t > 0` and the ray x if `t == 0`. Nothing is ever divided before a sign is
taken.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from geomkit._array import LEAST_EXPONENT, Array, Backend
from geomkit._array.sorting import distinct, lexicographic_order
from geomkit._hull.array import span
from geomkit._hull.array.corners import facet_labels
from geomkit._hull.build import build, triangulate
from geomkit._hull.engine import HullEngine
from geomkit._hull.facet_graph import Cloud, Triangulation, project
from geomkit._hull.fields.flats import embedding
from geomkit._hull.fields.geometry import Geometry
from geomkit._hull.jobs import Job, default_limit
from geomkit._predicates.array import normals
from geomkit._predicates.array.exact import matrix_sign
from geomkit._predicates.array.frame import ExactRows, Frame
from geomkit._predicates.bounds import MIN_INPUT_ERROR, SAFELY_NORMAL, VERTEX_PART_ACCURACY

from . import systems


class Generators(NamedTuple):
    """A region as `conv(vertices) + cone(rays) + span(lines)`."""

    vertices: Array
    rays: Array
    lines: Array
    dim: int


class _Normals(NamedTuple):
    """The outward normals `(-t, x)` of the cone's facets, as `value * 2**exponent`."""

    value: Array
    """`(d + 1, facets)`"""
    exponent: Array


def generators(engine: HullEngine, job: Job, A: Array, b: Array) -> Generators:
    """Vertices and rays are in lexicographic order, and rays have unit length."""
    ax = engine.ax
    xp = ax.xp
    _, A, b = systems.switched_on(ax, A, b)
    d = A.shape[1]
    nothing = ax.reals((0, d))
    always_true = xp.all(A == 0, axis=1) & (b >= 0)
    is_kept = xp.concat([ax.flags((1,), True), ~always_true])
    vectors = ax.take(systems.cone_vectors(ax, A, b), ax.nonzero(is_kept))
    if vectors.shape[0] == 1:
        return Generators(ax.reals((1, d)), nothing, ax.copy(ax.eye(d)), d)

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
        return Generators(nothing, nothing, nothing, -1)

    vertices, rays, dim = _without_lines(engine, job, vectors, inside)
    lines = nothing
    if flat is not None:
        onto = embedding(ax, flat)
        vertices = vertices @ onto.lift[0, ...].mT
        rays = rays @ onto.lift[0, ...].mT
        lines = onto.across[0, ...]
    rays = rays / systems.lengths(ax, rays)[:, None]
    return Generators(_in_order(ax, vertices), _in_order(ax, rays), lines, dim + d - rank)


def volume(engine: HullEngine, vertices: Array, dim: int, bounded: bool) -> Array:
    """Of a region with these generators, as a 0-d array."""
    ax = engine.ax
    d = vertices.shape[1]
    if dim < d:
        return ax.reals((), 0.0)
    if not bounded:
        return ax.reals((), math.inf)
    graph = build(engine, Job(default_limit(d)), Cloud.single(ax, vertices))
    return Geometry(engine.predicates, graph, tol=0.0).volume()[0]


def _in_order(ax: Backend, rows: Array) -> Array:
    rows = rows + 0.0  # -0.0 becomes 0.0
    return ax.take(rows, lexicographic_order(ax, rows))


def _scaled(ax: Backend, vectors: Array) -> Array:
    """The rows, brought to one size by powers of two where that is exact."""
    size = ax.exponent(ax.xp.max(abs(vectors[:, 1:]), axis=1))[:, None]
    scaled = ax.ldexp(vectors, -size)
    has_normal = size[:, 0] > LEAST_EXPONENT
    is_exact = ax.xp.all(ax.ldexp(scaled, size) == vectors, axis=1) & has_normal
    return ax.xp.where(is_exact[:, None], scaled, vectors)


def _without_lines(
    engine: HullEngine, job: Job, vectors: Array, inside: Array | None
) -> tuple[Array, Array, int]:
    """Vertices, rays and dimension of a non-empty region that holds no line."""
    ax = engine.ax
    d = vectors.shape[1] - 1
    with_origin = Cloud.single(ax, ax.xp.concat([vectors, ax.reals((1, d + 1))]))
    facets = None
    if inside is not None and d > 1:
        facets = _facets_around(engine, job, vectors, inside)
    if facets is None:
        facets = _facets_through_origin(engine, job, with_origin)
        value, exponent = normals.exact_normals(ax, with_origin.coords, facets)
        dim = d - _implicit_rank(ax, with_origin, facets)
    else:
        value, exponent = _normals_of(engine, with_origin, facets)
        dim = d

    finite, infinite = ax.partition(value[0, :] != 0)
    x = value[1:, :]
    x_exponent = exponent[1:, :]
    vertices = ax.ldexp(x / -value[:1, :], x_exponent - exponent[:1, :])
    rays = ax.ldexp(x, x_exponent - ax.xp.max(x_exponent, axis=0))
    return ax.take(vertices, finite, 1).mT, ax.take(rays, infinite, 1).mT, dim


def _one_per_facet(ax: Backend, mesh: Triangulation) -> Array:
    if mesh.coplanar is None:
        return mesh.simplices
    return ax.take(mesh.simplices, distinct(ax, facet_labels(ax, mesh)))


def _facets_around(engine: HullEngine, job: Job, vectors: Array, inside: Array) -> Array | None:
    """The cone's facets, each as d rows, given an interior point; None if floats are too coarse.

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
    return _one_per_facet(ax, engine.grow(job, cloud, base, ExactRows(vectors, input_error)))


def _normals_of(engine: HullEngine, with_origin: Cloud, facets: Array) -> _Normals:
    """For the facets of `_facets_around`, with t and x each accurate on its own."""
    ax = engine.ax
    xp = ax.xp
    coords = with_origin.coords
    count, d = facets.shape
    # With the origin last, only one edge is long.
    simplices = xp.concat([facets, ax.ints((count, 1), coords.shape[0] - 1)], axis=1)
    estimate = engine.predicates.estimate(
        coords, with_origin.sets, simplices, ax.upload([0, count])
    )
    value = ax.copy(estimate.planes[:, :-1].mT)
    smaller_part = xp.minimum(abs(value[0, :]), xp.max(abs(value[1:, :]), axis=0))
    inaccurate = ax.nonzero(~(estimate.error < VERTEX_PART_ACCURACY * smaller_part))
    exact, exact_exponent = normals.exact_normals(ax, coords, ax.take(simplices, inaccurate))
    value = ax.put(value, inaccurate, exact, -1)
    exponent = ax.put(ax.ints(value.shape), inaccurate, exact_exponent, -1)
    # Putting the origin last is an odd permutation in every other dimension, and turns them inward.
    return _Normals(value * (-1.0) ** (d + 1), exponent)


def _facets_through_origin(engine: HullEngine, job: Job, with_origin: Cloud) -> Array:
    """In general, the cone's facets are those through the origin of the hull of it and the rows.

    That costs a dimension, but needs no interior point.
    """
    ax = engine.ax
    mesh = triangulate(engine, job, with_origin)
    assert isinstance(mesh, Triangulation)
    facets = _one_per_facet(ax, mesh)
    origin = ax.ints(facets.shape[:1], with_origin.coords.shape[0] - 1)
    through = Frame(ax, with_origin.coords, with_origin.sets).side(facets, origin) == 0
    return ax.take(facets, ax.nonzero(through))


def _implicit_rank(ax: Backend, with_origin: Cloud, facets: Array) -> int:
    """The rank of the rows that hold with equality all over the region: those on every facet."""
    frame = Frame(ax, with_origin.coords, with_origin.sets)
    rows = ax.arange(with_origin.coords.shape[0])
    done = 0
    while done < facets.shape[0] and rows.shape[0] > 1:  # the origin always stays
        # Most rows go at the first few facets, so twice as many are taken each time.
        count = min(max(done, 1), facets.shape[0] - done, max(ax.block // rows.shape[0], 1))
        pair = ax.arange(rows.shape[0] * count)
        on = frame.side(ax.take(facets, pair % count + done), ax.take(rows, pair // count)) == 0
        rows = ax.take(rows, ax.nonzero(ax.xp.all(ax.xp.reshape(on, (-1, count)), axis=1)))
        done += count
    return int(span.find(ax, Cloud.single(ax, ax.take(with_origin.coords, rows))).dim[0])
