"""A box and an ellipsoid inside a hull, which settle most interior points in a few operations."""

from __future__ import annotations

from typing import NamedTuple

from geomkit._array import Array, Backend, spans
from geomkit._predicates.bounds import (
    CORE_HEIGHT_ERRORS,
    CORE_SHRINK,
    LARGEST_CORE_BALL,
    SMALLEST_CORE,
)

from .frame import Frame

_TEMPORARIES = 8
"""About how many arrays of a block's length are alive at once."""


class Core(NamedTuple):
    """In `z = (point - centre) * scale`, both `|z| < ball` and `max |z_j| < box` lie inside."""

    centre: Array
    scale: Array
    ball: float
    box: float


def core_of(frame: Frame, halfspaces: Array) -> Core | None:
    """The core of the frame's one hull, around the middle of its bounds; None if that is no use."""
    ax = frame.ax
    xp = ax.xp
    low = xp.min(frame.coords, axis=0)
    high = xp.max(frame.coords, axis=0)
    centre = low / 2 + high / 2
    scale = 1.0 / (high / 2 - low / 2)

    # In z, a plane reads `normal . z <= room`. Heights are in units of their error bounds.
    frame_normal = halfspaces[:-1, :]
    normal = frame_normal * (frame.scale / scale[:, None])
    centre_height = frame.place(centre[None, None, :])[0, 0, :] @ frame_normal + halfspaces[-1, :]
    room = -centre_height - CORE_HEIGHT_ERRORS
    ball = CORE_SHRINK * float(xp.min(room / xp.sqrt(ax.dot(normal, normal))))
    box = CORE_SHRINK * float(xp.min(room / xp.sum(abs(normal), axis=0)))
    usable = SMALLEST_CORE < box <= 1 and ball < LARGEST_CORE_BALL
    return Core(centre, scale, ball, box) if usable else None


def outside_core(ax: Backend, core: Core, points: Array) -> Array:
    n, d = points.shape
    masks = []
    for part in spans(n, ax.block // _TEMPORARIES):
        squares = [((points[part, j] - core.centre[j]) * core.scale[j]) ** 2 for j in range(d)]
        total = squares[0]
        largest = squares[0]
        for square in squares[1:]:
            total = total + square
            largest = ax.xp.maximum(largest, square)
        masks.append(~((total < core.ball * core.ball) | (largest < core.box * core.box)))
    return ax.nonzero(ax.xp.concat(masks))
