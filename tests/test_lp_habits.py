"""What a user of `linprog` expects: arguments left out, open bounds, slack and marginals."""

import dataclasses
import pickle
import tracemalloc

import dask
import dask.array as da
import numpy as np
import polars as pl
import pytest
from cases import SQUARE, rng, sphere
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import linprog

import geomkit as gk

DENSE = ["slack", "marginals", "eq_marginals", "lower_marginals", "upper_marginals"]


def programs(count, m=6, d=4):
    """Feasible at 0 and bounded, with constraints of every kind that bind in some of them."""
    random = rng(0)
    c = random.standard_normal((count, d))
    A = random.standard_normal((count, m, d))
    b = random.uniform(0.2, 1, (count, m))
    return c, A, b, {"A_eq": random.standard_normal((count, 1, d)), "b_eq": np.zeros((count, 1))}


def test_only_bounds_or_equalities(lib):
    assert_array_equal(lib.solve_lp([1.0, -1], lower=-2, upper=[3, 4]).x, [-2, 4])
    costs = [[1.0, 2], [2, 1]]
    result = lib.solve_lp(costs, A=None, b=None, A_eq=[[1, 1]], b_eq=[1], lower=0)
    assert_array_equal(result.x, [[1, 0], [0, 1]])
    assert result.slack.shape == result.marginals.shape == (2, 0)
    assert_array_equal(result.eq_marginals, [[1], [1]])
    assert lib.solve_lp([1.0]).status == gk.Status.UNBOUNDED


def test_rows_that_are_left_out_impose_no_precision():
    assert gk.solve_lp(np.float32([1, 2]), lower=[0, None], upper=1).x.dtype == np.float32
    assert gk.solve_lp([1, 2], [], [], A_eq=[], b_eq=[], lower=0).x.tolist() == [0, 0]


