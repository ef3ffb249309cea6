"""Linear programs against SciPy's `linprog`, HiGHS called directly, and toppra."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import highspy
import numpy as np
from scipy.optimize import linprog

import geomkit as gk

from .common import Target, best_time, duration, number, random_lps, table

SHAPES = [(100000, 32, 2), (50000, 64, 3), (5000, 200, 5), (200, 200, 8), (15, 2000, 5), (1, 50, 3)]
SAMPLE = 50
Batch = tuple[np.ndarray, np.ndarray, np.ndarray]
Peer = Callable[[np.ndarray, np.ndarray, np.ndarray], float]


def with_linprog(c: np.ndarray, A: np.ndarray, b: np.ndarray) -> float:
    found = linprog(c, A_ub=A, b_ub=b, bounds=(None, None))
    return found.fun if found.success else np.nan


_HIGHS = highspy.Highs()
_HIGHS.setOptionValue("output_flag", False)
_HIGHS.setOptionValue("presolve", "off")  # the faster setting on these problems


def with_highspy(c: np.ndarray, A: np.ndarray, b: np.ndarray) -> float:
    m, d = A.shape
    free, columns = np.full(d, np.inf), np.arange(d, dtype=np.int32)
    _HIGHS.clearModel()
    _HIGHS.addVars(d, -free, free)
    _HIGHS.changeColsCost(d, columns, c)
    starts = np.arange(m, dtype=np.int32) * d
    _HIGHS.addRows(m, np.full(m, -np.inf), b, m * d, starts, np.tile(columns, m), A.ravel())
    _HIGHS.run()
    solved = _HIGHS.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return _HIGHS.getObjectiveValue() if solved else np.nan


def with_toppra(c: np.ndarray, A: np.ndarray, b: np.ndarray) -> float:
    from toppra.solverwrapper.cy_seidel_solverwrapper import solve_lp2d

    box, hint = np.full(2, 1e6), np.zeros(2, dtype=np.int64)
    solved, value, _, _ = solve_lp2d(np.append(-c, 0), A[:, 0], A[:, 1], -b, -box, box, hint)
    return -value if solved else np.nan


def loop(peer: Peer, batch: Batch) -> Callable[[], object]:
    """The peer on a sample of the problems, whose optima must agree with ours."""
    sample = [x[:SAMPLE] for x in batch]
    values, ours = np.array(list(map(peer, *sample))), gk.solve_lp(*sample, engine="array")
    np.testing.assert_allclose(values[ours.success], ours.fun[ours.success], rtol=1e-6)
    return lambda: list(map(peer, *sample))


def arguments(target: Target, batch: Batch) -> list[object]:
    """One problem is passed as the peers get it, with no batch axis."""
    return [target.put(x[0] if len(x) == 1 else x) for x in batch]


def solver(target: Target, batch: Batch) -> Callable[[str], object]:
    c, A, b = arguments(target, batch)
    return lambda engine: gk.solve_lp(c, A, b, engine=engine)


def per_problem(
    target: Target, batch: Batch, solve: Peer = with_linprog
) -> tuple[float, list[float]]:
    peer, *ours = target.compare(loop(solve, batch), solver(target, batch))
    return peer / min(len(batch[0]), SAMPLE), [t / len(batch[0]) for t in ours]


def mixed(batch: int, m: int, d: int) -> Batch:
    """A third solvable, a third infeasible, a third unbounded."""
    c, A, b = random_lps(batch, m, d)
    b[1::3] = -1
    A[2::3] *= np.sign(A[2::3] @ c[2::3, :, None])
    assert np.mean(gk.solve_lp(c, A, b).status == np.resize([0, 2, 3], batch)) > 0.99
    return c, A, b


def run(target: Target) -> None:
    names = [name for name, _, _ in target.columns()]

    def rows() -> Iterator[list[str]]:
        for shape in SHAPES:
            batch = random_lps(*shape)
            peer, ours = per_problem(target, batch)
            arrays = arguments(target, batch)
            seidel = best_time(partial(gk.solve_lp, *arrays, method="seidel"), least=2) / shape[0]
            ratios = [number(peer / t) for t in (*ours, seidel)]
            yield [" x ".join(map(str, shape)), duration(peer), *ratios]

    heading = ["batch x m x d", "`linprog`", *names, '"seidel"']
    table("Times faster per problem than a linprog loop", heading, rows())

    def direct_rows() -> Iterator[list[str]]:
        for shape in SHAPES:
            name, solve = ("toppra", with_toppra) if shape[2] == 2 else ("`highspy`", with_highspy)
            peer, ours = per_problem(target, random_lps(*shape), solve)
            ratios = [number(peer / t) for t in ours]
            yield [" x ".join(map(str, shape)), name, duration(peer), *ratios]

    direct_heading = ["batch x m x d", "peer", "its time", *names]
    table("Times faster per problem than the fastest peer", direct_heading, direct_rows())

    def mixed_rows() -> Iterator[list[str]]:
        for shape in SHAPES[:-1]:
            batch = mixed(*shape)
            peer, ours = per_problem(target, batch)
            ratios = [number(peer / t) for t in ours]
            yield [" x ".join(map(str, shape)), duration(peer), *ratios]

    table("A third infeasible and a third unbounded", heading[: 2 + len(names)], mixed_rows())

    c, A, b = random_lps(1, 10**6, 3)
    rows_, x = target.put(A[0]), target.put(c[0])
    product, *ours = target.compare(lambda: rows_ @ x, solver(target, (c, A, b)))
    ratios = [number(t / product) for t in ours]
    table(
        "One LP with m = 1e6, d = 3, in products A @ x",
        ["`A @ x`", *names],
        [[duration(product), *ratios]],
    )
