"""Linear programs in the one form that the solvers take, and the answers they give."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from geomkit._array import Array, Backend, Host, Shape
from geomkit._array.batch import Batched, join, select
from geomkit._array.sorting import order_in_rows

from .codes import UNSOLVED

MAX_DIM = 32
MAX_SEIDEL_DIM = 10
ITEM_NDIM = {"c": 1, "A": 2, "b": 1, "A_eq": 2, "b_eq": 1, "lower": 1, "upper": 1}
"""How many trailing axes of each argument belong to one problem."""


class Chunk(NamedTuple):
    """Minimise `c @ x` with `A @ x <= b`, k times. A first axis of 1 is shared by all."""

    k: int
    c: Array
    """`(k, d)`"""
    A: Array
    """`(k, m, d)`"""
    b: Array
    """`(k, m)`"""

    @property
    def m(self) -> int:
        return self.A.shape[1]

    @property
    def d(self) -> int:
        return self.A.shape[2]

    def take(self, ax: Backend, problems: Array) -> Chunk:
        c, A, b = (select(ax, x, problems) for x in (self.c, self.A, self.b))
        return Chunk(problems.shape[0], c, A, b)

    def normals_of(self, ax: Backend, rows: Array) -> Array:
        """`A` at `rows (k, j)`."""
        count, m, d = self.A.shape
        all_rows = ax.xp.reshape(self.A, (count * m, d))
        return ax.take(all_rows, rows + (ax.arange(count) * m)[:, None])

    def sides_of(self, ax: Backend, rows: Array) -> Array:
        """`b` at `rows (k, j)`."""
        return ax.take(self.b[0, :], rows) if self.b.shape[0] == 1 else ax.pick(self.b, rows)

    def proof_sides(self, ax: Backend, rows: Array) -> Array:
        """The same for the rows of proofs. Their padding of -1 gets 0."""
        return ax.xp.where(rows < 0, 0.0, self.sides_of(ax, ax.at_least(rows, 0)))

    def relaxed(self, share: float) -> Chunk:
        """With `b` raised by this share of `|b|`."""
        return self._replace(b=self.b + share * abs(self.b))

    def is_narrow(self, ax: Backend, rows: Array, weights: Array, share: float) -> Array:
        """Whether a conflict's proof, `sum(weights * b) < 0`, would fail once `b` is `relaxed`."""
        terms = weights * self.proof_sides(ax, rows)
        return ax.xp.sum(terms + share * abs(terms), axis=1) >= 0

    def is_valid(self, ax: Backend) -> Array:
        """Which problems hold only finite numbers, and `+inf` in `b`."""
        xp = ax.xp
        rows = xp.all(xp.isfinite(self.A), axis=(1, 2)) & xp.all(self.b > -math.inf, axis=1)
        return xp.broadcast_to(rows & xp.all(xp.isfinite(self.c), axis=1), (self.k,))


class Answer(NamedTuple):
    """The answers to a `Chunk`."""

    status: Array
    x: Array
    """`(k, d)`; NaN where there is no feasible point."""
    drift: Array
    """`(k, d)`: the paper's w. The ray if unbounded; else 0 or a ray along the optimal face."""
    rows: Array
    """`(k, d + 1)`: the rows of the proof, ascending, then -1."""
    weights: Array

    @staticmethod
    def blank(ax: Backend, k: int, d: int) -> Answer:
        return Answer(
            status=ax.ints((k,), UNSOLVED),
            x=ax.reals((k, d), math.nan),
            drift=ax.reals((k, d)),
            rows=ax.ints((k, d + 1), -1),
            weights=ax.reals((k, d + 1)),
        )

    def put(self, ax: Backend, problems: Array, other: Answer) -> Answer:
        """A copy, with `other` as the answers to these problems."""
        pairs = zip(self, other, strict=True)
        return Answer(*(ax.put(ax.copy(old), problems, new) for old, new in pairs))


class AllOptimal(Answer):
    """An answer known to hold no other status, which spares a small call several passes."""


def as_proof(
    ax: Backend, rows: Array, weights: Array, is_used: Array, bound: int
) -> tuple[Array, Array]:
    """Some of `rows (k, j)`, all below `bound`, and their weights, as an `Answer` lists them."""
    keys = ax.xp.where(is_used, rows, bound)
    order = order_in_rows(ax, keys, bound + 1)
    keys = ax.take(ax.flat(keys), order)
    weights = ax.take(ax.flat(weights), order)
    is_row = keys < bound
    return ax.xp.where(is_row, keys, -1), ax.xp.where(is_row, weights, 0.0)


