"""When kernels run as Python and when they are compiled, and what the caller sees of that."""

import io
import os
import subprocess
import sys

import numpy as np
import pytest
from cases import sphere
from processes import ROOT, finished, run, script
from twice import assert_same_bits

import geomkit as gk
from geomkit._hull.kernels import build
from geomkit._jit import dispatch, notice
from geomkit._lp.kernels import solve

pytestmark = pytest.mark.cold

SMALL_CALLS = """
for d in (2, 3, 4):
    x = np.random.default_rng(d).standard_normal((30, d))
    hull = gk.convex_hull(x)
    hull.volume, hull.contains(x), gk.in_hull(x, x), gk.nearest_in_hull(x, 2 * x)
    gk.solve_lp(x[0], x, np.ones(30)), gk.intersect_halfspaces(x, np.ones(30)).volume
"""
# This needs only the smallest kernel.
QUERIES = "gk.in_halfspaces([[1, 1]], [1], np.zeros(({}, 2))).all()"
LARGE = QUERIES.format(10**6)


@pytest.fixture
def fresh(tmp_path):
    """The settings of a new user, with an empty cache."""
    return {"GEOMKIT_COMPILE": "", "NUMBA_CACHE_DIR": tmp_path / "cache"}


def test_small_calls_do_not_import_numba(fresh):
    code = SMALL_CALLS + "print(hull.engine, 'numba' in sys.modules)"
    done = finished(script(code), **fresh)
    assert (done.stdout, done.stderr) == ("compiled False\n", "")


def test_a_large_job_is_compiled_before_any_of_it_is_run(fresh):
    code = f"""
    from geomkit._jit.dispatch import _Version
    _Version.interpret = None
    print({LARGE})
    """
    done = finished(script(code), **fresh)
    assert (done.stdout, done.stderr) == ("True\n", "")  # no one is watching, so no notice either


def test_many_small_jobs_add_up(fresh):
    code = f"""
    calls = 0
    while "numba" not in sys.modules and calls < 20000:
        calls += {QUERIES.format(500)}
    print(calls)
    """
    assert 10 < int(run(script(code), **fresh)) < 20000


def test_code_on_disk_is_loaded_for_a_smaller_job_than_would_be_compiled(fresh):
    code = """
    from geomkit._predicates.kernels.screen import screen
    screen.compile_seconds = 1000
    print({}, "numba" in sys.modules)
    """
    medium = script(code.format(QUERIES.format(400000)))
    assert run(medium, **fresh) == "True False\n"
    run(script(LARGE), **fresh)
    assert run(medium, **fresh) == "True True\n"
    assert run(script(code.format(QUERIES.format(1))), **fresh) == "True False\n"


@pytest.mark.parametrize(
    ("settings", "count", "printed"),
    [
        ({"GEOMKIT_COMPILE": "eager"}, 1, "True True"),
        ({"GEOMKIT_COMPILE": "never"}, 10**6, "True False"),
        ({"NUMBA_DISABLE_JIT": "1"}, 10**6, "True False"),
        ({"NUMBA_DISABLE_JIT": "1", "GEOMKIT_COMPILE": "eager"}, 1, "True False"),
    ],
)
def test_settings_force_either_way(fresh, settings, count, printed):
    code = f"""
    from geomkit._predicates.kernels.screen import screen
    print({QUERIES.format(count)}, screen.version_for((0, 0)).code is not None)
    """
    assert run(script(code), **(fresh | settings)).strip() == printed


def test_code_for_another_processor_makes_no_small_call_wait(fresh):
    run(script(LARGE), **fresh)
    code = f"""
    from geomkit._predicates.kernels.screen import screen
    screen.compile_seconds = 1000
    print({QUERIES.format(400000)}, "numba" in sys.modules, screen.version_for((0, 0)).is_wanted)
    """
    assert run(script(code), NUMBA_CPU_NAME="generic", **fresh) == "True True False\n"


def test_the_seconds_of_earlier_processes_add_up(fresh):
    code = f"""
    from geomkit._predicates.kernels.screen import screen
    screen.compile_seconds = 25
    time.thread_time = iter(range(0, 1000, 10)).__next__  # each call takes ten seconds
    print({QUERIES.format(1)} and "numba" in sys.modules)
    """
    printed = [run(script(code, "import time"), **fresh).strip() for _ in range(4)]
    assert printed == ["False", "False", "False", "True"]


