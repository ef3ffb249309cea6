"""Delaunay and regular triangulations, against rational arithmetic and SciPy."""

import dataclasses
import itertools
import math

import numpy as np
import oracles
import pytest
from cases import grid, ring, rng, rotation, sphere
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import ConvexHull, Delaunay
from test_real_data import airports, obj

import geomkit as gk


def as_sets(simplices):
    return sorted(map(sorted, simplices.tolist()))


def assert_regular(mesh, points, weights=None):
    """In fractions: positive simplices that fill the hull, with no point inside a sphere."""
    d = points.shape[1]
    exact = oracles.rational(points)
    loads = oracles.rational(np.zeros(len(points)) if weights is None else weights)
    lifted = [[*p, oracles.dot(p, p) - w] for p, w in zip(exact, loads, strict=True)]
    sizes = []
    for simplex in mesh.simplices:
        sizes.append(oracles.simplex_determinant([exact[i] for i in simplex]) / math.factorial(d))
        plane = [row[-1] for row in oracles.echelon([[1, *lifted[i]] for i in simplex])[0]]
        assert all(p[-1] >= oracles.dot(plane, [1, *p[:-1]]) for p in lifted)
    assert min(sizes) > 0
    assert_allclose(mesh.volumes, np.array(sizes, float), rtol=1e-6)
    if d > 1:
        assert sum(sizes) == oracles.volume(points, gk.convex_hull(points).simplices)
    if weights is None:
        firsts = np.unique(points, axis=0, return_index=True)[1]
        assert_array_equal(np.unique(mesh.simplices), np.sort(firsts))
    mesh.validate()


def assert_finds_its_points(mesh, points):
    found = mesh.find_simplex(points)
    assert found.min() >= 0
    assert (points[mesh.simplices[found]] == points[:, None]).all(2).any(1).all()


def on_a_sphere(radius, d):
    lattice = grid(2 * radius + 1, d) - radius
    return lattice[(lattice**2).sum(1) == radius**2]


HARD = {
    "line": rng(0).integers(0, 9, (14, 1)) * 1.0,
    "square lattice": grid(5, 2),
    "cubic lattice": grid(3, 3),
    "tesseract": grid(2, 4),
    "one circle": on_a_sphere(25, 2),
    "one sphere": on_a_sphere(3, 3),
    "rounded circle": ring(24),
    "rounded lattice": grid(3, 3) @ rotation(0, 3),
    "float32 lattice": (grid(5, 2) @ rotation(0, 2)).astype("f4"),
    "duplicates": rng(1).integers(0, 4, (40, 2)) * 1.0,
    "collinear but one": np.r_[np.c_[np.arange(12.0), 2 * np.arange(12.0)], [[3.0, 0]]],
    "rounded line": np.arange(12.0)[:, None] * [0.1, 0.7],
    "slivers": rng(2).random((18, 3)) * [1, 1, 1e-14] @ rotation(1, 3),
    "far small grid": grid(5, 2) * 1e-3 + [5e5, 4e6],
    "grid of last bits": grid(3, 3) + 2.0**52,
    "two scales": np.r_[grid(3, 2) * 1e-30, ring(5) * 1e30],
    "one simplex": np.r_[np.eye(3), np.zeros((1, 3))],
}


@pytest.mark.parametrize("name", HARD)
def test_degenerate_points(lib, name):
    points = HARD[name]
    mesh = lib.delaunay(points)
    assert mesh.volumes.dtype == points.dtype
    assert_regular(mesh, points)
    assert_finds_its_points(mesh, points)


@pytest.mark.parametrize("scale", [1e-300, 1e-160, 1e160, 1e300])
def test_any_scale(lib, scale):
    points = rng(0).standard_normal((20, 2))
    mesh = lib.delaunay(points * scale)
    assert as_sets(mesh.simplices) == as_sets(Delaunay(points).simplices)
    assert_finds_its_points(mesh, points * scale)
    assert np.isfinite(mesh.circumcenters).all()


