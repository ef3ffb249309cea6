"""The insertion step of the paper's section 3, for many points at once.

Visibility is strict and exact, so the boundary stays a valid triangulation on any input. Two
points can be inserted together if no facet that one sees is, or borders, a facet that the other
sees: neither then sees the other's new facets.
"""

from __future__ import annotations

from typing import NamedTuple

from geomkit._array import LARGEST, Array, Backend, spans
from geomkit._array.sorting import tally
from geomkit._predicates.frame import Frame

from . import ridges
from .graph import Triangulation
from .job import Job

_FIRST_STAMP = (1 << 31) - 1


class Cones(NamedTuple):
    """The new facets of one step, nominee after nominee."""

    facets: Array
    offsets: Array
    """`(K + 1,)`; a nominee that lost has none."""
    apex_slot: Array
    """Where each has its apex; the horizon ridge lies opposite."""


def first_simplices(frame: Frame, base: Array) -> tuple[Array, Array]:
    """The boundaries of the full simplices `base (B, d + 1)`: simplices and neighbours."""
    ax, xp, (count, size) = frame.ax, frame.ax.xp, base.shape
    others = ax.table(ridges.all_but_one, size)
    # Leaving out vertex i of a positive simplex faces outward if i is even; else swap two.
    flip = (frame.orientation(base) < 0)[:, None] != (ax.arange(size) % 2 == 1)
    local = xp.where(flip[:, :, None], swap_first_two(ax, others), others)
    ids = xp.reshape(local + (ax.arange(count) * size)[:, None, None], (count * size, size - 1))
    return ax.take(ax.flat(base), ids), ids


def swap_first_two(ax: Backend, simplices: Array) -> Array:
    """The same simplices, facing the other way."""
    column = ax.arange(simplices.shape[1])
    return ax.take(simplices, ax.xp.where(column < 2, 1 - column, column), 1)


