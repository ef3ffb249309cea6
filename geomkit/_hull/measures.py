"""Normals, volumes and centroids of full-dimensional hulls, to a small relative error.

Floats serve wherever their error bound allows; slivers, and sets whose axes differ hugely in
scale, are recomputed exactly. All terms of a sum are non-negative, so no sum cancels.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from geomkit._array import Array, Backend, EngineName
from geomkit._array.sorting import spread
from geomkit._predicates import normals
from geomkit._predicates.bounds import VOLUME_ERROR, usual_normal_error
from geomkit._types import lazy

from .graph import Cloud, Triangulation


class _Terms(NamedTuple):
    """One number for each simplex: `value * 2**exponent`, with one exponent for each hull."""

    value: Array
    exponent: Array


class Measures:
    """The costly quantities, each computed on first use. `dim >= 1`."""

    def __init__(self, ax: Backend, engine: EngineName, cloud: Cloud, mesh: Triangulation) -> None:
        self.ax, self.coords, self.mesh = ax, cloud.coords, mesh
        self.count, self.dim = mesh.simplices.shape
        self.estimate = normals.estimate(
            ax, engine, cloud.coords, cloud.sets, mesh.simplices, mesh.offsets
        )

    @property
    def _apex(self) -> Array:
        return self.each(self.ax.take(self.mesh.simplices[:, 0], self.mesh.offsets[:-1]))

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

    @lazy
    def _faces(self) -> tuple[Array, _Terms]:
        ax, xp, (planes, area, error, _, _, size, worst, _) = self.ax, self.ax.xp, self.estimate
        areas, limit = _Terms(area, size * (self.dim - 1)), usual_normal_error(self.dim)
        if self.dim == 1:
            return planes * ax.real(2 * (ax.arange(self.count) % 2) - 1)[:, None], areas
        if worst < limit:
            return planes, areas
        some = ax.nonzero(~(error < limit))
        simplices = ax.take(self.mesh.simplices, some)
        value, exponent = normals.exact_normals(ax, self.coords, simplices)
        top = xp.max(exponent, axis=0)
        normal = ax.ldexp(value, exponent - top)
        length = xp.sqrt(ax.dot(normal, normal))
        exact = normals.planes_through(
            ax, normal / length, ax.take(self.coords, simplices[:, 0]).mT
        )
        return ax.put(planes, some, exact), self._merged(areas, some, length, top)

    @property
    def planes(self) -> Array:
        """`(F, dim + 1)`: outward unit normals and offsets."""
        accurate = self.dim > 1 and self.estimate.worst < usual_normal_error(self.dim)
        return self.estimate.planes if accurate else self._faces[0]

    @property
    def relative_areas(self) -> Array:
        """`(F,)`, up to a factor for each hull."""
        return self._faces[1].value

    @lazy
    def _cones(self) -> tuple[_Terms, Array]:
        """The cones from a vertex of each hull, which fill it; and their sums."""
        ax, xp, mesh, d, (_, _, _, cone, error, size, _, _) = (
            self.ax,
            self.ax.xp,
            self.mesh,
            self.dim,
            self.estimate,
        )
        rough, total, doubt = _Terms(cone, size * d), self._sum(cone), self._sum(error)
        if ax.count(doubt < VOLUME_ERROR * total) == total.shape[0]:
            return rough, total
        mean = xp.where(doubt < total, total - doubt, 0.0) / ax.real(
            mesh.offsets[1:] - mesh.offsets[:-1]
        )
        # Half the allowance goes to each cone by its size, and half to all cones alike.
        some = ax.nonzero(~(error < VOLUME_ERROR / 2 * xp.maximum(abs(cone), self.each(mean))))
        ids = xp.concat(
            [xp.broadcast_to(self._apex, (self.count,))[:, None], mesh.simplices], axis=1
        )
        axes = xp.broadcast_to(ax.arange(d), (some.shape[0], 1, d))
        value, exponent = normals.exact_value(ax, self.coords, ax.take(ids, some), axes)
        cones = self._merged(rough, some, value[0, :], exponent[0, :])
        return cones, self._sum(cones.value)

    def volume(self) -> Array:
        if self.estimate.volume is not None:
            return self.estimate.volume
        cones, total = self._cones
        return self.ax.ldexp(total / math.factorial(self.dim), cones.exponent)

    def area(self) -> Array:
        areas = self._faces[1]
        return self.ax.ldexp(self._sum(areas.value) / math.factorial(self.dim - 1), areas.exponent)

    def centroid(self, coords: Array) -> Array:
        """`(B, d)`, in any coordinates `(n, d)` that are affine in the hulls' own."""
        ax, simplices, ((cones, _), total) = self.ax, self.mesh.simplices, self._cones
        share = coords.mT / 32  # a power of two, so that sums of differences cannot overflow
        apex = ax.take(share, self._apex, 1)
        reach = sum(
            (ax.take(share, simplices[:, j], 1) - apex for j in range(self.dim)), apex * 0.0
        )
        mean = self._sum(reach * (cones / self.each(total))) / (self.dim + 1)
        start = ax.take(coords.mT, ax.take(simplices[:, 0], self.mesh.offsets[:-1]), 1)
        return (start + 16 * mean + 16 * mean).mT
