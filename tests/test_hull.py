import functools
import math

import numpy as np
import oracles
import pytest
from cases import assert_exact_hull, assert_exact_volume, facet_sets, grid, rng, rotation, sphere
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import ConvexHull

import geomkit as gk
from geomkit._hull import seidel

SKEW = np.array([[1, 2, 2], [2, 1, -2], [2, -2, 1]]) / 3


@pytest.mark.parametrize("d", [1, 2, 3, 4])
def test_small_integer_input_matches_the_oracle(lib, method, d):
    for seed in range(4 if lib.name == "strict" else 12):
        points = rng(seed).integers(-1, 2, (2 + 5 * seed % 12, d)) * 1.0
        assert_exact_hull(lib.convex_hull(points, method=method), points)


AWKWARD = {
    "rotated lattice": grid(3, 3)[::2] @ rotation(0, 3),
    "rotated plane": np.c_[grid(3, 2), np.zeros(9)] @ rotation(1, 3),
    "rotated line": np.outer(np.arange(7), [0.1, 0.7, 0.3]),
    "a few ulps wide": 1 + 2.0**-52 * rng(0).integers(0, 4, (14, 3)),
    "small and far": 1e9 + 1e-5 * rng(1).standard_normal((12, 3)),
    "huge": 2.0**600 * rng(2).integers(-2, 3, (10, 2)) * [1, 2.0**-600],
    "mixed magnitudes": np.ldexp(rng(3).uniform(-1, 1, (9, 2)), rng(4).integers(-500, 500, (9, 2))),
    "thin": rng(5).standard_normal((12, 3)) * [1, 1e-150, 1e-140],
    "signed zeros": np.array([[0.0, 0], [-0.0, 0], [1, -0.0], [1, 0], [0, 1]]),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_input_matches_the_oracle(lib, method, name):
    assert_exact_hull(lib.convex_hull(AWKWARD[name], method=method), AWKWARD[name])


@pytest.mark.parametrize("power", [600, -600, 1022, -1072])
def test_extreme_scales(lib, method, power):
    points = rng(0).integers(-2, 3, (30, 3)) * 1.0
    plain, scaled = gk.convex_hull(points), lib.convex_hull(points * 2.0**power, method=method)
    assert facet_sets(scaled) == facet_sets(plain)
    assert_allclose(scaled.facets.equations[:, :3], plain.facets.equations[:, :3], atol=1e-14)
    assert scaled.volume == (np.inf if power > 0 else 0)
    assert scaled.contains(points * 2.0**power).all()
    if abs(power) == 600:
        assert_allclose(scaled.centroid * 2.0**-power, plain.centroid, atol=1e-14)
        scaled.validate()


@pytest.mark.parametrize(("n", "d"), [(300, 2), (300, 3), (100, 4), (40, 6), (14, 8), (15, 12)])
def test_random_input_matches_scipy(lib, n, d):
    points = rng(d).standard_normal((n, d))
    hull, peer = lib.convex_hull(points), ConvexHull(points)
    assert_array_equal(hull.vertices, np.roll(peer.vertices, -peer.vertices.argmin()))
    assert set(facet_sets(hull)) == set(map(frozenset, peer.simplices.tolist()))
    assert_allclose(
        [hull.volume, hull.area, hull.measure], [peer.volume, peer.area, peer.volume], rtol=1e-9
    )
    planes = dict(zip(map(frozenset, peer.simplices.tolist()), peer.equations, strict=True))
    assert_allclose(
        hull.equations, [planes[frozenset(s)] for s in hull.simplices.tolist()], atol=1e-9
    )
    assert (np.linalg.det(points[hull.simplices] - points.mean(0)) > 0).all()
    hull.validate()
    assert lib.log == []


@pytest.mark.parametrize("d", [2, 3, 4])
@pytest.mark.parametrize("kind", ["normal", "cube", "grid", "plane"])
def test_large_input_is_culled_safely(lib, kind, d):
    draw = rng(d)
    points = draw.standard_normal((20000, d)) if kind == "normal" else draw.random((20000, d)) + 1e3
    if kind == "grid":
        points = np.round(points * 4)
    peer = ConvexHull(points)
    hull = lib.convex_hull(np.c_[points, 2 * points[:, 0]] if kind == "plane" else points)
    first = np.unique(points, axis=0, return_index=True)[1]
    wanted = first[(points[first] % 4 == 0).all(1)] if kind == "grid" else peer.vertices
    assert sorted(hull.vertices) == sorted(wanted)
    assert_allclose(hull.measure, peer.volume * (5**0.5 if kind == "plane" else 1), rtol=1e-9)


@pytest.mark.parametrize(
    "points",
    [
        sphere(0, 400, 3),
        grid(6, 3) @ rotation(0, 3),
        grid(3, 4) @ rotation(1, 4),
        rng(0).integers(0, 4, (300, 4)) * 1.0,
    ],
    ids=["sphere", "rotated 3-D", "rotated 4-D", "integers"],
)
def test_engines_agree_and_order_does_not_matter(lib, points):
    other = "compiled" if lib.name == "numpy" else "array"
    hull, reference = lib.convex_hull(points), gk.convex_hull(points, engine=other)
    assert_array_equal(hull.vertices, reference.vertices)
    assert_array_equal(hull.facets.indices, reference.facets.indices)
    assert_allclose(hull.facets.equations, reference.facets.equations, atol=1e-10)
    shuffled = rng(0).permutation(points)
    assert {*map(tuple, shuffled[lib.convex_hull(shuffled).vertices])} == {
        *map(tuple, points[hull.vertices])
    }
    assert_exact_volume(hull, points)


@pytest.mark.parametrize("d", [2, 3, 4, 5])
def test_in_general_position_the_lp_alone_finds_the_facet(monkeypatch, d):
    runs, run = [], seidel.Incremental.run
    monkeypatch.setattr(seidel.Incremental, "run", lambda self: (runs.append(self), run(self)))
    points = rng(d).standard_normal((60, d))
    hull = gk.convex_hull(points, method="seidel", seed=d)
    assert set(facet_sets(hull)) == set(map(frozenset, ConvexHull(points).simplices.tolist()))
    assert [r.scans for r in runs] == [0]
    keys = runs[0].index.keys.T.tolist()
    assert keys == sorted(keys)


@pytest.mark.large
def test_many_vertices_with_duplicates():
    points = np.tile(sphere(0, 20000, 3), (2, 1))
    hull = gk.convex_hull(points, engine="compiled")
    assert_array_equal(hull.vertices, range(20000))
    assert_allclose(hull.volume, ConvexHull(points[:20000]).volume, rtol=1e-10)


def test_flat_hard_cases(lib, method):
    hull = functools.partial(lib.convex_hull, method=method)
    points = grid(3, 2) @ [[1, 0, 1], [0, 1, 2]]
    plane = hull(points)
    assert (plane.dim, list(plane.vertices), plane.volume) == (2, [0, 2, 6, 8], 0)
    assert_allclose([plane.measure, plane.area], [4 * 6**0.5, 8 * 6**0.5])
    assert_allclose(plane.centroid, [1, 1, 3])
    assert_allclose(abs(plane.equalities), [[1, 2, 1, 0]] / np.sqrt(6), atol=1e-15)
    assert_allclose(plane.equations[:, :3] @ plane.equalities[0, :3], 0, atol=1e-15)
    assert_allclose((np.c_[points, np.ones(9)] @ plane.equations.T).max(0), 0, atol=1e-14)
    line = hull([[2.0], [7.0], [3.0]])
    assert (line.volume, line.centroid[0], line.equations.tolist()) == (5, 4.5, [[-1, 2], [1, -7]])
    segment = hull([[0, 0], [3, 4.0]])
    assert segment.dim == 1
    assert_allclose(segment.measure, 5)
    point = hull([[1.0, 2, 3]] * 5)
    assert (point.dim, list(point.vertices), point.simplices.shape, len(point.facets)) == (
        0,
        [0],
        (0, 0),
        0,
    )
    assert list(point.contains([[1, 2, 3], [1, 2, 3.5]])) == [True, False]


def test_degenerate_hard_cases(lib, method):
    hull = functools.partial(lib.convex_hull, method=method)
    sliver = hull(np.tile([[0, 0], [2.0**-55, 0], [0, 1]], (4, 1)))
    assert (list(sliver.vertices), sliver.volume) == ([0, 1, 2], 2.0**-56)
    cube = hull(grid(2, 3))
    assert (len(cube.simplices), len(cube.facets)) == (12, 6)
    assert (np.linalg.det(grid(2, 3)[cube.simplices] - 0.5) > 0).all()
    for face, plane in zip(cube.facets, cube.facets.equations, strict=True):
        edges = np.diff(grid(2, 3)[[*face, *face[:2]]], axis=0)
        assert_allclose(np.cross(edges[:-1], edges[1:]), [plane[:3]] * 4)
    assert_allclose(cube.facets.equations[cube.facets.of_simplex], cube.equations)
    assert len(hull(grid(2, 4)).facets) == 8
    slab = grid(3, 3) * [0.5, 1.5, 1 / 64] @ (SKEW * 3) / 3
    hull(slab).validate()
    assert_allclose(hull(slab).volume, 3 / 32, rtol=1e-12)
    assert len(hull(slab, tol=1e-12).facets) == 6


def test_five_dimensional_hard_cases(lib, method):
    lattice = lib.convex_hull(rng(6).permutation(grid(3, 5)), method=method)
    assert (len(lattice.vertices), len(lattice.facets)) == (32, 10)
    assert_allclose(lattice.volume, 32, rtol=1e-13)
    noisy = np.repeat(grid(2, 5), 3, 0) + 1e-13 * rng(0).uniform(-1, 1, (96, 5))
    assert_allclose(lib.convex_hull(noisy, method=method).volume, 1, atol=1e-11)


def test_slivers_have_accurate_areas_and_normals(lib):
    points = np.outer(np.arange(6), [0.1, 0.7, 0.3]) + 1e-15 * rng(0).standard_normal((6, 3))
    hull, normals = lib.convex_hull(points), []
    for corners in oracles.rational(points[hull.simplices]):
        u, v = oracles.differences(corners)
        normals.append([float(u[j - 2] * v[j - 1] - u[j - 1] * v[j - 2]) for j in range(3)])
    lengths = np.linalg.norm(normals, axis=1)
    assert_allclose(hull.area, lengths.sum() / 2, rtol=1e-12)
    assert_allclose(hull.equations[:, :3], normals / lengths[:, None], atol=1e-12)


@pytest.mark.parametrize("d", [2, 3, 5])
def test_a_simplex_has_its_closed_forms(lib, d):
    hull = lib.convex_hull(np.r_[np.eye(d), np.zeros((1, d)), np.full((1, d), 0.1)] + 7)
    assert_allclose(hull.centroid, np.full(d, 7 + 1 / (d + 1)))
    assert_allclose(hull.volume, 1 / math.factorial(d))
    assert_allclose(hull.area, (d + d**0.5) / math.factorial(d - 1))


def test_contains_is_exact(lib, method):
    triangle = lib.convex_hull([[0, 3 / 4096], [0, 0], [11, -5]], method=method)
    on_edge = np.arange(1, 16)[:, None] / 16 * [11, -5]
    assert triangle.contains(on_edge).all()
    below = np.nextafter(on_edge, -99)
    assert not triangle.contains(below).any()
    assert triangle.contains(below, tol=1e-12).all()
    assert list(triangle.contains([[-0.5, 0], [1e308, -1e308]], tol=0.4)) == [False, False]
    points = sphere(0, 30, 3)
    assert lib.convex_hull(points, method=method).contains(points).all()


def test_visible_names_a_simplex_that_sees_the_point(lib):
    points, queries = sphere(0, 700, 3), rng(1).uniform(-1, 1, (20, 30, 3))
    hull = lib.convex_hull(points)
    seen, heights = hull.visible(queries), queries @ hull.equations[:, :3].T + hull.equations[:, 3]
    assert_array_equal(seen < 0, heights.max(-1) < 0)
    assert_array_equal(seen < 0, hull.contains(queries))
    assert (np.take_along_axis(heights, seen[..., None], -1)[seen >= 0] > 0).all()
    assert hull.contains(np.zeros(3)).shape == ()
    assert hull.visible(np.zeros((0, 3))).shape == (0,)


def test_queries_on_a_flat_hull(lib):
    hull = lib.convex_hull(grid(3, 2) @ [[1, 0, 1], [0, 1, 2]])
    queries = np.array([[1, 1, 3], [1, 1, 3 + 1e-15], [3, 1, 5], [0, 0.5, 1], [1, 1, 4]])
    assert list(hull.contains(queries)) == [True, False, False, True, False]
    assert list(hull.contains(queries, tol=1e-9)) == [True, True, False, True, False]
    seen = hull.visible(queries)
    assert list(seen >= 0) == [False, False, True, False, False]
    assert hull.equations[seen[2]] @ [3, 1, 5, 1] > 0


@pytest.mark.parametrize(("k", "d"), [(2, 3), (7, 3), (3, 4), (6, 2)])
def test_tol_restores_a_rotated_cube(lib, k, d):
    points = grid(k, d) @ rotation(k, d)
    hull = lib.convex_hull(points, tol=1e-9)
    assert [len(face) for face in hull.facets] == [2 ** (d - 1)] * 2 * d
    for face in hull.facets if d == 3 else ():
        assert_allclose(np.linalg.norm(points[face] - points[np.roll(face, 1)], axis=1), k - 1)
    hull.validate()


def test_tol_flattens_but_does_not_creep(lib):
    points = np.c_[grid(4, 2), np.zeros(16)] @ rotation(0, 3) + 5
    hull = lib.convex_hull(points, tol=1e-9)
    assert (lib.convex_hull(points).dim, hull.dim, len(hull.facets)) == (3, 2, 4)
    assert_allclose(hull.measure, 9)
    assert hull.contains(points).all()
    hull.validate()
    angles = np.linspace(0, 2 * np.pi, 1000, endpoint=False)
    circle = np.c_[np.cos(angles), np.sin(angles)]
    facets = lib.convex_hull(circle, tol=1e-3).facets
    assert 50 < len(facets) < 1000
    assert all(
        abs(circle[f] @ e[:2] + e[2]).max() <= 1e-3
        for f, e in zip(facets, facets.equations, strict=True)
    )


def test_max_simplices(lib, method):
    points = sphere(0, 40, 3)
    assert len(lib.convex_hull(points, max_simplices=76, method=method).simplices) == 76
    with pytest.raises(gk.HullTooLargeError, match="max_simplices=75"):
        lib.convex_hull(points, max_simplices=75, method=method)


def test_progress(lib, method, capsys):
    calls, points = [], sphere(0, 40, 3)
    lib.convex_hull(points, progress=lambda *a: calls.append(a), method=method)
    assert calls == sorted(calls)
    assert calls[-1] == (40, 40)
    lib.convex_hull(points, progress=True)
    assert "100%" in capsys.readouterr().err


def test_fields_do_not_follow_later_changes_by_the_caller(lib):
    points = lib.put(grid(2, 3))
    hull = gk.convex_hull(points, engine=lib.engine)
    simplices = hull.simplices
    points *= 2
    simplices += 1
    assert float(hull.volume) == pytest.approx(1)
