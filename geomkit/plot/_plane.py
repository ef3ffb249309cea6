"""Drawing in two dimensions. What is unbounded is cut anew for each view, just outside it."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from matplotlib.transforms import IdentityTransform

from geomkit._types import Doubles

from ._convex import INVISIBLE, Convex, ring_of
from ._view import Window, view_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.backend_bases import RendererBase
    from matplotlib.typing import ColorType

_OVERHANG = 0.1
"""The share of the view by which a cut lies outside it, so that the axes clip its outline away."""
_ARROWHEAD = np.array([[-2.0, 0.0], [-11.0, 3.5], [-11.0, -3.5]])
"""In typographic points, along and across an edge, from where the edge leaves the view."""


def mark(ax: Axes, points: Doubles, marker: str, color: ColorType, size: float) -> Line2D:
    """Without touching the limits or the colour cycle."""
    x, y = points.T
    dots = Line2D(x, y, linestyle="none", marker=marker, color=color, markersize=size)
    ax.add_artist(dots)
    return dots


def fill(ax: Axes, shape: Convex, color: Doubles, alpha: float) -> Polygon:
    """Draw a set that is not empty. A segment is a polygon too, seen by its outline."""
    polygon = Polygon(ring_of(shape.vertices)) if shape.bounded else OpenPolygon(shape, ax)
    polygon.set(facecolor=(*color, alpha), edgecolor=tuple(color), joinstyle="round")
    ax.add_artist(polygon)
    return polygon


class OpenPolygon(Polygon):
    """An unbounded region. Each edge that has no end gets an arrowhead where it leaves the view."""

    def __init__(self, region: Convex, ax: Axes) -> None:
        super().__init__(region.vertices)
        self._region = region
        self._ax = ax
        self._cut_for = view_of(ax)
        self._cut()

    def _cut(self) -> None:
        vertices = self._region.within(self._cut_for.widened(_OVERHANG))
        # With no part in view, a lone point draws nothing.
        self.set_xy(ring_of(vertices) if len(vertices) else self._region.vertices[:1])

    def draw(self, renderer: RendererBase) -> None:
        if not self.get_visible():
            return
        view = view_of(self._ax)
        if not np.array_equal(view, self._cut_for):
            self._cut_for = view
            self._cut()
        super().draw(renderer)
        for start, direction in _endless_edges(self._region):
            self._draw_arrowhead(renderer, start, direction)

    def _draw_arrowhead(self, renderer: RendererBase, start: Doubles, direction: Doubles) -> None:
        span = self._cut_for.span(start, direction)
        if span is None or span[1] <= 0:
            return
        tail, tip = self.get_data_transform().transform(start + np.outer(span, direction))
        length = np.linalg.norm(tip - tail)
        if not length > 0:
            return
        along = (tip - tail) / length
        frame = np.array([along, [-along[1], along[0]]])
        corners = tip + renderer.points_to_pixels(1.0) * _ARROWHEAD @ frame
        head = Polygon(corners, facecolor=self.get_edgecolor(), linewidth=0)
        head.set(transform=IdentityTransform(), clip_box=self.get_clip_box())
        head.draw(renderer)


def _endless_edges(region: Convex) -> list[tuple[Doubles, Doubles]]:
    """The half-lines on the boundary, each as a start and a direction."""
    directions = region.directions
    edges = []
    for direction in directions:
        across = np.array([-direction[1], direction[0]])
        for outward in (across, -across):
            if (directions @ outward).max() <= INVISIBLE**2:  # the region ends on this side
                edges.append((region.vertices[np.argmax(region.vertices @ outward)], direction))
    return edges


class OpenPolygons(PolyCollection):
    """Many regions, some unbounded. Cutting them is costly, so it is done with room to spare."""

    def __init__(self, rings_within: Callable[[Window], list[Doubles]], ax: Axes) -> None:
        super().__init__([])
        self._rings_within = rings_within
        self._ax = ax
        self._cut()

    def _cut(self) -> None:
        self._window = view_of(self._ax).widened(1.0)
        self.set_verts(self._rings_within(self._window))

    def draw(self, renderer: RendererBase) -> None:
        if not self._window.holds(view_of(self._ax).widened(_OVERHANG).corners).all():
            self._cut()
        super().draw(renderer)