def test_the_other_functions_do_without_rows_too(lib):
    nearest = gk.nearest_in_halfspaces(None, None, lib.put([3.0, 0]), A_eq=[[1, 1]], b_eq=[1])
    assert_allclose(lib.get(nearest.point), [2, -1])
    line = lib.intersect_halfspaces(A_eq=np.array([[1.0, 1]]), b_eq=np.array([2.0]))
    assert (line.dim, len(line.lines)) == (1, 1)
    assert_allclose(line.vertices, [[1, 1]])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gk.solve_lp([1], [[1]]), "only one of A and b"),
        (lambda: gk.solve_lp([1], None, [1]), "only one of A and b"),
        (lambda: gk.solve_lp(1.0, lower=0), r"c of shape \(..., d\)"),
        (lambda: gk.solve_lp([1, 1], lower=[0, 0, 0]), r"and c has shape \(2,\)"),
        (lambda: gk.solve_lp(np.ones(33)), r"^c has shape \(33,\)"),
        (lambda: gk.solve_lp([1, 1], lower=[None, np.nan]), r"lower\[1\] is NaN"),
        (lambda: gk.intersect_halfspaces(), "A_eq of shape"),
        (lambda: gk.intersect_halfspaces(A_eq=np.ones((1, 12)), b_eq=[1]), "^A_eq has shape"),
    ],
)
def test_errors_speak_of_what_was_given(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("form", [tuple, list, np.array, pl.Series])
def test_none_is_an_open_bound(form):
    bounds = [(0, None), (None, 3), (None, None)]
    lower, upper = map(form, zip(*bounds, strict=True))
    c, A, b = [1, -1, 1], [[0, 0, -1]], [5]
    assert_allclose(
        gk.solve_lp(c, A, b, lower=lower, upper=upper).x, linprog(c, A, b, bounds=bounds).x
    )
    nearest = gk.nearest_in_halfspaces(A, b, [-1, 9, 9], lower=lower, upper=upper)
    assert_array_equal(nearest.point, [0, 3, 9])
    cells = gk.voronoi_cells([[1, 1], [3, 1]], lower=0, upper=form([None, 2]))
    assert_array_equal(cells.volume, [4, np.inf])


def test_none_in_a_batch_of_bounds():
    result = gk.solve_lp([1, 1], lower=[[0, 1], [0, None]])
    assert_array_equal(result.fun, [1, -np.inf])


@pytest.mark.parametrize("maximize", [False, True])
def test_slack_and_marginals_match_scipy(lib, maximize):
    c, A, b, equalities = programs(30)
    result = lib.solve_lp(c, A, b, **equalities, lower=-0.5, upper=0.6, maximize=maximize)
    sign = -1 if maximize else 1
    found = [getattr(result, name) for name in DENSE]
    for i, equality in enumerate(zip(*equalities.values(), strict=True)):
        peer = linprog(sign * c[i], A[i], b[i], *equality, bounds=(-0.5, 0.6))
        parts = peer.ineqlin, peer.eqlin, peer.lower, peer.upper
        wanted = [peer.slack, *(sign * part.marginals for part in parts)]
        for ours, theirs in zip(found, wanted, strict=True):
            assert_allclose(ours[i], theirs, atol=1e-9)
    assert all(np.count_nonzero(field) > 5 for field in found)


def test_padding_does_not_land_on_the_last_row(lib):
    result = lib.solve_lp([0.0, 1], SQUARE, [1.0, 2, 3, 4])
    assert result.basis[-1] == -1
    assert_array_equal(result.marginals, [0, 0, 0, -1])
    assert_array_equal(np.signbit(result.marginals), [0, 0, 0, 1])


def test_upper_bounds_alone_have_their_marginals(lib):
    result = lib.solve_lp([-2.0, -3], upper=1)
    assert_array_equal([result.lower_marginals, result.upper_marginals], [[0, 0], [-2, -3]])


def test_problems_without_an_optimum(lib):
    b = [[1, 2], [1, -2], [1, np.inf], [1, np.nan]]
    result = lib.solve_lp([1.0], [[1.0], [-1]], b, invalid="flag")
    assert result.status.tolist() == [0, 2, 3, gk.Status.INVALID]
    assert_array_equal(
        result.slack, [[3, 0], [np.nan] * 2, [1 - result.x[2, 0], np.inf], [np.nan] * 2]
    )
    assert_array_equal(result.marginals, [[0, -1]] + [[np.nan] * 2] * 3)


def test_shapes_and_precision_follow_the_result(lib):
    c = lib.put(rng(0).standard_normal((3, 2, 2)).astype("f4"))
    result = lib.wrap(gk.solve_lp(c, SQUARE.tolist(), [[1] * 4, [2] * 4], engine=lib.engine))
    for name, width in zip(DENSE, [4, 4, 0, 2, 2], strict=True):
        field = getattr(result, name)
        assert (field.shape, field.dtype) == ((3, 2, width), np.float32)
    assert_array_equal(result.slack.max(-1), [[2, 4]] * 3)


@pytest.mark.parametrize("dtype", ["f8", "i8"])
def test_slack_is_that_of_the_input_at_the_call(lib, dtype):
    A, b = lib.put(SQUARE.astype(dtype)), lib.put(np.ones(4, dtype))
    result = gk.solve_lp(lib.put([1.0, 1]), A, b, engine=lib.engine)
    A *= 2
    b += 1
    assert_array_equal(lib.get(result.slack), [2, 2, 0, 0])


@pytest.mark.parametrize(
    ("costs", "rows", "sides"),
    [
        ((2,), (40000, 2), (40000,)),
        ((2,), (300000, 2), (300000,)),
        ((3000, 3), (3000, 20, 3), (3000, 20)),
        ((3000, 3), (20, 3), (3000, 20)),
        ((3000, 3), (3000, 20, 3), (20,)),
        ((50, 1, 2), (2, 20000, 2), (20000,)),
    ],
)
@pytest.mark.large
def test_slack_is_right_whatever_is_written_afterwards(lib, costs, rows, sides):
    A = sphere(1, *rows)
    b = rng(2).uniform(1, 2, sides)
    own_A = lib.put(A)
    own_b = lib.put(b)
    result = gk.solve_lp(lib.put(sphere(0, *costs)), own_A, own_b, lower=-9, engine=lib.engine)
    x = result.x
    wanted = b - np.vecdot(A, lib.get(x)[..., None, :])
    own_A[..., 1, :] = 7.0
    own_b[..., 2] = 7.0
    x[..., 0] = 7.0
    if lib.name != "strict":  # whose devices do not survive a pickle
        assert_allclose(lib.get(pickle.loads(pickle.dumps(result)).slack), wanted, atol=1e-12)
    assert_allclose(lib.get(result.slack), wanted, atol=1e-12)


@pytest.mark.parametrize("is_shared", [False, True])
def test_a_result_holds_the_smaller_of_the_slack_and_the_rows(is_shared):
    c, A, b, _ = programs(400, m=200)
    rows = (A[0], b[0]) if is_shared else (A, b)
    gk.solve_lp(c, *rows)
    tracemalloc.start()
    result = gk.solve_lp(c, *rows)
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    in_slacks = held / result.slack.nbytes
    assert in_slacks < 0.5 if is_shared else 1 < in_slacks < 1.5


def test_slack_is_the_same_at_once_and_from_the_rows(lib):
    c, A, b, _ = programs(100, m=100)
    at_once = lib.solve_lp(c, np.tile(A[0], (100, 1, 1)), b[0]).slack
    assert_allclose(at_once, lib.solve_lp(c, A[0], b[0]).slack, atol=1e-14)


def test_a_float32_slack_is_that_of_the_float32_point(lib):
    c, A, b, _ = programs(1, m=100)
    c, A, b = (x[0].astype("f4") for x in (c, A, b + 100 * A.sum(axis=2)))
    result = lib.solve_lp(c, A, b)
    assert_allclose(result.slack, b - A.astype(float) @ result.x, rtol=1e-6, atol=1e-10)


def test_rows_that_were_broadcast_are_kept_once():
    c, A, b, _ = programs(100, m=100)
    result = gk.solve_lp(c, np.broadcast_to(A[0], A.shape), np.broadcast_to(b[0], b.shape))
    assert len(pickle.dumps(result)) < b.nbytes / 2
    assert_array_equal(result.slack, gk.solve_lp(c, A[0], b[0]).slack)


def test_a_pickle_holds_the_smaller_of_the_slack_and_the_rows():
    c, A, b, _ = programs(400, m=200)
    for rows in [(A, b), (A[0], b[0])]:
        result = gk.solve_lp(c, *rows)
        stored = pickle.dumps(result)
        assert len(stored) < 100_000 + min(b.nbytes, rows[0].nbytes + rows[1].nbytes)
        for name in DENSE:
            assert_array_equal(getattr(pickle.loads(stored), name), getattr(result, name))


def test_a_result_that_was_built_by_the_caller_says_what_it_lacks():
    result = dataclasses.replace(gk.solve_lp([1], lower=2), engine="array")
    assert pickle.loads(pickle.dumps(result)).fun == 2
    for name in DENSE:
        with pytest.raises(AttributeError, match="does not know its constraints"):
            getattr(result, name)


def test_lazy_results_have_them_too():
    c, A, b, equalities = programs(10)
    options = {**equalities, "lower": [-1, None, -1, -1], "upper": 1}
    for rows in [(da.from_array(A, (4, 2, 3)), b), (A[0].tolist(), b[0]), (None, None)]:
        lazy = gk.solve_lp(da.from_array(c, (3, 2)), *rows, **options)
        eager = gk.solve_lp(c, *(None if x is None else np.asarray(x) for x in rows), **options)
        for result in (pickle.loads(pickle.dumps(lazy)), lazy):
            for name in DENSE:
                field = getattr(result, name)
                assert field.shape == getattr(eager, name).shape
                assert_allclose(field.compute(), getattr(eager, name), atol=1e-12)
    alone = gk.solve_lp(da.ones(2), SQUARE, [1, 2, 3, 4])
    assert alone.marginals.compute().tolist() == [0, 0, -1, -1]


def test_a_lazy_result_that_is_computed_whole_keeps_them():
    b = da.from_array(np.array([[1.0, 2, 3, 4], [1, 1, 1, 1]]), (1, 4))
    lazy = gk.solve_lp([1, 2], SQUARE, b)
    b[:, 0] = 100
    (computed,) = dask.compute(lazy)
    assert repr(computed).startswith("LPResult(")
    delayed = dask.delayed(lambda result: result)(lazy).compute()
    computed.x[:] = 100
    for result in (computed, delayed, pickle.loads(pickle.dumps(computed))):
        assert result.slack.tolist() == [[4, 6, 0, 0], [2, 2, 0, 0]]
        assert result.marginals.tolist() == [[0, 0, -1, -2]] * 2
    assert_array_equal(dask.persist(lazy)[0].slack.compute(), computed.slack)
