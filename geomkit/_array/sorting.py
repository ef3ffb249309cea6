"""Grouping and graph steps built from 1-D sorts and integer scatters."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from .backend import LARGEST, Backend, Host
from .protocols import Array

_HALVINGS_PER_WAIT = 3


def all_but_one(k: int) -> Host:
    """`(k, k - 1)`: row i is `0 .. k - 1` without i."""
    return np.arange(k - 1) + (np.arange(k - 1) >= np.arange(k)[:, None])


def positions_in(ax: Backend, order: Array, n: int) -> Array:
    """Where each of `0 .. n - 1` stands in `order`, which has no repeats; 0 if it is absent."""
    return ax.put(ax.ints((n,)), order, ax.arange(order.shape[0]))


def marked_where(ax: Backend, n: int, indices: Array, condition: Array) -> Array:
    """A mask `(n,)` of the `indices` that meet the condition, without waiting for the device."""
    return ax.mark(n + 1, ax.xp.where(condition, indices, n))[:n]


def scatter_max(ax: Backend, x: Array, indices: Array, values: Array) -> Array:
    """A copy of `x`, raised to `values` at `indices`. The one scatter is `Backend.scatter_min`."""
    return -ax.scatter_min(-x, indices, -values)


def run_starts(ax: Backend, ordered: Array) -> Array:
    """Where a sorted 1-D array takes a new value, as a mask."""
    if ordered.shape[0] == 0:
        return ax.flags((0,))
    return ax.xp.concat([ax.flags((1,), True), ordered[1:] != ordered[:-1]])


def distinct(ax: Backend, x: Array) -> Array:
    """The values of an array, once each and ascending."""
    ordered = ax.xp.sort(ax.flat(x))
    return ax.take(ordered, ax.nonzero(run_starts(ax, ordered)))


def each_distinct(ax: Backend, x: Array) -> Iterator[int]:
    """The same for a few integers, on the host. Each costs a wait."""
    values = distinct(ax, x)
    for i in range(values.shape[0]):
        yield int(values[i])


def ranks(ax: Backend, x: Array) -> Array:
    """For each entry of a 1-D array, how many distinct values are smaller."""
    order = ax.argsort(x)
    ordered = ax.offsets(ax.index(run_starts(ax, ax.take(x, order))))[1:] - 1
    return ax.put(ax.ints(x.shape), order, ordered)


def pack(ax: Backend, columns: Iterable[Array], bound: int) -> Array:
    """One int64 per row that orders and equates rows as their columns, in `[0, bound)`, do."""
    rest = iter(columns)
    key = next(rest)
    key_bound = bound
    for column in rest:
        if key_bound * bound > LARGEST:  # ranks keep the order, and make room
            key = ranks(ax, key)
            key_bound = key.shape[0]
        key = key * bound + column
        key_bound *= bound
    return key


def lexicographic_order(ax: Backend, x: Array) -> Array:
    """The stable order of the rows of the real matrix `x (n, d)`."""
    # Adding zero turns -0.0 into 0.0, which a radix sort would tell apart.
    order = ax.argsort(x[:, 0] + 0.0)
    if ax.count(~run_starts(ax, ax.take(x[:, 0], order))):  # the first column has ties
        order = ax.arange(x.shape[0])
        for j in reversed(range(x.shape[1])):
            order = ax.take(order, ax.argsort(ax.take(x[:, j], order) + 0.0))
    return order


def first_equal_row(ax: Backend, x: Array) -> Array:
    """For each row of the real matrix `x (n, d)`, the first row that equals it."""
    order = lexicographic_order(ax, x)
    ordered = ax.take(x, order)
    group = ax.offsets(ax.index(ax.xp.any(ordered[1:, :] != ordered[:-1, :], axis=1)))
    first = ax.take(order, ax.index(ax.xp.searchsorted(group, group)))
    return ax.put(ax.ints(order.shape), order, first)


def order_in_rows(ax: Backend, x: Array, bound: int) -> Array:
    """Flat positions that sort each row of `x (n, k)`, whose entries lie in `[0, bound)`."""
    key = x + (ax.arange(x.shape[0]) * bound)[:, None]
    return ax.xp.reshape(ax.argsort(ax.flat(key)), x.shape)


def tally(ax: Backend, ordered: Array, n: int) -> Array:
    """Offsets `(n + 1,)` of the values `0 .. n - 1` in a sorted 1-D array."""
    return ax.index(ax.xp.searchsorted(ordered, ax.arange(n + 1)))


def occurrences(ax: Backend, ordered: Array, x: Array) -> Array:
    """How often each of `x` occurs in a sorted 1-D array."""
    return ax.xp.searchsorted(ordered, x, side="right") - ax.xp.searchsorted(ordered, x)


def histogram(ax: Backend, x: Array, n: int) -> Array:
    """How often each of `0 .. n - 1` occurs in `x`; larger values are not counted."""
    offsets = tally(ax, ax.xp.sort(ax.flat(x)), n)
    return offsets[1:] - offsets[:-1]


def spread(ax: Backend, x: Array, offsets: Array, total: int) -> Array:
    """Repeat the last axis, one entry per run, along the runs. One run is left to broadcast."""
    return x if x.shape[-1] == 1 else ax.take(x, ax.owners(offsets, total), -1)


def argmax_runs(ax: Backend, x: Array, offsets: Array) -> Array:
    """Position of the first largest entry in each (non-empty) run."""
    n = x.shape[0]
    runs = offsets.shape[0] - 1
    if runs == 1:
        return ax.xp.argmax(x, axis=0)[None]
    owner = ax.owners(offsets, n)
    smaller = x < ax.take(ax.reduce_runs("max", x, offsets), owner)
    return ax.scatter_min(ax.ints((runs,), n), owner, ax.xp.where(smaller, n, ax.arange(n)))


def components(ax: Backend, n: int, a: Array, b: Array) -> Array:
    """The lowest node in each node's component. Edges `a -> b` are listed both ways."""
    label = ax.arange(n)
    while True:
        # Hook each tree onto the lowest tree next to it, then halve the paths a few times.
        hooked = ax.scatter_min(ax.copy(label), ax.take(label, a), ax.take(label, b))
        for _ in range(_HALVINGS_PER_WAIT):
            hooked = ax.take(hooked, hooked)
        if not ax.count(hooked != label):
            return label
        label = hooked


def cycle_positions(ax: Backend, previous: Array, is_start: Array) -> Array:
    """Steps from the start of its cycle to each node, by pointer doubling."""
    n = previous.shape[0]
    steps = ax.index(~is_start)
    back = ax.xp.where(is_start, ax.arange(n), previous)  # the node that `steps` counts from
    for _ in range((n - 1).bit_length()):
        steps = steps + ax.take(steps, back)
        back = ax.take(back, back)
    return steps
