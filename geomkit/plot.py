"""Pictures of hulls, polyhedra and linear programs in two and three dimensions.

Needs Matplotlib: install `geomkit[plot]`. Each function draws on `ax`, or on a new figure, and
returns the axes. What is drawn is copied to the host.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

import geomkit as gk
from geomkit._array import Call, as_reals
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
            Poly3DCollection(faces, facecolor=to_rgba(color, 0.2), edgecolor=color, linewidth=0.6)
        )
        ax.auto_scale_xyz(*points.T, had_data=True)
    else:
        ax.fill(*faces[0].T, facecolor=to_rgba(color, 0.2), edgecolor=color)


def hull(
    hull: gk.Hull[AnyArray, AnyArray],
    *,
    ax: Axes | None = None,
    color: str = "C0",
    points: bool = True,
) -> Axes:
    """Draw a hull's facets and vertices, and unless `points` is false, all its points."""
    given = _host(hull.points)
    ax, corners = _axes(ax, given.shape[1]), given[_host(hull.vertices).astype(np.int64)]
    if points:
        _mark(ax, given, ".", "0.5", 2)
    _solid(ax, corners, color, hull._geometry.tol)
    _mark(ax, corners, "o", color, 3)
    ax.set_aspect("equal")
    return ax


def _window(points: Doubles) -> tuple[Doubles, Doubles]:
    """A square or cube with room around the points."""
    low, high = points.min(axis=0), points.max(axis=0)
    half = 0.9 * (high - low).max() or 1.0
    return (low + high) / 2 - half, (low + high) / 2 + half


def _show(ax: Axes, low: Doubles, high: Doubles) -> None:
    ax.set(**{f"{name}lim": ends for name, *ends in zip("xyz", low, high, strict=False)})
    ax.set_aspect("equal")


def _clipped(A: Doubles, b: Doubles, low: Doubles, high: Doubles) -> Doubles:
    """The vertices of the part of a region that lies in a window."""
    eye = np.eye(len(low))
    rows, sides = np.concatenate([A, eye, -eye]), np.concatenate([b, high, -low])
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
    tol, corners = 1e-6 * float((high - low).max()), vertices
    if polyhedron.bounded:
        _solid(ax, corners, color, tol)
        _mark(ax, vertices, "o", color, 4)
        ax.set_aspect("equal")
        return ax
    far = 1e3 * (high - low).max() * np.concatenate([rays, lines, -lines])
    reach = gk.convex_hull(np.concatenate([vertices, *(vertices + step for step in far)]), tol=tol)
    planes = np.concatenate([reach.equations, reach.equalities, -reach.equalities])
    _solid(ax, _clipped(planes[:, :-1], tol / 16 - planes[:, -1], low, high), color, tol)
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
    cost, rows, sides = _host(c, "c"), _host(A, "A"), _host(b, "b")
    result = gk.solve_lp(cost, rows, sides, maximize=maximize)
    if result.x.shape != (2,):
        raise ValueError(
            f"x would have shape {result.x.shape}; one problem in 2 variables can be drawn"
        )
    ax, status = _axes(ax, 2), gk.Status(int(result.status))
    drawn = np.flatnonzero(np.isfinite(sides) & rows.any(axis=1))
    lengths = np.hypot(*rows[drawn].T)[:, None]
    normals, feet = rows[drawn] / lengths, rows[drawn] / lengths * sides[drawn, None] / lengths
    in_proof = np.isin(drawn, result.basis)
    if status == gk.Status.INFEASIBLE:
        # Reversed, the conflicting rows enclose the gap between them.
        gap = gk.intersect_halfspaces(-rows[drawn[in_proof]], -sides[drawn[in_proof]])
        low, high = _window(as_reals(gap.vertices))
        for i in drawn[in_proof]:  # shade what each allows
            _solid(ax, _clipped(rows[i, None], sides[i, None], low, high), "C3")
    else:
        low, high = _window(
            np.concatenate([gk.intersect_halfspaces(rows, sides).vertices, result.x[None]])
        )
        corners = _clipped(rows, sides, low, high)
        _solid(ax, corners if len(corners) else result.x[None], "C0")
        step = result.ray if status == gk.Status.UNBOUNDED else cost if maximize else -cost
        tip = result.x + step * (high - low)[0] / (7 * np.hypot(*step) or 1.0)
        ax.annotate(
            "", (tip[0], tip[1]), (result.x[0], result.x[1]), arrowprops={"arrowstyle": "->"}
        )
        _mark(ax, result.x[None], "*", "k", 12, "optimum" if result.success else "feasible point")
    label = "conflicting rows" if status == gk.Status.INFEASIBLE else "active rows"
    for normal, foot, active in zip(normals, feet, in_proof.tolist(), strict=True):
        along = np.array([-normal[1], normal[0]])
        ends = foot + along * (
            ((low + high) / 2 - foot) @ along + (high - low)[0] * np.array([[-1], [1]])
        )
        ax.plot(
            *ends.T,
            color="C3" if active else "0.6",
            linewidth=1.8 if active else 0.7,
            zorder=1,
            label=label if active else "",
        )
        label = "" if active else label
    _show(ax, low, high)
    ax.set_title(status.name.lower() + (f": {float(result.fun):.6g}" if result.success else ""))
    if ax.get_legend_handles_labels()[0]:
        ax.legend()
    return ax
