"""The picture of a linear program."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

import geomkit as gk
from geomkit._api.arguments.programs import bounds_given, pair_given
from geomkit._types import ArrayInput, Doubles, Indices, Mask

from . import _plane
from ._arguments import check_style, is_result, wrong_type
from ._canvas import FILL_ALPHA, axes_for, colors_for, on_host
from ._convex import Convex, of_polyhedron
from ._view import Window, show, show_unbounded, view_of, window_around

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.typing import ColorType

_PROOF_COLOR = "C3"
_ARROW_LENGTH = 1 / 7
"""Of the objective's arrow, as a share of the view."""
_SIDE_ARROW_LENGTH = 1 / 14
"""Of the arrows that show which side a row allows."""
_LINE_REACH = 1e3
"""In widths of the view: how far a row's line is drawn, so that it still crosses a wider view."""
_TIGHT = 1e-12
"""A slack below this share of a row's terms is put down to rounding."""
_FLAT_WIDTH = 4.0
"""Of a region that is a segment, so that it shows on the rows that it lies along."""


class _Rows(NamedTuple):
    """All the constraints as `A @ x <= b` or `A @ x == b`, numbered as in `LPResult.basis`."""

    A: Doubles
    b: Doubles
    is_equality: Mask

    @property
    def is_line(self) -> Mask:
        """A row that is switched off, or is all zeros, has none."""
        return np.asarray(np.isfinite(self.b) & self.A.any(axis=1))

    def through(self, x: Doubles) -> Indices:
        """Those that hold with equality there. The basis may have only some of them."""
        size = abs(self.A) @ abs(x) + abs(self.b)
        return np.flatnonzero(abs(self.b - self.A @ x) <= _TIGHT * size)


def lp(
    c: ArrayInput,
    A: ArrayInput | None = None,
    b: ArrayInput | None = None,
    *,
    A_eq: ArrayInput | None = None,
    b_eq: ArrayInput | None = None,
    lower: ArrayInput | None = None,
    upper: ArrayInput | None = None,
    maximize: bool = False,
    ax: Axes | None = None,
    color: ColorType | None = None,
    alpha: float | None = None,
    label: str | None = None,
) -> Axes:
    """Solve one linear program in two variables, and draw its rows, region and answer.

    The rows of the proof are picked out: the active ones, or those that conflict. If no point is
    feasible, the whole plane is hatched, and arrows show the side that each of those rows allows.
    If the objective is unbounded, an arrow runs out of the view along a ray that improves it.

    Args:
        c: Costs `(2,)`.
        A: Rows `(m, 2)` of `A @ x <= b`, if there are any.
        b: Their right-hand sides `(m,)`.
        A_eq: Rows `(p, 2)` of the equalities `A_eq @ x == b_eq`.
        b_eq: Their right-hand sides `(p,)`.
        lower: Lower bounds, a scalar or `(2,)`; `None` or `-inf` for none.
        upper: Upper bounds, likewise; `None` or `+inf` for none.
        maximize: Maximise instead.
        ax: Where to draw; by default on a new figure.
        color: Of the feasible region; by default the next of the axes' cycle.
        alpha: The opacity of its fill; by default 0.2.
        label: Its entry in the legend.

    Raises:
        ValueError: For a batch of problems, or another number of variables.

    Examples:
        >>> import geomkit as gk
        >>> from geomkit import plot
        >>> plot.lp([1, 1], [[1, 2], [3, 1]], [4, 7], lower=0, maximize=True).get_title()
        'optimal: 3'
        >>> plot.lp([1, 1], [[1, 2]], [4], lower=[3, 1]).get_title()
        'infeasible'
    """
    if is_result(c):
        raise wrong_type("c", c, "an array of costs")
    check_style(color, alpha, label)
    cost = on_host(c, "c")
    if cost.shape[-1:] != (2,):
        raise ValueError(f"c has shape {cost.shape}; one problem in 2 variables can be drawn")
    inequalities = _system(A=A, b=b)
    equalities = _system(A_eq=A_eq, b_eq=b_eq)
    bounds = bounds_given(lower, upper)
    lowest = on_host(bounds.get("lower", -np.inf), "lower")
    highest = on_host(bounds.get("upper", np.inf), "upper")
    result = gk.solve_lp(
        cost,
        *inequalities,
        A_eq=equalities[0],
        b_eq=equalities[1],
        lower=lowest,
        upper=highest,
        maximize=maximize,
    )
    if result.x.shape != (2,):
        raise ValueError(
            f"x would have shape {result.x.shape}; one problem in 2 variables can be drawn. "
            "Index the arrays to pick one from the batch, and draw each on axes of its own"
        )

    ax = axes_for(ax, 2)
    rows = _all_rows(inequalities, equalities, lowest, highest)
    status = gk.Status(int(result.status))
    (region_color,) = colors_for(ax, 1, color, label)
    if status == gk.Status.INFEASIBLE:
        _draw_conflict(ax, rows, result, label)
    else:
        region = _feasible_region(rows)
        _frame(ax, region, result.x, is_optimum=bool(result.success))
        _draw_region(ax, region, region_color, FILL_ALPHA if alpha is None else alpha, label)
        active = rows.through(result.x) if result.success else result.basis
        _draw_rows(ax, rows, active, "active rows")
        if status == gk.Status.UNBOUNDED:
            _draw_ray(ax, result.x, result.ray)
        else:
            _draw_optimum(ax, result.x, cost if maximize else -cost)
    _entitle(ax, status, float(result.fun))
    ax.legend(fontsize="small")
    return ax


