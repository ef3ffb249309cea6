"""What is found of regions when their vertices are listed, exactly or within a tolerance."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import NamedTuple

from geomkit._array import Array, Backend
from geomkit._array.sorting import lexicographic_order, marked_where, positions_in
from geomkit._predicates.array.lengths import lengths


class Generators(NamedTuple):
    """A region as `conv(vertices) + cone(rays) + span(lines)`."""

    vertices: Array
    rays: Array
    lines: Array
    dim: int

    @property
    def bounded(self) -> bool:
        return self.rays.shape[0] + self.lines.shape[0] == 0


class Touching(NamedTuple):
    """Pairs of a row that is a facet, and a vertex or ray that lies in it. In any order."""

    row: Array
    generator: Array
    """The rays are numbered after the vertices."""


class Enumeration(NamedTuple):
    generators: Generators
    touching: Callable[[], Touching]
    """Does the work that only the facets need."""


class Slots(NamedTuple):
    """Which rows of k regions are switched on. A region has a *slot* for the plane at infinity,
    which is its first, and then one for each row."""

    used: Array
    """Ascending places in the flattened `(k, width)`."""
    offsets: Array
    """Where each region's begin among them."""
    width: int

    @staticmethod
    def of(ax: Backend, is_on: Array) -> Slots:
        k, m = is_on.shape
        used = ax.nonzero(ax.xp.concat([ax.flags((k, 1), True), is_on], axis=1))
        return Slots(used, ax.index(ax.xp.searchsorted(used, ax.arange(k + 1) * (m + 1))), m + 1)

    @property
    def regions(self) -> int:
        return self.offsets.shape[0] - 1

    def gather(self, ax: Backend, x: Array) -> Array:
        """The used entries of `x (k, width, ...)`."""
        flat = ax.xp.reshape(x, (self.regions * self.width, *x.shape[2:]))
        return flat if self.used.shape[0] == flat.shape[0] else ax.take(flat, self.used)

    def scatter(self, ax: Backend, mask: Array) -> Array:
        """A mask of the used slots, as one of the rows `(k, width - 1)`."""
        spread = ax.put(ax.flags((self.regions * self.width,)), self.used, mask)
        return ax.xp.reshape(spread, (self.regions, self.width))[:, 1:]

    def owners(self, ax: Backend, some: Array) -> Array:
        """The regions of some of the used slots."""
        return ax.take(self.used, some) // self.width


class Boundary(NamedTuple):
    """The hulls of some regions' rows. Each simplex is rows that meet in a vertex or a ray."""

    simplices: Array
    """`(F, r)` slots, oriented alike within each region."""
    neighbors: Array
    generator: Array
    """`(F,)`"""
    find_facets: Callable[[], Array]
    """Gives the rows that are facets, as a mask `(k, m)`."""


class Listed(NamedTuple):
    """A group of k regions that are not empty, with G vertices and rays in all."""

    members: Array
    """`(k,)`: their numbers in the batch."""
    dim: Array
    lines: Array
    """`(k, l, d)`"""
    points: Array
    """`(G, d)`"""
    is_ray: Array
    owner: Array
    """`(G,)`, ascending: each one's region in the group."""
    is_equality: Array
    """`(k, m)`: the rows that hold a region in its flat."""
    boundary: Boundary | None
    """If the regions have facets, and `dim == d`."""
    touching: Callable[[Array], Touching]
    """Only for a batch of one. It takes the numbers that the generators are to have."""

    def among(self, ax: Backend, members: Array) -> Listed:
        """With the numbers of a larger batch, of which this one was these members."""
        return self._replace(members=ax.take(members, self.members))

    def is_bounded(self, ax: Backend) -> Array:
        k, lines, _ = self.lines.shape
        has_ray = marked_where(ax, k, self.owner, self.is_ray)
        return ax.flags((k,)) if lines else ~has_ray


def no_touching(ax: Backend, _numbers: Array | None = None) -> Touching:
    return Touching(ax.ints((0,)), ax.ints((0,)))


def whole_spaces(ax: Backend, members: Array, m: int, d: int) -> Listed:
    k = members.shape[0]
    return Listed(
        members=members,
        dim=ax.ints((k,), d),
        lines=ax.copy(ax.xp.broadcast_to(ax.eye(d), (k, d, d))),
        points=ax.reals((k, d)),
        is_ray=ax.flags((k,)),
        owner=ax.arange(k),
        is_equality=ax.flags((k, m)),
        boundary=None,
        touching=functools.partial(no_touching, ax),
    )


def empty(ax: Backend, d: int) -> Enumeration:
    nothing = ax.reals((0, d))
    return Enumeration(
        Generators(nothing, nothing, nothing, -1), functools.partial(no_touching, ax)
    )


def in_order(
    ax: Backend, points: Array, is_ray: Array, lines: Array, dim: int
) -> tuple[Generators, Array]:
    """Vertices and unit rays, each in lexicographic order; and the number that each point got."""
    rays, vertices = ax.partition(is_ray)
    directions = ax.take(points, rays)
    unit_directions = directions / lengths(ax, directions)[:, None]
    points = ax.put(points + 0.0, rays, unit_directions + 0.0)  # never -0.0
    vertices = ax.take(vertices, lexicographic_order(ax, ax.take(points, vertices)))
    rays = ax.take(rays, lexicographic_order(ax, ax.take(points, rays)))
    numbers = positions_in(ax, ax.xp.concat([vertices, rays]), points.shape[0])
    return Generators(ax.take(points, vertices), ax.take(points, rays), lines, dim), numbers
