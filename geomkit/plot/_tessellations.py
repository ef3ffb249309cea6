"""Pictures of triangulations, and of many regions."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba_array
from mpl_toolkits.mplot3d import Axes3D
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection

import geomkit as gk
from geomkit._array import as_reals
from geomkit._types import AnyArray, Doubles, Indices, Plain

from ._canvas import (
    FILL_ALPHA,
    INVISIBLE,
    Window,
    axes_for,
    faces_of,
    mark,
    of_one_length,
    on_host,
    show,
    window_around,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARGIN = 0.1
"""Of the width of the points, on each side of a view that cuts off unbounded cells."""
_CYCLE = [f"C{i}" for i in range(10)]
_CELL_ALPHA = 0.45


def _require(given: object, kind: type[object], makers: str) -> None:
    if not isinstance(given, kind):
        raise TypeError(f"a {type(given).__name__} was given; the result of {makers} is wanted")


def _indices(x: object) -> Indices:
    return on_host(x).astype(np.int64)


def _fit(ax: Axes, points: Doubles) -> None:
    if isinstance(ax, Axes3D):
        ax.auto_scale_xyz(*points.T, had_data=True)
    else:
        ax.autoscale_view()
    ax.set_aspect("equal")


def delaunay(
    triangulation: gk.Delaunay[AnyArray, AnyArray],
    *,
    ax: Axes | None = None,
    color: str = "C0",
    points: bool = True,
) -> Axes:
    """Draw a triangulation's edges, and unless `points` is false, its points.

    Those that are no vertex, for their weight or as copies, are grey.
    """
    _require(triangulation, gk.Delaunay, "geomkit.delaunay")
    given = on_host(triangulation.points)
    ax = axes_for(ax, given.shape[1])
    simplices = np.sort(_indices(triangulation.simplices))
    pairs = list(itertools.combinations(range(triangulation.dim + 1), 2))
    edges = np.unique(simplices[:, np.array(pairs, np.int64)].reshape(-1, 2), axis=0)
    if points:
        mark(ax, np.delete(given, simplices.ravel(), axis=0), ".", "0.5", 3)
        mark(ax, given[np.unique(simplices)], "o", color, 2.5)
    segments = list(given[edges])
    if not isinstance(ax, Axes3D):
        ax.add_collection(LineCollection(segments, color=color, linewidth=0.6))
    elif segments:
        ax.add_collection3d(Line3DCollection(segments, color=color, linewidth=0.6))
    _fit(ax, given)
    return ax


def cells(
    regions: gk.PolyhedronBatch[AnyArray, AnyArray],
    *,
    ax: Axes | None = None,
    color: str | None = None,
    values: AnyArray | Plain | None = None,
    points: bool = True,
) -> Axes:
    """Draw Voronoi cells, or any batch of regions. Unbounded ones are cut off around the points.

    Args:
        regions: From `voronoi_cells` or `polyhedra`.
        ax: Where to draw.
        color: One colour for all. By default they take turns at Matplotlib's ten.
        values: `(B,)`, to be shown by the colour map instead. For a colour bar, pass
            `ax.collections[-1]` to `figure.colorbar`.
        points: Whether to mark the points of Voronoi cells.
    """
    _require(regions, gk.PolyhedronBatch, "geomkit.voronoi_cells or geomkit.polyhedra")
    layout = regions._regions.layout
    ax = axes_for(ax, layout.d)
    shown = None if values is None else on_host(values, "values")
    if shown is not None and shown.shape != (len(regions),):
        raise ValueError(f"values has shape {shown.shape}; ({len(regions)},) is wanted")
    sites = None if layout.origins is None else on_host(layout.origins)
    vertices, offsets, cut_off_at = _visible_parts(regions, sites)
    if len(vertices):
        faces, members = _polygons(vertices, offsets)
        if isinstance(ax, Axes3D):
            drawn: PolyCollection = Poly3DCollection(of_one_length(faces))
        else:
            drawn = PolyCollection(faces)
        drawn.set(edgecolor=color or "0.25", linewidth=0.6)
        alpha = _CELL_ALPHA if layout.d == 2 else FILL_ALPHA
        if shown is None:
            fills = to_rgba_array(color or _CYCLE, alpha)
            drawn.set(facecolor=fills[members % len(fills)])
        else:
            drawn.set_array(shown[members])
        ax.add_collection(drawn, autolim=layout.d == 2)
    if points and sites is not None:
        mark(ax, sites, ".", "k", 3)
    if cut_off_at is not None:
        show(ax, *cut_off_at)
    elif len(vertices):
        _fit(ax, vertices)
    return ax


def _visible_parts(
    regions: gk.PolyhedronBatch[AnyArray, AnyArray], sites: Doubles | None
) -> tuple[Doubles, Indices, Window | None]:
    """The regions' `vertices` and `offsets`; if some are unbounded, within a window."""
    vertices = on_host(regions.vertices)
    if on_host(regions.bounded).all():
        return vertices, _indices(regions.offsets), None
    # The outer vertices of Voronoi cells lie anywhere, so the points say better what to show.
    low, high = window_around(vertices if sites is None else sites)
    if sites is not None and (margin := _MARGIN * np.ptp(sites, axis=0).max()):
        low = sites.min(axis=0) - margin
        high = sites.max(axis=0) + margin

    own = regions._regions
    count = len(regions)
    with regions._call.scope():
        A, b = map(on_host, own.rows_of(own.ax.arange(count), own.layout.width))
    if sites is not None:  # a cell's rows take their coordinates from its point
        b = b + (A @ sites[:, :, None])[:, :, 0]
    eye = np.eye(len(low))
    rows = np.concatenate([A, np.tile(np.concatenate([eye, -eye]), (count, 1, 1))], axis=1)
    sides = np.concatenate([b, np.tile(np.concatenate([high, -low]), (count, 1))], axis=1)
    within = gk.polyhedra(rows, sides)
    return as_reals(within.vertices), _indices(within.offsets), (low, high)


def _polygons(vertices: Doubles, offsets: Indices) -> tuple[list[Doubles], Indices]:
    """The faces of all the regions, and the region of each."""
    sizes = np.diff(offsets)
    members = np.flatnonzero(sizes)
    starts = offsets[members]
    if vertices.shape[1] == 3:
        tol = INVISIBLE * float(np.ptp(vertices, axis=0).max())
        solids = [faces_of(corners, tol) for corners in np.split(vertices, starts[1:])]
        faces = list(itertools.chain.from_iterable(solids))
        return faces, np.repeat(members, list(map(len, solids)))
    owner = np.repeat(np.arange(len(members)), sizes[members])
    middles = np.add.reduceat(vertices, starts) / sizes[members, None]
    x, y = (vertices - middles[owner]).T
    return np.split(vertices[np.lexsort((np.arctan2(y, x), owner))], starts[1:]), members
