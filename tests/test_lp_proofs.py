"""The checks of a linear program's answer reject what is wrong, and the fast paths are taken.

Pivoting nearly always hands them a right basis, so here they are given every basis there is.
"""

import itertools

import numpy as np
import oracles
import pytest
from cases import integer_lps, rng, sphere
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import linprog

import geomkit as gk
from geomkit._array import NUMPY
from geomkit._lp import seidel
from geomkit._lp.array import pivoting, proof, rows, tableau
from geomkit._lp.codes import UNSOLVED
from geomkit._lp.kernels import loading, records, recursion
from geomkit._lp.kernels import proof as kernel_proof
from geomkit._lp.problems import Chunk, Problems
from geomkit._predicates.bounds import EPS, MAX_SLACK


def array_verdict(c, A, b, basis, inverse, conflict, slack):
    loaded, _ = rows.load(NUMPY, Chunk(1, c[None], A[None], b[None]))
    sides = np.stack([loaded.sides_of(np.array([row])) for row in basis])
    edges = np.r_[[-c @ inverse], inverse][:, :, None]
    state = tableau.Tableau(edges, basis[:, None], sides, np.array([conflict]))
    answer, _ = proof.check(NUMPY, loaded, state, slack)
    return answer.status[0], answer.x[0]


def kernel_verdict(c, A, b, basis, inverse, conflict, slack):
    (m, d), dims = A.shape, (0,) * len(c)
    loaded, state, found = records.name_scratch(dims, m, records.allocate_scratch(m, d))
    loading.load_box(dims, loaded)
    loading.load_normals(dims, A[None], 0, loaded)
    loading.load_sides(dims, b[None], 0, loaded)
    state.goal[:] = -c
    state.basis[:] = basis
    state.edges[:] = inverse.T
    state.sides[:] = np.r_[b, np.zeros(2 * d)][basis]
    state.far_sides[:] = basis >= m
    if conflict >= 0:
        return kernel_proof.check_conflict(dims, loaded, state, found, conflict), None
    return kernel_proof.check_vertex(dims, loaded, state, found, slack)[0], found.u.x


@pytest.mark.parametrize("slack", [0.0, MAX_SLACK])
@pytest.mark.parametrize("verdict", [array_verdict, kernel_verdict])
def test_no_wrong_basis_passes(verdict, slack):
    passed = set()
    for c, A, b in zip(*integer_lps(1, 14, 4, 2), strict=True):
        status, _, best = oracles.lp(c, A, b)
        with_box = np.r_[A, np.eye(2), -np.eye(2)]
        for basis in map(np.array, itertools.combinations(range(8), 2)):
            if abs(np.linalg.det(with_box[basis])) < 0.5:
                continue
            inverse = np.linalg.inv(with_box[basis])
            for conflict in range(-1, 4):
                with np.errstate(all="ignore"):
                    found, x = verdict(c, A, b, basis, inverse, conflict, slack)
                assert found in (status, UNSOLVED)
                if found == 0 and best is not None:
                    assert_allclose(x, best, atol=1e-14)
                passed.add(found)
    assert passed >= {0, 2, UNSOLVED}
    assert 3 in passed or slack == 0  # an exact ray may need signs that a kernel does not have


def test_a_vertex_of_nearly_parallel_rows_is_accurate(lib):
    normal = sphere(0, 20, 2)
    A = np.stack([normal, normal + 1e-10 * normal[:, ::-1] * [1, -1]], axis=1)
    b = (A @ sphere(1, 20, 2)[:, :, None])[:, :, 0]
    result = lib.solve_lp(-A.sum(axis=1), A, b)
    for x, c, normals, sides in zip(result.x, -A.sum(axis=1), A, b, strict=True):
        assert_allclose(x, oracles.lp(c, normals, sides)[2], atol=1e-9)


def test_a_ray_that_improves_by_less_than_the_slack_is_settled_exactly(lib):
    result = lib.solve_lp([-1 - 40 * EPS, 1], [[1, -1]], [0])
    assert result.status == gk.Status.UNBOUNDED


def test_points_on_rays_of_nearly_parallel_rows_are_feasible(lib):
    c, A, b = integer_lps(2, 300, 4, 3)
    A, b = A / 3 + 1e-13 * rng(0).standard_normal(A.shape) * (A != 0), b * 1e3 / 7
    result = lib.solve_lp(c, A, b)
    feasible = result.status != 2
    x = result.x[feasible, :, None]
    excess = (A[feasible] @ x)[:, :, 0] - b[feasible]
    assert (excess <= 64 * EPS * ((abs(A[feasible]) @ abs(x))[:, :, 0] + abs(b[feasible]))).all()


