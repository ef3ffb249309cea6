"""The exact fallback: the same pivots in Python's integers, one problem at a time on the host.

The tableau is kept free of fractions (Edmonds): its true entries are those stored over `det`.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import chain
from typing import NamedTuple

import numpy as np

from geomkit._array import Array, Backend, as_ints, as_reals
from geomkit._predicates.bounds import DOT_UNDERFLOW, dot_error
from geomkit._types import Doubles

from .codes import INFEASIBLE, OPTIMAL, UNBOUNDED
from .problems import Answer, Chunk

# A row is `(a_1 .. a_d, far side, side)`, and means `a . x <= side + far side * lambda`.
_FAR_SIDE = -2
_SIDE = -1
# An edge is `(gain, x_1 .. x_d)`: how each objective in turn changes along it.
_GAIN = 0
_DIRECTION = slice(1, None)


class _Solved(NamedTuple):
    """One problem's part of an `Answer`."""

    status: int
    x: list[float]
    drift: list[float]
    rows: list[int]
    weights: list[float]


class _Whole(NamedTuple):
    """Some floats times `scale`, a power of two that makes them integers."""

    values: list[int]
    scale: int


def _whole(values: Sequence[float]) -> _Whole:
    ratios = [value.as_integer_ratio() for value in values]
    scale = max(denominator for _, denominator in ratios)
    return _Whole([numerator * (scale // denominator) for numerator, denominator in ratios], scale)


def _dot(a: Iterable[int], b: Iterable[int]) -> int:
    """Over the shorter of the two."""
    return sum(x * y for x, y in zip(a, b, strict=False))


def rounded(value: Fraction) -> float:
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


class _Simplex:
    """One problem, inside the box `|x_j| <= lambda`, starting at its best corner."""

    def __init__(self, c: Doubles, A: Doubles, b: Doubles) -> None:
        m, d = A.shape
        self.m = m
        self.d = d
        self.is_on = np.concatenate([b < np.inf, np.ones(2 * d, np.bool_)])
        self.table = np.zeros((m + 2 * d, d + 2))
        self.table[:, :d] = np.concatenate([A, np.eye(d), -np.eye(d)])
        self.table[m:, _FAR_SIDE] = 1.0
        self.table[:m, _SIDE] = np.where(b < np.inf, b, 0.0)
        self.sizes = np.abs(self.table)
        self._whole_rows: dict[int, _Whole] = {}

        self.goal = _whole((-c).tolist())
        self.det = 1
        self.basis: list[int] = []
        self.edges: list[list[int]] = []
        for axis, gain in enumerate(self.goal.values):
            direction = [0] * d
            direction[axis] = -1 if gain < 0 else 1
            self.basis.append(m + d + axis if gain < 0 else m + axis)
            self.edges.append([abs(gain), *direction])

    def row(self, i: int) -> list[int]:
        if i not in self._whole_rows:
            self._whole_rows[i] = _whole(self.table[i].tolist())
        return self._whole_rows[i].values

    def weight(self, i: int, numerator: int, denominator: int) -> Fraction:
        """The weight of row i as given, from that of its integer multiple."""
        return Fraction(numerator * self._whole_rows[i].scale, denominator)

    def vertex(self) -> tuple[list[int], list[int]]:
        """w and u over `det`, extended so that their products with a row are its excess."""
        inverse = list(zip(*self.edges, strict=True))[_DIRECTION]
        rows = [self.row(i) for i in self.basis]
        w = [_dot(line, (row[_FAR_SIDE] for row in rows)) for line in inverse]
        u = [_dot(line, (row[_SIDE] for row in rows)) for line in inverse]
        return [*w, -self.det, 0], [*u, 0, -self.det]

    def _suspects(self, x: list[int]) -> tuple[list[int], Doubles]:
        """The rows whose product with x floats cannot show to be negative, and those products."""
        scale = 1 << max(abs(value).bit_length() for value in x)
        point = np.array([value / scale for value in x])
        underflow = DOT_UNDERFLOW * np.array([value != 0 for value in x])
        excess = self.table @ point
        margin = self.sizes @ (2 * dot_error(self.d) * np.abs(point) + underflow) + DOT_UNDERFLOW
        rows = np.flatnonzero(self.is_on & ~(excess < -margin))
        return rows.tolist(), excess[rows]

    def violated_row(self, first: Sequence[int]) -> int | None:
        """A violated row: one of `first`, or else of those that floats suspect, worst first."""
        w, u = self.vertex()
        on_box = any(w[: self.d])
        rows, excess = self._suspects(w if on_box else u)
        order = np.argsort(-excess / self.sizes[rows, : self.d].sum(axis=1))
        for i in chain(first, (rows[place] for place in order)):
            if (_dot(self.row(i), w), _dot(self.row(i), u)) > (0, 0):
                return i
        return None

    def express(self, row: int) -> list[int]:
        """A row's normal as a combination of the basis rows, over `det`."""
        return [_dot(self.row(row), edge[_DIRECTION]) for edge in self.edges]

    def leaving_slot(self, alpha: list[int]) -> int | None:
        """The slot with `alpha > 0` and the lexicographically least `edge / alpha`, if any."""
        best = None
        for slot in range(self.d):
            if alpha[slot] <= 0:
                continue
            if best is None:
                best = slot
                continue
            pairs = zip(self.edges[slot], self.edges[best], strict=True)
            gaps = (mine * alpha[best] - theirs * alpha[slot] for mine, theirs in pairs)
            if next((gap for gap in gaps if gap), 0) < 0:
                best = slot
        return best

    def pivot(self, row: int, alpha: list[int], leaving: int) -> None:
        for slot in range(self.d):
            if slot == leaving:
                continue
            pairs = zip(self.edges[slot], self.edges[leaving], strict=True)
            # The division is exact, because the results are minors.
            self.edges[slot] = [
                (x * alpha[leaving] - y * alpha[slot]) // self.det for x, y in pairs
            ]
        self.det = alpha[leaving]
        self.basis[leaving] = row

    def finite_point(self) -> tuple[list[float], list[float]]:
        """`u + lambda * w` at twice the least feasible lambda, and w."""
        d = self.d
        w, u = self.vertex()
        reach = Fraction(0)
        origin_will_do = not any(u[:d]) and self.table[:, _SIDE].min() >= 0
        if any(w[:d]) and not origin_will_do:
            suspects, _ = self._suspects(u)
            for i in suspects:
                if i < self.m and (rise := _dot(self.row(i), w)) < 0:
                    reach = max(reach, Fraction(2 * _dot(self.row(i), u), -rise))
        x = [rounded((u[j] + reach * w[j]) / self.det) for j in range(d)]
        return x, [w[j] / self.det for j in range(d)]


def listed(proof: dict[int, Fraction], d: int) -> tuple[list[int], list[float]]:
    """A proof's rows and weights, in the form of an `Answer`."""
    rows = sorted(proof)
    padding = d + 1 - len(rows)
    return rows + [-1] * padding, [rounded(proof[i]) for i in rows] + [0.0] * padding


def _infeasible(lp: _Simplex, row: int, alpha: list[int]) -> _Solved:
    pairs = zip(lp.basis, alpha, strict=True)
    proof = {i: lp.weight(i, -coefficient, lp.det) for i, coefficient in pairs if coefficient}
    proof[row] = lp.weight(row, 1, 1)
    largest = max(proof.values())  # scaled to 1, so that none overflows
    proof = {i: weight / largest for i, weight in proof.items()}
    return _Solved(INFEASIBLE, [math.nan] * lp.d, [0.0] * lp.d, *listed(proof, lp.d))


def _feasible(lp: _Simplex) -> _Solved:
    x, drift = lp.finite_point()
    gains = {i: edge[_GAIN] for i, edge in zip(lp.basis, lp.edges, strict=True)}
    if any(gain for i, gain in gains.items() if i >= lp.m):  # the box holds the objective back
        return _Solved(UNBOUNDED, x, drift, *listed({}, lp.d))
    scale = lp.det * lp.goal.scale
    proof = {i: lp.weight(i, gain, scale) for i, gain in gains.items() if i < lp.m}
    return _Solved(OPTIMAL, x, drift, *listed(proof, lp.d))


def _solve_one(c: Doubles, A: Doubles, b: Doubles, hints: list[int]) -> _Solved:
    lp = _Simplex(c, A, b)
    while (row := lp.violated_row(hints)) is not None:
        alpha = lp.express(row)
        leaving = lp.leaving_slot(alpha)
        if leaving is None:
            return _infeasible(lp, row, alpha)
        lp.pivot(row, alpha, leaving)
    return _feasible(lp)


def solve(ax: Backend, chunk: Chunk, hints: Array) -> Answer:
    """Solve valid problems exactly. The failed proofs' rows, `hints (k, j)`, are tried first."""
    operands = [as_reals(ax.download(x)) for x in (chunk.c, chunk.A, chunk.b)]
    answers = []
    for problem, rows in enumerate(as_ints(ax.download(hints)).tolist()):
        c, A, b = (x[problem % len(x)] for x in operands)
        usable = [i for i in rows if 0 <= i < len(b) and b[i] < np.inf]
        answers.append(_solve_one(c, A, b, usable))
    return Answer(*map(ax.upload, zip(*answers, strict=True)))
