"""Nearest points and rounded input against their peers, and what a tolerance costs."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy.optimize import linprog, nnls
from scipy.spatial import ConvexHull, HalfspaceIntersection

import geomkit as gk

from .common import Target, number, random_lps, table, unit_vectors
from .races import Race, cost, race_row
from .toolkit import centre


def nearest_in_regions() -> Race:
    import daqp

    _, A, b = random_lps(100000, 16, 3)
    x = 2 * np.random.default_rng(1).standard_normal((100000, 3))
    identity = np.eye(3)
    no_lower_sides = np.full(16, -1e30)
    inequalities = np.zeros(16, np.intc)

    def peer() -> np.ndarray:
        solve = daqp.solve
        found = [
            solve(identity, -x[i], A[i], b[i], no_lower_sides, inequalities)[0] for i in range(2000)
        ]
        return np.linalg.norm(found - x[:2000], axis=1)

    def ours(*arrays: object, engine: str) -> object:
        return gk.nearest_in_halfspaces(*arrays, engine=engine).distance

    label = "`nearest_in_halfspaces`, 100000 x 16 x 3"
    return Race(label, "a `daqp` loop", peer, ours, (A, b, x))


def nearest_in_a_hull() -> Race:
    rng = np.random.default_rng(0)
    points = rng.standard_normal((1000, 8))
    queries = 1.5 * rng.standard_normal((10**4, 8))
    heavy = 1e4  # the weight of the row that makes the shares sum to 1
    lifted = np.r_[points.T, np.full((1, 1000), heavy)]

    def peer() -> np.ndarray:
        return np.array([nnls(lifted, np.append(query, heavy))[1] for query in queries[:200]])

    def ours(*arrays: object, engine: str) -> object:
        return gk.nearest_in_hull(*arrays, engine=engine).distance

    label = "`nearest_in_hull`, 1e4 queries, 1000 x 8"
    return Race(label, "an `nnls` loop", peer, ours, (points, queries))


def compositions() -> Race:
    rng = np.random.default_rng(0)
    points = rng.dirichlet(np.ones(8), 300)
    queries = rng.dirichlet(np.ones(8), 1000)
    lifted = np.r_[points.T, np.ones((1, 300))]

    def peer() -> np.ndarray:
        solve = partial(linprog, np.zeros(300), A_eq=lifted)
        return np.array([solve(b_eq=np.append(query, 1)).success for query in queries[:50]])

    label = '`in_hull(tol="auto")`, 1000 queries, 300 compositions in 8-D'
    ours = partial(gk.in_hull, tol="auto")
    return Race(label, "a `linprog` loop", peer, ours, (points, queries))


def back_to_vertices() -> Race:
    planes = gk.convex_hull(np.random.default_rng(0).standard_normal((20, 5))).equations
    A = planes[:, :-1]
    b = -planes[:, -1]

    def peer() -> np.ndarray:
        vertices = HalfspaceIntersection(planes, centre(A, b)[:-1]).intersections
        return np.array([ConvexHull(vertices).volume])

    def ours(*arrays: object, engine: str) -> object:
        return gk.intersect_halfspaces(*arrays, tol="auto", engine=engine).volume[None]

    label = "planes of 20 points in 5-D, back to vertices and volume"
    return Race(label, "SciPy with its LP", peer, ours, (A, b))


Call = Callable[[object, str], object]
"""Given a `tol` and an engine."""


def generic_calls(target: Target) -> Iterator[tuple[str, Call]]:
    rng = np.random.default_rng(0)

    def call(function: Callable[..., object], *arrays: np.ndarray, name: str = "tol") -> Call:
        placed = [target.put(x) for x in arrays]
        return lambda tol, engine: function(*placed, engine=engine, **{name: tol})

    def facets(points: object, **options: object) -> object:
        return gk.convex_hull(points, **options).facets

    def contains(points: object, queries: object, tol: object, engine: str) -> object:
        return gk.convex_hull(points, engine=engine).contains(queries, tol=tol)

    cloud = rng.standard_normal((10**6, 3))
    round_ = unit_vectors(rng, 10**4, 3)
    wide = rng.standard_normal((1000, 8))
    c, A, b = random_lps(50000, 32, 3)
    rows = unit_vectors(rng, 5000, 5)
    yield "`convex_hull`, 1e6 Gaussian", call(gk.convex_hull, cloud)
    yield "`convex_hull`, 100 Gaussian", call(gk.convex_hull, cloud[:100])
    yield "`facets`, 1e4 on a sphere", call(facets, round_)
    yield "`convex_hulls`, 2000 of 50", call(gk.convex_hulls, cloud[: 10**5].reshape(2000, 50, 3))
    yield "`contains`, 1e5 queries", call(contains, cloud[:1000], 2 * cloud[: 10**5])
    yield (
        "`in_hull`, 2000 queries, 1000 x 8",
        call(gk.in_hull, wide, cloud[:16000, 0].reshape(-1, 8)),
    )
    yield "`extreme_points`, 1000 x 8", call(gk.extreme_points, wide)
    yield "`extreme_points`, 1e5 x 3", call(gk.extreme_points, cloud[: 10**5])
    yield "`height_above_hull`, 2000 x 4", call(gk.height_above_hull, rng.random((2000, 4)))
    yield "`solve_lp`, 50000 x 32 x 3", call(gk.solve_lp, c, A, b, name="atol")
    yield "`chebyshev_ball`, 10000 x 32 x 3", call(gk.chebyshev_ball, A[:10000], b[:10000])
    yield "`nearest_in_halfspaces`, 50000 x 32 x 3", call(gk.nearest_in_halfspaces, A, b, 2 * c)
    yield "`in_halfspaces`, 1e6 queries, 32 rows", call(gk.in_halfspaces, A[0], b[0], cloud)
    yield (
        "`redundant_halfspaces`, 5000 x 5",
        call(gk.redundant_halfspaces, rows, 1 + rng.random(5000)),
    )
    yield "`intersect_halfspaces`, 1e4 x 3", call(gk.intersect_halfspaces, round_, np.ones(10**4))


def simplify_cost(target: Target, points: object, engine: str) -> float:
    build = partial(gk.convex_hull, points, engine=engine)
    return cost(target, build, lambda: build().simplify())


def run(target: Target) -> None:
    names = [name for name, _, _ in target.columns()]
    races = (nearest_in_regions, nearest_in_a_hull, compositions, back_to_vertices)
    rows = (race_row(target, race()) for race in races)
    table("Times faster than the peer", ["task", "peer", "its time", *names], rows)

    engines = names[:2]
    rows = (
        [
            label,
            *(number(cost(target, partial(call, 0, e), partial(call, "auto", e))) for e in engines),
        ]
        for label, call in generic_calls(target)
    )
    table('The time with "auto", over that of the exact call', ["call", *engines], rows)

    rng = np.random.default_rng(0)
    clouds = {
        "1e6 Gaussian": rng.standard_normal((10**6, 3)),
        "1e5 on a sphere": unit_vectors(rng, 10**5, 3),
        "the same in float32": unit_vectors(rng, 10**5, 3).astype(np.float32),
        "2000 Gaussian, d = 6": rng.standard_normal((2000, 6)),
        "1000 Gaussian": rng.standard_normal((1000, 3)),
    }
    rows = (
        [label, *(number(simplify_cost(target, target.put(x), e)) for e in engines)]
        for label, x in clouds.items()
    )
    title = "A hull and its `simplify()`, over the hull alone"
    table(title, ["points", *engines], rows)
