"""The hull of the true corners of a finished hull.

Most vertices of most hulls plainly stand out, and the facet graph shows that at little cost: a
vertex is as far from the hull of all the others as from that of its neighbours. Only the rest, with
their neighbours, are given to `cover`.
"""

from __future__ import annotations

from geomkit._array import Array, Backend, spans
from geomkit._array.runs import Runs
from geomkit._array.sorting import all_but_one, distinct, positions_in
from geomkit._engine import Engine
from geomkit._hull.array import span
from geomkit._hull.build import build
from geomkit._hull.facet_graph import Cloud, Graph
from geomkit._hull.fields.geometry import Geometry
from geomkit._hull.jobs import Job
from geomkit._nearest import solver
from geomkit._predicates.tolerance import EXACT

from . import cover

_OVERSHOOT = 4
"""With a limit on the corners, so many times more are chosen first, and then thinned out. The
farthest point is often a mere bump, which shows only once the corners around it are there."""
_LEAST_OVERSHOOT = 256
_WIDEST_LINK = 4
"""Times the mean number of neighbours. Padding all lists to the longest could be quadratic."""


def simplify(
    engine: Engine, job: Job, geometry: Geometry, tol: Array, most: int | None
) -> tuple[Array, Graph]:
    """The corners as ascending points of the old graph's cloud, and their hull. `tol` is `(1,)`."""
    ax = engine.ax
    old = geometry.graph
    vertices = old.vertices(ax)
    count = vertices.shape[0]
    points = ax.take(old.cloud.coords, vertices)

    targets = cover.targets_of(ax, points, tol)
    if most is not None and most < count:
        kept = _most_important(engine, targets, most)
    else:
        kept = corners_of(engine, geometry, targets)

    cloud = Cloud.single(ax, ax.take(points, kept))
    if kept.shape[0] == count and old.flat is None and span.surely_thick(ax, cloud, tol):
        return vertices, Graph(cloud, None, old.mesh._replace(simplices=_on_vertices(geometry)))
    graph = build(engine.hulls, job, cloud)
    built = Geometry(engine.predicates, graph, job.tol)
    if graph.flat is not None and not _stands_for_all(built, kept.shape[0], points):
        graph = build(engine.hulls, job._replace(tol=EXACT), cloud)
    return ax.take(vertices, kept), graph


def _stands_for_all(flat: Geometry, corners: int, points: Array) -> bool:
    """Whether flattening kept all the corners as vertices, and the flat near all the points."""
    ax = flat.ax
    has_all = flat.graph.vertices(ax).shape[0] == corners
    return has_all and not ax.count(~flat.is_on_flat(points[None, ...]))


def _on_vertices(geometry: Geometry) -> Array:
    """The simplices, with the vertices numbered 0, 1, 2, .."""
    ax = geometry.ax
    graph = geometry.graph
    return ax.take(
        positions_in(ax, graph.vertices(ax), graph.cloud.coords.shape[0]), graph.mesh.simplices
    )


def corners_of(engine: Engine, geometry: Geometry, targets: cover.Targets) -> Array:
    """Which of the hull's vertices, that are the `targets`, are needed to reach them all."""
    ax = engine.ax
    if geometry.graph.dim < 2:
        return cover.needed(engine.nearest, targets, fixed=ax.ints((0,)))
    simplices = _on_vertices(geometry)
    normals = geometry.equations[:, :-1]
    n = targets.points.shape[0]
    doubtful = ax.nonzero(_may_be_low(ax, targets, simplices, normals))
    if doubtful.shape[0]:
        links = _links(ax, simplices, doubtful, n)
        doubtful = ax.take(doubtful, ax.nonzero(_may_go(engine, targets, links, doubtful)))
    if doubtful.shape[0] == 0:
        return ax.arange(n)

    is_sure = ~ax.mark(n, doubtful)
    nearby = distinct(ax, ax.xp.concat([doubtful, _links(ax, simplices, doubtful, n).items]))
    fixed = ax.nonzero(ax.take(is_sure, nearby))
    needed = cover.needed(engine.nearest, targets.take(ax, nearby), fixed)
    return ax.nonzero(is_sure | ax.mark(n, ax.take(nearby, needed)))


