"""An exact check of a triangulation's public fields. It takes nothing from the construction."""

from __future__ import annotations

from geomkit._array import Array, Backend, spans
from geomkit._array.sorting import all_but_one
from geomkit._hull.build import build
from geomkit._hull.facet_graph import Cloud
from geomkit._hull.fields.validate import require
from geomkit._hull.jobs import Job, default_limit
from geomkit._predicates.array import gather, lifted
from geomkit._predicates.array.exact import orientation
from geomkit._predicates.array.frame import Frame
from geomkit._predicates.array.walk import OUTSIDE

from .lifting import sites_of
from .mesh import Mesh


def _require(ax: Backend, holds: Array | bool, what: str) -> None:
    require(ax, holds, what, subject="triangulation")


def check(mesh: Mesh, dim: int) -> None:
    """Raise unless the mesh is a regular triangulation, of dimension `dim`, of all its points."""
    ax = mesh.ax
    n, d = mesh.points.shape
    count = mesh.simplices.shape[0]
    _require(ax, dim == (d if mesh.chart is None else mesh.chart.flat.dim), "dim is wrong")
    shaped = tuple(mesh.simplices.shape) == tuple(mesh.neighbors.shape) == (count, dim + 1)
    _require(ax, shaped and count > 0, "simplices and neighbors are not both (F, dim + 1)")
    _require(ax, (mesh.simplices >= 0) & (mesh.simplices < n), "a point is out of range")
    is_known = (mesh.neighbors >= OUTSIDE) & (mesh.neighbors < count)
    _require(ax, is_known, "a neighbour is out of range")
    if mesh.chart is not None:
        _require(ax, mesh.chart.holds(ax, mesh.points), "a point lies off the flat")
    if dim == 0:
        heaviest = ax.take(mesh.weights, mesh.simplices[:, 0])
        _require(ax, count == 1 and not ax.count(mesh.weights > heaviest), "a point is left out")
        return

    sites = sites_of(ax, mesh.points, mesh.weights, mesh.chart)
    for part in spans(count, ax.block // (dim + 1) ** 3):
        _check_simplices(mesh, sites, part)
    _check_cover(mesh)
    # The triangulation is now known to be regular, so a walk in it ends.
    unused = ax.nonzero(~ax.mark(n, mesh.simplices))
    holders = mesh.find(ax.take(mesh.points, unused))
    _require(ax, holders >= 0, "a point lies outside")
    is_hidden = _heights(ax, sites, ax.take(mesh.simplices, holders), unused) >= 0
    _require(ax, is_hidden, "a point is left out")


def _orientations(mesh: Mesh, simplices: Array) -> Array:
    return orientation(mesh.ax, gather.from_rows(mesh.ax, mesh.coords, simplices))


def _heights(ax: Backend, sites: Array, simplices: Array, points: Array) -> Array:
    """Positive where a point lies outside the sphere of its positively oriented simplex."""
    corners = ax.xp.concat([simplices, points[:, None]], axis=1)
    return lifted.orientation(ax, gather.from_rows(ax, sites, corners))


def _check_simplices(mesh: Mesh, sites: Array, part: slice) -> None:
    """Each is positive; and each neighbour lies across the side they share, outside its sphere."""
    ax = mesh.ax
    xp = ax.xp
    size = mesh.dim + 1
    simplices = mesh.simplices[part, :]
    _require(ax, _orientations(mesh, simplices) > 0, "a simplex is flat or inside out")

    places = ax.nonzero(mesh.neighbors[part, :] != OUTSIDE)
    own = ax.take(simplices, places // size)
    neighbor = ax.take(ax.flat(mesh.neighbors[part, :]), places)
    points_back = ax.take(mesh.neighbors, neighbor) == (places // size + part.start)[:, None]
    _require(ax, xp.sum(ax.index(points_back), axis=1) == 1, "neighbours are not mutual")
    theirs = ax.take(mesh.simplices, neighbor)
    beyond = ax.pick(theirs, ax.first(points_back, axis=1))
    swapped = xp.where(ax.arange(size) == (places % size)[:, None], beyond[:, None], own)
    _require(ax, xp.sort(swapped) == xp.sort(theirs), "neighbours do not share a side")
    _require(ax, _orientations(mesh, swapped) < 0, "two simplices overlap")
    _require(ax, _heights(ax, sites, own, beyond) >= 0, "a point lies inside a simplex's sphere")


def _check_cover(mesh: Mesh) -> None:
    """The open sides lie on the hull, so the simplices cover it evenly; and they do so once."""
    ax = mesh.ax
    xp = ax.xp
    size = mesh.dim + 1
    cloud = Cloud.single(ax, mesh.coords)
    graph = build(mesh.engine.hulls, Job(default_limit(mesh.dim, mesh.ax)), cloud)
    corners = graph.vertex_rows(ax)
    frame = Frame(ax, cloud.coords, cloud.sets)

    def shares(simplices: Array, slots: Array, points: Array) -> Array:
        """The signs of the points' barycentric coordinates in these slots."""
        sides = ax.pick(simplices, ax.take(ax.table(all_but_one, size), slots))
        if mesh.dim == 1:
            ends = xp.stack([sides[:, 0], points], axis=1)
            return frame.orientation(ends) * ax.real(2 * (slots % 2) - 1)
        return frame.side(sides, points) * ax.real(2 * (slots % 2) - 1)

    places = ax.nonzero(mesh.neighbors == OUTSIDE)
    for part in spans(places.shape[0], ax.block // (corners.shape[0] * size)):
        own = ax.repeat(places[part], corners.shape[0])
        points = ax.take(corners, ax.arange(own.shape[0]) % corners.shape[0])
        is_behind = shares(ax.take(mesh.simplices, own // size), own % size, points) >= 0
        _require(ax, is_behind, "the simplices leave part of the hull uncovered")

    # Just one holds the point `v0 + e * v1 + e**2 * v2 + ..` of the first, for small e. A share of
    # that point has the first sign that is not zero among those of v0, v1, ..
    rivals = mesh.simplices
    for slot in range(size):
        slots = ax.ints(rivals.shape[:1], slot)
        signs = ax.reals(slots.shape)
        for corner in range(size):
            tied = ax.nonzero(signs == 0)
            point = xp.broadcast_to(mesh.simplices[0, corner], tied.shape)
            signs = ax.put(signs, tied, shares(ax.take(rivals, tied), ax.take(slots, tied), point))
        rivals = ax.take(rivals, ax.nonzero(signs > 0))
    _require(ax, rivals.shape[0] == 1, "the simplices cover the hull more than once")
