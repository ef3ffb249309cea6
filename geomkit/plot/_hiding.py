"""What a convex body hides.

Everything here is in the eye's coordinates: x and y on the screen, and z the depth. Projection
keeps planes flat, so a body is still convex there, and so is the space that it hides, its shadow:

    eye ->      /\\::::::::::     The shadow is bounded by the faces that are turned to the eye,
               /  \\:::::::::     and by a plane along z through each edge of the silhouette.
               \\__/:::::::::

Matplotlib has no depth buffer, so whatever lies in a shadow is cut away before it is drawn.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomkit._types import Doubles, Indices, Mask, lazy

from ._convex import successors
from ._view import Window

_MARGIN = 1e-4
"""How deep in a shadow a point must be to be hidden, where the axes are about 1 wide. So what lies
on a face is seen."""
_MOST_PAIRS = 50_000
"""Of a segment and a plane, to be tested at once. Beyond that, the screen is divided."""


class Shadow(NamedTuple):
    """The points with `normals @ x < sides`."""

    normals: Doubles
    sides: Doubles
    low: Doubles
    """With `high`, `(planes, 2)`: the part of the screen outside which each plane is redundant."""
    high: Doubles

    def over(self, points: Doubles) -> Shadow:
        """Only the planes that matter between the `points (n, 3)`."""
        low = points[:, :2].min(axis=0)
        high = points[:, :2].max(axis=0)
        matters = ((self.low <= high) & (self.high >= low)).all(axis=1)
        return Shadow(*(field[matters] for field in self))


class SeenBody:
    """The faces of a convex solid, or one flat polygon, from where the eye is."""

    def __init__(self, corners: Doubles, offsets: Indices) -> None:
        """`corners` lists face after face, and `offsets` says where each begins."""
        self.corners = corners
        self.offsets = offsets
        self.box = Window(corners.min(axis=0), corners.max(axis=0))
        self.middle = corners.mean(axis=0)
        self._next_corners = corners[successors(offsets)]
        self._face_of_corner = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
        self.normals = self._outward_normals()
        self.is_front: Mask = self.normals[:, 2] < 0

    def face(self, i: int) -> Doubles:
        return self.corners[self.offsets[i] : self.offsets[i + 1]]

    def is_in_front(self, point: Doubles) -> bool:
        """Whether a point is on the eye's side of a flat polygon."""
        return bool((point - self.middle) @ self.normals[0] > 0)

    def _outward_normals(self) -> Doubles:
        starts = self.offsets[:-1]
        first = self.corners[starts]
        origin = first[self._face_of_corner]
        fan = np.cross(self.corners - origin, self._next_corners - origin)
        normals = _unit(np.add.reduceat(fan, starts))
        # Winding cannot tell the outside, as an inverted axis mirrors it. What is flat has no
        # outside, and faces the eye: a lone polygon, or by the nudge, several in one plane.
        to_eye = np.array([0.0, 0.0, -1.0])
        outward = first - self.middle + _MARGIN**2 * to_eye if len(starts) > 1 else to_eye
        return np.where((normals * outward).sum(axis=1, keepdims=True) < 0, -normals, normals)

    @lazy
    def face_boxes(self) -> Window:
        """The lowest and the highest coordinates of each face."""
        starts = self.offsets[:-1]
        low = np.minimum.reduceat(self.corners, starts)
        return Window(low, np.maximum.reduceat(self.corners, starts))

    @lazy
    def shadow(self) -> Shadow:
        """Of a body with some face turned to the eye."""
        front = self.is_front
        # A face is only nearly flat. Through its deepest corner, its plane hides none of it.
        heights = (self.corners * self.normals[self._face_of_corner]).sum(axis=1)
        face_sides = np.minimum.reduceat(heights, self.offsets[:-1])
        low, high = self.face_boxes
        rim = self._silhouette_normals()
        rim_sides = (self.corners @ rim.T).max(axis=0)
        everywhere = np.full((len(rim), 2), np.inf)
        return Shadow(
            np.concatenate([rim, self.normals[front]]),
            np.concatenate([rim_sides, face_sides[front]]) - _MARGIN,
            np.concatenate([-everywhere, low[front, :2]]),
            np.concatenate([everywhere, high[front, :2]]),
        )

    def _silhouette_normals(self) -> Doubles:
        """Of the edges that belong to just one front face. One too many does no harm."""
        on_front = self.is_front[self._face_of_corner]
        starts = self.corners[on_front]
        ends = self._next_corners[on_front]
        # An edge has the same midpoint, to the bit, in both its faces.
        _, first, counts = np.unique(starts + ends, axis=0, return_index=True, return_counts=True)
        lone = first[counts == 1]
        normals = _unit(np.cross(ends[lone] - starts[lone], [0.0, 0.0, 1.0]))
        is_inward = (normals * (starts[lone] - self.middle)).sum(axis=1, keepdims=True) < 0
        return np.where(is_inward, -normals, normals)[normals.any(axis=1)]


