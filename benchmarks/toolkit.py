"""The functions built on the two, against what one would write with SciPy."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy.optimize import linprog
from scipy.spatial import HalfspaceIntersection

import geomkit as gk

from .common import Target, against, best_time, duration, table, threads, unit_vectors

SAMPLE = 20
FREE = (None, None)


def centre(A: np.ndarray, b: np.ndarray) -> np.ndarray:
    rows = np.c_[A, np.linalg.norm(A, axis=1)]
    return linprog(-np.eye(rows.shape[1])[-1], A_ub=rows, b_ub=b, bounds=FREE).x


def loop(step: Callable[[int], object], total: int) -> float:
    return best_time(lambda: [step(i) for i in range(SAMPLE)]) * total / SAMPLE


def workloads() -> Iterator[
    tuple[str, float, float, Callable[..., object], tuple[np.ndarray, ...]]
]:
    rng = np.random.default_rng(0)
    A, b = unit_vectors(rng, 10**4, 3), np.ones(10**4)
    peer = best_time(lambda: HalfspaceIntersection(np.c_[A, -b], centre(A, b)[:-1]).intersections)
    yield "`intersect_halfspaces`, 1e4 x 3", peer, 2, gk.intersect_halfspaces, (A, b)

    points, queries = rng.standard_normal((1000, 8)), rng.standard_normal((10**4, 8))
    lifted = np.r_[points.T, np.ones((1, 1000))]
    peer = loop(lambda i: linprog(np.zeros(1000), A_eq=lifted, b_eq=np.r_[queries[i], 1]), 10**4)
    yield "`in_hull`, 1e4 queries, 1000 x 8", peer, 50, gk.in_hull, (points, queries)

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
            peer,
            50,
            gk.redundant_halfspaces,
            (rows, sides),
        )

    regions, ones = unit_vectors(rng, 10000, 30, 3), 1 + rng.random((10000, 30))
    peer = loop(lambda i: centre(regions[i], ones[i]), 10000)
    yield "`chebyshev_ball`, 10000 x 30 x 3", peer, 50, gk.chebyshev_ball, (regions, ones)


def run(target: Target) -> None:
    def rows() -> Iterator[list[str]]:
        for label, peer, goal, function, arrays in workloads():
            row = []
            for name, engine, count in target.columns():
                with threads(count):
                    ours = target.time(partial(function, *map(target.put, arrays), engine=engine))
                row.append(against(peer / ours, goal if name == "compiled" else None))
            yield [label, duration(peer), *row]

    names = [name for name, _, _ in target.columns()]
    table("Times faster than SciPy (target)", ["task", "SciPy", *names], rows())
