"""`Hull.simplify`, and facets merged within a tolerance."""

import numpy as np
import pytest
import trimesh
from cases import assert_same_rows, box, facet_sets, grid, ring, rng, rotation, sphere
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import ConvexHull
from test_real_data import obj, stl

import geomkit as gk
from geomkit._hull.fields import merging


def assert_clean_mesh(hull):
    mesh = trimesh.Trimesh(hull.points, hull.simplices)
    assert mesh.is_watertight
    assert mesh.is_volume
    assert len(mesh.vertices) == len(hull.points)
    assert mesh.area_faces.min() > 0
    assert_allclose(np.linalg.norm(mesh.face_normals, axis=1), 1)


def test_a_colour_gamut(lib):
    points = grid(17, 3) / 16 @ [[0.41, 0.21, 0.02], [0.36, 0.72, 0.12], [0.18, 0.07, 0.95]]
    hull = lib.convex_hull(points).simplify()
    assert (len(hull.points), len(hull.simplices), len(hull.facets)) == (8, 12, 6)
    assert_array_equal(hull.points, points[hull.source_rows])
    hull.validate()


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_subdivided_box_is_watertight(lib, dtype):
    points = trimesh.creation.box().subdivide().subdivide().subdivide().vertices
    hull = lib.convex_hull((points @ rotation(0, 3)).astype(dtype)).simplify()
    assert (len(hull.points), hull.points.dtype) == (8, dtype)
    assert_clean_mesh(hull)


@pytest.mark.parametrize(("name", "read"), [("spot.obj", obj), ("franka_link1.stl", stl)])
def test_real_meshes_are_watertight(lib, data, name, read):
    for seed in range(4 if lib.engine == "compiled" else 1):
        hull = lib.convex_hull(np.float32(read(data / name) @ rotation(seed, 3)))
        clean = hull.simplify()
        assert_clean_mesh(clean)
        assert_allclose(clean.volume, hull.volume, rtol=1e-6)
        few = hull.simplify(max_vertices=64)
        assert_clean_mesh(few)
        assert len(few.points) == 64
        assert few.volume > 0.93 * hull.volume


@pytest.mark.parametrize(
    ("points", "tol"),
    [
        (ring(400) * [2, 1], 0.01),
        (sphere(0, 300, 3), 0.03),
        (sphere(0, 300, 3), 0.002),
        (np.r_[np.c_[ring(100), np.zeros(100)], [[0, 0, 0.003]]], 0.005),
        (np.c_[ring(100), np.zeros(100)], 0.01),
        (sphere(0, 60, 4), 0.1),
    ],
    ids=["ellipse", "sphere", "mostly corners", "low cone", "flat", "4-D"],
)
def test_all_is_reached_and_no_corner_is_to_spare(lib, points, tol):
    corners = lib.convex_hull(points).simplify(tol=tol).points
    assert len(corners) < len(points)
    assert gk.nearest_in_hull(corners, points).distance.max() <= tol
    fewer = np.stack([np.delete(corners, i, axis=0) for i in range(len(corners))])
    assert gk.nearest_in_hull(fewer[:, None], points).distance.max(1).min() > tol


def test_a_hull_with_nothing_to_lose_keeps_its_vertices(lib):
    points = rng(0).standard_normal((200, 3))
    hull = lib.convex_hull(points)
    for tol in (0, "auto"):
        same = hull.simplify(tol=tol, max_vertices=100)
        same.validate()
        assert_array_equal(same.source_rows, hull.vertices)
        assert_allclose(same.volume, hull.volume)
    again = same.add_points(np.full((1, 3), 9.0)).simplify()
    assert again.source_rows[-1] == 200
    assert_array_equal(again.points[:-1], points[again.source_rows[:-1]])


def test_the_corners_that_matter_most(lib):
    bumps = 0.5 + 0.52 * box(3)
    hull = lib.convex_hull(np.r_[bumps, grid(2, 3)])
    assert list(hull.simplify(max_vertices=8).source_rows) == list(range(6, 14))
    plate = lib.convex_hull(grid(2, 3) * [1, 1, 0.01]).simplify(max_vertices=4)
    assert (plate.dim, len(plate.points)) == (3, 4)
    polygon = lib.convex_hull(ring(5000)).simplify(max_vertices=16)
    assert len(polygon.points) == 16
    assert polygon.volume > 0.99 * ConvexHull(ring(16)).volume


