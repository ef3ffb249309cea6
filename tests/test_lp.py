import functools

import numpy as np
import oracles
import pytest
from cases import SQUARE, assert_proofs, integer_lps, rng, sphere
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import linprog

import geomkit as gk
from geomkit._array import NUMPY
from geomkit._lp import seidel
from geomkit._lp.problems import Chunk

C0, A0 = np.array([-1.0, -1]), np.array([[1, 2], [3, 1], [-1, 0], [0, -1.0]])
B0 = np.array([4, 7, 0, 0.0])


@functools.cache
def solved_by_oracle(batch, m, d):
    problems = integer_lps(d, batch, m, d)
    return problems, list(map(oracles.lp, *problems))


def assert_matches(result, truth):
    assert_array_equal(result.status, [status for status, _, _ in truth])
    assert_allclose(result.fun, [fun for _, fun, _ in truth], rtol=1e-9, atol=1e-13)
    for x, (_, _, best) in zip(result.x, truth, strict=True):
        if best is not None:
            assert_allclose(x, best, rtol=1e-9, atol=1e-13)


@pytest.mark.parametrize("tol", [None, 0])
@pytest.mark.parametrize("shape", [(100, 3, 1), (150, 4, 2), (40, 5, 3)])
def test_degenerate_problems_match_the_rational_oracle(lib, method, shape, tol):
    problems, truth = solved_by_oracle(*shape)
    result = lib.solve_lp(*problems, method=method, tol=tol)
    assert set(result.status) == {0, 2, 3}
    assert_matches(result, truth)
    assert_proofs(result, *problems)


@functools.cache
def nearly_degenerate():
    c, A, b = integer_lps(5, 120, 4, 2)
    A, b = (x * (1 + 2.0**-52 * rng(x.ndim).integers(-2, 3, x.shape)) for x in (A, b))
    return (c, A, b), list(map(oracles.lp, c, A, b))


def test_ulp_sized_gaps_are_exact_without_tolerance(lib, method):
    problems, truth = nearly_degenerate()
    assert_matches(lib.solve_lp(*problems, tol=0, method=method), truth)


def test_an_exactly_feasible_problem_is_never_infeasible(lib, method):
    problems, truth = nearly_degenerate()
    result = lib.solve_lp(*problems, method=method)
    assert not np.any((result.status == 2) & [status != 2 for status, _, _ in truth])
    assert_proofs(result, *problems)


@pytest.mark.parametrize(("m", "d"), [(12, 2), (40, 3), (30, 5), (60, 12), (100, 32)])
def test_random_problems_match_scipy(lib, m, d):
    c, A, b = sphere(0, 12, d), sphere(1, 12, m, d), rng(2).uniform(-0.1, 1, (12, m))
    result = lib.solve_lp(c, A, b)
    assert_proofs(result, c, A, b)
    for i in range(12):
        peer = linprog(c[i], A[i], b[i], bounds=(None, None))
        assert result.status[i] == peer.status
        if peer.success:
            assert_allclose(result.x[i], peer.x, atol=1e-7)
    assert lib.log == []


def test_methods_and_engines_agree(lib):
    problems = integer_lps(0, 60, 9, 4)
    ours, reference = lib.solve_lp(*problems), gk.solve_lp(*problems, method="seidel")
    assert_array_equal(ours.status, reference.status)
    assert_allclose(ours.x, reference.x, atol=1e-11)
    assert_allclose(ours.ray, reference.ray, atol=1e-11)


@pytest.mark.parametrize("d", [1, 2, 3, 5])
def test_the_recursion_alone_finds_the_optimum(d):
    c, A, b = sphere(0, 20, d), sphere(1, 20, 40, d), rng(2).uniform(0.5, 1, (20, 40))
    with np.errstate(all="ignore"):
        outcome = seidel.solve(NUMPY, Chunk(20, c, A, b), rng(0))
    for i in range(20):
        peer = linprog(c[i], A[i], b[i], bounds=(None, None))
        assert_allclose(outcome.vertex[i], [peer.x, np.zeros(d)], atol=1e-8)
        assert set(outcome.support[i, :d]) == set(np.flatnonzero(peer.slack < 1e-9))


