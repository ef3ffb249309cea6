"""The functions built on the two, against what one would write with SciPy."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
from scipy.optimize import linprog
from scipy.spatial import HalfspaceIntersection

import geomkit as gk

from .common import Target, duration, number, table, unit_vectors

SAMPLE = 20
FREE = (None, None)


def centre(A: np.ndarray, b: np.ndarray) -> np.ndarray:
    rows = np.c_[A, np.linalg.norm(A, axis=1)]
    return linprog(-np.eye(rows.shape[1])[-1], A_ub=rows, b_ub=b, bounds=FREE).x


Workload = tuple[str, Callable[[], object], float, Callable[..., object], tuple[np.ndarray, ...]]
"""A label; SciPy's way, and what share of the task that does; our function and its input."""


def loop(step: Callable[[int], object], total: int) -> tuple[Callable[[], object], float]:
    return lambda: [step(i) for i in range(SAMPLE)], SAMPLE / total


def workloads() -> Iterator[Workload]:
    rng = np.random.default_rng(0)
    A, b = unit_vectors(rng, 10**4, 3), np.ones(10**4)

    def intersection() -> object:
        return HalfspaceIntersection(np.c_[A, -b], centre(A, b)[:-1]).intersections

    yield "`intersect_halfspaces`, 1e4 x 3", intersection, 1, gk.intersect_halfspaces, (A, b)

    points, queries = rng.standard_normal((1000, 8)), rng.standard_normal((10**4, 8))
    lifted = np.r_[points.T, np.ones((1, 1000))]
    peer = loop(lambda i: linprog(np.zeros(1000), A_eq=lifted, b_eq=np.r_[queries[i], 1]), 10**4)
    yield "`in_hull`, 1e4 queries, 1000 x 8", *peer, gk.in_hull, (points, queries)

    rows = unit_vectors(rng, 5000, 5)
    for label, sides in (
        ("most redundant", 1 + rng.random(5000)),
        ("none redundant", np.ones(5000)),
    ):
        peer = loop(
            lambda i, b=sides: linprog(-rows[i], rows, b + (np.arange(5000) == i), bounds=FREE),
            5000,
        )
        yield (
            f"`redundant_halfspaces`, 5000 x 5, {label}",
            *peer,
            gk.redundant_halfspaces,
            (rows, sides),
        )

    regions, offsets = unit_vectors(rng, 10000, 30, 3), 1 + rng.random((10000, 30))
    peer = loop(lambda i: centre(regions[i], offsets[i]), 10000)
    yield "`chebyshev_ball`, 10000 x 30 x 3", *peer, gk.chebyshev_ball, (regions, offsets)


def run(target: Target) -> None:
    def row(workload: Workload) -> list[str]:
        label, peer, share, function, arrays = workload
        placed = [target.put(x) for x in arrays]
        sample, *times = target.compare(peer, lambda engine: function(*placed, engine=engine))
        ratios = [number(sample / share / t) for t in times]
        return [label, duration(sample / share), *ratios]

    names = [name for name, _, _ in target.columns()]
    table("Times faster than SciPy", ["task", "SciPy", *names], map(row, workloads()))
