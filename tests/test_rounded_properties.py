"""Rotated, scaled, shifted and rounded, integer input keeps its answer under `tol="auto"`.

The answers for the integers are the exact ones, which other tests hold to rational arithmetic.
"""

import numpy as np
import pytest
from cases import assert_same_rows, box, facet_sets, grid, rng, rotation
from disguises import disguise, point_set, system
from numpy.testing import assert_allclose, assert_array_equal

import geomkit as gk

DTYPES = pytest.mark.parametrize("dtype", [np.float64, np.float32])
DIMENSIONS = pytest.mark.parametrize("d", [2, 3, 4, 5, 6])


def seeds(lib, d, dtype, count):
    """Each engine and dtype gets seeds of its own. The slower the engine, the fewer."""
    if lib.engine == "array":
        count = count // 2 if lib.name == "numpy" and d < 5 else 1
    if lib.name == "strict" and d > 4:
        pytest.skip("array-api-strict is slow, and takes the same path in fewer dimensions")
    first = 1000 * len(lib.name) + 100 * (dtype == np.float32) + 11 * d
    return range(first, first + count)


def corner_sets(hull, points):
    return {frozenset(map(tuple, points[list(facet)])) for facet in facet_sets(hull)}


def check_point_set(lib, seed, d, dtype):
    points = point_set(seed, d)
    exact = gk.convex_hull(points)
    seen = disguise(seed, d, dtype)
    rounded = seen.points(points)

    hull = lib.convex_hull(rounded, tol="auto")
    assert (hull.dim, len(hull.facets)) == (exact.dim, len(exact.facets))
    assert corner_sets(hull, points) == corner_sets(exact, points)
    assert_array_equal(lib.extreme_points(rounded, tol="auto"), np.sort(exact.vertices))
    clean = hull.simplify()
    assert (clean.dim, len(clean.facets)) == (exact.dim, len(exact.facets))
    assert_same_rows(points[clean.source_rows], points[exact.vertices])

    middles = points[rng(seed).integers(len(points), size=(4, 10))].mean(0)
    queries = np.r_[middles, middles + rng(seed).integers(-1, 2, (10, d))]
    inside = exact.contains(queries)
    assert_array_equal(lib.in_hull(rounded, seen.points(queries), tol="auto"), inside)
    assert_array_equal(hull.contains(seen.points(queries), tol="auto"), inside)


def check_region(lib, seed, d, dtype):
    A, b = system(seed, d)
    exact = gk.intersect_halfspaces(A, b)
    seen = disguise(seed, d, dtype)
    rounded = seen.rows(A, b, seed)

    region = lib.intersect_halfspaces(*rounded, tol="auto")
    assert (region.dim, len(region.lines)) == (exact.dim, len(exact.lines))
    vertices = seen.undone(region.vertices)
    assert_same_rows(vertices - vertices @ exact.lines.T @ exact.lines, exact.vertices, seen.blur)
    assert_same_rows(region.rays @ seen.turn.T, exact.rays, seen.blur)
    sizes = [sorted(np.diff(found.facets.offsets)) for found in (region, exact)]
    assert sizes[0] == sizes[1]
    assert region.contains(region.vertices).all()

    kept = ~lib.redundant_halfspaces(*rounded, tol="auto")
    if exact.dim == d:
        assert_array_equal(kept, ~gk.redundant_halfspaces(A, b))
        assert_array_equal(np.sort(region.facets.rows), np.flatnonzero(kept))
    else:  # several sets of rows will do
        assert not gk.redundant_halfspaces(A[kept], b[kept]).any()
        assert_same_rows(gk.intersect_halfspaces(A[kept], b[kept]).vertices, exact.vertices)

    ball = lib.chebyshev_ball(*rounded, tol="auto")
    exact_ball = gk.chebyshev_ball(A, b)
    assert ball.status == exact_ball.status
    assert_allclose(ball.radius / seen.scale, exact_ball.radius, atol=seen.blur)


def check_programs(lib, seed, d, dtype):
    A, b = system(seed, d)
    costs = np.r_[-A[:3], rng(seed).integers(-1, 2, (4, d)), np.zeros((1, d))]
    exact = gk.solve_lp(costs, A, b, tol=0)
    seen = disguise(seed, d, dtype)
    rounded = seen.rows(A, b, seed)

    found = lib.solve_lp((costs @ seen.turn).astype(dtype), *rounded, atol="auto")
    assert_array_equal(found.status, exact.status)
    x = seen.undone(found.x)
    assert_allclose((costs * x).sum(1)[exact.success], exact.fun[exact.success], atol=seen.blur)
    assert (x[exact.status != 2] @ A.T <= b + seen.blur).all()

    queries = rng(seed).integers(-3, 4, (6, d))
    nearest = lib.nearest_in_halfspaces(*rounded, seen.points(queries), tol="auto")
    wanted = gk.nearest_in_halfspaces(A, b, queries)
    assert_array_equal(nearest.status, wanted.status)
    assert_allclose(seen.undone(nearest.point), wanted.point, atol=seen.blur)