def test_the_recursion_alone_handles_lambda():
    (c, A, b), truth = solved_by_oracle(40, 5, 3)
    with np.errstate(all="ignore"):
        outcome = seidel.solve(NUMPY, Chunk(40, c, A, b), rng(0))
    falling = np.vecdot(c, outcome.vertex[:, 1]) < -1e-9
    assert_array_equal(np.where(outcome.feasible, 3 * falling, 2), [t[0] for t in truth])


@pytest.mark.parametrize("reach", [30, 300])
def test_scaling_and_permuting_change_nothing(lib, method, reach):
    (c, A, b), truth = solved_by_oracle(40, 5, 3)
    rows, columns, cost = (2.0 ** rng(n).integers(-reach, reach, (40, n)) for n in (5, 3, 1))
    order = rng(0).permutation(5)
    scaled = (
        c * columns * cost,
        (A * rows[:, :, None] * columns[:, None])[:, order],
        (b * rows)[:, order],
    )
    result = lib.solve_lp(*scaled, method=method)
    assert_array_equal(result.status, [t[0] for t in truth])
    for x, (_, _, best) in zip(result.x * columns, truth, strict=True):
        if best is not None:
            assert_allclose(x, best, atol=1e-12)


@pytest.mark.parametrize(
    ("c", "A", "b", "x"),
    [
        ([1, -1], [[4, -1], [-1, 7], [-2, -4]], [1, 2, -2], [1 / 3, 1 / 3]),
        ([1], [[1], [-1]], [0.3, -(0.1 + 0.2)], [0.3]),
        ([-1, 0], [[2.0**-32, 1], [0, -1]], [1, 0], [2.0**32, 0]),
        ([-1, 0], [[1e-30, 1], [0, -1]], [1, 0], [1e30, 0]),
        (C0, A0 * [[2.0**-34], [1], [1], [1]], B0 * [2.0**-34, 1, 1, 1], [2, 1]),
        (C0, A0 * [[2.0**50], [1], [1], [1]], B0 * [2.0**50, 1, 1, 1], [2, 1]),
        (C0 * 2.0**-30, A0, B0, [2, 1]),
        (C0, np.r_[A0, [[0, 0]]], np.r_[B0, 0], [2, 1]),
        (C0, np.r_[A0, [[1, 1]]], np.r_[B0, np.inf], [2, 1]),
        (C0, A0 * 2.0**-1070, B0 * 2.0**-1070, [2, 1]),
        (C0, A0 * 2.0**1020, B0 * 2.0**1020, [2, 1]),
        ([0, 0], A0, B0, [7 / 3, 0]),
        ([-1, -2], A0, B0, [2, 1]),
    ],
)
def test_hard_optima(lib, method, c, A, b, x):
    result = lib.solve_lp(c, A, b, method=method)
    assert result.status == gk.Status.OPTIMAL
    assert result.success
    assert_allclose(result.x, x, rtol=1e-14)


def test_underflow_hides_no_row(lib, method):
    result = lib.solve_lp(
        [-1, -1], [[1e-200, 0], [0, 1e-200], [1, 0], [0, 1]], [0, 0, 1e-200, 1e-200], method=method
    )
    assert list(result.x) == [0, 0]


def test_huge_bounds_hide_no_conflict(lib, method):
    c, A, b = integer_lps(0, 200, 6, 2)
    result = lib.solve_lp(c, A, b, lower=-1e20, upper=1e20, method=method)
    assert_array_equal(result.status == 2, gk.solve_lp(c, A, b, engine="array").status == 2)


def test_a_tiny_component_makes_no_ray(lib, method):
    c, A, b = (x[[214, 351, 981, 1274]].repeat(50, 0) for x in integer_lps(3, 1500, 8, 3))
    columns = 2.0 ** rng(0).integers(-100, 100, c.shape)
    assert lib.solve_lp(c * columns, A * columns[:, None], b, method=method).success.all()


