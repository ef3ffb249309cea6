"""The integer simplex of both engines, alone and behind the public functions."""

from fractions import Fraction

import numpy as np
import oracles
import pytest
from cases import integer_lps, rng
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import linprog

from geomkit._array import NUMPY
from geomkit._lp.array.exact import simplex
from geomkit._lp.codes import INFEASIBLE, OPTIMAL, UNBOUNDED, UNSOLVED
from geomkit._lp.exact_run import finish_exactly
from geomkit._lp.kernels.records import Answers, Programs
from geomkit._lp.problems import Answer, Chunk
from geomkit._predicates.array.integers import Integers
from geomkit._predicates.bounds import EPS
from geomkit._predicates.kernels import integers

FIRST_PRIME = 33554393


def by_arrays(c, A, b):
    return simplex.solve(NUMPY, Chunk(len(c), c, A, b), np.full((len(c), 1), -1))


def by_kernels(c, A, b):
    out = Answers(*Answer.blank(NUMPY, *c.shape))
    assert (out.status == UNSOLVED).all()
    assert finish_exactly(Programs(c, A, b, 0.0), out)
    return out


def disguised(kind, draw, c, A, b):
    if kind == "an ulp off":
        return c, *(x * (1 + EPS * draw.integers(-2, 3, x.shape)) for x in (A, b))
    if kind == "of all sizes":
        return [x * 2.0 ** draw.integers(-90, 90, x.shape) for x in (c, A, b)]
    if kind == "one wide row":  # the first guess at the primes is then too few
        A[:, :2, 0] *= 2.0**-700
    if kind == "multiples of a prime":
        A *= FIRST_PRIME
    return c, A, b


@pytest.mark.parametrize(
    "kind", ["integers", "an ulp off", "of all sizes", "one wide row", "multiples of a prime"]
)
@pytest.mark.parametrize(("m", "d"), [(3, 1), (5, 2), (5, 3)])
def test_the_exact_stage_alone_matches_the_oracle(kind, m, d):
    c, A, b = disguised(kind, rng(d), *(np.array(x, float) for x in integer_lps(d, 24, m, d)))
    b[rng(0).random(b.shape) < 0.1] = np.inf
    truth = list(map(oracles.lp, c, A, b))
    for solve in (by_arrays, by_kernels):
        with np.errstate(all="ignore"):
            found = solve(c, A, b)
        assert_array_equal(found.status, [status for status, _, _ in truth])
        for i, (status, _, best) in enumerate(truth):
            x, ray, rows, weights = found.x[i], found.drift[i], found.rows[i], found.weights[i]
            if best is not None:
                assert_allclose(x, best, rtol=2 * EPS)
            if status != INFEASIBLE:
                assert (A[i] @ x - b[i] <= 8 * EPS * (abs(A[i]) @ abs(x) + abs(b[i]))).all()
            if status == UNBOUNDED:
                assert ((A[i] @ ray <= 8 * EPS * abs(A[i]) @ abs(ray)) | (b[i] == np.inf)).all()
                assert c[i] @ ray <= 8 * EPS * abs(c[i]) @ abs(ray) and abs(ray).max() == 1  # noqa: PT018
                continue
            terms = weights[:, None] * A[i, rows]
            target = -c[i] if status == OPTIMAL else 0
            assert (weights >= 0).all()
            assert (abs(terms.sum(axis=0) - target) <= 8 * EPS * abs(terms).sum(axis=0)).all()


@pytest.mark.parametrize("count", [8, 40])
def test_residues_are_read_to_75_bits(count):
    draw = rng(count)
    field = Integers(NUMPY, count, first=3)
    sizes = draw.integers(1, 24 * count, 60)
    values = [int.from_bytes(draw.bytes(n), "little") >> 7 * n for n in sizes.tolist()]
    values = [0, -1, 2**47 + 1, 2**63 - 2**47 - 1, *values[::2], *(-x for x in values[1::2])]
    primes = [int(p) for p in field.p[:, 0]]
    residues = field.reduce(np.array([[x % p for x in values] for p in primes], float))
    together = zip(*field.wide(residues), strict=True)
    kernels = integers.allocate_field(3, count)
    for value, own, found in zip(values, residues.T, together, strict=True):
        for head, tail, exponent in (found, integers.wide(kernels, own.copy())):
            read = (Fraction(head) + Fraction(tail)) * Fraction(2) ** max(int(exponent), -9)
            assert abs(read - value) <= Fraction(abs(value), 2**75)


@pytest.mark.parametrize("d", [5, 8])
def test_exact_compositions_are_told_from_those_an_ulp_away(lib, d):
    points = rng(d).multinomial(2**20, rng(0).dirichlet(np.ones(d), 40)) / 2**20
    inside = points.reshape(-1, 4, d).mean(axis=1)
    assert lib.in_hull(points, inside).all()
    inside[:, 0] = np.nextafter(inside[:, 0], 1)
    assert not lib.in_hull(points, inside).any()
    assert lib.log == []


def test_rounded_compositions_have_the_vertices_of_their_exact_hull(lib):
    points = rng(0).dirichlet(np.ones(5), 40)
    assert_array_equal(lib.extreme_points(points), lib.convex_hull(points).vertices)


def test_all_corners_of_a_cube_are_extreme(lib):
    points = rng(0).integers(0, 2, (30, 12)) * 1.0
    assert_array_equal(lib.extreme_points(np.r_[points, points[:2].mean(axis=0)[None]]), range(30))


def test_many_rows_through_one_point(lib):
    A = rng(0).integers(-99, 100, (300, 6)) * 1.0
    x = rng(1).integers(-(2**40), 2**40, 6) / 2**40
    assert_array_equal(lib.solve_lp(A[0], A, A @ x, tol=0).x, x)


def test_a_minimax_fit_in_an_ill_conditioned_basis(lib):
    t = np.arange(33) / 32
    y = np.abs(t - 0.3)

    def fit(solve, columns):
        A = np.c_[np.r_[columns, -columns], -np.ones(66)]
        return solve(np.eye(12)[-1], A, np.r_[y, -y]).fun

    # These powers are exact, so they span the same space as the Chebyshev polynomials.
    peer = fit(
        lambda *lp: linprog(*lp, bounds=(None, None)),
        np.polynomial.chebyshev.chebvander(2 * t - 1, 10),
    )
    assert_allclose(fit(lambda *lp: lib.solve_lp(*lp, tol=0), np.vander(t, 11)), peer, rtol=1e-7)


def test_a_failed_conflict_with_the_box_is_no_hint(lib, method):
    assert lib.solve_lp([2.0], [[1e-300]], [-1e10], method=method).status == UNBOUNDED
    assert (
        lib.solve_lp([2.0], [[1e-300], [-1e-300]], [-1e10, 2e10], method=method).status == OPTIMAL
    )