@pytest.mark.skipif(sys.platform != "linux", reason="needs signals")
def test_ctrl_c_during_the_import_of_numba_does_no_harm(fresh):
    before = """if True:
    import os, signal
    signal.signal(signal.SIGINT, signal.default_int_handler)
    sent = []
    def interrupt(event, arguments):
        if event == "import" and arguments[0] == "numba.core.types" and not sent:
            sent.append(os.kill(os.getpid(), signal.SIGINT))
    sys.addaudithook(interrupt)
    """
    code = f"""
    try:
        {LARGE}
    except KeyboardInterrupt:
        print({LARGE})
    """
    done = finished(script(code, before), **fresh)
    assert (done.stdout, done.stderr) == ("True\n", "")


@pytest.mark.skipif(sys.platform != "linux", reason="needs signals")
def test_ctrl_c_while_numba_fills_its_tables_does_no_harm(fresh):
    """That is after its import, at the start of the first compilation."""
    before = """if True:
    import os, signal, time
    from numba.core.typing import context
    signal.signal(signal.SIGINT, signal.default_int_handler)
    look_up = context.BaseContext._lookup_global
    sent = []
    def interrupting(self, value):
        is_filling = sys._getframe(1).f_code.co_name == "install_registry"
        if is_filling and value is max and "geomkit._jit.numba_private" in sys.modules and not sent:
            sent.append(True)
            os.kill(os.getpid(), signal.SIGINT)
            time.sleep(0.2)
        return look_up(self, value)
    context.BaseContext._lookup_global = interrupting
    """
    code = f"""
    try:
        {LARGE}
    except KeyboardInterrupt:
        print({LARGE})
    """
    done = finished(script(code, before), GEOMKIT_NUM_THREADS=1, **fresh)
    assert (done.stdout, done.stderr) == ("True\n", "")


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
def test_a_fork_while_another_thread_imports_numba(fresh):
    code = f"""
    import os, signal, threading
    importing = threading.Event()
    sys.addaudithook(lambda _, args: args[:1] == ("numba.core.types",) and importing.set())
    threading.Thread(target=lambda: {LARGE}).start()
    importing.wait()
    if os.fork() == 0:
        signal.alarm(60)
        os._exit(int(not {LARGE}))
    print(os.wait()[1])
    """
    assert run(script(code), **fresh) == "0\n"


def test_a_thread_that_outlives_the_main_one_can_still_compile(fresh):
    code = f"""
    import threading
    def late():
        threading.main_thread().join()
        print({LARGE}, gk.convex_hull(np.eye(2)).engine)
    threading.Thread(target=late).start()
    """
    assert run(script(code), GEOMKIT_NUM_THREADS=1, **fresh) == "True compiled\n"


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
def test_a_fork_while_another_thread_compiles(fresh):
    code = f"""
    import logging, os, signal, threading
    compiling = threading.Event()
    logging.getLogger("geomkit").setLevel(logging.INFO)
    logging.getLogger("geomkit").addFilter(lambda record: compiling.set())
    threading.Thread(target=lambda: {LARGE}).start()
    compiling.wait()
    if os.fork() == 0:
        signal.alarm(100)
        os._exit(int(not gk.in_halfspaces([[1]], [1], np.zeros((10**6, 1))).all()))
    print(os.wait()[1])
    """
    assert run(script(code), **fresh) == "0\n"


def test_the_demonstration_does_not_leave_its_large_jobs_to_python():
    out = run([sys.executable, "-m", "geomkit"], GEOMKIT_COMPILE="never")
    assert "With the array engine, since compiling is overruled by GEOMKIT_COMPILE" in out


def test_a_wrong_setting_is_refused():
    done = finished(script(LARGE), GEOMKIT_COMPILE="always")
    assert "ValueError: GEOMKIT_COMPILE is 'always'" in done.stderr


