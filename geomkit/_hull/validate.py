"""An exact check of a hull's public fields against its points. Takes nothing on trust from the
construction, and costs a test of every point against every simplex."""

from __future__ import annotations

from typing import NamedTuple

from geomkit._array import Array, Backend
from geomkit._array.sorting import components, first_equal_row
from geomkit._predicates.frame import Frame

from . import corners, ridges
from .geometry import Geometry
from .graph import Cloud, Graph, Triangulation


class InvalidHullError(ValueError):
    """`Hull.validate` found a promise broken."""


class Claim(NamedTuple):
    """The fields to check, on the working backend."""

    points: Array
    dim: int
    vertices: Array
    simplices: Array
    neighbors: Array


def require(ax: Backend, holds: Array | bool, what: str) -> None:
    if not (holds if isinstance(holds, bool) else ax.count(~holds) == 0):
        raise InvalidHullError(f"the hull is not valid: {what}")


def _check_indices(ax: Backend, claim: Claim) -> None:
    points, dim, vertices, simplices, neighbors = claim
    (n, d), count = points.shape, simplices.shape[0]
    shaped = tuple(simplices.shape) == tuple(neighbors.shape) == (count, dim)
    require(ax, shaped and vertices.ndim == 1, "simplices and neighbors are not both (F, dim)")
    require(ax, count == 2 * dim if dim < 2 else count > dim, f"{count} simplices cannot close up")
    for name, x, bound in (
        ("vertices", vertices, n),
        ("simplices", simplices, n),
        ("neighbors", neighbors, count),
    ):
        require(ax, (x >= 0) & (x < bound), f"{name} holds an index out of range")
    used = ax.mark(n, simplices) if dim else ax.arange(n) == 0
    listed = vertices.shape[0] == ax.count(used)
    require(ax, (ax.mark(n, vertices) == used) & listed, "vertices are not those of the simplices")
    if not d == dim == 2:
        require(ax, ax.xp.sort(vertices) == vertices, "vertices are not ascending")


