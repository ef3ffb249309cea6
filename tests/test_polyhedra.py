"""Many regions in one call."""

import math
import tracemalloc

import numpy as np
import oracles
import pytest
from cases import SQUARE, assert_same_rows, box, grid, rng, rotation, sphere
from disguises import disguise, system
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import ConvexHull, HalfspaceIntersection
from scipy.spatial.transform import Rotation

import geomkit as gk

TOLS = pytest.mark.parametrize("tol", [0, "auto"])


def padded(systems):
    width = max(len(b) for _, b in systems)
    A = [np.pad(A, ((0, width - len(A)), (0, 0))) for A, _ in systems]
    b = [np.pad(b, (0, width - len(b)), constant_values=np.inf) for _, b in systems]
    return np.array(A), np.array(b)


def sizes(vertices, dim):
    """The volume, area and centroid of a bounded region, by SciPy."""
    d = vertices.shape[1]
    basis = np.linalg.svd(vertices - vertices[0])[2][:dim]
    within = (vertices - vertices[0]) @ basis.T
    measure = np.ptp(within) if dim else 1.0
    area = 2.0
    centre = within.mean(0)
    if dim > 1:
        hull = ConvexHull(within)
        measure = hull.volume
        area = hull.area
        corners = within[ConvexHull(within, qhull_options="QJ").simplices] - centre
        cones = abs(np.linalg.det(corners))
        centre = centre + cones @ corners.sum(1) / ((dim + 1) * cones.sum())
    centroid = vertices[0] + centre @ basis
    if dim == d:
        return measure, area, centroid
    return 0.0, 2 * measure * (dim == d - 1), centroid


def mixed_systems(d):
    kinds = [system(seed, d) for seed in range(21)] if d > 1 else []
    draw = rng(d)
    kinds += [(draw.integers(-2, 3, (m, d)) * 1.0, draw.integers(-1, 3, m) * 1.0) for m in range(9)]
    return [*kinds, (box(d), np.ones(2 * d)), (box(d), np.zeros(2 * d))]


@TOLS
@pytest.mark.parametrize("d", [1, 2, 3])
def test_any_mix_of_regions(lib, d, tol):
    systems = mixed_systems(d)
    batch = lib.polyhedra(*padded(systems), tol=tol)
    assert len(batch) == len(systems)
    assert set(batch.dim) >= {-1, 0, d}
    assert_allclose(batch.facet_areas.sum(1), batch.area)
    for i, (A, b) in enumerate(systems):
        vertices, rays, lines, dim = oracles.polyhedron(A, b)
        assert (batch.dim[i], batch.bounded[i]) == (dim, len(rays) + lines == 0)
        assert_same_rows(batch.vertices[batch.offsets[i] : batch.offsets[i + 1]], vertices)
        if dim < 0 or not batch.bounded[i]:
            assert batch.volume[i] == (np.inf if dim == d else 0)
            assert np.isnan(batch.centroid[i]).all()
        else:
            found = batch.volume[i], batch.area[i], *batch.centroid[i]
            assert_allclose(found, np.hstack(sizes(vertices, dim)), atol=1e-9)


@TOLS
@pytest.mark.parametrize("d", [1, 2, 4])
def test_a_member_is_the_region_alone(lib, d, tol):
    systems = mixed_systems(d)
    batch = lib.polyhedra(*padded(systems), tol=tol)
    for i in range(0, len(systems), 5 if lib.name == "strict" else 1):
        alone = lib.intersect_halfspaces(*systems[i], tol=tol)
        member = batch[i]
        assert member.dim == alone.dim == batch.dim[i]
        assert_same_rows(member.vertices, alone.vertices)
        for field in ("volume", "area", "centroid"):
            assert_allclose(getattr(batch, field)[i], getattr(alone, field), atol=1e-9)
        if alone.dim == d:
            assert_array_equal(np.flatnonzero(batch.facet_areas[i]), np.sort(alone.facets.rows))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("d", [2, 3, 4])
def test_auto_finds_the_rounded_regions(lib, d, dtype):
    systems = [system(seed, d) for seed in range(14)]
    disguises = [disguise(seed, d, dtype) for seed in range(14)]
    exact = gk.polyhedra(*padded(systems))
    rounded = [change.rows(*rows) for change, rows in zip(disguises, systems, strict=True)]
    batch = lib.polyhedra(*padded(rounded), tol="auto")
    assert batch.volume.dtype == dtype
    for field in ("dim", "bounded", "offsets"):
        assert_array_equal(getattr(batch, field), getattr(exact, field))
    scales = np.array([change.scale for change in disguises])
    assert_allclose(batch.volume / scales**d, exact.volume, rtol=disguises[0].blur)
    assert_array_equal((batch.facet_areas > 0).sum(1), (exact.facet_areas > 0).sum(1))


