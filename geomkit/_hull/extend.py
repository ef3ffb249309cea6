"""Inserting more points into one finished hull."""

from __future__ import annotations

from geomkit._array import Array
from geomkit._array.sorting import first_equal_row
from geomkit._predicates.frame import Frame

from . import ridges, rounds, span
from .build import build, without_false_vertices
from .graph import Cloud, Flat, Graph, Triangulation, project
from .insertion import Mesh, swap_first_two
from .job import Job
from .queries import Locator


def _pyramid(job: Job, graph: Graph, flat: Flat | None, apex: Array) -> Triangulation:
    """The boundary one dimension up: the hull fanned from a vertex, and coned to the apex."""
    ax, xp, (cloud, below, mesh), dim = job.ax, job.ax.xp, graph, graph.dim
    n, hub = cloud.coords.shape[0], mesh.simplices[0, :1]
    frame = Frame(ax, project(ax, cloud, below), cloud.sets)
    facing = frame.side(mesh.simplices, xp.broadcast_to(hub, mesh.simplices.shape[:1])) != 0
    far = ax.take(mesh.simplices, ax.nonzero(facing))
    floor = xp.concat([xp.broadcast_to(hub, (far.shape[0], 1)), far], axis=1)
    # The fan's rim is the faces that occur once. The apex replaces the vertex each leaves out.
    positions, keys = ridges.face_keys(ax, floor, n)
    ordered = xp.sort(keys)
    once = xp.searchsorted(ordered, keys, side="right") - xp.searchsorted(ordered, keys) == 1
    rim = ax.take(positions, ax.nonzero(once))
    walls = xp.where(
        ax.arange(dim + 1) == (rim % (dim + 1))[:, None], apex, ax.take(floor, rim // (dim + 1))
    )
    simplices = xp.concat([floor, walls])
    job.allow(simplices.shape[0])
    behind = xp.concat([xp.broadcast_to(apex, floor.shape[:1]), ax.take(ax.flat(floor), rim)])
    frame = Frame(ax, project(ax, cloud, flat), cloud.sets)
    inward = frame.side(simplices, behind)[:, None] > 0
    simplices = xp.where(inward, swap_first_two(ax, simplices), simplices)
    neighbors = ridges.link(ax, simplices, n)
    offsets = ax.upload([0, simplices.shape[0]])
    return Triangulation(
        simplices, neighbors, offsets, ridges.coplanar(frame, simplices, neighbors)
    )


def _raise_dimension(job: Job, graph: Graph, new: Array) -> Graph:
    """Build pyramids until all the points `new` lie in the hull's flat."""
    ax, xp, cloud = job.ax, job.ax.xp, graph.cloud
    n, d = cloud.coords.shape
    while (flat := graph.flat) is not None:
        coords = xp.concat([cloud.coords, flat.points[0, ...]])
        base = ax.arange(flat.dim + 1)[None, :] + n
        off = ax.nonzero(span.leaves(ax, coords, base, flat.axes, new * 0, new))
        if off.shape[0] == 0:
            break
        apex = ax.take(new, off[:1])
        base = xp.concat([base, apex[None, :]], axis=1)
        wider = (
            None
            if flat.dim + 1 == d
            else Flat(ax.take(coords, base), span.widen(ax, coords, base, flat.axes)[1])
        )
        graph = Graph(cloud, wider, _pyramid(job, graph, wider, apex))
    return graph


def _joined(job: Job, cloud: Cloud, points: Array, first_row: int) -> Cloud:
    ax, n = job.ax, cloud.coords.shape[0]
    rows = None
    if cloud.rows is not None or n != first_row:
        rows = ax.xp.concat(
            [cloud.rows_of(ax, ax.arange(n)), ax.arange(points.shape[0]) + first_row]
        )
    return Cloud.single(ax, ax.xp.concat([cloud.coords, points]), rows)


def extend(job: Job, graph: Graph, points: Array, first_row: int) -> Graph:
    """The hull with `points (k, d)`, whose rows are numbered from `first_row`."""
    ax, n = job.ax, graph.cloud.coords.shape[0]
    cloud, new = _joined(job, graph.cloud, points, first_row), ax.arange(points.shape[0]) + n
    if graph.dim <= 1:  # one or two vertices have no ridges to keep
        return build(job, cloud.keep(ax, ax.xp.concat([graph.vertices(ax), new])))[0].graph
    graph = _raise_dimension(job, graph._replace(cloud=cloud), new)
    coords = project(ax, cloud, graph.flat)
    locator = Locator(ax, job.engine, Cloud(coords, cloud.sets), graph.mesh)
    facets = locator.visible(ax.take(coords, new)[None, ...])[0, :]
    outside = ax.nonzero(facets >= 0)
    if outside.shape[0] == 0:
        return graph
    first = first_equal_row(ax, ax.take(coords, outside + n))
    outside = ax.take(outside, ax.nonzero(first == ax.arange(outside.shape[0])))
    new, facets = outside + n, ax.take(facets, outside)
    if job.engine == "compiled":
        from . import compiled

        grown = compiled.extend(job, Cloud(coords, cloud.sets), graph.mesh, new, facets)
    else:
        mesh = Mesh(job, locator.frame, graph.mesh.simplices, graph.mesh.neighbors)
        mesh.tied = graph.mesh.coplanar is not None
        rounds.grow(mesh, new, facets)
        grown = mesh.finish()
    return without_false_vertices(job, graph._replace(mesh=grown))
