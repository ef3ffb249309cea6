"""Voronoi and power cells, against their definition."""

import itertools

import numpy as np
import pytest
from cases import assert_same_rows, box, grid, ring, rng, rotation, sphere
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import ConvexHull, Delaunay, Voronoi
from test_real_data import airports

import geomkit as gk


def by_definition(points, weights, A, b):
    """The walls, and then a bisector for every other point."""
    n = len(points)
    heights = (points**2).sum(1) - weights
    normals = np.concatenate([np.broadcast_to(A, (n, *A.shape)), 2 * (points - points[:, None])], 1)
    return gk.polyhedra(normals, np.c_[np.tile(b, (n, 1)), heights - heights[:, None]])


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("d", [1, 2, 3, 4])
def test_cells_in_a_convex_region(lib, d, weighted):
    n = 14
    points = rng(d).uniform(-1.3, 1.3, (n, d))  # some lie outside
    weights = weighted * rng(0).uniform(0, 1, n)
    cuts = sphere(1, 3, d)
    cells = lib.voronoi_cells(points, A=cuts, b=np.ones(3), lower=-1, upper=1, weights=weights)
    A = np.r_[cuts, box(d)]
    wanted = by_definition(points, weights, A, np.ones(len(A)))
    for field in ("volume", "area", "centroid", "dim", "offsets"):
        assert_allclose(getattr(cells, field), getattr(wanted, field), atol=1e-10)
    assert_allclose(cells.volume.sum(), gk.intersect_halfspaces(A, np.ones(len(A))).volume)

    shared = np.zeros((n, n))
    cell, row = np.nonzero(cells.neighbors >= 0)
    shared[cell, cells.neighbors[cell, row]] = cells.facet_areas[cell, row]
    assert_allclose(shared, wanted.facet_areas[:, len(A) :], atol=1e-10)
    for i in range(0, n, 3):
        assert_same_rows(cells[i].vertices, wanted[i].vertices)
        assert_same_rows(cells.vertices[cells.offsets[i] : cells.offsets[i + 1]], cells[i].vertices)
        assert cells[i].contains(np.nan_to_num(cells.centroid[i])) == (cells.dim[i] == d)


def test_unclipped_cells_match_scipy(lib):
    points = rng(0).random((40, 3))
    cells = lib.voronoi_cells(points)
    peer = Voronoi(points)
    regions = [peer.regions[i] for i in peer.point_region]
    volumes = [np.inf if -1 in r else ConvexHull(peer.vertices[r]).volume for r in regions]
    assert_allclose(cells.volume, volumes)
    assert_array_equal(cells.bounded, np.isfinite(volumes))
    cell, row = np.nonzero(cells.neighbors > np.arange(40)[:, None])
    pairs = np.c_[cell, cells.neighbors[cell, row]]
    simplices = np.sort(Delaunay(points).simplices)  # `Voronoi` leaves out some endless ridges
    edges = {edge for simplex in simplices for edge in itertools.combinations(simplex, 2)}
    assert sorted(map(tuple, pairs)) == sorted(edges)


@pytest.mark.parametrize(("k", "d"), [(5, 1), (5, 2), (4, 3), (2, 4)])
@pytest.mark.parametrize("offset", [0, 1e9])
def test_a_lattice_has_cubes(lib, k, d, offset):
    points = grid(k, d) + offset
    cells = lib.voronoi_cells(points, lower=offset - 0.5, upper=offset + k - 0.5)
    assert_allclose(cells.volume, 1)
    assert_allclose(cells.centroid - offset, grid(k, d), atol=1e-6)
    assert_array_equal(np.diff(cells.offsets), 2**d)
    assert_array_equal((cells.facet_areas > 0).sum(1), 2 * d)
    on_the_walls = lib.voronoi_cells(points, lower=offset, upper=offset + k - 1)
    assert_allclose(on_the_walls.volume.sum(), (k - 1) ** d)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("d", [2, 3])
