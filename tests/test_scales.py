"""Numbers near the ends of float64's range, alone and beside ordinary ones."""

import sys
import tracemalloc
from fractions import Fraction
from unittest import mock

import numpy as np
import pytest
from cases import box, grid, rng, sphere, use_trees_and_walks
from numpy.testing import assert_allclose, assert_array_equal

import geomkit as gk
from geomkit._hull.fields.geometry import Geometry
from geomkit._polytope import distances

LARGEST = sys.float_info.max

# Huge bounds, within a tolerance


@pytest.mark.parametrize("tol", ["auto", 1e-9])
@pytest.mark.parametrize(("far", "near"), [(1e300, 1), (LARGEST, 1e-3), (1e280, 1e-5)])
def test_a_huge_bound_is_reached(lib, far, near, tol):
    b = np.array([far, near, 0, 0])
    assert lib.intersect_halfspaces(box(2), b, tol=tol).vertices.max() == far
    batch = lib.polyhedra(box(2), np.stack([b, [2, 1, 0, 0]]), tol=tol)
    assert (batch.vertices.max(), batch[0].vertices.max(), batch.volume[1]) == (far, far, 2)


def test_a_huge_bound_is_reached_by_cells(lib):
    cells = lib.voronoi_cells([[0, 0], [1, 0]], lower=-1, upper=[1e300, 1], tol="auto")
    assert cells.vertices.max() == cells[1].vertices.max() == 1e300
    assert_allclose(cells.volume, [3, 2e300])


@pytest.mark.parametrize("looser", [1.5e290, 1e300])
def test_the_tighter_of_two_huge_bounds_holds(lib, looser):
    A = np.r_[[[1, 0]], box(2)]
    b = np.array([looser, 1e290, 1e290, 1, 1])
    region = lib.intersect_halfspaces(A, b, tol="auto")
    assert region.vertices.tolist() == [[-1, -1], [-1, 1e290], [1e290, -1], [1e290, 1e290]]
    assert region.facets.rows.min() == 1


def test_a_huge_tolerance_is_not_narrowed(lib):
    assert lib.intersect_halfspaces(box(2), [1e300, 1, 0, 0], tol=1e290).dim == 1


# Vertices past the range


@pytest.mark.parametrize(
    ("A", "b", "volume", "area"),
    [
        ([[0.5], [-1]], [1e308, 0], np.inf, 2),
        ([[1e-10, 0], [0, 1], [-1, -1]], [1e300, 1, 1], np.inf, np.inf),
        ([[1e-10, 0], [-1e-10, 0], [0, 1], [0, -1]], [2e300, -1e300, 1, 1], np.inf, np.inf),
        ([[1e-10, 0], [-1, 0], [0, 1], [0, -1]], [1e300, 1, 1, -1], 0, np.inf),
    ],
)
def test_a_region_with_a_vertex_past_the_range(lib, A, b, volume, area):
    region = lib.intersect_halfspaces(A, b)
    batch = lib.polyhedra(A, [b, np.ones(len(b))])
    assert (region.volume, region.area, region.bounded) == (volume, area, True)
    assert (batch.volume[0], batch.area[0], batch.facet_areas[0].sum()) == (volume, area, area)
    assert np.isnan([region.centroid, batch.centroid[0]]).all()
    assert np.isfinite(batch.centroid[1]).all()
    for name in ("simplices", "facets"):
        with pytest.raises(ValueError, match="past the range of float64"):
            getattr(region, name)


@pytest.mark.parametrize(
    "sides", [[1e300, 1, 1], [1e300, 1e-100], [1e-200, 1e200, 1], [1e150, 1e-150, 1e150, 1e-150]]
)
def test_a_box_whose_sides_differ_hugely_is_measured(lib, sides):
    d = len(sides)
    batch = lib.polyhedra(box(d), np.r_[sides, np.zeros(d)])
    volume = np.prod(sides)
    assert_allclose(batch.volume, [volume])
    assert_allclose(batch.centroid, [np.divide(sides, 2)])
    assert_allclose(batch.facet_areas, [np.tile(volume / sides, 2)])


def test_a_box_as_wide_as_the_range(lib):
    batch = lib.polyhedra(box(2), [LARGEST, 0.25, LARGEST, 0])
    assert_allclose(batch.volume, LARGEST / 2)
    assert_allclose(batch.centroid, [[0, 0.125]], atol=1e-15 * LARGEST)


# Cells


@pytest.mark.parametrize("tol", [0, "auto"])
@pytest.mark.parametrize("size", [1, 1e-9])
@pytest.mark.parametrize("weights", [[1e308, -1e308], [LARGEST, 0]])
def test_the_heaviest_point_takes_all(lib, weights, size, tol):
    points = size * rng(0).random((6, 2))
    weights = np.r_[weights, np.zeros(4)]
    cells = lib.voronoi_cells(points, weights=weights, lower=0, upper=size, tol=tol)
    assert_allclose(cells.volume, size**2 * np.eye(6)[0])


@pytest.mark.parametrize("size", [2.0**-540, 2.0**-1000, 2.0**540])
def test_neighbours_are_found_whatever_their_facet_s_area_rounds_to(lib, size):
    points = np.array([[0.25, 0.5, 0.5], [0.75, 0.5, 0.5]]) * size
    cells = lib.voronoi_cells(points, lower=0, upper=size)
    assert cells.neighbors.max(axis=1).tolist() == [1, 0]


