"""Putting the corners of facets in three dimensions in order, by their angles."""

from __future__ import annotations

from geomkit._array import Array, Backend
from geomkit._array.runs import Runs
from geomkit._array.sorting import histogram, ranks


def _triple_product(ax: Backend, a: Array, b: Array, c: Array) -> Array:
    """`a . (b x c)`, for columns `(3, r)`."""
    cross = [b[j - 2, :] * c[j - 1, :] - b[j - 1, :] * c[j - 2, :] for j in range(3)]
    return ax.dot(a, ax.xp.stack(cross))


def turn_of(ax: Backend, cosine: Array, sine: Array) -> Array:
    """This rises with the angle, from 0 to 4, and needs no trigonometry."""
    size = abs(cosine) + abs(sine)
    share = cosine / ax.xp.where(size > 0, size, 1.0)
    return ax.xp.where(sine < 0, 3 + share, 1 - share)


def scaled(ax: Backend, vectors: Array) -> Array:
    """Columns brought to size 1, so that their products stay in range."""
    size = ax.xp.max(abs(vectors), axis=0)
    return vectors / ax.xp.where(size > 0, size, 1.0)


def turns_from(ax: Backend, first: Array, spokes: Array, normals: Array) -> Array:
    """`turn_of` the angles from `first` to `spokes (3, r)`, counter-clockwise about `normals`."""
    first = scaled(ax, first)
    spokes = scaled(ax, spokes)
    return turn_of(ax, ax.dot(spokes, first), _triple_product(ax, normals, first, spokes))


def spokes_of(ax: Backend, coords: Array, polygons: Runs, facet: Array) -> Array:
    """`(3, r)`: from the mean of each facet's corners to each of them."""
    at = ax.take(coords, polygons.items).mT
    at = at - ax.take(at, ax.take(polygons.offsets, facet), 1)
    shares = at / ax.real(ax.take(polygons.sizes, facet))
    return at - ax.take(ax.reduce_runs("sum", shares, polygons.offsets), facet, 1)


def counter_clockwise(ax: Backend, coords: Array, normals: Array, incidences: Array) -> Array:
    """The sorted `incidences` of facets with `normals (count, 3)`, each from its first corner."""
    n = coords.shape[0]
    total = incidences.shape[0]
    facet = incidences // n
    polygons = Runs.of(ax, incidences, n, normals.shape[0])
    spokes = spokes_of(ax, coords, polygons, facet)
    first = ax.take(spokes, ax.take(polygons.offsets, facet), 1)
    turn = turns_from(ax, first, spokes, ax.take(normals, facet).mT)
    place = ax.xp.where(ax.mark(total, polygons.offsets[:-1]), 0, 1 + ranks(ax, turn))
    return ax.take(incidences, ax.argsort(facet * (total + 1) + place))


def convex_only(ax: Backend, coords: Array, normals: Array, incidences: Array) -> Array:
    """The sorted `incidences` without the dents in the ragged border of a merged facet."""
    n = coords.shape[0]
    count = normals.shape[0]
    ring = counter_clockwise(ax, coords, normals, incidences)
    while True:
        facet = ring // n
        polygons = Runs.of(ax, ring, n, count)
        start = ax.take(polygons.offsets, facet)
        size = ax.take(polygons.sizes, facet)
        place = ax.arange(ring.shape[0]) - start
        at = ax.take(coords, polygons.items).mT
        arriving = scaled(ax, at - ax.take(at, start + (place + size - 1) % size, 1))
        leaving = scaled(ax, ax.take(at, start + (place + 1) % size, 1) - at)
        is_dent = _triple_product(ax, ax.take(normals, facet).mT, arriving, leaving) < 0
        dents = ax.take(histogram(ax, ax.xp.where(is_dent, facet, count), count), facet)
        kept = ax.nonzero(~is_dent | (size - dents < 3))
        if kept.shape[0] == ring.shape[0]:
            return ax.xp.sort(ring)
        ring = ax.take(ring, kept)
