"""The picture of a linear program."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

import geomkit as gk
from geomkit._array import as_reals
from geomkit._types import AnyArray, Doubles, Plain

from ._canvas import (
    Window,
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

_PROOF_COLOR = "C3"
_ARROWS_ACROSS = 7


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
    cost = on_host(c, "c")
    rows = on_host(A, "A")
    sides = on_host(b, "b")
    result = gk.solve_lp(cost, rows, sides, maximize=maximize)
    if result.x.shape != (2,):
        raise ValueError(
            f"x would have shape {result.x.shape}; one problem in 2 variables can be drawn"
        )
    ax = axes_for(ax, 2)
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
        mark(ax, result.x[None], "*", "k", 12, "optimum" if result.success else "feasible point")
        label = "active rows"

    for row, is_in_proof in zip(drawn, in_proof, strict=True):
        ends = _across(rows[row], sides[row], window)
        if is_in_proof:
            ax.plot(*ends.T, color=_PROOF_COLOR, linewidth=1.8, zorder=1, label=label)
            label = ""  # one entry in the legend will do
        else:
            ax.plot(*ends.T, color="0.6", linewidth=0.7, zorder=1, label="")
    show(ax, *window)
    ax.set_title(status.name.lower() + (f": {float(result.fun):.6g}" if result.success else ""))
    handles, _ = ax.get_legend_handles_labels()
    if handles:
        ax.legend()
    return ax


def _shade_conflict(ax: Axes, A: Doubles, b: Doubles) -> Window:
    """Shade what each of the conflicting rows allows."""
    gap = gk.intersect_halfspaces(-A, -b)  # reversed, they enclose the gap between them
    window = window_around(as_reals(gap.vertices))
    for i in range(len(b)):
        fill_hull(ax, clipped(A[i, None], b[i, None], *window), _PROOF_COLOR)
    return window


def _shade_region(ax: Axes, A: Doubles, b: Doubles, x: Doubles) -> Window:
    window = window_around(np.concatenate([gk.intersect_halfspaces(A, b).vertices, x[None]]))
    corners = clipped(A, b, *window)
    fill_hull(ax, corners if len(corners) else x[None], "C0")
    return window


def _arrow(ax: Axes, start: Doubles, direction: Doubles, window: Window) -> None:
    low, high = window
    tip = start + direction * (high - low)[0] / (_ARROWS_ACROSS * np.hypot(*direction) or 1.0)
    ax.annotate("", (tip[0], tip[1]), (start[0], start[1]), arrowprops={"arrowstyle": "->"})


def _across(a: Doubles, b: float, window: Window) -> Doubles:
    """Two points of the line `a . x = b`, one beyond each side of the window."""
    low, high = window
    length = np.hypot(*a)
    normal = a / length
    foot = normal * b / length
    along = np.array([-normal[1], normal[0]])
    to_middle = ((low + high) / 2 - foot) @ along
    return as_reals(foot + along * (to_middle + (high - low)[0] * np.array([[-1], [1]])))