def check_round_trip(lib, seed, d, dtype):
    points = rng(seed).standard_normal((12 + d, d)) if seed % 2 else point_set(3 * seed, d)
    seen = disguise(seed, d, dtype)
    hull = gk.convex_hull(seen.points(points), tol="auto")
    planes = np.r_[hull.equations, hull.equalities, -hull.equalities]
    region = lib.intersect_halfspaces(planes[:, :-1], -planes[:, -1], tol="auto")
    assert_same_rows(seen.undone(region.vertices), points[gk.extreme_points(points)], seen.blur)
    assert (region.bounded, len(region.facets)) == (True, len(hull.facets))


@pytest.mark.parametrize("d", [3, 4])
def test_noise_well_under_a_given_distance_changes_nothing(lib, d):
    for seed in range(6, 7 if lib.name == "strict" else 35, 7):  # often flat, or empty
        turn = rotation(seed, d)
        A, b = system(seed, d)
        exact = gk.intersect_halfspaces(A, b)
        printed = (A @ turn).round(8), (b + A @ turn @ rng(seed).random(d)).round(8)
        region = lib.intersect_halfspaces(*printed, tol=1e-6)
        assert (region.dim, len(region.facets)) == (exact.dim, len(exact.facets))
        kept = ~lib.redundant_halfspaces(*printed, tol=1e-6)
        # A conflict may need a row more, since the others are no longer parallel to rounding.
        assert exact.dim < 0 or not gk.redundant_halfspaces(A[kept], b[kept]).any()
        assert_same_rows(gk.intersect_halfspaces(A[kept], b[kept]).vertices, exact.vertices)

        points = point_set(seed, d)
        noisy = points @ turn + rng(seed).uniform(-1e-7, 1e-7, points.shape)
        hull = lib.convex_hull(noisy, tol=2e-6)
        hull.validate()
        assert corner_sets(hull, points) == corner_sets(gk.convex_hull(points), points)


@DTYPES
@DIMENSIONS
@pytest.mark.parametrize("check", [check_point_set, check_region, check_programs, check_round_trip])
def test_rounding_changes_nothing(lib, check, d, dtype):
    for seed in seeds(lib, d, dtype, count=8):
        check(lib, seed, d, dtype)


@pytest.mark.parametrize(
    ("dtype", "tol"), [(np.float64, "auto"), (np.float32, "auto"), (np.float64, 1e-7)]
)
@pytest.mark.parametrize("d", [2, 3, 4])
def test_a_feature_a_thousand_times_the_tolerance_survives(lib, d, dtype, tol):
    seen = disguise(d, d, dtype)._replace(scale=1.0, shift=np.full(d, 0.25))
    cube = grid(2, d)
    size = abs(seen.points(cube)).max()
    height = 1000 * (32 * np.finfo(dtype).eps * size if tol == "auto" else tol)
    up = np.eye(d)[0]

    spiked = seen.points(np.r_[cube, [0.5 + (0.5 + height) * up]])
    hull = lib.convex_hull(spiked, tol=tol)
    assert len(hull.facets) == 2 * d - 1 + 2 * (d - 1)
    assert len(hull.simplify(tol=tol).points) == len(spiked)
    assert len(lib.extreme_points(spiked, tol=tol)) == len(spiked)
    assert not lib.in_hull(spiked[:-1], spiked[-1], tol=tol)
    assert not lib.convex_hull(spiked[:-1]).contains(spiked[-1], tol=tol)
    assert lib.convex_hull(seen.points(cube * (1 - (1 - height) * up)), tol=tol).dim == d

    sides = np.r_[np.ones(d), np.zeros(d)]
    nicked = seen.rows(np.r_[box(d), np.ones((1, d))], np.r_[sides, d - height * d**0.5])
    assert len(lib.intersect_halfspaces(*nicked, tol=tol).vertices) == 2**d + d - 1
    assert not lib.redundant_halfspaces(*nicked, tol=tol).any()
    assert not lib.in_halfspaces(*nicked, seen.points(np.ones(d)), tol=tol)
    slab = seen.rows(box(d), np.r_[height, sides[1:]])
    assert len(lib.intersect_halfspaces(*slab, tol=tol).vertices) == 2**d
    assert_allclose(lib.chebyshev_ball(*slab, tol=tol).radius, height / 2, rtol=0.01)
    gap = seen.rows(box(d), np.r_[-height, sides[1:]])
    assert lib.intersect_halfspaces(*gap, tol=tol).dim == -1
    assert lib.solve_lp(np.ones(d, dtype), *gap, atol=tol).status == gk.Status.INFEASIBLE
    assert lib.nearest_in_halfspaces(*gap, np.ones(d, dtype), tol=tol).status == 2
