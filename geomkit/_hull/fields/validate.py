"""An exact check of a hull's public fields against its points.

It takes nothing on trust from the construction. A closed surface is convex if it is so at every
ridge, has one point behind all its simplices, and wraps round that point just once (Mehlhorn and
others, 1999). Once that is shown, the points can be located as any queries are.
"""

from __future__ import annotations

from typing import NamedTuple

from geomkit._array import Array, Backend, spans
from geomkit._array.sorting import components, first_equal_row
from geomkit._hull.array import corners, ridges
from geomkit._hull.facet_graph import Cloud, Graph, Triangulation, project
from geomkit._predicates.array.frame import Frame
from geomkit._predicates.bounds import FIELD_AGREEMENT, FLOAT32_FIELD_AGREEMENT

from .geometry import Geometry


class InvalidHullError(ValueError):
    """`Hull.validate` or `Delaunay.validate` found a promise broken.

    Examples:
        >>> import geomkit as gk
        >>> hull = gk.convex_hull([[0, 0], [4, 0], [0, 3]])
        >>> hull.simplices[0] = 0
        >>> try:
        ...     hull.validate()
        ... except gk.InvalidHullError:
        ...     print("damaged")
        damaged
    """


class Claim(NamedTuple):
    """The fields to check, on the working backend."""

    points: Array
    dim: int
    vertices: Array
    simplices: Array
    neighbors: Array


def require(ax: Backend, holds: Array | bool, what: str, subject: str = "hull") -> None:
    """Raise unless the condition holds everywhere."""
    if not (holds if isinstance(holds, bool) else ax.count(~holds) == 0):
        raise InvalidHullError(f"the {subject} is not valid: {what}")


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


class _Sides:
    """Exact signs of points over a mesh's simplices, each of whose planes is found only once."""

    def __init__(self, frame: Frame, simplices: Array) -> None:
        self.frame = frame
        self.simplices = simplices
        self.halfspaces = frame.halfspaces(simplices)

    def __call__(self, facets: Array, points: Array) -> Array:
        ax = self.frame.ax
        signs = [ax.reals((0,))]
        for part in spans(facets.shape[0], ax.block // self.halfspaces.shape[0]):
            heights = self.frame.heights(ax.take(self.halfspaces, facets[part], 1), points[part])
            unsure = ax.nonzero(~(abs(heights) > 1))
            corners = ax.take(self.simplices, ax.take(facets[part], unsure))
            exact = self.frame.side(corners, ax.take(points[part], unsure))
            signs.append(ax.put(ax.sign(heights), unsure, exact))
        return ax.xp.concat(signs)


def _check_shape(ax: Backend, claim: Claim, projected: Cloud, mesh: Triangulation) -> Triangulation:
    """The simplices wrap once round extreme points. Returns the mesh with its coplanar pairs."""
    coords = projected.coords
    first = ax.take(first_equal_row(ax, coords), claim.vertices)
    require(ax, first == claim.vertices, "a vertex is not the first of its duplicates")
    if claim.dim == 1:
        ends = ax.take(coords, mesh.simplices[:, 0])
        require(ax, ends[0, :] < ends[1, :], "a segment is degenerate or faces inward")
        return mesh

    frame = Frame(ax, coords, projected.sets, adapts=True)
    sides = _Sides(frame, mesh.simplices)
    behind, is_level = _check_outward(sides, mesh)
    in_first_plane = _check_star_shaped(sides, behind, claim.vertices)
    _check_single_cover(frame, mesh.simplices, behind, in_first_plane)
    mesh = mesh._replace(coplanar=is_level if ax.count(is_level) else None)
    is_false = corners.false_vertices(ax, mesh, coords.shape[0])
    require(ax, ~is_false, "a vertex is not an extreme point")
    return mesh


def _check_outward(sides: _Sides, mesh: Triangulation) -> tuple[Array, Array]:
    """Each simplex faces outward and overlaps no neighbour.

    Returns a vertex behind each, and which of its neighbours lie in its plane.
    """
    frame = sides.frame
    ax = frame.ax
    xp = ax.xp
    simplices = mesh.simplices
    count, dim = simplices.shape
    here = ax.arange(count * dim)
    own = here // dim
    there = ridges.slot_towards(ax, mesh.neighbors, ax.flat(mesh.neighbors), own)
    beyond = ax.take(ax.flat(simplices), there)  # the neighbour's vertex across each ridge
    bends = sides(own, beyond)
    level = bends == 0

    # Any vertex beyond a crease of its facet should lie behind a simplex.
    labels = corners.facet_labels(ax, mesh._replace(coplanar=xp.reshape(level, (count, dim))))
    missing = frame.coords.shape[0]
    off_plane = xp.where(level, missing, beyond)
    behind = ax.scatter_min(ax.ints((count,), missing), ax.take(labels, own), off_plane)
    behind = ax.take(behind, labels)
    require(ax, behind < missing, "a simplex is degenerate, or the hull is flatter than dim")
    require(ax, sides(ax.arange(count), behind) < 0, "a simplex is degenerate or faces inward")
    require(ax, bends <= 0, "a point lies outside, across a ridge that is not convex")

    # Within a plane, a neighbour must lie across the ridge rather than fold back over it. Putting
    # its vertex in place of the simplex's own then turns the simplex over.
    some = ax.nonzero(level)
    is_swapped = ax.arange(dim) == (some % dim)[:, None]
    swapped = xp.where(is_swapped, ax.take(beyond, some)[:, None], ax.take(simplices, some // dim))
    require(ax, frame.side(swapped, ax.take(behind, some // dim)) > 0, "two simplices overlap")
    return behind, xp.reshape(level, (count, dim))


def _check_star_shaped(sides: _Sides, behind: Array, vertices: Array) -> Array:
    """The first simplex and the vertex behind it span a solid that lies behind every simplex.

    With all vertices behind the first, a ray from that solid through it can meet only simplices in
    its plane. Returns which points are vertices in that plane.
    """
    ax = sides.frame.ax
    count, dim = sides.simplices.shape
    solid = ax.xp.concat([sides.simplices[0, :], behind[:1]])
    everywhere = ax.repeat(ax.arange(count), dim + 1)
    corners = ax.flat(ax.xp.broadcast_to(solid, (count, dim + 1)))
    require(ax, sides(everywhere, corners) <= 0, "a point lies outside")
    over_first = sides(ax.ints(vertices.shape), vertices)
    require(ax, over_first <= 0, "a point lies outside")
    return ax.put(ax.flags(sides.frame.coords.shape[:1]), vertices, over_first == 0)


def _check_single_cover(
    frame: Frame, simplices: Array, behind: Array, in_first_plane: Array
) -> None:
    """Just one simplex holds the point `v0 + e * v1 + e**2 * v2 + ..` of the first, for small e."""
    ax = frame.ax
    xp = ax.xp
    dim = simplices.shape[1]
    first = simplices[0, :]
    rivals = ax.take(simplices, ax.nonzero(xp.all(ax.take(in_first_plane, simplices), axis=1)))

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
