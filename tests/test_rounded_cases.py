"""Rounded input that users have met, each with the answer that they needed."""

import tracemalloc

import numpy as np
import pytest
from cases import SQUARE, assert_proofs, assert_same_rows, box, grid, ring, rng, rotation, sphere
from numpy.testing import assert_allclose, assert_array_equal

import geomkit as gk

PARALLEL = np.array([[1, 0], [np.cos(np.pi), np.sin(np.pi)]])
SIDES = np.array([1, 1, 0, 0.0])


def planes_of(points):
    planes = gk.convex_hull(points).equations
    return planes[:, :-1], -planes[:, -1]


def tilted_square(seed):
    """Its plane is written as the rows `a` and `-3a`."""
    turn = rotation(seed, 3)
    A = np.r_[np.c_[SQUARE, np.zeros(4)], [[0, 0, 1], [0, 0, -3]]] @ turn
    corners = np.c_[grid(2, 2), np.full(4, 0.7)] @ turn
    return A, np.r_[SIDES, 0.7, -3 * 0.7], corners


# Point sets


def test_mixtures_lie_in_their_triangle(lib):
    assert lib.in_hull(np.eye(3), [[0.1, 0.2, 0.7], [1 / 3] * 3], tol="auto").all()
    points = np.r_[np.eye(3), rng(0).dirichlet(np.ones(3), 20)]
    assert list(lib.extreme_points(points, tol="auto")) == [0, 1, 2]


def test_a_tolerance_on_a_hull_is_a_euclidean_distance(lib):
    needle = [[0, 0], [-1, 1e-3], [-1, -1e-3]]
    assert list(lib.in_hull(needle, [[0.09, 0], [0.11, 0]], tol=0.1)) == [True, False]
    flat = np.c_[grid(4, 2), np.zeros(16)] @ rotation(0, 3)
    queries = np.array([[1.5, 1.5, 0], [3, 1.5, 0], [3.001, 1.5, 0]]) @ rotation(0, 3)
    assert list(lib.convex_hull(flat).contains(queries, tol="auto")) == [True, True, False]


def test_a_tolerance_too_small_to_matter_keeps_what_is_exactly_inside(lib):
    points = rng(0).integers(-9, 9, (12, 4)) * 1.0
    middles = points[rng(1).integers(12, size=(2, 30))].mean(0)
    assert lib.in_hull(points, middles, tol=1e-300).all()


def test_a_spike_on_a_unit_cube_survives(lib):
    points = np.r_[grid(2, 3), [[0.5, 0.5, 1 + 1e-9]]]
    assert len(lib.convex_hull(points).simplify().vertices) == 9
    assert len(lib.convex_hull(points).simplify(tol=1e-8).vertices) == 8


@pytest.mark.parametrize(("n", "d", "tol"), [(300, 2, 0.01), (200, 3, 0.05), (60, 5, 0.3)])
def test_extreme_points_reach_all_and_none_is_to_spare(lib, n, d, tol):
    points = sphere(0, n, d)
    kept = lib.extreme_points(points, tol=tol)
    assert d < len(kept) < n
    assert gk.nearest_in_hull(points[kept], points).distance.max() <= tol
    fewer = np.stack([points[np.delete(kept, i)] for i in range(len(kept))])
    assert gk.nearest_in_hull(fewer[:, None], points).distance.max(1).min() > tol


def test_auto_follows_each_set_of_a_batch_and_the_coarsest_dtype(lib):
    slab = grid(2, 3) * [1, 1, 1e-9]
    batch = lib.convex_hulls(np.stack([slab, slab + 1e6, slab * 1e-20]), tol="auto")
    assert list(batch.dim) == [3, 2, 3]
    near = batch.contains(np.array([[0.5, 0.5, -1e-15], [0.5, 0.5, -1e-12]]), tol="auto")
    assert near.tolist() == [[True, False], [False, False], [False, False]]
    assert lib.convex_hull(np.float32(slab), tol="auto").dim == 2
    query = np.array([0.5, 0.5, -1e-7])
    assert not lib.in_hull(slab, query, tol="auto")
    assert lib.in_hull(slab, np.float32(query), tol="auto")
    assert lib.convex_hull(slab).contains(np.float32(query), tol="auto")


