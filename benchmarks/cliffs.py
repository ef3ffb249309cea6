"""Degenerate input that is common in practice, beside generic input of the same size and a peer."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog
from scipy.spatial import ConvexHull, HalfspaceIntersection

import geomkit as gk

from .common import Target, best_time, duration, number, table, unit_vectors
from .shapes import can, rotation

Work = Callable[[str], object]
"""Takes the engine."""

ENGINES = ("compiled", "array")
PEER_SAMPLE = 30
"""A loop over `linprog` is timed on so many steps, and scaled up."""


class Case(NamedTuple):
    label: str
    hard: Work
    generic: Work
    peer: tuple[str, Callable[[], float]] | None = None
    """Its name, and what times it."""


def rng(seed: int = 0) -> np.random.Generator:
    return np.random.default_rng(seed)


def calling(function: Callable[..., object], *arrays: np.ndarray, **options: object) -> Work:
    return lambda engine: function(*arrays, engine=engine, **options)


def timed(name: str, work: Callable[[], object], repeats: float = 1) -> tuple[str, Callable]:
    return name, lambda: repeats * best_time(work, 0.3, 1)


def membership_loop(points: np.ndarray, queries: np.ndarray) -> tuple[str, Callable]:
    mixing = np.c_[points, np.ones(len(points))].T
    sample = queries[:PEER_SAMPLE]

    def loop() -> object:
        return [linprog(0 * mixing[0], A_eq=mixing, b_eq=np.append(q, 1)) for q in sample]

    return timed("`linprog` loop", loop, len(queries) / len(sample))


def one_program(c: np.ndarray, A: np.ndarray, b: np.ndarray) -> tuple[str, Callable]:
    return timed("`linprog`", partial(linprog, c, A_ub=A, b_ub=b, bounds=(None, None)))


def compositions() -> Iterator[Case]:
    for d in (3, 8):
        points, queries = rng().dirichlet(np.ones(d), (2, 300))
        cloud, others = rng().random((2, 300, d))
        peer = membership_loop(points, queries)
        yield Case(
            f"`in_hull`, 300 compositions, d = {d}",
            calling(gk.in_hull, points, queries),
            calling(gk.in_hull, cloud, others),
            peer,
        )
        yield Case(
            "`extreme_points` of the same",
            calling(gk.extreme_points, points),
            calling(gk.extreme_points, cloud),
            peer,
        )


def tables() -> Iterator[Case]:
    cloud = rng().standard_normal((3010, 5))
    level = np.c_[cloud[:, :4], np.full(3010, 0.3)]
    yield Case(
        "`in_hull`, 3000 x 5 with a constant column, 10 queries",
        calling(gk.in_hull, level[10:], level[:10]),
        calling(gk.in_hull, cloud[10:], cloud[:10]),
        membership_loop(level[10:], level[:10]),
    )
    bits = rng().integers(0, 2, (300, 20)).astype(float)
    yield Case(
        "`extreme_points`, 300 x 20 of 0 and 1",
        calling(gk.extreme_points, bits),
        calling(gk.extreme_points, rng().random((300, 20))),
        membership_loop(bits, bits),
    )
    cloud = rng().random((300, 20))
    yield Case(
        "`in_hull` of 100 midpoints of the same",
        calling(gk.in_hull, bits, (bits[:100] + bits[100:200]) / 2),
        calling(gk.in_hull, cloud, cloud.reshape(3, 100, 20).mean(axis=0) / 2 + 0.25),
        membership_loop(bits, (bits[:100] + bits[100:200]) / 2),
    )
    A = unit_vectors(rng(), 200, 15)
    b = np.ones(200)
    generic = calling(gk.redundant_halfspaces, A, b)
    with_equality = np.r_[A[:-1], -A[-2:-1]], np.r_[b[:-2], 0.1, -0.1]
    yield Case(
        "`redundant_halfspaces`, 200 x 15, with an equality",
        calling(gk.redundant_halfspaces, *with_equality),
        generic,
    )
    yield Case(
        "the same with an unused variable",
        calling(gk.redundant_halfspaces, A * (np.arange(15) != 7), b),
        generic,
    )


def programs() -> Iterator[Case]:
    A = rng().standard_normal((2000, 10))
    c, x = rng(1).standard_normal((2, 10))
    yield Case(
        "`solve_lp(c, A, A @ x, tol=0)`, 2000 x 10",
        calling(gk.solve_lp, c, A, A @ x, tol=0),
        calling(gk.solve_lp, c, A, A @ x + 1, tol=0),
        one_program(c, A, A @ x),
    )
    t = np.linspace(0, 1, 100)
    y = np.sin(6 * t) + 0.01 * rng().standard_normal(100)

    def minimax(columns: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return np.eye(20)[-1], np.c_[np.r_[columns, -columns], -np.ones(200)], np.r_[y, -y]

    fit = minimax(np.vander(t, 19))
    yield Case(
        "a minimax fit of degree 18 to 100 samples",
        calling(gk.solve_lp, *fit),
        calling(gk.solve_lp, *minimax(rng().standard_normal((100, 19)))),
        one_program(*fit),
    )


def own_points(points: np.ndarray, tol: float = 0.0) -> Work:
    return lambda engine: gk.convex_hull(points, engine=engine).contains(points, tol)


def hulls() -> Iterator[Case]:
    sphere = unit_vectors(rng(), 10**5, 3)
    yield Case(
        "hull of a can of 2000, and `contains` of them",
        own_points(can(2000)),
        own_points(sphere[:2000]),
    )
    yield Case(
        "the same with `tol=1e-9`", own_points(can(2000), 1e-9), own_points(sphere[:2000], 1e-9)
    )
    yield Case(
        "hull of a can of 1e5",
        calling(gk.convex_hull, can(10**5)),
        calling(gk.convex_hull, sphere),
    )
    cloud = rng().standard_normal((10**5, 3))
    for far in (1e12, 1e37):
        with_outlier = np.r_[cloud, far * rotation(3)[:1]]
        yield Case(
            f"hull of 1e5 Gaussian points and one at {far:.0e}".replace("+", ""),
            calling(gk.convex_hull, with_outlier),
            calling(gk.convex_hull, cloud),
        )
        yield Case("the same, and `contains` of them", own_points(with_outlier), own_points(cloud))
    some = sphere[: 10**4]
    yield Case(
        "`extreme_points`, 1e4 on a sphere; beside their hull",
        calling(gk.extreme_points, some),
        calling(gk.convex_hull, some),
        timed("`ConvexHull`", partial(ConvexHull, some)),
    )
    yield Case(
        "`redundant_halfspaces` of them as rows; likewise",
        calling(gk.redundant_halfspaces, some, np.ones(10**4)),
        calling(gk.convex_hull, some),
    )
    x = np.linspace(-1, 1, 10**5)
    parabola = np.c_[x, x * x]
    yield Case(
        "`facets` of a parabola of 1e5 with `tol=1e-3`; beside `tol=0`",
        lambda engine: gk.convex_hull(parabola, tol=1e-3, engine=engine).facets,
        lambda engine: gk.convex_hull(parabola, engine=engine).facets,
    )


def scipys_volume(A: np.ndarray, b: np.ndarray) -> float:
    d = A.shape[1]
    lengths = np.linalg.norm(A, axis=1)
    ball = linprog(-np.eye(d + 1)[d], A_ub=np.c_[A, lengths], b_ub=b, bounds=(None, None))
    return ConvexHull(HalfspaceIntersection(np.c_[A, -b], ball.x[:d]).intersections).volume


def regions() -> Iterator[Case]:
    for d in (8, 10):
        signs = 2.0 * np.indices((2,) * d).reshape(d, -1).T - 1
        corners = np.r_[np.eye(d), -np.eye(d)]
        yield Case(
            f"`intersect_halfspaces`, the cross-polytope in {d}-D; beside its hull",
            calling(gk.intersect_halfspaces, signs, np.ones(2**d)),
            calling(gk.convex_hull, corners),
        )
    A = unit_vectors(rng(), 12, 3)
    b = 1 + A @ [5.0, -3.0, 2.0]
    yield Case(
        "volume of 12 rows in 3-D; beside one that holds the origin",
        lambda engine: gk.intersect_halfspaces(A, b, engine=engine).volume,
        lambda engine: gk.intersect_halfspaces(A, np.ones(12), engine=engine).volume,
        timed("SciPy with its LP", partial(scipys_volume, A, b)),
    )


def far_queries() -> Iterator[Case]:
    A = unit_vectors(rng(), 2000, 3)
    queries = rng(1).uniform(-1, 1, (1000, 3))
    with_a_far_one = np.r_[1e20 * queries[:1], queries[1:]]
    yield Case(
        "`in_halfspaces`, 2000 x 3, 1000 queries, one at 1e20",
        calling(gk.in_halfspaces, A, np.ones(2000), with_a_far_one),
        calling(gk.in_halfspaces, A, np.ones(2000), queries),
    )


def cases() -> Iterator[Case]:
    for group in (compositions, tables, programs, hulls, regions, far_queries):
        yield from group()


def row_of(case: Case) -> list[str]:
    row = [case.label]
    for engine in ENGINES:
        hard = best_time(partial(case.hard, engine), 0.5, 2)
        generic = best_time(partial(case.generic, engine), 0.5, 2)
        row += [duration(hard), number(hard / generic)]
    if case.peer is None:
        return [*row, ""]
    name, time_peer = case.peer
    return [*row, f"{name}, {duration(time_peer())}"]


def queries_against_building() -> Iterator[list[str]]:
    points = unit_vectors(rng(), 10**5, 3)
    queries = rng(1).uniform(-1, 1, (10**5, 3))
    uses = {
        "`contains`": lambda hull: hull.contains(queries),
        "`contains` of its own points": lambda hull: hull.contains(points),
        "`visible`": lambda hull: hull.visible(queries),
        "`signed_distance`": lambda hull: hull.signed_distance(queries),
        "`validate`": lambda hull: hull.validate(),
    }
    for label, use in uses.items():
        row = [label]
        for engine in ENGINES:
            fresh = []
            building = best_time(
                lambda e=engine, fresh=fresh: fresh.append(gk.convex_hull(points, engine=e)), 0, 4
            )
            row.append(number(best_time(lambda f=fresh, use=use: use(f.pop()), 0, 4) / building))
        yield row


def run(_target: Target) -> None:
    heading = ["input", "compiled", "over generic", "array", "over generic", "peer"]
    table("Degenerate input", heading, map(row_of, cases()))
    table(
        "A first call on the hull of 1e5 sphere points with 1e5 queries, over building it",
        ["", *ENGINES],
        queries_against_building(),
    )
