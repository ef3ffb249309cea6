"""The peak memory of the device code path, under several limits.

NumPy is given a device's settings and the portable forms of all operations but assignment and the
scatter, which are native on every GPU library too. `tracemalloc` then sees every array.
"""

from __future__ import annotations

import contextlib
import os
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from unittest import mock

import numpy as np

import geomkit as gk
from geomkit._array import NUMPY
from geomkit._array.backend import Backend
from geomkit._array.memory import SETTING
from geomkit._array.numpy_backend import NumPyBackend

from .common import Target, number, random_lps, table, unit_vectors

_NATIVE_ON_A_GPU = {"put", "scatter_min", "download"}
_LIMITS = ("128MB", "1GB", "16GB")

Work = Callable[[], object]


@contextlib.contextmanager
def as_device(limit: str) -> Iterator[None]:
    """Within this, the array engine treats NumPy's arrays as those of a device with this limit."""
    shortcuts = {name for name in vars(NumPyBackend) if name[0] != "_"} - _NATIVE_ON_A_GPU
    portable = {name: getattr(Backend, name) for name in shortcuts}
    with (
        mock.patch.dict(os.environ, {SETTING: limit}),
        mock.patch.object(NUMPY, "is_cpu", False),
        mock.patch.multiple(NumPyBackend, **portable),
    ):
        yield


def peak(work: Work, limit: str) -> tuple[int, object]:
    """The most bytes allocated at once, with the result but without the input; and the result."""
    with as_device(limit):
        tracemalloc.start()
        try:
            result = work()
            return tracemalloc.get_traced_memory()[1], result
        finally:
            tracemalloc.stop()


def _hull_of(points: np.ndarray) -> Work:
    return lambda: gk.convex_hull(points, engine="array").vertices


def coplanar_hull(n: int) -> Work:
    """Each point needs the exact stage to show that it lies in the plane."""
    x, y = np.random.default_rng(0).integers(0, 1 << 40, (2, n)).astype(float)
    return _hull_of(np.stack([x, y, x + y], axis=1))


def rotated_lattice(side: int) -> Work:
    rotation, _ = np.linalg.qr(np.random.default_rng(0).standard_normal((3, 3)))
    return _hull_of(np.indices((side,) * 3).reshape(3, -1).T @ rotation)


def sphere_hull(n: int) -> Work:
    return _hull_of(unit_vectors(np.random.default_rng(0), n, 3))


def lps(count: int) -> Work:
    c, A, b = random_lps(count, 64, 3)
    return lambda: gk.solve_lp(c, A, b, engine="array").x


def degenerate_lps(count: int) -> Work:
    """All the rows pass through the optimum, and with `tol=0` each needs an exact sign."""
    A = np.random.default_rng(0).integers(1, 1 << 20, (count, 32, 3)).astype(float)
    c = -A[:, :3].sum(axis=1)
    b = A @ [3.0, 5.0, 7.0]
    return lambda: gk.solve_lp(c, A, b, tol=0, engine="array").x


def _sphere_and_queries(facets: int, count: int) -> tuple[gk.Hull, np.ndarray]:
    rng = np.random.default_rng(0)
    vertices = facets // 2 + 2  # by Euler's formula
    hull = gk.convex_hull(unit_vectors(rng, vertices, 3), engine="array")
    return hull, rng.standard_normal((count, 3))


def queries(count: int) -> Work:
    """The hull is so small that every facet is tested."""
    hull, points = _sphere_and_queries(996, count)
    return partial(hull.visible, points)


def walks(count: int) -> Work:
    """The hull is large enough to be searched by walks."""
    hull, points = _sphere_and_queries(10**4, count)
    return partial(hull.contains, points)


def distances(count: int) -> Work:
    """The hull is large enough to be searched by trees."""
    hull, points = _sphere_and_queries(10**4, count)
    return partial(hull.signed_distance, points)


def queries_on_a_facet(count: int) -> Work:
    """Each lies in the plane of all 98 simplices of a pyramid's floor."""
    rng = np.random.default_rng(0)
    steps = np.arange(-50.0, 50.0)
    shear = np.array([[1.0, 0.0, 1.0], [0.0, 1.0, 1.0]])
    floor = np.stack([steps, steps**2], axis=1) @ shear
    hull = gk.convex_hull(np.vstack([floor, [0, 0, 1e4]]), engine="array")
    return partial(hull.contains, (rng.integers(-20, 20, (count, 2)) + np.array([0, 900])) @ shear)


def nearest(count: int) -> Work:
    points, A, b = random_lps(count, 16, 3)
    points = 3 * points
    return lambda: gk.nearest_in_halfspaces(A, b, points, engine="array").distance


def balls(count: int) -> Work:
    _, A, b = random_lps(count, 32, 3)
    return lambda: gk.chebyshev_ball(A, b, engine="array").radius


def regions(count: int) -> Work:
    _, A, b = random_lps(count, 12, 3)
    return lambda: gk.polyhedra(A, b, engine="array").volume


def run(_target: Target) -> None:
    calls = [
        ("hull of 1e6 coplanar points", coplanar_hull, 10**6),
        ("hull of a rotated 50^3 lattice", rotated_lattice, 50),
        ("hull of 1e5 sphere points", sphere_hull, 10**5),
        ("1e5 LPs of 64 x 3", lps, 10**5),
        ("2e4 degenerate LPs of 32 x 3, `tol=0`", degenerate_lps, 20000),
        ("`visible`, 2e5 queries, 996 facets", queries, 200000),
        ("`contains`, 1e6 queries, 1e4 facets", walks, 10**6),
        ("`signed_distance`, 2e5 queries, 1e4 facets", distances, 200000),
        ("`contains`, 1e4 queries on a facet", queries_on_a_facet, 10**4),
        ("`nearest_in_halfspaces`, 2e5 x 16 x 3", nearest, 200000),
        ("`chebyshev_ball`, 1e5 x 32 x 3", balls, 10**5),
        ("volumes of 5000 regions of 12 x 3", regions, 5000),
    ]
    rows = (
        [label, *(number(peak(make(n), limit)[0] / 1e6) for limit in _LIMITS)]
        for label, make, n in calls
    )
    table("Peak MB on the device code path, under each limit", ["", *_LIMITS], rows)
