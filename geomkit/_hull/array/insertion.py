r"""The insertion step of the paper's section 3, for many points at once.

The *facet graph* has a node for each facet, and an edge for each ridge where two meet. A facet
lists its d vertices, and opposite each the neighbour across the ridge that leaves that vertex out:

            c
           / \              facet   vertices    neighbours
       G  /   \  E            F     (a, b, c)   (E, G, H)
         /  F  \
        a-------b           E shares the ridge (b, c), so it lies opposite a.
            H

A new point p *sees* the facets that it lies strictly outside of. They form one connected *visible
region*, whose border is the *horizon*. Step (ii) finds the region and deletes it. Step (iii) joins
each horizon ridge to p, which makes a *cone* of new facets. Step (iv) links these to each other.
Here is a hull in three dimensions as p sees it, with the visible facets marked V:

        e=======f               e=======f
       // \  V / \\            // \  1 / \\
      //   \  /   \\          //   \  /   \\         = and //   the horizon
     //  V  \/  V  \\        //  6  \/  2  \\        v          a vertex that is lost
    j-------v-------g  ->   j-------p-------g        1 to 6     the cone
     \\  V  /\  V  //        \\  5  /\  3  //
      \\   /  \   //          \\   /  \   //
       \\ /  V \ //            \\ /  4 \ //
        i=======h               i=======h

Visibility is strict and exact, so the boundary stays a valid triangulation on any input. Two
points can be inserted together if they see no facet in common, and neither sees the other's cone.
As a visible region is connected, the second needs testing only where their horizons share a ridge.
The points offered to one step are its *nominees*. An earlier one is *stronger*, and a nominee
*wins* unless a stronger one is in its way.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from geomkit._array import Array, Backend, spans
from geomkit._array.batch import joined
from geomkit._array.sorting import all_but_one, positions_in, tally
from geomkit._hull.facet_graph import Triangulation
from geomkit._hull.jobs import Job
from geomkit._predicates.array.frame import Frame

from . import ridges
from .claims import Claims


class Cones(NamedTuple):
    """The new facets of one step, nominee after nominee."""

    facets: Array
    offsets: Array
    """`(K + 1,)`; a nominee that lost has none."""
    apex_slot: Array
    """Where each has its apex; the horizon ridge lies opposite."""
    claims: Claims
    """An old facet has died just if its holder has a cone."""


class _Regions(NamedTuple):
    """The facets that the nominees gained. A beaten nominee's are only some of those it sees."""

    facets: Array
    nominee: Array
    claims: Claims


class _Horizon(NamedTuple):
    """Horizon ridges, each with the facet that would be built on it."""

    place: Array
    """In the visible facet there: see `ridges`."""
    nominee: Array
    simplices: Array
    halfspaces: Array

    def take(self, ax: Backend, some: Array) -> _Horizon:
        return _Horizon(
            ax.take(self.place, some),
            ax.take(self.nominee, some),
            ax.take(self.simplices, some),
            ax.take(self.halfspaces, some, 1),
        )


def first_simplices(frame: Frame, base: Array) -> tuple[Array, Array]:
    """The boundaries of the full simplices `base (B, d + 1)`: simplices and neighbours."""
    ax = frame.ax
    count, size = base.shape
    others = ax.table(all_but_one, size)
    # Leaving out vertex i of a positive simplex faces outward if i is even; else swap two.
    faces_inward = (frame.orientation(base) < 0)[:, None] != (ax.arange(size) % 2 == 1)
    corners = ax.xp.where(faces_inward[:, :, None], swap_first_two(ax, others), others)
    corners = corners + (ax.arange(count) * size)[:, None, None]
    # Facet i leaves out corner i, so a corner's number is also that of the facet opposite it.
    neighbors = ax.xp.reshape(corners, (count * size, size - 1))
    return ax.take(ax.flat(base), neighbors), neighbors


def swap_first_two(ax: Backend, simplices: Array) -> Array:
    """The same simplices, facing the other way."""
    column = ax.arange(simplices.shape[1])
    return ax.take(simplices, ax.xp.where(column < 2, 1 - column, column), 1)


