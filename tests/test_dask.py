import os
import re

import array_api_strict as strict
import dask.array as da
import numpy as np
import pytest
from cases import grid, integer_lps, rng, rotation
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose, assert_array_equal

import geomkit as gk


@pytest.mark.parametrize("chunks", [(7, 2), (1000, 3), ((0, 1, 199), 3)])
def test_a_chunked_hull_is_the_hull(chunks):
    points = rng(0).integers(0, 4, (200, 3))
    hull, whole = gk.convex_hull(da.from_array(points, chunks)), gk.convex_hull(points)
    assert_array_equal(hull.source_rows[hull.vertices], whole.vertices)
    assert_array_equal(hull.points, points[hull.source_rows])
    assert_allclose(hull.volume, whole.volume)
    hull.validate()
    assert hull.add_points([9, 9, 9]).source_rows[-1] == 200


def test_chunks_stay_on_their_device():
    points, device = rng(0).standard_normal((40, 2)), strict.Device("device1")
    chunked = da.from_array(points, (20, 2)).map_blocks(
        lambda x: strict.asarray(x, device=device), meta=np.zeros((0, 0))
    )
    hull = gk.convex_hull(chunked)
    assert hull.points.device == hull.source_rows.device == device
    assert_array_equal(np.from_dlpack(hull.source_rows), np.sort(gk.convex_hull(points).vertices))
    result = gk.solve_lp(chunked, np.r_[np.eye(2), -np.eye(2)], [1] * 4)
    block = result.x.to_delayed()[1, 0].compute()
    assert block.device == device
    assert_array_equal(np.from_dlpack(block), -np.sign(points[20:]))


def test_linear_programs_are_mapped_lazily():
    (c, A, b), touched = integer_lps(0, 60, 6, 3), []
    A = A.reshape(5, 12, 6, 3)
    lazy = da.from_array(A, (2, 5, 4, 3)).map_blocks(
        lambda x: (touched.append(1), x)[1], meta=A[:0]
    )
    result = gk.solve_lp(c[:12], lazy, da.from_array(b[:5, None], 3), upper=9, maximize=True)
    assert "batch=(5, 12)" in repr(result)
    assert not touched
    eager = gk.solve_lp(c[:12], A, b[:5, None], upper=9, maximize=True)
    for name in ("status", "success", "x", "fun", "ray", "basis", "multipliers"):
        found, wanted = getattr(result, name), getattr(eager, name)
        assert (found.shape, found.dtype) == (wanted.shape, wanted.dtype)
        assert_array_equal(found.compute(), wanted)
    single = gk.solve_lp([1], da.from_array(-np.ones((1, 1), "f4")), [2])
    assert (single.fun.compute(), single.x.compute().dtype) == (-2, np.float32)


def test_tolerances_reach_the_chunks():
    rows = np.array([[1, 0], [np.cos(np.pi), np.sin(np.pi)]])
    sides = da.from_array(np.array([[1.0, -2], [1, 1]]), 1)
    assert list(gk.solve_lp([0, 0], rows, sides, atol="auto").status.compute()) == [2, 0]
    points = np.float32(grid(4, 3) @ rotation(0, 3))
    hull = gk.convex_hull(da.from_array(points, 20), tol="auto")
    assert len(hull.facets) == 6
    assert list(hull.simplify().source_rows) == [0, 3, 12, 15, 48, 51, 60, 63]


def test_errors():
    points = da.from_array(np.r_[np.eye(3), [[np.nan] * 3]], 2)
    with pytest.raises(ValueError, match=r"points\[3, 0\] is NaN"):
        gk.convex_hull(points)
    with pytest.raises(ValueError, match="compute_chunk_sizes"):
        gk.convex_hull(points[points[:, 0] > 0])
    with pytest.raises(TypeError, match="compute"):
        gk.extreme_points(points)
    with pytest.raises(ValueError, match="shape"):
        gk.solve_lp([1, 1], points, np.ones(4))


@pytest.mark.parametrize(
    ("name", "place"), [("c", (5, 0)), ("A", (2, 0, 3, 1)), ("b", (0, 7, 2)), ("upper", (1,))]
)
def test_a_bad_entry_is_named_by_its_place_in_the_whole_array(name, place):
    shapes = {"c": (8, 2), "A": (3, 1, 4, 2), "b": (1, 8, 4), "upper": (2,)}
    arrays = {key: np.ones(shape) for key, shape in shapes.items()}
    arrays[name][place] = np.nan
    chunks = {"c": 4, "A": 1, "b": 3, "upper": 1}
    result = gk.solve_lp(**{key: da.from_array(x, chunks[key]) for key, x in arrays.items()})
    with pytest.raises(ValueError, match=re.escape(f"{name}{list(place)} is NaN")):
        result.x.compute()


ROWS, CHUNKS, MEMORY = 500_000, 150, 700e6


@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
def test_a_cluster_with_too_little_memory_that_loses_a_worker(tmp_path):
    marker, rows = tmp_path / "died", ROWS

    def chunk(block_id):
        i = block_id[0]
        if i == 80 and not marker.exists():
            marker.touch()
            os._exit(1)
        points = np.random.default_rng(i).random((rows, 3)) * 0.5 + 0.25
        if i % 20 == 0:  # the corners of the unit cube, in eight of the chunks
            points[i] = [i // 20 >> bit & 1 for bit in range(3)]
        return points

    points = da.map_blocks(chunk, chunks=((ROWS,) * CHUNKS, (3,)), meta=np.zeros((0, 0)))
    assert points.nbytes > 2 * MEMORY
    gk.convex_hull(chunk((0,)))  # so that the workers find the kernels compiled
    settings = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, memory_limit=MEMORY, silence_logs=50, **settings
        ) as cluster,
        Client(cluster),
    ):
        hull = gk.convex_hull(points)
        problems = integer_lps(0, 40, 6, 3)
        status = gk.solve_lp(*(da.from_array(x, 10) for x in problems)).status.compute()
    assert marker.exists()
    assert hull.source_rows.tolist() == [i * ROWS + i for i in range(0, 160, 20)]
    assert_allclose(hull.volume, 1)
    assert_array_equal(status, gk.solve_lp(*problems).status)
