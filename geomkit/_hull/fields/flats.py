"""How a flat hull lies in the space of the input, and queries against its flat."""

from __future__ import annotations

from typing import NamedTuple

from geomkit._array import Array, Backend
from geomkit._array.factoring import qr
from geomkit._hull.array import span
from geomkit._hull.facet_graph import Flat
from geomkit._predicates.array.normals import exact_value


class Embedding(NamedTuple):
    """How flats of dimension `dim` lie in d dimensions."""

    lift: Array
    """`(B, d, dim)`: takes a normal in the kept coordinates to the same normal within the flat."""
    across: Array
    """`(B, d - dim, d)`: orthonormal normals of the flat."""
    stretch: Array
    """`(B,)`: volume in the flat over volume in the kept coordinates."""


def _spanning_points(ax: Backend, flat: Flat) -> tuple[Array, Array]:
    """All the flats' points as one array, and each flat's rows in it."""
    sets, size, d = flat.points.shape
    coords = ax.xp.reshape(flat.points, (sets * size, d))
    return coords, ax.xp.reshape(ax.arange(sets * size), (sets, size))


def _slopes(ax: Backend, flat: Flat) -> Array:
    """`(B, d, dim)`: how each coordinate moves along the flat with each of the kept ones.

    By Cramer's rule on exact minors, so thin spanning simplices lose no accuracy.
    """
    xp = ax.xp
    sets, _, d = flat.points.shape
    dim = flat.dim
    coords, simplices = _spanning_points(ax, flat)
    kept = flat.axes[:, None, None, :dim]
    one_swapped = xp.where(ax.eye(dim) == 1, ax.arange(d)[:, None, None], kept)
    value, exponent = exact_value(
        ax, coords, simplices, xp.reshape(one_swapped, (sets, d * dim, dim))
    )
    unit, unit_exponent = exact_value(ax, coords, simplices, kept[:, 0, ...])
    return xp.reshape(ax.ldexp(value / unit, exponent - unit_exponent).mT, (sets, d, dim))


def embedding(ax: Backend, flat: Flat) -> Embedding:
    xp = ax.xp
    sets, _, d = flat.points.shape
    dim = flat.dim
    if dim == 0:
        across = xp.broadcast_to(ax.eye(d), (sets, d, d))
        return Embedding(ax.reals((sets, d, 0)), across, ax.reals((sets,), 1.0))
    q, r = qr(ax, _slopes(ax, flat))
    r = r[:, :dim, :]
    diagonal = xp.sum(r * ax.eye(dim), axis=1)
    return Embedding(
        lift=q[:, :, :dim] @ xp.linalg.inv(r).mT,
        across=q[:, :, dim:].mT,
        stretch=abs(xp.prod(diagonal, axis=1)),
    )


def in_flat(ax: Backend, flat: Flat, queries: Array) -> Array:
    """Whether each of `queries (B, k, d)` lies exactly in its hull's affine hull."""
    sets, k, d = queries.shape
    spanning, rows = _spanning_points(ax, flat)
    coords = ax.xp.concat([ax.xp.reshape(queries, (sets * k, d)), spanning])
    points = ax.arange(sets * k)
    flats = span.Bases(rows + sets * k, flat.axes)
    return ax.xp.reshape(~span.leaves(ax, coords, flats, points // max(k, 1), points), (sets, k))


def onto_axes(ax: Backend, flat: Flat, queries: Array) -> Array:
    """`queries (B, k, d)` in the coordinates `(B, k, dim)` that their hulls were built in."""
    sets, k, d = queries.shape
    starts = ax.xp.reshape(ax.arange(sets * k) * d, (sets, k, 1))
    return ax.take(ax.flat(queries), starts + flat.axes[:, None, : flat.dim])
