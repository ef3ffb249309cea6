"""Dropping interior points before the hull is built, by testing them against a small inner hull."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable

import numpy as np

from geomkit._array import Array, Backend, EngineName, Host
from geomkit._array.sorting import distinct
from geomkit._predicates.core import outside_core
from geomkit._predicates.frame import Frame
from geomkit._predicates.screen import screen

from .graph import Cloud

_SAMPLE = 1 << 13
_TRIAL = 512


def is_worthwhile(n: int, d: int) -> bool:
    return n >= 2 * _SAMPLE and 2 <= d <= 4


def _directions(d: int) -> Host:
    reach = 2 if d == 2 else 1
    grid = itertools.product(range(-reach, reach + 1), repeat=d)
    return np.array([v for v in grid if math.gcd(*v) == 1], dtype=np.float64)


def survivors(
    ax: Backend, engine: EngineName, coords: Array, boundary_of: Callable[[Cloud], Array | None]
) -> Array | None:
    """The points that may be on the boundary, ascending; None if few would be dropped."""
    xp, n = ax.xp, coords.shape[0]
    sample = ax.copy(coords[:: min(n // _SAMPLE, max(n >> 16, 32)) | 1, :].mT)
    low, high = xp.min(sample, axis=1)[:, None], xp.max(sample, axis=1)[:, None]
    stretched = (sample / 2 - low / 2) / xp.where(high > low, high / 2 - low / 2, 1.0)
    extreme = distinct(ax, xp.argmax(ax.table(_directions, coords.shape[1]) @ stretched, axis=1))
    inner = Cloud.single(ax, ax.copy(ax.take(sample, extreme, 1).mT))
    simplices = boundary_of(inner)
    if simplices is None:
        return None
    frame = Frame(ax, inner.coords, inner.sets)
    halfspaces = frame.halfspaces("array", simplices)  # too few to be worth compiling for
    offsets = ax.upload([0, simplices.shape[0]])

    def may_be_outside(points: Array) -> Array:
        placed = frame.place(points[None, ...])
        hit = screen(ax, engine, halfspaces, offsets, placed, lambda _s, query, _f: query >= 0)
        return ax.nonzero(hit >= 0)

    trial = sample[:, :: sample.shape[1] // _TRIAL].mT
    if 4 * may_be_outside(trial).shape[0] > 3 * trial.shape[0]:
        return None
    near = outside_core(ax, engine, frame, halfspaces, coords)
    return ax.take(near, may_be_outside(ax.take(coords, near)))
