"""Dropping interior points before the hull is built, by testing them against a small inner hull."""

from __future__ import annotations

import itertools
import math

import numpy as np

from geomkit._array import Array, Backend, Host
from geomkit._array.sorting import distinct
from geomkit._predicates.array.core import core_of
from geomkit._predicates.array.frame import Frame, without_far
from geomkit._predicates.engine import Predicates

from .facet_graph import Cloud, Graph

FEWEST_POINTS = 1 << 14
_SMALLEST_SAMPLE = FEWEST_POINTS // 2
_LARGEST_SAMPLE = 1 << 16
_USUAL_STRIDE = 32
"""Between those two sizes, the sample takes one point in so many."""
_TRIAL = 512
"""Points of the sample on which the cull is tried first."""
_MOST_SURVIVORS = 3 / 4
"""If a larger share of those survives, the cull would cost more than it saves."""
_LARGEST_DIMENSION = 4
"""Past this, a small inner hull holds too little of the volume."""


def is_worthwhile(n: int, d: int) -> bool:
    return n >= FEWEST_POINTS and 2 <= d <= _LARGEST_DIMENSION


def sample_of(ax: Backend, coords: Array) -> Array:
    """Evenly spaced points, as columns `(d, r)`."""
    n = coords.shape[0]
    stride = min(n // _SMALLEST_SAMPLE, max(n // _LARGEST_SAMPLE, _USUAL_STRIDE))
    odd_stride = stride | 1  # does not fall into step with a grid of even size
    return ax.copy(coords[::odd_stride, :].mT)


def _directions(d: int) -> Host:
    """Short integer vectors, no two of them the same way."""
    reach = 2 if d == 2 else 1
    grid = itertools.product(range(-reach, reach + 1), repeat=d)
    return np.array([v for v in grid if math.gcd(*v) == 1], dtype=np.float64)


def extremes_of(ax: Backend, sample: Array) -> Cloud:
    """The points of the sample that lie farthest in a few directions."""
    xp = ax.xp
    low = xp.min(sample, axis=1)[:, None]
    high = xp.max(sample, axis=1)[:, None]
    near = without_far(ax, abs(sample), xp.maximum(-low, high))
    if near is not None:  # a far point would be the farthest in half of all directions
        return extremes_of(ax, ax.take(sample, ax.nonzero(xp.all(abs(sample) <= near, axis=0)), 1))
    # Stretched to the unit box. Halves cannot overflow when subtracted.
    stretched = (sample / 2 - low / 2) / xp.where(high > low, high / 2 - low / 2, 1.0)
    farthest = xp.argmax(ax.table(_directions, sample.shape[0]) @ stretched, axis=1)
    return Cloud.single(ax, ax.copy(ax.take(sample, distinct(ax, farthest), 1).mT))


def survivors(predicates: Predicates, coords: Array, sample: Array, inner: Graph) -> Array | None:
    """The points not surely inside the inner hull, ascending; None if few would be dropped."""
    ax = predicates.ax
    frame = Frame(ax, inner.cloud.coords, inner.cloud.sets)
    halfspaces = frame.halfspaces(inner.mesh.simplices)  # too few to be worth compiling for

    def may_be_outside(points: Array) -> Array:
        placed = frame.place(points[None, ...])
        hit = predicates.screen(halfspaces, inner.mesh.offsets, placed, None)
        return ax.nonzero(hit != -1)

    trial = sample[:, :: sample.shape[1] // _TRIAL].mT
    if may_be_outside(trial).shape[0] > _MOST_SURVIVORS * trial.shape[0]:
        return None
    core = core_of(frame, halfspaces)
    if core is None:
        return may_be_outside(coords)
    near = predicates.outside_core(core, coords)
    return ax.take(near, may_be_outside(ax.take(coords, near)))
