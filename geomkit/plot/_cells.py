"""Pictures of Voronoi cells, and of other batches of regions."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.collections import PolyCollection
from mpl_toolkits.mplot3d import Axes3D

import geomkit as gk
from geomkit._array import as_reals
from geomkit._polytope.voronoi import Cells
from geomkit._types import AnyArray, ArrayInput, Doubles, Indices

from . import _plane
from ._arguments import check_flag, check_style, wrong_type
from ._canvas import axes_for, colors_for, indices_on_host, on_host, with_alpha
from ._convex import INVISIBLE, rings_of, rounding_of, surface_of
from ._diagrams import outside_of_diagram
from ._parts import CUT_OVERHANG, Dots, Parts
from ._space import Solids
from ._view import Window, extents_of, show, show_unbounded, window_around

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.typing import ColorType

_MARGIN = 0.05
"""Of the extent of the points, on each side of a view that cuts off unbounded cells."""
_CELL_ALPHA = 0.45
_EDGE_COLOR = "0.25"
_SITE_COLOR = (0.0, 0.0, 0.0)
_SITE_SIZE = 3.0


def cells(
    regions: gk.PolyhedronBatch[AnyArray, AnyArray],
    *,
    ax: Axes | None = None,
    color: ColorType | None = None,
    alpha: float | None = None,
    label: str | None = None,
    values: ArrayInput | None = None,
    points: bool = True,
) -> Axes:
    """Draw Voronoi cells, or any batch of regions.

    Unbounded ones run on to the edge of the view. If something has been drawn already, the
    limits grow only to hold the points that are marked.

    Args:
        regions: From `voronoi_cells` or `polyhedra`.
        ax: Where to draw; by default on a new figure.
        color: One colour for all. By default they take turns at the axes' cycle; with a `label`,
            all share its next colour.
        alpha: The opacity of the fill: by default 0.45 in two dimensions, and 1 in three or with
            `values`.
        label: One entry for `ax.legend()`.
        values: `(B,)`, to be shown by the colour map instead. For a colour bar, pass
            `ax.collections[-1]` to `figure.colorbar`.
        points: Whether to mark the points of Voronoi cells. Opaque solids hide those inside.

    Examples:
        >>> import geomkit as gk
        >>> from geomkit import plot
        >>> cells = gk.voronoi_cells([[1, 1], [3, 1], [2, 3]], lower=0, upper=4)
        >>> ax = plot.cells(cells, values=cells.volume)
        >>> bar = ax.figure.colorbar(ax.collections[-1], label="area")
    """
    if not isinstance(regions, gk.PolyhedronBatch):
        wanted = "one result of geomkit.voronoi_cells or geomkit.polyhedra"
        if isinstance(regions, list | tuple):
            raise TypeError(f"regions is a list; {wanted} is wanted. plot.polyhedron takes lists")
        raise wrong_type("regions", regions, wanted)
    check_style(color, alpha, label)
    check_flag("points", points)
    shown = None if values is None else on_host(values, "values")
    if shown is not None and shown.shape != (len(regions),):
        raise ValueError(f"values has shape {shown.shape}; ({len(regions)},) is wanted")
    ax = axes_for(ax, regions._regions.layout.d)
    batch = _Batch(regions)
    if not len(batch.vertices):
        return ax
    if alpha is None:
        alpha = 1.0 if isinstance(ax, Axes3D) or shown is not None else _CELL_ALPHA

    sites = batch.sites if points and batch.sites is not None else batch.vertices[:0]
    if batch.is_bounded:
        show(ax, np.concatenate([batch.vertices, sites]))
    else:
        show_unbounded(ax, batch.window())
        if len(sites):
            show(ax, sites)
    if isinstance(ax, Axes3D):
        drawn: PolyCollection = _solids(ax, batch, sites, alpha)
    else:
        drawn = _polygons(ax, batch)
        if len(sites):
            _plane.mark(ax, sites, ".", _SITE_COLOR, _SITE_SIZE)

    is_opaque_solid = isinstance(ax, Axes3D) and alpha == 1  # its own colour would not show on it
    edge_color = _EDGE_COLOR if color is None or is_opaque_solid else color
    drawn.set(edgecolor=edge_color, linewidth=0.6, label=label)
    if shown is None:
        colors = colors_for(ax, len(regions), color, label)
        drawn.set(facecolor=with_alpha(colors[batch.members], alpha))
    else:
        drawn.set(array=shown[batch.members], alpha=None if alpha == 1 else alpha)
        drawn.update_scalarmappable()  # for a legend that is made before the figure is drawn
    ax.add_collection(drawn, autolim=False)
    return ax


class _Batch:
    """The regions that are not empty, on the host."""

    def __init__(self, regions: gk.PolyhedronBatch[AnyArray, AnyArray]) -> None:
        layout = regions._regions.layout
        origins = layout.origins
        self.is_whole_diagram = isinstance(layout, Cells) and layout.chosen is None
        offsets = indices_on_host(regions.offsets)
        self.sites = None if origins is None else on_host(origins)
        self.members = np.flatnonzero(np.diff(offsets))
        self.vertices = on_host(regions.vertices)
        self.offsets = np.unique(offsets)
        self.is_single = regions._call.single
        self.is_bounded = bool(on_host(regions.bounded).all())
        if not self.is_bounded:
            A, b = _rows_of(regions, self.sites)
            self._A = A[self.members]
            self._b = b[self.members]

    def window(self) -> Window:
        if self.sites is None:
            return window_around(self.vertices)
        # The outer vertices of Voronoi cells lie anywhere, so the points say better what to show.
        middle = (self.sites.min(axis=0) + self.sites.max(axis=0)) / 2
        reach = extents_of(self.sites) / 2
        return Window(middle - reach, middle + reach).widened(_MARGIN)

    def within(self, window: Window) -> tuple[Doubles, Indices]:
        """The `vertices` and `offsets` of the regions' parts in a window. Some may be empty."""
        count = len(self.members)
        eye = np.eye(len(window.low))
        box_rows = np.tile(np.concatenate([eye, -eye]), (count, 1, 1))
        box_sides = np.tile(np.concatenate([window.high, -window.low]), (count, 1))
        parts = gk.polyhedra(
            np.concatenate([self._A, box_rows], axis=1),
            np.concatenate([self._b, box_sides], axis=1),
        )
        return as_reals(parts.vertices), indices_on_host(parts.offsets)

    def rings_within(self, window: Window) -> list[Doubles]:
        return rings_of(*self.within(window))


