"""From point sets to finished facet graphs: the steps that every engine and method shares.

1. Find each set's affine hull, and coordinates in which it is full-dimensional.
2. Drop points that lie inside a small inner hull.
3. Have the engine triangulate the boundary; of a thin set, after shearing it.
4. If a vertex ended up inside a face, do that again without it.

Most sets are full-dimensional, so step 1 is put off until step 3 reports a flat one.
"""

from __future__ import annotations

from typing import NamedTuple

from geomkit._array import Array, Backend
from geomkit._array.sorting import argmax_runs, each_distinct

from . import cull
from .array import corners, shear, span
from .engine import HullEngine
from .facet_graph import Cloud, Flat, Graph, Triangulation, project
from .jobs import Job

_INNER_HULL_JOB = Job(max_simplices=1 << 20)
"""The inner hull of a cull is no part of the result, so the caller's limit does not apply."""


class Part(NamedTuple):
    """Those hulls of a batch that have one dimension."""

    members: Array
    graph: Graph


def build(engine: HullEngine, job: Job, cloud: Cloud) -> Graph:
    """The hull of a cloud that holds one set."""
    found = _graph_or_spans(engine, job, cloud)
    if isinstance(found, Graph):
        return found
    (part,) = _by_dimension(engine, job, cloud, found)
    return part.graph


def build_all(engine: HullEngine, job: Job, cloud: Cloud) -> list[Part]:
    """The hulls of all sets, in one part for each dimension that occurs."""
    found = _graph_or_spans(engine, job, cloud)
    if isinstance(found, Graph):
        return [Part(engine.ax.arange(cloud.set_count), found)]
    return _by_dimension(engine, job, cloud, found)


def _graph_or_spans(engine: HullEngine, job: Job, cloud: Cloud) -> Graph | span.Spans:
    if not job.tol.is_exact:  # an engine sees only exact flatness
        tol = job.tol.at(cloud.sizes(engine.ax))
        if not span.surely_thick(engine.ax, cloud, tol):
            return span.find(engine.ax, cloud, tol)
    return _build_within(engine, job, cloud, None)


def _by_dimension(engine: HullEngine, job: Job, cloud: Cloud, spans: span.Spans) -> list[Part]:
    ax = engine.ax
    parts = []
    for dim in each_distinct(ax, spans.dim):
        members = ax.nonzero(spans.dim == dim)
        their_points = cloud.keep(ax, cloud.points_in(ax, members), members)
        graph = _build_within(engine, job, their_points, spans.flat(ax, cloud.coords, members, dim))
        assert isinstance(graph, Graph)
        parts.append(Part(members, graph))
        job.allow(sum(part.graph.mesh.simplices.shape[0] for part in parts))
    return parts


def _build_within(
    engine: HullEngine, job: Job, cloud: Cloud, flat: Flat | None
) -> Graph | span.Spans:
    """The hulls of sets that fill `flat`, or the whole space; or their spans, if one does not."""
    ax = engine.ax
    if flat is not None and flat.dim == 0:
        nothing = ax.ints((0, 0))
        mesh = Triangulation(nothing, nothing, ax.ints((cloud.set_count + 1,)))
        return Graph(cloud.keep(ax, cloud.sets[:-1]), flat, mesh)

    projected = project(ax, cloud, flat)
    if cull.is_worthwhile(*projected.coords.shape) and cloud.set_count == 1 and engine.may_prepare:
        kept = _survivors(engine, projected.coords)
        if kept is not None:
            job.settled(cloud.coords.shape[0] - kept.shape[0])
            cloud = cloud.keep(ax, kept)
            projected = project(ax, cloud, flat)

    found = triangulate(engine, job, projected)
    if isinstance(found, span.Spans):
        return found
    if cloud.rows is None:  # still the caller's array, which may change before a field is read
        cloud = Cloud(ax.copy(cloud.coords), cloud.sets)
    return without_false_vertices(engine, job, Graph(cloud, flat, found))


def _survivors(engine: HullEngine, coords: Array) -> Array | None:
    """The points that may be on the boundary; None if a cull would drop too few."""
    sample = cull.sample_of(engine.ax, coords)
    inner = cull.extremes_of(engine.ax, sample)
    boundary = triangulate(engine, _INNER_HULL_JOB, inner)
    if isinstance(boundary, span.Spans):
        return None
    return cull.survivors(engine.predicates, coords, sample, Graph(inner, None, boundary))


def triangulate(engine: HullEngine, job: Job, cloud: Cloud) -> Triangulation | span.Spans:
    """Each set's boundary, perhaps with false vertices; or the spans, if a set is flat."""
    ax = engine.ax
    d = cloud.coords.shape[1]
    is_thin = engine.may_prepare and shear.seems_thin(ax, cloud)
    if d > 1 and not is_thin and (mesh := engine.try_without_base(job, cloud)) is not None:
        return mesh
    spans = span.find(ax, cloud)
    if ax.count(spans.dim < d):
        return spans
    if d == 1:
        return _segments(ax, cloud)
    if is_thin:
        sheared_cloud, exact = shear.sheared(ax, cloud, spans.base)
        return engine.grow(job, sheared_cloud, spans.base, exact)
    return engine.grow(job, cloud, spans.base)


def _segments(ax: Backend, cloud: Cloud) -> Triangulation:
    """In one dimension the boundary is two points, each the other's neighbour."""
    x = cloud.coords[:, 0]
    ends = ax.xp.stack([argmax_runs(ax, -x, cloud.sets), argmax_runs(ax, x, cloud.sets)], axis=1)
    simplices = ax.flat(ends)[:, None]
    own = ax.arange(simplices.shape[0])[:, None]
    other_end = own + 1 - 2 * (own % 2)
    return Triangulation(simplices, other_end, 2 * ax.arange(cloud.set_count + 1))


def without_false_vertices(engine: HullEngine, job: Job, graph: Graph) -> Graph:
    """A point that was inserted early can end up inside a face, but only of coplanar simplices."""
    if graph.mesh.coplanar is None:
        return graph
    ax = engine.ax
    n = graph.cloud.coords.shape[0]
    is_false = corners.false_vertices(ax, graph.mesh, n)
    if not ax.count(is_false):
        return graph
    cloud = graph.cloud.keep(ax, ax.nonzero(ax.mark(n, graph.mesh.simplices) & ~is_false))
    mesh = triangulate(engine, job.quiet(), project(ax, cloud, graph.flat))
    assert isinstance(mesh, Triangulation)
    return Graph(cloud, graph.flat, mesh)