def plain_corners(geometry: Geometry, targets: cover.Targets, inner: Array) -> Array:
    """The vertices that surely stand out from all the others and the point `inner (d,)`.

    The `targets` are the hull's vertices, and the result numbers them.
    """
    ax = geometry.ax
    if geometry.graph.dim < 2:
        return ax.ints((0,))
    normals = geometry.equations[:, :-1]
    return ax.nonzero(~_may_be_low(ax, targets, _on_vertices(geometry), normals, inner))


def _may_be_low(
    ax: Backend,
    targets: cover.Targets,
    simplices: Array,
    normals: Array,
    inner: Array | None = None,
) -> Array:
    """False for a vertex whose query overtops its neighbours, and `inner`, by the tolerance.

    Heights are taken along the vertex's mean normal.
    """
    xp = ax.xp
    count, dim = simplices.shape
    n = targets.points.shape[0]
    keys = xp.sort(ax.flat(simplices * count + ax.arange(count)[:, None]))
    around = Runs.of(ax, keys, count, n)
    up = ax.reduce_runs("sum", ax.take(ax.copy(normals.mT), around.items, 1), around.offsets)
    up = ax.copy((up / xp.sqrt(ax.dot(up, up))).mT)
    least = xp.vecdot(up, targets.queries) - targets.reach

    low = [] if inner is None else [ax.nonzero(~(up @ inner < least))]
    for part in spans(count, ax.block // (dim * targets.points.shape[1])):
        own = simplices[part, :]
        # `heights[s, i, j]` is that of corner j along the normal of corner i.
        heights = ax.take(up, own) @ ax.take(targets.points, own).mT
        is_overtopped = (heights < ax.take(least, own)[:, :, None]) | (ax.eye(dim) == 1)
        low.append(ax.take(ax.flat(own), ax.nonzero(~is_overtopped) // dim))
    return ax.mark(n, xp.concat(low))


def _links(ax: Backend, simplices: Array, vertices: Array, n: int) -> Runs:
    """The neighbours of `vertices`, in a list for each of the n points."""
    dim = simplices.shape[1]
    places = ax.nonzero(ax.take(ax.mark(n, vertices), simplices))
    others = ax.take(ax.table(all_but_one, dim), places % dim)
    neighbors = ax.pick(ax.take(simplices, places // dim), others)
    edges = distinct(ax, ax.take(ax.flat(simplices), places)[:, None] * n + neighbors)
    return Runs.of(ax, edges, n, n)


def _may_go(engine: Engine, targets: cover.Targets, links: Runs, vertices: Array) -> Array:
    """False for those of `vertices` that the hull of their neighbours does not reach."""
    ax = engine.ax
    count = vertices.shape[0]
    sizes = ax.take(links.sizes, vertices)
    width = min(int(ax.xp.max(sizes)), _WIDEST_LINK * links.items.shape[0] // count)
    neighbors = ax.take(targets.points, links.padded(ax, vertices, width))
    own = ax.take(targets.points, vertices)
    distance = solver.in_hulls(engine.nearest, neighbors, own, ax.arange(count)).distance
    return (sizes > width) | (distance <= ax.take(targets.reach, vertices))


def _most_important(engine: Engine, targets: cover.Targets, most: int) -> Array:
    """At most so many corners, which span as many dimensions as all of them do."""
    ax = engine.ax
    many = cover.Cover(engine.nearest, targets, fixed=ax.ints((0,)))
    if many.grow(enough=max(_OVERSHOOT * most, _LEAST_OVERSHOOT)):
        many.prune()
    if many.chosen.shape[0] <= most:
        return many.chosen
    candidates = targets.take(ax, many.chosen)

    def span_of(points: Array) -> span.Spans:
        return span.find(ax, Cloud.single(ax, points), targets.reach[:1])

    def thinned(fixed: Array) -> Array:
        few = cover.Cover(engine.nearest, candidates, fixed)
        few.choose_all()
        few.thin(most)
        return few.chosen

    whole = span_of(candidates.points)
    dim = int(whole.dim[0])
    if most <= dim:
        raise ValueError(
            f"max_vertices is {most}; a hull of dimension {dim} needs at least {dim + 1}"
        )
    kept = thinned(fixed=ax.ints((0,)))
    if int(span_of(ax.take(candidates.points, kept)).dim[0]) < dim:  # a plate has lost one side
        kept = thinned(fixed=ax.xp.sort(whole.base[0, : dim + 1]))
    return ax.take(many.chosen, kept)
