"""The normals of a region's cone, which are its vertices and rays. See `dual`."""

from __future__ import annotations

from typing import NamedTuple

from geomkit._array import Array, Backend
from geomkit._hull.facet_graph import Cloud
from geomkit._predicates.array import normals
from geomkit._predicates.bounds import VERTEX_PART_ACCURACY
from geomkit._predicates.engine import Predicates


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


def normals_of(predicates: Predicates, cone: Cloud, facets: Array) -> Normals:
    """For the simplices of a hull of the rows, with t and x each accurate on its own."""
    ax = predicates.ax
    xp = ax.xp
    estimate = estimate_normals(predicates, cone, facets)
    value = ax.copy(estimate.planes[:, :-1].mT)
    exponent = ax.ints(value.shape)
    smaller_part = xp.minimum(abs(value[0, :]), xp.max(abs(value[1:, :]), axis=0))
    inaccurate = ax.nonzero(~(estimate.error < VERTEX_PART_ACCURACY * smaller_part))
    if inaccurate.shape[0]:
        simplices = _with_apex(ax, cone, ax.take(facets, inaccurate))
        exact, exact_exponent = normals.exact_normals(ax, cone.coords, simplices)
        value = ax.put(value, inaccurate, exact, -1)
        exponent = ax.put(exponent, inaccurate, exact_exponent, -1)
    return Normals(value * outward_sign(facets.shape[1]), exponent)
