"""Input that takes another way for its speed gets the same exact answers."""

import numpy as np
import oracles
import pytest
from cases import assert_same_rows, grid, rng, rotation, sphere
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import linprog

import geomkit as gk
from benchmarks.shapes import can, prism, ring
from geomkit._array import NUMPY
from geomkit._engine import COMPILED
from geomkit._hull.array import shear
from geomkit._hull.facet_graph import Cloud
from geomkit._polytope import cone_normals, cones, foresight, point_sets, regions
from geomkit._polytope.rounded import cover
from geomkit._predicates.array.exact import are_in_span
from geomkit._predicates.array.frame import Frame
from geomkit._predicates.bounds import EPS, shear_error
from geomkit._predicates.limbs import HEAD_BITS

# Far points and fans


@pytest.mark.parametrize("far", [1e12, 1e37, 1e300])
@pytest.mark.parametrize("along_an_axis", [False, True])
def test_a_far_point_leaves_the_hull_exact(lib, far, along_an_axis):
    direction = np.eye(3)[:1] if along_an_axis else rotation(0, 3)[:1]
    points = np.r_[far * direction, rng(0).standard_normal((70, 3))]
    hull = lib.convex_hull(points)
    for corners in oracles.rational(points[hull.simplices[::3]]):
        for q in oracles.rational(points[hull.vertices]):
            assert oracles.simplex_determinant([corners[0], q, *corners[1:]]) <= 0
    hull.raw.validate()


@pytest.mark.parametrize("far", [1e37, 1e300])
def test_a_far_point_puts_few_tests_in_doubt(monkeypatch, far):
    tested = []
    side = Frame.side
    monkeypatch.setattr(Frame, "side", lambda *a: tested.append(len(a[2])) or side(*a))
    points = np.r_[far * rotation(0, 3)[:1], rng(0).standard_normal((20000, 3))]
    assert 0 in gk.convex_hull(points, engine="array").vertices
    assert sum(tested) < (200 if far < 1e90 else 10000)  # past that, floats cannot hold its planes


@pytest.mark.parametrize("shape", [prism, can])
def test_fans_keep_the_first_of_equal_points(shape):
    points = shape(3000)
    hull = gk.convex_hull(np.r_[points, points], engine="compiled")
    assert_array_equal(hull.vertices, range(3000))
    hull.validate()


# Thin sets that lie aslant


def thin_set(seed, n, dim, d):
    points = rng(seed).standard_normal((n, dim)) @ rotation(seed, d)[:dim] + seed
    return np.r_[points, points[::3]]


@pytest.mark.parametrize(("dim", "d"), [(1, 2), (1, 3), (2, 3)])
def test_a_sheared_set_has_the_same_hull(lib, monkeypatch, dim, d):
    points = thin_set(dim, 24, dim, d)
    wanted = gk.convex_hull(points)
    monkeypatch.setattr(shear, "_FEWEST_POINTS", 1)
    assert shear.seems_thin(NUMPY, Cloud.single(NUMPY, points))
    hull = lib.convex_hull(points)
    assert_array_equal(hull.vertices, wanted.vertices)
    hull.raw.validate()


def test_a_batch_may_mix_thin_sets_with_others(lib, monkeypatch):
    sets = [thin_set(0, 20, 1, 3), sphere(0, 9, 3), grid(3, 3) * [1, 1, 0], thin_set(1, 20, 2, 3)]
    sets.append(np.r_[np.arange(9.0)[:, None] * [1, 2, 3], [[0, 0, 1e-200], [0, 1e-200, 0]]])
    sets = np.array([np.resize(points, (27, 3)) for points in sets])
    wanted = gk.convex_hulls(sets)
    monkeypatch.setattr(shear, "_FEWEST_POINTS", 1)
    monkeypatch.setattr(shear, "_LEAST_SHARE", 0.1)
    batch = lib.convex_hulls(sets)
    for i, hull in enumerate(wanted):
        assert_array_equal(batch[i].vertices, hull.vertices)
    assert_array_equal(batch.dim, [3, 3, 2, 3, 3])


@pytest.mark.parametrize("d", [2, 3, 7])
def test_a_shear_is_within_its_error_bound(d):
    unit = rng(d).uniform(-1, 1, (d, 30))
    maps = shear._shears(NUMPY, unit.T[None, : d + 1])
    found = shear._apply(NUMPY, maps, unit)
    true = np.array(oracles.rational(maps[0])) @ oracles.rational(np.r_[unit, np.ones((1, 30))])
    assert (
        abs(true - oracles.rational(found)) <= shear_error(d, HEAD_BITS) + EPS * abs(true)
    ).all()
    assert np.linalg.det(maps[0, :, :d]) > 0


@pytest.mark.parametrize(
    "flat", [rng(0).standard_normal((5000, 1)), rng(0).standard_normal((5000, 2)), ring(2100)]
)
def test_a_thin_set_puts_few_tests_in_doubt(monkeypatch, flat):
    tested = []
    side = Frame.side
    monkeypatch.setattr(Frame, "side", lambda *a: tested.append(len(a[2])) or side(*a))
    gk.convex_hull(flat @ rotation(0, 3)[: flat.shape[1]], engine="array")
    assert sum(tested) < 3 * len(flat) + 100  # after a tie, each ridge is tested once


