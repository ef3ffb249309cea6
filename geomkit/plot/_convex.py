"""Convex sets on the host: the part of one that lies in a window, and its faces."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

import geomkit as gk
from geomkit._array import as_reals
from geomkit._types import AnyArray, Doubles, Indices, Mask

from ._canvas import indices_on_host, on_host
from ._view import Window

INVISIBLE = 1e-5
"""A part of an extent too small to see. Faces that are coplanar to within it are drawn as one."""
_ROUNDING_ULPS = 4
"""How far computed coordinates are taken to be from the true ones."""


class Convex(NamedTuple):
    """The set `conv(vertices) + cone(rays) + span(lines)`. It is empty if it has no vertices."""

    vertices: Doubles
    rays: Doubles
    lines: Doubles
    A: Doubles
    """With `b`, the same set as `A @ x <= b`. A bounded set needs no rows, and has none."""
    b: Doubles
    dim: int
    tol: Doubles
    """`(d,)`: how far along each axis the vertices of one flat face may stray from it."""

    @property
    def directions(self) -> Doubles:
        """Those in which it goes on for ever."""
        return np.concatenate([self.rays, self.lines, -self.lines])

    @property
    def bounded(self) -> bool:
        return len(self.rays) + len(self.lines) == 0

    @property
    def corners(self) -> Doubles:
        """A set that holds a line has none: its `vertices` are only points on its faces."""
        return self.vertices[:0] if len(self.lines) else self.vertices

    def within(self, window: Window) -> Doubles:
        """The vertices of the part of an unbounded set that lies in a window."""
        # A region found with a `tol` may break its own rows.
        sides = np.maximum(self.b, (self.A @ self.vertices.T).max(axis=1))
        # In these coordinates the window is the unit cube, whatever the units of the axes.
        rows = self.A * window.size
        sides = sides - self.A @ window.low
        d = len(window.low)
        if self.dim < d:  # a hair outward, or rounding could leave a flat region empty
            sides = sides + INVISIBLE / 16 * np.linalg.norm(rows, axis=1)
        part = gk.intersect_halfspaces(
            np.concatenate([rows, np.eye(d), -np.eye(d)]),
            np.concatenate([sides, np.ones(d), np.zeros(d)]),
        )
        return window.low + as_reals(part.vertices) * window.size


def rounding_of(points: Doubles, is_single: bool) -> Doubles:
    """`(d,)`: along each axis."""
    ulp = float(np.finfo(np.float32 if is_single else np.float64).eps)
    return as_reals(_ROUNDING_ULPS * ulp * abs(points).max(axis=0, initial=0))


def of_hull(hull: gk.Hull[AnyArray, AnyArray], points: Doubles) -> Convex:
    """`points` are the hull's own, on the host."""
    none = points[:0]
    if hull.dim < 0:
        return Convex(none, none, none, none, np.zeros(0), -1, np.zeros(points.shape[1]))
    vertices = points[indices_on_host(hull.vertices)]
    own_tol = on_host(hull._geometry.own_tol)[0]
    tol = np.maximum(own_tol, rounding_of(vertices, hull._call.single))
    return Convex(vertices, none, none, none, np.zeros(0), hull.dim, tol)


def of_polyhedron(polyhedron: gk.Polyhedron[AnyArray]) -> Convex:
    vertices = on_host(polyhedron.vertices)
    A = vertices[:0]
    b = np.zeros(0)
    if not polyhedron.bounded:
        with polyhedron._call.scope():
            description = polyhedron._region.description
            A = on_host(description.A)
            b = on_host(description.b)
    rays = on_host(polyhedron.rays)
    lines = on_host(polyhedron.lines)
    tol = rounding_of(vertices, polyhedron._call.single)
    return Convex(vertices, rays, lines, A, b, polyhedron.dim, tol)


def rings_of(vertices: Doubles, offsets: Indices) -> list[Doubles]:
    """Convex polygons, each with its vertices in order. `offsets` says where each begins."""
    sizes = np.diff(offsets)
    owner = np.repeat(np.arange(len(sizes)), sizes)
    sums = np.zeros((len(sizes), 2))
    np.add.at(sums, owner, vertices)
    spokes = vertices - sums[owner] / sizes[owner, None]
    # Stretched to a square, or the angles of a long thin polygon would round to the same.
    reach = np.zeros_like(sums)
    np.maximum.at(reach, owner, abs(spokes))
    x, y = (spokes / np.where(reach > 0, reach, 1)[owner]).T
    return np.split(vertices[np.lexsort((np.arctan2(y, x), owner))], offsets[1:-1])


def ring_of(vertices: Doubles) -> Doubles:
    return rings_of(vertices, np.array([0, len(vertices)]))[0]


class Surface(NamedTuple):
    """The boundary of a convex set in three dimensions. A flat one has one face, or none."""

    faces: list[Doubles]
    """Each with its vertices in order."""
    edges: Doubles
    """`(E, 2, 3)`"""


def surface_of(points: Doubles, tol: Doubles) -> Surface:
    """Of the hull of the points. `tol` is as on `Convex`."""
    # Each axis has its own scale, so that a solid is not taken for flat because of its units.
    scale = np.maximum(np.ptp(points, axis=0), tol / INVISIBLE)
    hull = gk.convex_hull((points - points[0]) / np.where(scale > 0, scale, 1), tol=INVISIBLE)
    if hull.dim < 2:
        return Surface([], points[hull.vertices[[0, -1]]][None])
    if hull.dim == 3:
        rings = np.split(hull.facets.indices, hull.facets.offsets[1:-1])
    else:
        following = dict(hull.simplices.tolist())
        ring = [int(hull.vertices[0])]
        while len(ring) < len(following):
            ring.append(following[ring[-1]])
        rings = [np.array(ring)]
    starts = np.concatenate(rings)
    ends = starts[successors(np.cumsum([0, *map(len, rings)]))]
    edges = np.unique(np.sort(np.stack([starts, ends], axis=1)), axis=0)
    return Surface([points[ring] for ring in rings], points[edges])


def successors(offsets: Indices) -> Indices:
    """For rings that are listed one after another, the place that follows each within its ring."""
    following = np.arange(1, offsets[-1] + 1, dtype=np.int64)
    following[offsets[1:] - 1] = offsets[:-1]
    return following


def are_exposed(points: Doubles, vertices: Doubles) -> Mask:
    """Which of the points are not buried in the hull of the vertices."""
    middle = vertices.mean(axis=0)
    # Ample for a point that lies on a face but for rounding, and still less than a pixel.
    nudged = (points - middle) * (1 + 100 * INVISIBLE)
    solid = gk.convex_hull(vertices - middle)
    return ~solid.contains(nudged) if solid.dim == 3 else np.ones(len(points), np.bool_)