def test_auto_knows_half_precision():
    points = np.float16(grid(3, 3) @ rotation(0, 3))
    assert len(gk.extreme_points(points, tol="auto")) == 8


# Regions


@pytest.mark.parametrize(
    "points",
    [
        grid(2, 3) @ rotation(0, 3),
        *(rng(0).standard_normal((20, d)) for d in (4, 5)),
        rng(3).standard_normal((20, 3)) * [1, 0.01, 0.01] @ rotation(3, 3),
        rng(3).standard_normal((20, 4)) * [1, 0.01, 0.01, 0.01] @ rotation(3, 4),
        rng(1).standard_normal((20, 5)) * [1, *[0.001] * 4] @ rotation(1, 5),
    ],
    ids=["cube", "4-D", "5-D", "long", "long in 4-D", "long in 5-D"],
)
def test_points_to_planes_to_points(lib, points):
    hull = gk.convex_hull(points, tol="auto")
    region = lib.intersect_halfspaces(*planes_of(points), tol="auto")
    assert_same_rows(region.vertices, points[hull.vertices], 1e-10)  # a blunt vertex can slide
    assert region.contains(points).all()
    assert len(region.facets) == len(hull.facets)
    assert_allclose([region.volume, region.area], [hull.volume, hull.area], rtol=1e-10)
    assert_allclose(region.centroid, hull.centroid, atol=1e-11)


@pytest.mark.parametrize("d", [5, 7])
def test_a_hull_s_planes_pass_through_its_vertices(lib, d):
    points = rng(1).standard_normal((20, d))
    hull = lib.convex_hull(points)
    heights = np.c_[points, np.ones(20)][hull.simplices] @ hull.equations[:, :, None]
    assert abs(heights).max() <= 6 * np.finfo(float).eps * abs(points).max()


def test_rescaled_copies_of_rows_are_redundant(lib):
    A = box(3) @ rotation(0, 3)
    gone = lib.redundant_halfspaces(np.r_[A, 0.1 * A, 3 * A], np.repeat([1, 0.1, 3], 6), tol="auto")
    assert list(np.flatnonzero(~gone)) == list(range(6))


def test_a_near_miss_touches(lib):
    b = np.array([0.3, 1, -(0.1 + 0.2), 0])
    region = lib.intersect_halfspaces(SQUARE, b, tol="auto")
    assert region.dim == 1
    assert_same_rows(region.vertices, [[0.3, 0], [0.3, 1]], 1e-15)
    assert lib.chebyshev_ball(SQUARE, b, tol="auto").radius == 0
    assert lib.in_halfspaces(SQUARE, b, [0.3, 0.5], tol="auto")
    result = lib.solve_lp([1.0], [[1.0]], [0.3 - (0.1 + 0.2)], lower=0, atol=1e-9)
    assert result.status == 0
    assert abs(result.x[0]) < 1e-20


@pytest.mark.parametrize(("decimals", "tol"), [(20, "auto"), (8, 1e-6)])
def test_a_tilted_square(lib, decimals, tol):
    for seed in range(2 if lib.name == "strict" else 6):
        A, b, corners = tilted_square(seed)
        A = A.round(decimals)
        b = b.round(decimals)
        region = lib.intersect_halfspaces(A, b, tol=tol)
        assert region.dim == 2
        assert_same_rows(region.vertices, corners, 1e-6)
        assert not lib.redundant_halfspaces(A, b, tol=tol).any()
        outward = corners - corners.mean(0)
        assert_allclose(lib.solve_lp(-outward, A, b, atol=tol).x, corners, atol=3e-6)
        nearest = lib.nearest_in_halfspaces(A, b, corners + outward, tol=tol)
        assert_allclose(nearest.point, corners, atol=3e-6)


def test_a_prism_has_a_line_in_any_rotation(lib):
    for seed in range(5):
        A = np.c_[ring(6), np.zeros(6)] @ rotation(seed, 3)
        region = lib.intersect_halfspaces(A, np.ones(6), tol="auto")
        assert (len(region.vertices), len(region.rays), len(region.lines)) == (6, 0, 1)
        assert_allclose(np.linalg.norm(region.vertices, axis=1), 2 / 3**0.5)


