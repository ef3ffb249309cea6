"""Queries by walks and trees give the answers of testing every simplex in exact arithmetic."""

import numpy as np
import oracles
import pytest
from cases import grid, rng, rotation, sphere, use_trees_and_walks
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import nnls
from scipy.spatial import ConvexHull

import geomkit as gk
from benchmarks.shapes import can, prism
from geomkit._predicates.array import directions

SHAPES = {
    "circle": lambda: sphere(0, 60, 2),
    "sphere": lambda: sphere(0, 40, 3),
    "can": lambda: can(40),
    "prism": lambda: prism(40),
    "rotated lattice": lambda: grid(4, 3) @ rotation(0, 3),
    "tilted plane": lambda: rng(0).standard_normal((60, 3)) * [1, 1, 0] @ rotation(0, 3),
    "outlier": lambda: np.r_[1e37 * rotation(0, 3)[:1], sphere(0, 40, 3)],
    "outlier past any frame": lambda: np.r_[sphere(0, 60, 2), [[1e140, 1e140]]],
    "far away": lambda: sphere(0, 40, 3) + 1e9,
    "four dimensions": lambda: grid(3, 4)[::2] @ rotation(0, 4),
}


def exact_sides(hull, queries):
    """`(k, F)`: whether each simplex sees each query. Floats settle what is plain."""
    corners = hull.points[hull.simplices]
    d = corners.shape[2]
    sees = np.zeros((len(queries), len(corners)), bool)
    for i, q in enumerate(queries):
        simplices = np.insert(corners, 1, q, axis=1)
        edges = simplices[:, 1:] - simplices[:, :1]
        values = np.linalg.det(edges)
        sees[i] = values > 0
        for f in np.flatnonzero(abs(values) <= 1e-9 * abs(edges).max(axis=(1, 2)) ** d):
            sees[i, f] = oracles.simplex_determinant(oracles.rational(simplices[f])) > 0
    return sees


@pytest.mark.parametrize("from_the_centre", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_queries_on_and_near_the_boundary_are_exact(lib, monkeypatch, shape, from_the_centre):
    if from_the_centre:
        use_trees_and_walks(monkeypatch)
    points = SHAPES[shape]()
    hull = lib.convex_hull(points)
    on_simplices = points[hull.simplices[rng(0).integers(0, len(hull.simplices), 10)]].mean(axis=1)
    between = points[rng(1).integers(0, len(points), (10, 2))].mean(axis=1)
    queries = np.r_[points[:4], on_simplices, between, 1.01 * between[:3], -1e40 * points[1:3]]
    sees = exact_sides(hull, queries)
    found = hull.visible(queries)
    assert_array_equal(found >= 0, sees.any(axis=1))
    assert sees[found >= 0, found[found >= 0]].all()
    hull.raw.validate()


def test_queries_that_overflow_in_the_frame_are_outside(lib, monkeypatch):
    use_trees_and_walks(monkeypatch)
    hull = lib.convex_hull(1e-200 * sphere(0, 40, 3))
    assert not hull.contains(1e300 * sphere(1, 5, 3)).any()


def test_each_hull_of_a_batch_walks_its_own_boundary(lib):
    sets = np.stack([prism(24), 2 * prism(24)[::-1]])
    on_caps = np.array(
        [[0.1, 0.2, 0], [0.3, -0.1, 1], [0.3, -0.1, 2], [1.5, 0, 0], [0, 0, -1e-300]]
    )
    found = lib.convex_hulls(sets).contains(np.stack([on_caps, on_caps]))
    assert found.tolist() == [[True, True, False, False, False], [True, True, True, True, False]]


def distance_to_hull(points, q):
    weights, _ = nnls(np.r_[(points - q).T, np.ones((1, len(points)))], np.eye(len(q) + 1)[-1])
    return np.linalg.norm(weights @ points / weights.sum() - q)


@pytest.mark.parametrize(
    "points",
    [sphere(0, 400, 2), sphere(0, 300, 3) * [5, 1, 0.2], can(200), sphere(0, 90, 4) + 100],
    ids=["circle", "ellipsoid", "can", "four dimensions"],
)
def test_distances_by_trees_match_scipy(lib, monkeypatch, points):
    use_trees_and_walks(monkeypatch)
    middle = points.mean(axis=0)
    queries = middle + (points[:60] - middle + 0.1) * rng(0).uniform(0, 2, (60, 1))
    planes = ConvexHull(points).equations
    heights = (queries @ planes[:, :-1].T + planes[:, -1]).max(axis=1)
    truth = [
        h if h < 0 else distance_to_hull(points, q) for h, q in zip(heights, queries, strict=True)
    ]
    hull = lib.convex_hull(points)
    assert_allclose(hull.signed_distance(queries), truth, atol=1e-10)
    assert "_planes" in vars(hull.raw._geometry.extremes)
    assert_array_equal(hull.contains(queries, tol=0.3), heights <= 0.3)


def test_a_large_hull_takes_those_ways_by_itself():
    points = sphere(0, 5000, 3)
    queries = rng(0).uniform(-1, 1, (1200, 3))
    hull = gk.convex_hull(points)
    together = hull.signed_distance(queries)
    assert {"_planes", "_vertices"} <= set(vars(hull._geometry.extremes))
    few_at_a_time = np.concatenate([hull.signed_distance(part) for part in np.split(queries, 10)])
    assert_allclose(together, few_at_a_time, atol=1e-14)


@pytest.mark.parametrize("axes", [1, 2, 3])
def test_the_curve_steps_from_each_cell_to_a_neighbour(axes):
    places = directions._hilbert_places(axes)
    cells = np.indices((round(len(places) ** (1 / axes)),) * axes).reshape(axes, -1)
    assert_array_equal(np.sort(places), np.arange(len(places)))
    assert (abs(np.diff(cells[:, places.argsort()])).sum(axis=0) == 1).all()