@pytest.mark.parametrize("d", [2, 3, 4, 5, 6])
def test_generic_regions_match_scipy(lib, d):
    A = np.concatenate([sphere(0, 3, 5, d), np.broadcast_to(box(d), (3, 2 * d, d))], axis=1)
    b = rng(1).uniform(1, 1.5, A.shape[:2])
    centres = 10 * rng(2).standard_normal((3, d))
    batch = lib.polyhedra(A * 3, 3 * (b + (A @ centres[:, :, None])[:, :, 0]))
    for i in range(3):
        corners = HalfspaceIntersection(np.c_[A[i], -b[i]], np.zeros(d)).intersections
        hull = ConvexHull(corners, qhull_options="QJ")
        assert_allclose([batch.volume[i], batch.area[i]], [hull.volume, hull.area], rtol=1e-6)
        assert_allclose(batch.centroid[i] - centres[i], sizes(corners, d)[2], atol=1e-6)
        # Minkowski: a closed surface's normals, each times its area, sum to zero.
        assert_allclose(batch.facet_areas[i] @ A[i], 0, atol=1e-9)


BOXES = {
    "coincide": ([0, 0, 0], [1, 1, 1], 8, 24),
    "share four planes": ([1, 0, 0], [1, 1, 1], 4, 16),
    "nest": ([0.25, 0, 0], [0.5, 0.5, 0.5], 1, 6),
    "nest in a corner": ([0.5, 0.5, 0.5], [0.5, 0.5, 0.5], 1, 6),
    "share a face": ([2, 0, 0], [1, 1, 1], 0, 8),
    "share an edge": ([2, 2, 0], [1, 1, 1], 0, 0),
    "share a corner": ([2, 2, 2], [1, 1, 1], 0, 0),
    "lie apart": ([3, 0, 0], [1, 1, 1], 0, 0),
}
"""The centre and half sides of a second box; the volume and area of its overlap with the cube."""


