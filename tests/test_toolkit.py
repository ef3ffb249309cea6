import numpy as np
import oracles
import pytest
from cases import SQUARE, assert_same_rows, grid, integer_lps, rng, rotation, sphere
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import linprog
from scipy.spatial import ConvexHull, HalfspaceIntersection

import geomkit as gk


def integer_systems(lib, d):
    for seed in range(6 if lib.name == "strict" else 40):
        _, (A,), (b,) = integer_lps(seed, 1, 1 + 3 * seed % 8, d)
        if seed % 3 == 1:  # an equality
            A, b = np.r_[A, -A[:1]], np.r_[b, -b[:1]]
        yield A, b


@pytest.mark.parametrize("d", [1, 2, 3, 4])
def test_intersections_match_the_oracle(lib, d):
    for A, b in integer_systems(lib, d):
        region, (vertices, rays, lines, dim) = (
            lib.intersect_halfspaces(A, b),
            oracles.polyhedron(A, b),
        )
        assert (region.dim, len(region.lines), region.bounded) == (
            dim,
            lines,
            len(rays) + lines == 0,
        )
        assert_same_rows(region.vertices, vertices)
        assert_same_rows(region.rays, rays)
        assert_allclose(A @ region.lines.T, 0, atol=1e-14)


@pytest.mark.parametrize("offset", [0, 1e9])
def test_nearly_concurrent_planes_match_the_oracle(lib, offset):
    A = np.r_[np.c_[sphere(0, 6, 2), np.ones(6)], [[0, 0, -1]]] @ rotation(0, 3)
    b = np.ones(7) + A @ np.full(3, offset)
    vertices = oracles.polyhedron(A, b)[0]
    assert len(vertices) > 7
    assert_same_rows(lib.intersect_halfspaces(A, b).vertices, vertices, 1e-10 * (1 + offset))


def test_hard_intersections(lib):
    corner = lib.intersect_halfspaces(-np.array([[1, 0], [0, 1], [1, 1]]), [0, 0, -1])
    assert (corner.vertices.tolist(), corner.rays.tolist()) == ([[0, 1], [1, 0]],) * 2
    assert (corner.bounded, corner.volume) == (False, np.inf)
    A, b = np.r_[SQUARE, [[1, 1]]], [0, 0, 8, 8, -9]
    assert_allclose(lib.intersect_halfspaces(A, b).vertices, [[-8, -8], [-8, -1], [-1, -8]])
    assert_allclose(lib.chebyshev_ball(A, b).radius, 7 / (2 + 2**0.5))
    flat = lib.intersect_halfspaces(np.r_[-np.eye(3), [[1, 1, 1], [-1, -1, -1]]], [0, 0, 0, 1, -1])
    assert (flat.dim, flat.volume, flat.vertices.tolist()) == (2, 0, np.eye(3)[::-1].tolist())
    e = 2.0**-24
    nicked = lib.intersect_halfspaces(np.r_[SQUARE, [[e, 1]]], [1, 1, 0, 0, 1 + e / 2])
    assert_allclose(nicked.vertices, [[0, 0], [0, 1], [0.5, 1], [1, 0], [1, 1 - e / 2]], rtol=1e-14)
    o = 2.0**30
    A, b = np.r_[SQUARE, [[1, 0]]], [o + 8, 8, -o, 0, o + 4]
    assert list(lib.redundant_halfspaces(A, b)) == [True, False, False, False, False]
    assert_allclose(lib.intersect_halfspaces(A, b).volume, 32, rtol=1e-12)


def test_no_rows_and_rows_switched_off(lib):
    for A, b in ((np.zeros((0, 2)), np.zeros(0)), (SQUARE, np.full(4, np.inf))):
        region = lib.intersect_halfspaces(A, b)
        assert (region.dim, region.vertices.tolist(), len(region.lines)) == (2, [[0, 0]], 2)
        assert lib.redundant_halfspaces(A, b).tolist() == [True] * len(b)
        assert lib.in_halfspaces(A, b, [[1, 2.0]]).tolist() == [True]
        assert lib.chebyshev_ball(A, b).radius == np.inf


