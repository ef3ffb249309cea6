"""Living in someone's process: imports, threads, forks, interrupts, memory and the command line."""

import signal
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from cases import rng, sphere
from numpy.testing import assert_array_equal
from processes import ROOT, run, script

import geomkit as gk

CYCLIC = "np.linspace(-1, 1, 2000)[:, None] ** np.arange(1, 9)"
posix = pytest.mark.skipif(sys.platform != "linux", reason="needs fork, signals and rlimits")


def test_import_and_the_array_engine_need_nothing_optional():
    code = """
    gk.convex_hull(np.eye(3), engine="array").volume
    print({"numba", "scipy", "matplotlib", "dask", "tqdm", "torch"} & set(sys.modules))
    """
    assert run(script(code)) == "set()\n"


def test_without_numba_the_array_engine_serves():
    code = """
    print(gk.solve_lp([1], [[-1]], [2]).engine, gk.convex_hull(np.eye(3)).engine)
    try:
        gk.convex_hull(np.eye(3), engine="compiled")
    except ValueError as error:
        print(error)
    """
    out = run(script(code, before="sys.modules['numba'] = None"))
    assert out.startswith("array array\n")
    assert "geomkit[fast]" in out


def test_auto_picks_the_compiled_engine_when_it_can():
    assert gk.convex_hull(np.eye(3)).engine == gk.solve_lp([1], [[-1]], [2]).engine == "compiled"
    assert gk.convex_hull(np.eye(3), method="seidel").engine == "array"


def work(seed):
    lp = gk.solve_lp(sphere(seed, 4000, 3), sphere(seed + 1, 4000, 30, 3), np.ones(30))
    return np.r_[lp.fun, gk.convex_hulls(sphere(seed, 2000, 40, 3)).volume]


def test_threads_change_nothing(monkeypatch):
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(work, range(6)))
    monkeypatch.setenv("GEOMKIT_NUM_THREADS", "1")
    assert_array_equal(together, list(map(work, range(6))))


@posix
def test_a_forked_child_can_use_the_threads():
    code = """
    import os
    points = np.random.default_rng(0).standard_normal((3000, 40, 3))
    before = gk.convex_hulls(points).volume
    if os.fork() == 0:
        os._exit(int((gk.convex_hulls(points).volume != before).any()))
    print(os.wait()[1])
    """
    assert run(script(code), GEOMKIT_NUM_THREADS="3") == "0\n"


@posix
@pytest.mark.parametrize(
    "call",
    [
        f"gk.convex_hull(({CYCLIC})[:n], engine='array')",
        f"gk.convex_hull(({CYCLIC})[:n])",
        f"gk.convex_hulls([({CYCLIC})[:n]] * 2)",
        "gk.delaunay(draw((n, 8)))",
        "gk.solve_lp(draw((50 * n, 32)), draw((6000, 32)), np.ones(6000))",
    ],
)
def test_ctrl_c_ends_a_call_that_would_take_minutes(call):
    code = f"""
    draw = np.random.default_rng(0).standard_normal
    (lambda n: {call})(1 if "solve_lp" in "{call}" else 12)
    print("started", flush=True)
    try:
        (lambda n: {call})(2000)
    except KeyboardInterrupt:
        sys.exit(7)
    """
    before = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    with subprocess.Popen(script(code, before), stdout=subprocess.PIPE, cwd=ROOT) as child:
        try:
            assert child.stdout.readline() == b"started\n"
            with pytest.raises(subprocess.TimeoutExpired):
                child.wait(0.7)
            child.send_signal(signal.SIGINT)
            assert child.wait(15) == 7
        finally:
            child.kill()


@posix
@pytest.mark.parametrize("engine", ["array", "compiled"])
def test_a_huge_hull_fails_cleanly_under_a_memory_cap(engine):
    code = f"""
    import resource
    points = np.arange(2000)[:, None] * np.pi / 1000 * np.arange(1, 5)
    points = np.c_[np.cos(points), np.sin(points)]  # a cyclic polytope
    gk.convex_hull(points[:12], engine="{engine}")
    resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))
    try:
        gk.convex_hull(points, engine="{engine}")
    except gk.HullTooLargeError as error:
        print(error)
    """
    assert "max_simplices" in run(script(code), OPENBLAS_NUM_THREADS="1")


@posix
@pytest.mark.cold
def test_cells_in_eight_dimensions_fit_under_a_memory_cap():
    code = """
    cells = gk.voronoi_cells(np.random.default_rng(0).random((60, 8)), lower=0, upper=1)
    print((cells.dim == 8).all(), abs(cells.vertices - 0.5).max().round(9))
    """
    cap = "import resource; resource.setrlimit(resource.RLIMIT_AS, (3 << 30, 3 << 30))"
    assert run(script(code, cap), GEOMKIT_NUM_THREADS=2) == "True 0.5\n"


def peak(work):
    work()
    tracemalloc.start()
    work()
    size = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return size


@pytest.mark.parametrize("engine", ["array", "compiled"])
def test_memory_is_bounded(engine):
    c, A, b = sphere(0, 20000, 3), sphere(1, 20000, 64, 3), np.ones((20000, 64))
    assert peak(lambda: gk.solve_lp(c, A, b, engine=engine)) < 2 * A.nbytes
    shared = np.broadcast_to(sphere(2, 1000, 3), (4000, 1000, 3))
    assert (
        peak(lambda: gk.solve_lp(c[:4000], shared, np.ones(1000), engine=engine))
        < shared.nbytes / 8
    )
    hull, queries = gk.convex_hull(A[:16].reshape(-1, 3), engine=engine), rng(0).random((50000, 3))
    assert peak(lambda: hull.contains(queries)) < 8 * len(queries) * len(hull.simplices) / 40


@pytest.mark.parametrize("backend", ["numpy", "array_api_strict"])
def test_the_demonstration_verifies_itself(backend):
    out = run([sys.executable, "-m", "geomkit", "--backend", backend])
    assert f"backend {backend}" in out
    assert "proofs hold" in out
    assert "it is the cube" in out
