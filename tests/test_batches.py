import numpy as np
import pytest
from cases import SQUARE, assert_exact_hull, facet_sets, grid, rng, rotation
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import ConvexHull

import geomkit as gk


@pytest.mark.parametrize(("count", "n", "d"), [(3, 5, 2), (1500, 30, 3), (40, 20, 4)])
def test_random_batches_match_scipy(lib, count, n, d):
    points = rng(d).standard_normal((count, n, d))
    batch, peers = lib.convex_hulls(points), [ConvexHull(x) for x in points]
    assert_allclose(batch.volume, [p.volume for p in peers], rtol=1e-9)
    assert_allclose(batch.area, [p.area for p in peers], rtol=1e-9)
    assert_array_equal(batch.vertex_mask, [np.isin(range(n), p.vertices) for p in peers])
    assert_array_equal(np.diff(batch.offsets), [len(p.simplices) for p in peers])
    batch[-1].validate()


def test_ragged_with_flat_ones_mixed_in(lib):
    points, counts = (
        rng(0).integers(-1, 2, (12, 9, 3)) * 1.0,
        np.array([1, 2, 3, 9, 9, 4, 9, 5, 9, 8, 2, 9]),
    )
    points[3, :, 2], points[4] = points[3, :, 0], points[4] * 2.0**-300
    points[np.arange(9) >= counts[:, None]] = np.nan
    batch, queries = (
        lib.convex_hulls(points, counts=counts),
        rng(1).integers(-2, 3, (12, 20, 3)) / 2,
    )
    assert set(batch.dim) == {0, 1, 2, 3}
    inside, near = batch.contains(queries), batch.contains(queries, tol=0.3)
    for i, hull in enumerate(batch):
        alone, rows = gk.convex_hull(points[i, : counts[i]]), slice(*batch.offsets[i : i + 2])
        assert_exact_hull(hull, alone.points)
        for name in ("volume", "area", "measure", "centroid", "dim"):
            assert_allclose(
                getattr(batch, name)[i],
                getattr(alone, name),
                rtol=1e-12,
                atol=1e-15 * (name == "centroid"),
            )
        assert_array_equal(np.flatnonzero(batch.vertex_mask[i]), alone.vertices)
        assert_array_equal(batch.simplices[rows, : hull.dim], hull.simplices)
        assert (batch.simplices[rows, hull.dim :] == -1).all()
        assert_allclose(batch.equations[rows], hull.equations, atol=1e-14)
        assert_array_equal(inside[i], alone.contains(queries[i]))
        assert_array_equal(near[i], alone.contains(queries[i], tol=0.3))


def test_a_list_of_sets(lib):
    sets = [grid(3, 2), grid(2, 2)[:3] * 2, np.array([[5.0, 5]])]
    batch = lib.wrap(gk.convex_hulls([lib.put(x) for x in sets], engine=lib.engine))
    assert_allclose(batch.volume, [4, 2, 0])
    assert batch.vertex_mask.sum(1).tolist() == [4, 3, 1]
    assert batch.contains([[2.0, 2.0]]).tolist() == [[True], [False], [False]]
    grown = batch[1].add_points([2.0, 2.0])
    assert facet_sets(grown) == facet_sets(gk.convex_hull(grid(2, 2)))
    with pytest.raises(IndexError):
        batch[3]


def test_tol_limit_and_progress(lib):
    points, calls = np.stack([grid(2, 3), grid(2, 3) * [1, 1, 0]]) @ rotation(0, 3), []
    batch = lib.convex_hulls(points, tol=1e-9, progress=lambda *a: calls.append(a))
    assert (list(batch.dim), [len(h.facets) for h in batch], calls[-1]) == (
        [3, 2],
        [6, 4],
        (16, 16),
    )
    with pytest.raises(gk.HullTooLargeError):
        lib.convex_hulls(np.stack([grid(2, 3)] * 10), max_simplices=100)


def test_an_empty_batch(lib):
    batch = lib.convex_hulls(np.zeros((0, 5, 3)))
    assert (len(batch), batch.volume.shape, batch.vertex_mask.shape) == (0, (0,), (0, 5))
    assert (batch.simplices.shape, batch.equations.shape, list(batch.offsets)) == (
        (0, 3),
        (0, 4),
        [0],
    )


def test_lists_beside_float32_sets_keep_their_digits():
    batch = gk.convex_hulls([SQUARE.astype("f4"), (SQUARE / 10).tolist()])
    assert_array_equal(batch[1].points, SQUARE / 10)
    batch[1].validate()
    assert gk.convex_hulls([SQUARE.astype("f4"), SQUARE.tolist()]).volume.dtype == np.float32
