"""What the axes show: their limits and their aspect."""

from __future__ import annotations

import itertools
import weakref
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from mpl_toolkits.mplot3d import Axes3D

from geomkit._types import Doubles, Mask

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COMPARABLE = 5.0
"""Extents within this factor of each other are taken to be in one unit."""
_COLLAPSED = 50.0
"""With extents this unlike, an equal aspect leaves the axes little more than a line."""
_REACH = 0.8
"""From the middle of a window to its edge, over the extent of what it is chosen to show."""
_NOISE = 1e-9
"""An extent below this part of the coordinates is put down to rounding."""
_DEFAULT_BOX = np.array([3.0, 4.0, 4.0])
"""Matplotlib's proportions for three-dimensional axes, sorted."""


class Window(NamedTuple):
    """A box, by its lowest and its highest corner."""

    low: Doubles
    high: Doubles

    @property
    def size(self) -> Doubles:
        return self.high - self.low

    @property
    def middle(self) -> Doubles:
        return (self.low + self.high) / 2

    @property
    def corners(self) -> Doubles:
        return np.array(list(itertools.product(*zip(self.low, self.high, strict=True))))

    def widened(self, share: float) -> Window:
        """By that share of its size on every side."""
        return Window(self.low - share * self.size, self.high + share * self.size)

    def holds(self, points: Doubles) -> Mask:
        return np.asarray(((points >= self.low) & (points <= self.high)).all(axis=-1))

    def span(self, start: Doubles, direction: Doubles) -> tuple[float, float] | None:
        """The least and the greatest t with `start + t * direction` inside, if there are any."""
        moves = direction != 0
        if not self.holds(np.where(moves, self.middle, start)):
            return None
        crossings = (np.array(self) - start)[:, moves] / direction[moves]
        enters = float(crossings.min(axis=0).max())
        leaves = float(crossings.max(axis=0).min())
        return (enters, leaves) if enters < leaves else None


def are_comparable(extents: Doubles) -> bool:
    return bool(extents.max() <= _COMPARABLE * extents.min())


def extents_of(points: Doubles, directions: Doubles | None = None) -> Doubles:
    """Positive extents by which to size a window around the points.

    A lone point has none of its own, so the `directions` that leave it give the proportions.
    """
    noise = _NOISE * abs(points).max(axis=0)
    extents: Doubles = np.ptp(points, axis=0)
    extents[extents <= noise] = 0
    if not extents.any() and directions is not None and len(directions):
        slopes = abs(directions).max(axis=0)
        is_used = slopes > _NOISE
        extents[is_used] = slopes[is_used] / slopes[is_used].min()
    extents[extents == 0] = extents.max() or 1.0
    return np.asarray(np.maximum(extents, noise))


def window_around(points: Doubles, directions: Doubles | None = None) -> Window:
    """With room on every side. It is a square or a cube if the extents are comparable."""
    extents = extents_of(points, directions)
    reach = _REACH * (extents.max() if are_comparable(extents) else extents)
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    return Window(middle - reach, middle + reach)


def view_of(ax: Axes) -> Window:
    limits = [ax.get_xlim(), ax.get_ylim()]
    if isinstance(ax, Axes3D):
        limits.append(ax.get_zlim())
    return Window(np.min(limits, axis=1), np.max(limits, axis=1))


def show(ax: Axes, points: Doubles) -> None:
    """Let the limits grow to hold the points, unless the caller has fixed them.

    To be called before drawing: three-dimensional axes start afresh only while they are empty.
    """
    if isinstance(ax, Axes3D):
        ax.auto_scale_xyz(*points.T, had_data=ax.has_data())
    else:
        ax.update_datalim(points)
        ax.autoscale_view()
    _choose_aspect(ax)


def show_unbounded(ax: Axes, window: Window) -> None:
    """Any view of something unbounded is arbitrary, so only empty axes take the window."""
    if ax.has_data():
        _choose_aspect(ax)
    else:
        show(ax, window.corners)


class _Aspect(NamedTuple):
    """The two settings that fix the proportions of axes."""

    of_data: str | float
    of_box: tuple[float, ...]


_chosen: weakref.WeakKeyDictionary[Axes, _Aspect] = weakref.WeakKeyDictionary()
"""What was last set here. Any other aspect that the axes have is the caller's."""


def _aspect_of(ax: Axes) -> _Aspect:
    box = ax.get_box_aspect()
    return _Aspect(ax.get_aspect(), () if box is None else tuple(np.ravel(box)))


def _is_default(aspect: _Aspect) -> bool:
    if aspect.of_data != "auto":
        return False
    if len(aspect.of_box) != 3:
        return not aspect.of_box
    box = np.sort(aspect.of_box)
    return np.allclose(box / box[0], _DEFAULT_BOX / _DEFAULT_BOX[0])


def is_linear(ax: Axes) -> bool:
    """On a logarithmic axis, an equal aspect would make a decade as long as a unit."""
    scales = {ax.get_xscale(), ax.get_yscale()}
    if isinstance(ax, Axes3D):
        scales.add(ax.zaxis.get_scale())
    return scales == {"linear"}


def _choose_aspect(ax: Axes) -> None:
    """Equal if the view's extents are comparable, unless the caller has chosen."""
    current = _aspect_of(ax)
    chosen = _chosen.get(ax)
    is_free = _is_default(current) if chosen is None else current == chosen
    if is_free:
        is_equal = is_linear(ax) and are_comparable(view_of(ax).size)
        if isinstance(ax, Axes3D):
            _shape_box(ax, "equal" if is_equal else "auto")
        else:
            ax.set_aspect("equal" if is_equal else "auto")
        if chosen is None and not isinstance(ax, Axes3D):
            ax.callbacks.connect("xlim_changed", _prevent_collapse)
            ax.callbacks.connect("ylim_changed", _prevent_collapse)
        _chosen[ax] = _aspect_of(ax)
        return
    # In three dimensions "equal" holds only for the limits that it was set with, so it is renewed.
    is_asked_for = current.of_data != "auto" and (
        chosen is None or chosen.of_data != current.of_data
    )
    if isinstance(ax, Axes3D) and is_asked_for:
        _shape_box(ax, str(current.of_data))


def _prevent_collapse(ax: Axes) -> None:
    """Give up an equal aspect that was chosen here, if the caller's own plots make it useless."""
    if _aspect_of(ax) != _chosen.get(ax):
        return
    extents = view_of(ax).size
    if not is_linear(ax) or extents.max() > _COLLAPSED * extents.min():
        ax.set_aspect("auto")
        _chosen[ax] = _aspect_of(ax)


def _shape_box(ax: Axes3D, aspect: str) -> None:
    """Set the aspect, and keep the zoom, which Matplotlib holds as the length of the box."""
    length = np.linalg.norm(_aspect_of(ax).of_box)
    ax.set_aspect(aspect, adjustable=ax.get_adjustable())
    if aspect == "auto":
        ax.set_box_aspect(None)
    box = _aspect_of(ax).of_box
    zoom = float(length / np.linalg.norm(box))
    if not np.isclose(zoom, 1):
        ax.set_box_aspect(box, zoom=zoom)