@pytest.mark.parametrize("d", range(2, 9))
def test_general_position_matches_scipy(lib, d):
    points = rng(d).random((60 if d < 4 else d + 6, d))
    mesh = lib.delaunay(points)
    peer = Delaunay(points)
    assert as_sets(mesh.simplices) == as_sets(peer.simplices)

    def adjacency(found):
        return {
            (tuple(sorted(simplex)), corner, tuple(sorted(found.simplices[other])) * (other >= 0))
            for simplex, others in zip(found.simplices, found.neighbors.tolist(), strict=True)
            for corner, other in zip(simplex, others, strict=True)
        }

    assert adjacency(mesh) == adjacency(peer)
    radii = np.linalg.norm(points[mesh.simplices] - mesh.circumcenters[:, None], axis=2)
    assert_allclose(radii / radii[:, :1], 1)

    mixtures = rng(0).dirichlet(np.ones(len(points)), 20) @ points
    queries = np.r_[mixtures, rng(1).random((20, d))]
    found = mesh.find_simplex(queries)
    theirs = peer.find_simplex(queries)
    inside = theirs >= 0
    assert_array_equal(found >= 0, inside)
    assert_array_equal(
        np.sort(mesh.simplices[found[inside]]), np.sort(peer.simplices[theirs[inside]])
    )
    shares = mesh.barycentric(queries)
    assert np.isnan(shares[~inside]).all()
    mixed = np.einsum("kj,kjd->kd", shares, points[mesh.simplices[found]])
    assert_allclose(mixed[inside], queries[inside])


@pytest.mark.parametrize("d", [1, 2, 3, 5])
@pytest.mark.parametrize("kind", ["ties", "generic"])
def test_weights(lib, d, kind):
    draw = rng(d)
    n = 20 if d < 5 else 10
    points = draw.integers(0, 4, (n, d)) * 1.0 if kind == "ties" else 3 * draw.random((n, d))
    weights = draw.integers(-3, 4, n) * 1.0 if kind == "ties" else draw.uniform(-3, 3, n)
    mesh = lib.delaunay(points, weights=weights)
    assert_regular(mesh, points, weights)
    assert mesh.find_simplex(points).min() >= 0
    powers = ((points[mesh.simplices] - mesh.circumcenters[:, None]) ** 2).sum(2)
    powers -= weights[mesh.simplices]
    assert_allclose(powers, powers[:, :1] + 0 * powers, atol=1e-8)


def test_a_light_point_is_hidden(lib):
    points = np.r_[grid(2, 2), [[0.5, 0.5]]]
    for weight, count in ((-0.49, 4), (-0.51, 2)):
        assert len(lib.delaunay(points, weights=np.r_[np.zeros(4), weight]).simplices) == count


def test_a_flat_set_is_triangulated_by_its_true_distances(lib):
    within = rng(0).integers(0, 1000, (30, 2)) * 1.0
    directions = np.array([[1.0, 0, 5, 2], [0, 1, 3, -1]])
    points = within @ directions + 7
    true = within @ np.linalg.cholesky(directions @ directions.T)
    mesh = lib.delaunay(points)
    mesh.validate()
    assert mesh.dim == 2
    assert as_sets(mesh.simplices) == as_sets(Delaunay(true).simplices)
    assert_allclose(mesh.volumes.sum(), ConvexHull(true).volume)
    radii = np.linalg.norm(points[mesh.simplices] - mesh.circumcenters[:, None], axis=2)
    assert_allclose(radii / radii[:, :1], 1)
    assert_finds_its_points(mesh, points)
    assert (mesh.find_simplex(points + np.eye(4)[0] * 2.0**-30) == -1).all()


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_auto_finds_a_rounded_flat(lib, dtype):
    within = rng(0).random((30, 2))
    points = (within @ rotation(0, 3)[:2] + 1).astype(dtype)
    assert lib.delaunay(points).dim == 3
    mesh = lib.delaunay(points, tol="auto")
    mesh.validate()
    assert as_sets(mesh.simplices) == as_sets(Delaunay(within).simplices)
    assert_finds_its_points(mesh, points)


def test_collinear_and_equal_points(lib):
    order = np.array([3.0, 0, 2, 1, 2])
    line = lib.delaunay(order[:, None] * [3, 4, 0])
    assert (line.dim, as_sets(line.simplices)) == (1, [[0, 2], [1, 3], [2, 3]])
    assert_allclose(line.volumes, 5)
    point = lib.delaunay(np.ones((3, 2)))
    point.validate()
    assert (point.dim, point.simplices.tolist()) == (0, [[0]])
    assert point.find_simplex([[1.0, 1], [1, 2]]).tolist() == [0, -1]
    assert point.barycentric([1.0, 1]).tolist() == [1]


