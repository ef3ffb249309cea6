"""An order of directions in which any run of them is a compact patch of the sphere.

Each direction points at a cell on a face of a cube, and a Hilbert curve runs through each face.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomkit._array import Array, Backend, Host

_MOST_BITS_PER_FACE = 16


def _bits_per_axis(axes: int) -> int:
    return _MOST_BITS_PER_FACE // axes


def _hilbert_places(axes: int) -> Host:
    """The place along the curve of each cell of a flattened grid, by Skilling's method (2004)."""
    bits = _bits_per_axis(axes)
    x = np.indices((1 << bits,) * axes).reshape(axes, -1)
    for bit in range(bits - 1, 0, -1):  # turn and mirror each block into its parent's position
        lower = (1 << bit) - 1
        for axis in range(axes):
            is_set = x[axis] >> bit & 1
            swapped = (x[0] ^ x[axis]) & lower * (1 - is_set)
            x[0] ^= swapped | lower * is_set
            x[axis] ^= swapped if axis else 0

    # The bits, interleaved, are now the place's Gray code.
    places = np.zeros(x.shape[1], np.int64)
    for bit in reversed(range(bits)):
        for axis in range(axes):
            places = places << 1 | (places ^ x[axis] >> bit) & 1
    return places


def places_of(ax: Backend, directions: Array) -> Array:
    """Along the curve, for `directions (d, n)` with `d >= 2`. One that is not finite gets any."""
    xp = ax.xp
    d, n = directions.shape
    side = 1 << _bits_per_axis(d - 1)
    sizes = abs(directions)
    longest = xp.max(sizes, axis=0)
    on_cube = directions / longest
    on_grid = ax.index((xp.where(abs(on_cube) <= 1, on_cube, 0.0) + 1) * ((side - 1) / 2))

    # The face is that of the first longest axis, which the cell leaves out.
    face = ax.ints((n,))
    cell = ax.ints((n,))
    is_past = ax.flags((n,))
    for axis in range(d):
        is_face = ~is_past & ~(sizes[axis, :] < longest)
        face = xp.where(is_face, 2 * axis + ax.index(directions[axis, :] > 0), face)
        cell = xp.where(is_face, cell, cell * side + on_grid[axis, :])
        is_past = is_past | is_face
    return (face << _bits_per_axis(d - 1) * (d - 1)) + ax.take(
        ax.table(_hilbert_places, d - 1), cell
    )


class Compass(NamedTuple):
    """For any direction, one of some given directions that is near it."""

    table: Array
    coarseness: int
    """The bits of a place that the table ignores."""

    @staticmethod
    def of(ax: Backend, directions: Array) -> Compass:
        d, n = directions.shape
        places = 2 * d << _bits_per_axis(d - 1) * (d - 1)
        coarseness = max((places // n).bit_length() - 1, 0)
        entries = ax.ints(((places >> coarseness) + 1,), n)
        firsts = ax.scatter_min(entries, places_of(ax, directions) >> coarseness, ax.arange(n))
        # An empty stretch of the curve takes the direction before it.
        is_taken = firsts < n
        before = ax.at_least(ax.xp.cumulative_sum(ax.index(is_taken)) - 1, 0)
        return Compass(ax.take(ax.take(firsts, ax.nonzero(is_taken)), before), coarseness)

    def near(self, ax: Backend, places: Array) -> Array:
        """The index of a given direction near each of `places`, which come from `places_of`."""
        return ax.take(self.table, places >> self.coarseness)
