"""Operands whose leading axes broadcast, read a few problems at a time without expanding them."""

from __future__ import annotations

import math
from collections.abc import Sequence

from .backend import Backend
from .numpy_backend import NUMPY
from .protocols import Array, Shape


def unbroadcast(x: Array, lead: int) -> Array:
    """Undo `broadcast_to` on so many leading axes, so that a shared item stays shared.

    An array that does not show its strides is left as it is.
    """
    # PyTorch has a method where NumPy and CuPy have an attribute.
    strides = x.stride() if hasattr(x, "stride") else getattr(x, "strides", None)
    if not strides:
        return x
    return x[tuple(slice(None) if step else slice(1) for step in strides[:lead])]


class Batched:
    """An array `(..., *item)` seen as one item for each problem of a flattened batch."""

    def __init__(self, ax: Backend, x: Array, item_ndim: int, batch: Shape) -> None:
        lead = x.ndim - item_ndim
        if lead and ax is NUMPY:
            x = unbroadcast(x, lead)
        self.ax = ax
        self.batch = batch
        self.own = tuple(x.shape[:lead])
        """The array's own leading axes, which broadcast to the batch's."""
        self.items = ax.xp.reshape(x, (math.prod(self.own), *x.shape[lead:]))

    @property
    def shared(self) -> bool:
        return self.items.shape[0] == 1

    def __getitem__(self, part: slice) -> Array:
        """The float64 items of these problems; one item only, if all problems share it."""
        ax = self.ax
        items = self.items
        if self.shared:
            return ax.real(items)
        if items.shape[0] == math.prod(self.batch):
            return ax.real(items[part, ...])
        # Take each problem's number apart, last axis first, and keep the axes that this array has.
        problems = ax.positions(part)
        index = problems * 0
        stride = 1
        for own, full in zip(reversed(self.own), reversed(self.batch), strict=False):
            if own > 1:
                index = index + problems % full * stride
            problems = problems // full
            stride *= own
        return ax.real(ax.take(items, index))


def select(ax: Backend, x: Array, problems: Array) -> Array:
    """Some problems' items of an array whose first axis is 1 if they are shared."""
    return x if x.shape[0] == 1 else ax.take(x, problems)


def joined(ax: Backend, parts: Sequence[Array], axis: int = 0) -> Array:
    """The results of some blocks as one array. A single one is not copied."""
    return parts[0] if len(parts) == 1 else ax.xp.concat(parts, axis=axis)


def join(ax: Backend, parts: list[Array], axis: int) -> Array:
    """Concatenate along an item axis, expanding shared parts only if others are not shared."""
    if len(parts) == 1:
        return parts[0]
    count = max(part.shape[0] for part in parts)
    return ax.xp.concat([ax.xp.broadcast_to(x, (count, *x.shape[1:])) for x in parts], axis=axis)
