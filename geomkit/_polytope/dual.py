"""The vertices and rays of `A @ x <= b` as the facets of a hull. The combinatorics are exact.

The rows `(b, a)` and `(1, 0)` generate a cone. Its facet with outward normal `(-t, x)` is the
vertex `x / t` if `t > 0` and the ray x if `t == 0`. Nothing is ever divided before a sign is
taken.
"""

from __future__ import annotations

from typing import NamedTuple

from geomkit._array import Array, Backend
from geomkit._array.sorting import distinct
from geomkit._hull import span
from geomkit._hull.build import triangulate
from geomkit._hull.corners import facet_labels
from geomkit._hull.geometry import embedding
from geomkit._hull.graph import Cloud, Triangulation, project
from geomkit._hull.job import Job
from geomkit._predicates import normals
from geomkit._predicates.exact import matrix_sign
from geomkit._predicates.frame import Frame, Homogeneous

from . import systems


class Generators(NamedTuple):
    vertices: Array
    rays: Array
    lines: Array
    dim: int


def _one_per_facet(ax: Backend, mesh: Triangulation) -> Array:
    if mesh.coplanar is None:
        return mesh.simplices
    return ax.take(mesh.simplices, distinct(ax, facet_labels(ax, mesh)))


def _around(job: Job, vectors: Array, inside: Array) -> Array | None:
    """The cone's facets, each as d rows, given an interior point; None if floats are too coarse.

    The cone is then pointed, and cut by a hyperplane it is a hull in d dimensions. The points of
    the cut are rounded, but they only feed the filter: the exact test takes the rows themselves.
    """
    ax, xp, A, b = job.ax, job.ax.xp, vectors[:, 1:], vectors[:, 0]
    room, doubt = systems.slacks(A, b, inside)
    points = A / room[:, None]
    largest = xp.max(abs(points), axis=0)
    if ax.count(~((largest > 2.0**-900) & xp.isfinite(largest))):
        return None
    blur = float(xp.max(doubt * xp.max(abs(points) / largest, axis=1))) + 2.0**-100
    cloud, true = Cloud.single(ax, points), Homogeneous(vectors, blur)
    base = span.find(ax, cloud).base
    if not bool(matrix_sign(ax, ax.take(vectors, base[0, :])[:, :, None])[0]):  # rounding hid a tie
        return None
    mesh = triangulate(job, cloud, base, true)
    assert isinstance(mesh, Triangulation)
    return _one_per_facet(ax, mesh)


def _facet_normals(job: Job, coords: Array, simplices: Array) -> tuple[Array, Array]:
    """Outward normals `(t, x)`, as values and exponents, with t and x each accurate on its own."""
    ax, xp = job.ax, job.ax.xp
    whole = ax.upload([0, coords.shape[0]]), simplices, ax.upload([0, simplices.shape[0]])
    estimate = normals.estimate(ax, job.engine, coords, *whole)
    value, error = ax.copy(estimate.planes[:, :-1].mT), estimate.error
    smaller = xp.minimum(abs(value[0, :]), xp.max(abs(value[1:, :]), axis=0))
    some = ax.nonzero(~(error < 2.0**-36 * smaller))
    exact, exponent = normals.exact_normals(ax, coords, ax.take(simplices, some))
    return ax.put(value, some, exact, -1), ax.put(ax.ints(value.shape), some, exponent, -1)


