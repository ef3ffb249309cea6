"""Normals, volumes and centroids of full-dimensional hulls, to a small relative error.

Floats serve wherever their error bound allows; slivers, and sets whose axes differ hugely in
scale, are recomputed exactly. All terms of a sum are non-negative, so no sum cancels.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

from geomkit._array import Array, Backend, EngineName
from geomkit._array.sorting import spread
from geomkit._predicates import normals

from .graph import Cloud, Triangulation

_VOLUME_ERROR = 2.5e-10
"""Allowed to each cone relative to itself, and again to all cones relative to their mean."""


class _Terms(NamedTuple):
    """One number for each simplex: `value * 2**exponent`, with one exponent for each hull."""

    value: Array
    exponent: Array


class Measures:
    """The costly quantities, each computed on first use. `dim >= 1`."""

    def __init__(self, ax: Backend, engine: EngineName, cloud: Cloud, mesh: Triangulation) -> None:
        self.ax, self.coords, self.mesh = ax, cloud.coords, mesh
        (self.count, self.dim), simplices = mesh.simplices.shape, mesh.simplices
        largest = ax.reduce_runs("max", abs(ax.flat(cloud.coords)), cloud.sets * self.dim)
        self.size = ax.exponent(largest + 2.0**-1000)
        self.apex = self.each(ax.take(simplices[:, 0], mesh.offsets[:-1]))
        scale = self.each(ax.ldexp(ax.reals((1,), 1.0), -self.size))
        self.estimate = normals.estimate(ax, engine, cloud.coords, simplices, self.apex, scale)

    def each(self, per_hull: Array) -> Array:
        return spread(self.ax, per_hull, self.mesh.offsets, self.count)

    def _sum(self, terms: Array) -> Array:
        return self.ax.reduce_runs("sum", terms, self.mesh.offsets)

    def _merged(self, rough: _Terms, some: Array, value: Array, exponent: Array) -> _Terms:
        """Replace some terms by exact ones, and rescale each hull to its largest."""
        ax = self.ax
        exponents = ax.xp.where(rough.value == 0, normals.NOWHERE, self.each(rough.exponent))
        exponents, values = (
            ax.put(exponents, some, exponent),
            ax.put(ax.copy(rough.value), some, value),
        )
        top = ax.reduce_runs("max", exponents + ax.exponent(values), self.mesh.offsets)
        return _Terms(ax.ldexp(values, exponents - self.each(top)), top)

    @cached_property
    def _faces(self) -> tuple[Array, _Terms]:
        ax, xp, normal = self.ax, self.ax.xp, self.estimate.normal
        if self.dim == 1:
            normal = normal * ax.real(2 * (ax.arange(self.count) % 2) - 1)
        length = xp.sqrt(ax.dot(normal, normal))
        unit, areas = normal / length, _Terms(length, self.size * (self.dim - 1))
        some = ax.nonzero(normals.is_rough(self.estimate.normal_error, length, self.dim))
        if some.shape[0] == 0:
            return unit, areas
        value, exponent = normals.exact_normals(ax, self.coords, ax.take(self.mesh.simplices, some))
        top = xp.max(exponent, axis=0)
        normal = ax.ldexp(value, exponent - top)
        length = xp.sqrt(ax.dot(normal, normal))
        return ax.put(unit, some, normal / length, -1), self._merged(areas, some, length, top)

    @property
    def normals(self) -> Array:
        """`(dim, F)`, outward and of unit length."""
        return self._faces[0]

    @property
    def relative_areas(self) -> Array:
        """`(F,)`, up to a factor for each hull."""
        return self._faces[1].value

    @cached_property
    def _cones(self) -> _Terms:
        """The cones from a vertex of each hull, which fill it."""
        ax, xp, mesh, d = self.ax, self.ax.xp, self.mesh, self.dim
        cone, error = self.estimate.cone, self.estimate.cone_error
        rough, total, doubt = _Terms(cone, self.size * d), self._sum(cone), self._sum(error)
        if not ax.count(~(doubt < 2 * _VOLUME_ERROR * total)):
            return rough
        mean = xp.where(doubt < total, total - doubt, 0.0) / ax.real(
            mesh.offsets[1:] - mesh.offsets[:-1]
        )
        some = ax.nonzero(~(error < _VOLUME_ERROR * xp.maximum(abs(cone), self.each(mean))))
        ids = xp.concat(
            [xp.broadcast_to(self.apex, (self.count,))[:, None], mesh.simplices], axis=1
        )
        axes = xp.broadcast_to(ax.arange(d), (some.shape[0], 1, d))
        value, exponent = normals.exact_value(ax, self.coords, ax.take(ids, some), axes)
        return self._merged(rough, some, value[0, :], exponent[0, :])

    def volume(self) -> Array:
        cones = self._cones
        return self.ax.ldexp(self._sum(cones.value) / math.factorial(self.dim), cones.exponent)

    def area(self) -> Array:
        areas = self._faces[1]
        return self.ax.ldexp(self._sum(areas.value) / math.factorial(self.dim - 1), areas.exponent)

    def centroid(self, coords: Array) -> Array:
        """`(B, d)`, in any coordinates `(n, d)` that are affine in the hulls' own."""
        ax, simplices, cones = self.ax, self.mesh.simplices, self._cones.value
        share = coords.mT / 32  # a power of two, so that sums of differences cannot overflow
        apex = ax.take(share, self.apex, 1)
        reach = sum(
            (ax.take(share, simplices[:, j], 1) - apex for j in range(self.dim)), apex * 0.0
        )
        mean = self._sum(reach * (cones / self.each(self._sum(cones)))) / (self.dim + 1)
        start = ax.take(coords.mT, ax.take(simplices[:, 0], self.mesh.offsets[:-1]), 1)
        return (start + 16 * mean + 16 * mean).mT
