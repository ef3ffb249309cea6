"""MLX on a CPU. NumPy does the work, on views of its arrays."""

import pickle

import every_call
import mlx.core as mx
import numpy as np
import pytest
from cases import SQUARE, grid, rotation
from numpy.testing import assert_array_equal

import geomkit as gk


def get(x):
    assert isinstance(x, mx.array)
    return np.array(x)


@pytest.mark.parametrize("dtype", [mx.float32, mx.float64], ids=str)
@pytest.mark.parametrize("engine", ["auto", "array"])
@pytest.mark.parametrize("name", every_call.CALLS)
def test_every_call(name, engine, dtype):
    every_call.assert_answers_as_numpy(name, lambda x: mx.array(x, dtype), get, engine)


def test_a_result_can_be_pickled():
    cells = pickle.loads(pickle.dumps(gk.voronoi_cells(mx.array(SQUARE), lower=-1, upper=1)))
    assert_array_equal(get(cells.volume), np.ones(4, np.float32), strict=True)


def test_float64_keeps_its_digits():
    volume = gk.convex_hull(mx.array([[0], [0.1]], mx.float64)).volume
    assert_array_equal(get(volume), np.float64(0.1), strict=True)


@pytest.mark.parametrize("dtype", [mx.float32, mx.int32, mx.float16, mx.bfloat16], ids=str)
def test_results_are_float32_where_there_is_no_float64(monkeypatch, dtype):
    """That is so while MLX's default device is a GPU."""
    monkeypatch.setattr("geomkit._array.mlx_namespace.has_float64_now", lambda: False)
    volume = gk.convex_hull(mx.array(SQUARE).astype(dtype)).volume
    assert_array_equal(get(volume), np.float32(2), strict=True)


@pytest.mark.parametrize("dtype", [mx.float16, mx.bfloat16], ids=str)
def test_auto_allows_for_short_floats(dtype):
    cube = mx.array(grid(2, 3) @ rotation(0, 3)).astype(dtype)
    assert len(gk.convex_hull(cube, tol="auto").facets) == 6


def test_numpy_constants_may_stand_beside_them():
    assert get(gk.solve_lp(-mx.ones(2), upper=np.array([1, 2])).fun) == -3
    assert get(gk.convex_hull(SQUARE).contains(mx.zeros(2)))
    assert get(gk.convex_hull(SQUARE).add_points(mx.ones(2)).volume) == 2.5


def test_writing_to_an_array_changes_no_result():
    A = mx.array(SQUARE)
    result = gk.solve_lp(mx.ones((20, 2)), A, mx.ones(4))
    hull = gk.convex_hull(A)
    volume = hull.volume
    A[0] = 7
    volume *= 2
    assert (get(result.slack)[0].tolist(), get(hull.volume)) == ([2, 2, 0, 0], 2)


@pytest.mark.parametrize("transform", [mx.grad, mx.compile, mx.vmap])
def test_a_transform_is_refused_rather_than_given_a_zero_gradient(transform):
    with pytest.raises(TypeError, match="points is traced by one of MLX's transforms"):
        transform(lambda x: gk.convex_hulls(x.reshape(-1, 4, 2)).volume.sum())(mx.ones((1, 4, 2)))


def test_so_is_a_list_of_traced_arrays():
    with pytest.raises(TypeError, match="points is a list that holds arrays with derivatives"):
        mx.grad(lambda x: mx.array(gk.convex_hull(list(x)).volume))(mx.array(SQUARE))


def test_a_constant_may_be_used_within_a_transform():
    square = mx.array(SQUARE)
    assert mx.grad(lambda scale: scale * gk.convex_hull(square).volume)(mx.array(1.0)) == 2