def anew(monkeypatch, kernel, compile_seconds):
    """Makes the kernel forget its code, in memory and on disk."""
    monkeypatch.setenv("GEOMKIT_COMPILE", "auto")
    monkeypatch.setattr(dispatch.cache, "holds", lambda name: False)
    monkeypatch.setattr(dispatch.cache, "seconds_in_python", lambda name: 0)
    monkeypatch.setattr(dispatch.cache, "add_seconds_in_python", lambda *_: None)
    monkeypatch.setattr(kernel, "was_compiled", False)
    monkeypatch.setattr(kernel, "_versions", {})
    monkeypatch.setattr(kernel, "compile_seconds", compile_seconds)
    return kernel.version_for((0, 0, 0))


def test_a_hull_that_proves_large_changes_to_machine_code_on_the_way(monkeypatch):
    points = sphere(0, 3000, 3)
    wanted = gk.convex_hull(points)
    monkeypatch.setattr(dispatch, "_STEP_SECONDS", 0)  # so that nothing is foreseen
    version = anew(monkeypatch, build.build_hulls, compile_seconds=1e-3)
    found = gk.convex_hull(points)
    assert version.spent > 0
    assert version.code is not None
    assert_same_bits([found.simplices, found.neighbors], [wanted.simplices, wanted.neighbors])


def test_a_batch_is_judged_as_a_whole_and_not_by_its_parts(monkeypatch):
    gk.solve_lp(np.ones(3), np.eye(3), np.ones(3))
    version = anew(monkeypatch, solve.solve_problems, compile_seconds=10)
    gk.solve_lp(sphere(0, 20000, 3), sphere(1, 64, 3), np.ones(64))
    assert version.spent == 0


# A Numba that fails to import


@pytest.fixture
def broken(fresh, tmp_path):
    (tmp_path / "numba.py").write_text("raise OSError('no LLVM here')")
    return fresh | {"PYTHONPATH": tmp_path, "PYTHONWARNINGS": "always"}


@pytest.mark.parametrize(
    "first",
    [
        "gk.convex_hull(x / np.linalg.norm(x, axis=1)[:, None])",
        "gk.convex_hull(x.reshape(-1, 10)[:24])",  # it proves large only on the way
        "gk.convex_hulls(x.reshape(-1, 50, 3))",
        "gk.solve_lp(x, x[:64], np.ones(64))",
        "gk.nearest_in_halfspaces(x[:64], np.ones(64), x)",
        "gk.nearest_in_hull(x[:64], x)",
    ],
)
def test_with_a_broken_numba_the_array_engine_takes_over_with_one_warning(broken, first):
    code = f"""
    x = np.random.default_rng(0).standard_normal((50000, 3))
    early = gk.convex_hull(x[:20])
    from geomkit._jit.dispatch import NUMBA, _Version
    from geomkit._hull.kernels.build import build_hulls
    build_hulls.compile_seconds = 0.1
    interpret = _Version.interpret
    late = []
    _Version.interpret = lambda *a: (NUMBA.failure and late.append(a), interpret(*a))[1]
    print({first}.engine, gk.convex_hull(x[:20]).engine)
    print((early.contains(x) == gk.convex_hull(x[:20]).contains(x)).all(), early.volume > 0)
    print(sorted(early.add_points(x[20:99]).vertices) == sorted(gk.convex_hull(x[:99]).vertices))
    assert len(late) <= 1  # the call during which it was found out
    """
    done = finished(script(code), **broken)
    assert done.stdout == "array array\nTrue True\nTrue\n", done.stderr
    assert done.stderr.count("RuntimeWarning: Numba fails to import (OSError: no LLVM here)") == 1
    assert done.stderr.startswith("<string>:")  # the caller's line


def test_with_a_broken_numba_the_compiled_engine_is_refused(broken):
    code = "gk.convex_hull(np.eye(3), engine='compiled')"
    done = finished(script(code), **(broken | {"GEOMKIT_COMPILE": "eager"}))
    assert 'ValueError: engine="compiled" needs Numba, which fails to import' in done.stderr


# The notice


