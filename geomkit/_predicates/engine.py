"""The predicates that an engine supplies, as the array engine does them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeVar

from geomkit._array import Array, Backend

from .array import core, normals, screen, sight, tree, walk
from .array.frame import Frame

Item = TypeVar("Item")
Out = TypeVar("Out")


class Predicates:
    """A faster engine overrides what it can."""

    def __init__(self, ax: Backend) -> None:
        self.ax = ax

    def each(self, task: Callable[[Item], Out], items: Sequence[Item]) -> list[Out]:
        """See `Engine.each`."""
        return [task(item) for item in items]

    def halfspaces(self, frame: Frame, simplices: Array) -> Array:
        """The planes of `simplices (F, d)` in the form that `screen` takes, `(d + 1, F)`."""
        return frame.halfspaces(simplices)

    def screen(
        self, planes: Array, offsets: Array, queries: Array, decide: screen.Decide | None
    ) -> Array:
        """For `queries (sets, k, d)`, a halfspace of its set that each lies outside of, or -1.

        `planes (d + 1, F)` is cut into non-empty sets by `offsets`. The result is `(sets, k)`.
        With nothing to `decide` them, a query may instead get one of its doubts, `as_doubt`.
        """
        return screen.screen(self.ax, planes, offsets, queries, decide)

    def highest(self, of: tree.Tree, queries: Array, floor: Array) -> Array:
        """At each of `queries (k, D)`, the highest function above its `floor (k,)`, or -1."""
        return tree.highest(self.ax, of, queries, floor)

    def seeing(self, frame: Frame, boundary: sight.Boundary, walks: sight.Walks) -> Array:
        """For each query, a simplex that sees it, or -1. Exact."""
        return sight.seeing(frame, boundary, walks)

    def estimate(
        self, coords: Array, sets: Array, simplices: Array, offsets: Array
    ) -> normals.Estimate:
        """For hulls with `coords (n, d)` cut by `sets`, and `simplices (F, d)` cut by `offsets`."""
        return normals.estimate(self.ax, coords, sets, simplices, offsets)

    def outside_core(self, inner: core.Core, points: Array) -> Array:
        """Positions of those `points (n, d)` that lie in neither the core's box nor its ball."""
        return core.outside_core(self.ax, inner, points)

    def walk(self, atlas: walk.Atlas, queries: Array) -> Array:
        """For `queries (k, d)`, a simplex that holds each, or -1."""
        return walk.find(self.ax, atlas, queries)
