"""One source for each kernel: as plain Python, and by either way of compiling, the same bits."""

import ast
import functools
import logging
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import hostile
import numpy as np
import pytest
from cases import grid, integer_lps, rng, rotation, sphere, use_trees_and_walks
from twice import assert_same_bits, every_kernel_twice

import geomkit as gk
from geomkit._hull import polygon_run
from geomkit._jit import cache, compiler, numba_private
from geomkit._jit.dispatch import Kernel
from geomkit._predicates.kernels import core, normals

PACKAGE = Path(gk.__file__).parent


def programs(d, tol, method="auto"):
    c, A, b = integer_lps(d, 6 if d > 9 else 30, 3 * d, d)
    A[::2] = sphere(0, *A[::2].shape)
    A[1] *= 2.0**-1060
    A[3, 0, 0] = np.nan
    result = gk.solve_lp(c, A, b, tol=tol, invalid="flag", method=method)
    return result.status, result.x, result.ray, result.basis, result.multipliers, result.slack


def hull(points):
    half = gk.convex_hull(points[: len(points) // 2])
    grown = half.add_points(points[len(points) // 2 :])
    fields = half.simplices, grown.simplices, grown.neighbors, grown.equations, grown.volume
    return *fields, half.visible(points)


def sorted_roughly(points):
    with np.errstate(all="ignore"):
        return polygon_run._from_left_to_right(points)


def many_queries():
    with pytest.MonkeyPatch.context() as patch:
        use_trees_and_walks(patch)
        return [gk.convex_hull(sphere(0, 150, 3)).signed_distance(1.2 * rng(0).random((9, 3)))]


def batch():
    hulls = gk.convex_hulls(rng(0).integers(0, 3, (8, 10, 3)))
    return hulls.simplices, hulls.volume


def nearest(d):
    x, A, b = integer_lps(d, 12, 3 * d, d)
    A[::2] = sphere(0, *A[::2].shape)
    found = gk.nearest_in_halfspaces(A, b, 3 * x), gk.nearest_in_hull(A, x)
    return [getattr(one, name) for one in found for name in ("point", "indices", "weights")]


WORK = {
    "nearest points": lambda: nearest(3),
    "nearest points in any dimension": lambda: nearest(5),
    "programs": lambda: programs(3, None),
    "exact programs": lambda: programs(3, 0),
    "programs in any dimension": lambda: programs(12, None),
    "the paper's recursion": lambda: programs(3, None, "seidel"),
    "many rows": lambda: [gk.solve_lp([1, 2], sphere(0, 1 << 15, 2), np.ones(1 << 15)).x],
    "sphere": lambda: hull(sphere(0, 60, 3)),
    "rotated lattice": lambda: hull(rng(0).permutation(grid(3, 3)) @ rotation(0, 3)),
    "tiny": lambda: hull(rng(0).integers(-2, 3, (20, 2)) * 2.0**-1072),
    "huge": lambda: hull(rng(0).integers(-2, 3, (20, 3)) * 2.0**1022),
    "five dimensions": lambda: hull(rng(0).integers(0, 2, (18, 5)) * 1.0),
    "any dimension": lambda: hull(rng(0).integers(0, 3, (18, 7)) * 1.0),
    "culled": lambda: [gk.convex_hull(rng(0).standard_normal((1 << 14, 2))).simplices],
    "polygon": lambda: hull(rng(0).integers(-9, 9, (60, 2)) / 3),
    "large polygon": lambda: [sorted_roughly(rng(0).standard_cauchy((300, 2)))],
    "many queries": many_queries,
    "batch": batch,
    "lifted": lambda: [gk.delaunay(grid(3, 2) @ rotation(0, 2)).find_simplex(grid(5, 2) / 2 - 1)],
    "on sides": lambda: [gk.delaunay(grid(3, 2)).find_simplex(grid(6, 2) / 2)],
    "homogeneous": lambda: [gk.intersect_halfspaces(2 * grid(2, 3) - 1, np.ones(8)).vertices],
}


@functools.cache
def kernels_compared_in(name):
    with every_kernel_twice() as ran:
        WORK[name]()
    return ran


@pytest.mark.parametrize("name", WORK)
def test_interpreted_kernels_give_the_same_bits(name):
    assert kernels_compared_in(name)


def test_that_covers_every_kernel():
    declared = {
        node.name
        for path in PACKAGE.glob("*/kernels/**/*.py")
        for node in ast.parse(path.read_text()).body
        if any("kernel" in ast.unparse(mark) for mark in getattr(node, "decorator_list", ()))
    }
    assert declared == set().union(*map(kernels_compared_in, WORK))


@pytest.mark.parametrize("seed", range(24))
def test_the_bits_are_the_same_on_hostile_input(seed):
    with every_kernel_twice() as ran:
        hostile.run_everything(seed, d=2 + seed % 2)
    assert {"solve_problems", "nearest_in_regions", "nearest_in_hulls"} <= ran


def test_a_difference_of_one_bit_would_be_noticed(monkeypatch):
    WORK["sphere"]()  # the machine code is made from the true function
    monkeypatch.setattr(normals, "sqrt", lambda x: np.nextafter(np.sqrt(x), 0))
    with every_kernel_twice(), pytest.raises(AssertionError):
        WORK["sphere"]()


@pytest.mark.cold
def test_without_numba_s_private_modules_the_bits_are_the_same(tmp_path):
    code = """
import sys, numpy, test_kernels
sys.modules["geomkit._jit.numba_private"] = None
numpy.savez(sys.argv[1], *test_kernels.WORK["rotated lattice"]())
"""
    folders = os.pathsep.join(map(str, (PACKAGE.parent, Path(__file__).parent)))
    done = subprocess.run(
        [sys.executable, "-c", code, tmp_path / "found.npz"],
        env=os.environ | {"PYTHONPATH": folders},
        capture_output=True,
        text=True,
        check=True,
    )
    assert "build_hulls will be slower" in done.stderr
    with np.load(tmp_path / "found.npz") as found:
        assert_same_bits(list(found.values()), WORK["rotated lattice"]())


def core_arguments():
    inner = core.Core(np.zeros(1), np.ones(1), 0.5, 0.5)
    return (0,), np.array([0.1, 3.0]), inner, np.zeros(2, bool)


def points_outside_a_core(kernel):
    arguments = core_arguments()
    kernel(*arguments)
    return arguments[-1].tolist()


def test_a_private_interface_that_fails_while_compiling_is_given_up(monkeypatch, caplog):
    class Changed(numba_private.PrivateTarget):
        options = {"an_option_that_is_gone": True}  # noqa: RUF012

    monkeypatch.setattr(compiler, "_private", Changed)
    monkeypatch.setattr(cache, "read", lambda *_: None)  # code on disk would spare it the compiling
    with caplog.at_level(logging.WARNING, "geomkit"):
        assert points_outside_a_core(Kernel(core.mark_outside_core.function, 0)) == [False, True]
    assert "mark_outside_core will be slower" in caplog.text
    caplog.clear()


def test_threads_that_call_first_together_share_one_compilation(monkeypatch):
    outer = numba_private.PrivateTarget.outer
    slow = lambda *arguments: (time.sleep(0.05), outer(*arguments))[1]  # noqa: E731
    monkeypatch.setattr(numba_private.PrivateTarget, "outer", slow)
    version = Kernel(core.mark_outside_core.function, 0).version_for((0,))
    with ThreadPoolExecutor(4) as pool:
        codes = list(pool.map(compiler.machine_code, [version] * 4, [core_arguments()] * 4))
    assert len(set(map(id, codes))) == 1
