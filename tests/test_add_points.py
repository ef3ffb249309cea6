import numpy as np
import pytest
from cases import assert_exact_hull, facet_sets, grid, rng, rotation, sphere
from numpy.testing import assert_allclose, assert_array_equal

from geomkit._hull import extend


@pytest.mark.parametrize("d", [1, 2, 3, 4])
def test_degenerate_additions_match_the_oracle(lib, d):
    for seed in range(3 if lib.name == "strict" else 10):
        points = rng(seed).integers(-1, 2, (12, d)) * 1.0
        points[:5, d - seed % d :] = 0
        hull = lib.convex_hull(points[: 1 + seed % 5])
        hull = hull.add_points(points[1 + seed % 5 : 7]).add_points(points[7:])
        assert_array_equal(hull.points, points)
        assert_exact_hull(hull, points)


def test_a_six_cube_one_corner_at_a_time(lib, method):
    corners = rng(0).permutation(grid(2, 6))
    hull = lib.convex_hull(corners[:1], method=method)
    for corner in corners[1:]:
        hull = hull.add_points(corner)
    assert (len(hull.vertices), len(hull.facets)) == (64, 12)
    assert_allclose(hull.volume, 1, rtol=1e-13)


def test_it_inserts_rather_than_rebuilds(lib, monkeypatch):
    flat = np.c_[sphere(0, 30, 2), np.zeros((30, 2))]
    new, old = sphere(1, 20, 4), lib.convex_hull(flat)
    whole = lib.convex_hull(np.r_[flat, new])
    monkeypatch.setattr(extend, "build", None)
    monkeypatch.setattr("geomkit._hull.build.triangulate", None)
    grown = old.add_points(new)
    assert (old.dim, grown.dim, len(old.points)) == (2, 4, 30)
    assert facet_sets(grown) == facet_sets(whole)
    grown.validate()
    old.validate()


def test_indices_continue_after_a_cull(lib):
    points, new = rng(0).standard_normal((20000, 2)), np.array([[0, 0], [9, 0], [9, 0.0]])
    grown = lib.convex_hull(points).add_points(new).add_points(np.zeros((0, 2)))
    assert_array_equal(grown.vertices, lib.convex_hull(np.r_[points, new]).vertices)
    assert 20001 in grown.vertices


def test_precision_widens_when_it_must(lib):
    hull = lib.convex_hull(grid(2, 2).astype(np.float32))
    assert hull.add_points([[2.0, 2.0]]).volume.dtype == np.float32
    wide = hull.add_points([[1 + 1e-12, 0.5]])
    assert (wide.points.dtype, len(wide.vertices)) == (np.float64, 5)
    wide.validate()


def test_a_hull_flat_within_tol(lib):
    points = np.c_[grid(3, 2), np.zeros(9)] @ rotation(0, 3)
    hull = lib.convex_hull(points[:6], tol=1e-9).add_points(points[6:])
    assert hull.dim == 2
    assert_allclose(hull.add_points(rotation(0, 3)[2]).volume, 4 / 3)
