"""Rounded regions in coordinates in which they have room in every direction, and hold no line.

A region's lines go first. Then, while its deepest point has next to no slack, the row that hems
that point in most becomes an equality, and the region loses a dimension.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from geomkit._array import LEAST_EXPONENT, Array, Backend
from geomkit._array.batch import select
from geomkit._array.factoring import right_singular_vectors
from geomkit._array.sorting import each_distinct, order_in_rows
from geomkit._lp.codes import OPTIMAL
from geomkit._lp.engine import LPEngine
from geomkit._polytope.systems import times
from geomkit._predicates.array.lengths import lengths
from geomkit._predicates.bounds import (
    MAX_DISTANCE_COST,
    SAFELY_FINITE,
    SAFELY_FINITE_BITS,
    WIDEST_GAP_BITS,
)
from geomkit._predicates.tolerance import Tolerance

from .depth import careful, deepest
from .rows import extent_of, farthest_plane, reach_of, sizes_of, unit_rows


class Systems(NamedTuple):
    """k systems with unit normals, each in units in which its numbers have a size of about 1."""

    A: Array
    """`(k, m, d)`. A row that is switched off is zero."""
    b: Array
    unit: Array
    """`(k,)`"""
    size: Array
    distance: Array
    """`(k,)`: the given tolerance, in those units as the size is; 0 for "auto"."""
    rounding: float
    is_auto: bool
    tilts: Array | None = None
    """`(k, m)`: the angle by which each row may turn. None if that is `rounding` for all."""
    drawn_in: Array | None = None
    """`(k, m)`: each `b` is smaller than it truly is by this power of two. None if all are 0."""

    def take(self, ax: Backend, some: Array) -> Systems:
        A, b, unit, size, distance = (ax.take(x, some) for x in self[:5])
        tilts = None if self.tilts is None else ax.take(self.tilts, some)
        drawn_in = None if self.drawn_in is None else ax.take(self.drawn_in, some)
        return Systems(A, b, unit, size, distance, self.rounding, self.is_auto, tilts, drawn_in)

    def weighted(self, A: Array) -> Array:
        """Scale rows `(k, m, r)` so that `rounding` can stand for each one's tilt."""
        return A if self.tilts is None else A * (self.rounding / self.tilts)[:, :, None]

    def reach(self, ax: Backend, points: Array, owner: Array) -> Array:
        """How near a plane must pass to each of `points`, in the system of its `owner`."""
        unless_given = Tolerance("auto" if self.is_auto else 0.0, self.rounding)
        least = reach_of(ax, unless_given, ax.take(self.size, owner), extent_of(ax, points))
        return ax.xp.maximum(least, ax.take(self.distance, owner))


class Regions(NamedTuple):
    """For each of k: the points `origin + basis @ y`, with `A @ y <= b`; and its `lines`."""

    members: Array
    """Their numbers among the systems."""
    origin: Array
    basis: Array
    """`(k, d, r)`, orthonormal."""
    lines: Array
    A: Array
    """`(k, m, r)`. Not at unit length, so that a slack is still the distance from the plane."""
    b: Array
    """Rows that no longer bound the region are switched off."""
    centre: Array
    """`(k, r)`: a point deep inside."""
    depth: Array
    is_equality: Array
    """`(k, m)`: the rows that hold the region in its flat."""

    def take(self, ax: Backend, some: Array) -> Regions:
        return Regions(*(ax.take(x, some) for x in self))


def scaled(
    lp: LPEngine, A: Array, b: Array, tolerance: Tolerance, tilts: Array | None = None
) -> Systems:
    """`tilts (k, m)` are the angles by which rows may turn, if that is more than their rounding."""
    ax = lp.ax
    xp = ax.xp
    planes = unit_rows(ax, A, b)
    size = sizes_of(lp, planes)
    unit = xp.where(size > 0, ax.ldexp(ax.reals((1,), 0.5), ax.exponent(size)), 1.0)
    if not tolerance.is_auto:
        # A given distance holds as far out as any plane lies, a huge bound too.
        size = farthest_plane(ax, planes)
    is_on = planes.b < math.inf
    systems = Systems(
        A=xp.where(is_on[:, :, None], planes.A, 0.0),
        b=planes.b / unit[:, None],
        unit=unit,
        size=size / unit,
        distance=tolerance.distance / unit,
        rounding=tolerance.rounding,
        is_auto=tolerance.is_auto,
        tilts=None if tilts is None else ax.at_least(tilts, tolerance.rounding),
    )
    is_far = is_on & (systems.b > SAFELY_FINITE)
    is_too_wide = xp.any(is_far, axis=1) | (systems.distance > SAFELY_FINITE)
    if not ax.count(is_too_wide):
        return systems
    given = ax.reals((size.shape[0], 1), tolerance.distance)
    distances = xp.concat([planes.b, size[:, None], given], axis=1)
    drawn_in = xp.where(is_too_wide[:, None], _gaps_to_close(ax, distances, unit), 0)
    nearer = ax.ldexp(distances, 1 - ax.exponent(unit)[:, None] - drawn_in)
    return systems._replace(
        b=nearer[:, :-2], size=nearer[:, -2], distance=nearer[:, -1], drawn_in=drawn_in[:, :-2]
    )