def _check_graph(ax: Backend, claim: Claim) -> None:
    """Neighbours name each other across a shared ridge, and all are connected."""
    xp, simplices, neighbors, (count, dim) = (
        ax.xp,
        claim.simplices,
        claim.neighbors,
        claim.simplices.shape,
    )
    here, other = ax.arange(count * dim), ax.flat(neighbors)
    there = ridges.slot_towards(ax, neighbors, other, here // dim)
    mutual = (ax.take(other, there) == here // dim) & (other != here // dim)
    require(ax, mutual & (ax.take(there, there) == here), "neighbors do not name each other")
    if dim > 1:
        positions, keys = ridges.face_keys(ax, simplices, claim.points.shape[0])
        keys = ax.put(ax.ints(keys.shape), positions, keys)
        require(ax, keys == ax.take(keys, there), "a neighbour does not lie opposite its vertex")
        ordered = xp.sort(keys)
        require(ax, ordered[2:] != ordered[:-2], "a ridge lies in more than two simplices")
    require(ax, components(ax, count, here // dim, other) == 0, "the boundary is not connected")


def _check_outward(frame: Frame, simplices: Array, neighbors: Array) -> Array:
    """Each simplex faces outward and overlaps no neighbour. Returns a vertex behind each."""
    ax, (count, dim) = frame.ax, simplices.shape
    here = ax.arange(count * dim)
    beyond = ax.take(
        ax.flat(simplices), ridges.slot_towards(ax, neighbors, ax.flat(neighbors), here // dim)
    )
    own = ax.take(simplices, here // dim)
    level = frame.side(own, beyond) == 0
    # Within a plane, a neighbour must lie across the ridge rather than fold back over it.
    mesh = Triangulation(
        simplices, neighbors, ax.upload([0, count]), ax.xp.reshape(level, (count, dim))
    )
    labels, missing = corners.facet_labels(ax, mesh), frame.coords.shape[0]
    found = ax.scatter_min(
        ax.ints((count,), missing),
        ax.take(labels, here // dim),
        ax.xp.where(level, missing, beyond),
    )
    behind = ax.take(found, labels)
    require(ax, behind < missing, "a simplex is degenerate, or the hull is flatter than dim")
    require(ax, frame.side(simplices, behind) < 0, "a simplex is degenerate or faces inward")
    folded = ax.xp.where(ax.arange(dim) == (here % dim)[:, None], beyond[:, None], own)
    some = ax.nonzero(level)
    across = frame.side(ax.take(folded, some), ax.take(behind, some // dim)) > 0
    require(ax, across, "two simplices overlap")
    return behind


def _check_single_cover(frame: Frame, simplices: Array, behind: Array) -> None:
    """Just one simplex holds the point `v0 + e * v1 + e**2 * v2 + ..` of the first, for small e."""
    ax, xp, (count, dim) = frame.ax, frame.ax.xp, simplices.shape
    first = simplices[0, :]
    on = frame.side(xp.broadcast_to(first, (count * dim, dim)), ax.flat(simplices)) == 0
    rivals = ax.take(simplices, ax.nonzero(xp.all(xp.reshape(on, (count, dim)), axis=1)))
    size, sign = rivals.shape[0] * dim, ax.reals((rivals.shape[0] * dim,))
    for t in range(dim):
        swapped = xp.reshape(xp.where(ax.eye(dim) == 1, first[t], rivals[:, None, :]), (size, dim))
        sign = xp.where(sign == 0, frame.side(swapped, xp.broadcast_to(behind[:1], (size,))), sign)
    holders = ax.count(xp.all(xp.reshape(sign < 0, rivals.shape), axis=1))
    require(ax, holders == 1, "the simplices cover the boundary more than once")


def check(built: Geometry, claim: Claim) -> Geometry:
    """Raise unless the claim holds. Returns the geometry that follows from the claim alone."""
    ax, xp, flat = built.ax, built.ax.xp, built.graph.flat
    (n, d), dim, simplices = claim.points.shape, claim.dim, claim.simplices
    require(ax, dim == (d if flat is None else flat.dim), "dim is not the dimension of the hull")
    _check_indices(ax, claim)
    cloud = Cloud.single(ax, claim.points) if dim else Cloud.single(ax, claim.points[:1, :])
    mesh = Triangulation(simplices, claim.neighbors, ax.upload([0, simplices.shape[0]]))
    geometry = Geometry(built.call, Graph(cloud, flat, mesh), built.tol)
    if dim:
        _check_graph(ax, claim)
        coords = geometry.projected.coords
        first = ax.take(first_equal_row(ax, coords), claim.vertices)
        require(ax, first == claim.vertices, "a vertex is not the first of its duplicates")
    if dim == 1:
        ends = ax.take(coords, simplices[:, 0])
        require(ax, ends[0, :] < ends[1, :], "a segment is degenerate or faces inward")
    if dim > 1:
        frame = geometry.locator.frame
        _check_single_cover(frame, simplices, _check_outward(frame, simplices, claim.neighbors))
        mesh = mesh._replace(coplanar=ridges.coplanar(frame, simplices, claim.neighbors))
        require(ax, ~corners.false_vertices(ax, mesh, n), "a vertex is not an extreme point")
        geometry.graph = geometry.graph._replace(mesh=mesh)
    require(ax, geometry.contains(claim.points[None, ...], 0.0), "a point lies outside")
    if d == dim == 2:
        after = ax.put(ax.ints((n,)), simplices[:, 0], simplices[:, 1])
        turned = xp.concat([claim.vertices[1:], claim.vertices[:1]])
        require(ax, ax.take(after, claim.vertices) == turned, "vertices are not counter-clockwise")
    return geometry


def check_reals(geometry: Geometry, fields: dict[str, tuple[object, object]]) -> None:
    """Compare each derived field with its value when derived again from the checked ones."""
    call, ax = geometry.call, geometry.ax
    size = float(ax.xp.max(abs(geometry.graph.cloud.coords)))
    for name, (given, fresh) in fields.items():
        found, wanted = (ax.real(call.read_later(name, x)) for x in (given, fresh))
        require(ax, tuple(found.shape) == tuple(wanted.shape), f"{name} has the wrong shape")
        scale = abs(wanted)
        if name == "centroid":
            scale = scale + size
        elif name.endswith(("equations", "equalities")):
            columns = wanted.shape[1]
            scale = ax.xp.where(ax.arange(columns) < columns - 1, ax.reals((columns,), 1.0), size)
        allowed = (
            0.0 if name in ("facets.indices", "facets.offsets") else 1e-6 if call.single else 4e-9
        )
        close = (found == wanted) | (abs(found - wanted) <= allowed * scale)
        require(ax, close, f"{name} does not follow from the simplices")
