"""`engine="compiled"` on array-api-strict's second device, which NumPy cannot view."""

import math
import pickle
from types import SimpleNamespace

import array_api_strict as xp
import dask.array as da
import every_call
import numpy as np
import pytest
import smooth
from cases import SQUARE, grid, rng
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import ConvexHull

import geomkit as gk
from benchmarks import device_cost
from geomkit._api.arguments.libraries import require_float64, suits_array_work
from geomkit._array import Backend
from geomkit.plot._canvas import on_host

DEVICE = xp.Device("device1")


def put(x, device=DEVICE):
    return xp.asarray(x, device=device)


def get(x):
    assert x.device == DEVICE
    return np.from_dlpack(x)


@pytest.fixture
def crossings(monkeypatch):
    """The sizes of the arrays that are copied to the host, and from it."""
    sizes = []
    download = Backend.download
    asarray = xp.asarray

    def counted(function):
        def cross(*args, **options):
            result = function(*args, **options)
            sizes.append(math.prod(result.shape))
            return result

        return cross

    monkeypatch.setattr(Backend, "download", counted(download))
    monkeypatch.setattr(xp, "asarray", counted(asarray))
    return sizes


@pytest.mark.parametrize("d", [2, 3])
def test_few_of_a_million_points_cross_over(crossings, d):
    points = rng(d).standard_normal((10**6, d))
    on_device = put(points)
    crossings.clear()
    with device_cost.counting() as counts:
        hull = gk.convex_hull(on_device, engine="compiled")
        volume = hull.volume
    assert 0 < sum(crossings) < 0.05 * points.size
    assert 0 < counts["operations"] <= 300

    wanted = ConvexHull(points)
    assert hull.points is on_device
    assert hull.engine == "compiled"
    assert_array_equal(np.sort(get(hull.vertices)), np.sort(wanted.vertices))
    assert_allclose(get(volume), wanted.volume)


CLOUDS = {
    "float32": rng(0).standard_normal((20000, 3)).astype("f4"),
    "repeated integers": rng(0).integers(0, 40, (20000, 2)),
    "flat": np.c_[rng(0).random((20000, 2)), np.zeros(20000)],
}


@pytest.mark.parametrize("name", CLOUDS)
def test_a_cull_changes_no_answer(name):
    points = CLOUDS[name]
    wanted = gk.convex_hull(points, tol="auto")
    counts = []
    hull = gk.convex_hull(
        put(points), tol="auto", engine="compiled", progress=lambda *done: counts.append(done)
    )
    assert counts[-1] == (20000, 20000)
    for found in (hull, pickle.loads(pickle.dumps(hull))):
        assert_array_equal(get(found.vertices), wanted.vertices)
        assert_array_equal(get(found.points), wanted.points, strict=True)
        assert_allclose(get(found.measure), wanted.measure, strict=True)
    assert get(hull.add_points(put(2 * points.max(0))).vertices).max() == 20000


@pytest.mark.parametrize("name", ["float32", "repeated integers"])
def test_point_sets_are_culled_too(crossings, name):
    points = CLOUDS[name]
    wanted = gk.convex_hull(points)
    on_device = put(points)
    crossings.clear()
    extreme = gk.extreme_points(on_device, engine="compiled")
    assert_array_equal(get(extreme), np.sort(wanted.vertices))
    queries = 1.01 * points[np.r_[wanted.vertices[:5], :5]]
    inside = gk.in_hull(on_device, put(queries), engine="compiled")
    assert_array_equal(get(inside), wanted.contains(queries))
    assert sum(crossings) < points.size


def test_a_bad_point_is_named_before_any_is_dropped():
    points = CLOUDS["float32"].copy()
    points[12345, 1] = np.nan
    with pytest.raises(ValueError, match=r"points\[12345, 1\] is NaN"):
        gk.convex_hull(put(points), engine="compiled")


@pytest.mark.parametrize("name", ["linear_programs", "balls", "heights", "cells", "triangulations"])
def test_other_results_come_back_to_the_device(name):
    function, arrays = smooth.PROGRAMS[name]
    wanted = smooth.real_fields(function(np, "compiled", *arrays))
    found = smooth.real_fields(function(xp, "compiled", *map(put, arrays)))
    assert found.keys() == wanted.keys()
    for field, x in wanted.items():
        assert_array_equal(get(found[field]), x, strict=True)


def test_a_device_without_float64_is_served_from_the_host():
    narrow = xp.Device("no_float64")
    for points in (grid(200, 2).astype("f4"), grid(200, 2).astype("i2")):
        with pytest.raises(TypeError, match=r'no float64.*engine="auto"'):
            gk.convex_hull(put(points, narrow), engine="array")
        hull = gk.convex_hull(put(points, narrow), engine="compiled").add_points([-0.1, 0.0])
        assert (hull.volume.dtype, hull.volume.device) == (xp.float32, narrow)
        assert float(hull.volume) == pytest.approx(199 * 199.05)
        assert pickle.loads(pickle.dumps(hull)).volume == hull.volume
        assert_array_equal(on_host(hull.points)[:-1], points)
    rows = da.from_array(SQUARE.astype("f4")).map_blocks(put, narrow, meta=np.zeros((0, 0), "f4"))
    result = gk.solve_lp([1, 1], rows, [1] * 4, engine="compiled")
    assert float(result.fun.to_delayed().item().compute()) == -2


def test_every_public_function_has_a_call():
    functions = {name for name in gk.__all__ if name.islower()}
    assert functions - set(every_call.CALLS) == {"warm_up"}  # which takes no array


@pytest.mark.parametrize("has_numba", [True, False])
@pytest.mark.parametrize("name", every_call.CALLS)
def test_by_default_a_device_without_float64_goes_through_the_host(monkeypatch, name, has_numba):
    narrow = xp.Device("no_float64")
    if not has_numba:
        monkeypatch.setattr("geomkit._jit.availability.obstacle", lambda: "needs Numba")

    def from_narrow(x):
        assert x.device == narrow
        return np.from_dlpack(x)

    every_call.assert_answers_as_numpy(name, lambda x: put(x.astype("f4"), narrow), from_narrow)


def test_the_default_leaves_a_device_only_if_it_must():
    assert gk.convex_hull(put(SQUARE)).engine == "array"
    narrow = put(SQUARE.astype("f4"), xp.Device("no_float64"))
    assert gk.convex_hull(narrow).engine == "compiled"
    by_seidel = gk.convex_hull(narrow, method="seidel")
    assert (by_seidel.engine, float(by_seidel.volume)) == ("array", 2)


def test_a_copy_to_the_host_asks_for_the_host(monkeypatch):
    """As a real device does, this one refuses to pass its own memory to NumPy."""
    export = type(put(0)).__dlpack__

    def export_to_the_host_alone(x, *, dl_device=None, **options):
        if dl_device != (1, 0):  # DLPack's name for the CPU
            raise RuntimeError("Unsupported device in DLTensor")
        return export(x, dl_device=dl_device, **options)

    monkeypatch.setattr(type(put(0)), "__dlpack__", export_to_the_host_alone)
    assert float(gk.convex_hull(put(SQUARE), engine="compiled").volume) == 2


@pytest.mark.parametrize("device", [SimpleNamespace(platform="tpu"), SimpleNamespace(type="xla")])
def test_emulated_float64_is_refused(device):
    """These are the names that JAX and PyTorch give a TPU. The arrays are NumPy's."""
    backend = SimpleNamespace(xp=np, upload=np.asarray, device=device)
    assert not suits_array_work(backend)
    with pytest.raises(TypeError, match="only emulates float64"):
        require_float64(backend)