def test_a_narrow_channel_stays_open(lib):
    for seed in range(5):
        turn = rotation(seed, 3)
        A = np.delete(box(3), 2, axis=0) @ turn * [[1], [3], [7], [0.1], [1]]
        region = lib.intersect_halfspaces(A, [1e-5, 3, 0, 0, 0], tol="auto")
        assert len(region.vertices) == 4
        assert_allclose(region.rays, turn[2:], atol=1e-14)


def test_a_sliver_is_flat_and_keeps_its_length(lib):
    A = np.array([[0, -1], [-2e-8, 1], [2e-8, 1]]) @ rotation(0, 2)
    region = lib.intersect_halfspaces(A, [0, 0, 2e-8], tol=1e-6)
    assert region.dim == 1
    assert_same_rows(region.vertices, np.array([[0, 0], [1, 0]]) @ rotation(0, 2), 1e-6)


def test_close_vertices_of_a_region_are_one(lib):
    region = lib.intersect_halfspaces(ring(1000), np.ones(1000), tol=0.01)
    assert 15 < len(region.vertices) == len(region.facets) < 60
    assert gk.nearest_in_hull(region.vertices, ring(1000)).distance.max() < 0.04
    kept = ~lib.redundant_halfspaces(ring(1000), np.ones(1000), tol=0.01)
    corners = gk.intersect_halfspaces(ring(1000)[kept], np.ones(kept.sum())).vertices
    assert kept.sum() < 60
    assert (corners @ ring(1000).T).max() <= 1.01 + 1e-12


def test_a_bound_that_stands_for_infinity_does_not_set_the_size(lib):
    A = np.r_[SQUARE, SQUARE]
    b = np.r_[SIDES, np.full(4, 1e20)]
    assert len(lib.intersect_halfspaces(A, b, tol="auto").vertices) == 4
    assert list(lib.redundant_halfspaces(A, b, tol="auto")) == [False] * 4 + [True] * 4
    assert not lib.in_halfspaces(A, b, [1.001, 0], tol="auto")
    assert lib.solve_lp([1.0, 1], A, b - [2, 0, 0, 0, 0, 0, 0, 0], atol="auto").status == 2
    conflict = np.array([[1.0, 1], [-1, -1]]), np.array([1.0, -5])
    assert lib.solve_lp([1.0, 1], *conflict, lower=-1e20, upper=1e20, atol="auto").status == 2
    assert not lib.in_halfspaces(SQUARE, [1e20, 1, 0, 0], [0.5, 1000], tol="auto")


@pytest.mark.parametrize("turn", [np.eye(2), rotation(0, 2), rotation(1, 2)])
def test_rows_that_are_parallel_but_for_rounding_never_meet(lib, turn):
    A = PARALLEL @ turn
    result = lib.solve_lp([0.0, 0], A, [1.0, -2], atol="auto")
    assert result.status == gk.Status.INFEASIBLE
    assert list(result.basis) == [0, 1, -1]
    assert_allclose(result.multipliers[:2] @ A, 0, atol=1e-14)
    best = lib.solve_lp(-turn[0], A[1:], [1.0], maximize=True, atol="auto")
    assert_allclose(best.fun, 1, rtol=1e-14)
    assert_allclose(lib.chebyshev_ball(A, [1.0, 1], tol="auto").radius, 1, rtol=1e-14)
    for direction in (turn[1], -turn[1]):
        assert lib.solve_lp(direction, A, [1.0, 1], atol="auto").status == gk.Status.UNBOUNDED


def test_atol_leaves_sound_answers_alone(lib, method):
    c, A, b = (
        rng(i).standard_normal(shape) for i, shape in enumerate([(40, 3), (40, 6, 3), (40, 6)])
    )
    exact = lib.solve_lp(c, A, b, method=method)
    assert set(exact.status) == {0, 2, 3}
    for atol in ("auto", 1e-9):
        found = lib.solve_lp(c, A, b, atol=atol, method=method)
        assert_array_equal(found.x, exact.x)
        assert_proofs(found, c, A, b)