def _gaps_to_close(ax: Backend, distances: Array, unit: Array) -> Array:
    """Find powers of two that bring `distances (k, n)` within the range of floats, in `unit (k,)`.

    They narrow the wide gaps between one distance and the next. So distances keep their order, and
    their ratio too unless it is too large for any tolerance to tell.
    """
    xp = ax.xp
    k, n = distances.shape
    finite = xp.where(distances < math.inf, distances, 0.0)
    bits = ax.at_least(ax.exponent(finite) - ax.exponent(unit)[:, None], 0)
    order = ax.flat(order_in_rows(ax, bits, bound=-2 * LEAST_EXPONENT))
    ascending = xp.reshape(ax.take(ax.flat(bits), order), (k, n))
    gaps = ascending - xp.concat([ax.ints((k, 1)), ascending[:, :-1]], axis=1)
    closed = xp.cumulative_sum(ax.at_least(gaps - WIDEST_GAP_BITS, 0), axis=1)
    closed = xp.maximum(closed, ascending - SAFELY_FINITE_BITS)
    return xp.reshape(ax.put(ax.ints((k * n,)), order, ax.flat(closed)), (k, n))


def reduce(lp: LPEngine, systems: Systems) -> Iterator[Regions]:
    """In groups that have as many dimensions and as many lines. Empty regions are in none."""
    ax = lp.ax
    xp = ax.xp
    k, m, d = systems.A.shape
    # Rows of zeros make sure that there are d directions.
    padded = xp.concat([systems.weighted(systems.A), ax.reals((k, d, d))], axis=1)
    directions = right_singular_vectors(ax, padded)
    is_heeded = xp.max(abs(padded @ directions.mT), axis=1) > systems.rounding
    directions = ax.take(
        xp.reshape(directions, (k * d, d)), order_in_rows(ax, ax.index(~is_heeded), 2)
    )
    has_false_row = xp.any(xp.all(systems.A == 0, axis=2) & (systems.b < 0), axis=1)
    ranks = xp.where(has_false_row, -1, xp.sum(ax.index(is_heeded), axis=1))

    for rank in each_distinct(ax, ax.take(ranks, ax.nonzero(~has_false_row))):
        members = ax.nonzero(ranks == rank)
        count = members.shape[0]
        own = ax.take(directions, members)
        basis = own[:, :rank, :].mT if rank < d else xp.broadcast_to(ax.eye(d), (count, d, d))
        regions = Regions(
            members=members,
            origin=ax.reals((count, d)),
            basis=basis,
            lines=ax.take(own, ax.arange(d - rank) + rank, 1),
            A=ax.take(systems.A, members) @ basis,
            b=ax.take(systems.b, members),
            centre=ax.reals((count, rank)),
            depth=ax.reals((count,)),
            is_equality=ax.flags((count, m)),
        )
        yield from _with_room(lp, systems, regions, may_be_empty=True)