def test_find_simplex_is_exact_at_the_boundary(lib):
    mesh = lib.delaunay(np.array([[0.0, 0], [3, 1], [0, 5], [1, 2]]))
    on_edge = np.array([0.75, 0.25])
    queries = np.array([on_edge, on_edge - [0, 2.0**-55], on_edge + np.array([0, 2.0**-54])])
    assert (mesh.find_simplex(queries) >= 0).tolist() == [True, False, True]
    assert mesh.find_simplex([[1e308, -1e308], [-1e-320, 1]]).tolist() == [-1, -1]
    assert mesh.find_simplex(np.ones((2, 0, 2))).shape == (2, 0)
    assert mesh.barycentric(np.ones((2, 3, 2))).shape == (2, 3, 3)


@pytest.mark.parametrize("engine", ["array", "compiled"])
@pytest.mark.parametrize("d", [2, 3, pytest.param(4, marks=pytest.mark.large)])
def test_of_equal_points_the_first_is_used(engine, d):
    points = rng(d).random((200, d))[rng(0).integers(0, 200, 600)]
    firsts = np.unique(points, axis=0, return_index=True)[1]
    assert_array_equal(np.unique(gk.delaunay(points, engine=engine).simplices), np.sort(firsts))


@pytest.mark.large
@pytest.mark.parametrize("engine", ["array", "compiled"])
def test_a_large_lattice_with_duplicates(engine):
    points = rng(0).permutation(np.r_[grid(190, 2), grid(20, 2)])
    mesh = gk.delaunay(points, engine=engine)
    assert_array_equal(mesh.volumes, np.full(2 * 189**2, 0.5))
    firsts = np.unique(points, axis=0, return_index=True)[1]
    assert_array_equal(np.unique(mesh.simplices), np.sort(firsts))
    assert_finds_its_points(mesh, points)


@pytest.mark.large
@pytest.mark.parametrize("engine", ["array", "compiled"])
def test_real_data(engine, data):
    places = airports(data / "airports.csv")
    mesh = gk.delaunay(places, engine=engine)
    mesh.validate()
    assert as_sets(mesh.simplices) == as_sets(Delaunay(places).simplices)

    # The cow is symmetric, so many of its spheres hold five points, and SciPy has flat simplices.
    cow = obj(data / "spot.obj")
    mesh = gk.delaunay(cow, engine=engine)
    mesh.validate()
    assert_finds_its_points(mesh, cow)
    assert mesh.volumes.min() > 0
    assert_allclose(mesh.volumes.sum(), ConvexHull(cow).volume)
    shaken = cow + 1e-5 * sphere(0, *cow.shape)
    found = gk.delaunay(shaken, engine=engine).simplices
    assert as_sets(found) == as_sets(Delaunay(shaken).simplices)


def test_validate_sees_a_wrong_triangulation():
    kite = np.array([[0.0, 0], [2, -1], [4, 0], [2, 1]])
    mesh = gk.delaunay(kite)
    other_diagonal = gk.delaunay(kite * [1, 4])
    faults = {
        "sphere": {"simplices": other_diagonal.simplices, "neighbors": other_diagonal.neighbors},
        "inside out": {"simplices": mesh.simplices[:, [1, 0, 2]]},
        "uncovered": {"simplices": mesh.simplices[:1], "neighbors": np.full((1, 3), -1)},
        "out of range": {"simplices": mesh.simplices + 1},
    }
    for message, fields in faults.items():
        with pytest.raises(gk.InvalidHullError, match=message):
            dataclasses.replace(mesh, **fields).validate()


@pytest.mark.parametrize("function", [gk.delaunay, gk.voronoi_cells])
def test_progress_and_max_simplices(lib, function):
    points = rng(0).random((80, 2))
    calls = []
    lib.call(function, points, progress=lambda done, total: calls.append((done, total)))
    assert calls[-1] == (80, 80)
    assert all(before <= after <= (80, 80) for before, after in itertools.pairwise(calls))
    with pytest.raises(gk.HullTooLargeError, match="max_simplices"):
        lib.call(function, points, max_simplices=100)


@pytest.mark.parametrize("function", [gk.delaunay, gk.voronoi_cells])
@pytest.mark.parametrize(
    ("points", "options", "message"),
    [
        (np.ones((0, 2)), {}, "points"),
        (np.ones(3), {}, "points"),
        (np.ones((12, 9)), {}, "8"),
        (np.array([[0, np.nan]]), {}, "points"),
        (np.eye(2), {"weights": np.ones(3)}, "weights"),
        (np.eye(2), {"weights": np.array([0, np.inf])}, "weights"),
        (np.eye(2), {"tol": "loose"}, "tol"),
    ],
)
def test_bad_input(lib, function, points, options, message):
    with pytest.raises(ValueError, match=message):
        lib.call(function, points, **options)