def _bound_normals(d: int, *signs: int) -> Host:
    """`(1, rows, d)`: the identity, times each sign in turn."""
    return np.concatenate([sign * np.eye(d) for sign in signs])[None]


class Problems:
    """A broadcast batch, handed out in chunks with equalities and bounds turned into rows.

    The rows of a chunk are those of `A`; each equality and its negative; `-x <= -lower`; and
    `x <= upper`. The caller numbers an equality once, and keeps numbers for `lower` even if there
    is none.
    """

    def __init__(
        self,
        ax: Backend,
        arrays: Mapping[str, Array],
        batch: Shape,
        maximize: bool = False,
        *,
        may_stay_whole: bool = False,
    ) -> None:
        self.ax = ax
        self.batch = batch
        self.maximize = maximize
        self.count = math.prod(batch)
        self.m, self.d = arrays["A"].shape[-2:]
        self.equalities = arrays["A_eq"].shape[-2] if "A_eq" in arrays else 0
        self.bounds = [name for name in ("lower", "upper") if name in arrays]
        self.rows = self.m + 2 * self.equalities + self.d * len(self.bounds)
        self.operands = {
            name: Batched(ax, x if x.ndim else x[None], ITEM_NDIM[name], batch)
            for name, x in arrays.items()
        }
        self.may_stay_whole = may_stay_whole
        """Set by a caller whose own work on a chunk makes no arrays as large as its rows. An engine
        that bounds its scratch need then cut the batch only if it `is_copied`."""

    def is_copied(self) -> bool:
        """Whether a chunk takes new memory for each problem, rather than being a view."""
        float64 = self.ax.xp.float64
        return self.rows > self.m or any(
            x.items.shape[0] != self.count or x.items.dtype != float64
            for x in self.operands.values()
            if not x.shared
        )

    def _both_ways(self, x: Array) -> Array:
        """Each of the equalities `x (k, p, ...)`, followed by its negative."""
        shape = (x.shape[0], 2 * self.equalities, *x.shape[2:])
        return self.ax.xp.reshape(self.ax.xp.stack([x, -x], axis=2), shape)

    def chunk(self, part: slice) -> Chunk:
        ax = self.ax
        given = self.operands
        normals = [given["A"][part]]
        sides = [given["b"][part]]
        if self.equalities:
            normals.append(self._both_ways(given["A_eq"][part]))
            sides.append(self._both_ways(given["b_eq"][part]))
        if self.bounds:
            signs = (-1 if name == "lower" else 1 for name in self.bounds)
            normals.append(ax.table(_bound_normals, self.d, *signs))
        for name in self.bounds:
            bound = -given[name][part] if name == "lower" else given[name][part]
            sides.append(ax.xp.broadcast_to(bound, (bound.shape[0], self.d)))
        c = -given["c"][part] if self.maximize else given["c"][part]
        return Chunk(part.stop - part.start, c, join(ax, normals, 1), join(ax, sides, 1))

    @property
    def _bound_shift(self) -> int:
        """The caller's number for a bound's row, less the chunk's."""
        return (0 if "lower" in self.bounds else self.d) - self.equalities

    def to_callers_rows(self, rows: Array, weights: Array) -> tuple[Array, Array]:
        """A proof in the caller's terms: one number and a signed weight for each equality."""
        if self.rows == self.m or (self.equalities == 0 and self._bound_shift == 0):
            return rows, weights
        where = self.ax.xp.where
        past = rows - self.m
        equality = (past >= 0) & (past < 2 * self.equalities)
        added = where(equality, self.m + past // 2, rows + self._bound_shift)
        negated = equality & (past % 2 == 1)
        return where(past < 0, rows, added), where(negated, -weights, weights)

    def from_callers_rows(self, rows: Array) -> Array:
        """The inverse for the numbers alone. An equality becomes the first of its two rows."""
        where = self.ax.xp.where
        past = rows - self.m
        added = where(past < self.equalities, self.m + 2 * past, rows - self._bound_shift)
        return where(past < 0, rows, added)
