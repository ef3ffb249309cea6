"""A device's steps and its default limit on simplices follow its memory; the answers do not."""

import time
from types import SimpleNamespace

import array_api_strict as xp
import numpy as np
import pytest
from cases import rng
from numpy.testing import assert_allclose, assert_array_equal

import geomkit as gk
from benchmarks import device_memory
from geomkit._array import NUMPY, memory
from geomkit._array.backend import CPU_BLOCK, DEVICE_BLOCK
from geomkit._array.native import CuPyBackend, backend_of
from geomkit._hull.jobs import default_limit
from geomkit._predicates.array.normals import exact_normals

ON_DEVICE = xp.eye(3, device=xp.Device("device1"))


@pytest.fixture(autouse=True)
def nothing_known(monkeypatch):
    monkeypatch.delenv(memory.SETTING, raising=False)
    monkeypatch.setattr(memory, "_readings", {})


@pytest.mark.parametrize(
    ("setting", "size"),
    [("2GB", 2 * 10**9), (" 1.5 gib ", 3 << 29), ("512M", 512 * 10**6), ("20000000", 2 * 10**7)],
)
def test_the_setting_is_a_size(monkeypatch, setting, size):
    monkeypatch.setenv(memory.SETTING, setting)
    assert backend_of(ON_DEVICE).memory == size


@pytest.mark.parametrize("setting", ["", "lots", "-2GB", "0", "2", "1MB", "2 GBs", "nan", "50%"])
def test_nonsense_is_refused_on_a_device_alone(monkeypatch, setting):
    monkeypatch.setenv(memory.SETTING, setting)
    with pytest.raises(ValueError, match=f"{memory.SETTING} is {setting!r}"):
        gk.convex_hull(ON_DEVICE)
    assert gk.convex_hull(np.eye(3), engine="array").dim == 2


def test_only_a_device_follows_the_setting(monkeypatch):
    ax = backend_of(ON_DEVICE)
    on_host = default_limit(3, NUMPY)
    assert ax.memory == memory.ASSUMED
    monkeypatch.setenv(memory.SETTING, "1TB")
    assert ax.block == DEVICE_BLOCK
    monkeypatch.setenv(memory.SETTING, "60MB")
    assert ax.block < CPU_BLOCK == NUMPY.block
    assert not ax.is_cpu
    assert default_limit(3, ax) == 100000
    assert default_limit(3, NUMPY) == on_host


def test_free_memory_is_asked_for_once_in_a_while(monkeypatch):
    now = 0.0
    monkeypatch.setattr(time, "monotonic", lambda: now)
    free = iter([10**9, 2 * 10**9, 0]).__next__
    assert memory.allowance("a", free) == memory.allowance("a", free) == 8 * 10**8
    assert memory.allowance("b", free) == 16 * 10**8
    now = 2.0
    assert memory.allowance("a", free) == memory.LEAST


@pytest.mark.parametrize(("limit", "free"), [(0, 130), (1000, 130), (90, 40)])
def test_the_sum_of_cupy_s_figures(limit, free):
    pool = SimpleNamespace(free_bytes=lambda: 30, used_bytes=lambda: 50, get_limit=lambda: limit)
    cupy = SimpleNamespace(get_default_memory_pool=lambda: pool)
    assert memory.free_in_cupy(cupy, SimpleNamespace(mem_info=(100, 200))) == free


@pytest.mark.parametrize(("allocator", "limit"), [("CuPy's", 8 * 10**7), ("RMM's", memory.ASSUMED)])
def test_another_allocator_s_pool_does_not_count_as_used(monkeypatch, allocator, limit):
    pool = SimpleNamespace(malloc="CuPy's", free_bytes=int, used_bytes=int, get_limit=int)
    cuda = SimpleNamespace(get_allocator=lambda: allocator)
    cupy = SimpleNamespace(get_default_memory_pool=lambda: pool, cuda=cuda)
    monkeypatch.setattr("geomkit._array.native.cupy", cupy)
    assert CuPyBackend(xp, SimpleNamespace(mem_info=(10**8, 10**11))).memory == limit