# Polygons


@pytest.mark.parametrize("seed", range(12))
def test_a_swept_polygon_matches_the_oracle(seed):
    scale = [1, 1 / 3, 2.0**-1070, 2.0**1021][seed % 4]
    points = rng(seed).integers(-3, 4, (4 + 2 * seed, 2)) * scale
    if seed % 3 == 0:
        points[:, 1] = points[:, 0] * 0.1  # a line but for rounding
    hull = gk.convex_hull(points, engine="compiled")
    assert_array_equal(hull.vertices, gk.convex_hull(points, engine="array").vertices)
    hull.validate()


@pytest.mark.parametrize("outlier", [2.0, 1e9])
def test_a_large_polygon_is_sorted_whatever_its_spread(outlier):
    order = rng(0).permutation(40000)
    points = np.r_[ring(40000)[order], ring(40000), [[outlier, 0]]]
    hull = gk.convex_hull(points, engine="compiled")
    assert hull.vertices[hull.vertices < 80000].max() < 40000
    hull.validate()


# The toolkit by way of a hull


def sets(d):
    yield rng(d).integers(0, 3, (40, d)) * 1.0
    yield grid(3, d)[:40] @ rotation(0, d)
    yield rng(d).integers(0, 4, (30, d)) * (np.arange(d) > 0) * 1.0


@pytest.mark.parametrize("d", [1, 2, 3, 4])
def test_hulls_and_programs_agree(lib, monkeypatch, d):
    def answers():
        for points in sets(d):
            queries = points[rng(0).integers(0, len(points), (24, 2))].mean(axis=1)
            yield lib.extreme_points(points)
            yield lib.in_hull(points[::2], queries)
            yield lib.in_hull(points[::2], queries, tol=0.3)
            yield lib.redundant_halfspaces(
                points[:16] - points[2], np.arange(len(points[:16])) % 3 + 1.0
            )

    monkeypatch.setattr(point_sets, "_QUERIES_FOR_A_POLYGON", 1)
    by_hulls = list(answers())
    for module in (point_sets, regions):
        monkeypatch.setattr(module, "LARGEST_HULL_DIM", 0)
    for found, wanted in zip(by_hulls, answers(), strict=True):
        assert_array_equal(found, wanted)


@pytest.mark.parametrize("tol", ["auto", 1e-3, 0.1])
@pytest.mark.parametrize("d", [2, 3])
def test_rounded_rows_are_dropped_by_a_hull_as_they_should_be(d, tol):
    A = np.r_[sphere(d, 40, d), (grid(3, d) - 1) @ rotation(0, d)]
    b = np.r_[1 + 0.3 * rng(d).random(40), 0.9 * abs(grid(3, d) - 1).sum(axis=1)]
    dropped = gk.redundant_halfspaces(A, b, tol=tol)
    allowed = (1e-9 if tol == "auto" else tol) * np.linalg.norm(A, axis=1)

    def excess(kept):
        found = [linprog(-a, A_ub=A[kept], b_ub=b[kept], bounds=(None, None)) for a in A]
        return max(-x.fun - limit for x, limit in zip(found, b + allowed, strict=True))

    assert excess(~dropped) <= 0
    assert excess(~dropped & (np.arange(len(A)) != np.argmin(dropped))) > 0


def test_rounded_rows_that_all_stand_out_take_no_search(monkeypatch):
    monkeypatch.setattr(cover, "needed", None)
    assert not gk.redundant_halfspaces(sphere(0, 300, 3), np.ones(300), tol="auto").any()


@pytest.mark.parametrize("scale", [1, 2.0**-1070, 2.0**1020])
def test_points_that_plainly_stand_out_are_the_right_ones(lib, scale):
    bits = rng(0).integers(0, 2, (12, 5)) * 2.0
    points = np.r_[(bits[:4] + bits[4:8]) / 2, bits, bits[:3], np.full((1, 5), 3)] * scale
    assert_array_equal(lib.extreme_points(points), gk.convex_hull(points).vertices)


def test_a_table_of_zeros_and_ones_takes_no_programs(monkeypatch):
    monkeypatch.setattr(cones, "separate", None)
    bits = rng(0).random((300, 20)) < np.linspace(0, 0.5, 20)
    first = np.sort(np.unique(bits, axis=0, return_index=True)[1])
    assert_array_equal(gk.extreme_points(bits * 1.0), first)


def test_the_first_of_near_copies_is_found_among_many_points(lib):
    cloud = rng(0).standard_normal((5000, 2))
    corners = gk.convex_hull(cloud).vertices
    points = np.r_[cloud[corners] * (1 - 2e-16), cloud]
    assert_array_equal(lib.extreme_points(points, tol="auto"), range(len(corners)))


def test_a_hull_with_too_many_facets_gives_way_to_programs():
    moment_curve = (np.arange(100.0) - 50)[:, None] ** np.arange(1, 5)
    assert_array_equal(gk.extreme_points(moment_curve), range(100))


