"""Pictures of hulls, polyhedra and linear programs in two and three dimensions.

Needs Matplotlib: install `geomkit[plot]`. Each function draws on `ax`, or on a new figure, and
returns the axes. What is drawn is copied to the host.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeAlias

import numpy as np

import geomkit as gk
from geomkit._api.call import Call
from geomkit._array import as_reals
from geomkit._types import AnyArray, Doubles, Plain

try:
    from matplotlib import pyplot
    from matplotlib.colors import to_rgba
    from mpl_toolkits.mplot3d import Axes3D
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection
except ImportError as error:
    raise ImportError("geomkit.plot needs Matplotlib: install geomkit[plot]") from error

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["hull", "lp", "polyhedron"]

_Window: TypeAlias = tuple[Doubles, Doubles]
"""The lowest and the highest corner of the view."""
_FILL_ALPHA = 0.2
_PROOF_COLOR = "C3"
_VIEW_REACH = 0.9
"""From the middle of the view to its edge, over the width of what is drawn."""
_INVISIBLE = 1e-6
"""A part of the view too small to see. Faces that are coplanar to within it are drawn as one."""
_FAR_AWAY = 1e3
"""In widths of the view: how far rays are followed before the region is cut off."""
_ARROWS_ACROSS = 7


def _host(x: object, name: str = "array") -> Doubles:
    call = Call({name: x}, "array")
    with call.scope():
        return as_reals(call.ax.download(call.ax.real(call.read({name: x})[name])))


def _axes(ax: Axes | None, d: int) -> Axes:
    if d not in (2, 3):
        raise ValueError(f"the dimension is {d}; 2 or 3 can be drawn")
    if ax is None:
        return pyplot.figure().add_subplot(projection="3d" if d == 3 else None)
    if isinstance(ax, Axes3D) != (d == 3):
        wanted = 'made with projection="3d"' if d == 3 else "two-dimensional"
        raise ValueError(f"the dimension is {d}, so ax must be {wanted}")
    return ax


def _mark(ax: Axes, points: Doubles, style: str, color: str, size: float, label: str = "") -> None:
    ax.plot(*points.T, style, color=color, markersize=size, label=label)


def _solid(ax: Axes, points: Doubles, color: str, tol: float = 0.0) -> None:
    """Fill the hull of some points, whatever its dimension."""
    shape = gk.convex_hull(points, tol=tol)
    if shape.dim < 2:
        ax.plot(*points[shape.vertices].T, color=color)
        return
    if shape.dim == 3:
        faces = [points[facet] for facet in shape.facets]
    else:  # go round the polygon
        following = dict(shape.simplices.tolist())
        ring = [int(shape.vertices[0])]
        while len(ring) < len(following):
            ring.append(following[ring[-1]])
        faces = [points[ring]]
    if isinstance(ax, Axes3D):
        # Matplotlib pads polygons of unequal length with uninitialised memory, and scales to it.
        most = max(map(len, faces))
        faces = [face[np.minimum(np.arange(most), len(face) - 1)] for face in faces]
        ax.add_collection3d(
            Poly3DCollection(
                faces, facecolor=to_rgba(color, _FILL_ALPHA), edgecolor=color, linewidth=0.6
            )
        )
        ax.auto_scale_xyz(*points.T, had_data=True)
    else:
        ax.fill(*faces[0].T, facecolor=to_rgba(color, _FILL_ALPHA), edgecolor=color)


def hull(
    hull: gk.Hull[AnyArray, AnyArray],
    *,
    ax: Axes | None = None,
    color: str = "C0",
    points: bool = True,
) -> Axes:
    """Draw a hull's facets and vertices, and unless `points` is false, all its points."""
    given = _host(hull.points)
    corners = given[_host(hull.vertices).astype(np.int64)]
    ax = _axes(ax, given.shape[1])
    if points:
        _mark(ax, given, ".", "0.5", 2)
    _solid(ax, corners, color, float(_host(hull._geometry.own_tol)[0]))
    _mark(ax, corners, "o", color, 3)
    ax.set_aspect("equal")
    return ax


def _window(points: Doubles) -> _Window:
    """A square or cube with room around the points."""
    low = points.min(axis=0)
    high = points.max(axis=0)
    half = _VIEW_REACH * (high - low).max() or 1.0
    return (low + high) / 2 - half, (low + high) / 2 + half


def _show(ax: Axes, low: Doubles, high: Doubles) -> None:
    ax.set(**{f"{name}lim": ends for name, *ends in zip("xyz", low, high, strict=False)})
    ax.set_aspect("equal")


def _clipped(A: Doubles, b: Doubles, low: Doubles, high: Doubles) -> Doubles:
    """The vertices of the part of a region that lies in a window."""
    eye = np.eye(len(low))
    rows = np.concatenate([A, eye, -eye])
    sides = np.concatenate([b, high, -low])
    return as_reals(gk.intersect_halfspaces(rows, sides).vertices)