def _entitle(ax: Axes, status: gk.Status, fun: float) -> None:
    """A title that the caller has set stays. That of an earlier program does not."""
    if ax.get_title().partition(":")[0] in ("", *(other.name.lower() for other in gk.Status)):
        ax.set_title(f"optimal: {fun:.6g}" if status == gk.Status.OPTIMAL else status.name.lower())


def _system(**pair: object) -> tuple[Doubles, Doubles]:
    """Rows and their right-hand sides, of which there may be none."""
    if not pair_given(pair):
        return np.zeros((0, 2)), np.zeros(0)
    rows, sides = (on_host(value, name) for name, value in pair.items())
    return rows, sides


def _all_rows(
    inequalities: tuple[Doubles, Doubles],
    equalities: tuple[Doubles, Doubles],
    lower: Doubles,
    upper: Doubles,
) -> _Rows:
    A, b = inequalities
    A_eq, b_eq = equalities
    return _Rows(
        np.concatenate([A, A_eq, -np.eye(2), np.eye(2)]),
        np.concatenate([b, b_eq, -np.broadcast_to(lower, 2), np.broadcast_to(upper, 2)]),
        np.repeat([False, True, False], [len(b), len(b_eq), 4]),
    )


def _feasible_region(rows: _Rows) -> Convex:
    equal = rows.is_equality
    system = (rows.A[~equal], rows.b[~equal])
    region = gk.intersect_halfspaces(*system, A_eq=rows.A[equal], b_eq=rows.b[equal])
    if region.dim < 0:  # it is feasible only within the solver's tolerance
        region = gk.intersect_halfspaces(
            *system, A_eq=rows.A[equal], b_eq=rows.b[equal], tol="auto"
        )
    return of_polyhedron(region)


def _frame(ax: Axes, region: Convex, x: Doubles, is_optimum: bool) -> None:
    window = window_around(np.concatenate([region.vertices, x[None]]), region.directions)
    if region.bounded or (is_optimum and not view_of(ax).holds(x)):
        show(ax, window.corners)
    else:
        show_unbounded(ax, window)


def _name(ax: Axes, artist: Artist, label: str) -> None:
    """For the legend, unless another program on these axes has put it there."""
    _, labels = ax.get_legend_handles_labels()
    if label not in labels:
        artist.set_label(label)


def _draw_region(ax: Axes, region: Convex, color: Doubles, alpha: float, label: str | None) -> None:
    if region.dim < 0:
        return
    polygon = _plane.fill(ax, region, color, alpha)
    polygon.set_label(label)
    if region.dim == 1:
        polygon.set(linewidth=_FLAT_WIDTH, zorder=1.5)


def _draw_optimum(ax: Axes, x: Doubles, uphill: Doubles) -> None:
    _name(ax, _plane.mark(ax, x[None], "*", "k", 12), "optimum")
    if uphill.any():
        _arrow(ax, x, x + _ARROW_LENGTH * _normal_in(ax, uphill), "k")


def _draw_ray(ax: Axes, x: Doubles, ray: Doubles) -> None:
    _name(ax, _plane.mark(ax, x[None], "o", "k", 5), "feasible point")
    view = view_of(ax)
    reach = _LINE_REACH / np.linalg.norm(ray / view.size)
    line = _lines(ax, np.array([[x, x + reach * ray]]))
    line.set(color="k", linestyle="--", linewidth=1.5, zorder=2)
    _name(ax, line, "improves without end")
    span = view.span(x, ray)
    if span is not None and span[1] > 0:
        tip = x + span[1] * ray
        _arrow(ax, tip - 0.03 / np.linalg.norm(ray / view.size) * ray, tip, "k", head=20)


