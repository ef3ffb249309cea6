"""Seidel's randomised incremental hull (1991, sections 3 and 4).

Here is where each of the paper's steps is:

    1.   put the points in a random order                   Incremental.__init__
    2.   form the first simplex                             array.insertion.first_simplices
    3.   insert the others, one at a time                   Incremental.run
    (i)  find a facet that the point sees                   Incremental._locate
           .. by a linear program (section 4)               Incremental._tangent
           .. whose basis is looked up among the ridges     RidgeIndex
    (ii) to (iv), replace the visible facets by a cone      array.insertion.Mesh.insert

The paper assumes general position and exact arithmetic. Here the first `d + 1` points of the order
might be flat, so the first simplex is the one that `array.span` found. The program is solved in
floats, and the exact predicate confirms what it says. Where it cannot, every facet is tested.

A *place* is a position in the flattened `Mesh.neighbors`: `facet * d + k` is the facet's ridge
opposite its vertex k. Every ridge has two, one in each of its facets.
"""

from __future__ import annotations

import numpy as np

from geomkit._array import Array
from geomkit._array.sorting import all_but_one, first_equal_row, order_in_rows, pack, positions_in
from geomkit._lp.codes import OPTIMAL
from geomkit._lp.engine import LPEngine
from geomkit._lp.solver import Solver
from geomkit._predicates.array.exact import orientation

from .array import ridges
from .array.insertion import Cones, Mesh


class Incremental:
    """The construction of one hull, from a mesh that holds the first simplex `base (d + 1,)`."""

    def __init__(self, mesh: Mesh, base: Array) -> None:
        ax = mesh.ax
        coords = mesh.frame.coords
        n, d = coords.shape
        self.ax = ax
        self.mesh = mesh

        # The random order leaves out the first simplex, and all but the first of equal points.
        shuffled = ax.upload(np.random.default_rng(mesh.job.seed).permutation(n))
        is_wanted = (first_equal_row(ax, coords) == ax.arange(n)) & ~ax.mark(n, base)
        self.order = ax.take(shuffled, ax.nonzero(ax.take(is_wanted, shuffled)))
        by_rank = ax.xp.concat([base, self.order])
        self.index = RidgeIndex(mesh, positions_in(ax, by_rank, n))

        self.vertices = base
        self.centre = ax.xp.sum(ax.take(coords, base) / (d + 1), axis=0)[None, :]
        """A point inside every hull to come, unless rounding put it outside a thin simplex."""
        sides = mesh.frame.side_of(mesh.simplices, ax.xp.broadcast_to(self.centre, (d + 1, d)))
        self.centre_is_inside = not ax.count(sides >= 0)
        self.scans = 0
        """How often the linear program did not settle step (i)."""

    def run(self) -> None:
        ax = self.ax
        mesh = self.mesh
        n = mesh.frame.coords.shape[0]
        for i in range(self.order.shape[0]):
            point = self.order[i : i + 1]
            visible = self._locate(point)
            if visible.shape[0]:
                self.index.update(mesh.insert(point, visible[:1]))
                self.vertices = ax.nonzero(ax.mark(n, ax.take(mesh.simplices, mesh.alive())))
            mesh.job.settled(1)

    def _locate(self, point: Array) -> Array:
        """Step (i): some facets visible from the point; none only if it is in the hull."""
        has_tangent, basis = self._tangent(point)
        if has_tangent:  # the basis is a horizon ridge, so one of its two facets is visible
            visible = self._visible_among(self.index.facets_at(basis), point)
            if visible.shape[0]:
                return visible
        elif self._encloses(basis, point):
            return basis[:0]
        self.scans += 1
        return self._visible_among(self.mesh.alive(), point)

    def _tangent(self, point: Array) -> tuple[bool, Array]:
        """Whether a hyperplane through the point has all the vertices on one side; and the basis.

        Its normal n has `n . (v - point) <= 0` for each vertex v. That leaves its length free, so
        ask for `n . (point - centre) = 1`, and use this to eliminate one entry of n. What remains
        is a program in `d - 1` variables. At its optimum the hyperplane touches `d - 1` vertices.
        If it is infeasible, d vertices conflict: with the centre they surround the point.
        """
        ax = self.ax
        frame = self.mesh.frame
        d = self.mesh.d
        at = ax.take(frame.unit, point, 1)
        to_vertices = ax.take(frame.unit, self.vertices, 1) - at
        outward = at - frame.place(self.centre[None, ...])[0, ...].mT

        axis = int(ax.xp.argmax(abs(outward[:, 0]), axis=0))
        along = to_vertices[axis, :] / outward[axis, 0]
        other_axes = ax.table(all_but_one, d)[axis, :]
        A = ax.take(to_vertices - outward * along, other_axes).mT
        c = ax.xp.sqrt(ax.real(ax.arange(d - 1)) + 2)  # any objective will do; this one avoids ties
        answer = Solver(LPEngine(ax)).solve_arrays(c, A, -along, ())

        rows = answer.rows[0, :]
        basis = ax.take(self.vertices, ax.take(rows, ax.nonzero(rows >= 0)))
        return int(answer.status[0]) == OPTIMAL, basis

    def _encloses(self, vertices: Array, point: Array) -> bool:
        """Whether the centre and these vertices make a simplex in the hull that holds the point."""
        ax = self.ax
        xp = ax.xp
        coords = self.mesh.frame.coords
        d = self.mesh.d
        if vertices.shape[0] != d or not self.centre_is_inside:
            return False
        # Put the point in place of each corner in turn, and last of none. It is inside just if
        # that never turns the simplex over.
        simplex = xp.concat([self.centre, ax.take(coords, vertices)])[:, :, None]
        replaced = (ax.arange(d + 1)[:, None] == ax.arange(d + 2))[:, None, :]
        signs = orientation(ax, xp.where(replaced, ax.take(coords, point).mT, simplex))
        own_sign = signs[-1]
        return bool((own_sign != 0) & xp.all(signs * own_sign >= 0))

    def _visible_among(self, facets: Array, point: Array) -> Array:
        ax = self.ax
        if facets.shape[0] == 0:
            return facets
        same_point = ax.xp.broadcast_to(point, facets.shape)
        sees = self.mesh.sees(facets, same_point, self.mesh.heights(facets, same_point))
        return ax.take(facets, ax.nonzero(sees))