def box_pairs(name, count):
    """Turned and moved together, and in half the pairs with each row rounded its own way."""
    centre, halves, _, _ = BOXES[name]
    turns = np.array([np.eye(3), *(rotation(seed, 3) for seed in range(1, count))])
    A = np.r_[box(3), box(3)] @ turns
    b = np.r_[np.ones(6), np.tile(halves, 2) + box(3) @ centre]
    b = b + (A @ rng(0).integers(-3, 4, (count, 3, 1)))[:, :, 0]
    factors = np.ones((count, 12))
    factors[count // 2 :] = rng(1).uniform(0.5, 2, factors[count // 2 :].shape)
    return (A * factors[:, :, None]).astype("f4"), (b * factors).astype("f4")


@TOLS
@pytest.mark.parametrize("name", BOXES)
def test_boxes_in_float32(lib, name, tol):
    _, _, volume, area = BOXES[name]
    batch = lib.polyhedra(*box_pairs(name, 24), tol=tol)
    assert_allclose(batch.volume, volume, atol=1e-4)
    assert batch.bounded.all()
    if volume or tol:
        assert_allclose(batch.area, area, atol=1e-3)
    if volume and tol:
        assert_array_equal(np.diff(batch.offsets), 8)
        assert_array_equal((batch.facet_areas > 0).sum(1), 6)


@TOLS
def test_a_repeated_plane_counts_for_its_first_row(lib, tol):
    A = np.r_[SQUARE, SQUARE, 4 * SQUARE]
    b = np.r_[np.ones(8), np.full(4, 4.0)]
    batch = lib.polyhedra(A, b * np.array([[1.0], [3.0]]), tol=tol)
    assert_allclose(batch.facet_areas, np.outer([2, 6], np.arange(12) < 4))


@pytest.mark.parametrize("scale", [1e-100, 1e100])
def test_any_scale(lib, scale):
    batch = lib.polyhedra(box(3) * scale, np.array([[1.0] * 6, [scale**2] * 6]))
    assert_allclose(batch.volume, [8 / scale**3, 8 * scale**3])
    assert_same_rows(batch.vertices[8:] / scale, 2 * grid(2, 3) - 1)


def test_shapes(lib):
    assert_allclose(lib.polyhedra(SQUARE, np.ones(4)).volume, [4])
    assert_allclose(lib.polyhedra(np.array([SQUARE, 2 * SQUARE]), np.ones(4)).volume, [4, 1])
    nothing = lib.polyhedra(SQUARE, np.ones((0, 4)))
    assert (len(nothing), nothing.centroid.shape, nothing.vertices.shape) == (0, (0, 2), (0, 2))
    everything = lib.polyhedra(np.ones((2, 0, 3)), np.ones((2, 0)))
    assert (everything.volume.tolist(), everything.facet_areas.shape) == ([math.inf] * 2, (2, 0))
    batch = lib.polyhedra(SQUARE, np.array([[1.0] * 4, [2.0] * 4]))
    assert batch[-1].volume == 16
    assert len(list(batch.raw)) == 2
    with pytest.raises(IndexError, match="region"):
        batch[2]


def test_a_batch_of_many_blocks(lib):
    count = 40 if lib.name == "strict" else 6000
    halves = rng(0).uniform(-0.2, 1, (count, 3))
    volumes = lib.polyhedra(box(3) @ rotation(0, 3), np.tile(halves, 2)).volume
    assert_allclose(volumes, 8 * np.maximum(halves, 0).prod(1))


def test_the_caller_s_arrays_are_not_kept():
    b = np.ones((1, 4))
    batch = gk.polyhedra(SQUARE, b)
    b *= 2
    assert (batch.volume[0], batch[0].volume) == (4, 4)


@pytest.mark.parametrize(
    ("A", "b", "options", "message"),
    [
        (SQUARE, np.ones((2, 3, 4)), {}, "one axis"),
        (SQUARE, np.ones((2, 3)), {}, "shape"),
        (np.ones((2, 4, 2)), np.ones((3, 4)), {}, "broadcast"),
        (SQUARE, np.array([1, 1, np.nan, 1]), {}, "b"),
        (SQUARE * np.nan, np.ones(4), {}, "A"),
        (np.ones((4, 12)), np.ones(4), {}, "11"),
        (SQUARE, np.ones(4), {"tol": -1}, "tol"),
    ],
)
def test_bad_input(lib, A, b, options, message):
    with pytest.raises(ValueError, match=message):
        lib.polyhedra(A, b, **options)


def test_max_simplices_holds_for_the_whole_batch(lib):
    with pytest.raises(gk.HullTooLargeError):
        lib.polyhedra(box(3), np.ones((20, 6)), max_simplices=100)


def test_max_simplices_holds_for_the_pieces_of_each_region():
    """A cube in 6-D has 64 vertices, and its boundary 1440 simplices."""
    assert_allclose(gk.polyhedra(box(6), np.ones((2, 12)), max_simplices=2600).volume, 64)
    with pytest.raises(gk.HullTooLargeError, match="1440"):
        _ = gk.polyhedra(box(6), np.ones(12), max_simplices=1400).volume


def test_the_pieces_of_a_region_are_not_all_held_at_once():
    regions = gk.polyhedra(box(9), np.ones(18), engine="array")
    assert regions.dim == [9]
    tracemalloc.start()
    volume = regions.volume
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_allclose(volume, [2**9], rtol=1e-15)
    assert peak < 200e6  # the corners of its facets' 725760 simplices alone take 470 MB


@pytest.mark.parametrize("tol", [0, "auto"])
def test_a_region_of_few_rows_is_measured_in_many_dimensions(lib, tol):
    """A product of two simplices, whose vertices have a hull of very many simplices."""
    A = np.kron(np.eye(2), np.r_[-np.eye(5), np.ones((1, 5))])
    b = np.tile(np.r_[np.zeros(5), 1], 2)
    region = lib.intersect_halfspaces(A, b, tol=tol)
    simplex_volume = 1 / math.factorial(5)
    simplex_area = (5 + math.sqrt(5)) / math.factorial(4)
    assert_allclose(region.volume, simplex_volume**2, rtol=1e-12)
    assert_allclose(region.area, 2 * simplex_volume * simplex_area, rtol=1e-12)
    assert_allclose(region.centroid, np.full(10, 1 / 6), rtol=1e-12)


def test_the_centroid_of_a_sliver_lies_in_it(lib):
    """Rotated boxes that touch along an edge overlap by their rounding, or not at all."""
    count = 40 if lib.name == "strict" else 2000
    axes = Rotation.random(count, random_state=1).as_matrix()
    A = np.tile(np.concatenate([axes, -axes], 1), (1, 2, 1))
    first = np.random.default_rng(0).normal(size=(count, 3))
    centres = np.repeat(np.stack([first, first + (2 * axes[:, 0] + 2 * axes[:, 1])], 1), 6, 1)
    b = 1 + (A * centres).sum(2)
    slivers = lib.polyhedra(A, b)
    excess = (A @ slivers.centroid[:, :, None])[:, :, 0] - b
    assert excess[slivers.dim >= 0].max() < 1e-13
