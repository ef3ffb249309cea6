"""Euclidean lengths that neither overflow nor underflow on the way."""

from __future__ import annotations

import math

from geomkit._array import Array, Backend
from geomkit._predicates.bounds import SAFELY_NORMAL


def lengths(ax: Backend, A: Array) -> Array:
    """Along the last axis. Infinite only if the length itself is past the largest float."""
    xp = ax.xp
    squares = (A * A) @ ax.reals((A.shape[-1], 1), 1.0)  # faster than a sum over a short axis
    if not ax.count(~((squares > SAFELY_NORMAL) & (squares < math.inf))):
        return xp.sqrt(squares[..., 0])
    size = xp.max(abs(A), axis=-1)
    unit = A / xp.where(size > 0, size, 1.0)[..., None]
    return size * xp.sqrt(xp.sum(unit * unit, axis=-1))
