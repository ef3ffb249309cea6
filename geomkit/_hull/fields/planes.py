"""Corrections that make a hull's planes meet in its vertices again, within `tol="auto"`.

Whoever is given the planes alone takes their size from the farthest one. A long hull around the
origin reaches much farther than that, so the rounding at its ends must be kept from its middle.
"""

from __future__ import annotations

from geomkit._array import Array, Backend, spans
from geomkit._array.sorting import distinct, spread
from geomkit._hull.facet_graph import Triangulation
from geomkit._predicates.array import normals
from geomkit._predicates.bounds import (
    HARMLESS_CANCELLATION,
    HARMLESS_ELONGATION,
    MAX_PLANE_MISS,
    determinant_error,
)


def through_their_vertices(
    ax: Backend, coords: Array, mesh: Triangulation, estimate: normals.Estimate, planes: Array
) -> Array:
    """`planes (F, d + 1)`, with those corrected that miss their own vertices. Writes into them."""
    count, dim = mesh.simplices.shape
    may_be_bent = _may_be_bent(estimate, dim)
    if may_be_bent is None and estimate.roundness * HARMLESS_ELONGATION >= 1:
        return planes
    farthest = ax.reduce_runs("max", abs(planes[:, -1]), mesh.offsets)
    is_long = ax.ldexp(farthest, -estimate.size) * HARMLESS_ELONGATION < 1
    if may_be_bent is None and not ax.count(is_long):
        return planes

    def for_each_simplex(per_hull: Array) -> Array:
        return ax.xp.broadcast_to(spread(ax, per_hull, mesh.offsets, count), (count,))

    in_doubt = for_each_simplex(is_long)
    doubted = ax.nonzero(in_doubt if may_be_bent is None else in_doubt | may_be_bent)
    sizes = for_each_simplex(farthest)
    for part in spans(doubted.shape[0], ax.block // (dim * coords.shape[1])):
        some = doubted[part]
        corners = ax.take(coords, ax.take(mesh.simplices, some))
        planes = _corrected(ax, planes, some, corners, ax.take(sizes, some))
    return planes


def _may_be_bent(estimate: normals.Estimate, dim: int) -> Array | None:
    """`(F,)`: whether a normal lost too much to cancellation. None if no normal did."""
    cancellation = 2 / determinant_error(dim)  # times an error bound
    if dim < 3 or estimate.worst * cancellation <= HARMLESS_CANCELLATION:
        return None
    # A plane misses by about the cancellation in its normal, in ulps of its simplex's width.
    # That width to the power `dim - 1` is about the cancellation times the area.
    risk = (estimate.error * cancellation) ** dim * estimate.area
    return ~(risk <= (HARMLESS_CANCELLATION / 2) ** (dim - 1))


def _corrected(ax: Backend, planes: Array, some: Array, corners: Array, sizes: Array) -> Array:
    """Checks `some (r,)` planes against their `corners (r, dim, d)` and their hulls' `sizes`."""
    xp = ax.xp
    dim = corners.shape[1]
    own = ax.take(planes, some)
    heights = ax.vecmat(own[:, :-1], corners.mT) + own[:, -1:]
    extents = xp.max(abs(corners), axis=2)
    allowed = MAX_PLANE_MISS * xp.maximum(extents, sizes[:, None])
    bent = distinct(ax, ax.nonzero(abs(heights) > allowed) // dim)
    if bent.shape[0] == 0:
        return planes

    # From the smallest corner, each other one is missed by no more than its own rounding.
    order = xp.argsort(ax.take(extents, bent), stable=True)
    ascending = ax.take(xp.reshape(corners, (-1, corners.shape[2])), bent[:, None] * dim + order)
    ascending = xp.permute_dims(ascending, (1, 2, 0))
    origin = ascending[0, ...]
    normal = normals.straightened(ax, ax.take(own, bent)[:, :-1].mT, ascending[1:, ...] - origin)
    return ax.put(planes, ax.take(some, bent), normals.planes_through(ax, normal, origin))
