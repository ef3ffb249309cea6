"""What a three-dimensional picture is made of: bodies, edges and dots."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from geomkit._types import Doubles, Indices, Mask

from ._convex import INVISIBLE, Surface
from ._view import Window

CUT_OVERHANG = 100 * INVISIBLE
"""The share of the view by which a cut lies outside it, to be told from a face on its side."""
_DASHES = np.array([[0.02, 0.05], [0.07, 0.10], [0.12, 0.15]])
"""Where each begins and ends, in widths of the view beyond it."""


class Body(NamedTuple):
    """The faces of one convex solid, or one flat polygon."""

    corners: Doubles
    """Face after face."""
    offsets: Indices
    """Where each face begins in `corners`."""
    members: Indices
    """For each face, which of the things drawn by one call it takes its colour from."""
    is_cut: bool = False
    """Whether these are no true faces, but where the view ends. They hide nothing."""
    seen_from: Doubles | None = None
    """For a polygon that is drawn from one side only: a point on that side."""


class Edges(NamedTuple):
    ends: Doubles
    """`(E, 2, 3)`"""
    member: int


class Dots(NamedTuple):
    points: Doubles
    color: tuple[float, ...]
    """RGB"""
    size: float
    """The diameter, in typographic points."""


@dataclass
class Parts:
    bodies: list[Body] = field(default_factory=list)
    edges: list[Edges] = field(default_factory=list)
    dots: list[Dots] = field(default_factory=list)

    def __add__(self, other: Parts) -> Parts:
        return Parts(self.bodies + other.bodies, self.edges + other.edges, self.dots + other.dots)

    def add_surface(self, surface: Surface, member: int, window: Window | None = None) -> None:
        """What a window has cut off is an open shell, with a tint and no outline along the cut."""
        if window is not None and any(is_on_side(face, window) for face in surface.faces):
            for face in surface.faces:
                self.bodies.append(
                    body_of([face], member)._replace(is_cut=is_on_side(face, window))
                )
        elif surface.faces:
            self.bodies.append(body_of(surface.faces, member))
        self.add_edges(surface.edges, member, window)

    def add_edges(self, ends: Doubles, member: int, window: Window | None = None) -> None:
        """But for those along the cut."""
        self.edges.append(Edges(ends if window is None else ends[~_on_side(ends, window)], member))

    def add_continuations(self, ends: Doubles, member: int, window: Window) -> None:
        """Dashes that carry each edge on where the window cuts it. Seen from its closed side, an
        open shell would otherwise pass for a solid."""
        true_edges = ends[~_on_side(ends, window)]
        both_ways = np.concatenate([true_edges, true_edges[:, ::-1]])
        starts, tips = both_ways[_on_side(both_ways[:, 1:], window)].swapaxes(0, 1)
        steps = tips - starts
        steps /= np.linalg.norm(steps / window.size, axis=1, keepdims=True)
        dashes = tips[:, None, None] + _DASHES[:, :, None] * steps[:, None, None]
        self.edges.append(Edges(dashes.reshape(-1, 2, 3), member))


def body_of(faces: list[Doubles], members: list[int] | int) -> Body:
    offsets = np.cumsum([0, *map(len, faces)])
    return Body(np.concatenate(faces), offsets, np.broadcast_to(members, len(faces)))


def is_on_side(face: Doubles, window: Window) -> bool:
    return bool(_on_side(face, window))


def _on_side(shapes: Doubles, window: Window) -> Mask:
    """Whether each of the `shapes (..., k, 3)` lies in one side of the window."""
    slack = CUT_OVERHANG / 2 * window.size
    is_low = shapes.max(axis=-2) < window.low + slack
    is_high = shapes.min(axis=-2) > window.high - slack
    return np.asarray((is_low | is_high).any(axis=-1))
