"""The highest of very many affine functions at a point, without looking at most of them.

The functions are the heights over a hull's planes, or how far its vertices reach in a direction.
Those with like gradients are grouped, `FAN` at a time, and the groups likewise. A group has an
*anchor* c, and an *axis* along its mean gradient. If `q - c` goes s along the axis and r across it,
no function of the group is higher at q than

    slope * s + spread * |s| + tilt * r + top

where `top` covers their values at c, and the rest their gradients. If c lies where those functions
are the highest of all, this is tight to second order. So on a curved surface only a few groups of
each level can hold the answer.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from geomkit._array import Array, Backend, spans
from geomkit._array.sorting import argmax_runs, run_starts
from geomkit._predicates.bounds import LENGTH_UNDERFLOW, tree_error

from .directions import places_of

FAN = 16

NONE = -1

_LARGEST_DIMENSION = 4
"""Past this, groups are too wide for their bounds to rule much out."""
_FEWEST_FUNCTIONS = 1024
"""Times `2**d`. For fewer, testing them all is as quick."""
_FEWEST_QUERIES = 256
"""Building a tree costs about as much as testing all its functions at so many points."""


def is_worthwhile(count: int, queries: int, d: int) -> bool:
    return (
        2 <= d <= _LARGEST_DIMENSION
        and count >= _FEWEST_FUNCTIONS << d
        and queries >= _FEWEST_QUERIES
    )


class Tree(NamedTuple):
    """Over functions of D variables. Child j of group g is group `g * FAN + j` one level down."""

    leaves: Array
    """`(groups, D + 1, FAN)`: level 0, the functions' gradients and constants."""
    nodes: Array
    """`(groups, 2 D + 4, FAN)`: the levels above: axis, anchor, slope, spread, tilt and top."""
    starts: tuple[int, ...]
    """Where each of those levels begins. The last is a single group."""
    numbers: Array
    """The caller's for the functions in the leaves."""


def _in_groups(ax: Backend, x: Array, size: int) -> Array:
    """`(rows, groups, size)`. The last group is filled up with its last column."""
    rows, n = x.shape
    filling = ax.xp.broadcast_to(x[:, -1:], (rows, -n % size))
    return ax.xp.reshape(ax.xp.concat([x, filling], axis=1), (rows, -1, size))


def _as_children(ax: Backend, columns: Array) -> Array:
    """In the form of a `Tree`. Those that fill up the last group get the lowest last entry."""
    rows, n = columns.shape
    lowest = ax.xp.where(ax.arange(rows) == rows - 1, -math.inf, ax.reals((1,)))
    filling = ax.xp.broadcast_to(lowest[:, None], (rows, -n % FAN))
    groups = ax.xp.reshape(ax.xp.concat([columns, filling], axis=1), (rows, -1, FAN))
    return ax.copy(ax.xp.permute_dims(groups, (1, 0, 2)))


def _bounds(ax: Backend, functions: Array, anchor: Array) -> Array:
    """`(2 D + 4, groups)`, for `functions (D + 1, groups, size)` and an `anchor (D, groups)`."""
    xp = ax.xp
    gradients = functions[:-1, ...]
    error = tree_error(anchor.shape[0])
    axis = xp.sum(gradients, axis=2)
    axis = xp.where(ax.dot(axis, axis) > LENGTH_UNDERFLOW, axis, 1.0)
    axis = axis / xp.sqrt(ax.dot(axis, axis))

    along = ax.dot(gradients, axis[:, :, None])
    across = gradients - along * axis[:, :, None]
    low = xp.min(along, axis=1)
    high = xp.max(along, axis=1)
    tilt = xp.sqrt(xp.max(ax.dot(across, across), axis=1)) + LENGTH_UNDERFLOW
    rounding = error * (xp.maximum(-low, high) + tilt)

    top = xp.max(ax.dot(gradients, anchor[:, :, None]) + functions[-1, ...], axis=1)
    top = (
        top + rounding * (xp.sum(abs(anchor), axis=0) + LENGTH_UNDERFLOW / error) + error * abs(top)
    )
    scalars = xp.stack([(low + high) / 2, (high - low) / 2 + rounding, tilt + rounding, top])
    return xp.concat([axis, anchor, scalars])