class Mesh:
    """Facet graphs under construction. Facets keep their numbers; those of dead ones are reused."""

    def __init__(self, job: Job, frame: Frame, simplices: Array, neighbors: Array) -> None:
        ax = self.ax = job.ax
        self.job, self.frame = job, frame
        self.used, self.d = simplices.shape
        job.allow(self.used)
        self.simplices, self.neighbors = ax.copy(simplices), ax.copy(neighbors)
        self.planes = self._planes(simplices)
        self.free = ax.ints((0,))
        self.created = self.used
        self.tied = False
        """Whether a point may have lain in a facet's plane: until then, no two facets can."""
        # A claim is a nominee's stamp, then a ticket. Stamps fall from step to step, so the
        # lowest claim on a facet is this step's strongest and old ones need no clearing.
        self._claims, self._stamp = ax.ints((self.used,), LARGEST), _FIRST_STAMP

    def _planes(self, simplices: Array) -> Array:
        parts = spans(simplices.shape[0], self.ax.block // self.d**2)
        return self.ax.xp.concat([self.frame.planes(simplices[part, :]) for part in parts], axis=1)

    def estimate(self, facets: Array, points: Array) -> tuple[Array, Array]:
        """The float heights of points over facets, and their error bounds."""
        planes = self.ax.take(self.planes, facets, 1)
        return self.frame.heights(planes, points), planes[-1, ...]

    def resolve(self, facets: Array, points: Array, sees: Array, doubt: Array) -> Array | None:
        """The mask `sees` made exact wherever there is `doubt`; None if there is none."""
        ax = self.ax
        some = ax.nonzero(doubt)
        if some.shape[0] == 0:
            return None
        self.tied = True
        side = self.frame.side(
            ax.take(self.simplices, ax.take(facets, some)), ax.take(points, some)
        )
        return ax.put(sees, some, side > 0)

    def sees(self, facets: Array, points: Array, wanted: Array) -> Array:
        """The visibility test, for the `wanted` pairs."""
        height, error = self.estimate(facets, points)
        sees = wanted & (height > error)
        exact = self.resolve(facets, points, sees, wanted & (abs(height) <= error))
        return sees if exact is None else exact

    def claimant(self, facets: Array) -> Array:
        """The strongest nominee of the last step that saw each facet; K or more for none."""
        return (self.ax.take(self._claims, facets) >> 32) - self._stamp

    def _visible_regions(self, points: Array, facets: Array) -> tuple[Array, Array]:
        """Grow all regions breadth first. Returns the facets claimed, and their nominees."""
        ax, xp, d, count = self.ax, self.ax.xp, self.d, points.shape[0]
        if self._stamp < count:
            self._claims, self._stamp = ax.ints(self._claims.shape, LARGEST), _FIRST_STAMP
        self._stamp -= count
        who, standing = ax.arange(count), ax.ints((count,))
        self._claims = ax.put(self._claims, facets, (who + self._stamp) << 32)
        all_facets, all_who = [], []
        while facets.shape[0]:
            all_facets.append(facets)
            all_who.append(who)
            facets = ax.flat(ax.take(self.neighbors, facets))
            who = ax.repeat(who, d)
            lead = self.claimant(facets) - who
            standing = ax.scatter_min(standing, who, lead)  # negative once it meets a stronger one
            wanted = (lead > 0) & (ax.take(standing, who) == 0)
            if ax.is_cpu:
                some = ax.nonzero(wanted)
                facets, who, wanted = (
                    ax.take(facets, some),
                    ax.take(who, some),
                    ax.flags((1,), True),
                )
            sees = self.sees(facets, ax.take(points, who), wanted)
            ticket = xp.where(sees, ((who + self._stamp) << 32) + ax.arange(who.shape[0]), LARGEST)
            self._claims = ax.scatter_min(self._claims, facets, ticket)
            taken = ax.nonzero(sees & (ax.take(self._claims, facets) == ticket))
            facets, who = ax.take(facets, taken), ax.take(who, taken)
        return xp.concat(all_facets), xp.concat(all_who)

    def _allocate(self, count: int) -> Array:
        ax, reused = self.ax, min(count, self.free.shape[0])
        ids = ax.xp.concat([self.free[:reused], ax.arange(count - reused) + self.used])
        self.free = self.free[reused:] if reused < self.free.shape[0] else self.free[:0]
        self.used, self.created = self.used + count - reused, self.created + count
        if self.used > (size := self._claims.shape[0]):
            more, concat = self.used + self.used // 2 - size, ax.xp.concat
            self.simplices = concat([self.simplices, ax.ints((more, self.d))])
            self.neighbors = concat([self.neighbors, ax.ints((more, self.d))])
            self.planes = concat([self.planes, ax.reals((self.d + 2, more))], axis=1)
            self._claims = concat([self._claims, ax.ints((more,), LARGEST)])
        return ids

    def insert(self, points: Array, facets: Array) -> Cones:
        """Insert those nominees that no earlier one obstructs; each sees its one of `facets`."""
        ax, xp, d, count = self.ax, self.ax.xp, self.d, points.shape[0]
        # (ii) The visible facets and the horizon.
        seen, who = self._visible_regions(points, facets)
        lead = self.claimant(ax.take(self.neighbors, seen)) - who[:, None]
        worst = xp.minimum(xp.min(lead, axis=1), self.claimant(seen) - who)
        won = ax.nonzero(ax.take(ax.scatter_min(ax.ints((count,)), who, worst), who) == 0)
        won = ax.take(won, ax.argsort(ax.take(who, won)))
        seen, horizon = ax.take(seen, won), ax.nonzero(ax.take(lead, won) > 0)
        inner, slot = ax.take(seen, horizon // d), horizon % d
        who, size = ax.take(who, ax.take(won, horizon // d)), horizon.shape[0]
        self.job.allow(self.used - self.free.shape[0] - seen.shape[0] + size)
        # (iii) A new facet on each horizon ridge: the visible facet, with the apex swapped in.
        new, is_apex = self._allocate(size), ax.arange(d) == slot[:, None]
        old = ax.take(self.simplices, inner)
        simplices = xp.where(is_apex, ax.take(points, who)[:, None], old)
        outer = ax.take(ax.flat(self.neighbors), inner * d + slot)
        # (iv) The new ridges, matched by sorting.
        others = ax.table(ridges.all_but_one, d)
        ridge = ax.pick(old, ax.take(others, slot))
        across = ridges.mates(ax, *ridges.face_keys(ax, ridge, self.frame.coords.shape[0], who))
        across = xp.reshape(ax.take(new, across // (d - 1)), (size, d - 1))
        back = ax.at_most(ax.arange(d) - ax.index(ax.arange(d) > slot[:, None]), d - 2)
        neighbors = xp.where(is_apex, outer[:, None], ax.pick(across, back))
        relinked = ax.put(
            ax.flat(self.neighbors), ridges.slot_towards(ax, self.neighbors, outer, inner), new
        )
        self.neighbors = ax.put(xp.reshape(relinked, self.neighbors.shape), new, neighbors)
        self.simplices = ax.put(self.simplices, new, simplices)
        self.planes = ax.put(self.planes, new, self._planes(simplices), -1)
        self.free = xp.concat([self.free, seen])
        return Cones(new, tally(ax, who, count), slot)

    def alive(self) -> Array:
        return self.ax.nonzero(~self.ax.mark(self.used, self.free))

    def finish(self) -> Triangulation:
        ax, sets, alive = self.ax, self.frame.offsets, self.alive()
        if sets.shape[0] > 2:
            owner = ax.take(
                ax.owners(sets, self.frame.coords.shape[0]), ax.take(self.simplices[:, 0], alive)
            )
            order = ax.argsort(owner)
            alive, offsets = (
                ax.take(alive, order),
                tally(ax, ax.take(owner, order), sets.shape[0] - 1),
            )
        else:
            offsets = ax.upload([0, alive.shape[0]])
        number = ax.put(ax.ints((self.used,)), alive, ax.arange(alive.shape[0]))
        simplices, neighbors = (
            ax.take(self.simplices, alive),
            ax.take(number, ax.take(self.neighbors, alive)),
        )
        level = ridges.coplanar(self.frame, simplices, neighbors) if self.tied else None
        return Triangulation(simplices, neighbors, offsets, level)