def test_a_rounded_lattice(lib, d, dtype):
    turn = rotation(0, d)
    points = ((grid(4, d) - 1.5) @ turn).astype(dtype)
    walls = {"A": (box(d) @ turn).astype(dtype), "b": np.full(2 * d, 2, dtype)}
    assert_allclose(lib.voronoi_cells(points, **walls).volume, 1, rtol=100 * np.finfo(dtype).eps)
    cells = lib.voronoi_cells(points, tol="auto", **walls)
    assert cells.volume.dtype == dtype
    assert_allclose(cells.volume, 1, rtol=100 * np.finfo(dtype).eps)
    assert_array_equal(np.diff(cells.offsets), 2**d)
    assert_array_equal((cells.facet_areas > 0).sum(1), 2 * d)


@pytest.mark.parametrize(
    ("points", "tol"),
    [
        (np.float32(np.outer(rng(0).random(20), [0.6, 0.8]) + 10), "auto"),
        (np.array([[0, 0], [1, 0], [0.5, 1e-3], [0.5, -1e-3]]), 1e-2),
        (np.float32(grid(5, 2) * 0.01 + 1e4), "auto"),
        (rng(0).random((40, 2)), 5e-2),
    ],
    ids=["nearly collinear", "nearly equal", "as small as their rounding", "coarse"],
)
def test_cells_fill_their_region_whatever_the_tolerance(lib, points, tol):
    lower = points.min(0)
    upper = points.max(0)
    cells = lib.voronoi_cells(points, lower=lower, upper=upper, tol=tol)
    assert_allclose(cells.volume.sum(), np.prod(upper - lower), rtol=1e-6)
    assert (cells.volume > 0).all()
    centre = cells.volume @ cells.centroid / cells.volume.sum()
    assert_allclose(centre, (lower + upper) / 2, rtol=1e-6, atol=1e-15)


def test_the_outer_cells_of_a_rounded_lattice_are_unbounded(lib):
    cells = lib.voronoi_cells(grid(4, 2) @ rotation(0, 2), tol="auto")
    is_inner = np.isin(grid(4, 2), [1, 2]).all(1)
    assert_allclose(cells.volume, np.where(is_inner, 1, np.inf))


def test_points_on_a_circle_share_the_square(lib):
    cells = lib.voronoi_cells(ring(40), lower=-2, upper=2)
    assert_allclose(cells.volume.sum(), 16)
    assert_allclose(cells.volume, np.roll(cells.volume, 10))


def test_equal_and_hidden_points_have_empty_cells(lib):
    points = np.r_[grid(2, 2), [[0.0, 0], [0.5, 0.5]]]
    cells = lib.voronoi_cells(points, lower=0, upper=1, weights=np.r_[np.zeros(5), -1])
    assert_allclose(cells.volume, [0.25] * 4 + [0, 0])
    assert cells.dim.tolist() == [cells[i].dim for i in range(6)] == [2] * 4 + [-1, -1]
    assert (cells.neighbors[4:] == -1).all()


def test_flat_sets_have_whole_cells(lib):
    slabs = lib.voronoi_cells(np.array([[0.25, 0, 0], [0.75, 0, 0], [2, 0, 0]]), lower=0, upper=1)
    assert_allclose(slabs.volume, [0.5, 0.5, 0])
    strips = lib.voronoi_cells(np.arange(3.0)[:, None] * [1, 1] + [0, 4])
    assert (strips.volume == np.inf).all()
    assert_allclose(strips[1].vertices, [[2.5, 2.5], [3.5, 3.5]])
    alone = lib.voronoi_cells(np.ones((1, 2)), lower=np.array([0.0, 1]), upper=3)
    assert_allclose([alone.volume[0], *alone.centroid[0]], [6, 1.5, 2])
    assert lib.voronoi_cells(np.ones((2, 2))).dim.tolist() == [2, -1]


def test_open_flat_and_empty_regions(lib):
    points = grid(2, 2)
    band = lib.voronoi_cells(points, lower=np.array([0, -np.inf]), upper=1)
    assert band.volume.tolist() == [np.inf, 0.25, np.inf, 0.25]
    assert lib.voronoi_cells(points, lower=0, upper=np.array([1.0, 0])).dim.tolist() == [1, -1] * 2
    assert (lib.voronoi_cells(points, A=box(2), b=-np.ones(4)).dim == -1).all()


