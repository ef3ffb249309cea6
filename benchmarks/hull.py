"""Hulls against `scipy.spatial.ConvexHull`."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy.spatial import ConvexHull

import geomkit as gk

from .common import Target, duration, number, table, unit_vectors


def workloads() -> Iterator[tuple[str, np.ndarray]]:
    rng = np.random.default_rng(0)
    lattice = np.indices((50,) * 3).reshape(3, -1).T.astype(float, order="C")
    yield "1e6 Gaussian, d = 2", rng.standard_normal((10**6, 2))
    yield "1e6 Gaussian, d = 3", rng.standard_normal((10**6, 3))
    yield "1e6 uniform in a cube", rng.random((10**6, 3))
    yield "1e5 on a sphere, d = 3", unit_vectors(rng, 10**5, 3)
    yield "2e4 on a sphere, d = 4", unit_vectors(rng, 20000, 4)
    yield "2000 Gaussian, d = 6", rng.standard_normal((2000, 6))
    yield "50^3 integer lattice", lattice
    yield "the same, rotated", lattice @ np.linalg.qr(rng.standard_normal((3, 3)))[0]
    yield "10000 hulls of 50, volumes", rng.standard_normal((10000, 50, 3))
    if folder := os.environ.get("GEOMKIT_DATA"):
        lines = Path(folder, "spot.obj").read_text().splitlines()
        yield "`spot.obj`", np.array([s.split()[1:] for s in lines if s[:2] == "v "], float)
    else:
        print("spot.obj is skipped: GEOMKIT_DATA is not set")
    yield "100 Gaussian, d = 3", rng.standard_normal((100, 3))
    yield "1e6 on a circle", unit_vectors(rng, 10**6, 2)
    yield "10 Gaussian, d = 2, `volume` alone", rng.standard_normal((10, 2))


def read(make: Callable[[], ConvexHull | gk.Hull]) -> object:
    hull = make()
    if len(hull.points) <= 10:
        return (hull.volume,)
    return hull.vertices, hull.simplices, hull.equations, hull.volume


def ours(points: object, engine: str) -> object:
    if points.ndim == 3:
        return gk.convex_hulls(points, engine=engine).volume
    return read(partial(gk.convex_hull, points, engine=engine))[-1]


def scipys(points: np.ndarray) -> object:
    if points.ndim == 3:
        return [ConvexHull(x).volume for x in points]
    return read(partial(ConvexHull, points))[-1]


def run(target: Target) -> None:
    names = [name for name, _, _ in target.columns()]

    def rows() -> Iterator[list[str]]:
        for label, points in workloads():
            np.testing.assert_allclose(ours(points, "auto"), scipys(points), rtol=1e-9)
            peer, *times = target.compare(
                partial(scipys, points), partial(ours, target.put(points))
            )
            row = [number(peer / t) for t in times]
            yield [label, duration(peer), *row]

    table("Times faster than SciPy's ConvexHull", ["input", "SciPy", *names], rows())

    rng, engines = np.random.default_rng(0), {engine for _, engine, _ in target.columns()}
    points, more = (target.put(unit_vectors(rng, n, 3)) for n in (10**5, 100))
    hulls = {engine: gk.convex_hull(points, engine=engine) for engine in engines}
    both = hulls["array"].add_points(more).points
    _, *adding = target.compare(list, lambda engine: hulls[engine].add_points(more))
    _, *rebuilding = target.compare(list, lambda engine: gk.convex_hull(both, engine=engine))
    row = [number(a / b) for a, b in zip(adding, rebuilding, strict=True)]
    table("Adding 100 points to 1e5 on a sphere, over rebuilding", names, [row])
