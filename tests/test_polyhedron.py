"""The fields of a region: facets, simplices, sizes and membership."""

import itertools
import pickle

import numpy as np
import oracles
import pytest
from cases import SQUARE, assert_same_rows, box, grid, ring, rng, rotation, sphere
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import ConvexHull
from test_toolkit import integer_systems

import geomkit as gk

TOLS = pytest.mark.parametrize("tol", [0, "auto"])


def lists(indices, offsets):
    return [indices[start:stop].tolist() for start, stop in itertools.pairwise(offsets)]


@TOLS
@pytest.mark.parametrize("d", [1, 2, 3, 4])
def test_facets_are_the_rows_that_cut_one_dimension(lib, d, tol):
    for A, b in list(integer_systems(lib, d))[:16]:
        region = lib.intersect_halfspaces(A, b, tol=tol)
        facets = region.facets
        wanted = {}
        for i, (a, side) in enumerate(zip(A, b, strict=True)):
            if oracles.polyhedron(np.r_[A, [-a]], np.r_[b, -side])[3] == region.dim - 1 >= 0:
                vertices = np.flatnonzero(abs(region.vertices @ a - side) < 1e-9)
                rays = np.flatnonzero(abs(region.rays @ a) < 1e-9)
                wanted.setdefault((tuple(vertices), tuple(rays)), []).append(i)
        found = zip(
            lists(facets.indices, facets.offsets),
            lists(facets.ray_indices, facets.ray_offsets),
            facets.rows,
            facets.equations,
            strict=True,
        )
        assert len(facets) == len(wanted)
        for vertices, rays, row, plane in found:
            assert (
                row
                in wanted[tuple(sorted(vertices)), tuple(rays)][: 1 if region.dim == d else None]
            )
            heights = region.vertices @ plane[:-1] + plane[-1]
            assert_allclose(
                [*heights[vertices], heights.max(), plane[:-1] @ plane[:-1] - 1], 0, atol=1e-9
            )


@TOLS
@pytest.mark.parametrize("d", [2, 3, 4])
def test_sizes_match_scipy(lib, d, tol):
    A = sphere(0, 30, d)
    b = rng(1).uniform(1, 1.3, 30)
    region = lib.intersect_halfspaces(A, b, tol=tol)
    peer = ConvexHull(region.vertices)
    assert_allclose([region.volume, region.area], [peer.volume, peer.area])
    corners = region.vertices[region.simplices]
    cones = np.linalg.det(corners)
    assert cones.min() > -1e-12
    assert_allclose(region.centroid, cones @ corners.sum(1) / cones.sum() / (d + 1), atol=1e-12)
    rows = region.facets.rows[region.facets.of_simplex]
    assert_allclose((corners @ A[rows, :, None])[..., 0] - b[rows, None], 0, atol=1e-12)
    assert_array_equal(np.sort(region.facets.rows), np.flatnonzero(~gk.redundant_halfspaces(A, b)))


@TOLS
def test_a_polygon_is_in_drawing_order(lib, tol):
    A = rng(0).permutation(ring(7))
    region = lib.intersect_halfspaces(A, np.ones(7), tol=tol)
    tails, heads = region.facets.indices.reshape(7, 2).T
    assert_array_equal(heads, np.roll(tails, -1))
    assert (np.linalg.det(region.vertices[np.c_[tails, heads]]) > 0).all()

    corner = lib.intersect_halfspaces(-np.array([[1.0, 1], [0, 1], [1, 0]]), [-1.0, 0, 0], tol=tol)
    assert list(corner.facets.rows) == [2, 0, 1]
    assert lists(corner.facets.indices, corner.facets.offsets) == [[0], [0, 1], [1]]


@TOLS
def test_faces_are_in_drawing_order(lib, tol):
    bowl = np.c_[rng(0).standard_normal((25, 2)), -np.ones(25)]
    for A, b in ((sphere(0, 20, 3), np.ones(20)), (bowl, (bowl**2).sum(1) / 2)):
        region = lib.intersect_halfspaces(A, b, tol=tol)
        facets = region.facets
        is_open = np.diff(facets.ray_offsets) > 0
        assert is_open.any() == (not region.bounded)
        faces = lists(facets.indices, facets.offsets)
        for face, normal, ends in zip(faces, facets.equations[:, :3], is_open, strict=True):
            edges = np.diff(region.vertices[face if ends else face + face[:2]], axis=0)
            assert (np.cross(edges[:-1], edges[1:]) @ normal > 0).all()
            for tail, head in itertools.pairwise(face):  # an edge lies in another facet too
                assert sum(tail in other and head in other for other in faces) == 2