class RidgeIndex:
    """Section 4's sorted array of every ridge ever made, which leads from a ridge to its facets.

    A ridge's key is its vertices' ranks in the order of insertion, highest first. All new ridges
    hold the newest point, so appending them keeps the array sorted.
    """

    def __init__(self, mesh: Mesh, rank: Array) -> None:
        ax = mesh.ax
        self.ax = ax
        self.mesh = mesh
        self.rank = rank
        self.keys = ax.ints((mesh.d - 1, 0))
        """A column for each ridge."""
        self.place_of = ax.ints((0,))
        """For each ridge, the place where it was last seen."""
        self.ridge_at = ax.ints((0,))
        """For each place, its ridge."""
        self._append(ax.arange(mesh.used * mesh.d))

    def update(self, cone: Cones) -> None:
        """Record an insertion: the ridges at the apex are new, and the horizon's have moved."""
        ax = self.ax
        d = self.mesh.d
        at_apex = ax.take(ax.table(all_but_one, d), cone.apex_slot)
        self._append(ax.flat(cone.facets[:, None] * d + at_apex))

        horizon = cone.facets * d + cone.apex_slot
        outer = ax.take(ax.flat(self.mesh.neighbors), horizon)
        from_outside = ridges.slot_towards(ax, self.mesh.neighbors, outer, cone.facets)
        moved = ax.take(self.ridge_at, from_outside)
        self.ridge_at = ax.put(self.ridge_at, horizon, moved)
        self.place_of = ax.put(self.place_of, moved, horizon)

    def facets_at(self, vertices: Array) -> Array:
        """The two facets at the ridge of these vertices; none if it is not a ridge of the hull."""
        ax = self.ax
        mesh = self.mesh
        place = self._find(vertices) if vertices.shape[0] == mesh.d - 1 else None
        if place is None or ax.count(mesh.free == place // mesh.d):
            return vertices[:0]
        return ax.xp.concat(
            [ax.upload([place // mesh.d]), ax.flat(mesh.neighbors)[place : place + 1]]
        )

    def _keys_of(self, vertices: Array) -> Array:
        """`(r, d - 1) -> (d - 1, r)`"""
        ax = self.ax
        n = self.rank.shape[0]
        ranks = ax.take(self.rank, vertices)
        return ax.take(ax.flat(ranks), order_in_rows(ax, n - 1 - ranks, n)).mT

    def _append(self, places: Array) -> None:
        """Add new ridges, each of which is given by both its places."""
        ax = self.ax
        mesh = self.mesh
        d = mesh.d
        slots = ax.take(ax.table(all_but_one, d), places % d)
        keys = self._keys_of(ax.pick(ax.take(mesh.simplices, places // d), slots))
        order = ax.argsort(pack(ax, (keys[j, :] for j in range(d - 1)), self.rank.shape[0]))

        missing = mesh.neighbors.shape[0] * d - self.ridge_at.shape[0]
        if missing:  # the mesh has grown
            self.ridge_at = ax.xp.concat([self.ridge_at, ax.ints((missing,))])
        # Sorted, a ridge's two places are next to each other.
        numbers = self.place_of.shape[0] + ax.arange(places.shape[0]) // 2
        self.ridge_at = ax.put(self.ridge_at, ax.take(places, order), numbers)
        once = order[::2]
        self.keys = ax.xp.concat([self.keys, ax.take(keys, once, 1)], axis=1)
        self.place_of = ax.xp.concat([self.place_of, ax.take(places, once)])

    def _find(self, vertices: Array) -> int | None:
        """A ridge's place, by binary search on each rank in turn."""
        search = self.ax.xp.searchsorted
        key = self._keys_of(vertices[None, :])
        low = 0
        high = self.place_of.shape[0]
        for j in range(key.shape[0]):
            column = self.keys[j, low:high]
            high = low + int(search(column, key[j, :], side="right")[0])
            low = low + int(search(column, key[j, :], side="left")[0])
            if low == high:
                return None
        return int(self.place_of[low])