def test_a_distance_changes_nothing_in_a_region_with_room(lib):
    triangle = np.array([[0.01, 1], [0, -1], [-1, 0]]), np.array([1.0, 0, 0])
    assert_allclose(lib.solve_lp([-1.0, 0], *triangle, atol=0.1).x, [100, 0], atol=1e-12)
    nearest = lib.nearest_in_halfspaces(*triangle, [[200, 0.0], [-4, -0.05]], tol=0.1)
    assert_allclose(nearest.point, [[100, 0], [0, 0]], atol=1e-12)


def test_a_region_that_nearly_has_a_point_has_no_radius(lib):
    ball = lib.chebyshev_ball(SQUARE, [1, -1e-8, 1, -1e-8], tol=1e-3)
    assert (ball.status, ball.radius) == (0, 0)
    assert abs(ball.center[1]) < 1e-7


def test_regions_hardly_thicker_than_the_tolerance(lib):
    for seed in range(2 if lib.name == "strict" else 12):
        A = np.r_[sphere(seed, 9, 3), box(3)]
        b = np.r_[rng(seed).uniform(0.2, 0.6, 9), np.full(6, 9)]
        kept = ~lib.redundant_halfspaces(A, b, tol=1.0)
        reaches = gk.solve_lp(A, A[kept], b[kept], maximize=True).fun
        assert (reaches - b).max() <= 1 + 1e-9
    for tol in (0.05, 1.5):
        region = lib.intersect_halfspaces(sphere(0, 100, 3), np.ones(100), tol=tol)
        assert region.volume > 0
        assert np.diff(region.facets.offsets).min() >= 3


def test_rows_at_the_edge_of_the_float_range(lib):
    A = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]]) * 1.6e308
    b = np.full(4, 1.6e308)
    for tol in (0, "auto", 0.01):
        assert_allclose(lib.chebyshev_ball(A, b, tol=tol).radius, 0.5**0.5)
        assert list(lib.in_halfspaces(A, b, [[0.5, 0.5], [0.6, 0.6]], tol=tol)) == [True, False]
        assert_allclose(lib.intersect_halfspaces(A, b, tol=tol).volume, 2)
        assert not lib.redundant_halfspaces(A, b, tol=tol).any()
        assert_allclose(lib.nearest_in_halfspaces(A, b, [1.0, 1], tol=tol).point, 0.5)


@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_auto_is_the_same_at_any_scale(lib, scale):
    points = grid(3, 3) @ rotation(0, 3) * scale
    hull = lib.convex_hull(points, tol="auto")
    assert (len(hull.facets), len(hull.simplify().points)) == (6, 8)
    assert len(lib.extreme_points(points, tol="auto")) == 8
    assert lib.in_hull(points[[0, 2, 6, 8]], points[4], tol="auto")
    assert len(lib.intersect_halfspaces(*planes_of(points), tol="auto").vertices) == 8


POINTS = grid(2, 2)
TAKING_TOL = {
    "convex_hull": lambda tol: gk.convex_hull(POINTS, tol=tol),
    "convex_hulls": lambda tol: gk.convex_hulls([POINTS], tol=tol),
    "Hull.contains": lambda tol: gk.convex_hull(POINTS).contains(POINTS, tol=tol),
    "HullBatch.contains": lambda tol: gk.convex_hulls([POINTS]).contains(POINTS, tol=tol),
    "simplify": lambda tol: gk.convex_hull(POINTS).simplify(tol),
    "in_hull": lambda tol: gk.in_hull(POINTS, POINTS, tol=tol),
    "extreme_points": lambda tol: gk.extreme_points(POINTS, tol=tol),
    "height_above_hull": lambda tol: gk.height_above_hull(POINTS, tol=tol),
    "lower_hull_mixture": lambda tol: gk.lower_hull_mixture(POINTS, tol=tol),
    "in_halfspaces": lambda tol: gk.in_halfspaces(SQUARE, SIDES, POINTS, tol=tol),
    "redundant_halfspaces": lambda tol: gk.redundant_halfspaces(SQUARE, SIDES, tol=tol),
    "intersect_halfspaces": lambda tol: gk.intersect_halfspaces(SQUARE, SIDES, tol=tol),
    "Polyhedron.contains": lambda tol: gk.intersect_halfspaces(SQUARE, SIDES).contains(POINTS, tol),
    "chebyshev_ball": lambda tol: gk.chebyshev_ball(SQUARE, SIDES, tol=tol),
    "nearest_in_halfspaces": lambda tol: gk.nearest_in_halfspaces(SQUARE, SIDES, POINTS, tol=tol),
    "solve_lp": lambda tol: gk.solve_lp([1, 1], SQUARE, SIDES, atol=tol),
}