def _pointed(job: Job, vectors: Array, inside: Array | None) -> tuple[Array, Array, int]:
    """Vertices, rays and dimension of a non-empty region that holds no line."""
    ax, xp, (m, size) = job.ax, job.ax.xp, vectors.shape
    coords = xp.concat([vectors, ax.reals((1, size))])
    facets = None if inside is None or size == 2 else _around(job, vectors, inside)
    if facets is not None:
        dim = size - 1
        # With the origin last, only one edge is long. An odd permutation would turn it inward.
        value, exponent = _facet_normals(
            job, coords, xp.concat([facets, ax.ints((facets.shape[0], 1), m)], axis=1)
        )
        value = value * (-1.0) ** (dim + 1)
    else:
        # In general the cone's facets are those of the hull of the rows and the origin that pass
        # through the origin. That costs a dimension, but needs no interior point.
        cloud = Cloud.single(ax, coords)
        mesh = triangulate(job, cloud)
        assert isinstance(mesh, Triangulation)
        facets = _one_per_facet(ax, mesh)
        through = Frame(ax, coords, cloud.sets).side(facets, ax.ints(facets.shape[:1], m)) == 0
        facets = ax.take(facets, ax.nonzero(through))
        value, exponent = normals.exact_normals(ax, coords, facets)
        dim = size - 1 - _implicit_rank(job, cloud, facets)
    finite, infinite = ax.partition(value[0, :] != 0)
    vertices = ax.take(
        ax.ldexp(value[1:, :] / -value[:1, :], exponent[1:, :] - exponent[:1, :]), finite, 1
    )
    rays = ax.take(
        ax.ldexp(value[1:, :], exponent[1:, :] - xp.max(exponent[1:, :], axis=0)), infinite, 1
    )
    return vertices.mT, rays.mT, dim


def _implicit_rank(job: Job, cloud: Cloud, facets: Array) -> int:
    """The rank of the rows that hold with equality all over the region: those on every facet."""
    ax, xp = job.ax, job.ax.xp
    frame, rows, done = Frame(ax, cloud.coords, cloud.sets), ax.arange(cloud.coords.shape[0]), 0
    while done < facets.shape[0] and rows.shape[0] > 1:  # the origin always stays
        count = min(max(done, 1), facets.shape[0] - done, max(ax.block // rows.shape[0], 1))
        pair = ax.arange(rows.shape[0] * count)
        on = frame.side(ax.take(facets, pair % count + done), ax.take(rows, pair // count)) == 0
        rows, done = (
            ax.take(rows, ax.nonzero(xp.all(xp.reshape(on, (-1, count)), axis=1))),
            done + count,
        )
    return int(span.find(ax, Cloud.single(ax, ax.take(cloud.coords, rows))).dim[0])


def generators(job: Job, A: Array, b: Array) -> Generators:
    """For finite `b`."""
    ax, xp, d = job.ax, job.ax.xp, A.shape[1]
    none = ax.reals((0, d))
    void = xp.all(A == 0, axis=1) & (b >= 0)
    vectors = ax.take(
        systems.cone_vectors(ax, A, b), ax.nonzero(xp.concat([ax.flags((1,), True), ~void]))
    )
    # The lines are the null space of A. Without some of the coordinates, the region has none.
    normals_ = Cloud.single(ax, vectors[:, 1:])
    spans = span.find(ax, normals_)
    rank = int(spans.dim[0])
    flat = spans.flat(ax, normals_.coords, ax.ints((1,)), rank)
    if vectors.shape[0] == 1:
        return Generators(ax.reals((1, d)), none, ax.copy(ax.eye(d)), d)
    inside = None
    if rank:
        vectors = _scaled(ax, xp.concat([vectors[:, :1], project(ax, normals_, flat)], axis=1))
        inside = systems.deep_point(ax, vectors[:, 1:], vectors[:, 0])
    if inside is None and systems.conflict(ax, A, b).shape[0]:
        return Generators(none, none, none, -1)
    vertices, rays, dim = _pointed(job, vectors, inside)
    lines = none
    if flat is not None:
        onto = embedding(ax, flat)
        vertices, rays, lines = (
            vertices @ onto.lift[0, ...].mT,
            rays @ onto.lift[0, ...].mT,
            onto.across[0, ...],
        )
    return Generators(
        vertices + 0.0, rays / systems.lengths(ax, rays)[:, None] + 0.0, lines, dim + d - rank
    )


def _scaled(ax: Backend, vectors: Array) -> Array:
    """The rows, brought to one size by powers of two where that is exact."""
    size = ax.exponent(ax.xp.max(abs(vectors[:, 1:]), axis=1))[:, None]
    scaled = ax.ldexp(vectors, -size)
    exact = ax.xp.all(ax.ldexp(scaled, size) == vectors, axis=1) & (size[:, 0] > -1074)
    return ax.xp.where(exact[:, None], scaled, vectors)
