"""Choosing few of some points, so that their hull comes within reach of all the others.

First points are added, farthest first, until none is out of reach. Then those are taken away again
that turn out not to be needed. Each point that is left out remembers its *witnesses*: the chosen
points that mix into one within its reach. Only it need be asked again when one of those goes.
"""

from __future__ import annotations

from typing import NamedTuple

from geomkit._array import Array, Backend
from geomkit._array.runs import expand
from geomkit._array.sorting import distinct, marked_where, pack, positions_in, ranks, tally
from geomkit._hull.fields.extremes import farthest
from geomkit._hull.jobs import Settled, unwatched
from geomkit._nearest import solver
from geomkit._nearest.engine import NearestEngine
from geomkit._nearest.problems import Answer
from geomkit._predicates.array.lengths import lengths
from geomkit._predicates.bounds import SAFELY_NORMAL

_SAMPLE_ABOVE = 1 << 12
_SAMPLE_STRIDE = 16
_CELLS = 1 << 14
"""`_maybe_within` cuts the range of its values into so many."""
_INSIDE = 1 / 8
"""Of the reach. Nearer than this to the hull of the others, a point is all but inside it."""
_SCRAMBLER = 1_327_217_885
"""`2**31` over the golden ratio. Multiples of it, modulo `2**31`, have no runs."""


class Targets(NamedTuple):
    points: Array
    """`(n, d)`: what may be chosen."""
    queries: Array
    """`(n, d)`: unless a point is chosen, the hull must come near this. Usually the point."""
    reach: Array
    """`(n,)`: how near."""

    def take(self, ax: Backend, some: Array) -> Targets:
        return Targets(*(ax.take(x, some) for x in self))


def size_of(ax: Backend, points: Array) -> Array:
    return ax.xp.maximum(ax.xp.max(points), -ax.xp.min(points))


def targets_of(ax: Backend, points: Array, tol: Array) -> Targets:
    """The points as their own queries, scaled to size 1 so that their differences stay in range."""
    shrink = -ax.exponent(size_of(ax, points))[None]
    scaled = ax.ldexp(points, shrink[:, None])
    return Targets(scaled, scaled, ax.xp.broadcast_to(ax.ldexp(tol, shrink), points.shape[:1]))


class _Trial(NamedTuple):
    """What would happen if each of some chosen points went alone: a row for each that it serves."""

    leaver: Array
    point: Array
    excess: Array
    """How far that point would then be out of reach."""
    witnesses: Array