def test_a_tiny_cluster_keeps_its_cells_beside_a_far_point(lib):
    size = 2.0**-600
    cells = lib.voronoi_cells(np.r_[grid(3, 2) * size, [[1, 1]]])
    assert_array_equal(cells[4].vertices, (grid(2, 2) + 0.5) * size)


@pytest.mark.parametrize(
    ("points", "walls"),
    [([[-1e308], [1e308]], {}), ([[1e200], [0]], {"A": [[1e200]], "b": [1]})],
)
def test_distances_past_the_range_are_refused(points, walls):
    with pytest.raises(ValueError, match="past the range of float64"):
        gk.voronoi_cells(points, **walls)


def test_distances_within_the_range_are_not_refused(lib):
    cells = lib.voronoi_cells([[1.2e308], [1e308]], lower=0.9e308, upper=1.5e308)
    assert_allclose(cells.volume, [4e307, 2e307])
    assert not lib.voronoi_cells([[1e200], [0]], A=[[1e200]], b=[np.inf]).bounded.any()


# One member that is far from the others


def exact_tests(monkeypatch, lib):
    """Return a list that will hold the number of doubts in each step that settles some."""
    counts = []
    kind = type(gk.convex_hull(lib.put([[0]]), engine=lib.engine)._call.engine.predicates)
    screen = kind.screen

    def counting_screen(self, planes, offsets, queries, decide):
        def counting(*pairs):
            counts.append(pairs[0].shape[0])
            return decide(*pairs)

        return screen(self, planes, offsets, queries, decide and counting)

    monkeypatch.setattr(kind, "screen", counting_screen)
    return counts


@pytest.mark.parametrize("tol", [0, 1e-3, "auto"])
@pytest.mark.parametrize("far", [1e20, 1e100, 1e300])
def test_a_far_query_puts_no_other_in_doubt(monkeypatch, lib, far, tol):
    A = np.r_[sphere(0, 99, 3), [[1, 0, 0]]]
    queries = rng(1).uniform(-1, 1, (100, 3))
    queries[0] *= far
    queries[1] = [1 + (0 if tol == "auto" else tol), 0, 0]  # this one is in doubt
    counts = exact_tests(monkeypatch, lib)
    inside = lib.in_halfspaces(A, np.ones(100), queries, tol=tol)
    assert 0 < sum(counts) < 200
    heights = (queries @ A.T).max(axis=1) - (0 if tol == "auto" else tol)
    assert_array_equal(inside[2:], heights[2:] <= 1)
    assert inside[:2].tolist() == [False, True]


@pytest.mark.parametrize("seed", range(4))
def test_halfspaces_are_exact_at_any_mixture_of_scales(lib, seed):
    draw = rng(seed)

    def scattered(*shape):
        exponents = draw.choice([-1070, -900, -500, 0, 0, 0, 430, 450, 1000], (*shape[:-1], 1))
        return np.ldexp(draw.integers(-2, 3, shape), exponents)

    A = scattered(60, 1, 2)
    b = scattered(60, 1)
    x = scattered(40, 2)
    exact = np.frompyfunc(Fraction, 1, 1)
    wanted = exact(A[:, 0]) @ exact(x).T <= exact(b)
    assert_array_equal(lib.in_halfspaces(A, b, x), wanted.astype(bool))


@pytest.mark.large
@pytest.mark.parametrize("engine", ["array", "compiled"])
def test_doubts_are_settled_in_bounded_memory(engine):
    """Every row passes through the apex of a cone."""
    A = np.c_[sphere(0, 1000, 2), -np.ones(1000)]
    gk.in_halfspaces(A, np.zeros(1000), np.zeros(3), engine=engine)
    tracemalloc.start()
    inside = gk.in_halfspaces(A, np.zeros(1000), np.zeros((1000, 3)), engine=engine)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert inside.all()
    assert peak < 64 << 20


def test_a_far_query_leaves_the_others_to_the_trees(monkeypatch):
    use_trees_and_walks(monkeypatch)
    hull = gk.convex_hull(sphere(0, 100, 3))
    queries = np.r_[[[1e300, 0, 0]], 2 * sphere(1, 30, 3)]
    with mock.patch.object(distances, "_nearest_of_all", wraps=distances._nearest_of_all) as slow:
        found = hull.signed_distance(queries)
    assert [len(call.args[2]) for call in slow.call_args_list] == [1]
    assert_allclose(found, np.r_[1e300, hull.signed_distance(queries[1:])])

    is_near = Geometry._is_near
    with mock.patch.object(Geometry, "_is_near", autospec=True, side_effect=is_near) as slow:
        assert hull.contains(queries, tol=1.5).tolist() == [False] + [True] * 30
    assert sum(call.args[1].shape[1] for call in slow.call_args_list) == 1


def test_a_far_flat_hull_does_not_thicken_the_others(lib):
    square = np.c_[grid(2, 2), np.zeros(4)]
    batch = lib.convex_hulls(np.stack([square, 1e15 * square]), tol=1e-9)
    assert batch.contains([[0.5, 0.5, 0.1], [0.5, 0.5, 1e-10]])[0].tolist() == [False, True]
