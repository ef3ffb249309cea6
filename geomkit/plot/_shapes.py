"""Pictures of one hull, or one region."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

import geomkit as gk
from geomkit._types import AnyArray

from ._canvas import (
    INVISIBLE,
    axes_for,
    clipped,
    fill_hull,
    mark,
    on_host,
    show,
    window_around,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FAR_AWAY = 1e3
"""In widths of the view: how far rays are followed before the region is cut off."""


def hull(
    hull: gk.Hull[AnyArray, AnyArray],
    *,
    ax: Axes | None = None,
    color: str = "C0",
    points: bool = True,
) -> Axes:
    """Draw a hull's facets and vertices, and unless `points` is false, all its points."""
    given = on_host(hull.points)
    corners = given[on_host(hull.vertices).astype(np.int64)]
    ax = axes_for(ax, given.shape[1])
    if points:
        mark(ax, given, ".", "0.5", 2)
    fill_hull(ax, corners, color, float(on_host(hull._geometry.own_tol)[0]))
    mark(ax, corners, "o", color, 3)
    ax.set_aspect("equal")
    return ax


def polyhedron(
    polyhedron: gk.Polyhedron[AnyArray], *, ax: Axes | None = None, color: str = "C0"
) -> Axes:
    """Draw a region and its vertices. An unbounded one is cut off at the edge of the view."""
    vertices, rays, lines = map(on_host, (polyhedron.vertices, polyhedron.rays, polyhedron.lines))
    ax = axes_for(ax, vertices.shape[1])
    if polyhedron.dim < 0:
        return ax
    low, high = window_around(vertices)
    width = float((high - low).max())
    tol = INVISIBLE * width
    if polyhedron.bounded:
        fill_hull(ax, vertices, color, tol)
        mark(ax, vertices, "o", color, 4)
        ax.set_aspect("equal")
        return ax

    # The planes of the region, as those of a hull that reaches far beyond the view.
    far = _FAR_AWAY * width * np.concatenate([rays, lines, -lines])
    reach = gk.convex_hull(np.concatenate([vertices, *(vertices + step for step in far)]), tol=tol)
    planes = np.concatenate([reach.equations, reach.equalities, -reach.equalities])
    sides = tol / 16 - planes[:, -1]  # a hair outward, or rounding could leave a flat region empty
    fill_hull(ax, clipped(planes[:, :-1], sides, low, high), color, tol)
    mark(ax, vertices if len(lines) == 0 else vertices[:0], "o", color, 4)
    show(ax, low, high)
    return ax
