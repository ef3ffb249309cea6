"""What `engine="cuda"` does before any launch. The rest is in `extra/test_cuda_*.py`."""

import pickle
import subprocess
import sys
from types import SimpleNamespace

import array_api_strict as xp
import numpy as np
import pytest
from cases import SQUARE, grid

import geomkit as gk
from benchmarks.no_gpu import DEVICE, strict_arrays_on_a_gpu
from geomkit._cuda import Gpu
from geomkit._jit import availability


def on_device(x):
    return xp.asarray(x, device=DEVICE)


@pytest.fixture
def gpu_arrays(monkeypatch):
    """With numba-cuda looked for afresh each time."""
    monkeypatch.setattr(availability, "cuda_obstacle", availability.cuda_obstacle.__wrapped__)
    with strict_arrays_on_a_gpu():
        yield


@pytest.mark.parametrize("put", [np.asarray, np.ndarray.tolist, on_device])
def test_other_arrays_are_refused(put):
    with pytest.raises(ValueError, match=r'takes CuPy arrays.*cupy\.asarray.*engine="auto"'):
        gk.solve_lp([1, 1], put(SQUARE), [1] * 4, engine="cuda")


def test_the_paper_s_method_is_refused(gpu_arrays):
    with pytest.raises(ValueError, match='no method="seidel"; use engine="array"'):
        gk.convex_hull(on_device(SQUARE), method="seidel", engine="cuda")


def test_a_missing_numba_cuda_is_named(gpu_arrays, monkeypatch):
    monkeypatch.setattr(availability, "_is_installed", lambda package: package != "numba_cuda")
    with pytest.raises(ValueError, match=r"install geomkit\[cuda12-kernels\]"):
        gk.convex_hull(on_device(SQUARE), engine="cuda")


@pytest.mark.parametrize(
    ("module", "message"),
    [(None, "fails to load"), (SimpleNamespace(has_gpu=lambda: False), "NVIDIA's driver")],
)
def test_a_numba_cuda_that_cannot_work_is_explained(gpu_arrays, monkeypatch, module, message):
    monkeypatch.setattr(availability, "_is_installed", lambda _: True)
    monkeypatch.setitem(sys.modules, "geomkit._jit.numba_cuda", module)
    with pytest.raises(ValueError, match=message):
        gk.convex_hull(on_device(SQUARE), engine="cuda")


def test_auto_never_picks_it(gpu_arrays, monkeypatch):
    monkeypatch.setattr(availability, "cuda_obstacle", lambda: None)
    assert gk.convex_hull(on_device(SQUARE), engine="cuda").engine == "cuda"
    assert gk.convex_hull(on_device(SQUARE)).engine == "array"


@pytest.mark.parametrize("missing", ["numba-cuda", "the GPU"])
def test_a_result_opens_and_answers_without(missing, monkeypatch):
    monkeypatch.setattr(availability, "cuda_obstacle", lambda: None)
    queries = on_device([[1.0, 2.0], [1.0, 2.5]])
    with strict_arrays_on_a_gpu():
        stored = pickle.dumps(gk.convex_hull(on_device(grid(3, 2)), engine="cuda"))
        if missing == "numba-cuda":
            monkeypatch.setattr(availability, "cuda_obstacle", lambda: "needs numba-cuda")
            hull = pickle.loads(stored)
    if missing == "the GPU":
        hull = pickle.loads(stored)
    assert hull.engine == "cuda"
    assert np.from_dlpack(hull.contains(queries)).tolist() == [True, False]


def test_importing_geomkit_loads_no_compiler_and_no_gpu_library():
    code = "import sys, geomkit; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "geomkit" in loaded
    assert not {"numba", "numba_cuda", "cuda", "cupy", "torch", "geomkit._cuda"} & set(loaded)


def grid_for(count, steps, entries, block=1 << 25):
    return Gpu(SimpleNamespace(block=block), 0).grid(count, steps, [np.empty(entries)])


@pytest.mark.parametrize("block", [1 << 16, 1 << 25])
@pytest.mark.parametrize("count", [1, 65, 10**5, 10**10])
@pytest.mark.parametrize(("steps", "entries"), [(1, 0), (6000, 500), (1 << 18, 1000)])
def test_scratch_and_launches_are_bounded(count, steps, entries, block):
    found = grid_for(count, steps, entries, block)
    assert 0 < found.threads * max(entries, 1) <= block
    assert found.threads < count + 64
    assert 0 < found.per_launch * steps <= min(1 << 32, found.threads << 22)


def test_long_problems_get_threads_only_in_crowds():
    assert grid_for(5000, 1 << 20, 1000) is not None
    assert grid_for(10, 1 << 20, 1000) is None
    assert grid_for(5000, 1 << 20, 10**5) is None  # too few fit in the memory
    assert grid_for(10**6, 1 << 23, 1000) is None
    assert grid_for(0, 1, 1) is None