def _with_room(
    lp: LPEngine, systems: Systems, regions: Regions, may_be_empty: bool
) -> Iterator[Regions]:
    ax = lp.ax
    xp = ax.xp
    if regions.basis.shape[2] == 0:
        yield regions
        return
    cap = ax.at_least(4 * ax.take(systems.distance, regions.members), 1.0)
    cost: float | Array = systems.rounding
    if systems.tilts is not None:
        widest = xp.max(ax.take(systems.tilts, regions.members), axis=1)
        cost = ax.at_most(widest[:, None], max(systems.rounding, MAX_DISTANCE_COST))
    _, found = deepest(lp, regions.A, regions.b, cost, cap)
    slacks = xp.concat([regions.b - times(regions.A, found.x), cap[:, None]], axis=1)
    regions = regions._replace(centre=found.x, depth=xp.min(slacks, axis=1))
    reach = systems.reach(ax, regions.origin + times(regions.basis, found.x), regions.members)

    has_room = 2 * regions.depth > reach
    roomy = ax.nonzero(has_room)
    if roomy.shape[0]:
        yield regions.take(ax, roomy)
    thin = ax.nonzero(~has_room & (regions.depth >= -reach) if may_be_empty else ~has_room)
    if thin.shape[0]:
        heaviest = ax.at_least(ax.pick(found.rows, xp.argmax(found.weights, axis=1)), 0)
        flatter = _flattened(
            lp,
            systems.rounding,
            regions.take(ax, thin),
            ax.take(heaviest, thin),
            ax.take(reach, thin),
        )
        yield from _with_room(lp, systems, flatter, may_be_empty=False)


def _flattened(
    lp: LPEngine, rounding: float, regions: Regions, row: Array, reach: Array
) -> Regions:
    """Each region within the hyperplane through its centre that is parallel to its `row (k,)`."""
    ax = lp.ax
    xp = ax.xp
    k, m, r = regions.A.shape
    own = ax.take(xp.reshape(regions.A, (k * m, r)), ax.arange(k) * m + row)
    padded = xp.concat([own[:, None, :], ax.reals((k, r, r))], axis=1)
    directions = right_singular_vectors(ax, padded)
    normal = directions[:, 0, :]
    along = ax.take(directions, ax.arange(r - 1) + 1, 1).mT
    foot = normal * xp.vecdot(normal, regions.centre)[:, None]

    at_centre = times(regions.A, regions.centre)
    touched = regions._replace(b=xp.maximum(regions.b, at_centre))  # a near miss touches
    A = regions.A @ along
    b = touched.b - times(regions.A, foot)
    slopes = lengths(ax, A) if r > 1 else ax.reals(b.shape)
    b = xp.where(slopes <= rounding, math.inf, b)
    # A simplex that is thinner than the reach has its centre within this of all its sides.
    is_tight = touched.b - at_centre <= (r + 2) * reach[:, None]
    # A tight row at so small an angle cuts the hyperplane wherever the noise happens to put it.
    is_grazing = (b < math.inf) & is_tight & (slopes * slopes <= reach[:, None])
    flat = touched._replace(
        origin=regions.origin + times(regions.basis, foot),
        basis=regions.basis @ along,
        A=A,
        b=b,
        centre=times(along.mT, regions.centre),
    )
    if ax.count(is_grazing):
        flat = _without_grazing(lp, touched, flat, along, is_grazing, reach)
    is_gone = flat.b == math.inf
    return flat._replace(
        A=xp.where(is_gone[:, :, None], 0.0, flat.A),
        is_equality=regions.is_equality | (is_gone & is_tight),
    )


def _without_grazing(
    lp: LPEngine, thin: Regions, flat: Regions, along: Array, is_grazing: Array, reach: Array
) -> Regions:
    """A grazing row goes if the steep ones keep the `flat` region from it.

    One that does end the region, as the sides of a sliver do, is moved to the `thin` one's end.
    """
    ax = lp.ax
    xp = ax.xp
    k, m, r = flat.A.shape
    grazing = ax.nonzero(is_grazing)
    owner = grazing // m
    A = ax.copy(xp.reshape(flat.A, (k * m, r)))
    own = ax.take(A, grazing)

    def reaches(directions: Array, rows: Array, sides: Array) -> Array:
        shared = select(ax, rows, owner), select(ax, sides, owner)
        found = careful(lp).solve_arrays(-directions, *shared, grazing.shape)
        return xp.where(found.status == OPTIMAL, xp.vecdot(directions, found.x), math.inf)

    within_steep = reaches(own, flat.A, xp.where(is_grazing, math.inf, flat.b))
    is_idle = within_steep <= ax.take(ax.flat(flat.b), grazing) + ax.take(reach, owner)
    ends = reaches(times(ax.take(along, owner), own), thin.A, thin.b)
    slopes = lengths(ax, own)
    A = ax.put(A, grazing, own / slopes[:, None])
    b = ax.put(ax.copy(ax.flat(flat.b)), grazing, xp.where(is_idle, math.inf, ends / slopes))
    return flat._replace(A=xp.reshape(A, (k, m, r)), b=xp.reshape(b, (k, m)))
