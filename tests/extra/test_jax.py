import pickle

import jax
import jax.numpy as jnp
import pytest
from cases import SQUARE, grid, sphere
from numpy.testing import assert_allclose
from stored_cases import FORMATS, STORED, assert_file_opens

import geomkit as gk


@pytest.mark.parametrize("engine", ["auto", "array"])
@pytest.mark.parametrize("wide", [False, True])
def test_results_are_jax_arrays(engine, wide):
    with jax.enable_x64(wide):
        points, A, b = jnp.asarray(grid(3, 3)), jnp.asarray(SQUARE), jnp.ones(4)
        hull, result = (
            gk.convex_hull(points, engine=engine),
            gk.solve_lp([1, 1], A, b, engine=engine),
        )
        hull = pickle.loads(pickle.dumps(hull)).add_points(points[:2])
        hull.validate()
        assert hull.engine == result.engine == {"auto": "compiled", "array": "array"}[engine]
        for found, wanted in [
            (hull.volume, 8),
            (hull.facets[0], [0, 2, 8, 6]),
            (hull.contains(points[0] - 1), False),
            (result.x, [-1, -1]),
            (result.success, True),
            (gk.convex_hulls(points[None], engine=engine)[0].area, 24),
            (gk.in_hull(A, A / 2, engine=engine), [True] * 4),
            (gk.in_halfspaces(A, b, A * 2, engine=engine), [False] * 4),
            (gk.extreme_points(A, engine=engine), range(4)),
            (gk.height_above_hull(A, engine=engine), [0, 2, 0, 0]),
            (gk.chebyshev_ball(A, b, engine=engine).radius, 1),
            (gk.redundant_halfspaces(A, b, engine=engine), [False] * 4),
            (gk.intersect_halfspaces(A, b, engine=engine).volume, 4),
            (gk.intersect_halfspaces(A, b, tol="auto", engine=engine).facets.rows, range(4)),
            (gk.lower_hull_mixture(A, engine=engine).indices[1], [3, -1]),
            (gk.nearest_in_halfspaces(A, b, A * 3, engine=engine).distance, [2] * 4),
            (gk.nearest_in_hull(A, A * 3, engine=engine).point, SQUARE),
            (gk.polyhedra(A, jnp.stack([b, -b]), engine=engine).volume, [4, 0]),
            (gk.delaunay(A, engine=engine).volumes, [1, 1]),
            (gk.voronoi_cells(A, lower=-1, upper=1, engine=engine)[0].volume, 1),
            (hull.simplify().signed_distance(points[0] + 1), -1),
        ]:
            assert isinstance(found, jax.Array)
            assert_allclose(found, wanted)
        assert (hull.volume.dtype, hull.vertices.dtype) == (("f8", "i8") if wide else ("f4", "i4"))


def test_narrow_dtypes():
    for dtype in (jnp.bfloat16, jnp.int32):
        assert gk.convex_hull(jnp.asarray(grid(2, 2), dtype)).volume == 1


@pytest.mark.parametrize("transform", [jax.jit, jax.grad, jax.vmap])
def test_a_traced_array_is_refused(transform):
    with pytest.raises(TypeError, match="outside jit"):
        transform(lambda x: gk.convex_hull(x).volume)(jnp.ones((2, 4, 2)))


def test_the_path_for_accelerators_run_on_the_cpu(monkeypatch):
    monkeypatch.setattr("geomkit._api.call.in_host_memory", lambda x: False)
    with pytest.raises(TypeError, match="jax_enable_x64"):
        gk.convex_hull(jnp.eye(3))
    with jax.enable_x64(True):
        assert_allclose(gk.solve_lp([1, 1], jnp.asarray(SQUARE), [1] * 4).x, [-1, -1])
        points = sphere(0, 5, 2)
        assert_allclose(gk.convex_hull(jnp.asarray(points)).volume, gk.convex_hull(points).volume)


@pytest.mark.parametrize("engine", ["array", "compiled"])
@pytest.mark.parametrize("version", FORMATS)
def test_stored_results_answer_as_they_did(version, engine):
    assert_file_opens(STORED / version / f"jax-{engine}.xz")
