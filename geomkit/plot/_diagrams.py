"""A whole Voronoi diagram of opaque cells. They fill a convex region, so most are hidden."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from geomkit._types import Doubles, Indices

from ._convex import Surface, are_exposed, surface_of
from ._parts import Body, Parts, body_of, is_on_side
from ._view import Window


def outside_of_diagram(
    vertices: Doubles, offsets: Indices, tol: Doubles, window: Window | None
) -> Parts:
    """`offsets` says where each cell's vertices begin. A `window` has cut off unbounded cells."""
    owners = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
    outer_cells = np.unique(owners[are_exposed(vertices, vertices)])
    surfaces = {
        member: surface_of(vertices[offsets[member] : offsets[member + 1]], tol)
        for member in outer_cells.tolist()
    }
    parts = Parts()
    for member, surface in surfaces.items():
        parts.add_edges(surface.edges, member, window)
    outer, inner = _outer_and_inner_faces(surfaces, vertices)
    if window is not None:
        parts.bodies += _open_cells(outer, inner, window)
    elif outer:
        parts.bodies.append(body_of([f.corners for f in outer], [f.member for f in outer]))
    return parts


class _Face(NamedTuple):
    corners: Doubles
    member: int
    inside: Doubles
    """A point in its cell."""


def _outer_and_inner_faces(
    surfaces: dict[int, Surface], vertices: Doubles
) -> tuple[list[_Face], list[_Face]]:
    """The faces on the outside of a diagram with those vertices, and those between its cells."""
    faces = []
    for member, surface in surfaces.items():
        inside = surface.edges.mean(axis=(0, 1))
        faces += [_Face(corners, member, inside) for corners in surface.faces]
    middles = np.reshape([face.corners.mean(axis=0) for face in faces], (-1, 3))
    is_outer = are_exposed(middles, vertices)
    return list(itertools.compress(faces, is_outer)), list(itertools.compress(faces, ~is_outer))


def _open_cells(outer: list[_Face], inner: list[_Face], window: Window) -> list[Body]:
    """Like a honeycomb: the eye looks into a cut cell, and sees its walls in its colour."""
    walls = [body_of([f.corners], f.member)._replace(seen_from=f.inside) for f in inner]
    boundary = [body_of([f.corners], f.member) for f in outer if not is_on_side(f.corners, window)]
    cuts = [body_of([f.corners], f.member) for f in outer if is_on_side(f.corners, window)]
    return [*walls, *boundary, *(cut._replace(is_cut=True) for cut in cuts)]
