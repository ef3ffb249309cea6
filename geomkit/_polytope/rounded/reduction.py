"""A rounded region in coordinates in which it has room in every direction, and holds no line.

Its lines go first. Then, while its deepest point has next to no slack, the row that hems that point
in most becomes an equality, and the region loses a dimension.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from geomkit._array import Array, Backend
from geomkit._lp.codes import OPTIMAL
from geomkit._lp.engine import LPEngine
from geomkit._lp.problems import Answer
from geomkit._polytope import systems
from geomkit._predicates.array.lengths import lengths
from geomkit._predicates.bounds import SAFELY_FINITE
from geomkit._predicates.tolerance import Tolerance

from .depth import careful, deepest
from .rows import extent_of, farthest_plane, reach_of, sizes_of, unit_rows

_ALWAYS_A_WEIGHT = 1e-4
"""However large the tolerance, a row with this share in a sum of rows is there for a reason."""


class Scaled(NamedTuple):
    """One system with unit normals, in units in which its numbers have a size of about 1."""

    rows: Array
    """`(m,)`: the caller's numbers for those that are switched on."""
    A: Array
    b: Array
    unit: float
    size: Array
    """In those units, as is the tolerance."""
    tolerance: Tolerance

    @property
    def least_weight(self) -> float:
        """In a sum of rows, a weight under this moves nothing by as much as the tolerance."""
        return max(self.tolerance.rounding, min(self.tolerance.distance, _ALWAYS_A_WEIGHT))

    def reach(self, ax: Backend, points: Array) -> Array:
        """How near a plane must pass to each of these."""
        return reach_of(ax, self.tolerance, self.size, extent_of(ax, points))


class Reduced(NamedTuple):
    """The points `origin + basis @ y`, with `A @ y <= b`; and any multiples of the `lines`."""

    origin: Array
    basis: Array
    """`(d, r)`, orthonormal."""
    lines: Array
    rows: Array
    """Those of the scaled system that still bound the region."""
    A: Array
    """Not at unit length, so that a slack is still the distance from the original plane."""
    b: Array
    centre: Array
    """`(r,)`: a point deep inside."""
    depth: float
    equalities: Array
    """The rows that hold the region in its flat."""


class Conflict(NamedTuple):
    rows: Array
    """Of the scaled system."""


def scaled(lp: LPEngine, A: Array, b: Array, tolerance: Tolerance) -> Scaled:
    ax = lp.ax
    planes = unit_rows(ax, ax.real(A)[None, ...], ax.real(b)[None, :])
    size = float(sizes_of(lp, planes)[0])
    unit = math.ldexp(0.5, math.frexp(size)[1]) if size else 1.0
    if not tolerance.is_auto:
        tolerance = tolerance._replace(given=min(tolerance.distance / unit, SAFELY_FINITE))
        # A given distance holds as far out as any plane lies, a huge bound too.
        size = min(float(farthest_plane(ax, planes)[0]), unit * SAFELY_FINITE)
    rows, normals, sides = systems.switched_on(ax, planes.A[0, ...], planes.b[0, :])
    sides = ax.at_most(sides / unit, SAFELY_FINITE)
    return Scaled(rows, normals, sides, unit, ax.reals((), size / unit), tolerance)


def _row_space(ax: Backend, A: Array, rounding: float) -> tuple[Array, Array]:
    """A basis `(d, r)` of the directions that some row heeds, and the others `(d - r, d)`."""
    d = A.shape[1]
    padded = ax.xp.concat([A, ax.reals((d, d))])  # so that there are d directions
    _, _, directions = ax.xp.linalg.svd(padded, full_matrices=False)
    heeded, free = ax.partition(ax.xp.max(abs(padded @ directions.mT), axis=0) > rounding)
    basis = ax.take(directions, heeded).mT if free.shape[0] else ax.eye(d)
    return basis, ax.take(directions, free)