def _rows_of(
    regions: gk.PolyhedronBatch[AnyArray, AnyArray], sites: Doubles | None
) -> tuple[Doubles, Doubles]:
    own = regions._regions
    with regions._call.scope():
        A, b = map(on_host, own.rows_of(own.ax.arange(len(regions)), own.layout.width))
    if sites is not None:  # a cell's rows take their coordinates from its point
        b = b + (A @ sites[:, :, None])[:, :, 0]
    return A, b


def _polygons(ax: Axes, batch: _Batch) -> PolyCollection:
    if batch.is_bounded:
        return PolyCollection(rings_of(batch.vertices, batch.offsets))
    return _plane.OpenPolygons(batch.rings_within, ax)


def _solids(ax: Axes3D, batch: _Batch, sites: Doubles, alpha: float) -> Solids:
    if not batch.is_bounded:
        return Solids(ax, Parts(), functools.partial(_parts_in_view, batch, sites, alpha))
    parts = _parts_of(batch, None, alpha)
    parts.dots.append(Dots(sites, _SITE_COLOR, _SITE_SIZE))
    return Solids(ax, parts, None)


def _parts_in_view(batch: _Batch, sites: Doubles, alpha: float, view: Window) -> Parts:
    parts = _parts_of(batch, view.widened(CUT_OVERHANG), alpha)
    parts.dots.append(Dots(sites[view.holds(sites)], _SITE_COLOR, _SITE_SIZE))
    return parts


def _parts_of(batch: _Batch, window: Window | None, alpha: float) -> Parts:
    """If some regions are unbounded, all are cut off by a window."""
    if window is None:
        vertices = batch.vertices
        offsets = batch.offsets
        tol = rounding_of(vertices, batch.is_single)
    else:
        vertices, offsets = batch.within(window)
        tol = INVISIBLE * window.size
    if not len(vertices):
        return Parts()

    if batch.is_whole_diagram and alpha == 1:
        return outside_of_diagram(vertices, offsets, tol, window)
    parts = Parts()
    for member in np.flatnonzero(np.diff(offsets)).tolist():
        surface = surface_of(vertices[offsets[member] : offsets[member + 1]], tol)
        parts.add_surface(surface, member, window)
    return parts