# Many rows through few vertices


@pytest.mark.parametrize("d", [6, 8])
def test_a_cross_polytope_is_listed_without_its_dual_cube(lib, d):
    signs = 2 * grid(2, d) - 1
    A = np.r_[signs, 3 * signs[:1], np.eye(d)[:1], np.zeros((1, d)), signs[:1]]
    b = np.r_[np.ones(2**d), 3, 1, 0, np.inf] / 3
    b[2**d] = 3 * b[0]
    region = lib.intersect_halfspaces(A, b, max_simplices=2 ** (d + 2))
    corners = np.r_[np.eye(d), -np.eye(d)] / 3
    assert region.vertices.tolist() == sorted(corners.tolist())
    assert (region.dim, region.bounded) == (d, True)
    assert_allclose(region.volume, (2 / 3) ** d / np.prod(np.arange(1.0, d + 1)))
    assert len(region.facets.rows) == 2**d


def test_a_vertex_that_one_ulp_has_split_is_found(lib):
    A = 2 * grid(2, 6) - 1
    b = np.ones(64)
    b[7] = np.nextafter(1, 0)
    found = lib.intersect_halfspaces(A, b).vertices
    assert len(found) == gk.polyhedra(A, b).offsets[1] > 12


def test_spans_are_exact():
    basis = rng(0).integers(-(2**20), 2**20, (1, 6, 7)) / 2**20
    within = rng(1).integers(-9, 9, (5, 6)) @ basis[0]
    vectors = np.r_[within, np.nextafter(within, within + np.eye(7)[0]), np.zeros((1, 7))]
    with np.errstate(all="ignore"):
        assert are_in_span(NUMPY, basis, vectors)[0].tolist() == [True] * 5 + [False] * 5 + [True]


# Refusals


def test_a_hopeless_hull_is_refused_long_before_its_limit():
    points = rng(0).standard_normal((400, 12))
    with pytest.raises(gk.HullTooLargeError, match="sampling shows"):
        gk.convex_hull(points, max_simplices=50000, engine="compiled")


def test_a_hopeless_region_likewise():
    with pytest.raises(gk.HullTooLargeError, match="sampling shows"):
        gk.intersect_halfspaces(sphere(0, 400, 11), np.ones(400), max_simplices=50000)


@pytest.mark.parametrize(
    "points",
    [
        sphere(0, 100, 6),
        2 * grid(2, 6) - 1,
        np.r_[np.eye(8), -np.eye(8)],
        sphere(0, 40, 7) * 10.0 ** np.arange(7),
    ],
)
def test_sampling_never_finds_more_facets_than_there_are(points):
    count = len(gk.convex_hull(points).simplices)
    with np.errstate(all="ignore"):
        assert not foresight._has_more_vertices(COMPILED.lp, points - points.mean(axis=0), count)


MANY = np.broadcast_to(np.int8(1), (2**31, 2))


@pytest.mark.parametrize(
    "call",
    [
        lambda: gk.convex_hull(MANY),
        lambda: gk.convex_hulls([MANY]),
        lambda: gk.delaunay(MANY),
        lambda: gk.extreme_points(MANY),
        lambda: gk.in_hull(MANY, [0, 0]),
        lambda: gk.solve_lp([1, 1], MANY, MANY[:, 0]),
        lambda: gk.solve_lp(
            np.ones(2), np.broadcast_to(1.0, MANY.shape), np.broadcast_to(1.0, 2**31)
        ),
        lambda: gk.intersect_halfspaces(MANY, MANY[:, 0]),
        lambda: gk.nearest_in_halfspaces(MANY, MANY[:, 0], [0, 0]),
        lambda: gk.convex_hull(np.eye(2)).add_points(MANY),
    ],
)
def test_too_many_rows_are_refused_at_once(call):
    with pytest.raises(ValueError, match=r"shorter than 2\*\*31"):
        call()


# Vertices in many dimensions


@pytest.mark.parametrize(("is_lattice", "tol"), [(False, 0), (False, "auto"), (True, 0)])
def test_solved_vertices_are_those_of_exact_minors(monkeypatch, is_lattice, tol):
    """The region is open on one side, so it has rays too."""
    cuts = rng(0).integers(-1, 2, (5, 7)) if is_lattice else rng(0).standard_normal((5, 7))
    A = np.r_[np.eye(7)[1:], -np.eye(7), cuts * np.where(cuts[:, :1] > 0, -1, 1)]
    b = 2 + A.sum(axis=1)
    solved = []
    solve = cone_normals._solved
    monkeypatch.setattr(cone_normals, "_solved", lambda *a: solved.append(solve(*a)) or solved[-1])
    found = gk.intersect_halfspaces(A, b, tol=tol, engine="array")
    assert any(is_proven.any() for _, is_proven in solved)
    monkeypatch.setattr(cone_normals, "_SOLVE_ABOVE", 99)
    wanted = gk.intersect_halfspaces(A, b, tol=tol, engine="array")
    assert_same_rows(found.vertices, wanted.vertices)
    assert_same_rows(found.rays, wanted.rays)
