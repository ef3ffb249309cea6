"""The exact fallback: the same steps in fractions, one problem at a time on the host."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from geomkit._array import Backend, as_ints, as_reals
from geomkit._array.sorting import distinct, ranks
from geomkit._lp.codes import INFEASIBLE, OPTIMAL
from geomkit._lp.problems import Chunk
from geomkit._types import Doubles

from .problems import Answer, HullQueries

_Vector: TypeAlias = Sequence[Fraction]


class _Solved(NamedTuple):
    """One problem's part of an `Answer`."""

    status: int
    step: list[float]
    distance: float
    indices: list[int]
    weights: list[float]


def _rounded(value: Fraction) -> float:
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def _listed(proof: dict[int, Fraction], d: int) -> tuple[list[int], list[float]]:
    """A proof's rows and weights, in the form of an `Answer`."""
    rows = sorted(proof)
    padding = d + 1 - len(rows)
    return rows + [-1] * padding, [_rounded(proof[i]) for i in rows] + [0.0] * padding


def _exact(values: Doubles) -> list[Fraction]:
    return [Fraction(value) for value in values.tolist()]


def _dot(a: _Vector, b: _Vector) -> Fraction:
    return sum((x * y for x, y in zip(a, b, strict=True)), Fraction(0))


def _best_weights(members: list[_Vector]) -> list[Fraction]:
    """Those that come nearest the target: Gauss-Jordan elimination on the normal equations."""
    table = [[*(_dot(one, other) for other in members), one[-1]] for one in members]
    for i in range(len(table)):
        pivot_row = [entry / table[i][i] for entry in table[i]]
        table = [[x - row[i] * y for x, y in zip(row, pivot_row, strict=True)] for row in table]
        table[i] = pivot_row
    return [row[-1] for row in table]


def _settle(generators: dict[int, _Vector], weights: dict[int, Fraction]) -> dict[int, Fraction]:
    """Move the weights towards the best ones. A member leaves when its weight reaches zero."""
    while True:
        best = dict(zip(weights, _best_weights([generators[i] for i in weights]), strict=True))
        shares = [weights[i] / (weights[i] - best[i]) for i in weights if best[i] <= 0]
        if not shares:
            return best
        moved = {i: old + min(shares) * (best[i] - old) for i, old in weights.items()}
        weights = {i: weight for i, weight in moved.items() if weight > 0}


def _project(generators: dict[int, _Vector], d: int) -> tuple[dict[int, Fraction], _Vector]:
    """The members' weights, and the residual."""
    weights: dict[int, Fraction] = {}
    while True:
        residual = [
            Fraction(j == d) - sum(weight * generators[i][j] for i, weight in weights.items())
            for j in range(d + 1)
        ]
        products = {i: _dot(generator, residual) for i, generator in generators.items()}
        entering = max(products, key=products.__getitem__, default=None)
        if entering is None or products[entering] <= 0:
            return weights, residual
        weights = _settle(generators, weights | {entering: Fraction(0)})


def _optimal(step: _Vector, proof: dict[int, Fraction]) -> _Solved:
    floats = [_rounded(x) for x in step]
    return _Solved(OPTIMAL, floats, math.hypot(*floats), *_listed(proof, len(step)))


def _in_region(query: Doubles, A: Doubles, b: Doubles) -> _Solved:
    d = len(query)
    x = _exact(query)
    generators: dict[int, _Vector] = {}
    for i, side in enumerate(b.tolist()):
        if side < math.inf:
            normal = _exact(A[i])
            generators[i] = [*normal, _dot(normal, x) - Fraction(side)]
    weights, (*along, last) = _project(generators, d)
    if last == 0:
        largest = max(weights.values())  # scaled to 1, so that none overflows
        proof = {i: weight / largest for i, weight in weights.items()}
        return _Solved(INFEASIBLE, [math.nan] * d, math.inf, *_listed(proof, d))
    return _optimal([r / last for r in along], {i: u / last for i, u in weights.items()})


def _in_hull(query: Doubles, points: Doubles, without: int) -> _Solved:
    q = _exact(query)
    generators: dict[int, _Vector] = {
        i: [*(p - x for p, x in zip(_exact(point), q, strict=True)), Fraction(1)]
        for i, point in enumerate(points)
        if i != without
    }
    weights, (*along, _) = _project(generators, len(q))
    total = sum(weights.values())
    return _optimal([-r / total for r in along], {i: u / total for i, u in weights.items()})


def _uploaded(ax: Backend, answers: list[_Solved]) -> Answer:
    return Answer(*map(ax.upload, zip(*answers, strict=True)))


def in_regions(ax: Backend, chunk: Chunk) -> Answer:
    operands = [as_reals(ax.download(x)) for x in (chunk.c, chunk.A, chunk.b)]
    return _uploaded(ax, [_in_region(*(x[i % len(x)] for x in operands)) for i in range(chunk.k)])


def in_hulls(ax: Backend, problems: HullQueries) -> Answer:
    sets = as_reals(ax.download(ax.take(problems.columns, distinct(ax, problems.owner))))
    owners = as_ints(ax.download(ranks(ax, problems.owner)))
    queries = as_reals(ax.download(problems.queries))
    left_out = as_ints(ax.download(problems.without)).tolist()
    each = zip(queries, owners, left_out, strict=True)
    return _uploaded(ax, [_in_hull(query, sets[own].T, without) for query, own, without in each])
