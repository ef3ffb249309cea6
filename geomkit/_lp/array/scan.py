"""The pass over all the rows of very large problems, for `sampling`."""

from __future__ import annotations

import math

from geomkit._array import Array, Backend, spans
from geomkit._lp.problems import Chunk


def _suspects(ax: Backend, chunk: Chunk, x: Array, drift: Array) -> Array:
    """Positions of the rows that fail without any slack. This is all that reads the whole of A."""
    has_ray = ax.count(drift != 0)
    masks = []
    for part in spans(chunk.m, ax.block // (chunk.k * 2)):
        A = chunk.A[:, part, :]
        value = (A @ x[:, :, None])[:, :, 0]
        suspect = ~((value <= chunk.b[:, part]) & (value > -math.inf))
        if has_ray:
            suspect = suspect | ((A @ drift[:, :, None])[:, :, 0] > 0)
        masks.append(suspect)
    return ax.nonzero(ax.xp.concat(masks, axis=1))


def broken_rows(ax: Backend, chunk: Chunk, x: Array, drift: Array, slack: float) -> Array:
    """See `LPEngine.broken_rows`."""
    xp = ax.xp
    suspects = _suspects(ax, chunk, x, drift)
    problem = suspects // chunk.m
    stored_rows = chunk.A.shape[0] * chunk.m  # fewer than k * m if the matrix is shared
    a = ax.take(xp.reshape(chunk.A, (stored_rows, chunk.d)), suspects % stored_rows)
    b = ax.take(ax.flat(chunk.b), suspects % (chunk.b.shape[0] * chunk.m))

    terms = a * ax.take(x, problem)
    point_inside = xp.sum(terms - slack * abs(terms), axis=1) - b - slack * abs(b) <= 0
    far_terms = a * ax.take(drift, problem)
    ray_inside = (xp.sum(far_terms - slack * abs(far_terms), axis=1) <= 0) | (b == math.inf)
    valid = xp.all(xp.isfinite(a), axis=1)
    return ax.take(suspects, ax.nonzero(~(point_inside & ray_inside & valid)))