class Cover:
    """A choice among the targets, with the witnesses of those that it reaches."""

    def __init__(self, nearest: NearestEngine, targets: Targets, fixed: Array) -> None:
        """The points `fixed` are chosen from the start, and stay."""
        self.ax = nearest.ax
        self.nearest = nearest
        self.targets = targets
        self.n, self.d = targets.points.shape
        self.fixed = fixed
        self.chosen = fixed
        """Ascending."""
        self.witnesses = self.ax.ints((self.n, self.d + 1), -1)

    def _ask(self, points: Array, without: Array | None = None) -> Answer:
        """The nearest mixtures of the chosen, with `indices` that number all the targets."""
        ax = self.ax
        if without is not None:
            without = ax.index(ax.xp.searchsorted(self.chosen, without))
        corners = ax.take(self.targets.points, self.chosen)
        found = solver.in_hull(
            self.nearest, corners, ax.take(self.targets.queries, points), without
        )
        return found.among(ax, self.chosen)

    def _without(self, points: Array, others: Array) -> Array:
        is_other = self.ax.take(self.ax.mark(self.n, others), points)
        return self.ax.take(points, self.ax.nonzero(~is_other))

    def _choose(self, points: Array) -> None:
        self.chosen = distinct(self.ax, self.ax.xp.concat([self.chosen, points]))

    def choose_all(self) -> None:
        self.chosen = self.ax.arange(self.n)

    def grow(self, enough: int | None = None, settled: Settled = unwatched) -> bool:
        """Add points until all are within reach, or `enough` are chosen. Says if all are."""
        ax = self.ax
        axes = ax.xp.concat([ax.eye(self.d), -ax.eye(self.d)])
        self._choose(farthest(ax, self.targets.points, axes))
        everything = ax.arange(self.n)
        if self.n > _SAMPLE_ABOVE:  # the hull of a sample spares most points all rounds but one
            half = None if enough is None else enough // 2
            self._reach_for(everything[::_SAMPLE_STRIDE], half)
            self._drop_overtaken()
        return self._reach_for(everything, enough, settled)

    def _reach_for(self, outside: Array, enough: int | None, settled: Settled = unwatched) -> bool:
        ax = self.ax
        while (outside := self._without(outside, self.chosen)).shape[0]:
            found = self._ask(outside)
            is_far = found.distance > ax.take(self.targets.reach, outside)
            remembered = ax.xp.where(is_far[:, None], -1, found.indices)
            self.witnesses = ax.put(self.witnesses, outside, remembered)
            far = ax.nonzero(is_far)
            if far.shape[0] == 0:
                break
            if enough is not None and self.chosen.shape[0] >= enough:
                return False
            outside = ax.take(outside, far)
            directions = self._worst_directions(Answer(*(ax.take(x, far) for x in found)))
            joining = farthest(ax, ax.take(self.targets.points, outside), directions)
            before = self.chosen.shape[0]
            self._choose(ax.take(outside, joining))
            settled(is_far.shape[0] - far.shape[0] + self.chosen.shape[0] - before)
        return True

    def _worst_directions(self, found: Answer) -> Array:
        """From the hull to its farthest queries: one for each face, and few enough to double it."""
        ax = self.ax
        k = found.distance.shape[0]
        order = ax.argsort(-found.distance)
        members = ax.take(found.indices, order) + 1
        face = ranks(ax, pack(ax, (members[:, j] for j in range(self.d + 1)), self.n + 1))
        first = ax.scatter_min(ax.ints((k,), k), face, ax.arange(k))
        worst = ax.take(order, ax.nonzero(ax.take(first, face) == ax.arange(k)))
        steps = ax.take(found.step, worst[: min(worst.shape[0], self.chosen.shape[0])])
        return -steps / lengths(ax, steps)[:, None]

    def _movable(self) -> Array:
        return self._without(self.chosen, self.fixed)

    def _served_by(self, points: Array) -> Array:
        """The places in the flattened `witnesses` that name one of these points."""
        ax = self.ax
        return ax.nonzero(ax.take(ax.mark(self.n + 1, points + 1), self.witnesses + 1))

    def _reached_by_the_others(self, points: Array) -> Array:
        """Those of the chosen `points` that could go, if no other point depended on them."""
        ax = self.ax
        if self.chosen.shape[0] == 1:
            return points[:0]
        is_within = self._ask(points, points).distance <= ax.take(self.targets.reach, points)
        return ax.take(points, ax.nonzero(is_within))

    def _drop_overtaken(self) -> Array:
        """Drop the points that lie inside the hull of the others, all at once, and return them.

        Some may have been inside only thanks to each other, so their queries must be asked again.
        """
        ax = self.ax
        movable = self._movable()
        if self.chosen.shape[0] == 1:
            return movable[:0]
        is_inside = self._ask(movable, movable).distance <= _INSIDE * ax.take(
            self.targets.reach, movable
        )
        overtaken = ax.take(movable, ax.nonzero(is_inside))
        if overtaken.shape[0] == self.chosen.shape[0]:
            return overtaken[:0]
        self.chosen = self._without(self.chosen, overtaken)
        return overtaken

    def prune(self) -> None:
        """Take points away until none can go without leaving another out of reach."""
        ax = self.ax
        overtaken = self._drop_overtaken()
        orphans = self._served_by(overtaken) // (self.d + 1)
        self._reach_for(distinct(ax, ax.xp.concat([overtaken, orphans])), None)

        # A point that cannot go now never can, since the hull only shrinks from here on.
        unsure = self._movable()
        while (unsure := self._reached_by_the_others(unsure)).shape[0]:
            trial, cost = self._try_without(unsure)
            unsure = ax.take(unsure, ax.nonzero(cost <= 0))
            # In scrambled order, or along a row of them only the first would go in each round.
            gone = self._drop(trial, ax.take(unsure, ax.argsort(unsure * _SCRAMBLER % (1 << 31))))
            unsure = self._without(unsure, gone)

    def thin(self, most: int) -> None:
        """Take away the points whose loss is least, until `most` are left."""
        ax = self.ax
        while (surplus := self.chosen.shape[0] - most) > 0:
            movable = self._movable()
            trial, cost = self._try_without(movable)
            # Not all at once: each loss makes its neighbours matter more.
            self._drop(trial, ax.take(movable, ax.argsort(cost)[: max(surplus // 3, 1)]))

    def _try_without(self, leavers: Array) -> tuple[_Trial, Array]:
        """For the ascending `leavers`. Also returns each one's largest excess."""
        ax = self.ax
        n = self.n
        places = self._served_by(leavers)
        served = ax.take(ax.flat(self.witnesses), places) * n + places // (self.d + 1)
        pairs = distinct(ax, ax.xp.concat([leavers * n + leavers, served]))
        leaver = pairs // n
        point = pairs % n
        found = self._ask(point, without=leaver)
        excess = found.distance - ax.take(self.targets.reach, point)
        offsets = tally(ax, ax.index(ax.xp.searchsorted(leavers, leaver)), leavers.shape[0])
        return _Trial(leaver, point, excess, found.indices), ax.reduce_runs("max", excess, offsets)

    def _drop(self, trial: _Trial, leavers: Array) -> Array:
        """Returns those that went. Where one would take over from another, the later stays."""
        ax = self.ax
        xp = ax.xp
        n = self.n
        is_leaver = ax.mark(n, leavers)
        rank = positions_in(ax, leavers, n)
        own = trial.leaver[:, None]
        heir = ax.at_least(trial.witnesses, 0)
        clashes = (trial.witnesses >= 0) & ax.take(is_leaver, heir) & ax.take(is_leaver, own)
        later = xp.where(ax.take(rank, heir) > ax.take(rank, own), heir, own)
        goes = is_leaver & ~marked_where(ax, n, later, clashes)

        # A point that two of them served has new witnesses from each, and either will do.
        rows = ax.nonzero(ax.take(goes, trial.leaver))
        total = trial.point.shape[0]
        first = ax.scatter_min(ax.ints((n,), total), ax.take(trial.point, rows), rows)
        points = ax.nonzero(first < total)
        self.witnesses = ax.put(
            self.witnesses, points, ax.take(trial.witnesses, ax.take(first, points))
        )
        gone = ax.nonzero(goes)
        self.chosen = self._without(self.chosen, gone)
        return gone


def needed(
    nearest: NearestEngine, targets: Targets, fixed: Array, settled: Settled = unwatched
) -> Array:
    """Points that reach all the others, with none to spare but those `fixed`. Ascending."""
    cover = Cover(nearest, targets, fixed)
    cover.grow(settled=settled)
    cover.prune()
    return cover.chosen


def _maybe_within(ax: Backend, values: Array, centres: Array, radius: Array) -> Array:
    """The places of the `values` within the `radius` of a centre, and of few more. No sort."""
    xp = ax.xp
    if values.shape[0] <= _SAMPLE_ABOVE or centres.shape[0] == 0:
        return ax.arange(values.shape[0])
    # In halves, which cannot overflow when subtracted. A cell is at least two radii wide.
    low = xp.min(values) / 2
    width = xp.maximum((xp.max(values) / 2 - low) / _CELLS, xp.max(radius)) + SAFELY_NORMAL

    def cell_of(x: Array) -> Array:
        return ax.index((x / 2 - low) / width) + 1  # there is a spare cell at each end

    nearby = cell_of(centres)[:, None] + ax.arange(3, start=-1)
    return ax.nonzero(ax.take(ax.mark(_CELLS + 3, nearby), cell_of(values)))


def first_alike(ax: Backend, vectors: Array, chosen: Array, radius: Array) -> Array:
    """For each of the `chosen` vectors, the first that lies within its `radius` of it."""
    xp = ax.xp
    # Those that near it are as near along any line, and along a slanted one few others are.
    slant = xp.sqrt(ax.real(ax.arange(vectors.shape[1])) + 0.3)
    along = vectors @ (slant / xp.sum(slant))
    own = ax.take(along, chosen)
    near = _maybe_within(ax, along, own, radius)
    order = ax.take(near, ax.argsort(ax.take(along, near)))
    ordered = ax.take(along, order)
    start = ax.index(xp.searchsorted(ordered, own - radius))
    stop = ax.index(xp.searchsorted(ordered, own + radius, side="right"))
    which, place = expand(ax, start, stop - start)
    other = ax.take(order, place)
    itself = ax.take(chosen, which)
    apart = lengths(ax, ax.take(vectors, other) - ax.take(vectors, itself))
    is_alike = apart <= ax.take(xp.broadcast_to(radius, chosen.shape), which)
    return ax.scatter_min(ax.copy(chosen), which, xp.where(is_alike, other, itself))
