"""`engine="cuda"` against exact answers and the CPU's.

Choose `--backend`: `cupy-cuda` or `torch-cuda` on a GPU, else `simulated` or `fused`.
"""

import functools
import importlib
import pickle
from fractions import Fraction
from unittest import mock

import hostile
import numpy as np
import oracles
import pytest
from array_api_compat import array_namespace
from cases import SQUARE, assert_proofs, box, grid, integer_lps, rng, rotation, sphere
from numpy.testing import assert_allclose, assert_array_equal

import geomkit as gk
from geomkit._cuda import gpu
from geomkit._lp.engine import LPEngine
from geomkit._lp.problems import Chunk
from geomkit._nearest.engine import NearestEngine

on_cpu = functools.partial(gk.solve_lp, engine="compiled")


@pytest.fixture(autouse=True)
def cpu_kernels_in_python(monkeypatch):
    monkeypatch.setenv("GEOMKIT_COMPILE", "never")


@pytest.fixture
def launches(lib, monkeypatch):
    numba_cuda = importlib.import_module("geomkit._jit.numba_cuda")
    enqueue = numba_cuda.enqueue
    made = []

    def noted(launch):
        made.append(launch)
        enqueue(launch)

    monkeypatch.setattr(numba_cuda, "enqueue", noted)
    return made


def kernels_in(launches):
    return {launch.function.__name__ for launch in launches}


def spy_on(kind, name):
    """The array engine's method, which the CUDA engine falls back on."""
    return mock.patch.object(kind, name, autospec=True, side_effect=getattr(kind, name))


def generic_lps(count, m, d):
    """Some are infeasible, and with few rows some are unbounded."""
    return sphere(0, count, d), sphere(1, count, m, d), rng(2).uniform(-0.4, 1, (count, m))


# Linear programs


@pytest.mark.parametrize("d", [3, 5])
def test_the_kernel_alone_proves_generic_programs(lib, launches, d):
    problems = generic_lps(70, 3 * d, d)
    with spy_on(LPEngine, "solve") as fallback:
        result = lib.solve_lp(*problems)
    assert (result.engine, len(launches), fallback.call_count) == ("cuda", 1, 0)
    assert set(result.status) == {0, 2, 3}
    assert_proofs(result, *problems)

    wanted = on_cpu(*problems)
    rtol = 0 if lib.name == "simulated" else 1e-9  # the simulator fuses nothing
    for name in ("status", "x", "ray", "basis", "multipliers"):
        assert_allclose(getattr(result, name), getattr(wanted, name), rtol=rtol)


@pytest.mark.parametrize("tol", [None, 0])
def test_degenerate_programs_match_the_rational_oracle(lib, tol):
    problems = integer_lps(3, 24, 5, 3)
    result = lib.solve_lp(*problems, tol=tol)
    assert result.status.tolist() == [oracles.lp(*one)[0] for one in zip(*problems, strict=True)]
    assert_proofs(result, *problems)


def test_what_rounding_decides_goes_to_the_array_engine(lib):
    """A pair of opposite rows, but for their last bits; and rows through one point, likewise."""
    c, A, b = generic_lps(30, 6, 3)
    A[:10, 1] = -A[:10, 0] * 0.1
    b[:10, 1] = -b[:10, 0] * 0.1
    b[10:20] = A[10:20] @ [0.1, 0.2, 0.3]
    with spy_on(LPEngine, "solve") as fallback:
        result = lib.solve_lp(c, A, b, tol=0)
    assert 0 < fallback.call_args.args[1].k <= 20
    assert result.status.tolist() == [oracles.lp(*one)[0] for one in zip(c, A, b, strict=True)]


@pytest.mark.parametrize("seed", range(12))
def test_exact_statuses_on_hostile_input(lib, seed):
    draw = rng(seed)
    problems = [hostile.numbers(draw, *shape) for shape in ((4, 3), (4, 5, 3), (4, 5))]
    wanted = gk.solve_lp(*problems, tol=0, engine="array")
    assert_array_equal(lib.solve_lp(*problems, tol=0).status, wanted.status)


def test_invalid_programs_are_flagged_or_refused(lib):
    c, A, b = generic_lps(5, 9, 3)
    c[0, 1] = np.inf
    A[1, 2, 0] = np.nan
    b[2, 3] = -np.inf
    b[3, 3] = np.inf
    result = lib.solve_lp(c, A, b, invalid="flag")
    assert result.status.tolist() == [5, 5, 5, *on_cpu(c[3:], A[3:], b[3:]).status]
    with pytest.raises(ValueError, match=r"c\[0, 1\] is inf"):
        lib.solve_lp(c, A, b)


