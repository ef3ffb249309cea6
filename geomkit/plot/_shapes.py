"""Pictures of hulls and of regions."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from mpl_toolkits.mplot3d import Axes3D

import geomkit as gk
from geomkit._types import AnyArray, Doubles

from . import _plane
from ._arguments import check_flag, check_style, common_dimension, results_in
from ._canvas import FILL_ALPHA, GREY, axes_for, colors_for, on_host
from ._cells import cells
from ._convex import INVISIBLE, Convex, are_exposed, of_hull, of_polyhedron, surface_of
from ._parts import CUT_OVERHANG, Dots, Parts
from ._space import Solids, edge_colors, fineness
from ._view import Window, show, show_unbounded, window_around

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.typing import ColorType

_VERTEX_SIZE = 3.5
_POINT_SIZE = 2.0


class _Member(NamedTuple):
    """One of the things that a call draws."""

    shape: Convex
    points: Doubles
    """To be marked in grey."""
    color: Doubles


def hull(
    hull: gk.Hull[AnyArray, AnyArray]
    | gk.HullBatch[AnyArray, AnyArray]
    | Sequence[gk.Hull[AnyArray, AnyArray] | gk.HullBatch[AnyArray, AnyArray]],
    *,
    ax: Axes | None = None,
    color: ColorType | None = None,
    alpha: float | None = None,
    label: str | None = None,
    points: bool = True,
) -> Axes:
    """Draw a hull's facets and vertices, and unless `points` is false, all its points.

    Args:
        hull: From `convex_hull` or `convex_hulls`, or a list of such. An empty one is left out.
        ax: Where to draw; by default on a new figure.
        color: By default each hull takes the next of the axes' cycle; with a `label`, all share it.
        alpha: The opacity of the fill: by default 0.2 in two dimensions, and 1 in three.
        label: One entry for `ax.legend()`.
        points: Whether to mark the points that are no vertex. An opaque solid hides those inside.

    Examples:
        >>> import geomkit as gk
        >>> from geomkit import plot
        >>> ax = plot.hull(gk.convex_hull([[0, 0], [4, 0], [1, 1], [0, 3]]), label="before")
        >>> ax = plot.hull(gk.convex_hull([[2, 1], [5, 2], [3, 4]]), ax=ax, label="after")
        >>> [text.get_text() for text in ax.legend().get_texts()]
        ['before', 'after']
    """
    makers = "geomkit.convex_hull or geomkit.convex_hulls"
    hulls = results_in("hull", hull, gk.Hull, makers, gk.HullBatch)
    check_style(color, alpha, label)
    check_flag("points", points)
    clouds = [on_host(one.points) for one in hulls]
    ax = axes_for(ax, common_dimension("hull", (cloud.shape[1] for cloud in clouds), ax))
    colors = colors_for(ax, len(hulls), color, label)
    members = [
        _Member(of_hull(one, cloud), cloud if points else cloud[:0], own_color)
        for one, cloud, own_color in zip(hulls, clouds, colors, strict=True)
    ]
    _draw(ax, members, alpha, label)
    return ax


def polyhedron(
    polyhedron: gk.Polyhedron[AnyArray]
    | gk.PolyhedronBatch[AnyArray, AnyArray]
    | Sequence[gk.Polyhedron[AnyArray] | gk.PolyhedronBatch[AnyArray, AnyArray]],
    *,
    ax: Axes | None = None,
    color: ColorType | None = None,
    alpha: float | None = None,
    label: str | None = None,
) -> Axes:
    """Draw a region and its vertices.

    An unbounded one runs on to the edge of the view, with no outline there. It leaves the limits
    alone if they were set, or if something has been drawn already.

    Args:
        polyhedron: From `intersect_halfspaces` or `polyhedra`, or a list of such. An empty one is
            left out. The result of `voronoi_cells` is drawn as by `cells`.
        ax: Where to draw; by default on a new figure.
        color: By default each region takes the next of the axes' cycle; with a `label`, all share
            it.
        alpha: The opacity of the fill: by default 0.2 in two dimensions, and 1 in three.
        label: One entry for `ax.legend()`.

    Examples:
        >>> import geomkit as gk
        >>> from geomkit import plot
        >>> ax = plot.hull(gk.convex_hull([[0, 0], [4, 0], [0, 3]]))
        >>> limits = ax.axis()
        >>> wedge = gk.intersect_halfspaces([[-1, 1], [-1, -2]], [0, -3])
        >>> plot.polyhedron(wedge, ax=ax).axis() == limits
        True
    """
    if isinstance(polyhedron, gk.VoronoiCells):
        return cells(polyhedron, ax=ax, color=color, alpha=alpha, label=label, points=False)
    makers = "geomkit.intersect_halfspaces or geomkit.polyhedra"
    regions = results_in("polyhedron", polyhedron, gk.Polyhedron, makers, gk.PolyhedronBatch)
    check_style(color, alpha, label)
    shapes = [of_polyhedron(region) for region in regions]
    dimensions = (shape.vertices.shape[1] for shape in shapes)
    ax = axes_for(ax, common_dimension("polyhedron", dimensions, ax))
    colors = colors_for(ax, len(shapes), color, label)
    members = [
        _Member(shape, shape.vertices[:0], own_color)
        for shape, own_color in zip(shapes, colors, strict=True)
    ]
    _draw(ax, members, alpha, label)
    return ax


def _draw(ax: Axes, members: list[_Member], alpha: float | None, label: str | None) -> None:
    members = [member for member in members if member.shape.dim >= 0]
    if not members:
        return
    _frame(ax, [member.shape for member in members])
    if isinstance(ax, Axes3D):
        _draw_in_space(ax, members, 1.0 if alpha is None else alpha, label)
    else:
        _draw_in_plane(ax, members, FILL_ALPHA if alpha is None else alpha, label)


def _frame(ax: Axes, shapes: list[Convex]) -> None:
    directions = np.concatenate([shape.directions for shape in shapes])
    if len(directions):
        vertices = np.concatenate([shape.vertices for shape in shapes])
        show_unbounded(ax, window_around(vertices, directions))
    bounded = [shape.vertices for shape in shapes if shape.bounded]
    if bounded:
        show(ax, np.concatenate(bounded))


def _draw_in_plane(ax: Axes, members: list[_Member], alpha: float, label: str | None) -> None:
    polygons = []
    for shape, points, color in members:
        if len(points):
            _plane.mark(ax, points, ".", GREY, _POINT_SIZE)
        polygons.append(_plane.fill(ax, shape, color, alpha))
        _plane.mark(ax, shape.corners, "o", tuple(color), _VERTEX_SIZE)
    polygons[0].set_label(label)


def _draw_in_space(ax: Axes3D, members: list[_Member], alpha: float, label: str | None) -> None:
    fine = fineness(max(len(member.shape.vertices) for member in members))
    parts = Parts()
    for i, (shape, points, color) in enumerate(members):
        if not shape.bounded:
            continue
        parts.add_surface(surface_of(shape.vertices, shape.tol), i)
        if len(points):
            shown = points[are_exposed(points, shape.vertices)] if alpha == 1 else points
            parts.dots.append(_dots(shown, np.array(GREY), alpha, fine * _POINT_SIZE))
        parts.dots.append(_dots(shape.vertices, color, alpha, fine * _VERTEX_SIZE))
    solids = Solids(ax, parts, functools.partial(_unbounded_parts, members, alpha, fine))
    solids.paint(np.array([member.color for member in members]), alpha, fine)
    solids.set_label(label)
    ax.add_collection(solids, autolim=False)


def _unbounded_parts(members: list[_Member], alpha: float, fine: float, view: Window) -> Parts:
    window = view.widened(CUT_OVERHANG)
    parts = Parts()
    for i, (shape, _, color) in enumerate(members):
        if shape.bounded:
            continue
        vertices = shape.within(window)
        if len(vertices):
            surface = surface_of(vertices, INVISIBLE * window.size)
            parts.add_surface(surface, i, window)
            parts.add_continuations(surface.edges, i, window)
        in_view = shape.corners[window.holds(shape.corners)]
        parts.dots.append(_dots(in_view, color, alpha, fine * _VERTEX_SIZE))
    return parts


def _dots(points: Doubles, color: Doubles, alpha: float, size: float) -> Dots:
    return Dots(points, tuple(edge_colors(color, alpha)), size)