def tree_of(ax: Backend, functions: Array, anchors: Array, directions: Array) -> Tree:
    """For over `FAN` `functions (D + 1, n)`, with `anchors (D, n)`, grouped by `directions`."""
    order = ax.argsort(places_of(ax, directions))
    functions = ax.take(functions, order, 1)
    anchors = ax.take(anchors, order, 1)
    levels = []
    size = 1
    while anchors.shape[1] > FAN:
        size *= FAN
        anchors = _in_groups(ax, anchors, FAN) @ ax.reals((FAN,), 1 / FAN)
        levels.append(_as_children(ax, _bounds(ax, _in_groups(ax, functions, size), anchors)))
    starts = np.cumsum([0, *(level.shape[0] for level in levels[:-1])])
    return Tree(_as_children(ax, functions), ax.xp.concat(levels), tuple(starts.tolist()), order)


def highest(ax: Backend, tree: Tree, queries: Array, floor: Array) -> Array:
    """See `Predicates.highest`."""
    search = _Search(ax, tree, queries, floor)
    k = queries.shape[0]
    search.descend(len(tree.starts), ax.arange(k), ax.ints((k,)))
    is_found = search.place != NONE
    index = ax.take(tree.numbers, ax.xp.where(is_found, search.place, 0))
    return ax.xp.where(is_found, index, NONE)


class _Search:
    """Pairs of a query and a group go down the levels together, a block of them at a time."""

    def __init__(self, ax: Backend, tree: Tree, queries: Array, floor: Array) -> None:
        self.ax = ax
        self.tree = tree
        self.queries = queries
        self.best = ax.copy(floor)
        self.place = ax.ints(floor.shape, NONE)

    def _children(self, level: int, query: Array, group: Array) -> Array:
        """`(pairs, FAN)`: their bounds, or at level 0 their values."""
        ax = self.ax
        points = ax.take(self.queries, query)
        size = points.shape[1]
        if level == 0:
            leaves = ax.take(self.tree.leaves, group)
            return ax.vecmat(points, leaves[:, :size, :]) + leaves[:, size, :]
        nodes = ax.take(self.tree.nodes, group + self.tree.starts[level - 1])
        steps = [points[:, j, None] - nodes[:, size + j, :] for j in range(size)]
        along = steps[0] * nodes[:, 0, :]
        square = steps[0] * steps[0]
        for j in range(1, size):
            along = along + steps[j] * nodes[:, j, :]
            square = square + steps[j] * steps[j]
        across = ax.xp.sqrt(abs(square * (1 + tree_error(size)) - along * along))
        slope, spread, tilt, top = (nodes[:, 2 * size + i, :] for i in range(4))
        return slope * along + spread * abs(along) + tilt * across + top

    def descend(self, level: int, query: Array, group: Array) -> None:
        """The pairs are sorted by query."""
        ax = self.ax
        for part in spans(query.shape[0], ax.block // (FAN * self.queries.shape[1])):
            own = query[part]
            children = self._children(level, own, group[part])
            self._dive(level, own, group[part], children)
            if level == 0:
                continue
            hopeful = ax.nonzero(children > ax.take(self.best, own)[:, None])
            pair = hopeful // FAN
            self.descend(
                level - 1, ax.take(own, pair), ax.take(group[part], pair) * FAN + hopeful % FAN
            )

    def _dive(self, level: int, query: Array, group: Array, children: Array) -> None:
        """Follow each query's most promising child to a function, which raises the bar early."""
        ax = self.ax
        xp = ax.xp
        slots = xp.argmax(children, axis=1)
        values = ax.pick(children, slots)
        firsts = ax.nonzero(run_starts(ax, query))
        leaders = argmax_runs(ax, values, xp.concat([firsts, ax.ints((1,), query.shape[0])]))
        place = ax.take(group * FAN + slots, leaders)
        values = ax.take(values, leaders)
        query = ax.take(query, leaders)
        while True:
            better = ax.nonzero(values > ax.take(self.best, query))
            query, place, values = (ax.take(x, better) for x in (query, place, values))
            if level == 0 or better.shape[0] == 0:
                break
            level -= 1
            children = self._children(level, query, place)
            slots = xp.argmax(children, axis=1)
            place = place * FAN + slots
            values = ax.pick(children, slots)
        self.best = ax.put(self.best, query, values)
        self.place = ax.put(self.place, query, place)
