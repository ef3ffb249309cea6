"""Facet normals and cone volumes with a small relative error, slivers included."""

from __future__ import annotations

from typing import NamedTuple

from geomkit._array import Array, Backend, EngineName, spans
from geomkit._array.sorting import spread
from geomkit._predicates.bounds import (
    ACCURATE,
    DETERMINANT_UNDERFLOW,
    determinant_error,
)

from .exact import determinant
from .minors import cofactors

NOWHERE = -(1 << 20)
"""The exponent of an exact zero."""


class Estimate(NamedTuple):
    """Float values for F facets. Areas and cones are those of the hull scaled by `2**-size`."""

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
    worst: float
    """The largest `error`."""
    volume: Array | None = None
    """`(B,)`, if it came at no cost and is within `VOLUME_ERROR`."""


def estimate(
    ax: Backend, engine: EngineName, coords: Array, sets: Array, simplices: Array, offsets: Array
) -> Estimate:
    """For `coords (n, d)` cut by `sets`, and `simplices (F, d)` cut by `offsets`.

    Where an edge overflows or a normal underflows, the error says so.
    """
    if engine == "compiled":
        import geomkit._predicates.compiled as compiled

        return compiled.estimate(coords, sets, simplices, offsets)
    xp, (count, d) = ax.xp, simplices.shape
    size = ax.exponent(
        ax.at_least(ax.reduce_runs("max", abs(ax.flat(coords)), sets * d), 2.0**-1000)
    )
    scale = spread(ax, ax.ldexp(ax.reals((1,), 1.0), -size), offsets, count)
    apex = spread(ax, ax.take(simplices[:, 0], offsets[:-1]), offsets, count)
    columns, blocks = ax.copy(coords.mT), []
    for part in spans(count, ax.block // (d * d)):
        own = part if apex.shape[0] > 1 else slice(1)
        corners = xp.permute_dims(ax.take(columns, simplices[part, :].mT, 1), (1, 0, 2))
        first = corners[0, ...]
        edges, rise = (
            (corners - first)[1:, ...] * scale[own],
            (first - ax.take(columns, apex[own], 1)) * scale[own],
        )
        normal, bound = (
            cofactors(ax, edges),
            cofactors(ax, abs(edges), signed=False) * (determinant_error(d) / 2),
        )
        area = xp.sqrt(ax.dot(normal, normal))
        error = (xp.sqrt(ax.dot(bound, bound)) + DETERMINANT_UNDERFLOW**0.5) / area
        cones = ax.dot(normal, rise), ax.dot(bound, abs(rise)) + DETERMINANT_UNDERFLOW
        blocks.append((planes_through(ax, normal / area, first), area, error, *cones))
    planes, area, error, cone, cone_error = (
        xp.concat(parts) for parts in zip(*blocks, strict=True)
    )
    return Estimate(planes, area, error, cone, cone_error, size, float(xp.max(error)))


def planes_through(ax: Backend, normal: Array, point: Array) -> Array:
    """Rows `(F, d + 1)` from columns `(d, F)`."""
    return ax.copy(ax.xp.concat([normal, -ax.dot(normal, point)[None, :]]).mT)


def exact_value(
    ax: Backend, coords: Array, ids: Array, axes: Array, precision: float = ACCURATE
) -> tuple[Array, Array]:
    """Determinants of the simplices `ids (r, k + 1)` on the coordinates `axes (r, j, k)`.

    Each comes as a mantissa in `[1/2, 1)` and an exponent (`NOWHERE` for zero), both `(j, r)`.
    """
    xp, (r, j, k) = ax.xp, axes.shape
    flat = ids.mT[:, None, None, :] * coords.shape[1] + xp.permute_dims(axes, (2, 1, 0))[None, ...]
    simplex = xp.reshape(ax.take(ax.flat(coords), flat), (k + 1, k, j * r))
    value, exponent = determinant(ax, simplex, precision)
    own = ax.exponent(value)
    exponent = xp.where(value == 0, NOWHERE, exponent + own)
    return xp.reshape(ax.ldexp(value, -own), (j, r)), xp.reshape(exponent, (j, r))


def exact_normals(ax: Backend, coords: Array, simplices: Array) -> tuple[Array, Array]:
    """The normals of `simplices (r, d)`, each component as `exact_value` gives it."""
    xp, (r, d) = ax.xp, simplices.shape
    others = ax.arange(d - 1) + ax.index(ax.arange(d - 1) >= ax.arange(d)[:, None])
    value, exponent = exact_value(ax, coords, simplices, xp.broadcast_to(others, (r, d, d - 1)))
    return xp.where(ax.arange(d)[:, None] % 2 == 0, value, -value), exponent
