"""What all the pictures share: axes, the view, and filling a convex shape."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from matplotlib import pyplot
from matplotlib.colors import to_rgba
from mpl_toolkits.mplot3d import Axes3D
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

import geomkit as gk
from geomkit._api.call import Call
from geomkit._array import as_reals
from geomkit._types import Doubles

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Window: TypeAlias = tuple[Doubles, Doubles]
"""The lowest and the highest corner of the view."""
FILL_ALPHA = 0.2
_VIEW_REACH = 0.9
"""From the middle of the view to its edge, over the width of what is drawn."""
INVISIBLE = 1e-6
"""A part of the view too small to see. Faces that are coplanar to within it are drawn as one."""


def on_host(x: object, name: str = "array") -> Doubles:
    call = Call.converting(x)
    with call.scope():
        return as_reals(call.ax.real(call.read({name: x})[name]))


def axes_for(ax: Axes | None, d: int) -> Axes:
    if d not in (2, 3):
        raise ValueError(f"the dimension is {d}; 2 or 3 can be drawn")
    if ax is None:
        return pyplot.figure().add_subplot(projection="3d" if d == 3 else None)
    if isinstance(ax, Axes3D) != (d == 3):
        wanted = 'made with projection="3d"' if d == 3 else "two-dimensional"
        raise ValueError(f"the dimension is {d}, so ax must be {wanted}")
    return ax


def mark(ax: Axes, points: Doubles, style: str, color: str, size: float, label: str = "") -> None:
    ax.plot(*points.T, style, color=color, markersize=size, label=label)


def faces_of(points: Doubles, tol: float) -> list[Doubles]:
    """The polygons of the hull of some points. A segment or a point is a polygon too."""
    shape = gk.convex_hull(points, tol=tol)
    if shape.dim < 2:
        return [points[shape.vertices]]
    if shape.dim == 3:
        return [points[facet] for facet in shape.facets]
    following = dict(shape.simplices.tolist())
    ring = [int(shape.vertices[0])]
    while len(ring) < len(following):
        ring.append(following[ring[-1]])
    return [points[ring]]


def of_one_length(faces: list[Doubles]) -> list[Doubles]:
    """In 3-D, Matplotlib pads shorter polygons with uninitialised memory, and scales to it."""
    most = max(map(len, faces), default=0)
    return [face[np.minimum(np.arange(most), len(face) - 1)] for face in faces]


def fill_hull(ax: Axes, points: Doubles, color: str, tol: float = 0.0) -> None:
    """Whatever its dimension."""
    faces = faces_of(points, tol)
    fill = to_rgba(color, FILL_ALPHA)
    if len(faces) == 1 and len(faces[0]) <= 2:
        ax.plot(*faces[0].T, color=color)
    elif isinstance(ax, Axes3D):
        polygons = of_one_length(faces)
        ax.add_collection3d(
            Poly3DCollection(polygons, facecolor=fill, edgecolor=color, linewidth=0.6)
        )
        ax.auto_scale_xyz(*points.T, had_data=True)
    else:
        ax.fill(*faces[0].T, facecolor=fill, edgecolor=color)


def window_around(points: Doubles) -> Window:
    """A square or cube with room around the points."""
    low = points.min(axis=0)
    high = points.max(axis=0)
    half = _VIEW_REACH * (high - low).max() or 1.0
    return (low + high) / 2 - half, (low + high) / 2 + half


def show(ax: Axes, low: Doubles, high: Doubles) -> None:
    ax.set(**{f"{name}lim": ends for name, *ends in zip("xyz", low, high, strict=False)})
    ax.set_aspect("equal")


def clipped(A: Doubles, b: Doubles, low: Doubles, high: Doubles) -> Doubles:
    """The vertices of the part of a region that lies in a window."""
    eye = np.eye(len(low))
    rows = np.concatenate([A, eye, -eye])
    sides = np.concatenate([b, high, -low])
    return as_reals(gk.intersect_halfspaces(rows, sides).vertices)