@TOLS
def test_equalities(lib, tol):
    triangle = lib.intersect_halfspaces(
        -np.eye(3), np.zeros(3), A_eq=np.ones((1, 3)), b_eq=np.ones(1), tol=tol
    )
    assert (triangle.dim, triangle.volume, triangle.simplices.shape) == (2, 0, (3, 2))
    assert_same_rows(triangle.vertices, np.eye(3), 1e-15)
    assert_allclose([triangle.area, *triangle.centroid], [3**0.5, 1 / 3, 1 / 3, 1 / 3])
    assert sorted(triangle.facets.rows) == [0, 1, 2]
    assert_allclose(triangle.facets.equations[:, :3].sum(1), 0, atol=1e-15)
    queries = [[0.5, 0.25, 0.25], [0.1, 0.2, 0.7], [0.25, 0.25, 0.25]]
    assert list(triangle.contains(queries)) == [True, tol == "auto", False]
    assert triangle.contains(queries[1], tol=1e-9)

    line = lib.intersect_halfspaces(
        np.zeros((0, 2)), np.zeros(0), A_eq=np.ones((1, 2)), b_eq=np.full(1, 2.0), tol=tol
    )
    assert (line.dim, len(line.lines), len(line.facets), line.area) == (1, 1, 0, np.inf)
    assert_allclose(line.vertices, [[1, 1]])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"A_eq": [[1, 1]]}, "both or neither"),
        ({"A_eq": [[1, 1, 1]], "b_eq": [1]}, r"\(p, 2\)"),
        ({"A_eq": [[1, 1]], "b_eq": [1, 2]}, "b_eq has shape"),
        ({"A_eq": [[1, 1]], "b_eq": [np.inf]}, r"b_eq\[0\] is inf"),
    ],
)
def test_bad_equalities_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        gk.intersect_halfspaces(SQUARE, np.ones(4), **options)


@TOLS
@pytest.mark.parametrize(
    ("A", "b", "area", "centroid", "facets"),
    [
        (SQUARE, [-1, -1, -1, -1], 0, [np.nan] * 2, 0),
        (np.zeros((1, 2)), [-1], 0, [np.nan] * 2, 0),
        (SQUARE, [1, 2, -1, -2], 0, [1, 2], 0),
        (SQUARE, [1, 3, -1, 0], 6, [1, 1.5], 2),
        (SQUARE[:2], [1, 1], np.inf, [np.nan] * 2, 2),
        (np.zeros((0, 2)), [], 0, [np.nan] * 2, 0),
        (box(1), [3, -1], 2, [2], 2),
        (box(1)[:1], [3], 1, [np.nan], 1),
    ],
    ids=["empty", "false", "point", "segment", "quadrant", "plane", "interval", "ray"],
)
def test_every_kind_of_region_has_every_field(lib, tol, A, b, area, centroid, facets):
    region = lib.intersect_halfspaces(A, np.array(b, float), tol=tol)
    assert_allclose([region.area, *region.centroid], [area, *centroid])
    assert len(region.facets) == facets
    assert len(region.simplices) == len(region.facets.of_simplex) == facets * region.bounded
    assert (
        region.contains(np.ones(A.shape[1]) * [1, 2][: A.shape[1]])
        == (A @ [1, 2][: A.shape[1]] <= b).all()
    )


def test_a_region_does_not_follow_changes_by_the_caller():
    A = box(3) @ rotation(0, 3)
    region = gk.intersect_halfspaces(A, np.ones(6))
    A *= 2
    assert region.contains(0.9 * region.vertices).all()
    assert_allclose(pickle.loads(pickle.dumps(region)).area, 24)


def test_many_rows_at_few_vertices_in_high_dimensions(lib):
    A = (2 * grid(2, 7) - 1) @ rotation(0, 7)
    region = lib.intersect_halfspaces(A, np.ones(128), tol="auto", max_simplices=1000)
    assert_same_rows(region.vertices, box(7) @ rotation(0, 7), 1e-13)
    assert list(np.diff(region.facets.offsets)) == [7] * 128