def shown_at_a_terminal(code, **env):
    ours, theirs = os.openpty()
    settings = os.environ | {name: str(value) for name, value in env.items()}
    subprocess.run(script(code), stderr=theirs, cwd=ROOT, env=settings, check=True, timeout=280)
    os.write(theirs, b"end")
    shown = b""
    while not shown.endswith(b"end"):
        shown += os.read(ours, 4096)
    os.close(ours)
    os.close(theirs)
    return shown.decode().splitlines()[:-1]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_person_sees_one_line_and_only_the_first_time(fresh):
    two_kernels = f"{LARGE}; gk.in_halfspaces([[1]], [1], np.zeros((10**6, 1)))"
    (line,) = shown_at_a_terminal(two_kernels, **fresh)
    assert line.startswith("geomkit: compiling")
    assert "happens once, and" in line
    assert shown_at_a_terminal(two_kernels, **fresh) == []


def test_a_notebook_is_told_if_the_code_cannot_be_kept(monkeypatch, tmp_path):
    cell = type("OutStream", (io.StringIO,), {"__module__": "ipykernel.iostream"})()
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file"))
    monkeypatch.setattr(sys, "stderr", cell)
    notice.Notice().compiling("screen")
    assert "once in each process" in cell.getvalue()


# Warming up


def test_after_a_warm_up_no_call_compiles_or_runs_as_python():
    code = """
    gk.warm_up(3)
    from geomkit._jit.dispatch import _Version
    _Version.interpret = _Version.prepare_for = None
    rng = np.random.default_rng(0)
    x = rng.standard_normal((40, 3))
    flat = x * [1, 1, 0]
    box = np.r_[np.eye(3), -np.eye(3)]
    gk.convex_hull(rng.standard_normal((10**5, 3)))
    gk.solve_lp(x[0], rng.standard_normal((10**5, 3)), np.ones(10**5))
    for tol in (0, "auto", 1e-3):
        for points in (x, flat, np.round(x)):
            hull = gk.convex_hull(points, tol=tol).add_points(2 * points)
            hull.validate(), hull.facets, hull.centroid, hull.contains(x, tol=tol), hull.area
            gk.delaunay(points, tol=tol).barycentric(x)
            hull.signed_distance(x), hull.simplify(max_vertices=5).volume
            gk.convex_hulls(points.reshape(4, 10, 3), tol=tol).volume
            gk.in_hull(points, x, tol=tol), gk.extreme_points(points, tol=tol)
            gk.height_above_hull(points, tol=tol), gk.nearest_in_hull(points, x)
        for A, b in (x, np.ones(40)), (abs(x), np.ones(40)), (box, [1, 1, 0, 0, 0, 0]):
            region = gk.intersect_halfspaces(A, b, tol=tol)
            region.volume, region.facets, region.contains(x)
            gk.redundant_halfspaces(A, b, tol=tol), gk.chebyshev_ball(A, b, tol=tol)
            gk.solve_lp(x, A, b, atol=tol), gk.nearest_in_halfspaces(A, b, x, tol=tol)
    gk.solve_lp(x[0], x, np.ones(40), lower=0)
    gk.solve_lp(x, x, x @ x[0], tol=0, method="seidel")
    ball = rng.standard_normal((40000, 3))
    for points in (ball, ball * [1, 1, 0]):
        gk.convex_hull(points / np.linalg.norm(points, axis=1)[:, None]).signed_distance(ball[:600])
    print("done")
    """
    assert run(script(code), GEOMKIT_COMPILE="auto") == "done\n"


def test_the_command_warms_up():
    out = run([sys.executable, "-m", "geomkit", "--warm-up", "2", "3"], GEOMKIT_COMPILE="auto")
    assert out.startswith("compiled code for d = 2, 3 is ready")


@pytest.mark.parametrize("setting", [{"GEOMKIT_COMPILE": "never"}, {"NUMBA_DISABLE_JIT": "1"}])
def test_a_warm_up_that_compiles_nothing_says_so(setting):
    done = finished([sys.executable, "-m", "geomkit", "--warm-up"], **setting)
    assert done.returncode == 1
    assert done.stderr.startswith(f"nothing was compiled: warm_up is overruled by {min(setting)}")


@pytest.mark.parametrize(
    ("dims", "error"),
    [(0, ValueError), ([2, 33], ValueError), ("3", TypeError), ([2.0], TypeError)],
)
def test_bad_dimensions_are_refused(dims, error):
    with pytest.raises(error, match="dims holds"):
        gk.warm_up(dims)
