"""Formulas for nearest points: project the query onto the flat that its proof names."""

from __future__ import annotations

from geomkit._api.call import Call
from geomkit._api.tracking import detached
from geomkit._array import Array, Backend
from geomkit._hull.facet_graph import Graph
from geomkit._lp.problems import Problems
from geomkit._polytope.distances import Signed
from geomkit._predicates.bounds import GRAM_NOISE


def _along(ax: Backend, vectors: Array, products: Array) -> Array:
    """`(k, d)`: the vector in the span of `vectors (k, j, d)` that has these products with them.

    Some of them may be zero, with a product of zero.
    """
    xp = ax.xp
    sizes = detached(xp.max(abs(vectors), axis=2))
    sizes = xp.where(sizes > 0, sizes, 1.0)
    scaled = vectors / sizes[:, :, None]
    gram = scaled @ scaled.mT
    is_zero = xp.all(vectors == 0, axis=2)
    # A trace on the diagonal keeps nearly dependent vectors from making the inverse raise.
    diagonal = (ax.real(is_zero) + GRAM_NOISE)[:, :, None] * ax.eye(vectors.shape[1])
    factors = xp.linalg.inv(gram + diagonal) @ (products / sizes)[:, :, None]
    return (scaled.mT @ factors)[:, :, 0]


def distance_formula(ax: Backend, step: Array, found: Array) -> Array:
    """Has the gradient of the step's length, given the step that was `found`; 0 where that is 0."""
    xp = ax.xp
    found = xp.where(xp.isfinite(found), found, 0.0)
    size = xp.max(abs(found), axis=1)[:, None]
    found = found / xp.where(size > 0, size, 1.0)
    length = ax.at_least(xp.sqrt(xp.sum(found * found, axis=1)), 1.0)
    return xp.sum(step * found, axis=1) / length


def region_step(problems: Problems, indices: Array, is_found: Array) -> Array:
    """From each query onto its active rows `indices (k, d + 1)`, which are numbered for a chunk."""
    ax = problems.ax
    xp = ax.xp
    k = problems.count
    chunk = problems.chunk(slice(0, k))
    if problems.rows == 0:
        return xp.broadcast_to(chunk.c, (k, problems.d)) * 0.0
    is_used = ((indices >= 0) & is_found[:, None])[:, :-1]
    rows = xp.where(is_used, indices[:, :-1], 0)
    normals = xp.where(is_used[:, :, None], chunk.normals_of(ax, rows), 0.0)
    sides = xp.where(is_used, chunk.sides_of(ax, rows), 0.0)
    return _along(ax, normals, sides - (normals @ chunk.c[:, :, None])[:, :, 0])


def hull_step(ax: Backend, corners: Array, is_used: Array, queries: Array) -> Array:
    """From `queries (k, d)` onto the flat through those `corners (k, d + 1, d)` that are used."""
    origin = corners[:, 0, :]
    edges = ax.xp.where(is_used[:, 1:, None], corners[:, 1:, :] - origin[:, None, :], 0.0)
    spoke = queries - origin
    return _along(ax, edges, (edges @ spoke[:, :, None])[:, :, 0]) - spoke


def signed_distance_formula(
    call: Call, graph: Graph, points: Array, queries: Array, found: Signed
) -> Array:
    """In the caller's library, from the caller's `points` and `queries`."""
    home = call.home
    rows = call.export(graph.cloud.rows_of(call.ax, call.ax.at_least(found.face, 0)))
    asked = home.xp.reshape(home.real(queries), found.outward.shape)
    step = hull_step(home, home.real(home.take(points, rows)), call.export(found.face >= 0), asked)
    return distance_formula(home, -step, home.real(call.in_double().export(found.outward)))