LAYOUTS = {
    "transposed": lambda lib, A: lib.put(A.mT).mT,
    "sliced": lambda lib, A: lib.put(np.repeat(A, 2, axis=1))[:, 1::2, :],
    "reversed": lambda lib, A: array_namespace(lib.like).flip(lib.put(A[::-1]), axis=0),
    "shared": lambda lib, A: lib.put(A[0]),
    "broadcast and read-only": lambda lib, A: lib.xp.broadcast_to(lib.put(A[0]), A.shape),
    "float32": lambda lib, A: lib.put(A.astype(np.float32)),
    "bool": lambda lib, A: lib.put(A > 0),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_layout_of_the_rows(lib, launches, layout):
    c, A, b = generic_lps(6, 9, 3)
    rows = LAYOUTS[layout](lib, A)
    before = lib.get(rows).copy()
    result = lib.wrap(gk.solve_lp(lib.put(c), rows, lib.put(b), engine="cuda"))
    assert launches
    assert_allclose(result.fun, on_cpu(c, before, b).fun, rtol=1e-9)
    assert_array_equal(lib.get(rows), before)


def test_equalities_bounds_and_broadcast_batches(lib):
    c, A, b = generic_lps(3, 4, 3)
    options = {"A_eq": [[1.0, 1, 1]], "b_eq": [0.1], "lower": -2, "upper": 2, "maximize": True}
    result = lib.solve_lp(c[:, None], A, b + 1, **options)
    wanted = on_cpu(c[:, None], A, b + 1, **options)
    assert_allclose(result.x, wanted.x, rtol=1e-9)
    assert_array_equal(result.basis, wanted.basis)


def test_no_problems_and_no_rows(lib, launches):
    assert lib.solve_lp(*generic_lps(0, 4, 3)).x.shape == (0, 3)
    assert lib.nearest_in_hull(box(3), np.ones((0, 3))).point.shape == (0, 3)
    assert lib.convex_hull(box(3)).contains(np.ones((0, 3))).shape == (0,)
    assert not launches
    costs = np.array([[1.0, 0, 0], [0, 0, 0]])
    assert lib.solve_lp(costs, np.ones((0, 3)), np.ones(0)).status.tolist() == [3, 0]
    assert launches


def test_threads_take_turns_with_the_scratch_over_several_launches(
    lib, launches, set_block, monkeypatch
):
    block = 20000
    set_block(block)
    monkeypatch.setattr(gpu, "_MOST_LAUNCH_STEPS", 200000)
    problems = generic_lps(150, 9, 3)
    assert_proofs(lib.solve_lp(*problems), *problems)

    turns = [launch.arguments[1] for launch in launches]
    assert len(turns) > 1
    assert turns[0].stop > turns[0].threads
    scratch = [view.interface["shape"] for view in launches[0].arguments[3]]
    assert {shape[-1] for shape in scratch} == {turns[0].threads}
    assert sum(map(np.prod, scratch)) <= block


def test_narrow_conflicts_are_solved_again_a_block_at_a_time(lib, set_block):
    set_block(8000)
    b = np.tile([0.3, 1, -0.3 * (1 + 2e-7), 1], (600, 1))
    with spy_on(Chunk, "take") as take:
        assert lib.solve_lp(np.ones(2), box(2), b, tol=1e-6).success.all()
    sizes = [call.args[2].shape[0] for call in take.call_args_list]
    assert 0 < max(sizes) < 600 <= sum(sizes)


def test_a_few_huge_problems_go_to_the_array_engine(lib, launches):
    points = sphere(0, 12000, 3)
    c = sphere(1, 2, 3)
    assert_allclose(lib.solve_lp(c, points, np.ones(12000)).fun, -1, rtol=0.01)
    assert_allclose(lib.nearest_in_hull(points, 2 * c).distance, 1, rtol=0.01)
    assert_allclose(lib.nearest_in_halfspaces(points, np.ones(12000), 2 * c).distance, 1, rtol=0.01)
    many = sphere(2, 70000, 3)
    assert lib.in_halfspaces(many, np.ones(70000), c * [[0.9], [1.1]]).tolist() == [True, False]
    assert not launches


# Nearest points


@pytest.mark.parametrize("d", [3, 5])
def test_nearest_points_of_a_cube(lib, launches, d):
    queries = np.r_[rng(0).uniform(-3, 3, (30, d)), rng(1).integers(-2, 3, (30, d))]
    turn = rotation(0, d)
    with spy_on(NearestEngine, "in_regions") as fallback:
        by_rows = lib.nearest_in_halfspaces(box(d) @ turn, np.ones(2 * d), queries @ turn)
    by_corners = lib.nearest_in_hull((2 * grid(2, d) - 1) @ turn, queries @ turn)
    assert kernels_in(launches) == {"regions_on_threads", "hulls_on_threads"}
    assert fallback.call_count == 0
    for found in (by_rows, by_corners):
        assert_allclose(found.point @ turn.T, queries.clip(-1, 1), atol=1e-13)


def test_nearest_points_of_degenerate_batches_match_the_cpu_s(lib):
    x, A, b = integer_lps(0, 40, 7, 3)
    found = lib.nearest_in_halfspaces(A, b, 3 * x)
    wanted = gk.nearest_in_halfspaces(A, b, 3 * x, engine="compiled")
    assert set(found.status) == {0, 2}
    assert_allclose(found.point, wanted.point, atol=1e-12)
    wanted = gk.nearest_in_hull(A, 2 * x, engine="compiled")
    assert_allclose(lib.nearest_in_hull(A, 2 * x).point, wanted.point, atol=1e-12)


def test_extreme_rows_go_to_the_array_engine(lib):
    scales = np.array([1.0, 1e200, 1e-200])[:, None]
    with spy_on(NearestEngine, "in_regions") as fallback:
        found = lib.nearest_in_halfspaces(
            box(3) * scales[:, None], np.ones(6) * scales, np.array([3.0, 0.5, -2])
        )
    assert fallback.call_args.args[1].chunk.k == 2
    assert_allclose(found.point, [[1, 0.5, -1]] * 3, rtol=1e-13)


# Points against halfspaces


def test_points_within_rounding_of_planes_are_placed_exactly(lib, launches, set_block):
    set_block(128)  # so that the doubts are settled in several parts
    turn = rotation(0, 3)
    A = box(3) @ turn
    points = (grid(5, 3) / 2 - 1) @ turn
    exact = np.vectorize(Fraction)
    wanted = (exact(points) @ exact(A).T <= 1).all(axis=1)
    assert 27 < wanted.sum() < 125
    assert_array_equal(lib.in_halfspaces(A, np.ones(6), points), wanted)
    assert len(launches) > 2


def test_contains_and_visible(lib, launches):
    corners = 2 * grid(2, 3)
    queries = grid(5, 3) - 1
    hull = lib.convex_hull(corners)
    inside = (abs(queries - 1) <= 1).all(axis=1)
    assert_array_equal(hull.contains(queries), inside)
    seeing = hull.visible(queries)
    assert_array_equal(seeing < 0, inside)
    planes = hull.equations[seeing[~inside]]
    assert (np.vecdot(planes[:, :-1], queries[~inside]) + planes[:, -1] > 0.5).all()
    assert kernels_in(launches) == {"screen_on_threads"}


def test_a_batch_of_hulls_with_more_and_fewer_facets(lib, launches):
    octahedron = np.r_[box(3), np.zeros((2, 3))]
    queries = grid(5, 3) / 2 - 1
    hulls = lib.convex_hulls(np.stack([octahedron, grid(2, 3)]))
    wanted = [abs(queries).sum(axis=1) <= 1, (queries >= 0).all(axis=1)]
    assert_array_equal(hulls.contains(np.stack([queries, queries])), wanted)
    assert launches


# The rest of the library


def test_what_is_built_on_the_kernels_uses_them(lib, launches):
    ball = lib.chebyshev_ball(SQUARE, np.array([[1.0, 1, 1, 1], [3, 3, 1, 1]]))
    assert_allclose(ball.radius, [1, 2])
    assert_allclose(lib.convex_hull(2 * grid(2, 3)).signed_distance([[1, 1, 5.0]]), [3])
    assert kernels_in(launches) == {"solve_on_threads", "hulls_on_threads", "screen_on_threads"}


def test_what_has_no_kernel_still_works(lib):
    triangles = lib.delaunay(grid(3, 2))
    assert (triangles.engine, len(triangles.simplices)) == ("cuda", 8)
    assert_allclose(lib.convex_hull(grid(3, 3)).volume, 8)


def test_a_stored_result_goes_back_to_the_kernels(lib, launches):
    hull = lib.wrap(pickle.loads(pickle.dumps(lib.convex_hull(box(3)).raw)))
    assert hull.contains([[0.1, 0, 0], [1, 1, 0]]).tolist() == [True, False]
    assert launches
