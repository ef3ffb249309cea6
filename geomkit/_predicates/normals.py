"""Facet normals and cone volumes with a small relative error, slivers included."""

from __future__ import annotations

from typing import NamedTuple

from geomkit._array import Array, Backend, EngineName, spans

from .exact import ACCURATE, determinant
from .minors import TINY, cofactors, gamma

NOWHERE = -(1 << 20)
"""The exponent of an exact zero."""


class Estimate(NamedTuple):
    """Float values for F facets, each of whose edges was multiplied by `scale`."""

    normal: Array
    """`(d, F)`; its length is `(d - 1)!` times the facet's area."""
    normal_error: Array
    """`(F,)`: bound on the length of its error."""
    cone: Array
    """`(F,)`: `d!` times the volume of the cone from the apex."""
    cone_error: Array


def estimate(
    ax: Backend, engine: EngineName, coords: Array, simplices: Array, apex: Array, scale: Array
) -> Estimate:
    """For `simplices (F, d)` on `coords (n, d)`; `apex` and `scale` are `(F,)`, or `(1,)` for all.

    `scale` is a power of two that brings the edges below 2. If they overflow, so do the errors.
    """
    if engine == "compiled":
        from . import compiled

        return Estimate(*compiled.estimate(coords, simplices, apex, scale))
    xp, (count, d) = ax.xp, simplices.shape
    columns, blocks = ax.copy(coords.mT), []
    for part in spans(count, ax.block // (d * d)):
        own = part if apex.shape[0] > 1 else slice(1)
        corners = xp.permute_dims(ax.take(columns, simplices[part, :].mT, 1), (1, 0, 2))
        edges = (corners[1:, ...] - corners[:1, ...]) * scale[own]
        rise = (corners[0, ...] - ax.take(columns, apex[own], 1)) * scale[own]
        normal, bound = (
            cofactors(ax, edges),
            cofactors(ax, abs(edges), signed=False) * (gamma(d) / 2),
        )
        errors = xp.sqrt(ax.dot(bound, bound)) + TINY**0.5, ax.dot(bound, abs(rise)) + TINY
        blocks.append((normal, errors[0], ax.dot(normal, rise), errors[1]))
    return Estimate(*(xp.concat(parts, axis=-1) for parts in zip(*blocks, strict=True)))


def is_rough(error: Array, size: Array, d: int) -> Array:
    """Where an estimate is worse than is usual in d dimensions, or than `2**-30` in any."""
    return ~(error < size * min(gamma(d) * 4 * 4.0**d, 2.0**-30))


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
