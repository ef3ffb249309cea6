"""What all the pictures share: arrays on the host, the axes, and their colours."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from mpl_toolkits.mplot3d import Axes3D

from geomkit._api.call import Call
from geomkit._array import as_reals
from geomkit._types import Doubles, Indices

from ._view import is_linear

if TYPE_CHECKING:
    from matplotlib.typing import ColorType

FILL_ALPHA = 0.2
"""The opacity of a polygon in two dimensions."""
GREY = (0.5, 0.5, 0.5)
"""For points that are no vertex."""
_MOST_COLORS = 60
"""Taken from the cycle by one call; then they repeat. The usual cycles divide it evenly."""


def on_host(x: object, name: str = "array") -> Doubles:
    call = Call.converting(x)
    with call.scope():
        return as_reals(call.ax.real(call.read({name: x})[name]))


def indices_on_host(x: object) -> Indices:
    return on_host(x).astype(np.int64)


def axes_for(ax: Axes | None, d: int) -> Axes:
    if ax is not None and not isinstance(ax, Axes):
        raise TypeError(f"ax is of type {type(ax).__name__}; one Matplotlib Axes is wanted")
    if d not in (2, 3):
        raise ValueError(f"the dimension is {d}; 2 or 3 can be drawn")
    if ax is None:
        return pyplot.figure().add_subplot(projection="3d" if d == 3 else None)
    if isinstance(ax, Axes3D) != (d == 3):
        wanted = 'made with projection="3d"' if d == 3 else "two-dimensional"
        raise ValueError(f"the dimension is {d}, so ax must be {wanted}")
    if not is_linear(ax):
        message = (
            "geomkit.plot draws straight edges, which are untrue on an axis that is not linear"
        )
        warnings.warn(f"{message}; transform the data instead", stacklevel=3)
    return ax


def colors_for(ax: Axes, count: int, color: ColorType | None, label: str | None) -> Doubles:
    """`(count, 3)`: the colour of each thing that one call draws."""
    if color is not None:
        chosen = [color]
    elif label is not None:  # one entry in the legend can stand for one colour only
        chosen = [_next_color(ax)]
    else:
        chosen = [_next_color(ax) for _ in range(min(count, _MOST_COLORS))]
    return np.resize(to_rgba_array(chosen)[:, :3], (count, 3))


def _next_color(ax: Axes) -> ColorType:
    """Matplotlib has no public way to advance the cycle but to plot something."""
    (probe,) = Axes.plot(ax, [], [], scalex=False, scaley=False)
    probe.remove()
    return probe.get_color()


def with_alpha(colors: Doubles, alpha: float) -> Doubles:
    """RGBA from RGB, along the last axis."""
    return np.concatenate([colors, np.full((*colors.shape[:-1], 1), alpha)], axis=-1)
