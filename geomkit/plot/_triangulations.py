"""Pictures of triangulations."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.collections import LineCollection
from mpl_toolkits.mplot3d import Axes3D

import geomkit as gk
from geomkit._types import AnyArray, Doubles, Indices

from . import _plane
from ._arguments import check_flag, check_style, common_dimension, results_in
from ._canvas import GREY, axes_for, colors_for, indices_on_host, on_host
from ._convex import are_exposed, of_hull, rounding_of, surface_of
from ._parts import Dots, Parts
from ._space import Solids, edge_colors, fineness
from ._view import show

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.typing import ColorType

_DOT_SIZE = 3.0


def delaunay(
    triangulation: gk.Delaunay[AnyArray, AnyArray] | Sequence[gk.Delaunay[AnyArray, AnyArray]],
    *,
    ax: Axes | None = None,
    color: ColorType | None = None,
    alpha: float | None = None,
    label: str | None = None,
    points: bool = True,
) -> Axes:
    """Draw a triangulation's edges, and unless `points` is false, its points.

    Args:
        triangulation: From `delaunay`, or a list of such.
        ax: Where to draw; by default on a new figure.
        color: By default each triangulation takes the next of the axes' cycle; with a `label`,
            all share it.
        alpha: The opacity of the fill: by default 0 in two dimensions, and 1 in three. There, less
            shows the edges inside, and 0 leaves a wire frame.
        label: One entry for `ax.legend()`.
        points: Whether to mark the points. Those that are no vertex, for their weight or as
            copies, are grey.

    Examples:
        >>> import geomkit as gk
        >>> from geomkit import plot
        >>> ax = plot.delaunay(gk.delaunay([[0, 0], [4, 0], [1, 1], [0, 3]]))
        >>> len(ax.collections[0].get_segments())
        6
    """
    results = results_in("triangulation", triangulation, gk.Delaunay, "geomkit.delaunay")
    check_style(color, alpha, label)
    check_flag("points", points)
    clouds = [on_host(result.points) for result in results]
    ax = axes_for(ax, common_dimension("triangulation", (cloud.shape[1] for cloud in clouds), ax))
    colors = colors_for(ax, len(results), color, label)
    drawn: list[Artist] = []
    for result, cloud, own_color in zip(results, clouds, colors, strict=True):
        show(ax, cloud)
        if isinstance(ax, Axes3D):
            opacity = 1.0 if alpha is None else alpha
            drawn.append(_draw_in_space(ax, result, cloud, own_color, opacity, points))
        else:
            drawn.append(_draw_in_plane(ax, result, cloud, own_color, alpha or 0.0, points))
    if drawn:
        drawn[0].set_label(label)
    return ax


def _edges_of(simplices: Indices) -> Indices:
    """Each once."""
    pairs = np.array(list(itertools.combinations(range(simplices.shape[1]), 2)), np.int64)
    return np.unique(np.sort(simplices)[:, pairs].reshape(-1, 2), axis=0)


def _outer_triangles(tetrahedra: Indices, neighbors: Indices) -> Indices:
    """Neighbour k lies opposite vertex k."""
    return np.concatenate([np.delete(tetrahedra[neighbors[:, k] < 0], k, axis=1) for k in range(4)])


def _draw_in_plane(
    ax: Axes,
    result: gk.Delaunay[AnyArray, AnyArray],
    cloud: Doubles,
    color: Doubles,
    alpha: float,
    points: bool,
) -> Artist:
    simplices = indices_on_host(result.simplices)
    if alpha > 0:
        _plane.fill(ax, of_hull(gk.convex_hull(cloud), cloud), color, alpha).set_linewidth(0)
    if points:
        _plane.mark(ax, np.delete(cloud, simplices.ravel(), axis=0), ".", GREY, _DOT_SIZE)
        _plane.mark(ax, cloud[np.unique(simplices)], "o", tuple(color), _DOT_SIZE)
    edges = LineCollection(list(cloud[_edges_of(simplices)]), color=tuple(color), linewidth=0.6)
    return ax.add_collection(edges, autolim=False)


def _draw_in_space(
    ax: Axes3D,
    result: gk.Delaunay[AnyArray, AnyArray],
    cloud: Doubles,
    color: Doubles,
    alpha: float,
    points: bool,
) -> Artist:
    simplices = indices_on_host(result.simplices)
    spare = np.delete(cloud, simplices.ravel(), axis=0)
    if alpha == 1 and result.dim == 3:  # only the outside can be seen
        simplices = _outer_triangles(simplices, indices_on_host(result.neighbors))
        spare = spare[are_exposed(spare, cloud)]
    vertices = cloud[np.unique(simplices)]
    fine = fineness(len(vertices))
    parts = Parts()
    surface = surface_of(vertices, rounding_of(vertices, result._call.single))
    parts.add_surface(surface._replace(edges=cloud[_edges_of(simplices)]), 0)
    if points:
        parts.dots.append(Dots(spare, GREY, fine * _DOT_SIZE))
        parts.dots.append(Dots(vertices, tuple(edge_colors(color, alpha)), fine * _DOT_SIZE))
    solids = Solids(ax, parts, None)
    solids.paint(color[None], alpha, fine)
    return ax.add_collection(solids, autolim=False)
