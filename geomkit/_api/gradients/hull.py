"""Formulas for volumes, areas and centroids: plain sums over the known simplices."""

from __future__ import annotations

import math

from geomkit._api.call import Call
from geomkit._array import Array, Backend
from geomkit._hull.facet_graph import Graph
from geomkit._hull.fields.geometry import Quantity
from geomkit._predicates.bounds import GRAM_NOISE


def _content(home: Backend, edges: Array) -> Array:
    """The volumes of simplices with `edges (F, k, d)`. One lost in rounding counts as 0."""
    xp = home.xp
    _, k, d = edges.shape
    if k == d:
        return abs(xp.linalg.det(edges)) / math.factorial(k)
    gram = edges @ edges.mT
    is_solid = xp.linalg.det(gram) > GRAM_NOISE * xp.prod(xp.sum(edges * edges, axis=2), axis=1)
    # The others never reach the square root, whose gradient at 0 is infinite.
    squared = xp.linalg.det(xp.where(is_solid[:, None, None], gram, home.eye(k)))
    return xp.where(is_solid, xp.sqrt(squared), 0.0) / math.factorial(k)


def formula(call: Call, graph: Graph, points: Array, quantity: Quantity) -> Array:
    """The quantity for each hull, in the caller's library, from the caller's `points (N, d)`."""
    home = call.home
    xp = home.xp
    d = points.shape[1]
    dim = graph.dim

    def tracked(indices: Array) -> Array:
        return home.real(home.take(points, call.export(graph.cloud.rows_of(call.ax, indices))))

    if dim == 0:
        only_point = tracked(graph.cloud.sets[:-1])
        return only_point if quantity == "centroid" else only_point[:, 0] * 0.0
    offsets = call.export(graph.mesh.offsets)
    corners = tracked(graph.mesh.simplices)

    def total(per_simplex: Array) -> Array:
        return home.reduce_runs("sum", per_simplex, offsets)

    if quantity == "area" and dim == d > 1:
        return total(_content(home, corners[:, 1:, :] - corners[:, :1, :]))
    # The cones meet at the mean of the corners, which is strictly inside.
    centre = total(xp.sum(corners, axis=1).mT) / (dim * home.real(offsets[1:] - offsets[:-1]))
    spokes = corners - home.take(centre.mT, home.owners(offsets, corners.shape[0]))[:, None, :]
    cones = _content(home, spokes)
    if quantity == "centroid":
        return (centre + total(xp.sum(spokes, axis=1).mT * cones) / ((dim + 1) * total(cones))).mT
    factor = {"measure": 1.0, "volume": float(dim == d), "area": 2.0 * (dim == d - 1)}[quantity]
    return factor * total(cones)
