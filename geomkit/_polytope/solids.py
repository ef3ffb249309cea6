"""Volumes, areas and centroids of full-dimensional regions, and how they move with the rows.

All but the volume come from integrals over the facets. If a row's plane moves out by `delta(x)` at
each of its points, the volume grows by the integral of delta over its facet. Unlike the motion of a
vertex, that is well behaved when planes nearly coincide.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple, TypeAlias

from geomkit._array import LEAST_EXPONENT, Array, Backend
from geomkit._array.sorting import marked_where, tally
from geomkit._hull.jobs import Job
from geomkit._predicates.array.lengths import lengths
from geomkit._predicates.array.minors import cofactors
from geomkit._predicates.array.normals import ZERO_EXPONENT
from geomkit._types import lazy

from . import pulling
from .generators import Boundary, Listed

Quantity: TypeAlias = Literal["volume", "area", "centroid"]
Measure: TypeAlias = Quantity | Literal["facet_areas"]


class Slopes(NamedTuple):
    """The derivatives of a quantity with q entries in some rows. In all others they are 0."""

    member: Array
    """`(E,)`"""
    row: Array
    facet: Array
    """`(E,)`: for `facet_areas`, the row whose area it is. Otherwise 0."""
    of_b: Array
    """`(E, q)`"""
    of_A: Array
    """`(E, q, d)`"""


def no_slopes(ax: Backend, q: int, d: int) -> Slopes:
    none = ax.ints((0,))
    return Slopes(none, none, none, ax.reals((0, q)), ax.reals((0, q, d)))


def joined(ax: Backend, parts: list[Slopes]) -> Slopes:
    return Slopes(*map(ax.xp.concat, zip(*parts, strict=True)))


class _Response(NamedTuple):
    """For each of S slots, the change in a quantity is the integral of delta in some measure."""

    mass: Array
    """`(q, S)`"""
    moment: Array
    """`(q, d, S)`"""
    exponent: Array
    """`(q, S)`: the mass is in units of this power of two."""

    def take(self, ax: Backend, some: Array) -> _Response:
        return _Response(*(ax.take(x, some, -1) for x in self))


class _Placed(NamedTuple):
    """The regions, each with its first vertex as the origin and each axis scaled to about 1."""

    origins: Array
    """`(d, k)`"""
    exponents: Array
    """`(d, k)`: each axis is in units of this power of two."""
    vertices: Array
    """`(d, G)`; zero for those at infinity."""
    is_infinite: Array
    """`(G,)`"""


class _AreaUnits(NamedTuple):
    """How to measure a simplex that lies on a slot's plane, from its scaled corners."""

    weights: Array
    """`(d, S)`: their product with the cofactors of its edges is `(d - 1)!` times its area."""
    exponent: Array
    """`(S,)`: the area is then in units of this power of two."""


class _Facets(NamedTuple):
    areas: Array
    """`(S,)`, in `_AreaUnits`."""
    moments: Array
    """`(d, S)`: the integrals of the position."""


