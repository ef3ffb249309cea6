"""Nearest points against their own proofs, SciPy, closed forms and the exact fallback."""

import numpy as np
import pytest
from cases import SQUARE, box, grid, integer_lps, rng, rotation, sphere
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import nnls

import geomkit as gk
from geomkit._array import NUMPY
from geomkit._lp.problems import Chunk
from geomkit._nearest import rational
from geomkit._nearest.array import projection
from geomkit._nearest.problems import HullQueries


def assert_ascending(indices, weights):
    for row, own in zip(indices, weights, strict=True):
        used = row >= 0
        assert list(row[used]) == sorted(set(row[: used.sum()]))
        assert not own[~used].any()


def assert_region_proofs(found, A, b, x, tol=1e-12):
    """The conditions of Karush, Kuhn and Tucker; or of Farkas."""
    assert_ascending(found.indices, found.weights)
    assert (found.weights >= 0).all()
    fields = found.status, found.point, found.distance, found.indices, found.weights
    for rows, sides, query, status, point, distance, indices, y in zip(
        A, b, x, *fields, strict=True
    ):
        a = rows[indices[indices >= 0]]
        active_sides = sides[indices[indices >= 0]]
        y = y[indices >= 0]
        if status == gk.Status.INFEASIBLE:
            assert abs(y @ a).max() <= tol * y.max() * abs(rows).max()
            assert y @ active_sides < 0
            assert np.isnan(point).all()
            assert distance == np.inf
            continue
        size = tol * (abs(query).max() + distance)
        assert (rows @ point - sides <= size * abs(rows).sum(1)).all()
        assert (abs(a @ point - active_sides) <= size * abs(a).sum(1)).all()
        assert_allclose(query - y @ a, point, atol=size + tol * (y @ abs(a)).max(), rtol=0)
        assert_allclose(np.linalg.norm(point - query), distance, atol=size)


def assert_hull_proofs(found, points, queries, tol=1e-13):
    """The point is in the hull, and the whole hull lies beyond the plane through it."""
    assert_ascending(found.indices, found.weights)
    assert (found.weights >= 0).all()
    assert_allclose(found.weights.sum(1), 1)
    size = tol * max(abs(points).max(), abs(queries).max())
    mixed = (found.weights[:, :, None] * points[found.indices]).sum(1)
    assert_allclose(found.point, mixed, atol=size, rtol=0)
    step = found.point - queries
    assert_allclose(np.linalg.norm(step, axis=1), found.distance, atol=size, rtol=0)
    beyond = ((points - found.point[:, None]) * step[:, None]).sum(2)
    assert beyond.min() >= -size * size / tol


@pytest.mark.parametrize(("m", "d"), [(3, 1), (6, 2), (16, 3), (12, 6), (60, 32)])
def test_random_regions(lib, m, d):
    count = 40 if d < 32 else 3
    A = rng(0).standard_normal((count, m, d)) * 10 ** rng(1).uniform(-3, 3, (count, m, 1))
    b = np.linalg.norm(A, axis=2) * (rng(2).standard_normal((count, m)) + 0.8)
    x = 2 * rng(3).standard_normal((count, d))
    found = lib.nearest_in_halfspaces(A, b, x)
    assert_region_proofs(found, A, b, x)
    assert_array_equal(found.status, gk.solve_lp(0 * x, A, b, tol=0).status)
    assert not lib.log


@pytest.mark.parametrize("d", [1, 2, 3, 4])
def test_degenerate_regions_match_rational_arithmetic(lib, d):
    x, A, b = integer_lps(d, 60, 3 * d, d)
    b[::5, 0] = np.inf
    found = lib.nearest_in_halfspaces(A, b, 3 * x)
    assert set(found.status) == {0, 2}
    assert_region_proofs(found, A, b, 3 * x)
    exact = rational.in_regions(NUMPY, Chunk(60, 3 * x, A, b))
    assert_array_equal(found.status, exact.status)
    assert_allclose(found.point, 3 * x + exact.step, atol=1e-13)
    assert_allclose(found.distance, exact.distance, atol=1e-13)


