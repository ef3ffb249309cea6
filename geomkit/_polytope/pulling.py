"""Cutting the facets and ridges of many solid regions into simplices, from their dual hulls alone.

A simplex of the dual hull is d rows that meet in a vertex, and each subset of them is a face of the
region that holds that vertex. Leaving out one row after another therefore climbs from the vertex to
a facet. Each face on the way adds its *first* vertex, unless it has the one just added. The
vertices of such a climb are a simplex, and all the climbs together fill each face once.

Where more than d rows meet, several dual simplices stand for one vertex, and some climbs are flat.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from geomkit._array import Array, Backend, spans
from geomkit._array.sorting import pack, ranks
from geomkit._hull.jobs import Job
from geomkit._predicates.expansion import COLUMN, MINOR, terms_for_arrays

from .generators import Boundary

_BLOCKS_AT_ONCE = 8
"""On a CPU, the corners of the climbs that take a step together fill about this many blocks."""


class Pieces(NamedTuple):
    """P simplices, each in a face where j rows meet."""

    rows: Array
    """`(P, j)`: their slots."""
    corners: Array
    """`(d - j + 1, P)`: generators."""
    is_turned: Array
    """Whether the order of the corners is against that of the other pieces."""


class _Climbs(NamedTuple):
    simplex: Array
    subset: Array
    """Which of the simplex's rows are left, in the numbering of `terms_for_arrays`."""
    is_turned: Array
    corners: Array


def pieces(ax: Backend, job: Job, boundary: Boundary, rows_left: int) -> Iterator[Pieces]:
    """Of the facets if one row is left, and of the ridges if two are.

    They come a block at a time, since a cube has `2 * d!` of them.
    """
    count, d = boundary.simplices.shape
    if count == 0 or d <= 3:  # only in more dimensions are the faces sorted
        yield from _pieces(ax, boundary, rows_left)
        return
    for part in _whole_regions(ax, job, boundary):
        some = boundary._replace(
            simplices=boundary.simplices[part, :],
            neighbors=boundary.neighbors[part, :] - part.start,
            generator=boundary.generator[part],
        )
        yield from _pieces(ax, some, rows_left)


def _whole_regions(ax: Backend, job: Job, boundary: Boundary) -> Iterator[slice]:
    """Ranges of simplices whose faces can be listed together. The job limits each region's."""
    xp = ax.xp
    count, d = boundary.simplices.shape
    # A region ends where every ridge that has been met once has been met again.
    opened = xp.sum(2 * ax.index(boundary.neighbors > ax.arange(count)[:, None]) - 1, axis=1)
    offsets = ax.nonzero(ax.offsets(opened) == 0)
    most_faces = math.comb(d, d // 2)  # of any one size, in a simplex
    largest = int(xp.max(offsets[1:] - offsets[:-1]))
    job.allow(largest * most_faces)
    room = max(ax.widened_block(_BLOCKS_AT_ONCE) // (most_faces * d), largest)
    start = 0
    while start < count:
        stop = int(xp.max(xp.where(offsets <= start + room, offsets, 0)))
        yield slice(start, stop)
        start = stop


def _pieces(ax: Backend, boundary: Boundary, rows_left: int) -> Iterator[Pieces]:
    count, d = boundary.simplices.shape
    firsts = {
        size: ax.take(boundary.generator, _first_simplices(ax, boundary, size))
        for size in range(rows_left, d)
    }
    starts = _Climbs(
        ax.arange(count), ax.ints((count,)), ax.flags((count,)), boundary.generator[None, :]
    )
    for climbs in _finished(ax, starts, firsts, d, size=d):
        columns = ax.take(ax.table(terms_for_arrays, d, rows_left)[COLUMN, ...].mT, climbs.subset)
        rows = ax.take(ax.flat(boundary.simplices), climbs.simplex[:, None] * d + columns)
        yield Pieces(rows, climbs.corners, climbs.is_turned)


def _finished(
    ax: Backend, climbs: _Climbs, firsts: Mapping[int, Array], d: int, size: int
) -> Iterator[_Climbs]:
    """From `size` rows, take a step for each smaller size in `firsts`, depth first."""
    if size - 1 not in firsts:
        yield climbs
        return
    at_once = ax.widened_block(_BLOCKS_AT_ONCE) // d**2
    for part in spans(climbs.simplex.shape[0], at_once):
        some = _Climbs(*(field[..., part] for field in climbs))
        yield from _finished(ax, _step(ax, some, firsts[size - 1], d, size), firsts, d, size - 1)


def _step(ax: Backend, climbs: _Climbs, firsts: Array, d: int, size: int) -> _Climbs:
    """Leave out each of the `size` rows in turn. `firsts` are the vertices of the faces reached."""
    subsets = ax.take(ax.table(terms_for_arrays, d, size)[MINOR, ...], climbs.subset, 1)
    corners = ax.take(ax.flat(firsts), climbs.simplex * firsts.shape[1] + subsets)
    kept = ax.nonzero(corners != climbs.corners[-1:, :])
    left_out = kept // climbs.simplex.shape[0]
    old = kept - left_out * climbs.simplex.shape[0]
    new_corners = ax.take(ax.flat(corners), kept)[None, :]
    return _Climbs(
        simplex=ax.take(climbs.simplex, old),
        subset=ax.take(ax.flat(subsets), kept),
        is_turned=ax.take(climbs.is_turned, old) != ((left_out & 1) == 1),
        corners=ax.xp.concat([ax.take(climbs.corners, old, 1), new_corners]),
    )


def _first_simplices(ax: Backend, boundary: Boundary, size: int) -> Array:
    """`(F, subsets)`: for each subset of this size of a simplex's rows, the first to hold it."""
    xp = ax.xp
    count, d = boundary.simplices.shape
    own = ax.arange(count)
    if size == d - 1:
        return xp.minimum(own[:, None], boundary.neighbors)
    rows = ax.take(boundary.simplices, ax.table(terms_for_arrays, d, size)[COLUMN, ...].mT, 1)
    subsets = rows.shape[1]
    bound = int(xp.max(boundary.simplices)) + 1
    faces = ax.flat(rows)
    if size > 1:
        ordered = xp.reshape(xp.sort(rows), (count * subsets, size))
        faces = ranks(ax, pack(ax, (ordered[:, j] for j in range(size)), bound))
        bound = faces.shape[0]
    first = ax.scatter_min(ax.ints((bound,), count), faces, ax.repeat(own, subsets))
    return xp.reshape(ax.take(first, faces), (count, subsets))
