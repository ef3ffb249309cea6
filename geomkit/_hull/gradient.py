"""Gradients of volumes, areas and centroids: plain formulas over the known simplices."""

from __future__ import annotations

import math

from geomkit._array import Array, Backend

from .geometry import Geometry, Quantity


def _content(home: Backend, edges: Array) -> Array:
    """The volumes of simplices with `edges (F, k, d)`. One lost in rounding counts as 0."""
    xp, (_, k, d) = home.xp, edges.shape
    if k == d:
        return abs(xp.linalg.det(edges)) / math.factorial(k)
    gram = edges @ edges.mT
    solid = xp.linalg.det(gram) > 2.0**-48 * xp.prod(xp.sum(edges * edges, axis=2), axis=1)
    squared = xp.linalg.det(xp.where(solid[:, None, None], gram, home.eye(k)))
    return xp.where(solid, xp.sqrt(squared), 0.0) / math.factorial(k)


def formula(geometry: Geometry, points: Array, quantity: Quantity) -> Array:
    """The quantity for each hull, in the caller's library, from the caller's `points (N, d)`."""
    call, (cloud, _, mesh), dim = geometry.call, geometry.graph, geometry.graph.dim
    home, xp, d = call.home, call.home.xp, points.shape[1]
    if dim == 0:
        only = home.real(home.take(points, call.export(cloud.rows_of(call.ax, cloud.sets[:-1]))))
        return only if quantity == "centroid" else only[:, 0] * 0.0
    offsets = call.export(mesh.offsets)
    corners = home.real(home.take(points, call.export(cloud.rows_of(call.ax, mesh.simplices))))

    def total(x: Array) -> Array:
        return home.reduce_runs("sum", x, offsets)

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
