"""Formulas for nearest points: project the query onto the flat that its proof names."""

from __future__ import annotations

from typing import NamedTuple

from geomkit._api.call import Call
from geomkit._api.tracking import detached
from geomkit._array import Array, Backend
from geomkit._hull.facet_graph import Graph
from geomkit._lp.codes import OPTIMAL
from geomkit._lp.problems import Problems
from geomkit._nearest.problems import Answer
from geomkit._polytope.distances import Signed
from geomkit._predicates.bounds import GRAM_NOISE


class Formulas(NamedTuple):
    """In the caller's library, from the caller's arrays."""

    point: Array
    distance: Array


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


def _length_of(call: Call, step: Array, found: Array) -> Array:
    """Has the gradient of the length of `step`, which was `found` so; none where that is 0."""
    home = call.home
    xp = home.xp
    found = home.real(call.in_double().export(found))
    found = xp.where(xp.isfinite(found), found, 0.0)
    size = xp.max(abs(found), axis=1)[:, None]
    direction = found / xp.where(size > 0, size, 1.0)
    length = home.at_least(xp.sqrt(xp.sum(direction * direction, axis=1)), 1.0)
    return xp.sum(step * direction, axis=1) / length


def _onto_flat(ax: Backend, corners: Array, is_used: Array, queries: Array) -> Array:
    """The steps from `queries (k, d)` onto the flats through the used `corners (k, d + 1, d)`."""
    origin = corners[:, 0, :]
    edges = ax.xp.where(is_used[:, 1:, None], corners[:, 1:, :] - origin[:, None, :], 0.0)
    spoke = queries - origin
    return _along(ax, edges, (edges @ spoke[:, :, None])[:, :, 0]) - spoke


def in_regions(call: Call, tracked: Problems, found: Answer) -> Formulas:
    """They are constant where the region is empty."""
    home = call.home
    xp = home.xp
    chunk = tracked.chunk(slice(0, tracked.count))
    is_found = call.export(found.status == OPTIMAL)[:, None]
    queries = xp.where(is_found, chunk.c, 0.0)
    step = queries * 0.0
    if tracked.rows:
        active = call.export(found.indices)[:, :-1]  # only a conflict has `d + 1`
        is_used = (active >= 0) & is_found
        rows = xp.where(is_used, active, 0)
        normals = xp.where(is_used[:, :, None], chunk.normals_of(home, rows), 0.0)
        sides = xp.where(is_used, chunk.sides_of(home, rows), 0.0)
        step = _along(home, normals, sides - (normals @ queries[:, :, None])[:, :, 0])
    return Formulas(queries + step, _length_of(call, step, found.step))


def in_hulls(call: Call, corners: Array, queries: Array, found: Answer) -> Formulas:
    """`corners (k, d + 1, d)` are the points of the proofs."""
    step = _onto_flat(call.home, corners, call.export(found.indices >= 0), queries)
    step = call.home.xp.where(call.export(found.distance > 0)[:, None], step, 0.0)
    return Formulas(queries + step, _length_of(call, step, found.step))


def signed_distance_formula(
    call: Call, graph: Graph, points: Array, queries: Array, found: Signed
) -> Array:
    home = call.home
    rows = call.export(graph.cloud.rows_of(call.ax, call.ax.at_least(found.face, 0)))
    asked = home.xp.reshape(home.real(queries), found.outward.shape)
    step = _onto_flat(home, home.real(home.take(points, rows)), call.export(found.face >= 0), asked)
    return _length_of(call, -step, found.outward)
