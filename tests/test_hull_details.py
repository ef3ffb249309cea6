"""Promises of a hull that only special input puts to the test."""

from fractions import Fraction

import numpy as np
import oracles
import pytest
from cases import assert_exact_hull, assert_exact_volume, grid, rng, rotation, sphere
from numpy.testing import assert_allclose

import geomkit as gk
from geomkit._array import NUMPY
from geomkit._hull.array import span
from geomkit._predicates.array.frame import exact_shift


@pytest.mark.parametrize("thickness", [1e-8, 1e-10, 1e-12])
def test_a_thin_slab_has_an_accurate_volume(lib, thickness):
    points = sphere(0, 12, 3) * [1, 1, thickness] @ rotation(0, 3)
    assert_exact_volume(lib.convex_hull(points), points)


@pytest.mark.parametrize("d", [2, 3])
def test_a_cull_keeps_points_just_outside_the_inner_hull(lib, d):
    points = rng(0).uniform(-0.9, 0.9, (20000, d)) / d
    points[: 6 * d : 3] = np.r_[np.eye(d), -np.eye(d)]  # the sample takes every third point
    points[1] = (1 + 1e-9) / d  # where the box and the ball inside that hull touch a facet
    assert 1 in lib.convex_hull(points).vertices


def test_a_frame_s_shift_is_exact():
    ends = np.sort(rng(0).choice([-1, 1], 200) * rng(1).lognormal(size=(2, 200)), axis=0)
    shift = exact_shift(NUMPY, *ends)
    assert 0 < np.count_nonzero(shift) < 200
    for x, by in zip(ends.ravel(), np.tile(shift, 2), strict=True):
        assert Fraction(x - by) == Fraction(x) - Fraction(by)


def test_a_far_query_in_a_facet_s_plane_gets_a_simplex_that_sees_it(lib):
    points = sphere(0, 5, 3)
    hull = lib.convex_hull(points)
    first = points[hull.simplices[0]]
    queries = first[0] + 1e12 * rng(1).standard_normal((100, 2)) @ (first[1:] - first[0])
    for query, simplex in zip(queries, hull.simplices[hull.visible(queries)], strict=True):
        corners = np.insert(points[simplex], 1, query, axis=0)
        assert oracles.simplex_determinant(oracles.rational(corners)) > 0


def test_adding_a_point_in_general_position_keeps_the_coplanar_facets(lib):
    points = np.r_[grid(2, 3), [[1.3, 1.2, 1.1]]]
    assert_exact_hull(lib.convex_hull(points[:8]).add_points(points[8]), points)


def test_the_limit_counts_all_dimensions_of_a_batch(lib):
    sets = np.stack([grid(2, 3), grid(2, 3) * [1, 1, 0]])
    assert len(lib.convex_hulls(sets, max_simplices=16).simplices) == 16
    with pytest.raises(gk.HullTooLargeError):
        lib.convex_hulls(sets, max_simplices=15)


@pytest.mark.parametrize("points", [grid(2, 3) * [1, 1, 0], grid(2, 3)], ids=["flat", "solid"])
def test_the_limit_holds_when_points_are_added(lib, points):
    limit = len(lib.convex_hull(points).simplices)
    with pytest.raises(gk.HullTooLargeError):
        lib.convex_hull(points, max_simplices=limit).add_points([0.5, 0.5, 2])


def test_the_kernel_alone_builds_a_generic_hull(monkeypatch):
    monkeypatch.setattr(span, "find", None)
    assert len(gk.convex_hull(sphere(0, 50, 3), engine="compiled").simplices) == 96


def test_a_far_hull_that_is_flat_within_tol_holds_its_own_points(lib):
    for seed in range(10):
        points = np.c_[grid(4, 2), np.zeros(16)] @ rotation(seed, 3) + 1e8
        hull = lib.convex_hull(points, tol=1.5e-8)
        assert hull.contains(points).all()


def test_a_point_off_a_flat_hull_is_seen_as_its_foot_is(lib):
    hull = lib.convex_hull(grid(3, 2) @ [[1, 0, 1], [0, 1, 2]])
    normal = np.array([1, 2, -1])
    feet = np.array([[1, 1, 3], [3, 1, 5]])
    assert list(hull.visible(feet + 10 * normal) >= 0) == [False, True]


def test_writing_to_one_field_changes_no_other(lib):
    hull = gk.convex_hull(lib.put(grid(2, 3)), engine=lib.engine)
    neighbors, volume = hull.neighbors, hull.volume
    neighbors *= 0
    volume *= 2
    assert len(hull.facets) == 6
    assert_allclose(lib.get(hull.measure), 1)


@pytest.mark.parametrize("function", ["convex_hull", "convex_hulls"])
def test_a_bad_seed_is_refused_even_if_none_is_needed(function):
    points = grid(2, 2)[None] if function == "convex_hulls" else grid(2, 2)
    with pytest.raises(ValueError, match="seed"):
        getattr(gk, function)(points, seed=-1)
    with pytest.raises(TypeError, match="seed"):
        getattr(gk, function)(points, seed=0.5)
