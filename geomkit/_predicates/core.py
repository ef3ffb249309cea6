"""A box and an ellipsoid inside a hull, which settle most interior points in a few operations."""

from __future__ import annotations

from geomkit._array import Array, Backend, EngineName, spans

from .frame import Frame


def outside_core(
    ax: Backend, engine: EngineName, frame: Frame, halfspaces: Array, points: Array
) -> Array:
    """Positions of those `points (n, d)` that may not lie strictly inside the frame's one hull."""
    xp, corners = ax.xp, frame.coords
    low, high = xp.min(corners, axis=0), xp.max(corners, axis=0)
    centre, scale = low / 2 + high / 2, 1.0 / (high / 2 - low / 2)
    # In z = (point - centre) * scale, a plane reads normal . z <= room. Four error bounds and a
    # part in a million are held back for rounding.
    normal = halfspaces[:-1, :] * (frame.scale / scale[:, None])
    room = (
        -(frame.place(centre[None, None, :])[0, 0, :] @ halfspaces[:-1, :] + halfspaces[-1, :]) - 4
    )
    ball = 0.999999 * float(xp.min(room / xp.sqrt(ax.dot(normal, normal))))
    box = 0.999999 * float(xp.min(room / xp.sum(abs(normal), axis=0)))
    if not (2.0**-100 < box <= 1 and ball < 4):
        return ax.arange(points.shape[0])
    if engine == "compiled":
        from . import compiled

        return compiled.outside_core(points, centre, scale, ball, box)
    masks = []
    for part in spans(points.shape[0], ax.block // 8):
        squares = [((points[part, j] - centre[j]) * scale[j]) ** 2 for j in range(points.shape[1])]
        total = largest = squares[0]
        for square in squares[1:]:
            total, largest = total + square, xp.maximum(largest, square)
        masks.append(~((total < ball * ball) | (largest < box * box)))
    return ax.nonzero(xp.concat(masks))