def test_bounds_equalities_and_broadcasting(lib):
    x = 2 * rng(0).standard_normal((4, 5, 3))
    none = np.zeros((0, 3)), np.zeros(0)
    clipped = lib.nearest_in_halfspaces(*none, x, lower=-1, upper=np.array([1, 2, np.inf]))
    assert_allclose(clipped.point, x.clip(-1, [1, 2, np.inf]), atol=1e-15)
    assert_array_equal(lib.nearest_in_halfspaces(*none, x).point, x)

    simplex = lib.nearest_in_halfspaces(*none, x, A_eq=np.ones((1, 3)), b_eq=np.ones(1), lower=0)
    assert_allclose(simplex.point, gk.nearest_in_hull(np.eye(3), x).point, atol=1e-14)
    assert simplex.point.min() == 0
    rows = np.r_[np.ones((1, 3)), -np.eye(3)]
    pushes = (simplex.weights[..., None] * rows[simplex.indices]).sum(-2)
    assert_allclose(x - pushes, simplex.point, atol=1e-14)

    sizes = np.arange(1.0, 5)[:, None, None] * np.ones(6)
    boxes = lib.nearest_in_halfspaces(box(3), sizes, x[0])
    assert_allclose(boxes.point, x[0].clip(-sizes[..., :3], sizes[..., :3]), atol=1e-15)
    assert lib.nearest_in_halfspaces(box(3), np.ones(6), x[:0]).indices.shape == (0, 5, 4)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_region_is_not_empty_by_rounding_alone(lib, dtype):
    b = np.array([0.3, -np.nextafter(dtype(0.3), 1)], dtype)
    for query in (0, 1e-3, 1):
        found = lib.nearest_in_halfspaces(np.array([[1], [-1]], dtype), b, np.full(1, query, dtype))
        assert found.point.dtype == dtype
        assert_allclose(found.point, 0.3, rtol=100 * np.finfo(dtype).eps)


def test_the_tip_of_a_narrow_wedge(lib):
    A = np.array([[-1e-7, 1], [-1e-7, -1]]) @ rotation(0, 2)
    found = lib.nearest_in_halfspaces(A, -np.ones(2), np.zeros(2))
    assert_allclose(found.point, 1e7 * rotation(0, 2)[0], rtol=1e-7)


@pytest.mark.parametrize("scale", [1e-305, 1e-200, 1e200, 5e307])
def test_extreme_scales(lib, scale):
    found = lib.nearest_in_halfspaces(SQUARE, np.full(4, scale), np.array([2.0, -3]) * scale)
    assert_allclose([*found.point, found.distance], np.array([1, -1, 5**0.5]) * scale)
    found = lib.nearest_in_hull(grid(2, 2) * scale, np.array([[0.5, -2], [0.5, 0.25]]) * scale)
    assert_allclose(found.point / scale, [[0.5, 0], [0.5, 0.25]], atol=1e-15)
    far = lib.nearest_in_hull(grid(2, 2) / scale, np.array([-3.0, -4]))
    assert_allclose(far.distance, 5)


HULLS = {
    "line": rng(0).standard_normal((5, 1)),
    "one point": np.ones((1, 3)),
    "Gaussian": rng(0).standard_normal((200, 3)),
    "30-D": rng(0).standard_normal((80, 30)),
    "lattice": grid(3, 4) @ rotation(0, 4),
    "compositions": rng(0).dirichlet(np.ones(8), 100),
    "eight decimals": rng(0).dirichlet(np.ones(5), 100).round(8),
    "near copies": np.repeat(sphere(0, 10, 3), 5, 0) + 1e-12 * rng(1).standard_normal((50, 3)),
    "far away": rng(0).standard_normal((50, 3)) + 1e9,
}


@pytest.mark.parametrize("name", HULLS)
def test_hulls(lib, name):
    points = HULLS[name]
    n, d = points.shape
    between = points[rng(2).integers(n, size=(3, 20))].mean(0)
    queries = np.r_[points[:3], between, between + rng(3).standard_normal((20, d))]
    found = lib.nearest_in_hull(points, queries)
    assert_hull_proofs(found, points, queries)
    assert not found.distance[: min(n, 3)].any()
    assert not lib.log
    for query, distance in zip(queries, found.distance, strict=True):
        weights, _ = nnls(np.r_[(points - query).T, np.ones((1, n))], np.eye(d + 1)[d])
        peer = np.linalg.norm(weights @ (points - query)) / weights.sum()
        assert_allclose(distance, peer, atol=1e-9)


def test_a_query_inside_is_its_own_nearest_point(lib):
    queries = rng(0).uniform(0.01, 0.99, (50, 3))
    found = lib.nearest_in_hull(grid(2, 3), queries)
    assert_array_equal(found.point, queries)
    assert not found.distance.any()


