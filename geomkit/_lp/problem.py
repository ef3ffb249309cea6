"""Linear programs in the one form that the solvers take, and the answers they give."""

from __future__ import annotations

import enum
import math
from collections.abc import Mapping
from typing import NamedTuple

from geomkit._array import Array, Backend, Shape, checks
from geomkit._array.batch import Batched, join, select

MAX_DIM = 32
MAX_SEIDEL_DIM = 10


class Status(enum.IntEnum):
    """What became of a linear program. The codes are SciPy's."""

    OPTIMAL = 0
    INFEASIBLE = 2
    UNBOUNDED = 3
    INVALID = 5
    """The problem holds a NaN or a meaningless infinity; only with `invalid="flag"`."""


# Plain ints, for kernels and for libraries that refuse subclasses of int.
OPTIMAL, INFEASIBLE, UNBOUNDED, INVALID = map(int, Status)
UNSOLVED = 4
"""Floating point found no answer that passes its proof. Never reaches the caller."""
ITEM_NDIM = {"c": 1, "A": 2, "b": 1, "A_eq": 2, "b_eq": 1, "lower": 1, "upper": 1}


def pivot_limit(d: int) -> int:
    """Far more pivots than a problem takes, unless rounding has made it cycle."""
    return 60 + 40 * d


class Chunk(NamedTuple):
    """Minimise `c @ x` with `A @ x <= b`, k times. A first axis of 1 is shared by all."""

    k: int
    c: Array
    """`(k, d)`"""
    A: Array
    """`(k, m, d)`"""
    b: Array
    """`(k, m)`"""

    def take(self, ax: Backend, problems: Array) -> Chunk:
        return Chunk(problems.shape[0], *(select(ax, x, problems) for x in self[1:]))

    def bounds_of(self, ax: Backend, rows: Array) -> Array:
        """`b` at `rows (k, j)`."""
        return ax.take(self.b[0, :], rows) if self.b.shape[0] == 1 else ax.pick(self.b, rows)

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
        x, rows = ax.reals((k, d), math.nan), ax.ints((k, d + 1), -1)
        return Answer(ax.ints((k,), UNSOLVED), x, ax.reals((k, d)), rows, ax.reals((k, d + 1)))

    def put(self, ax: Backend, problems: Array, other: Answer) -> Answer:
        pairs = zip(self, other, strict=True)
        return Answer(*(ax.put(ax.copy(old), problems, new) for old, new in pairs))


class AllOptimal(Answer):
    """An answer known to hold no other status, which spares a small call several passes."""


def batch_of(shapes: Mapping[str, Shape], limit: int) -> Shape:
    """Check the arguments' shapes against each other, and return the batch's."""
    checks.system(shapes["A"], shapes["b"])
    d = shapes["A"][-1]
    checks.dimension("A", shapes["A"], limit, ' with method="seidel"' if limit < MAX_DIM else "")
    if ("A_eq" in shapes) != ("b_eq" in shapes):
        raise ValueError("only one of A_eq and b_eq was given; both or neither are wanted")
    if "A_eq" in shapes:
        checks.system(shapes["A_eq"], shapes["b_eq"], ("A_eq", "b_eq"))
    for name in ("c", "A_eq", "lower", "upper"):
        shape = shapes.get(name)
        if (
            shape is not None
            and shape[-1:] != (d,)
            and not (name in ("lower", "upper") and shape[-1:] in ((), (1,)))
        ):
            hint = f". It is a column: pass {name}[..., 0]" if shape[-2:] == (d, 1) else ""
            raise ValueError(
                f"{name} has shape {tuple(shape)} and A has shape {tuple(shapes['A'])}; "
                f"{name} of shape (..., {d}) is wanted{hint}"
            )
    return checks.batch_shape({name: shape[: -ITEM_NDIM[name]] for name, shape in shapes.items()})


class Problems:
    """A broadcast batch, handed out in chunks with equalities and bounds turned into rows.

    The rows of a chunk are those of `A`; each equality and its negative; `-x <= -lower`; and
    `x <= upper`.
    """

    def __init__(
        self, ax: Backend, arrays: Mapping[str, Array], batch: Shape, maximize: bool = False
    ) -> None:
        self.ax, self.batch, self.maximize = ax, batch, maximize
        self.count = math.prod(batch)
        self.m, self.d = arrays["A"].shape[-2:]
        self.equalities = arrays["A_eq"].shape[-2] if "A_eq" in arrays else 0
        self.bounds = [name for name in ("lower", "upper") if name in arrays]
        self.rows = self.m + 2 * self.equalities + self.d * len(self.bounds)
        self.operands = {
            name: Batched(ax, x if x.ndim else x[None], ITEM_NDIM[name], batch)
            for name, x in arrays.items()
        }

    def chunk(self, part: slice) -> Chunk:
        ax, xp, d, given = self.ax, self.ax.xp, self.d, self.operands
        left, right = [given["A"][part]], [given["b"][part]]
        if self.equalities:
            for rows, x in ((left, given["A_eq"][part]), (right, given["b_eq"][part])):
                shape = (x.shape[0], 2 * self.equalities, *x.shape[2:])
                rows.append(xp.reshape(xp.stack([x, -x], axis=2), shape))
        for name in self.bounds:
            sign, bound = (-1.0 if name == "lower" else 1.0), given[name][part]
            left.append(sign * ax.eye(d)[None, ...])
            right.append(xp.broadcast_to(sign * bound, (bound.shape[0], d)))
        c = given["c"][part]
        k = part.stop - part.start
        return Chunk(k, -c if self.maximize else c, join(ax, left, 1), join(ax, right, 1))

    def renumber(self, rows: Array, weights: Array) -> tuple[Array, Array]:
        """A proof in the caller's terms: one number and a signed weight for each equality."""
        if self.rows == self.m:
            return rows, weights
        where, past = self.ax.xp.where, rows - self.m
        equality = (past >= 0) & (past < 2 * self.equalities)
        shift = (0 if "lower" in self.bounds else self.d) - self.equalities
        numbers = where(past < 0, rows, where(equality, self.m + past // 2, rows + shift))
        return numbers, where(equality & (past % 2 == 1), -weights, weights)
