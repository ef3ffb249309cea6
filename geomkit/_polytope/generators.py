"""What is found of a region when its vertices are listed, exactly or within a tolerance."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import NamedTuple

from geomkit._array import Array, Backend
from geomkit._array.sorting import lexicographic_order, positions_in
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


def without_facets(ax: Backend, generators: Generators) -> Enumeration:
    return Enumeration(generators, functools.partial(Touching, ax.ints((0,)), ax.ints((0,))))


def empty(ax: Backend, d: int) -> Enumeration:
    nothing = ax.reals((0, d))
    return without_facets(ax, Generators(nothing, nothing, nothing, -1))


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