def test_many_sets(lib):
    sets = rng(0).standard_normal((4, 10, 3))
    queries = 2 * rng(1).standard_normal((4, 6, 3))
    found = lib.nearest_in_hull(sets[:, None], queries)
    for i in range(4):
        assert_allclose(found.point[i], gk.nearest_in_hull(sets[i], queries[i]).point, atol=1e-14)
    assert_allclose(lib.nearest_in_hull(sets, queries[:, 0]).point, found.point[:, 0], atol=1e-14)
    assert lib.nearest_in_hull(sets[:0], queries[0, 0]).point.shape == (0, 3)


def test_the_exact_fallback_for_hulls():
    points = grid(3, 3)
    queries = rng(0).integers(-2, 8, (20, 3)) / 2
    everywhere = np.zeros(20, int), np.full(20, -1)
    exact = rational.in_hulls(NUMPY, HullQueries(points.T[None], queries, *everywhere))
    assert_array_equal(queries + exact.step, queries.clip(0, 2))
    without_origin = HullQueries(points.T[None], np.zeros((1, 3)), *np.zeros((2, 1), int))
    assert_allclose(rational.in_hulls(NUMPY, without_origin).step, 1 / 3)


@pytest.mark.parametrize("field", ["weights", "basis"])
def test_a_wrong_answer_fails_its_proof(monkeypatch, field):
    def spoiled(*arguments, add=projection.add):
        members = add(*arguments)
        return members._replace(**{field: getattr(members, field) * (1 + 1e-9)})

    monkeypatch.setattr(projection, "add", spoiled)
    queries = np.array([[2, 0.25], [3, 3]])
    for found in (
        gk.nearest_in_hull(grid(2, 2), queries, engine="array"),
        gk.nearest_in_halfspaces(SQUARE, [1, 1, 0, 0], queries, engine="array"),
    ):
        assert_allclose(found.point, [[1, 0.25], [1, 1]], rtol=1e-15)
        assert_allclose(found.distance, [1, 8**0.5], rtol=1e-15)


@pytest.mark.parametrize("d", [1, 2, 3, 5])
def test_signed_distance_to_a_box(lib, d):
    turn = rotation(0, d)
    queries = 1.2 * rng(0).standard_normal((4, 25, d))
    beyond = abs(queries) - 1
    wanted = np.linalg.norm(beyond.clip(0), axis=-1) + beyond.max(-1).clip(max=0)
    hull = lib.convex_hull((2 * grid(2, d) - 1) @ turn)
    assert wanted.min() < 0 < wanted.max()
    assert_allclose(hull.signed_distance(queries @ turn), wanted, atol=1e-13)


def test_the_sign_of_a_distance_agrees_with_contains(lib):
    points = sphere(0, 30, 3)
    hull = lib.convex_hull(points)
    queries = points[hull.simplices].mean(1)
    distance = hull.signed_distance(queries)
    inside = hull.contains(queries)
    assert abs(distance).max() < 1e-15
    assert distance[inside].max() <= 0 <= distance[~inside].min()


def test_a_flat_hull_has_no_inside(lib):
    square = lib.convex_hull(np.c_[grid(2, 2), np.zeros(4)])
    assert_allclose(square.signed_distance([[0.5, 0.5, 0], [0.5, 0.5, -2], [4, 0, 4]]), [0, 2, 5])
    assert lib.convex_hull([[1.0, 1]]).signed_distance([4.0, 5]) == 5


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gk.nearest_in_halfspaces(SQUARE, np.ones(4), [0, np.nan]), r"x\[1\] is NaN"),
        (lambda: gk.nearest_in_halfspaces(SQUARE, [1, 1, 1, -np.inf], [0, 0]), r"b\[3\] is -inf"),
        (lambda: gk.nearest_in_halfspaces(SQUARE, np.ones(4), np.ones(3)), "x has shape"),
        (lambda: gk.nearest_in_halfspaces(SQUARE, np.ones(4), [0, 0], A_eq=SQUARE), "both or"),
        (lambda: gk.nearest_in_halfspaces(SQUARE, np.ones((3, 4)), np.ones((2, 2))), "broadcast"),
        (lambda: gk.nearest_in_hull(np.ones((0, 2)), [0, 0]), "n >= 1"),
        (lambda: gk.nearest_in_hull(np.ones((2, 31)), np.ones(31)), "1 to 30"),
        (lambda: gk.nearest_in_hull(SQUARE, [0, np.inf]), r"queries\[1\] is inf"),
        (lambda: gk.nearest_in_hull(np.ones((3, 4, 2)), np.ones((2, 2))), "broadcast"),
        (lambda: gk.convex_hull(SQUARE).signed_distance([1, 2, 3]), "q has shape"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