def _unit(vectors: Doubles) -> Doubles:
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.asarray(vectors / np.where(lengths > 0, lengths, 1))


def may_hide(near: Window, far: Window) -> Mask:
    """Whether something in one box could hide something in another. Either may be many boxes."""
    overlaps = (far.low[..., :2] < near.high[..., :2]) & (far.high[..., :2] > near.low[..., :2])
    return np.asarray(overlaps[..., 0] & overlaps[..., 1] & (far.high[..., 2] > near.low[..., 2]))


def visible_pieces(polygon: Doubles, shadow: Shadow) -> list[Doubles]:
    """What is left of a convex polygon outside a shadow, as convex polygons."""
    near = shadow.over(polygon)
    normals = near.normals
    sides = near.sides
    pieces = []
    rest = polygon
    while len(sides):
        heights = rest @ normals.T - sides
        if (heights >= 0).all(axis=0).any():  # none of it was hidden, so it need not be in pieces
            return [polygon]
        plane = heights.max(axis=0).argmax()
        if heights[:, plane].max() <= 0:
            break
        pieces.append(_part_above(rest, heights[:, plane]))
        rest = _part_above(rest, -heights[:, plane])
        still_cuts = heights.max(axis=0) > 0
        still_cuts[plane] = False
        normals = normals[still_cuts]
        sides = sides[still_cuts]
    return pieces


def _part_above(polygon: Doubles, heights: Doubles) -> Doubles:
    """Where the `heights` of its corners over a plane are not negative."""
    corners = []
    for i in range(len(polygon)):
        before = heights[i - 1]
        here = heights[i]
        if before * here < 0:
            corners.append(polygon[i] + here / (here - before) * (polygon[i - 1] - polygon[i]))
        if here >= 0:
            corners.append(polygon[i])
    return np.array(corners)


class Segments(NamedTuple):
    """Edges, or parts of edges. A dot is a segment with both ends in one place."""

    ends: Doubles
    """`(n, 2, 3)`"""
    colors: Doubles
    """`(n, 4)`"""
    widths: Doubles
    """`(n,)`, in typographic points."""

    def take(self, chosen: Mask) -> Segments:
        return Segments(*(field[chosen] for field in self))

    def between(self, start: Doubles | float, stop: Doubles | float) -> Segments:
        """The part of each from one share of its length to another, if that is not empty."""
        shares = np.stack(np.broadcast_arrays(start, stop), axis=1)
        first = self.ends[:, :1]
        ends = first + shares[:, :, None] * (self.ends[:, 1:] - first)
        return self._replace(ends=ends).take(shares[:, 0] < shares[:, 1])


NO_SEGMENTS = Segments(np.zeros((0, 2, 3)), np.zeros((0, 4)), np.zeros(0))


def joined(groups: list[Segments]) -> Segments:
    return Segments(*map(np.concatenate, zip(NO_SEGMENTS, *groups, strict=True)))


def divided(segments: Segments, bodies: list[SeenBody]) -> tuple[Segments, Segments]:
    """The parts that lie in no body's shadow, and the parts that do."""
    hidden = []
    for body in bodies:
        first = segments.ends[:, 0]
        last = segments.ends[:, 1]
        is_near = may_hide(body.box, Window(np.minimum(first, last), np.maximum(first, last)))
        if not is_near.any():
            continue
        spans = np.zeros((len(is_near), 2))
        spans[is_near] = _hidden_spans(segments.ends[is_near], body.shadow)
        is_hit = spans[:, 0] < spans[:, 1]
        hit = segments.take(is_hit)
        enters, leaves = spans[is_hit].T
        hidden.append(hit.between(enters, leaves))
        segments = joined([segments.take(~is_hit), hit.between(0, enters), hit.between(leaves, 1)])
    return segments, joined(hidden)


def _hidden_spans(ends: Doubles, shadow: Shadow) -> Doubles:
    """`(n, 2)`: the shares of its length at which each segment enters and leaves the shadow."""
    shadow = shadow.over(ends.reshape(-1, 3))
    if len(ends) > 1 and len(ends) * len(shadow.sides) > _MOST_PAIRS:
        places = ends[:, 0, :2]
        order = np.argsort(places[:, np.ptp(places, axis=0).argmax()])
        spans = np.empty((len(ends), 2))
        for half in np.array_split(order, 2):
            spans[half] = _hidden_spans(ends[half], shadow)
        return spans

    first = ends[:, 0] @ shadow.normals.T - shadow.sides
    last = ends[:, 1] @ shadow.normals.T - shadow.sides
    crossings = first / np.where(first == last, 1, first - last)
    enters = np.where(first >= 0, crossings, 0).max(axis=1)
    leaves = np.where(last >= 0, crossings, 1).min(axis=1)
    misses = ((first >= 0) & (last >= 0)).any(axis=1)
    return np.stack([enters, np.where(misses, enters, leaves)], axis=1)
