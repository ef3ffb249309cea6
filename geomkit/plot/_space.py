"""Drawing in three dimensions: shaded solids that hide what is behind them, from any side."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from matplotlib.collections import Collection, LineCollection, PathCollection, PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.path import Path

from geomkit._types import Doubles

from ._canvas import with_alpha
from ._hiding import SeenBody, Segments, divided, joined, may_hide, visible_pieces
from ._parts import Parts
from ._view import Window, view_of

if TYPE_CHECKING:
    from matplotlib.backend_bases import RendererBase
    from mpl_toolkits.mplot3d import Axes3D

_TO_LIGHT = np.array([-0.36, 0.8, -0.48])
"""A unit vector in the eye's coordinates: the light is above the viewer's left shoulder."""
_DARKEST = 0.5
"""The share of its colour that a face keeps when it is turned right away from the light."""
_HIGHLIGHT = 0.4
"""The share of white in a face that is turned right to the light."""
_EDGE_SHADE = 0.4
"""The share of an opaque solid's colour that its edges keep."""
_EDGE_WIDTH = 0.8
_CROWDED = 100
"""With more vertices than this, a solid's edges and dots are made finer."""
_CUT_ALPHA = 0.12
"""The opacity of the sides of the view where they cut an unbounded region."""
_VEILED_ALPHA = 0.35
"""The opacity of an edge or a dot behind a see-through face."""
_SEAM_WIDTH = 0.3
"""In points. An opaque face is outlined in its own colour, or seams show between faces."""


def edge_colors(colors: Doubles, alpha: float) -> Doubles:
    """On an opaque face, an edge or a vertex must be darker to be seen."""
    return colors * _EDGE_SHADE if alpha == 1 else colors


def fineness(vertex_count: int) -> float:
    """A factor for edges and dots that shrinks with the faces, which they would otherwise cover."""
    return min(1.0, math.sqrt(_CROWDED / vertex_count))


class _Eye:
    """Takes data to x and y on the screen and to depth, with the axes' box about 1 wide."""

    def __init__(self, ax: Axes3D) -> None:
        self._ax = ax
        self._matrix = ax.get_proj()
        # Matplotlib scales depth differently from x and y. Short steps of one length measure how.
        view = view_of(ax)
        step = 1e-3
        steps = np.diag(step * view.size / np.asarray(ax.get_box_aspect()))
        moves = self._projected(view.middle + steps) - self._projected(view.middle[None])
        self._scale = np.linalg.norm(moves, axis=0) / step

    def _projected(self, points: Doubles) -> Doubles:
        axes = (self._ax.xaxis, self._ax.yaxis, self._ax.zaxis)
        scaled = [axis.get_transform().transform(points[:, i]) for i, axis in enumerate(axes)]
        # Term by term, so that a point that is listed twice is rounded the same both times.
        images = self._matrix[:, 3] + sum(map(np.outer, scaled, self._matrix.T))
        return np.asarray(images[:, :3] / images[:, 3:])

    def see(self, points: Doubles) -> Doubles:
        """For `(..., 3)`."""
        return np.asarray(self._projected(points.reshape(-1, 3)) / self._scale).reshape(
            points.shape
        )

    def restore(self, seen: Doubles) -> Doubles:
        """Back to Matplotlib's units, in which the axes' `transData` takes x and y."""
        return np.asarray(seen * self._scale)


class _Painted(NamedTuple):
    """A body, and the RGBA of each of its faces."""

    body: SeenBody
    colors: Doubles
    is_cut: bool

    @property
    def is_opaque(self) -> bool:
        return bool(self.colors[:, 3].min() == 1)

    @property
    def casts_shadow(self) -> bool:
        return not self.is_cut and bool(self.colors[:, 3].any() and self.body.is_front.any())


