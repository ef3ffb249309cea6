"""Batches of regions, Delaunay triangulations and Voronoi cells, against SciPy."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache, partial

import numpy as np
from scipy.spatial import ConvexHull, Delaunay, HalfspaceIntersection, Voronoi
from scipy.spatial.transform import Rotation

import geomkit as gk

from .common import Target, best_time, number, peak_bytes, table
from .races import Race, race_row
from .toolkit import centre

ENGINES = ("array", "compiled")


def uniform(n: int, d: int, seed: int = 0) -> np.ndarray:
    return np.random.default_rng(seed).random((n, d))


def box_pairs(count: int) -> tuple[np.ndarray, np.ndarray]:
    """The 12 rows of two rotated boxes with sides from 1 to 2. Nearly all pairs overlap."""
    rng = np.random.default_rng(0)
    axes = Rotation.from_quat(rng.standard_normal((2 * count, 4))).as_matrix()
    A = np.concatenate([axes, -axes], axis=1)
    centres = rng.uniform(-0.5, 0.5, (2 * count, 3, 1))
    b = np.tile(rng.uniform(0.5, 1, (2 * count, 3)), 2) + (A @ centres)[:, :, 0]
    return A.reshape(count, 12, 3), b.reshape(count, 12)


def overlap_volumes(A: object, b: object, engine: str) -> object:
    return gk.polyhedra(A, b, engine=engine).volume


def triangulate(points: object, engine: str) -> object:
    return gk.delaunay(points, engine=engine).simplices


def cell_volumes(points: object, engine: str) -> object:
    return gk.voronoi_cells(points, lower=0, upper=1, engine=engine).volume


def overlaps() -> Race:
    A, b = box_pairs(10000)

    def volume(A: np.ndarray, b: np.ndarray) -> float:
        ball = centre(A, b)
        if ball[-1] <= 0:
            return 0.0
        return ConvexHull(HalfspaceIntersection(np.c_[A, -b], ball[:-1]).intersections).volume

    def peer() -> np.ndarray:
        return np.array([volume(A[i], b[i]) for i in range(200)])

    label = "volumes of 10000 overlaps of two rotated boxes"
    return Race(label, "a loop, with its LP", peer, overlap_volumes, (A, b))


def _assert_same_simplices(found: np.ndarray, wanted: np.ndarray) -> None:
    """Qhull rounds, so among a million points it may get a few of them wrong."""
    both = np.sort(np.r_[found, wanted], axis=1)
    assert len(np.unique(both, axis=0)) <= 1.0001 * len(wanted)


def triangulation(exponent: int, d: int) -> Race:
    points = uniform(10**exponent, d)

    def peer() -> np.ndarray:
        return Delaunay(points).simplices

    label = f"Delaunay, 1e{exponent} uniform points, d = {d}"
    return Race(label, "`Delaunay`", peer, triangulate, (points,), _assert_same_simplices)


def point_location(target: Target) -> Race:
    points = uniform(10**5, 2)
    queries = uniform(10**6, 2, seed=1)
    theirs = Delaunay(points)

    @cache
    def own(engine: str) -> gk.Delaunay:
        return gk.delaunay(target.put(points), engine=engine)

    def peer() -> np.ndarray:
        return theirs.find_simplex(queries)

    def ours(queries: object, engine: str) -> object:
        return own(engine).find_simplex(target.put(queries))

    def agree(found: np.ndarray, wanted: np.ndarray) -> None:
        inside = wanted >= 0
        np.testing.assert_array_equal(found >= 0, inside)
        corners = own("array").simplices[found[inside]]
        is_same = np.sort(corners, axis=1) == np.sort(theirs.simplices[wanted[inside]], axis=1)
        assert is_same.all(axis=1).mean() > 0.9999

    label = "`find_simplex`, 1e6 random queries, 1e5 points, d = 2"
    return Race(label, "the same", peer, ours, (queries,), agree)


def cells() -> Race:
    points = uniform(10**5, 3)

    def peer() -> np.ndarray:
        """SciPy cannot clip, so it has less to do: the cells that reach a wall are left out."""
        diagram = Voronoi(points)
        is_inside = np.append(((diagram.vertices > 0) & (diagram.vertices < 1)).all(axis=1), False)
        regions = (diagram.regions[i] for i in diagram.point_region)
        return np.array(
            [
                ConvexHull(diagram.vertices[region]).volume if is_inside[region].all() else np.nan
                for region in regions
            ]
        )

    def agree(found: np.ndarray, wanted: np.ndarray) -> None:
        known = ~np.isnan(wanted)
        np.testing.assert_allclose(found[known], wanted[known], rtol=1e-6)

    label = "volumes of 1e5 Voronoi cells, d = 3"
    peer_name = "`Voronoi`, and a hull for each cell"
    return Race(label, peer_name, peer, cell_volumes, (points,), agree)


def growth() -> Iterator[list[str]]:
    kinds: list[tuple[str, Callable[..., object], tuple[np.ndarray, ...]]] = [
        ("overlaps, 1e4 to 1e5", overlap_volumes, box_pairs(10**5)),
        ("Delaunay, d = 2, 1e5 to 1e6", triangulate, (uniform(10**6, 2),)),
        ("Delaunay, d = 3, 2e4 to 2e5", triangulate, (uniform(2 * 10**5, 3),)),
        ("Voronoi volumes, d = 3, 2e4 to 2e5", cell_volumes, (uniform(2 * 10**5, 3),)),
    ]
    for label, work, large in kinds:
        n = len(large[0])
        small = [x[: n // 10] for x in large]
        ratios = [
            measure(partial(work, *large, engine)) / measure(partial(work, *small, engine))
            for measure in (partial(best_time, least=2), peak_bytes)
            for engine in ENGINES
        ]
        yield [label, *map(number, [10 * np.log(n) / np.log(n / 10), *ratios])]


def run(target: Target) -> None:
    races = (
        overlaps,
        partial(triangulation, 6, 2),
        partial(triangulation, 5, 3),
        partial(point_location, target),
        cells,
    )
    names = [name for name, _, _ in target.columns()]
    rows = (race_row(target, race()) for race in races)
    table("Times faster than SciPy", ["task", "SciPy", "its time", *names], rows)
    if target.backend == "numpy":
        columns = [f"{what}, {engine}" for what in ("time", "memory") for engine in ENGINES]
        table("Growth at ten times the size", ["task", "n log n", *columns], growth())