def test_hard_statuses(lib, method):
    solve = functools.partial(lib.solve_lp, method=method)
    assert solve([1], [[1], [-1]], [0.3, -0.3 - 1e-9]).status == 2
    assert solve([1], [[1], [-1]], [0.3, -(0.1 + 0.2)], tol=0).status == 2
    assert solve([1], [[1], [-1]], [0.3, -0.3 - 1e-9], tol=1e-6).status == 0
    zero_row = solve(C0, np.r_[A0, [[0, 0]]], np.r_[B0, -1e-300])
    assert (zero_row.status, list(zero_row.basis)) == (2, [4, -1, -1])
    no_vertex = solve([0, 1], [[0, -1]], [-3])
    assert (no_vertex.status, no_vertex.fun) == (0, 3)
    assert np.isfinite(no_vertex.x).all()


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_point_fixed_by_rounded_equalities_is_found(lib, dtype):
    A, x = rng(0).standard_normal((50, 6, 3)), rng(1).standard_normal((50, 3))
    arrays = x, np.zeros((0, 3)), np.zeros(0), A, (A @ x[:, :, None])[:, :, 0]
    c, none, empty, A_eq, b_eq = (v.astype(dtype) for v in arrays)
    result = lib.solve_lp(c, none, empty, A_eq=A_eq, b_eq=b_eq)
    assert result.success.all()
    assert result.x.dtype == dtype
    assert_allclose(result.x, x, atol=1e3 * np.finfo(dtype).eps)


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("bounds", [("lower",), ("upper",), ("lower", "upper")])
def test_equalities_and_bounds(lib, method, bounds, maximize):
    c, A, b = sphere(0, 12, 3), sphere(1, 12, 2, 3), rng(2).uniform(-1, 1, (12, 2))
    A_eq, b_eq = sphere(3, 12, 1, 3), rng(4).uniform(-1, 1, (12, 1))
    lower = np.array([-1, -np.inf, -0.5]) if "lower" in bounds else np.full(3, -np.inf)
    upper = np.full(3, 0.75 if "upper" in bounds else np.inf)
    given = {name: {"lower": lower, "upper": 0.75}[name] for name in bounds}
    result = lib.solve_lp(c, A, b, A_eq=A_eq, b_eq=b_eq, maximize=maximize, method=method, **given)
    sign = -1 if maximize else 1
    for i, (basis, y) in enumerate(zip(result.basis, result.multipliers, strict=True)):
        peer = linprog(sign * c[i], A[i], b[i], A_eq[i], b_eq[i], np.c_[lower, upper])
        assert result.status[i] == peer.status
        assert_allclose(
            sign * result.fun[i], {0: peer.fun, 2: np.inf, 3: -np.inf}[peer.status], atol=1e-8
        )
        rows, sides = (
            np.r_[A[i], A_eq[i], -np.eye(3), np.eye(3)],
            np.r_[b[i], b_eq[i], -lower, upper],
        )
        assert_allclose(y @ rows[basis], -sign * c[i] * peer.success, atol=1e-12)
        assert (y[basis != 2] >= 0).all()
        assert peer.status != 2 or y[basis >= 0] @ sides[basis[basis >= 0]] < 0


def test_leading_axes_broadcast(lib, method):
    c, A, b = sphere(0, 4, 1, 2), sphere(1, 3, 9, 2), rng(2).uniform(1, 2, (2, 1, 1, 9))
    result = lib.solve_lp(c, A, b, method=method)
    assert result.x.shape == (2, 4, 3, 2)
    assert result.basis.shape == result.multipliers.shape == (2, 4, 3, 3)
    assert result.status.dtype == result.basis.dtype == np.int64
    for i, j, k in np.ndindex(2, 4, 3):
        assert_allclose(result.x[i, j, k], gk.solve_lp(c[j, 0], A[k], b[i, 0, 0], engine="array").x)


