"""Normals, volumes and centroids of full-dimensional hulls, to a small relative error.

Floats serve wherever their error bound allows; slivers, and sets whose axes differ hugely in
scale, are recomputed exactly. All terms of a sum are non-negative, so no sum cancels.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from geomkit._array import Array
from geomkit._array.sorting import spread
from geomkit._hull.facet_graph import Cloud, Triangulation
from geomkit._predicates.array import normals
from geomkit._predicates.bounds import VOLUME_ERROR, usual_normal_error
from geomkit._predicates.engine import Predicates
from geomkit._types import lazy

from .planes import through_their_vertices

_HEADROOM = 32
"""A power of two above twice the largest dimension. Coordinates divided by it can be subtracted
and summed over a simplex without overflow."""


class _Terms(NamedTuple):
    """One number for each simplex: `value * 2**exponent`, with one exponent for each hull."""

    value: Array
    exponent: Array


class _Faces(NamedTuple):
    planes: Array
    areas: _Terms


class _Cones(NamedTuple):
    """The cones from a vertex of each hull, which fill it."""

    terms: _Terms
    total: Array
    """`(B,)`: the sums of their values."""


class Measures:
    """The costly quantities, each computed on first use. `dim >= 1`."""

    def __init__(self, predicates: Predicates, cloud: Cloud, mesh: Triangulation) -> None:
        self.ax = predicates.ax
        self.coords = cloud.coords
        self.mesh = mesh
        self.count, self.dim = mesh.simplices.shape
        self.estimate = predicates.estimate(cloud.coords, cloud.sets, mesh.simplices, mesh.offsets)

    def _for_each_simplex(self, per_hull: Array) -> Array:
        return spread(self.ax, per_hull, self.mesh.offsets, self.count)

    def _sum(self, terms: Array) -> Array:
        return self.ax.reduce_runs("sum", terms, self.mesh.offsets)

    def _apexes(self) -> Array:
        """`(B,)`: where each hull's cones meet."""
        return self.ax.take(self.mesh.simplices[:, 0], self.mesh.offsets[:-1])

    def _with_exact(self, rough: _Terms, some: Array, value: Array, exponent: Array) -> _Terms:
        """Replace some terms by exact ones, and rescale each hull to its largest."""
        ax = self.ax
        exponents = self._for_each_simplex(rough.exponent)
        exponents = ax.xp.where(rough.value == 0, normals.ZERO_EXPONENT, exponents)
        exponents = ax.put(exponents, some, exponent)
        values = ax.put(ax.copy(rough.value), some, value)
        top = ax.reduce_runs("max", exponents + ax.exponent(values), self.mesh.offsets)
        return _Terms(ax.ldexp(values, exponents - self._for_each_simplex(top)), top)

    @property
    def _floats_suffice(self) -> bool:
        return self.dim > 1 and self.estimate.worst < usual_normal_error(self.dim)

    @lazy
    def _faces(self) -> _Faces:
        ax = self.ax
        estimate = self.estimate
        areas = _Terms(estimate.area, estimate.size * (self.dim - 1))
        if self._floats_suffice:
            return _Faces(estimate.planes, areas)
        if self.dim == 1:  # a point has no orientation: lower ends face down, and upper ends up
            signs = ax.real(2 * (ax.arange(self.count) % 2) - 1)
            return _Faces(estimate.planes * signs[:, None], areas)

        slivers = ax.nonzero(~(estimate.error < usual_normal_error(self.dim)))
        simplices = ax.take(self.mesh.simplices, slivers)
        value, exponent = normals.exact_normals(ax, self.coords, simplices)
        top = ax.xp.max(exponent, axis=0)
        normal = ax.ldexp(value, exponent - top)
        length = ax.xp.sqrt(ax.dot(normal, normal))
        exact = normals.planes_through(
            ax, normal / length, ax.take(self.coords, simplices[:, 0]).mT
        )
        planes = ax.put(estimate.planes, slivers, exact)
        return _Faces(planes, self._with_exact(areas, slivers, length, top))

    @lazy
    def planes(self) -> Array:
        """`(F, dim + 1)`: outward unit normals and offsets."""
        planes = self.estimate.planes if self._floats_suffice else self._faces.planes
        return through_their_vertices(self.ax, self.coords, self.mesh, self.estimate, planes)

    @property
    def relative_areas(self) -> Array:
        """`(F,)`, up to a factor for each hull."""
        return self._faces.areas.value

    @lazy
    def _cones(self) -> _Cones:
        ax = self.ax
        xp = ax.xp
        estimate = self.estimate
        rough = _Terms(estimate.cone, estimate.size * self.dim)
        total = self._sum(estimate.cone)
        total_error = self._sum(estimate.cone_error)
        if ax.count(total_error < VOLUME_ERROR * total) == total.shape[0]:
            return _Cones(rough, total)

        # Half the allowance goes to each cone by its size, and half to all cones alike.
        least_mean = xp.where(total_error < total, total - total_error, 0.0) / ax.real(
            self.mesh.sizes
        )
        size = xp.maximum(abs(estimate.cone), self._for_each_simplex(least_mean))
        inaccurate = ax.nonzero(~(estimate.cone_error < VOLUME_ERROR / 2 * size))

        apex = xp.broadcast_to(self._for_each_simplex(self._apexes()), (self.count,))
        corners = ax.take(xp.concat([apex[:, None], self.mesh.simplices], axis=1), inaccurate)
        all_axes = xp.broadcast_to(ax.arange(self.dim), (inaccurate.shape[0], 1, self.dim))
        value, exponent = normals.exact_value(ax, self.coords, corners, all_axes)
        terms = self._with_exact(rough, inaccurate, value[0, :], exponent[0, :])
        return _Cones(terms, self._sum(terms.value))

    def volume(self) -> Array:
        if self.estimate.volume is not None:
            return self.estimate.volume
        cones = self._cones
        return self.ax.ldexp(cones.total / math.factorial(self.dim), cones.terms.exponent)

    def area(self) -> Array:
        areas = self._faces.areas
        return self.ax.ldexp(self._sum(areas.value) / math.factorial(self.dim - 1), areas.exponent)

    def centroid(self, coords: Array) -> Array:
        """`(B, d)`, in any coordinates `(n, d)` that are affine in the hulls' own.

        It is the mean of the cones' centroids, weighted by their volumes.
        """
        ax = self.ax
        cones = self._cones
        apexes = self._apexes()
        shrunk = coords.mT / _HEADROOM
        apex = ax.take(shrunk, self._for_each_simplex(apexes), 1)
        spokes = apex * 0.0
        for j in range(self.dim):
            spokes = spokes + (ax.take(shrunk, self.mesh.simplices[:, j], 1) - apex)
        weights = cones.terms.value / self._for_each_simplex(cones.total)
        mean = self._sum(spokes * weights) / (self.dim + 1)
        half_step = _HEADROOM // 2 * mean  # the whole step from the apex could overflow
        return (ax.take(coords.mT, apexes, 1) + half_step + half_step).mT
