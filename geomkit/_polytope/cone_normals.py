"""The normals of a region's cone, which are its vertices and rays. See `dual`."""

from __future__ import annotations

from typing import NamedTuple

from geomkit._array import Array, Backend, spans
from geomkit._array.batch import joined
from geomkit._hull.facet_graph import Cloud
from geomkit._lp.array.basis import Basis
from geomkit._predicates.array import normals
from geomkit._predicates.bounds import SAFELY_FINITE, VERTEX_PART_ACCURACY
from geomkit._predicates.engine import Predicates

_SOLVE_ABOVE = 6
"""Past this dimension the bound on a cofactor is too loose for most vertices. Solving for them in
floats, with a proof, is then many times quicker than exact minors."""


class Normals(NamedTuple):
    """The outward normals `(-t, x)` of a cone's facets, as `value * 2**exponent`."""

    value: Array
    """`(d + 1, facets)`"""
    exponent: Array


def with_origin(ax: Backend, vectors: Array) -> Cloud:
    """The rows of any number of cones, and then the apex that they share."""
    return Cloud.single(ax, ax.xp.concat([vectors, ax.reals((1, vectors.shape[1]))]))


def points_of(ax: Backend, found: Normals) -> tuple[Array, Array]:
    """The vertex or ray that each normal stands for, and which are rays."""
    value, exponent = found
    is_ray = value[0, :] == 0
    divisor = ax.xp.where(is_ray, 1.0, -value[0, :])
    size = ax.xp.where(is_ray, ax.xp.max(exponent[1:, :], axis=0), exponent[0, :])
    return ax.ldexp(value[1:, :] / divisor, exponent[1:, :] - size).mT, is_ray


def _with_apex(ax: Backend, cone: Cloud, facets: Array) -> Array:
    """With the origin last, only one edge is long."""
    origin = ax.ints((facets.shape[0], 1), cone.coords.shape[0] - 1)
    return ax.xp.concat([facets, origin], axis=1)


def outward_sign(d: int) -> float:
    """Putting the origin last is an odd permutation in every other dimension."""
    return (-1.0) ** (d + 1)


def estimate_normals(predicates: Predicates, cone: Cloud, facets: Array) -> normals.Estimate:
    """For the simplices of a hull of the rows. They are still to be given the `outward_sign`."""
    offsets = predicates.ax.upload([0, facets.shape[0]])
    simplices = _with_apex(predicates.ax, cone, facets)
    return predicates.estimate(cone.coords, cone.sets, simplices, offsets)


def _solved(ax: Backend, cone: Cloud, facets: Array) -> tuple[Array, Array]:
    """Solve for the points `(d, r)` where the rows of each facet meet, and which are proven."""
    xp = ax.xp
    count, d = facets.shape
    points = []
    are_proven = []
    for part in spans(count, ax.block // d**3):
        rows = ax.take(cone.coords, facets[part, :])
        A = rows[:, :, 1:]
        # A singular matrix would make `inv` raise. Its stand-in's inverse proves nothing.
        inverse = xp.linalg.inv(xp.where((abs(xp.linalg.det(A)) > 0)[:, None, None], A, ax.eye(d)))
        basis = Basis(ax, *(ax.copy(xp.permute_dims(x, (1, 2, 0))) for x in (A, inverse)))
        vertex = basis.vertex(rows[:, :, 0].mT, rigorous=True)
        is_in_range = xp.max(abs(vertex.x), axis=0) < SAFELY_FINITE
        points.append(vertex.x)
        are_proven.append(basis.is_regular & vertex.is_accurate(ax) & is_in_range)
    return joined(ax, points, axis=1), joined(ax, are_proven)


def normals_of(predicates: Predicates, cone: Cloud, facets: Array) -> Normals:
    """For the simplices of a hull of the rows, with t and x each accurate on its own."""
    ax = predicates.ax
    xp = ax.xp
    estimate = estimate_normals(predicates, cone, facets)
    value = ax.copy(estimate.planes[:, :-1].mT)
    exponent = ax.ints(value.shape)
    smaller_part = xp.minimum(abs(value[0, :]), xp.max(abs(value[1:, :]), axis=0))
    inaccurate = ax.nonzero(~(estimate.error < VERTEX_PART_ACCURACY * smaller_part))
    if facets.shape[1] > _SOLVE_ABOVE and inaccurate.shape[0]:
        # Where the sign of t is sure, the normal is that sign times `(1, -vertex)`.
        is_vertex = ax.take(abs(value[0, :]) > 2 * estimate.error, inaccurate)
        vertices, is_solved = _solved(ax, cone, ax.take(facets, inaccurate))
        solved, unsolved = ax.partition(is_vertex & is_solved)
        places = ax.take(inaccurate, solved)
        whole = xp.concat([ax.reals((1, places.shape[0]), 1.0), -ax.take(vertices, solved, 1)])
        value = ax.put(value, places, whole * ax.sign(ax.take(value[0, :], places)), -1)
        inaccurate = ax.take(inaccurate, unsolved)
    if inaccurate.shape[0]:
        simplices = _with_apex(ax, cone, ax.take(facets, inaccurate))
        exact, exact_exponent = normals.exact_normals(ax, cone.coords, simplices)
        value = ax.put(value, inaccurate, exact, -1)
        exponent = ax.put(exponent, inaccurate, exact_exponent, -1)
    return Normals(value * outward_sign(facets.shape[1]), exponent)