def polyhedron(
    polyhedron: gk.Polyhedron[AnyArray], *, ax: Axes | None = None, color: str = "C0"
) -> Axes:
    """Draw a region and its vertices. An unbounded one is cut off at the edge of the view."""
    vertices, rays, lines = map(_host, (polyhedron.vertices, polyhedron.rays, polyhedron.lines))
    ax = _axes(ax, vertices.shape[1])
    if polyhedron.dim < 0:
        return ax
    low, high = _window(vertices)
    width = float((high - low).max())
    tol = _INVISIBLE * width
    if polyhedron.bounded:
        _solid(ax, vertices, color, tol)
        _mark(ax, vertices, "o", color, 4)
        ax.set_aspect("equal")
        return ax

    # The planes of the region, as those of a hull that reaches far beyond the view.
    far = _FAR_AWAY * width * np.concatenate([rays, lines, -lines])
    reach = gk.convex_hull(np.concatenate([vertices, *(vertices + step for step in far)]), tol=tol)
    planes = np.concatenate([reach.equations, reach.equalities, -reach.equalities])
    sides = tol / 16 - planes[:, -1]  # a hair outward, or rounding could leave a flat region empty
    _solid(ax, _clipped(planes[:, :-1], sides, low, high), color, tol)
    _mark(ax, vertices if len(lines) == 0 else vertices[:0], "o", color, 4)
    _show(ax, low, high)
    return ax


def lp(
    c: AnyArray | Plain,
    A: AnyArray | Plain,
    b: AnyArray | Plain,
    *,
    maximize: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Solve one linear program in two variables, and draw its rows, region and answer.

    The rows of the proof are picked out: the active ones, or those that conflict.
    """
    cost = _host(c, "c")
    rows = _host(A, "A")
    sides = _host(b, "b")
    result = gk.solve_lp(cost, rows, sides, maximize=maximize)
    if result.x.shape != (2,):
        raise ValueError(
            f"x would have shape {result.x.shape}; one problem in 2 variables can be drawn"
        )
    ax = _axes(ax, 2)
    status = gk.Status(int(result.status))
    drawn = np.flatnonzero(np.isfinite(sides) & rows.any(axis=1))
    in_proof = np.isin(drawn, result.basis)
    if status == gk.Status.INFEASIBLE:
        window = _shade_conflict(ax, rows[drawn[in_proof]], sides[drawn[in_proof]])
        label = "conflicting rows"
    else:
        window = _shade_region(ax, rows, sides, result.x)
        uphill = cost if maximize else -cost
        _arrow(ax, result.x, result.ray if status == gk.Status.UNBOUNDED else uphill, window)
        _mark(ax, result.x[None], "*", "k", 12, "optimum" if result.success else "feasible point")
        label = "active rows"

    for row, is_in_proof in zip(drawn, in_proof, strict=True):
        ends = _across(rows[row], sides[row], window)
        if is_in_proof:
            ax.plot(*ends.T, color=_PROOF_COLOR, linewidth=1.8, zorder=1, label=label)
            label = ""  # one entry in the legend will do
        else:
            ax.plot(*ends.T, color="0.6", linewidth=0.7, zorder=1, label="")
    _show(ax, *window)
    ax.set_title(status.name.lower() + (f": {float(result.fun):.6g}" if result.success else ""))
    handles, _ = ax.get_legend_handles_labels()
    if handles:
        ax.legend()
    return ax


def _shade_conflict(ax: Axes, A: Doubles, b: Doubles) -> _Window:
    """Shade what each of the conflicting rows allows."""
    gap = gk.intersect_halfspaces(-A, -b)  # reversed, they enclose the gap between them
    window = _window(as_reals(gap.vertices))
    for i in range(len(b)):
        _solid(ax, _clipped(A[i, None], b[i, None], *window), _PROOF_COLOR)
    return window


def _shade_region(ax: Axes, A: Doubles, b: Doubles, x: Doubles) -> _Window:
    window = _window(np.concatenate([gk.intersect_halfspaces(A, b).vertices, x[None]]))
    corners = _clipped(A, b, *window)
    _solid(ax, corners if len(corners) else x[None], "C0")
    return window


def _arrow(ax: Axes, start: Doubles, direction: Doubles, window: _Window) -> None:
    low, high = window
    tip = start + direction * (high - low)[0] / (_ARROWS_ACROSS * np.hypot(*direction) or 1.0)
    ax.annotate("", (tip[0], tip[1]), (start[0], start[1]), arrowprops={"arrowstyle": "->"})


def _across(a: Doubles, b: float, window: _Window) -> Doubles:
    """Two points of the line `a . x = b`, one beyond each side of the window."""
    low, high = window
    length = np.hypot(*a)
    normal = a / length
    foot = normal * b / length
    along = np.array([-normal[1], normal[0]])
    to_middle = ((low + high) / 2 - foot) @ along
    return as_reals(foot + along * (to_middle + (high - low)[0] * np.array([[-1], [1]])))
