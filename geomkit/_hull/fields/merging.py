"""Merging the simplices of a boundary into facets, to within a tolerance.

Each facet has a *seed*: one of its simplices, whose plane stands for all of them. A facet joins a
neighbour if all its vertices lie near that neighbour's plane. So a facet is always connected, its
plane touches it, and it cannot creep round a curved surface. Many join in each round, so the rounds
are about as few as the logarithm of the largest facet's size.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

from geomkit._array import Array, Backend
from geomkit._array.runs import Runs, holding_for_all
from geomkit._array.sorting import cycle_positions, distinct, positions_in
from geomkit._hull.facet_graph import Triangulation

IsNear: TypeAlias = Callable[[Array, Array], Array]
"""Given planes `(r,)` and points `(r, j)`, says which points lie within tolerance of theirs."""


def merge(
    ax: Backend, mesh: Triangulation, groups: Array, strength: Array, is_near: IsNear
) -> Array:
    """Each simplex's seed. `groups` holds the seeds to start from.

    The planes of simplices with more `strength (F,)` are the better known.
    """
    count = groups.shape[0]
    dim = mesh.simplices.shape[1]
    across = ax.take(groups, mesh.neighbors)
    # Across the ridge opposite a corner lies a facet that the corner would have to be near.
    fits = is_near(ax.flat(across), ax.flat(mesh.simplices)[:, None])[:, 0]
    ridges = ax.nonzero(across != groups[:, None])
    if not ax.count(ax.take(fits, ridges)):
        return groups

    # The weaker join the stronger. Then the other way round, which mends two things: a strong seed
    # at the edge of a curved patch gives way to one in its middle, and a sliver goes last of all.
    rank = positions_in(ax, ax.argsort(-strength), count)
    for precedence in (rank, count - 1 - rank):
        while (joined := _join_once(ax, mesh, groups, ridges, precedence, is_near)) is not None:
            groups = joined
            behind = ax.take(groups, ax.take(ax.flat(mesh.neighbors), ridges))
            ridges = ax.take(ridges, ax.nonzero(ax.take(groups, ridges // dim) != behind))
    return groups


def strongest(ax: Backend, labels: Array, strength: Array) -> Array:
    """For each simplex, the strongest of those with its label."""
    count = labels.shape[0]
    order = ax.argsort(-strength)
    best = ax.scatter_min(ax.ints((count,), count), ax.take(labels, order), ax.arange(count))
    return ax.take(order, ax.take(best, labels))


def _join_once(
    ax: Backend,
    mesh: Triangulation,
    groups: Array,
    ridges: Array,
    precedence: Array,
    is_near: IsNear,
) -> Array | None:
    """The seeds after one round in which facets join those that precede them; None if none can."""
    count = groups.shape[0]
    guest, host = _fitting_pairs(ax, mesh, groups, ridges, precedence, is_near)
    if guest.shape[0] == 0:
        return None
    best = ax.scatter_min(ax.ints((count,), count), guest, ax.take(precedence, host))
    guest = ax.nonzero(best < count)
    host = ax.take(positions_in(ax, precedence, count), ax.take(best, guest))

    # A host must keep its own plane, so along a chain of guests only every other one moves.
    host_stays = ax.take(best, host) == count
    steps = cycle_positions(ax, ax.take(positions_in(ax, guest, count), host), host_stays)
    return ax.take(
        ax.put(ax.arange(count), guest, ax.xp.where(steps % 2 == 0, host, guest)), groups
    )


def _fitting_pairs(
    ax: Backend,
    mesh: Triangulation,
    groups: Array,
    ridges: Array,
    precedence: Array,
    is_near: IsNear,
) -> tuple[Array, Array]:
    """The seeds of neighbouring facets, a guest and a host, where the guest could join."""
    count, dim = mesh.simplices.shape
    guest = ax.take(groups, ridges // dim)
    host = ax.take(groups, ax.take(ax.flat(mesh.neighbors), ridges))
    corner = ax.take(ax.flat(mesh.simplices), ridges)
    may_fit = ax.take(precedence, host) < ax.take(precedence, guest)
    may_fit = may_fit & is_near(host, corner[:, None])[:, 0]
    pairs = distinct(ax, ax.take(guest * count + host, ax.nonzero(may_fit)))
    guest = pairs // count
    host = pairs % count
    if pairs.shape[0] == 0:
        return guest, host

    n = int(ax.xp.max(mesh.simplices)) + 1
    theirs = ax.nonzero(ax.take(ax.mark(count, guest), groups))
    keys = distinct(ax, ax.take(groups, theirs)[:, None] * n + ax.take(mesh.simplices, theirs))
    fitting = holding_for_all(
        ax,
        Runs.of(ax, keys, n, count),
        guest,
        lambda some, points: is_near(ax.take(host, some), points),
    )
    return ax.take(guest, fitting), ax.take(host, fitting)