@pytest.mark.parametrize("scale", [1e-150, 1e150])
def test_any_scale(lib, scale):
    cells = lib.voronoi_cells((grid(3, 2) + 0.5) * scale, lower=0, upper=3 * scale)
    assert_allclose(cells.volume, scale**2)


@pytest.mark.parametrize("engine", ["array", "compiled"])
def test_airports_share_their_box(engine, data):
    points = airports(data / "airports.csv")
    cells = gk.voronoi_cells(points, lower=points.min(0), upper=points.max(0), engine=engine)
    assert_allclose(cells.volume.sum(), np.ptp(points, axis=0).prod(), rtol=1e-12)
    assert cells.volume.min() > 0


@pytest.mark.parametrize(
    ("region", "message"),
    [
        ({"A": np.eye(2)}, "both"),
        ({"A": np.eye(3), "b": np.ones(3)}, r"\(m, 2\)"),
        ({"lower": np.zeros(3)}, "lower"),
        ({"upper": np.nan}, "upper"),
        ({"lower": np.inf}, "lower"),
        ({"lower": np.array([0, 2]), "upper": 1}, "above upper"),
    ],
)
def test_a_bad_region(lib, region, message):
    with pytest.raises(ValueError, match=message):
        lib.voronoi_cells(np.eye(2), **region)


def pattern_of(cells):
    """What a rigid motion of the points leaves alone."""
    neighbours = [sorted(row[row >= 0]) for row in cells.neighbors]
    members = [(len(x.vertices), len(x.rays), len(x.lines)) for x in (cells[0], cells[1])]
    return cells.bounded.tolist(), np.diff(cells.offsets).tolist(), neighbours, members


@pytest.mark.parametrize(("side", "dim", "d"), [(4, 2, 2), (3, 3, 3), (4, 2, 3), (5, 1, 2)])
@pytest.mark.parametrize(
    ("offset", "dtype", "noise", "tol"),
    [
        (1000, "f8", 0, "auto"),
        (4e6, "f8", 0, "auto"),
        (1000, "f4", 0, "auto"),
        (1000, "f8", 0, 1e-6),
        (0, "f8", 1e-4, 1e-3),
    ],
)
def test_the_rim_of_a_rounded_lattice_is_open(lib, side, dim, d, offset, dtype, noise, tol):
    lattice = np.c_[grid(side, dim), np.zeros((side**dim, d - dim))]
    points = lattice @ rotation(0, d) + offset + noise * rng(0).uniform(-1, 1, lattice.shape)
    cells = lib.voronoi_cells(points.astype(dtype), tol=tol)
    assert cells.bounded.sum() == ((side - 2) ** d if dim == d else 0)
    assert pattern_of(cells) == pattern_of(gk.voronoi_cells(lattice))


@pytest.mark.large
def test_so_it_is_where_the_deepest_point_of_a_cell_could_run_far_out():
    lattice = grid(3, 4)
    cells = gk.voronoi_cells(lattice @ rotation(0, 4) + 4e6, tol="auto", engine="array")
    assert pattern_of(cells) == pattern_of(gk.voronoi_cells(lattice, engine="array"))


def test_points_in_line_with_their_neighbours_keep_the_centre_of_their_ring(lib):
    cells = lib.voronoi_cells(ring(100), tol=0.01)
    assert_allclose(cells.vertices, np.zeros((100, 2)), atol=1e-9)


def test_a_long_rim_with_three_decimals_is_open():
    points = (np.indices((100, 3)).reshape(2, -1).T @ rotation(0, 2)).round(3)
    assert gk.voronoi_cells(points, tol=2e-3).bounded.sum() == 98


@pytest.mark.parametrize(
    ("points", "options"),
    [
        ([[0, 0], [1, 0.02], [-1, 0.02], [0, -1]], {"weights": [0, 0.9, 0.9, 0]}),
        ([[0, 0], [1, 0]], {"A": [[-1, 0.01], [0, -1]], "b": [-0.45, 0]}),
    ],
)
def test_a_narrow_cell_that_ends_nearby_stays_bounded(lib, points, options):
    exact = gk.voronoi_cells(points, **options).volume[0]
    assert exact < 1
    assert_allclose(lib.voronoi_cells(points, tol=0.02, **options).volume[0], exact)
