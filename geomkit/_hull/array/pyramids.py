"""Raising a flat hull's dimension, by building a pyramid on it with a point off its flat."""

from __future__ import annotations

from geomkit._array import Array, Backend
from geomkit._array.sorting import occurrences
from geomkit._hull.facet_graph import Cloud, Flat, Graph, Triangulation, project
from geomkit._hull.jobs import Job
from geomkit._predicates.array.frame import Frame

from . import ridges, span
from .insertion import swap_first_two


def raise_dimension(ax: Backend, job: Job, graph: Graph, new: Array) -> Graph:
    """Build pyramids on one hull until all the cloud's points `new` lie in its flat."""
    xp = ax.xp
    cloud = graph.cloud
    n, d = cloud.coords.shape
    while (flat := graph.flat) is not None:
        coords = xp.concat([cloud.coords, flat.points[0, ...]])
        base = ax.arange(flat.dim + 1)[None, :] + n
        off = ax.nonzero(span.leaves(ax, coords, span.Bases(base, flat.axes), new * 0, new))
        if off.shape[0] == 0:
            break
        apex = ax.take(new, off[:1])
        wider = None
        if flat.dim + 1 < d:
            base = xp.concat([base, apex[None, :]], axis=1)
            _, axes = span.widen(ax, coords, span.Bases(base, flat.axes))
            wider = Flat(ax.take(coords, base), axes)
        graph = Graph(cloud, wider, _pyramid(ax, job, graph, wider, apex))
    return graph


def _frame_in(ax: Backend, cloud: Cloud, flat: Flat | None) -> Frame:
    return Frame(ax, project(ax, cloud, flat).coords, cloud.sets)


def _floor(ax: Backend, graph: Graph) -> Array:
    """The hull's inside, as a fan of simplices from one vertex to the facets that avoid it."""
    simplices = graph.mesh.simplices
    hub = simplices[0, :1]
    frame = _frame_in(ax, graph.cloud, graph.flat)
    avoids_hub = frame.side(simplices, ax.xp.broadcast_to(hub, simplices.shape[:1])) != 0
    far = ax.take(simplices, ax.nonzero(avoids_hub))
    return ax.xp.concat([ax.xp.broadcast_to(hub, (far.shape[0], 1)), far], axis=1)


def _pyramid(ax: Backend, job: Job, graph: Graph, wider: Flat | None, apex: Array) -> Triangulation:
    """The boundary one dimension up: the floor, and a wall from each face of its rim."""
    xp = ax.xp
    n = graph.cloud.coords.shape[0]
    size = graph.dim + 1
    floor = _floor(ax, graph)
    # The rim is the faces that occur once. The apex replaces the vertex that each leaves out.
    places, keys = ridges.face_keys(ax, floor, n)
    rim = ax.take(places, ax.nonzero(occurrences(ax, xp.sort(keys), keys) == 1))
    walls = xp.where(ax.arange(size) == (rim % size)[:, None], apex, ax.take(floor, rim // size))
    simplices = xp.concat([floor, walls])
    job.allow(simplices.shape[0])

    # The apex lies behind the floor, and the vertex that it replaced lies behind a wall.
    behind = xp.concat([xp.broadcast_to(apex, floor.shape[:1]), ax.take(ax.flat(floor), rim)])
    frame = _frame_in(ax, graph.cloud, wider)
    faces_inward = frame.side(simplices, behind)[:, None] > 0
    simplices = xp.where(faces_inward, swap_first_two(ax, simplices), simplices)
    neighbors = ridges.link(ax, simplices, n)
    return Triangulation.single(
        ax, simplices, neighbors, ridges.coplanar(frame, simplices, neighbors)
    )