class Solids:
    """A group of k regions with their rows `A (k, m, d)`. They have S = `k * (m + 1)` slots.

    A vertex past the range of floats is at infinity, and is measured as a ray is.
    """

    def __init__(self, ax: Backend, job: Job, group: Listed, boundary: Boundary, A: Array) -> None:
        self.ax = ax
        self.job = job
        self.group = group
        self.boundary = boundary
        self.A = A
        self.k, self.m, self.d = A.shape
        self.slot_count = self.k * (self.m + 1)

    @lazy
    def is_bounded(self) -> Array:
        """`(k,)`"""
        if self.group.lines.shape[1]:
            return self.ax.flags((self.k,))
        return ~marked_where(self.ax, self.k, self.group.owner, self._placed.is_infinite)

    def _by_member(self, x: Array) -> Array:
        """`(..., S)` as `(..., k, m + 1)`."""
        return self.ax.xp.reshape(x, (*x.shape[:-1], self.k, self.m + 1))

    def _by_slot(self, x: Array) -> Array:
        """`(..., k)` repeated to `(..., S)`."""
        wide = self.ax.xp.broadcast_to(x[..., None], (*x.shape, self.m + 1))
        return self.ax.xp.reshape(wide, (*x.shape[:-1], self.slot_count))

    def _sum_by_slot(self, slots: Array, values: Array) -> Array:
        return self.ax.sum_by(slots, values, self.slot_count)

    @lazy
    def _placed(self) -> _Placed:
        ax = self.ax
        group = self.group
        offsets = tally(ax, group.owner, self.k)
        vertices = ax.nonzero(~group.is_ray)
        first = ax.take(vertices, ax.index(ax.xp.searchsorted(vertices, offsets[:-1])))
        # In halves, which cannot overflow when subtracted.
        halves = ax.copy(group.points.mT) / 2
        is_infinite = group.is_ray | ~ax.xp.all(ax.xp.isfinite(halves), axis=0)
        halves = ax.xp.where(is_infinite, 0.0, halves)
        origins = ax.take(halves, first, 1)
        spokes = ax.xp.where(is_infinite, 0.0, halves - ax.take(origins, group.owner, 1))
        sizes = ax.exponent(ax.reduce_runs("max", abs(spokes), offsets))
        scaled = ax.ldexp(spokes, -ax.take(sizes, group.owner, 1))
        return _Placed(2 * origins, sizes + 1, scaled, is_infinite)

    @lazy
    def _volume_exponents(self) -> Array:
        """`(k,)`: a scaled volume is in units of this power of two."""
        return self.ax.xp.sum(self._placed.exponents, axis=0)

    @lazy
    def _area_units(self) -> _AreaUnits:
        ax = self.ax
        normals = self._rows[0]
        of_cofactors = self._by_slot(self._volume_exponents - self._placed.exponents)
        of_terms = ax.xp.where(normals == 0, ZERO_EXPONENT, ax.exponent(normals) + of_cofactors)
        exponent = ax.at_least(ax.xp.max(of_terms, axis=0), self.d * LEAST_EXPONENT)
        return _AreaUnits(ax.ldexp(normals, of_cofactors - exponent), exponent)

    @lazy
    def _rows(self) -> tuple[Array, Array]:
        """The unit normals `(d, S)`, and the lengths that they had."""
        ax = self.ax
        padded = ax.xp.concat([ax.reals((self.k, 1, self.d)), self.A], axis=1)
        normals = ax.xp.reshape(padded, (-1, self.d))
        norms = lengths(ax, normals)
        return ax.copy(normals.mT) / ax.xp.where(norms > 0, norms, 1.0), norms

    def _pieces(self, rows_left: int) -> Iterator[pulling.Pieces]:
        """They are never all held at once, so the job's limit is for those of an average region."""
        total = 0
        for pieces in pulling.pieces(self.ax, self.job, self.boundary, rows_left):
            total += pieces.rows.shape[0]
            self.job.allow(total // self.k)
            yield pieces

    def _corners(self, pieces: pulling.Pieces) -> Array:
        """`(j, d, P)`"""
        corners = self.ax.take(self._placed.vertices, pieces.corners, 1)
        return self.ax.xp.permute_dims(corners, (1, 0, 2))

    def _over_facets(self, q: int, mean_of: Callable[[Array], Array]) -> tuple[Array, Array]:
        """The facets' areas `(S,)`, and the integrals `(q, S)` over them of some function.

        `mean_of` gives its means `(q, P)` over simplices with the corners `(d, d, P)`.
        """
        ax = self.ax
        xp = ax.xp
        count = self.slot_count
        signed_sums = ax.reals((count,))
        weight_sums = ax.reals((count,))
        weighted_means = ax.reals((q, count))
        for pieces in self._pieces(rows_left=1):
            slots = pieces.rows[:, 0]
            corners = self._corners(pieces)
            edges = corners[1:, ...] - corners[:1, ...] if self.d > 1 else corners[:0, ...]
            sizes = ax.dot(ax.take(self._area_units.weights, slots, 1), cofactors(ax, edges))
            # Where rounding folds a facet, the pieces cancel in its area. Its mean takes their
            # absolute sizes, or else a sliver's centre could lie anywhere.
            signed = xp.where(pieces.is_turned, -sizes, sizes)
            weights = abs(sizes)
            signed_sums = signed_sums + self._sum_by_slot(slots, signed)
            weight_sums = weight_sums + self._sum_by_slot(slots, weights)
            weighted_means = weighted_means + self._sum_by_slot(slots, mean_of(corners) * weights)
        # Dividing last keeps the sums exact for boxes with short numbers.
        areas = abs(signed_sums) / math.factorial(self.d - 1)
        return areas, weighted_means / xp.where(weight_sums > 0, weight_sums, 1.0) * areas

    @lazy
    def _facets(self) -> _Facets:
        if self.group.lines.shape[1]:  # every facet is infinite, and is told so elsewhere
            count = self.slot_count
            return _Facets(self.ax.reals((count,)), self.ax.reals((self.d, count)))
        # The sum of a piece's corners is d times its mean position.
        areas, sums = self._over_facets(self.d, lambda corners: self.ax.xp.sum(corners, axis=0))
        return _Facets(areas, sums / self.d)

    @lazy
    def _body(self) -> tuple[Array, Array]:
        """The volumes `(k,)` and centroids `(d, k)`, from the cones on the facets."""
        ax = self.ax
        xp = ax.xp
        areas, moments = self._facets
        exponent = self._area_units.exponent
        to_volumes = exponent + self._by_slot(self._placed.exponents - self._volume_exponents)
        cones = xp.sum(ax.ldexp(self._rows[0] * moments, to_volumes), axis=0)
        cones = ax.at_least(cones, 0.0) / self.d
        volumes = xp.sum(self._by_member(cones), axis=1)
        centres = moments / xp.where(areas > 0, areas, 1.0)
        weighted = xp.sum(self._by_member(centres * cones), axis=2) * (self.d / (self.d + 1))
        # A region too thin for floats to give it a volume has the centroid of its surface.
        largest = xp.max(self._by_member(xp.where(areas > 0, exponent, ZERO_EXPONENT)), axis=1)
        areas = ax.ldexp(areas, exponent - self._by_slot(largest))
        surface = xp.sum(self._by_member(areas), axis=1)
        of_surface = xp.sum(self._by_member(centres * areas), axis=2)
        of_surface = of_surface / xp.where(surface > 0, surface, 1.0)
        return volumes, xp.where(volumes > 0, weighted / volumes, of_surface)

    def volume(self) -> Array:
        """From the cones on the pieces, which is far less work than the facets' integrals."""
        ax = self.ax
        if self.group.lines.shape[1]:
            return ax.reals((self.k,), math.inf)
        total = ax.reals((self.k,))
        for pieces in self._pieces(rows_left=1):
            corners = self._corners(pieces)
            sizes = ax.dot(corners[-1, ...], cofactors(ax, corners[:-1, ...]))
            signed = ax.xp.where(pieces.is_turned, -sizes, sizes)
            total = total + ax.sum_by(pieces.rows[:, 0] // (self.m + 1), signed, self.k)
        volumes = ax.ldexp(abs(total) / math.factorial(self.d), self._volume_exponents)
        return ax.xp.where(self.is_bounded, volumes, math.inf)

    def centroid(self) -> Array:
        placed = self._placed
        centroids = placed.origins + self.ax.ldexp(self._body[1], placed.exponents)
        return self.ax.xp.where(self.is_bounded, centroids, math.nan).mT

    def area(self) -> Array:
        total = self.ax.xp.sum(self._finite_areas(), axis=1)
        if not self.ax.count(~self.is_bounded):
            return total
        return self.ax.xp.where(self.is_bounded, total, self.ax.xp.sum(self.facet_areas(), axis=1))

    def _finite_areas(self) -> Array:
        areas = self.ax.ldexp(self._facets.areas, self._area_units.exponent)
        return self._by_member(areas)[:, 1:]

    def _is_endless(self) -> Array:
        """`(k, m)`: which rows reach to infinity."""
        ax = self.ax
        if self.group.lines.shape[1] or self.d == 1:  # a facet holds every line, or is a point
            return ax.flags((self.k, self.m), self.d > 1)
        boundary = self.boundary
        at_infinity = ax.nonzero(ax.take(self._placed.is_infinite, boundary.generator))
        slots = ax.take(boundary.simplices, at_infinity)
        return self._by_member(ax.mark(self.slot_count, slots))[:, 1:]

    def facet_areas(self) -> Array:
        """`(k, m)`"""
        where = self.ax.xp.where
        areas = where(self._is_endless(), math.inf, self._finite_areas())
        return where(self.boundary.find_facets(), areas, 0.0)

    def has_area(self) -> Array:
        """`(k, m)`: where `facet_areas` is positive, or would be if floats were small enough."""
        has_extent = self._is_endless() | (self._by_member(self._facets.areas)[:, 1:] > 0)
        return self.boundary.find_facets() & has_extent

    # Derivatives

    def slopes(self, name: Measure) -> Slopes:
        ax = self.ax
        if name == "facet_areas":
            return self._of_facet_areas()
        ways = {"volume": self._of_volume, "area": self._of_area, "centroid": self._of_centroid}
        response = ways[name]()
        is_moving = ax.xp.any(response.mass != 0, axis=0) | (self._facets.areas > 0)
        slots = ax.nonzero(is_moving & self._by_slot(self.is_bounded))
        return self._in_rows(slots, ax.ints(slots.shape), response.take(ax, slots))

    def _in_rows(self, slots: Array, facets: Array, response: _Response) -> Slopes:
        """A row `(a, b)` that changes by `(da, db)` moves out by `(db - da . x) / |a|` at x."""
        ax = self.ax
        member = slots // (self.m + 1)
        origins = self._placed.origins
        exponents = self._placed.exponents
        norms = ax.take(self._rows[1], slots)
        mass = ax.ldexp(response.mass, response.exponent) / norms
        of_moment = response.exponent[:, None, :] + ax.take(exponents, member, 1)
        moment = ax.ldexp(response.moment, of_moment)
        of_A = -(moment / norms + mass[:, None, :] * ax.take(origins, member, 1))
        rows = slots % (self.m + 1) - 1
        return Slopes(member, rows, facets, mass.mT, ax.xp.permute_dims(of_A, (2, 0, 1)))

    def _of_volume(self) -> _Response:
        areas, moments = self._facets
        return _Response(areas[None, :], moments[None, ...], self._area_units.exponent[None, :])

    @lazy
    def _longest(self) -> Array:
        """`(S,)`: the exponent of the longest axis of each slot's region."""
        return self._by_slot(self.ax.xp.max(self._placed.exponents, axis=0))

    @lazy
    def _axis_shares(self) -> Array:
        """`(d, S)`: the unit of each axis, in units of the longest."""
        exponents = self._by_slot(self._placed.exponents) - self._longest
        return self.ax.ldexp(self.ax.reals((1, 1), 1.0), exponents)

    def _ridges(self) -> Iterator[pulling.Pieces]:
        if self.d > 1:  # the ends of a segment never meet
            yield from self._pieces(rows_left=2)

    def _of_area(self) -> _Response:
        total = self.ax.reals((self.d + 1, self.slot_count))
        for ridges in self._ridges():
            terms = self._along_ridges(ridges)
            for side in range(2):
                total = total + self._sum_by_slot(ridges.rows[:, side], terms)
        return _Response(total[:1, :], total[None, 1:, :], (self.d - 2) * self._longest[None, :])

    def _of_facet_areas(self) -> Slopes:
        """Across a ridge, a facet gains `1 / sin(angle)` as the other plane moves out, and loses
        `1 / tan(angle)` as its own does."""
        ax = self.ax
        xp = ax.xp
        areas = xp.concat([ax.reals((self.k, 1)), self.facet_areas()], axis=1)
        is_finite_facet = ax.flat((areas > 0) & (areas < math.inf))
        found = [no_slopes(ax, 1, self.d)]
        for ridges in self._ridges():
            one, other = (ax.take(self._rows[0], ridges.rows[:, j], 1) for j in range(2))
            one_less_cosine = ax.dot(one - other, one - other) / 2
            divisor = xp.where(one_less_cosine > 0, one_less_cosine, math.inf)
            gains = self._along_ridges(ridges) / divisor
            exponent = (self.d - 2) * ax.take(self._longest, ridges.rows[:, 0])[None, :]
            for facet, mover in itertools.product(range(2), repeat=2):
                terms = gains * (one_less_cosine - 1) if facet == mover else gains
                kept = ax.nonzero(ax.take(is_finite_facet, ridges.rows[:, facet]))
                slots = ax.take(ridges.rows, kept)
                response = _Response(terms[:1, :], terms[None, 1:, :], exponent).take(ax, kept)
                rows = slots[:, facet] % (self.m + 1) - 1
                found.append(self._in_rows(slots[:, mover], rows, response))
        return joined(ax, found)

    def _along_ridges(self, ridges: pulling.Pieces) -> Array:
        """`(1 + d, P)`: the mass and moment of each piece.

        At a ridge where the normals differ by an angle, each plane adds `tan(angle / 2)`.
        """
        ax = self.ax
        xp = ax.xp
        corners = self._corners(ridges)
        one, other = (ax.take(self._rows[0], ridges.rows[:, j], 1) for j in range(2))
        with_other = other[None, ...]
        if self.d > 2:
            # Angles need one unit for all the axes.
            shares = ax.take(self._axis_shares, ridges.rows[:, 0], 1)
            with_other = xp.concat([with_other, (corners[1:, ...] - corners[:1, ...]) * shares])
        size_times_sine = abs(ax.dot(one, cofactors(ax, with_other))) / math.factorial(self.d - 2)
        one_plus_cosine = ax.dot(one + other, one + other) / 2
        weights = size_times_sine / xp.where(one_plus_cosine > 0, one_plus_cosine, math.inf)
        return xp.concat([weights[None, :], xp.sum(corners, axis=0) / (self.d - 1) * weights])

    def _of_centroid(self) -> _Response:
        """What is added at x draws the centroid c along `(x - c) / volume`."""
        ax = self.ax
        xp = ax.xp
        d = self.d

        def mean_products(corners: Array) -> Array:
            total = xp.sum(corners, axis=0)
            squares = ax.dot(corners[:, :, None, :], corners[:, None, :, :])
            products = (squares + total[:, None, :] * total) / (d * (d + 1))
            return xp.reshape(products, (d * d, corners.shape[2]))

        second = xp.reshape(self._over_facets(d * d, mean_products)[1], (d, d, -1))
        volumes, centroids = map(self._by_slot, self._body)
        share = 1 / xp.where(volumes > 0, volumes, math.inf)
        first = self._facets.moments
        mass = (first - centroids * self._facets.areas) * share
        over_volume = self._by_slot(self._placed.exponents - self._volume_exponents)
        exponent = self._area_units.exponent + over_volume
        return _Response(mass, (second - centroids[:, None, :] * first) * share, exponent)
