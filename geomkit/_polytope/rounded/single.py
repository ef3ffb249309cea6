"""One rounded region, without the batch's axis and without the rows that are switched off."""

from __future__ import annotations

import math
from typing import NamedTuple

from geomkit._array import Array, Backend
from geomkit._lp.engine import LPEngine
from geomkit._predicates.tolerance import Tolerance

from . import cover, reduction
from .depth import deepest
from .reduction import Regions, Systems

_ALWAYS_A_WEIGHT = 1e-4
"""However large the tolerance, a row with this share in a sum of rows is there for a reason."""


class Scaled(NamedTuple):
    """The one member of some `Systems`."""

    batch: Systems

    @property
    def A(self) -> Array:
        return self.batch.A[0, ...]

    @property
    def b(self) -> Array:
        return self.batch.b[0, :]

    @property
    def tolerance(self) -> Tolerance:
        """In the system's units."""
        batch = self.batch
        return Tolerance("auto" if batch.is_auto else float(batch.distance[0]), batch.rounding)

    @property
    def least_weight(self) -> float:
        """In a sum of rows, a weight under this moves nothing by as much as the tolerance."""
        return max(self.batch.rounding, min(self.tolerance.distance, _ALWAYS_A_WEIGHT))

    def with_rounding_alone(self) -> Scaled:
        return Scaled(self.batch._replace(is_auto=True, distance=self.batch.distance * 0.0))

    def reach(self, ax: Backend, points: Array) -> Array:
        """How near a plane must pass to each of these."""
        return self.batch.reach(ax, points, ax.ints(points.shape[:-1]))


class Reduced(NamedTuple):
    """The one member of some `Regions`."""

    origin: Array
    basis: Array
    rows: Array
    """Those of the system that still bound the region. `A` and `b` hold only these."""
    A: Array
    b: Array
    centre: Array
    equalities: Array

    @staticmethod
    def of(ax: Backend, regions: Regions) -> Reduced:
        rows = ax.nonzero(regions.b < math.inf)
        return Reduced(
            origin=regions.origin[0, :],
            basis=regions.basis[0, ...],
            rows=rows,
            A=ax.take(regions.A[0, ...], rows),
            b=ax.take(regions.b[0, :], rows),
            centre=regions.centre[0, :],
            equalities=ax.nonzero(regions.is_equality),
        )


def scaled(lp: LPEngine, A: Array, b: Array, tolerance: Tolerance) -> Scaled:
    ax = lp.ax
    return Scaled(reduction.scaled(lp, ax.real(A)[None, ...], ax.real(b)[None, :], tolerance))


def reduce(lp: LPEngine, system: Scaled) -> Reduced | None:
    """None if the region is empty."""
    regions = next(reduction.reduce(lp, system.batch), None)
    return None if regions is None else Reduced.of(lp.ax, regions)


def conflict(lp: LPEngine, system: Scaled) -> Array:
    """Rows that leave a region empty; without those that only balance the others' rounding."""
    ax = lp.ax
    batch = system.batch
    false_rows = ax.nonzero(ax.xp.all(system.A == 0, axis=1) & (system.b < 0))
    if false_rows.shape[0]:
        return false_rows[:1]
    no_room = ax.reals((1,))
    _, proof = deepest(lp, batch.A, batch.b, batch.rounding, cap=no_room)
    rows = proof.rows[0, :]
    heavy = ax.take(rows, ax.nonzero(proof.weights > math.sqrt(system.least_weight)))
    A = ax.take(batch.A, heavy, 1)
    b = ax.take(batch.b, heavy, 1)
    depth, _ = deepest(lp, A, b, batch.rounding, cap=no_room)
    if bool(depth[0] < -system.reach(ax, proof.x)[0]):
        return heavy
    return ax.take(rows, ax.nonzero(proof.weights > 0))


def first_copies(ax: Backend, systems: Systems, places: Array) -> Array:
    """For some rows, the first of their system that is the same but for rounding.

    Both are places in the flattened `(k, m)`.
    """
    xp = ax.xp
    k, m, d = systems.A.shape
    on = ax.nonzero(systems.b < math.inf)
    # A coordinate of their own keeps the systems apart.
    apart = xp.broadcast_to(ax.real(ax.arange(k))[:, None, None], (k, m, 1))
    vectors = xp.concat([systems.A, systems.b[:, :, None], apart], axis=2)
    vectors = ax.take(xp.reshape(vectors, (k * m, d + 2)), on)
    radius = ax.reals(places.shape, systems.rounding / 2)
    if not systems.is_auto:
        radius = xp.minimum(radius, ax.take(systems.distance, places // m) / 2)
    chosen = ax.index(xp.searchsorted(on, places))
    return ax.take(on, cover.first_alike(ax, vectors, chosen, radius))
