"""Formulas for nearest points: project the query onto the flat that its proof names."""

from __future__ import annotations

import math
from typing import NamedTuple

from geomkit._api.call import Call
from geomkit._api.tracking import detached
from geomkit._array import Array, Backend
from geomkit._hull.array import span
from geomkit._hull.facet_graph import Cloud, Graph
from geomkit._lp.codes import OPTIMAL
from geomkit._lp.problems import Problems
from geomkit._nearest.problems import Answer
from geomkit._polytope.distances import Signed
from geomkit._predicates.bounds import GRAM_NOISE
from geomkit._predicates.tolerance import FLOAT64_ROUNDING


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


def _length_of(call: Call, step: Array, found: Array, distance: Array) -> Array:
    """Has the derivatives of `distance`, the length of `step` along the direction `found`.

    It has none where that direction is 0.
    """
    home = call.home
    xp = home.xp
    found = home.real(call.in_double().export(found))
    found = xp.where(xp.isfinite(found), found, 0.0)
    size = xp.max(abs(found), axis=1)[:, None]
    direction = found / xp.where(size > 0, size, 1.0)
    length = home.at_least(xp.sqrt(xp.sum(direction * direction, axis=1)), 1.0)
    unit = direction / length[:, None]
    # A move across the step lengthens it only to second order. This term serves Hessians.
    move = step - detached(step)
    across = move - unit * xp.sum(move * unit, axis=1)[:, None]
    radius = call.in_double().export(call.ax.xp.where(distance == 0, math.inf, distance))[:, None]
    return xp.sum(step * unit + across * (across / radius) / 2, axis=1)


def _onto_flat(ax: Backend, corners: Array, is_used: Array, queries: Array) -> Array:
    """The steps from `queries (k, d)` onto the flats through the used `corners (k, d + 1, d)`."""
    origin = corners[:, 0, :]
    edges = ax.xp.where(is_used[:, 1:, None], corners[:, 1:, :] - origin[:, None, :], 0.0)
    spoke = queries - origin
    return _along(ax, edges, (edges @ spoke[:, :, None])[:, :, 0]) - spoke


def _binding_rows(ax: Backend, problems: Problems, proofs: Array) -> Array:
    """The rows of each proof, and all the equalities: those bind even a query that is on them."""
    rows = proofs[:, :-1]  # only a conflict has `d + 1`
    is_equality = (rows >= problems.m) & (rows < problems.m + 2 * problems.equalities)
    equalities = problems.m + 2 * ax.arange(problems.equalities)
    for_all = ax.xp.broadcast_to(equalities, (rows.shape[0], problems.equalities))
    return ax.xp.concat([ax.xp.where(is_equality, -1, rows), for_all], axis=1)


def in_regions(call: Call, tracked: Problems, found: Answer) -> Formulas:
    """They are constant where the region is empty."""
    home = call.home
    xp = home.xp
    chunk = tracked.chunk(slice(0, tracked.count))
    is_found = call.export(found.status == OPTIMAL)[:, None]
    queries = xp.where(is_found, chunk.c, 0.0)
    step = queries * 0.0
    if tracked.rows:
        active = call.export(_binding_rows(call.ax, tracked, found.indices))
        is_used = (active >= 0) & is_found
        rows = xp.where(is_used, active, 0)
        normals = xp.where(is_used[:, :, None], chunk.normals_of(home, rows), 0.0)
        sides = xp.where(is_used, chunk.sides_of(home, rows), 0.0)
        step = _along(home, normals, sides - (normals @ queries[:, :, None])[:, :, 0])
    return Formulas(queries + step, _length_of(call, step, found.step, found.distance))


def spanning_points(ax: Backend, sets: Array, owner: Array, found: Answer) -> Array:
    """`(k, d + 1)`: rows of the flattened `sets (S, n, d)`, then -1, whose flat holds each answer.

    Outside the hull, those of the proof. A query inside is free to move in the hull's whole flat.
    """
    count, n, d = sets.shape
    members = ax.xp.where(found.indices < 0, -1, owner[:, None] * n + found.indices)
    inside = ax.nonzero(found.distance == 0)
    if inside.shape[0] == 0:
        return members
    cloud = Cloud(ax.xp.reshape(sets, (count * n, d)), ax.arange(count + 1) * n)
    flats = span.find(ax, cloud, FLOAT64_ROUNDING * cloud.sizes(ax))
    bases = ax.xp.where(ax.arange(d + 1) <= flats.dim[:, None], flats.base, -1)
    return ax.put(members, inside, ax.take(bases, ax.take(owner, inside)))


def in_hulls(call: Call, points: Array, queries: Array, spanning: Array, found: Answer) -> Formulas:
    """For the flattened `points`, and those of `spanning_points`."""
    home = call.home
    corners = home.real(home.take(points, call.export(call.ax.at_least(spanning, 0))))
    step = _onto_flat(home, corners, call.export(spanning >= 0), queries)
    is_in_a_solid = (found.distance == 0) & (spanning[:, -1] >= 0)
    step = home.xp.where(call.export(is_in_a_solid)[:, None], 0.0, step)
    return Formulas(queries + step, _length_of(call, step, found.step, found.distance))


def signed_distance_formula(
    call: Call, graph: Graph, points: Array, queries: Array, found: Signed
) -> Array:
    home = call.home
    rows = call.export(graph.cloud.rows_of(call.ax, call.ax.at_least(found.face, 0)))
    asked = home.xp.reshape(home.real(queries), found.outward.shape)
    step = _onto_flat(home, home.real(home.take(points, rows)), call.export(found.face >= 0), asked)
    return _length_of(call, -step, found.outward, found.distance)