@pytest.mark.parametrize("name", TAKING_TOL)
def test_a_bad_tolerance_is_refused(name):
    for bad in (-1e-9, np.nan, np.inf, "Auto"):
        with pytest.raises(ValueError, match=r'tol is .* or "auto"'):
            TAKING_TOL[name](bad)
    for bad in ([1e-9], 1j, "1e-9"):
        with pytest.raises(TypeError, match=r'tol is .* or "auto"'):
            TAKING_TOL[name](bad)
    TAKING_TOL[name](np.array(0.1))
    TAKING_TOL[name](1e300)  # everything is the same, and nothing breaks


def test_true_is_no_tolerance_except_where_it_was_released():
    with pytest.raises(TypeError, match='tol is True; a distance or "auto"'):
        gk.intersect_halfspaces(SQUARE, SIDES, tol=True)
    assert gk.convex_hull(grid(2, 2)).contains([1.5, 0.5], tol=True)


@pytest.mark.parametrize("far", [1e12, 1e20])
def test_a_far_row_does_not_raise_a_given_distance(lib, far):
    A = np.array([[1, 0], [-1, 0], [1, 2.0]])
    b = np.array([1, -1.001, far])
    assert lib.solve_lp([1, 0], A, b, atol=1e-9).status == gk.Status.INFEASIBLE
    assert lib.nearest_in_halfspaces(A, b, [5, 0], tol=1e-9).status == gk.Status.INFEASIBLE
    assert lib.intersect_halfspaces(A, b, tol=1e-9).dim == -1


def test_a_huge_bound_beside_planes_through_the_origin_is_left_out(lib):
    inside = lib.in_halfspaces([[-1], [1]], [0, 1e20], [[-1e-3], [0], [5]], tol="auto")
    assert inside.tolist() == [False, True, True]


def test_a_long_box_keeps_its_width(lib):
    region = lib.intersect_halfspaces(np.float32(SQUARE), np.float32([1, 1e6, 0, 0]), tol=1e-6)
    assert_same_rows(region.vertices, grid(2, 2) * [1, 1e6], 1e-6)
    for tol in ("auto", 1e-9):
        assert lib.chebyshev_ball(SQUARE, [1, 1e20, 0, 0], tol=tol).radius == pytest.approx(0.5)


def test_a_far_query_is_not_forgiven_its_distance_from_a_roomy_region(lib):
    nearest = lib.nearest_in_halfspaces(SQUARE, SIDES, np.float32([1e3, 1.002]), tol="auto")
    assert_allclose(nearest.point, [1, 1], atol=1e-9)


def test_one_element_casts_no_shadow_beside_itself(lib):
    heights = lib.height_above_hull([[0, 1], [0, 2]], [[0.6, 3], [1e300, 3], [0, 3]])
    assert_array_equal(heights, [np.nan, np.nan, 2])


def test_one_large_hull_does_not_pad_a_whole_batch():
    sets = [ring(3000), *[grid(2, 2) + 0.0] * 1000]
    batch = gk.convex_hulls(sets, engine="array")
    just_outside = np.array([points[0] - 1e-16 * (len(points) == 4) for points in sets])
    just_outside[0] *= 1 + 1e-15
    tracemalloc.start()
    inside = batch.contains(just_outside[:, None], tol="auto")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert inside.all()
    assert not batch.contains(just_outside[:, None]).any()
    assert peak < 1000 * 3000 * 8


def test_the_relative_tolerance_of_a_program_points_to_atol():
    with pytest.raises(TypeError, match="pass atol"):
        gk.solve_lp([1, 1], SQUARE, SIDES, tol="auto")