def test_points_segments_and_thin_sets(lib):
    assert lib.convex_hull(np.ones((3, 2))).simplify().points.tolist() == [[1, 1]]
    line = np.outer(np.arange(9.0), rotation(0, 3)[0])
    assert list(lib.convex_hull(line).simplify().source_rows) == [0, 8]
    assert len(lib.convex_hull([[0.0], [1e-9]]).simplify(tol=1e-6).points) == 1
    square = lib.convex_hull(np.c_[grid(2, 2), np.ones(4)] @ rotation(0, 3)).simplify()
    assert (square.dim, len(square.points)) == (2, 4)


def test_a_hull_is_flattened_only_if_that_loses_nothing(lib):
    points = np.array([[-1, 0], [2, -1], [2, 0], [3, -1], [5, 1.0]])
    simple = lib.convex_hull(points).simplify(tol=1.5)
    assert len(simple.vertices) == len(simple.points)
    assert simple.signed_distance(points).max() <= 1.5
    plate = np.c_[grid(5, 2), rng(0).uniform(-1e-8, 1e-8, 25)] @ rotation(0, 3)
    assert lib.convex_hull(plate).simplify(tol=1e-6).dim == 2
    assert lib.convex_hull(plate, tol=1e-6).simplify().dim == 2


@pytest.mark.parametrize(("bad", "error"), [(3, ValueError), (0, ValueError), (4.5, TypeError)])
def test_a_bad_limit_is_refused(bad, error):
    with pytest.raises(error, match="max_vertices"):
        gk.convex_hull(grid(2, 3)).simplify(max_vertices=bad)


# Merged facets

SMOOTH = {
    "ellipse": (ring(1000) * [2, 1], 0.01),
    "sphere": (sphere(0, 800, 3), 0.03),
    "can": (np.c_[np.tile(ring(150), (2, 1)), np.repeat([0, 1], 150)] @ rotation(0, 3), 0.01),
    "4-D": (sphere(0, 150, 4), 0.1),
}


@pytest.mark.parametrize("name", SMOOTH)
def test_facets_of_a_smooth_shape(lib, name):
    points, tol = SMOOTH[name]
    hull = lib.convex_hull(points, tol=tol)
    facets = hull.facets
    owner = facets.of_simplex
    count, d = hull.simplices.shape
    assert len(facets) < count / 3

    here, slot = np.nonzero(owner[hull.neighbors] == owner[:, None])
    links = coo_array((np.ones(len(here)), (here, hull.neighbors[here, slot])), (count, count))
    assert connected_components(links)[0] == len(facets)

    heights = np.c_[points, np.ones(len(points))] @ facets.equations.T
    assert heights.max() < 1e-14
    for i, corners in enumerate(facet_sets(hull)):
        own = np.unique(hull.simplices[owner == i])
        assert heights[own, i].max() > -1e-14
        assert heights[[*own, *corners], i].min() >= -tol
        assert len(corners) >= d
        if d == 3:  # a convex polygon, counter-clockwise
            edges = np.diff(points[np.r_[facets[i], facets[i][:2]]], axis=0)
            assert (np.cross(edges[:-1], edges[1:]) @ facets.equations[i, :3] > 0).all()
    if d == 2:
        assert 30 <= len(facets) <= 60
        assert len(facets.indices) == 2 * len(facets)


@pytest.mark.parametrize("d", [2, 3, 4])
def test_near_copies_of_a_corner_are_one(lib, d):
    for seed in range(4):
        points = np.repeat(box(d), 3, 0) + 1e-12 * rng(seed).uniform(-1, 1, (6 * d, d))
        facets = lib.convex_hull(points, tol=1e-6).facets
        assert list(np.diff(facets.offsets)) == [d] * 2**d
        assert_same_rows(points[np.unique(facets.indices)], box(d))


def test_merging_takes_few_rounds(monkeypatch):
    rounds = []
    join = merging._join_once
    monkeypatch.setattr(merging, "_join_once", lambda *a: (rounds.append(1), join(*a))[1])
    x = np.linspace(-1, 1, 20000)
    facets = gk.convex_hull(np.c_[x, x * x], tol=1e-3).facets
    assert 25 <= len(facets) <= 70
    assert len(rounds) <= 40