class Solids(PolyCollection):
    """What one call draws. As a collection it holds the style: a colour or a value for each member.

    Matplotlib can only put one whole artist in front of another. So the foremost of these artists
    draws for all those in its axes, and they hide each other truly, even where they intersect.
    """

    def __init__(self, ax: Axes3D, parts: Parts, cut: Callable[[Window], Parts] | None) -> None:
        """`cut` gives the further parts that depend on the view, because they are unbounded."""
        super().__init__([], linewidth=_EDGE_WIDTH)
        self._ax = ax
        self._fixed = parts
        self._cut = cut
        self._cut_for: Window | None = None
        self._parts = parts

    def paint(self, colors: Doubles, alpha: float, fine: float) -> None:
        """With the RGB of each member, and a `fineness`."""
        self.set(facecolor=with_alpha(colors, alpha), edgecolor=edge_colors(colors, alpha))
        self.set_linewidth(fine * _EDGE_WIDTH)

    @property
    def parts(self) -> Parts:
        """Those in the present view."""
        view = view_of(self._ax)
        is_cut = self._cut_for is not None and np.array_equal(view, self._cut_for)
        if self._cut is not None and not is_cut:
            self._parts = self._fixed + self._cut(view)
            self._cut_for = view
        return self._parts

    def do_3d_projection(self) -> float:
        """The depth by which Matplotlib sorts this among the other artists."""
        eye = _Eye(self._ax)
        parts = self.parts
        groups = [body.corners for body in parts.bodies]
        groups += [edges.ends.reshape(-1, 3) for edges in parts.edges]
        points = np.concatenate([np.zeros((0, 3)), *groups])
        return float(eye.restore(eye.see(points))[:, 2].min(initial=np.inf))

    def draw(self, renderer: RendererBase) -> None:
        scene = [c for c in self._ax.collections if isinstance(c, Solids) and c.get_visible()]
        self.stale = False
        if self is not max(scene, key=Solids.get_zorder, default=None):
            return
        eye = _Eye(self._ax)
        painted = [body for solids in scene for body in solids._painted(eye)]
        painted.sort(key=lambda item: -item.body.middle[2])
        edges = joined([solids._edges(eye) for solids in scene])
        dots = joined([solids._dots(eye) for solids in scene])
        layers = [
            _face_layer(painted, eye),
            _edge_layer(_as_seen(edges, painted), eye),
            *_dot_layers(_as_seen(dots, painted), eye),
        ]
        for layer in layers:
            layer.set_figure(self._ax.figure)
            layer.set(transform=self._ax.transData, clip_box=self.get_clip_box())
            layer.set_clip_on(self.get_clip_on())
            layer.draw(renderer)

    def _painted(self, eye: _Eye) -> list[_Painted]:
        self.update_scalarmappable()
        palette = _palette(self.get_facecolor())
        painted = []
        for part in self.parts.bodies:
            body = SeenBody(eye.see(part.corners), part.offsets)
            if part.seen_from is not None and not body.is_in_front(eye.see(part.seen_from)):
                continue
            colors = _shaded(palette[part.members % len(palette)], body)
            if part.is_cut:
                colors[:, 3] = np.minimum(colors[:, 3], _CUT_ALPHA)
            painted.append(_Painted(body, colors, part.is_cut))
        return painted

    def _edges(self, eye: _Eye) -> Segments:
        palette = _palette(self.get_edgecolor())
        width = float(np.ravel(self.get_linewidth())[0])
        groups = [
            _styled(ends, palette[member % len(palette)], width)
            for ends, member in self.parts.edges
        ]
        edges = joined(groups)
        return edges._replace(ends=eye.see(edges.ends))

    def _dots(self, eye: _Eye) -> Segments:
        groups = [
            _styled(np.stack([points, points], axis=1), np.array([*color, 1]), size)
            for points, color, size in self.parts.dots
        ]
        dots = joined(groups)
        return dots._replace(ends=eye.see(dots.ends))


def _palette(colors: object) -> Doubles:
    """A collection's RGBA. If it has been given "none", one clear colour."""
    rgba = to_rgba_array(np.asarray(colors))
    return rgba if len(rgba) else np.zeros((1, 4))


def _styled(ends: Doubles, color: Doubles, width: float) -> Segments:
    return Segments(ends, np.tile(color, (len(ends), 1)), np.full(len(ends), width))


