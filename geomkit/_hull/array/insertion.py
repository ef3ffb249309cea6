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
points can be inserted together if no facet that one sees is, or borders, a facet that the other
sees: neither then sees the other's cone. The points offered to one step are its *nominees*. An
earlier one is *stronger*, and a nominee *wins* unless a stronger one is in its way.
"""

from __future__ import annotations

from typing import NamedTuple

from geomkit._array import Array, Backend
from geomkit._array.sorting import all_but_one, positions_in, tally
from geomkit._hull.facet_graph import Triangulation
from geomkit._hull.jobs import Job
from geomkit._predicates.array.frame import ERROR, Frame

from . import ridges
from .claims import Claims


class Cones(NamedTuple):
    """The new facets of one step, nominee after nominee."""

    facets: Array
    offsets: Array
    """`(K + 1,)`; a nominee that lost has none."""
    apex_slot: Array
    """Where each has its apex; the horizon ridge lies opposite."""


class _Horizon(NamedTuple):
    """The horizon ridges of the winners, nominee after nominee."""

    inner: Array
    """The visible facet at each."""
    slot: Array
    """The vertex of that facet that the ridge leaves out."""
    nominee: Array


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
        self.planes = frame.planes(simplices)
        self.claims = Claims(ax, self.used)
        self.free = ax.ints((0,))
        """The dead ones among the `used` facets."""
        self.created = self.used
        self.tied = False
        """Whether a point may have lain in a facet's plane: until then, no two facets can."""

    # The visibility test

    def estimate(self, facets: Array, points: Array) -> tuple[Array, Array]:
        """The float heights of points over facets, and their error bounds."""
        planes = self.ax.take(self.planes, facets, 1)
        return self.frame.heights(planes, points), planes[ERROR, ...]

    def resolve(self, facets: Array, points: Array, sees: Array, in_doubt: Array) -> Array | None:
        """The mask `sees`, made exact wherever it is in doubt; None if it is nowhere."""
        ax = self.ax
        some = ax.nonzero(in_doubt)
        if some.shape[0] == 0:
            return None
        self.tied = True
        simplices = ax.take(self.simplices, ax.take(facets, some))
        return ax.put(sees, some, self.frame.side(simplices, ax.take(points, some)) > 0)

    def sees(self, facets: Array, points: Array, wanted: Array) -> Array:
        """Whether each point sees its facet, for the `wanted` pairs. Exact."""
        height, error = self.estimate(facets, points)
        sees = wanted & (height > error)
        exact = self.resolve(facets, points, sees, wanted & (abs(height) <= error))
        return sees if exact is None else exact

    # Insertion

    def insert(self, points: Array, facets: Array) -> Cones:
        """Insert those nominees that win. Each sees its one of `facets`."""
        ax = self.ax
        count = points.shape[0]
        # (ii) The visible facets and the horizon.
        visible, horizon = self._of_winners(count, *self._visible_regions(points, facets))
        cone_size = horizon.inner.shape[0]
        self.job.allow(self.used - self.free.shape[0] - visible.shape[0] + cone_size)

        # (iii) A new facet on each horizon ridge. It is the visible facet there with the apex
        # swapped in, which keeps the orientation.
        new = self._allocate(cone_size)
        is_apex = ax.arange(self.d) == horizon.slot[:, None]
        old = ax.take(self.simplices, horizon.inner)
        simplices = ax.xp.where(is_apex, ax.take(points, horizon.nominee)[:, None], old)

        # (iv) The new ridges. Opposite the apex lies the facet outside the horizon.
        outer = ax.take(ax.flat(self.neighbors), horizon.inner * self.d + horizon.slot)
        neighbors = ax.xp.where(is_apex, outer[:, None], self._within_cone(horizon, old, new))
        facing_in = ridges.slot_towards(ax, self.neighbors, outer, horizon.inner)
        relinked = ax.put(ax.flat(self.neighbors), facing_in, new)

        self.neighbors = ax.put(ax.xp.reshape(relinked, self.neighbors.shape), new, neighbors)
        self.simplices = ax.put(self.simplices, new, simplices)
        self.planes = ax.put(self.planes, new, self.frame.planes(simplices), -1)
        self.free = ax.xp.concat([self.free, visible])
        return Cones(new, tally(ax, horizon.nominee, count), horizon.slot)

    def _visible_regions(self, points: Array, facets: Array) -> tuple[Array, Array]:
        """Grow all regions breadth first. Returns the facets claimed, and their nominees."""
        ax = self.ax
        count = points.shape[0]
        nominee = ax.arange(count)
        self.claims.begin(facets, nominee)
        least_lead = ax.ints((count,))
        all_facets = []
        all_nominees = []
        while facets.shape[0]:
            all_facets.append(facets)
            all_nominees.append(nominee)
            facets = ax.flat(ax.take(self.neighbors, facets))
            nominee = ax.repeat(nominee, self.d)
            # The lead is 0 on a nominee's own facets, and negative on a stronger one's. A nominee
            # that meets a stronger one has lost, and searches no further.
            lead = self.claims.holder(facets) - nominee
            least_lead = ax.scatter_min(least_lead, nominee, lead)
            wanted = (lead > 0) & (ax.take(least_lead, nominee) == 0)
            if ax.is_cpu:
                some = ax.nonzero(wanted)
                facets = ax.take(facets, some)
                nominee = ax.take(nominee, some)
                wanted = ax.flags((1,), True)
            sees = self.sees(facets, ax.take(points, nominee), wanted)
            taken = ax.nonzero(self.claims.claim(facets, nominee, sees))
            facets = ax.take(facets, taken)
            nominee = ax.take(nominee, taken)
        return ax.xp.concat(all_facets), ax.xp.concat(all_nominees)

    def _of_winners(self, count: int, claimed: Array, nominee: Array) -> tuple[Array, _Horizon]:
        """The visible facets and horizons of those that no stronger one is in or next to."""
        ax = self.ax
        lead_around = self.claims.holder(ax.take(self.neighbors, claimed)) - nominee[:, None]
        lead = ax.xp.minimum(ax.xp.min(lead_around, axis=1), self.claims.holder(claimed) - nominee)
        least_lead = ax.scatter_min(ax.ints((count,)), nominee, lead)
        won = ax.nonzero(ax.take(least_lead, nominee) == 0)
        won = ax.take(won, ax.argsort(ax.take(nominee, won)))

        visible = ax.take(claimed, won)
        places = ax.nonzero(ax.take(lead_around, won) > 0)  # where the neighbour is not its own
        row = places // self.d
        horizon = _Horizon(
            inner=ax.take(visible, row),
            slot=places % self.d,
            nominee=ax.take(nominee, ax.take(won, row)),
        )
        return visible, horizon

    def _within_cone(self, horizon: _Horizon, old: Array, new: Array) -> Array:
        """The new facets' neighbours `(r, d)` among themselves; any number at the apex's slot.

        Two meet where their horizon ridges share all vertices but one. As in the paper, such
        pairs are matched by sorting.
        """
        ax = self.ax
        d = self.d
        ridge = ax.pick(old, ax.take(ax.table(all_but_one, d), horizon.slot))
        keys = ridges.face_keys(ax, ridge, self.frame.coords.shape[0], horizon.nominee)
        mates = ax.take(new, ridges.mates(ax, *keys) // (d - 1))
        # A facet's slot j is slot j of its ridge, or the one before if it comes after the apex.
        slot_in_ridge = ax.arange(d) - ax.index(ax.arange(d) > horizon.slot[:, None])
        return ax.pick(ax.xp.reshape(mates, ridge.shape), ax.at_most(slot_in_ridge, d - 2))

    def _allocate(self, count: int) -> Array:
        """Numbers for new facets: those of dead ones first."""
        ax = self.ax
        reused = min(count, self.free.shape[0])
        numbers = ax.xp.concat([self.free[:reused], ax.arange(count - reused) + self.used])
        # The standard does not allow a slice to start at the end.
        self.free = self.free[reused:] if reused < self.free.shape[0] else self.free[:0]
        self.used += count - reused
        self.created += count
        capacity = self.simplices.shape[0]
        if self.used > capacity:
            more = self.used + self.used // 2 - capacity
            self.simplices = ax.xp.concat([self.simplices, ax.ints((more, self.d))])
            self.neighbors = ax.xp.concat([self.neighbors, ax.ints((more, self.d))])
            self.planes = ax.xp.concat([self.planes, ax.reals((self.d + 2, more))], axis=1)
            self.claims.add_facets(more)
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
