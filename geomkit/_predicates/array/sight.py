"""Whether a point lies outside a hull, by a walk on its boundary. Exact.

The cones from one point, the *apex*, over all the simplices fill the hull, and only the cone that
holds the query matters. The walk steps across any side of a cone that has the query beyond it, and
ends in that cone, whose simplex decides.

The apex is a point inside if one is known, or else a vertex. Then the walk may also end at a
simplex in one plane with the apex, which sees the query.

Which side to cross is varied from step to step, so that no triangulation can trap the walk.
"""

from __future__ import annotations

from typing import NamedTuple

from geomkit._array import Array, spans
from geomkit._array.batch import joined
from geomkit._predicates.walks import APEX_CANDIDATES, NO_CENTRE, first_side

from .frame import Frame

INSIDE = -1


class Boundary(NamedTuple):
    """The first three fields are those of a `Triangulation`."""

    simplices: Array
    neighbors: Array
    offsets: Array
    centre: int = NO_CENTRE
    """A point of the frame that lies strictly inside its one hull."""


class Walks(NamedTuple):
    """For each of r queries."""

    queries: Array
    owner: Array
    """Its hull."""
    start: Array
    """A simplex of that hull."""


def seeing(frame: Frame, boundary: Boundary, walks: Walks) -> Array:
    """`(r,)`: a simplex that sees each query, or `INSIDE`."""
    ax = frame.ax
    count, d = walks.queries.shape
    parts = spans(count, ax.block // max(d**3, APEX_CANDIDATES * d))
    return joined(
        ax, [_walk(frame, boundary, Walks(*(x[part, ...] for x in walks))) for part in parts]
    )


def _is_a_corner(frame: Frame, corners: Array, queries: Array) -> Array:
    xp = frame.ax.xp
    return xp.any(
        xp.all(frame.ax.take(frame.coords, corners) == queries[:, None, :], axis=2), axis=1
    )


def _walk(frame: Frame, boundary: Boundary, walks: Walks) -> Array:
    ax = frame.ax
    xp = ax.xp
    d = walks.queries.shape[1]
    found = ax.ints(walks.start.shape, INSIDE)
    walking = ax.nonzero(
        ~_is_a_corner(frame, ax.take(boundary.simplices, walks.start), walks.queries)
    )
    if walking.shape[0] == 0:
        return found
    queries, owner, here = (ax.take(x, walking) for x in walks)
    has_centre = boundary.centre != NO_CENTRE
    apex = (
        ax.ints(here.shape, boundary.centre)
        if has_centre
        else _apexes(frame, boundary, owner, here)
    )

    step = 0
    while walking.shape[0]:
        corners = ax.take(boundary.simplices, here)
        # The side of the cone opposite a corner is the simplex with the apex there, reversed.
        sides = xp.reshape(
            xp.where(ax.eye(d) == 1, apex[:, None, None], corners[:, None, :]), (-1, d)
        )
        repeated = ax.take(queries, ax.repeat(ax.arange(here.shape[0]), d))
        is_beyond = xp.reshape(frame.side_of(sides, repeated) < 0, (-1, d))
        goes_on = xp.any(is_beyond, axis=1) & ~_is_a_corner(frame, corners, queries)
        if not has_centre:
            goes_on = goes_on & (frame.side(corners, apex) != 0)

        moving, ended = ax.partition(goes_on)
        if ended.shape[0]:
            sees = frame.side_of(ax.take(corners, ended), ax.take(queries, ended)) > 0
            found = ax.put(
                found, ax.take(walking, ended), xp.where(sees, ax.take(here, ended), INSIDE)
            )
        turn = (ax.arange(d) - first_side(step, d)) % d
        slot = xp.argmax(xp.where(is_beyond, -turn, -d), axis=1)
        here = ax.take(ax.flat(boundary.neighbors), here * d + slot)
        walking, queries, apex, here = (ax.take(x, moving) for x in (walking, queries, apex, here))
        step += 1
    return found


def _apexes(frame: Frame, boundary: Boundary, owner: Array, start: Array) -> Array:
    """For each start, a vertex strictly behind it: the deepest of a few, spread over its hull."""
    ax = frame.ax
    d = boundary.simplices.shape[1]
    first = ax.take(boundary.offsets, owner) * d
    size = ax.take(boundary.offsets, owner + 1) * d - first
    apexes = ax.ints(start.shape)
    rest = ax.arange(start.shape[0])
    attempt = 0
    while rest.shape[0]:
        corners = ax.take(boundary.simplices, ax.take(start, rest))
        own_size = ax.take(size, rest)[:, None]
        places = (ax.arange(APEX_CANDIDATES) * own_size // APEX_CANDIDATES + attempt) % own_size
        candidates = ax.take(ax.flat(boundary.simplices), ax.take(first, rest)[:, None] + places)
        heights = frame.heights(frame.halfspaces(corners)[:, :, None], candidates)
        # Where floats can tell nothing the first is taken, which visits every corner in turn.
        chosen = ax.pick(candidates, ax.xp.argmax(ax.xp.where(heights < -1, -heights, 0.0), axis=1))
        apexes = ax.put(apexes, rest, chosen)
        rest = ax.take(rest, ax.nonzero(frame.side(corners, chosen) == 0))
        attempt += 1
    return apexes
