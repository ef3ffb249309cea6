"""Needs a GPU. `nox -s cupy` runs it if there is one."""

import cupy
import pytest
from cases import SQUARE, grid

import geomkit as gk

pytestmark = pytest.mark.parametrize("engine", ["array", "cuda"])


def work(engine, points, A):
    hull = gk.convex_hull(points, engine=engine)
    result = gk.solve_lp([1, 1], A, [1] * 4, engine=engine)
    return hull.volume, hull.facets[0], hull.contains(points), result.x, result.success


def test_the_caller_s_stream(engine):
    with cupy.cuda.Stream(non_blocking=True) as stream:
        volume, _, inside, x, _ = work(engine, cupy.asarray(grid(3, 3)), cupy.asarray(SQUARE))
        stream.synchronize()
    assert (float(volume), bool(inside.all()), x.tolist()) == (pytest.approx(8), True, [-1, -1])


def test_a_device_that_is_not_current(engine):
    if cupy.cuda.runtime.getDeviceCount() < 2:
        pytest.skip("needs two GPUs")
    with cupy.cuda.Device(1):
        arrays = cupy.asarray(grid(3, 3)), cupy.asarray(SQUARE)
    with cupy.cuda.Device(0):
        assert {x.device.id for x in work(engine, *arrays)} == {1}
        assert cupy.cuda.Device().id == 0
