"""Facet normals and cone volumes with a small relative error, slivers included."""

from __future__ import annotations

from typing import NamedTuple

from geomkit._array import Array, Backend, spans
from geomkit._array.sorting import all_but_one, spread
from geomkit._predicates.bounds import (
    ACCURATE,
    DETERMINANT_UNDERFLOW,
    LENGTH_UNDERFLOW,
    MAX_PLANE_CORRECTION,
    SMALLEST_SCALE,
    determinant_error,
)
from geomkit._predicates.primes import NO_BITS

from . import gather
from .exact import determinant
from .minors import cofactors

ZERO_EXPONENT = -NO_BITS
"""The exponent of an exact zero: below any other, so that a maximum passes it over."""


class Estimate(NamedTuple):
    """Float values for F facets. Areas and cones are those of the hull scaled by `2**-size`.

    Where an edge overflows or a normal underflows, the error says so.
    """

    planes: Array
    """`(F, d + 1)`: unit normal and offset."""
    area: Array
    """`(F,)`: `(d - 1)!` times the facet's."""
    error: Array
    """`(F,)`: bound on the relative error of both."""
    cone: Array
    """`(F,)`: `d!` times the volume of the cone from the first vertex of the hull's first facet."""
    cone_error: Array
    size: Array
    """`(B,)`: the exponent of each hull's largest coordinate."""
    volume: Array | None
    """`(B,)`, if it came at no cost and is within `VOLUME_ERROR`."""
    worst: float
    """The largest `error`."""
    roundness: float = 0.0
    """Each hull has a plane that is at least this far from the origin, once it is scaled."""


def _estimate_block(ax: Backend, corners: Array, apex: Array, scale: Array) -> tuple[Array, ...]:
    """The first five fields of an `Estimate`, for `corners (d, d, r)` and `apex (d, r)`."""
    xp = ax.xp
    d = corners.shape[0]
    origin = corners[0, ...]
    edges = (corners - origin)[1:, ...] * scale
    normal = cofactors(ax, edges)
    # Halved, because these permanents are of the edges themselves, not of the unit box.
    bound = cofactors(ax, abs(edges), signed=False) * (determinant_error(d) / 2)
    area = xp.sqrt(ax.dot(normal, normal))
    error = (xp.sqrt(ax.dot(bound, bound)) + LENGTH_UNDERFLOW) / area

    rise = (origin - apex) * scale
    cone = ax.dot(normal, rise)
    cone_error = ax.dot(bound, abs(rise)) + DETERMINANT_UNDERFLOW
    return planes_through(ax, normal / area, origin), area, error, cone, cone_error


def estimate(ax: Backend, coords: Array, sets: Array, simplices: Array, offsets: Array) -> Estimate:
    xp = ax.xp
    count, d = simplices.shape
    largest = ax.reduce_runs("max", abs(ax.flat(coords)), sets * d)
    size = ax.exponent(ax.at_least(largest, SMALLEST_SCALE))
    scale = spread(ax, ax.ldexp(ax.reals((1,), 1.0), -size), offsets, count)
    apex = spread(ax, ax.take(simplices[:, 0], offsets[:-1]), offsets, count)
    columns = ax.copy(coords.mT)
    blocks = []
    for part in spans(count, ax.block // (d * d)):
        own = part if apex.shape[0] > 1 else slice(1)  # one hull's scale and apex broadcast
        corners = gather.from_columns(ax, columns, simplices[part, :])
        blocks.append(_estimate_block(ax, corners, ax.take(columns, apex[own], 1), scale[own]))
    planes, area, error, cone, cone_error = map(xp.concat, zip(*blocks, strict=True))
    return Estimate(planes, area, error, cone, cone_error, size, None, float(xp.max(error)))


def planes_through(ax: Backend, normal: Array, point: Array) -> Array:
    """Rows `(F, d + 1)` of normal and offset, from columns `(d, F)`."""
    offset = -ax.dot(normal, point)
    return ax.copy(ax.xp.concat([normal, offset[None, :]]).mT)


def straightened(ax: Backend, normal: Array, edges: Array) -> Array:
    """Unit normals `(d, r)` made orthogonal to their `edges (j, d, r)` to the last bit or two.

    Cofactors are accurate, but on a long simplex, or in many dimensions, they miss that by
    dozens of ulps.
    """
    correction = normal * 0.0
    basis: list[Array] = []
    for j in range(edges.shape[0]):
        edge = edges[j, ...] / ax.xp.max(abs(edges[j, ...]), axis=0)
        for earlier in basis:
            edge = edge - earlier * ax.dot(earlier, edge)
        edge = edge / ax.xp.sqrt(ax.dot(edge, edge))
        basis.append(edge)
        correction = correction + edge * ax.dot(edge, normal)
    is_small = ax.xp.max(abs(correction), axis=0) <= MAX_PLANE_CORRECTION
    return ax.xp.where(is_small, normal - correction, normal)


def exact_value(
    ax: Backend, coords: Array, ids: Array, axes: Array, precision: float = ACCURATE
) -> tuple[Array, Array]:
    """Determinants of the simplices `ids (r, k + 1)`, each on j choices of `axes (r, j, k)`.

    Each comes as a mantissa in `[1/2, 1)` and an exponent, both `(j, r)`.
    """
    xp = ax.xp
    r, j, k = axes.shape
    entries_each = max(j * k * (k + 1), 1)  # j minors, each of k + 1 points on k axes
    at_once = max(ax.block // entries_each, 1)
    if r > at_once:
        parts = [
            exact_value(ax, coords, ids[part, :], axes[part, ...], precision)
            for part in spans(r, at_once)
        ]
        values, exponents = zip(*parts, strict=True)
        return xp.concat(values, axis=1), xp.concat(exponents, axis=1)
    point_starts = ids.mT[:, None, None, :] * coords.shape[1]
    entries = point_starts + xp.permute_dims(axes, (2, 1, 0))[None, ...]
    simplex = xp.reshape(ax.take(ax.flat(coords), entries), (k + 1, k, j * r))
    value, scale = determinant(ax, simplex, precision)
    own = ax.exponent(value)
    exponent = xp.where(value == 0, ZERO_EXPONENT, scale + own)
    return xp.reshape(ax.ldexp(value, -own), (j, r)), xp.reshape(exponent, (j, r))


def exact_normals(ax: Backend, coords: Array, simplices: Array) -> tuple[Array, Array]:
    """The normals `(d, r)` of `simplices (r, d)`, each component as `exact_value` gives it."""
    xp = ax.xp
    r, d = simplices.shape
    other_axes = ax.table(all_but_one, d)
    minors, exponent = exact_value(
        ax, coords, simplices, xp.broadcast_to(other_axes, (r, d, d - 1))
    )
    return xp.where(ax.arange(d)[:, None] % 2 == 0, minors, -minors), exponent