def test_intersection_matches_scipy_and_returns_to_the_points(lib):
    A, b = sphere(0, 300, 3), rng(1).uniform(1, 1.1, 300)
    region, peer = lib.intersect_halfspaces(A, b), HalfspaceIntersection(np.c_[A, -b], np.zeros(3))
    assert_same_rows(region.vertices, peer.intersections)
    assert_allclose(region.volume, ConvexHull(peer.intersections).volume)
    assert_array_equal(np.flatnonzero(~lib.redundant_halfspaces(A, b)), np.unique(peer.dual_facets))
    planes = lib.convex_hull(grid(3, 3) - 5).equations
    assert_same_rows(
        lib.intersect_halfspaces(planes[:, :3], -planes[:, 3]).vertices, 2 * grid(2, 3) - 5
    )
    assert len(lib.intersect_halfspaces(2 * grid(2, 4) - 1, np.ones(16)).vertices) == 8


@pytest.mark.parametrize("d", [1, 2, 3])
def test_redundant_rows_can_all_go_and_no_more(lib, d):
    def implied(A, b, row, bound):
        return -oracles.lp(-row, A, b)[1] <= bound

    for A, b in list(integer_systems(lib, d))[: 48 // d**2]:
        A, b = np.r_[A, 3 * A[:2]], np.r_[b, 3 * b[:2]]
        gone = lib.redundant_halfspaces(A, b)
        assert all(implied(A[~gone], b[~gone], A[i], b[i]) for i in np.flatnonzero(gone))
        for i in np.flatnonzero(~gone):
            others = ~gone & (np.arange(len(b)) != i)
            assert not implied(A[others], b[others], A[i], b[i])
        assert gone[-1]


def test_rows_that_round_alike_are_told_apart(lib):
    A = np.r_[[[3, 1], [3 * 2.0**40, 2.0**40], [1, 1 / 3]], -np.eye(2)]
    assert list(lib.redundant_halfspaces(A, [3, 3 * 2.0**40, 1, 0, 0])) == [
        False,
        True,
        True,
        False,
        False,
    ]
    assert list(lib.redundant_halfspaces(A[::-1], [0, 0, 1, 3 * 2.0**40, 3])) == [
        False,
        False,
        True,
        False,
        True,
    ]


@pytest.mark.parametrize(
    "points",
    [
        rng(0).integers(0, 3, (60, 3)) * 1.0,
        grid(3, 3) @ rotation(0, 3),
        grid(4, 2) @ [[1, 0, 1], [0, 1, 2.0]],
        1e9 + rng(1).standard_normal((200, 4)),
        np.ones((3, 2)),
        np.array([[3.0], [1], [2], [1]]),
    ],
    ids=["integers", "rotated", "flat", "far", "one point", "line"],
)
def test_membership_and_extreme_points_agree_with_the_hull(lib, points):
    hull, pairs = gk.convex_hull(points), rng(0).integers(len(points), size=(2, 40))
    assert_array_equal(lib.extreme_points(points), np.sort(hull.vertices))
    middles = points[pairs].mean(0)
    queries = np.stack([points[pairs[0]], middles, np.nextafter(middles, 0)])
    assert_array_equal(lib.in_hull(points, queries), hull.contains(queries))


def test_thirty_dimensions(lib):
    corners = np.r_[np.eye(30), -np.eye(30)]
    inner, outer = (
        r * x / abs(x).sum(1, keepdims=True)
        for r, x in ((0.9, sphere(0, 6, 30)), (1.1, sphere(1, 4, 30)))
    )
    assert list(lib.in_hull(corners, np.r_[inner, outer])) == [True] * 6 + [False] * 4
    points = np.r_[
        sphere(2, 40, 30),
        sphere(2, 40, 30)[:32].mean(0, keepdims=True) * 0.5 + sphere(2, 40, 30).mean(0) * 0.5,
    ]
    assert list(lib.extreme_points(points)) == list(range(40))


def test_heights(lib):
    points = [[0, 0], [1, 0], [0.5, -1], [0.5, 1], [0, 0.5], [1, 0.25], [0.25, -0.5]]
    assert_allclose(lib.height_above_hull(points), [0, 0, 0, 2, 0.5, 0.25, 0], atol=1e-16)
    assert_allclose(lib.height_above_hull(points, [[[0.75, -1], [1.5, 0]]]), [[-0.5, np.nan]])
    assert_allclose(lib.height_above_hull([[2.0], [5.0]]), [0, 3])


def test_compositions_that_rounding_puts_past_the_edge_keep_their_heights(lib):
    atoms = np.r_[np.eye(3), np.c_[np.zeros(40), rng(0).integers(1, 12, (40, 2))]]
    share = atoms / atoms.sum(1, keepdims=True)
    assert any(sum(oracles.rational(row)) > 1 for row in share)
    points = np.c_[share[:, 1:], np.zeros(3).tolist() + [0.5] * 40]
    assert_allclose(lib.height_above_hull(points), points[:, 2], atol=1e-14)
    assert_allclose(lib.height_above_hull(points[:3], points), points[:, 2], atol=1e-14)


def test_chebyshev_balls(lib):
    A, b = rng(0).standard_normal((30, 6, 3)), rng(1).uniform(-1, 1, (30, 6))
    ball = lib.chebyshev_ball(A, b)
    assert set(ball.status) == {0, 2, 3}
    for i in range(30):
        rows = np.c_[A[i], np.linalg.norm(A[i], axis=1)]
        peer = linprog([0, 0, 0, -1], rows, b[i], bounds=[(None, None)] * 3 + [(0, None)])
        assert ball.status[i] == peer.status
        assert_allclose(
            ball.radius[i], -peer.fun if peer.success else [np.nan, np.inf][peer.status - 2]
        )
        assert not peer.success or np.allclose(ball.center[i], peer.x[:3])
    assert_allclose(
        lib.chebyshev_ball(SQUARE * 1e200, [[1e200, 1e200, 0, 0], [1e200, 0, 0, 0]]).radius,
        [0.5, 0],
    )


def test_in_halfspaces_is_exact_and_broadcasts(lib):
    A, x = rng(0).standard_normal((3, 1, 2, 4)), rng(1).standard_normal((5, 7, 4))
    b = (A @ x[:, 0, :, None])[..., 0]
    inside = lib.in_halfspaces(A, b, x)
    for i, j, k in np.ndindex(3, 5, 7):
        rows = zip(oracles.rational(A[i, 0]), b[i, j], strict=True)
        assert inside[i, j, k] == all(
            oracles.dot(a, oracles.rational(x[j, k])) <= v for a, v in rows
        )
    assert 0 < inside[:, :, 0].sum() < 15
    assert lib.in_halfspaces(A, b, x, tol=1e-12)[:, :, 0].all()
    assert lib.in_halfspaces(SQUARE * 4, np.full(4, 4), [[1.4, 0], [1.6, 0]], tol=0.5).tolist() == [
        True,
        False,
    ]
    assert lib.in_halfspaces(SQUARE, np.ones(4), [1, 1.0]).shape == ()


def test_a_far_region_with_many_planes_at_each_vertex(lib):
    skew = np.array([[3, 1, 0], [1, 5, 2], [0, 2, 7]])
    A = (2 * grid(2, 3) - 1) @ skew
    for seed in range(5):
        b = 3 + A @ (rng(seed).integers(1 << 30, size=3) + 0.0)
        b, rows = np.r_[b, b[0] + 0.5, b[7] - 1], np.r_[A, A[:1], A[7:]]
        vertices = oracles.polyhedron(rows, b)[0]
        assert_same_rows(lib.intersect_halfspaces(rows, b).vertices, vertices, 1e-2)


def test_a_vertex_of_nearly_parallel_rows_is_accurate(lib):
    A = np.array([[1e-11, 1], [1.3e-11, -1], [-1, 0]]) @ rotation(0, 2)
    found = lib.intersect_halfspaces(A, np.ones(3)).vertices
    assert_allclose(found, sorted(oracles.polyhedron(A, np.ones(3))[0].tolist()), rtol=1e-9)


def test_a_region_s_vertices_have_no_negative_zero_and_are_the_caller_s_own(lib):
    region = gk.intersect_halfspaces(lib.put(SQUARE), lib.put([1.0, 1, 0, 0]), engine=lib.engine)
    vertices = region.vertices
    assert not np.signbit(lib.get(vertices)).any()
    vertices *= 2
    assert float(region.volume) == 1


def test_the_limit_on_an_intersection(lib):
    with pytest.raises(gk.HullTooLargeError):
        lib.intersect_halfspaces(sphere(0, 30, 3), np.ones(30), max_simplices=20)


def test_rows_that_only_follow_from_each_other_are_not_all_dropped(lib):
    for seed in range(8):
        A = rng(seed).integers(-5, 6, (12, 2)) * 1.0  # all through the origin, which alone is left
        kept = A[~lib.redundant_halfspaces(A, np.zeros(12))]
        assert (
            oracles.polyhedron(kept, np.zeros(len(kept)))[3]
            == oracles.polyhedron(A, 0 * A[:, 0])[3]
        )


def test_no_point_lies_below_its_own_hull(lib):
    shares = rng(0).dirichlet(np.ones(3), 60)[:, :2]
    heights = lib.height_above_hull(np.c_[shares, shares @ [0.3, -0.7]])
    assert 0 <= heights.min() <= heights.max() < 1e-14