def _shaded(colors: Doubles, body: SeenBody) -> Doubles:
    # Of a back face, it is the inside that is seen.
    facing = np.where(body.is_front, 1, -1) * (body.normals @ _TO_LIGHT)
    light = (1 + facing[:, None]) / 2
    lit = colors[:, :3] * (_DARKEST + (1 - _DARKEST) * light)
    white = _HIGHLIGHT * light**2
    return np.column_stack([np.clip(lit + white * (1 - lit), 0, 1), colors[:, 3]])


def _face_layer(painted: list[_Painted], eye: _Eye) -> Collection:
    """The bodies come from far to near.

    Each is painted over those before it, so it need only lose what those hide of it. That is
    seldom anything, unless they intersect. See-through ones come after all the opaque ones.
    """
    paths = []
    colors = []
    in_order = sorted(painted, key=lambda item: not item.is_opaque)
    boxes = np.reshape([item.body.box for item in in_order], (-1, 2, 3))
    blocks = np.array([item.is_opaque and item.casts_shadow for item in in_order], np.bool_)
    for i, item in enumerate(in_order):
        body = item.body
        faces = np.flatnonzero(body.is_front)
        if not item.is_opaque:
            faces = np.concatenate([np.flatnonzero(~body.is_front), faces])
        is_in_the_way = blocks[:i] & may_hide(Window(boxes[:i, 0], boxes[:i, 1]), body.box)
        in_the_way = [in_order[j].body for j in np.flatnonzero(is_in_the_way)]
        for face, pieces in _unhidden(body, faces.tolist(), in_the_way).items():
            if pieces:
                paths.append(_path_of([eye.restore(piece)[:, :2] for piece in pieces]))
                colors.append(item.colors[face])
    rgba = np.reshape(colors, (-1, 4))
    seams = rgba * (rgba[:, 3:] == 1)
    return PathCollection(
        paths, facecolors=rgba, edgecolors=seams, linewidths=_SEAM_WIDTH, joinstyle="round"
    )


def _unhidden(body: SeenBody, faces: list[int], others: list[SeenBody]) -> dict[int, list[Doubles]]:
    """The pieces of each of a body's faces that the other bodies leave in sight."""
    pieces = {face: [body.face(face)] for face in faces}
    for other in others:
        is_near = may_hide(other.box, body.face_boxes)
        for face in faces:
            if is_near[face]:
                pieces[face] = [
                    p for old in pieces[face] for p in visible_pieces(old, other.shadow)
                ]
    return pieces


def _path_of(polygons: list[Doubles]) -> Path:
    """As one path, so that no seams show between the pieces of a see-through face."""
    closed = [Path(np.concatenate([ring, ring[:1]]), closed=True) for ring in polygons]
    return closed[0] if len(closed) == 1 else Path.make_compound_path(*closed)


def _as_seen(segments: Segments, painted: list[_Painted]) -> Segments:
    """Gone behind opaque bodies, and faint behind see-through ones."""
    # The nearest hide the most, which leaves less to test against the others.
    casting = [item for item in reversed(painted) if item.casts_shadow]
    in_sight, _ = divided(segments, [item.body for item in casting if item.is_opaque])
    clear, veiled = divided(in_sight, [item.body for item in casting if not item.is_opaque])
    return joined([veiled._replace(colors=veiled.colors * [1, 1, 1, _VEILED_ALPHA]), clear])


def _edge_layer(edges: Segments, eye: _Eye) -> Collection:
    ends = eye.restore(edges.ends)[:, :, :2]
    # A collection cannot be made with no widths at all.
    return LineCollection(list(ends), colors=edges.colors, linewidths=edges.widths.tolist() or 0)


def _dot_layers(dots: Segments, eye: _Eye) -> list[Line2D]:
    """One for each style, the faintest and the smallest first."""
    places = eye.restore(dots.ends[:, 0])
    keys = np.column_stack([dots.colors[:, 3], dots.widths, dots.colors[:, :3]])
    styles, style_of_dot = np.unique(keys, axis=0, return_inverse=True)
    layers = []
    for i, (alpha, size, *color) in enumerate(styles):
        x, y, _ = places[style_of_dot == i].T
        layer = Line2D(x, y, linestyle="none", marker="o", markersize=size, markeredgewidth=0)
        layer.set(color=(*color, alpha))
        layers.append(layer)
    return layers