def _draw_conflict(
    ax: Axes, rows: _Rows, result: gk.LPResult[Doubles, Indices], label: str | None
) -> None:
    in_proof = (result.basis >= 0) & rows.is_line[result.basis]
    proof = result.basis[in_proof]
    # Reversed, the rows enclose the gap between them. An equality's weight says which side fails.
    signs = np.where(result.multipliers[in_proof] < 0, 1.0, -1.0)
    gap = of_polyhedron(
        gk.intersect_halfspaces(signs[:, None] * rows.A[proof], signs * rows.b[proof])
    )
    window = window_around(gap.vertices if gap.dim >= 0 else np.zeros((1, 2)), gap.directions)
    show(ax, window.corners)

    # One even hatching: any patch that was shaded differently would pass for a feasible region.
    everywhere = Rectangle((0, 0), 1, 1, transform=ax.transAxes, zorder=0.5, linewidth=0)
    everywhere.set(facecolor="0.94", edgecolor="0.78", hatch="xx")
    ax.add_artist(everywhere)
    _name(ax, everywhere, "no feasible point" if label is None else f"{label}: no feasible point")
    _draw_rows(ax, rows, proof, "conflicting rows")
    for row in proof[~rows.is_equality[proof]]:
        _show_allowed_side(ax, rows.A[row], rows.b[row])


def _show_allowed_side(ax: Axes, a: Doubles, b: float) -> None:
    view = view_of(ax)
    foot, along = _line_in(view, a[None], np.array([b]))
    span = view.span(foot[0], along[0])
    if span is None:
        return
    step = _SIDE_ARROW_LENGTH * _normal_in(ax, -a)
    for place in np.linspace(*span, 7)[1:-1]:
        start = foot[0] + place * along[0]
        _arrow(ax, start, start + step, _PROOF_COLOR)


def _draw_rows(ax: Axes, rows: _Rows, proof: Indices, proof_label: str) -> None:
    drawn = np.flatnonzero(rows.is_line)
    foot, along = _line_in(view_of(ax), rows.A[drawn], rows.b[drawn])
    ends = np.stack([foot - _LINE_REACH * along, foot + _LINE_REACH * along], axis=1)
    in_proof = np.isin(drawn, proof)
    _lines(ax, ends[~in_proof]).set(color="0.6", linewidth=0.7, zorder=1)
    for segment in ends[in_proof]:
        line = _lines(ax, segment[None])
        line.set(color=_PROOF_COLOR, linewidth=1.8, zorder=1)
        _name(ax, line, proof_label)


def _line_in(view: Window, A: Doubles, b: Doubles) -> tuple[Doubles, Doubles]:
    """Of each line `a @ x == b`: its point nearest the middle, and a step one view long."""
    scaled = A * view.size
    lengths = np.hypot(*scaled.T)[:, None]
    normals = scaled / lengths
    distances = (b - A @ view.middle)[:, None] / lengths
    return view.middle + distances * normals * view.size, normals[:, ::-1] * [-1, 1] * view.size


def _normal_in(ax: Axes, a: Doubles) -> Doubles:
    """A step one view long that raises `a @ x`, and looks square to its level lines."""
    size = view_of(ax).size
    if ax.get_aspect() == 1:
        size = np.full(2, size.min())
    scaled = a * size
    return np.asarray(scaled / np.hypot(*scaled) * size)


def _lines(ax: Axes, ends: Doubles) -> Line2D:
    """Segments `(n, 2, 2)` as one artist, which leaves the limits alone."""
    breaks = np.full((len(ends), 1, 2), np.nan)
    x, y = np.concatenate([ends, breaks], axis=1).reshape(-1, 2).T
    line = Line2D(x, y)
    ax.add_artist(line)
    return line


def _arrow(ax: Axes, start: Doubles, tip: Doubles, color: str, head: float = 10) -> None:
    style = {"arrowstyle": "-|>", "color": color, "shrinkA": 0, "mutation_scale": head}
    arrow = ax.annotate("", (tip[0], tip[1]), (start[0], start[1]), arrowprops=style)
    arrow.set(annotation_clip=False, in_layout=False)
    if arrow.arrow_patch is not None:
        arrow.arrow_patch.set_clip_box(ax.bbox)
