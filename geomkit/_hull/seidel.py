"""Seidel's randomised incremental hull (1991, sections 3 and 4).

Points are inserted one at a time in random order, with no conflict lists. Step (i), finding a
visible facet, is a linear program; steps (ii) to (iv) are `Mesh.insert`. The paper assumes
general position. Here the exact predicate confirms what the program says, and where it cannot,
every facet is tested.
"""

from __future__ import annotations

from typing import Literal

import numpy as np

from geomkit._array import Array, Backend
from geomkit._array.sorting import first_equal_row, order_in_rows, pack
from geomkit._lp.problem import OPTIMAL
from geomkit._lp.solver import Solver
from geomkit._predicates.exact import orientation

from . import ridges
from .insertion import Mesh


class _RidgeIndex:
    """Every ridge ever made, as its vertices' insertion ranks in decreasing order, sorted.

    All new ridges hold the newest point, so appending them keeps the array sorted.
    """

    def __init__(self, ax: Backend, d: int, rank: Array) -> None:
        self.ax, self.rank = ax, rank
        self.keys = ax.ints((d - 1, 0))
        self.place = ax.ints((0,))
        """For each ridge, the last flat position in `Mesh.neighbors` that it was seen at."""
        self.ridge_at = ax.ints((0,))
        """The inverse."""

    def _key(self, vertices: Array) -> Array:
        ax, n = self.ax, self.rank.shape[0]
        ranks = ax.take(self.rank, vertices)
        return ax.take(ax.flat(ranks), order_in_rows(ax, n - 1 - ranks, n)).mT

    def _cover(self, mesh: Mesh) -> None:
        missing = mesh.neighbors.shape[0] * mesh.d - self.ridge_at.shape[0]
        if missing:
            self.ridge_at = self.ax.xp.concat([self.ridge_at, self.ax.ints((missing,))])

    def append(self, mesh: Mesh, places: Array) -> None:
        """Add new ridges, each of which is given from both its sides."""
        ax, d = self.ax, mesh.d
        others = ax.take(ax.table(ridges.all_but_one, d), places % d)
        keys = self._key(ax.pick(ax.take(mesh.simplices, places // d), others))
        order = ax.argsort(pack(ax, (keys[j, :] for j in range(d - 1)), self.rank.shape[0]))
        self._cover(mesh)
        numbers = self.place.shape[0] + ax.arange(places.shape[0]) // 2
        self.ridge_at = ax.put(self.ridge_at, ax.take(places, order), numbers)
        self.keys = ax.xp.concat([self.keys, ax.take(keys, order[::2], 1)], axis=1)
        self.place = ax.xp.concat([self.place, ax.take(places, order[::2])])

    def move(self, mesh: Mesh, places: Array) -> None:
        """The horizon ridges now lie at these places, in new facets."""
        ax = self.ax
        outer = ax.take(ax.flat(mesh.neighbors), places)
        numbers = ax.take(
            self.ridge_at, ridges.slot_towards(ax, mesh.neighbors, outer, places // mesh.d)
        )
        self.ridge_at, self.place = (
            ax.put(self.ridge_at, places, numbers),
            ax.put(self.place, numbers, places),
        )

    def find(self, vertices: Array) -> int | None:
        """A ridge's place, by binary search on each rank in turn."""
        key, low, high = self._key(vertices[None, :]), 0, self.place.shape[0]
        for j in range(key.shape[0]):
            column, search = self.keys[j, low:high], self.ax.xp.searchsorted
            low, high = (low + int(search(column, key[j, :], side=side)[0]) for side in _SIDES)
            if low == high:
                return None
        return int(self.place[low])


_SIDES: tuple[Literal["left"], Literal["right"]] = ("left", "right")


class Incremental:
    """The construction of one hull, from a mesh that holds the first simplex `base (d + 1,)`."""

    def __init__(self, mesh: Mesh, base: Array) -> None:
        ax, coords = mesh.ax, mesh.frame.coords
        self.ax, self.mesh, n = ax, mesh, coords.shape[0]
        shuffled = ax.upload(np.random.default_rng(mesh.job.seed).permutation(n))
        fresh = (first_equal_row(ax, coords) == ax.arange(n)) & ~ax.mark(n, base)
        self.order = ax.take(shuffled, ax.nonzero(ax.take(fresh, shuffled)))
        ranked = ax.xp.concat([base, self.order])
        self.index = _RidgeIndex(
            ax, mesh.d, ax.put(ax.ints((n,)), ranked, ax.arange(ranked.shape[0]))
        )
        self.index.append(mesh, ax.arange(mesh.used * mesh.d))
        self.vertices = base
        self.centre = ax.xp.sum(ax.take(coords, base) / (mesh.d + 1), axis=0)[None, :]
        around = ax.xp.broadcast_to(self.centre, (mesh.used, mesh.d))
        self.centre_is_inside = not ax.count(mesh.frame.side_of(mesh.simplices, around) >= 0)
        self.scans = 0
        """How often the linear program did not settle step (i)."""

    def _tangent(self, point: Array) -> tuple[bool, Array]:
        """Seek a hyperplane through the point with all vertices on one side.

        Its normal n has `n . (v - point) <= 0`, and `n . (point - centre) = 1` eliminates one
        variable. If there is one, the basis is a horizon ridge; if not, a conflict.
        """
        ax, frame, d = self.ax, self.mesh.frame, self.mesh.d
        at = ax.take(frame.unit, point, 1)
        rows, outward = (
            ax.take(frame.unit, self.vertices, 1) - at,
            at - frame.place(self.centre[None, ...])[0, ...].mT,
        )
        axis = int(ax.xp.argmax(abs(outward[:, 0]), axis=0))
        along = rows[axis, :] / outward[axis, 0]
        A = ax.take(rows - outward * along, ax.table(ridges.all_but_one, d)[axis, :]).mT
        c = ax.xp.sqrt(ax.real(ax.arange(d - 1)) + 2)  # any objective will do; this one avoids ties
        answer = Solver(ax, "array").solve_arrays(c, A, -along, ())
        rows = answer.rows[0, :]
        return int(answer.status[0]) == OPTIMAL, ax.take(
            self.vertices, ax.take(rows, ax.nonzero(rows >= 0))
        )

    def _encloses(self, vertices: Array, point: Array) -> bool:
        """Whether the simplex of the centre and d vertices holds the point."""
        ax, xp, coords, d = self.ax, self.ax.xp, self.mesh.frame.coords, self.mesh.d
        simplex = xp.concat([self.centre, ax.take(coords, vertices)])[:, :, None]
        replaced = (ax.arange(d + 1)[:, None] == ax.arange(d + 2))[:, None, :]
        signs = orientation(ax, xp.where(replaced, ax.take(coords, point).mT, simplex))
        return bool((signs[-1] != 0) & xp.all(signs * signs[-1] >= 0))

    def _visible_among(self, facets: Array, point: Array) -> Array:
        everywhere = self.ax.xp.broadcast_to(point, facets.shape)
        sees = self.mesh.sees(facets, everywhere, self.ax.flags(facets.shape, True))
        return self.ax.take(facets, self.ax.nonzero(sees))

    def _locate(self, point: Array) -> Array:
        """Step (i): some facets visible from the point; none only if it is in the hull."""
        ax, mesh, d = self.ax, self.mesh, self.mesh.d
        outside, basis = self._tangent(point)
        if outside and basis.shape[0] == d - 1 and (place := self.index.find(basis)) is not None:
            facets = ax.xp.concat(
                [ax.upload([place // d]), ax.flat(mesh.neighbors)[place : place + 1]]
            )
            alive = not ax.count(mesh.free == place // d)
            if alive and (visible := self._visible_among(facets, point)).shape[0]:
                return visible
        if (
            not outside
            and basis.shape[0] == d
            and self.centre_is_inside
            and self._encloses(basis, point)
        ):
            return basis[:0]
        self.scans += 1
        return self._visible_among(mesh.alive(), point)

    def run(self) -> None:
        ax, mesh, d = self.ax, self.mesh, self.mesh.d
        for i in range(self.order.shape[0]):
            point = self.order[i : i + 1]
            visible = self._locate(point)
            if visible.shape[0]:
                cone = mesh.insert(point, visible[:1])
                sides = ax.take(ax.table(ridges.all_but_one, d), cone.apex_slot)
                self.index.append(mesh, ax.flat(cone.facets[:, None] * d + sides))
                self.index.move(mesh, cone.facets * d + cone.apex_slot)
                used = ax.mark(mesh.frame.coords.shape[0], ax.take(mesh.simplices, mesh.alive()))
                self.vertices = ax.nonzero(used)
            mesh.job.settled(1)
