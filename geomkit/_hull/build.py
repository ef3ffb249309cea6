"""From point sets to finished facet graphs: the steps that both engines and methods share."""

from __future__ import annotations

from typing import NamedTuple

from geomkit._array import Array, Backend
from geomkit._array.sorting import argmax_runs, distinct
from geomkit._predicates.frame import Frame, Homogeneous

from . import corners, cull, rounds, seidel, span
from .graph import Cloud, Flat, Graph, Triangulation, project
from .insertion import Mesh, first_simplices
from .job import Job


class Part(NamedTuple):
    """Those hulls of a batch that have one dimension."""

    members: Array
    graph: Graph


def _segments(ax: Backend, cloud: Cloud) -> Triangulation:
    ends = [argmax_runs(ax, sign * cloud.coords[:, 0], cloud.sets) for sign in (-1.0, 1.0)]
    simplices = ax.flat(ax.xp.stack(ends, axis=1))[:, None]
    index = ax.arange(simplices.shape[0])[:, None]
    return Triangulation(simplices, index + 1 - 2 * (index % 2), 2 * ax.arange(cloud.sets.shape[0]))


def triangulate(
    job: Job, cloud: Cloud, base: Array | None = None, true: Homogeneous | None = None
) -> Triangulation | span.Spans:
    """Each set's boundary, perhaps with false vertices; or the spans, if a set is flat.

    `base (B, d + 1)` may give the first simplices, and must if there are `true` points.
    """
    ax, d = job.ax, cloud.coords.shape[1]
    if job.engine == "compiled" and d > 1:
        import geomkit._hull.compiled as compiled

        if (found := compiled.triangulate(job, cloud, base, true)) is not None:
            return found
    if base is None:
        spans = span.find(ax, cloud)
        if ax.count(spans.dim < d):
            return spans
        return _segments(ax, cloud) if d == 1 else triangulate(job, cloud, spans.base)
    frame = Frame(ax, cloud.coords, cloud.sets, true)
    mesh = Mesh(job, frame, *first_simplices(frame, base))
    if job.seidel:
        seidel.Incremental(mesh, base[0, :]).run()
    else:
        rounds.grow(mesh, *rounds.start(mesh, base))
    return mesh.finish()


def without_false_vertices(job: Job, graph: Graph) -> Graph:
    ax, (cloud, flat, mesh) = job.ax, graph
    if mesh.coplanar is None:
        return graph
    n = cloud.coords.shape[0]
    false = corners.false_vertices(ax, mesh, n)
    if not ax.count(false):
        return graph
    cloud = cloud.keep(ax, ax.nonzero(ax.mark(n, mesh.simplices) & ~false))
    again = triangulate(job.quiet(), Cloud(project(ax, cloud, flat), cloud.sets))
    assert isinstance(again, Triangulation)
    return Graph(cloud, flat, again)


def _graph(job: Job, cloud: Cloud, flat: Flat | None) -> Graph | span.Spans:
    ax, sets = job.ax, cloud.sets.shape[0] - 1
    if flat is not None and flat.dim == 0:
        none = ax.ints((0, 0))
        return Graph(
            cloud.keep(ax, cloud.sets[:-1]), flat, Triangulation(none, none, ax.ints((sets + 1,)))
        )
    coords = project(ax, cloud, flat)
    if sets == 1 and not job.seidel and cull.is_worthwhile(*coords.shape):

        def boundary_of(inner: Cloud) -> Array | None:
            found = triangulate(job.quiet()._replace(max_simplices=1 << 20), inner)
            return found.simplices if isinstance(found, Triangulation) else None

        if (kept := cull.survivors(ax, job.engine, coords, boundary_of)) is not None:
            job.settled(coords.shape[0] - kept.shape[0])
            cloud = cloud.keep(ax, kept)
            coords = project(ax, cloud, flat)
    mesh = triangulate(job, Cloud(coords, cloud.sets))
    if isinstance(mesh, span.Spans):
        return mesh
    if cloud.rows is None:  # still the caller's array, which may change before a field is read
        cloud = cloud._replace(coords=ax.copy(cloud.coords))
    return without_false_vertices(job, Graph(cloud, flat, mesh))


def build(job: Job, cloud: Cloud) -> list[Part]:
    """The hulls of all sets, in one part for each dimension that occurs."""
    ax = job.ax
    found = span.find(ax, cloud, job.tol) if job.tol else _graph(job, cloud, None)
    if isinstance(found, Graph):
        return [Part(ax.arange(cloud.sets.shape[0] - 1), found)]
    dims, parts = distinct(ax, found.dim), []
    for i in range(dims.shape[0]):
        dim = int(dims[i])
        members = ax.nonzero(found.dim == dim)
        some = cloud.keep(ax, cloud.points_in(ax, members), members)
        graph = _graph(job, some, found.flat(ax, cloud.coords, members, dim))
        assert isinstance(graph, Graph)
        parts.append(Part(members, graph))
        job.allow(sum(part.graph.mesh.simplices.shape[0] for part in parts))
    return parts