def test_b_is_raised_by_at_most_half_of_tol(lib):
    result = lib.solve_lp([1], [[1], [-1]], [1, -1 - 0.9e-6], tol=1e-6)
    assert result.success
    assert 1 + 0.39e-6 < result.x[0] < 1 + 0.5e-6


def test_a_large_tol_changes_no_answer_that_needs_none(lib):
    problems = sphere(0, 50, 3), sphere(1, 50, 30, 3), np.ones(30)
    assert_array_equal(lib.solve_lp(*problems, tol=0.1).x, lib.solve_lp(*problems).x)
    assert lib.log == []


def test_a_nan_beyond_an_infeasible_sample_is_found(lib):
    A = sphere(0, 3, 1 << 15, 2)
    A[np.arange(3), [1, 2, 3], 0] = np.nan
    result = lib.solve_lp([1, 1], A, -np.ones(1 << 15), invalid="flag")
    assert list(result.status) == [gk.Status.INVALID] * 3


@pytest.mark.parametrize("d", [2, 3, 12])
def test_the_kernel_alone_settles_generic_problems(monkeypatch, d):
    c, A = sphere(0, 30, d), sphere(1, 30, 8 * d, d)
    b = np.repeat([1.0, -1, 1], 10)[:, None] * np.ones(8 * d)
    A[20:] *= np.sign(A[20:] @ c[20:, :, None])
    monkeypatch.setattr(pivoting, "solve", None)
    assert gk.solve_lp(c, A, b, engine="compiled").status.tolist() == [0] * 10 + [2] * 10 + [3] * 10


def test_the_recursion_finds_a_false_row_without_variables():
    chunk = Chunk(1, np.ones((1, 2)), np.zeros((1, 1, 2)), -np.ones((1, 1)))
    with np.errstate(all="ignore"):
        assert not seidel.solve(NUMPY, chunk, rng(0)).feasible[0]


@pytest.mark.parametrize("d", [1, 2, 3, 5])
def test_the_kernel_s_recursion_finds_the_deciding_rows_by_itself(d):
    """The check that follows it would mend a wrong list."""
    m, dims = 6 * d, (0,) * d
    loaded, _, _ = records.name_scratch(dims, m, records.allocate_scratch(m, d))
    for seed in range(9):
        c, A = sphere(seed, 1, d)[0], rng(seed).standard_normal((m, d))
        b = rng(seed).uniform(-0.1 * (seed % 3) ** 3, 1, m)
        loading.load_normals(dims, A[None], 0, loaded)
        loading.load_sides(dims, b[None], 0, loaded)
        found = np.empty(d + 1, int)
        levels = recursion.allocate_levels(m, d)
        recursion.deciding_rows(dims, loaded, -c, rng(0).permutation(m), levels, found)
        found = found[found >= 0]
        few, whole = (linprog(c, A[i], b[i], bounds=(None, None)) for i in (found, slice(None)))
        assert few.status == whole.status
        assert few.fun == pytest.approx(whole.fun)


def test_moving_tight_rows_to_the_front_saves_work():
    chunk = Chunk(30, sphere(0, 30, 5), sphere(1, 30, 200, 5), np.ones((30, 200)))
    with np.errstate(all="ignore"):
        work = seidel.solve(NUMPY, chunk, rng(0)).work
    assert work.mean() < 0.15 * 120 * 200  # of d! m


@pytest.mark.parametrize("bounds", [("lower",), ("upper",), ("lower", "upper")])
def test_the_caller_s_row_numbers_lead_back_to_the_rows(bounds):
    arrays = {"c": np.ones(2), "A": np.ones((3, 2)), "b": np.ones(3)}
    arrays |= {"A_eq": np.ones((2, 2)), "b_eq": np.ones(2)} | dict.fromkeys(bounds, np.ones(2))
    problems = Problems(NUMPY, arrays, ())
    own = np.arange(problems.rows)
    callers, signs = problems.to_callers_rows(own, np.ones(problems.rows))
    assert_array_equal(problems.from_callers_rows(callers), own - (signs < 0))