def reduce(lp: LPEngine, system: Scaled) -> Reduced | Conflict:
    ax = lp.ax
    xp = ax.xp
    m, d = system.A.shape
    rounding = system.tolerance.rounding
    false_rows = ax.nonzero(xp.all(system.A == 0, axis=1))
    if false_rows.shape[0]:
        return Conflict(false_rows[:1])

    basis, lines = _row_space(ax, system.A, rounding)
    region = Reduced(
        origin=ax.reals((d,)),
        basis=basis,
        lines=lines,
        rows=ax.arange(m),
        A=system.A @ basis,
        b=system.b,
        centre=ax.reals((0,)),
        depth=0.0,
        equalities=ax.ints((0,)),
    )
    cap = ax.at_least(4 * system.tolerance.at(system.size), 1.0)[None]
    while region.basis.shape[1]:
        _, found = deepest(lp, region.A[None, ...], region.b[None, :], rounding, cap)
        centre = found.x[0, :]
        depth = float(xp.min(xp.concat([region.b - region.A @ centre, cap])))
        reach = float(system.reach(ax, region.origin + region.basis @ centre))
        region = region._replace(centre=centre, depth=depth)
        if depth < -reach and region.equalities.shape[0] == 0:
            return _conflict(lp, system, found, reach)
        if 2 * depth > reach:
            break
        heaviest = ax.take(found.rows[0, :], xp.argmax(found.weights, axis=1))
        region = _flattened(lp, system, region, ax.at_least(heaviest, 0), reach)
    return region


def _conflict(lp: LPEngine, system: Scaled, proof: Answer, reach: float) -> Conflict:
    """The rows of the proof; without those of little weight, if they only balance rounding."""
    ax = lp.ax
    rows = proof.rows[0, :]
    heavy = ax.take(rows, ax.nonzero(proof.weights > math.sqrt(system.least_weight)))
    A = ax.take(system.A, heavy)[None, ...]
    b = ax.take(system.b, heavy)[None, :]
    depth, _ = deepest(lp, A, b, system.tolerance.rounding, cap=ax.reals((1,)))
    if float(depth[0]) < -reach:
        return Conflict(heavy)
    return Conflict(ax.take(rows, ax.nonzero(proof.weights > 0)))


def _flattened(lp: LPEngine, system: Scaled, region: Reduced, row: Array, reach: float) -> Reduced:
    """The region within the hyperplane through its centre that is parallel to this row `(1,)`."""
    ax = lp.ax
    xp = ax.xp
    r = region.basis.shape[1]
    padded = xp.concat([ax.take(region.A, row), ax.reals((r, r))])
    _, _, directions = xp.linalg.svd(padded, full_matrices=False)
    normal = directions[0, :]
    along = ax.take(directions, ax.arange(r - 1) + 1).mT
    foot = normal * xp.vecdot(normal, region.centre)

    at_centre = region.A @ region.centre
    sides = xp.maximum(region.b, at_centre)  # a near miss touches
    A = region.A @ along
    b = sides - region.A @ foot
    slopes = lengths(ax, A) if r > 1 else ax.reals(b.shape)
    is_parallel = slopes <= system.tolerance.rounding
    # A simplex that is thinner than the reach has its centre within this of all its sides.
    is_tight = sides - at_centre <= (r + 2) * reach
    # A tight row at so small an angle cuts the hyperplane wherever the noise happens to put it.
    grazing = ax.nonzero(~is_parallel & is_tight & (slopes * slopes <= reach))
    if grazing.shape[0]:
        is_steep = ~is_parallel & ~ax.mark(b.shape[0], grazing)
        own = ax.take(A, grazing)
        is_idle = (
            _reaches(lp, own, A, xp.where(is_steep, b, math.inf)) <= ax.take(b, grazing) + reach
        )
        # One that does end the region, as the sides of a sliver do, is moved to the region's end.
        ends = _reaches(lp, own @ along.mT, region.A, sides)
        own_slopes = ax.take(slopes, grazing)
        A = ax.put(A, grazing, own / own_slopes[:, None])
        b = ax.put(b, grazing, xp.where(is_idle, math.inf, ends / own_slopes))

    is_gone = is_parallel | (b == math.inf)
    kept = ax.nonzero(~is_gone)
    equalities = ax.take(region.rows, ax.nonzero(is_gone & is_tight))
    return region._replace(
        origin=region.origin + region.basis @ foot,
        basis=region.basis @ along,
        rows=ax.take(region.rows, kept),
        A=ax.take(A, kept),
        b=ax.take(b, kept),
        centre=region.centre @ along,
        equalities=xp.concat([region.equalities, equalities]),
    )


def _reaches(lp: LPEngine, directions: Array, A: Array, b: Array) -> Array:
    """How far the region reaches along each direction."""
    found = careful(lp).solve_arrays(-directions, A, b, directions.shape[:1])
    return lp.ax.xp.where(found.status == OPTIMAL, lp.ax.xp.vecdot(directions, found.x), math.inf)
