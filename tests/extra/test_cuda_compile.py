"""The real numba-cuda without a driver: what it compiles, and what it would launch."""

import ctypes
import struct
from pathlib import Path

import array_api_strict as xp
import numpy as np
import pytest
from numba.cuda.core import config

import geomkit as gk
from benchmarks import cuda, no_gpu
from benchmarks.common import random_lps
from benchmarks.no_gpu import fused
from geomkit._array.native import backend_of
from geomkit._cuda import Gpu
from geomkit._jit import fma

ELF_MACHINE_AT = 18
CUDA_MACHINE = 190


@pytest.mark.parametrize("kernel", cuda.CALLS)
def test_each_kernel_compiles_for_two_architectures(kernel):
    for major, minor in cuda.CAPABILITIES:
        driven = cuda.compiled(kernel, 3, (major, minor))
        (cubin,) = driven.cubins
        (log,) = driven.linker_logs
        assert cubin.startswith(b"\x7fELF")
        assert struct.unpack_from("<H", cubin, ELF_MACHINE_AT) == (CUDA_MACHINE,)
        assert f"sm_{major}{minor}" in log
        # The driver sets a stack aside for every thread that the GPU can hold: 1 KB by default.
        assert cuda.usage_in(log).stack_bytes <= 1024


def test_that_covers_every_kernel():
    sources = [path.read_text() for path in Path(gk.__file__).parent.glob("*/kernels/threads.py")]
    assert "".join(sources).count("_on_threads(") == len(cuda.CALLS)


@pytest.mark.parametrize("stream", [0, 0xABC0])
def test_a_launch_joins_the_library_s_stream_and_does_not_warn(stream):
    (launch,) = cuda.compiled("points against planes", 3, (8, 0), stream).launches
    assert int(launch.stream.handle) == stream
    assert launch.config.grid == (1, 1, 1)
    assert config.CUDA_LOW_OCCUPANCY_WARNINGS  # the caller's own kernels still get theirs
    assert all(isinstance(x, (int, ctypes.c_int64, ctypes.c_double)) for x in launch.arguments)


@pytest.mark.parametrize("count", [100, 20000])
def test_a_batch_of_programs_takes_20_operations_and_2_waits(count, set_block):
    set_block(1 << 20)  # too little for the larger batch's rows, or for its scratch
    counts = cuda.cost(cuda.CALLS["linear programs"], *random_lps(count, 64, 3))
    assert counts["launches"] == 1
    assert counts["operations"] <= 20
    assert 0 < counts["waits"] <= 2
    assert counts["copies"] == 0


def rounding_of_a_square(dims, turn, x):
    square = x[0] * x[0]
    x[1] = square
    x[2] = square - x[3]


def exact_rounding_of_a_square(dims, turn, x):
    x[2] = fma(x[0], x[0], -x[3])


def run_once(kernel):
    root = 1 + 2.0**-30
    x = xp.asarray([root, 0, 0, root * root], device=no_gpu.DEVICE)
    gpu = Gpu(backend_of(x), 0)
    with fused.standing_in():
        gpu.run(kernel, gpu.grid(1, 1), 1, x)
    return np.from_dlpack(x)


def test_the_fused_stand_in_fuses():
    assert run_once(rounding_of_a_square)[2] == 2.0**-60


def test_double_double_arithmetic_is_refused():
    with pytest.raises(NotImplementedError, match="fma has no form"):
        run_once(exact_rounding_of_a_square)
