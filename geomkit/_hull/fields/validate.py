"""An exact check of a hull's public fields against its points.

It takes nothing on trust from the construction, and tests every point against every simplex.
"""

from __future__ import annotations

from typing import NamedTuple

from geomkit._array import Array, Backend
from geomkit._array.sorting import components, first_equal_row
from geomkit._hull.array import corners, ridges
from geomkit._hull.facet_graph import Cloud, Graph, Triangulation, project
from geomkit._predicates.array.frame import Frame
from geomkit._predicates.bounds import FIELD_AGREEMENT, FLOAT32_FIELD_AGREEMENT

from .geometry import Geometry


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
    """Raise unless the condition holds everywhere."""
    if not (holds if isinstance(holds, bool) else ax.count(~holds) == 0):
        raise InvalidHullError(f"the hull is not valid: {what}")


def check(built: Geometry, claim: Claim) -> Geometry:
    """Raise unless the claim holds. Returns the geometry that follows from the claim alone."""
    ax = built.ax
    flat = built.graph.flat
    d = claim.points.shape[1]
    dim = claim.dim
    require(ax, dim == (d if flat is None else flat.dim), "dim is not the dimension of the hull")
    _check_indices(ax, claim)

    cloud = Cloud.single(ax, claim.points if dim else claim.points[:1, :])
    mesh = Triangulation.single(ax, claim.simplices, claim.neighbors)
    if dim:
        _check_graph(ax, claim)
        mesh = _check_shape(ax, claim, project(ax, cloud, flat), mesh)
    geometry = Geometry(built.predicates, Graph(cloud, flat, mesh), built.tol)
    require(ax, geometry.contains(claim.points[None, ...], 0.0), "a point lies outside")
    if d == dim == 2:
        _check_counter_clockwise(ax, claim)
    return geometry


def _check_indices(ax: Backend, claim: Claim) -> None:
    n, d = claim.points.shape
    dim = claim.dim
    vertices = claim.vertices
    count = claim.simplices.shape[0]
    shaped = tuple(claim.simplices.shape) == tuple(claim.neighbors.shape) == (count, dim)
    require(ax, shaped and vertices.ndim == 1, "simplices and neighbors are not both (F, dim)")
    require(ax, count == 2 * dim if dim < 2 else count > dim, f"{count} simplices cannot close up")
    for name, indices, bound in (
        ("vertices", vertices, n),
        ("simplices", claim.simplices, n),
        ("neighbors", claim.neighbors, count),
    ):
        require(ax, (indices >= 0) & (indices < bound), f"{name} holds an index out of range")

    is_used = ax.mark(n, claim.simplices) if dim else ax.arange(n) == 0
    none_twice = vertices.shape[0] == ax.count(is_used)
    the_same = ax.mark(n, vertices) == is_used
    require(ax, the_same & none_twice, "vertices are not those of the simplices")
    if not d == dim == 2:
        require(ax, ax.xp.sort(vertices) == vertices, "vertices are not ascending")


def _check_graph(ax: Backend, claim: Claim) -> None:
    """Neighbours name each other across a shared ridge, and all are connected."""
    count, dim = claim.simplices.shape
    here = ax.arange(count * dim)
    own = here // dim
    other = ax.flat(claim.neighbors)
    there = ridges.slot_towards(ax, claim.neighbors, other, own)
    mutual = (ax.take(other, there) == own) & (other != own) & (ax.take(there, there) == here)
    require(ax, mutual, "neighbors do not name each other")
    if dim > 1:
        places, keys = ridges.face_keys(ax, claim.simplices, claim.points.shape[0])
        keys = ax.put(ax.ints(keys.shape), places, keys)
        require(ax, keys == ax.take(keys, there), "a neighbour does not lie opposite its vertex")
        ordered = ax.xp.sort(keys)
        require(ax, ordered[2:] != ordered[:-2], "a ridge lies in more than two simplices")
    require(ax, components(ax, count, own, other) == 0, "the boundary is not connected")


def _check_shape(ax: Backend, claim: Claim, projected: Cloud, mesh: Triangulation) -> Triangulation:
    """The simplices wrap once round extreme points. Returns the mesh with its coplanar pairs."""
    coords = projected.coords
    first = ax.take(first_equal_row(ax, coords), claim.vertices)
    require(ax, first == claim.vertices, "a vertex is not the first of its duplicates")
    if claim.dim == 1:
        ends = ax.take(coords, mesh.simplices[:, 0])
        require(ax, ends[0, :] < ends[1, :], "a segment is degenerate or faces inward")
        return mesh

    frame = Frame(ax, coords, projected.sets)
    behind = _check_outward(frame, mesh)
    _check_single_cover(frame, mesh.simplices, behind)
    mesh = mesh._replace(coplanar=ridges.coplanar(frame, mesh.simplices, mesh.neighbors))
    is_false = corners.false_vertices(ax, mesh, coords.shape[0])
    require(ax, ~is_false, "a vertex is not an extreme point")
    return mesh


