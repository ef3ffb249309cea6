"""The exact second try: the same pivots in Python's integers, one problem at a time on the host.

The tableau is kept fraction-free (Edmonds): its true entries are those stored over `self.det`.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from geomkit._array import Array, Backend, as_ints, as_reals
from geomkit._predicates.bounds import DOT_UNDERFLOW, dot_error

from .problem import INFEASIBLE, OPTIMAL, UNBOUNDED, Answer, Chunk

_Reals = NDArray[np.float64]


def _integers(values: Sequence[float]) -> tuple[list[int], int]:
    """The values times a power of two that makes them whole, and that power."""
    ratios = [value.as_integer_ratio() for value in values]
    scale = max(denominator for _, denominator in ratios)
    return [numerator * (scale // denominator) for numerator, denominator in ratios], scale


def _dot(a: Iterable[int], b: Iterable[int]) -> int:
    return sum(x * y for x, y in zip(a, b, strict=False))


def _rounded(value: Fraction) -> float:
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


class _Simplex:
    """One problem. A row is `(a_1 .. a_d, lambda's coefficient, b)`."""

    def __init__(self, c: _Reals, A: _Reals, b: _Reals) -> None:
        (self.m, d), self.det = A.shape, 1
        self.d, self.on = d, np.concatenate([b < np.inf, np.ones(2 * d, np.bool_)])
        self.table = np.zeros((self.m + 2 * d, d + 2))
        self.table[:, :d] = np.concatenate([A, np.eye(d), -np.eye(d)])
        self.table[self.m :, d], self.table[: self.m, d + 1] = 1.0, np.where(b < np.inf, b, 0.0)
        self.size = np.abs(self.table)
        self._whole: dict[int, tuple[list[int], int]] = {}
        goal, self.goal_scale = _integers((-c).tolist())
        signs = [-1 if g < 0 else 1 for g in goal]
        self.basis = [self.m + j + d * (s < 0) for j, s in enumerate(signs)]
        self.edges = [
            [abs(goal[j])] + [s * (i == j) for i in range(d)] for j, s in enumerate(signs)
        ]

    def row(self, i: int) -> list[int]:
        if i not in self._whole:
            self._whole[i] = _integers(self.table[i].tolist())
        return self._whole[i][0]

    def weight(self, i: int, numerator: int, denominator: int) -> Fraction:
        """The weight of row i as given, from that of its integer multiple."""
        return Fraction(numerator * self._whole[i][1], denominator)

    def vertex(self) -> tuple[list[int], list[int]]:
        """w and u over `det`, extended so that their products with a row are its excess."""
        inverse, sides = list(zip(*self.edges, strict=True))[1:], [self.row(i) for i in self.basis]
        w, u = ([_dot(line, (side[j] for side in sides)) for line in inverse] for j in (-2, -1))
        return [*w, -self.det, 0], [*u, 0, -self.det]

    def _estimate(self, x: list[int]) -> tuple[_Reals, _Reals]:
        """Every row's product with a positive multiple of x, and a bound on its error."""
        scale = 1 << max(abs(value).bit_length() for value in x)
        point = np.array([value / scale for value in x])
        doubt = 2 * dot_error(self.d) * np.abs(point) + DOT_UNDERFLOW * np.array(
            [v != 0 for v in x]
        )
        return self.table @ point, self.size @ doubt + DOT_UNDERFLOW

    def violated_row(self, first: Sequence[int]) -> int | None:
        """A violated row; floats rule most rows out and put the likeliest first."""
        w, u = self.vertex()
        far = any(w[: self.d])
        excess, margin = self._estimate(w if far else u)
        rows = np.flatnonzero(self.on & ~(excess < -margin))
        rows = rows[np.argsort(-excess[rows] / self.size[rows, : self.d].sum(axis=1))]
        for i in chain(first, map(int, rows)):
            if (_dot(self.row(i), w), _dot(self.row(i), u)) > (0, 0):
                return i
        return None

    def pivot(self, entering: int) -> list[int] | None:
        """Bring a row in; if it cannot be satisfied, return its coefficients in the basis."""
        edges, a = self.edges, self.row(entering)
        alpha, out = [_dot(a, edge[1:]) for edge in edges], None
        for j in (j for j in range(self.d) if alpha[j] > 0):
            if out is None:
                out = j
            gaps = (
                x * alpha[out] - y * alpha[j] for x, y in zip(edges[j], edges[out], strict=True)
            )
            if next((gap for gap in gaps if gap), 0) < 0:
                out = j
        if out is None:
            return alpha
        for j in set(range(self.d)) - {out}:
            pairs = zip(edges[j], edges[out], strict=True)
            edges[j] = [(x * alpha[out] - y * alpha[j]) // self.det for x, y in pairs]
        self.det, self.basis[out] = alpha[out], entering
        return None

    def finite_point(self) -> tuple[list[float], list[float]]:
        """`u + lambda * w` at twice the least feasible lambda, and w."""
        (w, u), reach = self.vertex(), Fraction(0)
        if any(w[: self.d]) and (any(u[: self.d]) or self.table[:, -1].min() < 0):
            excess, margin = self._estimate(u)
            for i in np.flatnonzero((self.on & ~(excess < -margin))[: self.m]).tolist():
                if (rise := _dot(self.row(i), w)) < 0:
                    reach = max(reach, Fraction(2 * _dot(self.row(i), u), -rise))
        x = [_rounded((u[j] + reach * w[j]) / self.det) for j in range(self.d)]
        return x, [w[j] / self.det for j in range(self.d)]


def _solve_one(
    c: _Reals, A: _Reals, b: _Reals, hint: list[int]
) -> tuple[int, list[float], list[float], list[int], list[float]]:
    lp, d = _Simplex(c, A, b), len(c)
    proof: dict[int, Fraction] = {}
    while (entering := lp.violated_row(hint)) is not None:
        if (alpha := lp.pivot(entering)) is not None:
            proof = {i: lp.weight(i, -a, lp.det) for i, a in zip(lp.basis, alpha, strict=True) if a}
            proof[entering] = lp.weight(entering, 1, 1)
            largest = max(proof.values())
            proof = {i: weight / largest for i, weight in proof.items()}
            status, x, w = INFEASIBLE, [math.nan] * d, [0.0] * d
            break
    else:
        slots = list(zip(lp.basis, lp.edges, strict=True))
        status = UNBOUNDED if any(edge[0] for i, edge in slots if i >= lp.m) else OPTIMAL
        x, w = lp.finite_point()
        if status == OPTIMAL:
            scale = lp.det * lp.goal_scale
            proof = {i: lp.weight(i, edge[0], scale) for i, edge in slots if i < lp.m}
    rows, pad = sorted(proof), d + 1 - len(proof)
    return status, x, w, rows + [-1] * pad, [_rounded(proof[i]) for i in rows] + [0.0] * pad


def solve(ax: Backend, chunk: Chunk, hints: Array) -> Answer:
    """Solve valid problems exactly. The failed proofs' rows, `hints (k, j)`, are tried first."""
    operands = [as_reals(ax.download(x)) for x in (chunk.c, chunk.A, chunk.b)]
    answers = []
    for i, rows in enumerate(as_ints(ax.download(hints)).tolist()):
        c, A, b = (x[i if len(x) > 1 else 0] for x in operands)
        answers.append(_solve_one(c, A, b, [j for j in rows if 0 <= j < len(b) and b[j] < np.inf]))
    return Answer(*(ax.upload(field) for field in zip(*answers, strict=True)))
