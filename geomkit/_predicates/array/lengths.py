"""Euclidean lengths that neither overflow nor underflow on the way."""

from __future__ import annotations

import math

from geomkit._array import Array, Backend
from geomkit._predicates.bounds import SAFELY_NORMAL


def lengths(ax: Backend, A: Array) -> Array:
    """Along the last axis. Infinite only if the length itself is past the largest float."""
    xp = ax.xp
    squares = (A * A) @ ax.reals((A.shape[-1], 1), 1.0)  # faster than a sum over a short axis
    found = xp.sqrt(squares[..., 0])
    unsafe = ax.nonzero(~((squares > SAFELY_NORMAL) & (squares < math.inf)))
    if unsafe.shape[0] == 0:
        return found
    rows = ax.take(xp.reshape(A, (math.prod(found.shape), A.shape[-1])), unsafe)
    size = xp.max(abs(rows), axis=-1)
    unit = rows / xp.where(size > 0, size, 1.0)[:, None]
    scaled = size * xp.sqrt(xp.sum(unit * unit, axis=-1))
    return xp.reshape(ax.put(ax.flat(found), unsafe, scaled), found.shape)