def _check_outward(frame: Frame, mesh: Triangulation) -> Array:
    """Each simplex faces outward and overlaps no neighbour. Returns a vertex behind each."""
    ax = frame.ax
    xp = ax.xp
    simplices = mesh.simplices
    count, dim = simplices.shape
    here = ax.arange(count * dim)
    own = here // dim
    there = ridges.slot_towards(ax, mesh.neighbors, ax.flat(mesh.neighbors), own)
    beyond = ax.take(ax.flat(simplices), there)  # the neighbour's vertex across each ridge
    own_corners = ax.take(simplices, own)
    level = frame.side(own_corners, beyond) == 0

    # Any vertex beyond a crease of its facet should lie behind a simplex.
    labels = corners.facet_labels(ax, mesh._replace(coplanar=xp.reshape(level, (count, dim))))
    missing = frame.coords.shape[0]
    off_plane = xp.where(level, missing, beyond)
    behind = ax.scatter_min(ax.ints((count,), missing), ax.take(labels, own), off_plane)
    behind = ax.take(behind, labels)
    require(ax, behind < missing, "a simplex is degenerate, or the hull is flatter than dim")
    require(ax, frame.side(simplices, behind) < 0, "a simplex is degenerate or faces inward")

    # Within a plane, a neighbour must lie across the ridge rather than fold back over it. Putting
    # its vertex in place of the simplex's own then turns the simplex over.
    swapped = xp.where(ax.arange(dim) == (here % dim)[:, None], beyond[:, None], own_corners)
    some = ax.nonzero(level)
    turned_over = frame.side(ax.take(swapped, some), ax.take(behind, some // dim)) > 0
    require(ax, turned_over, "two simplices overlap")
    return behind


def _check_single_cover(frame: Frame, simplices: Array, behind: Array) -> None:
    """Just one simplex holds the point `v0 + e * v1 + e**2 * v2 + ..` of the first, for small e."""
    ax = frame.ax
    xp = ax.xp
    count, dim = simplices.shape
    first = simplices[0, :]
    in_its_plane = frame.side(xp.broadcast_to(first, (count * dim, dim)), ax.flat(simplices)) == 0
    rivals = ax.take(simplices, ax.nonzero(xp.all(xp.reshape(in_its_plane, (count, dim)), axis=1)))

    # A rival holds the point if it still faces outward with the point in place of any one corner.
    # That sign is the first that is not zero among those for v0, v1, ..
    size = rivals.shape[0] * dim
    witness = xp.broadcast_to(behind[:1], (size,))
    sign = ax.reals((size,))
    for t in range(dim):
        swapped = xp.reshape(xp.where(ax.eye(dim) == 1, first[t], rivals[:, None, :]), (size, dim))
        sign = xp.where(sign == 0, frame.side(swapped, witness), sign)
    holders = ax.count(xp.all(xp.reshape(sign < 0, rivals.shape), axis=1))
    require(ax, holders == 1, "the simplices cover the boundary more than once")


def _check_counter_clockwise(ax: Backend, claim: Claim) -> None:
    tails = claim.simplices[:, 0]
    heads = claim.simplices[:, 1]
    successor = ax.put(ax.ints(claim.points.shape[:1]), tails, heads)
    next_listed = ax.xp.concat([claim.vertices[1:], claim.vertices[:1]])
    in_order = ax.take(successor, claim.vertices) == next_listed
    require(ax, in_order, "vertices are not counter-clockwise")


def check_field(fresh: Geometry, name: str, found: Array, wanted: Array, single: bool) -> None:
    """Compare a derived field with its value when derived again from the checked ones."""
    ax = fresh.ax
    require(ax, tuple(found.shape) == tuple(wanted.shape), f"{name} has the wrong shape")
    close = found == wanted
    if name not in ("facets.indices", "facets.offsets"):
        # A position is only as accurate as the coordinates are large, and a normal has size 1.
        size = float(ax.xp.max(abs(fresh.graph.cloud.coords)))
        scale = abs(wanted)
        if name == "centroid":
            scale = scale + size
        elif name.endswith(("equations", "equalities")):
            scale = ax.xp.where(ax.arange(fresh.d + 1) < fresh.d, ax.reals((1,), 1.0), size)
        allowed = FLOAT32_FIELD_AGREEMENT if single else FIELD_AGREEMENT
        close = close | (abs(found - wanted) <= allowed * scale)
    require(ax, close, f"{name} does not follow from the simplices")