def test_nor_can_pytorch_tell_with_another_allocator():
    cuda = SimpleNamespace(
        mem_get_info=lambda _: (1, 200), get_allocator_backend=lambda: "pluggable"
    )
    assert memory.free_in_torch(SimpleNamespace(cuda=cuda), SimpleNamespace(type="cuda")) is None


@pytest.mark.parametrize(("fraction", "free"), [(None, 130), (1.0, 130), (0.5, 50)])
def test_the_sum_of_pytorch_s_figures(fraction, free):
    cuda = SimpleNamespace(
        mem_get_info=lambda _: (100, 200),
        memory_reserved=lambda _: 80,
        memory_allocated=lambda _: 50,
    )
    if fraction:
        cuda.get_per_process_memory_fraction = lambda _: fraction
    torch = SimpleNamespace(cuda=cuda)
    assert memory.free_in_torch(torch, SimpleNamespace(type="cuda")) == free
    assert memory.free_in_torch(torch, SimpleNamespace(type="other")) is None


@pytest.mark.parametrize(
    ("stats", "free"), [({"bytes_limit": 90, "bytes_in_use": 50}, 40), ({}, None), (None, None)]
)
def test_the_sum_of_jax_s_figures(stats, free):
    assert memory.free_in_jax(SimpleNamespace(memory_stats=lambda: stats)) == free


@pytest.mark.parametrize(
    ("make", "size"),
    [
        (device_memory.coplanar_hull, 30000),
        (device_memory.lps, 5000),
        (device_memory.degenerate_lps, 1000),
        (device_memory.queries, 4000),
        (device_memory.walks, 120000),
        (device_memory.distances, 15000),
        (device_memory.nearest, 20000),
        (device_memory.balls, 12000),
    ],
)
def test_the_peak_follows_the_limit_and_the_answer_does_not(make, size):
    work = make(size)
    small, answer = device_memory.peak(work, "16MiB")
    large, same = device_memory.peak(work, "16GiB")
    assert small < 16 << 20 < large
    assert_array_equal(answer, same)


def test_regions_follow_the_limit():
    A = rng(0).standard_normal((1200, 12, 3))

    def volumes():
        return gk.polyhedra(A, np.ones(12), engine="array").volume

    small, answer = device_memory.peak(volumes, "16MiB")
    large, same = device_memory.peak(volumes, "16GiB")
    assert small < min(16 << 20, large / 2)
    assert_allclose(answer, same, rtol=1e-12)


def test_exact_normals_follow_the_limit():
    """The vertices of Voronoi cells in many dimensions need very many."""
    coords = rng(0).integers(-9, 10, (50, 6)).astype(float)
    simplices = np.argsort(rng(1).random((15000, 50)), axis=1)[:, :6]
    small, (value, exponent) = device_memory.peak(
        lambda: exact_normals(NUMPY, coords, simplices), "16MiB"
    )
    assert small < 16 << 20
    edges = coords[simplices[:, 1:]] - coords[simplices[:, :1]]
    assert_allclose(np.ldexp(value[0], exponent[0]), np.linalg.det(edges[..., 1:]), atol=1e-6)


def test_the_simplices_come_in_one_order_under_any_limit():
    points = rng(0).standard_normal((3000, 4))
    found = []
    for limit in ("16MiB", "16GiB"):
        with device_memory.as_device(limit):
            found.append(gk.convex_hull(points, engine="array").simplices)
    assert_array_equal(*found)


@pytest.mark.parametrize("limit", ["16MiB", "16GiB"])
def test_the_faces_of_each_region_count_against_max_simplices(limit):
    """A cube in 5-D has 32 vertices, 240 pieces and, with repeats, 320 faces of one size."""
    cube = np.vstack([np.eye(5), -np.eye(5)])
    half_sides = np.arange(1.0, 31.0)
    b = np.repeat(half_sides[:, None], 10, axis=1)
    with device_memory.as_device(limit):
        volumes = gk.polyhedra(cube, b, max_simplices=2000, engine="array").volume
        with pytest.raises(gk.HullTooLargeError, match="320"):
            _ = gk.polyhedra(cube, b[0], max_simplices=300, engine="array").volume
    assert_allclose(volumes, (2 * half_sides) ** 5)