def test_no_rows_and_no_problems(lib, method):
    result = lib.solve_lp([[0, 0], [1, 0.0]], np.zeros((0, 2)), np.zeros(0), method=method)
    assert list(result.status) == [0, 3]
    assert result.ray[1, 0] < 0
    empty = lib.solve_lp(np.zeros((0, 2)), SQUARE, np.ones(4), method=method)
    assert (empty.x.shape, empty.success.shape, empty.basis.shape) == ((0, 2), (0,), (0, 3))


@pytest.mark.parametrize(
    ("which", "value"), [(0, np.nan), (1, np.nan), (2, np.nan), (1, np.inf), (2, -np.inf)]
)
def test_one_invalid_problem(lib, method, which, value):
    arrays = [np.stack([x] * 3) for x in (C0, A0, B0)]
    arrays[which][1].flat[1] = value
    with pytest.raises(ValueError, match=rf"{'cAb'[which]}\[1, .*invalid="):
        lib.solve_lp(*arrays, method=method)
    result = lib.solve_lp(*arrays, invalid="flag", method=method)
    assert list(result.status) == [0, gk.Status.INVALID, 0]
    assert_allclose(result.x, [[2, 1], [np.nan] * 2, [2, 1]])
    assert np.isnan(result.fun[1])


def test_a_hard_problem_among_many_is_solved_on_the_device(lib):
    c, A, b = sphere(0, 500, 2), sphere(1, 500, 20, 2), np.ones((500, 20))
    c[7], A[7, :2], b[7] = [-2 - 2.0**-44, -2], [[1, 1], [1 + 2.0**-44, 1]], [1, 1] + [np.inf] * 18
    result = lib.solve_lp(c, A, b)
    assert_allclose(result.x[7], oracles.lp(c[7], A[7], b[7])[2])
    assert lib.log == []


@pytest.mark.parametrize("tol", [None, 0])
def test_padded_and_degenerate_problems_stay_on_the_device(lib, method, tol):
    c, A, b = integer_lps(0, 100, 8, 3)
    b[rng(0).random(b.shape) < 0.3] = np.inf
    result = lib.solve_lp(c, A, b, tol=tol, method=method)
    assert set(result.status) == {0, 2, 3}
    assert_proofs(result, c, A, b)
    assert lib.log == []


def test_very_many_rows(lib):
    c, A, b = sphere(0, 4, 3), sphere(1, 4, 40000, 3), np.ones((4, 40000))
    b[1, [5, 39000]], A[1, 39000] = -0.5, -A[1, 5]
    A[2] *= np.sign(A[2] @ c[2])[:, None]
    b[3, 50:] = np.inf
    result = lib.solve_lp(c, A, b)
    assert list(result.status) == [0, 2, 3, 0]
    assert_proofs(result, c, A, b)
    A[[0, 1], 20001, 1] = np.inf, np.nan
    assert list(lib.solve_lp(c, A, b, invalid="flag").status) == [5, 5, 3, 0]


def test_equal_calls_are_equal_and_touch_no_global_state(lib, method):
    problems, before = integer_lps(3, 20, 9, 3), np.random.get_state()[1].copy()  # noqa: NPY002
    one, two = (lib.solve_lp(*problems, method=method, seed=rng(5)) for _ in range(2))
    assert_array_equal(one.basis, two.basis)
    assert_array_equal(np.random.get_state()[1], before)  # noqa: NPY002


@pytest.mark.parametrize("tol", [None, 64 * 2.0**-52])
def test_one_plain_problem_is_answered_as_in_a_batch(tol):
    """With a `tol` it takes the general way."""
    problems = [np.asarray(x, float) for x in integer_lps(0, 30, 5, 2)]
    batch = gk.solve_lp(*problems)
    assert set(batch.status) == {0, 2, 3}
    for i, problem in enumerate(zip(*problems, strict=True)):
        one = gk.solve_lp(*problem, tol=tol)
        for name in ("status", "x", "fun", "ray", "basis", "multipliers"):
            assert type(getattr(one, name)) is np.ndarray
            assert_array_equal(getattr(one, name), getattr(batch, name)[i], strict=True)