class Mesh:
    """Facet graphs under construction. Facets keep their numbers; those of dead ones are reused."""

    def __init__(self, job: Job, frame: Frame, simplices: Array, neighbors: Array) -> None:
        ax = frame.ax
        self.ax = ax
        self.job = job
        self.frame = frame
        self.used, self.d = simplices.shape
        job.allow(self.used)
        self.simplices = ax.copy(simplices)
        self.neighbors = ax.copy(neighbors)
        self.halfspaces = frame.halfspaces(simplices)
        """`(d + 1, F)`. A point with a height over 1 sees the facet; one under -1 does not."""
        self.slots = ax.arange(self.d)
        self.free = ax.ints((0,))
        """The dead ones among the `used` facets."""
        self.created = self.used
        self.tied = False
        """Whether a point may have lain in a facet's plane: until then, no two facets can."""

    # The visibility test

    def heights(self, facets: Array, points: Array) -> Array:
        """The float heights of `points (r,)` over `facets (r,)`, in units of their error bounds."""
        ax = self.ax
        blocks = [
            self.frame.heights(ax.take(self.halfspaces, facets[part], 1), points[part])
            for part in spans(points.shape[0], ax.block // (self.d + 1))
        ]
        return joined(ax, blocks) if blocks else ax.reals((0,))

    def sees(self, facets: Array, points: Array, heights: Array) -> Array:
        """Whether each point sees its facet: by its height, or exactly if that leaves a doubt."""
        ax = self.ax
        sees = heights > 1
        in_doubt = ax.nonzero(abs(heights) <= 1)
        if in_doubt.shape[0] == 0:
            return sees
        self.tied = True
        simplices = ax.take(self.simplices, ax.take(facets, in_doubt))
        return ax.put(sees, in_doubt, self.frame.side(simplices, ax.take(points, in_doubt)) > 0)

    # Insertion

    def insert(self, points: Array, facets: Array) -> Cones:
        """Insert those nominees that win. Each sees its one of `facets`."""
        ax = self.ax
        # (ii) The visible facets, and (iii) a new facet on each horizon ridge.
        regions = self._visible_regions(points, facets)
        visible, horizon = self._of_winners(points, regions)
        cone_size = horizon.place.shape[0]
        self.job.allow(self.used - self.free.shape[0] - visible.shape[0] + cone_size)
        new = self._allocate(cone_size)
        self.simplices = ax.put(self.simplices, new, horizon.simplices)
        self.halfspaces = ax.put(self.halfspaces, new, horizon.halfspaces, -1)
        self.free = ax.xp.concat([self.free, visible])

        # (iv) The new ridges.
        apex_slot = horizon.place % self.d
        self._link(horizon, apex_slot, new)
        return Cones(new, tally(ax, horizon.nominee, points.shape[0]), apex_slot, regions.claims)

    def _visible_regions(self, points: Array, facets: Array) -> _Regions:
        """Grow all regions breadth first."""
        ax = self.ax
        claims = Claims(ax, self.used, facets)
        # Most input has no ties. So a device trusts the floats, and checks them once at the end.
        is_hopeful = not (ax.is_cpu or self.tied)
        trusted = []
        gained = [facets]
        gainers = [claims.nominees]
        while gained[-1].shape[0]:
            around = ax.flat(ax.take(self.neighbors, gained[-1]))
            nominee = ax.repeat(gainers[-1], self.d)
            if ax.is_cpu:  # there it pays to leave out a nominee's own facets
                unknown = ax.nonzero(claims.holder(around) != nominee)
                around = ax.take(around, unknown)
                nominee = ax.take(nominee, unknown)
            apexes = ax.take(points, nominee)
            heights = self.heights(around, apexes)
            if is_hopeful:
                trusted.append(heights)
            elif not ax.is_cpu:  # a device at least spares them a second exact test
                heights = ax.xp.where(claims.holder(around) == nominee, -math.inf, heights)
            sees = heights > 1 if is_hopeful else self.sees(around, apexes, heights)
            taken = claims.claim(around, nominee, sees)
            gained.append(ax.take(around, taken))
            gainers.append(ax.take(nominee, taken))
        if is_hopeful and float(ax.xp.min(abs(ax.xp.concat(trusted)))) <= 1:
            self.tied = True
            return self._visible_regions(points, facets)
        return _Regions(ax.xp.concat(gained), ax.xp.concat(gainers), claims)

    def _of_winners(self, points: Array, regions: _Regions) -> tuple[Array, _Horizon]:
        """The winners' visible facets; and their horizons, nominee after nominee."""
        ax = self.ax
        is_unbeaten = regions.claims.unbeaten(regions.facets, regions.nominee)
        horizon, rival = self._horizons(points, regions, is_unbeaten)

        # A stronger rival beyond a ridge is in the way if it may see the new facet there, and
        # is unbeaten. A nominee with no such rival stands in for one, and is ignored.
        rival = ax.xp.minimum(rival, horizon.nominee)
        is_clear = self.frame.heights(horizon.halfspaces, ax.take(points, rival)) < -1
        is_clear = is_clear | (rival == horizon.nominee) | ~ax.take(is_unbeaten, rival)
        wins = ax.scatter_min(ax.index(is_unbeaten), horizon.nominee, ax.index(is_clear)) > 0

        kept = ax.nonzero(ax.take(wins, horizon.nominee))
        kept = ax.take(kept, ax.argsort(ax.take(horizon.nominee, kept)))
        visible = ax.take(regions.facets, ax.nonzero(ax.take(wins, regions.nominee)))
        return visible, horizon.take(ax, kept)

    def _horizons(self, points: Array, regions: _Regions, wanted: Array) -> tuple[_Horizon, Array]:
        """The horizons of the `wanted` nominees, and who holds the facet beyond each ridge."""
        ax = self.ax
        holders = regions.claims.holder(ax.take(self.neighbors, regions.facets))
        owner = regions.nominee[:, None]
        found = ax.nonzero((holders != owner) & ax.take(wanted, owner))
        row = found // self.d
        slot = found % self.d
        inner = ax.take(regions.facets, row)
        nominee = ax.take(regions.nominee, row)
        # The new facet is the visible one with the apex swapped in, which keeps the orientation.
        apex = ax.take(points, nominee)[:, None]
        simplices = ax.xp.where(self.slots == slot[:, None], apex, ax.take(self.simplices, inner))
        horizon = _Horizon(
            inner * self.d + slot, nominee, simplices, self.frame.halfspaces(simplices)
        )
        return horizon, ax.take(ax.flat(holders), found)

    def _link(self, horizon: _Horizon, apex_slot: Array, new: Array) -> None:
        """Put the `new` facets into the graph."""
        ax = self.ax
        outer = ax.take(ax.flat(self.neighbors), horizon.place)
        facing_in = ridges.slot_towards(ax, self.neighbors, outer, horizon.place // self.d)
        links = ax.put(ax.flat(self.neighbors), facing_in, new)
        # If an outer facet is another winner's, that one has just left its own new facet here.
        outer = ax.take(links, horizon.place)
        within = self._within_cone(horizon, apex_slot, new)
        neighbors = ax.xp.where(self.slots == apex_slot[:, None], outer[:, None], within)
        self.neighbors = ax.put(ax.xp.reshape(links, self.neighbors.shape), new, neighbors)

    def _within_cone(self, horizon: _Horizon, apex_slot: Array, new: Array) -> Array:
        """The new facets' neighbours `(r, d)` among themselves; any number at the apex's slot.

        Two meet where their horizon ridges share all vertices but one. As in the paper, such
        pairs are matched by sorting.
        """
        ax = self.ax
        d = self.d
        starts = (ax.arange(new.shape[0]) * d)[:, None]
        places = starts + ax.take(ax.table(all_but_one, d), apex_slot)
        ridge = ax.take(ax.flat(horizon.simplices), places)
        order, keys = ridges.face_keys(ax, ridge, self.frame.coords.shape[0], horizon.nominee)
        one, other = ridges.pairs(ax, ax.take(ax.flat(places), order), keys)
        within = ax.put(ax.ints((new.shape[0] * d,)), one, ax.take(new, other // d))
        return ax.xp.reshape(within, horizon.simplices.shape)

    def _allocate(self, count: int) -> Array:
        """Numbers for new facets: those of dead ones first."""
        ax = self.ax
        reused = min(count, self.free.shape[0])
        numbers = ax.xp.concat([self.free[:reused], ax.arange(count - reused, self.used)])
        # The standard does not allow a slice to start at the end.
        self.free = self.free[reused:] if reused < self.free.shape[0] else self.free[:0]
        self.used += count - reused
        self.created += count
        capacity = self.simplices.shape[0]
        if self.used > capacity:
            more = self.used + self.used // 2 - capacity
            self.simplices = ax.xp.concat([self.simplices, ax.ints((more, self.d))])
            self.neighbors = ax.xp.concat([self.neighbors, ax.ints((more, self.d))])
            self.halfspaces = ax.xp.concat([self.halfspaces, ax.reals((self.d + 1, more))], axis=1)
        return numbers

    # The result

    def alive(self) -> Array:
        return self.ax.nonzero(~self.ax.mark(self.used, self.free))

    def finish(self) -> Triangulation:
        """The live facets, renumbered set after set."""
        ax = self.ax
        sets = self.frame.offsets
        set_count = sets.shape[0] - 1
        alive = self.alive()
        if set_count > 1:
            set_of_point = ax.owners(sets, self.frame.coords.shape[0])
            owner = ax.take(set_of_point, ax.take(self.simplices[:, 0], alive))
            order = ax.argsort(owner)
            alive = ax.take(alive, order)
            offsets = tally(ax, ax.take(owner, order), set_count)
        else:
            offsets = ax.upload([0, alive.shape[0]])
        new_number = positions_in(ax, alive, self.used)
        simplices = ax.take(self.simplices, alive)
        neighbors = ax.take(new_number, ax.take(self.neighbors, alive))
        coplanar = ridges.coplanar(self.frame, simplices, neighbors) if self.tied else None
        return Triangulation(simplices, neighbors, offsets, coplanar)
