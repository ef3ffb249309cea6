import itertools
import pickle
import subprocess
import sys

import every_call
import jax
import jax.numpy as jnp
import numpy as np
import pytest
import smooth
from cases import SQUARE, box, grid, rng, rotation, sphere
from numpy.testing import assert_allclose, assert_array_equal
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


@pytest.mark.parametrize("transform", [jax.jit, jax.vmap])
def test_a_transform_that_cannot_be_served_says_what_to_do(transform):
    with pytest.raises(TypeError, match="outside jit"):
        transform(lambda x: gk.convex_hull(x).volume)(jnp.ones((2, 4, 2)))


def test_measures_under_grad():
    """In the default 32-bit mode. A box has them all in closed form."""

    def of_hull(size):
        hull = gk.convex_hull(jnp.asarray(grid(2, 2), jnp.float32) * size)
        return hull.volume + 10 * hull.area + 100 * hull.centroid[0]

    def of_region(size):
        region = gk.intersect_halfspaces(box(2).tolist(), jnp.concat([size, 0 * size]))
        return region.volume + 10 * region.area + 100 * region.centroid[0]

    for total in (of_hull, of_region):
        assert_allclose(jax.grad(total)(jnp.array([2.0, 3])), [73, 22], rtol=1e-5)
    with pytest.raises(NotImplementedError, match="first derivatives only"):
        jax.jvp(jax.grad(of_region), [jnp.ones(2)], [jnp.ones(2)])


@pytest.mark.parametrize("name", smooth.FIXED_SHAPES)
def test_jit_vmap_and_both_modes_at_once(name):
    function, arrays = smooth.PROGRAMS[name]
    slopes = smooth.slopes(name, "auto")

    def results(step):
        pairs = zip(arrays, smooth.direction(name), strict=True)
        return function(jnp, "auto", *(x + step * dx for x, dx in pairs))

    def fields(step):
        return smooth.real_fields(results(step))

    def total(step):
        return sum(x.sum() for x in fields(step).values())

    def everything(step):
        return results(step), jax.jacfwd(fields)(step), jax.grad(total)(step)

    with jax.enable_x64(True):
        found, forward, reverse = jax.jit(jax.vmap(everything))(jnp.array([0.01, 0.0]))
        for field, wanted in smooth.real_fields(function(np, "auto", *arrays)).items():
            # JAX itself computes the slack, and may fuse a product with a sum.
            rounding = 1e-14 if field.endswith("slack") else 0
            assert_allclose(smooth.real_fields(found)[field][1], wanted, rtol=0, atol=rounding)
        for field, slope in slopes.items():
            assert_allclose(forward[field][1], slope, atol=1e-6)
        assert_allclose(reverse[1], sum(slope.sum() for slope in slopes.values()), atol=1e-5)


def test_vmap_alone_compiles_once_for_equal_calls(caplog):
    square = jnp.asarray(box(2))

    def distances(side):
        project = jax.vmap(lambda x: gk.nearest_in_halfspaces(square, [side] * 4, x).distance)
        return project(3 * square).tolist()

    assert distances(1.0) == [2] * 4
    with jax.log_compiles():
        assert distances(1.0) == [2] * 4
        assert "Compiling" not in caplog.text
        assert distances(2.0) == [1] * 4
        assert "Compiling" in caplog.text


def test_results_are_pytrees():
    A = jnp.asarray(box(2), jnp.bfloat16)
    result = jax.jit(lambda c: gk.solve_lp(c, A, [1] * 4, lower=-0.5))(jnp.array([1.0, -1]))
    assert repr(result) == "LPResult(status=OPTIMAL, d=2, engine='compiled')"
    assert result.x.tolist() == [-0.5, 1]
    assert "x=(2,)" in repr(jax.tree.map(jnp.shape, result))
    assert jax.jit(lambda result: result.success)(result)


def test_a_field_that_is_first_read_under_jit():
    hull = gk.convex_hull(jnp.asarray(grid(2, 2)))
    assert jax.jit(lambda scale: scale * hull.volume)(2.0) == 2
    assert hull.volume + 1 == 2


def test_points_that_32_bits_cannot_hold_are_rounded_on_the_way_in():
    points = jnp.asarray(sphere(0, 20, 3))
    gk.convex_hull(points).add_points([[5.1, 5.2, 5.3]]).validate()
    gk.convex_hulls([points, sphere(1, 9, 3).tolist()])[1].validate()


def test_a_sharded_array_says_what_to_do():
    script = """
import jax, geomkit as gk
jax.config.update("jax_num_cpu_devices", 2)
sharding = jax.NamedSharding(jax.make_mesh((2,), ("rows",)), jax.P("rows"))
gk.convex_hull(jax.device_put(jax.numpy.eye(4), sharding))
"""
    error = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr
    assert "points is sharded over 2 devices" in error


@pytest.fixture
def accelerator(monkeypatch):
    """Makes geomkit take JAX's CPU for an accelerator."""
    for module in ("_api.engine_choice", "_api.call", "_array.native"):
        monkeypatch.setattr(f"geomkit.{module}.in_host_memory", lambda x: type(x) is np.ndarray)


def from_jax(x):
    assert isinstance(x, jax.Array)
    return np.asarray(x)


@pytest.mark.usefixtures("accelerator")
def test_the_array_engine_on_an_accelerator():
    with pytest.raises(TypeError, match="jax_enable_x64"):
        gk.convex_hull(jnp.eye(3), engine="array")
    with jax.enable_x64(True):
        result = gk.solve_lp([1, 1], jnp.asarray(SQUARE), np.ones(4), engine="array")
        assert_allclose(result.x, [-1, -1])
        points = sphere(0, 5, 2)
        hull = gk.convex_hull(jnp.asarray(points), engine="array")
        assert_allclose(hull.volume, gk.convex_hull(points).volume)


@pytest.mark.usefixtures("accelerator")
@pytest.mark.parametrize("wide", [False, True])
@pytest.mark.parametrize("name", every_call.CALLS)
def test_by_default_an_accelerator_goes_through_the_host(name, wide):
    with jax.enable_x64(wide):
        every_call.assert_answers_as_numpy(name, jnp.asarray, from_jax)


@pytest.mark.usefixtures("accelerator")
@pytest.mark.parametrize("wide", [False, True])
def test_and_so_jax_has_next_to_nothing_to_compile(caplog, wide):
    with jax.enable_x64(wide):
        points = jnp.asarray(rng(0).standard_normal((20011, 3)))
        with jax.log_compiles():
            assert gk.convex_hull(points).engine == "compiled"
            assert gk.solve_lp([1, 1, 1], points, np.ones(20011)).engine == "compiled"
            (points + 1).block_until_ready()  # which shows that the log works
        assert 0 < caplog.text.count("Compiling") < 15
        volume = jax.grad(lambda side: gk.convex_hull(side * jnp.asarray(SQUARE)).volume)
        assert_allclose(volume(3.0), 12, rtol=1e-6)


@pytest.fixture
def tf32(monkeypatch):
    """Rounds the factors of a float32 product to 10 bits unless it asks for more, as a GPU may."""
    product = jax.lax.dot_general_p
    bind = product.bind

    def rounding_bind(*factors, precision, **options):
        if precision is None:
            factors = [jax.lax.reduce_precision(x, 8, 10) for x in factors]
        return bind(*factors, precision=precision, **options)

    jax.clear_caches()
    monkeypatch.setattr(product, "bind", rounding_bind)
    assert (jnp.full((1, 1), 1 + 2.0**-12) @ jnp.ones((1, 1))).item() == 1
    yield
    jax.clear_caches()


@pytest.mark.usefixtures("tf32")
def test_gradients_keep_their_digits_where_products_use_tf32():
    rows = jnp.asarray(SQUARE @ rotation(0, 2))
    query = jnp.asarray([3, 0.5] @ rotation(0, 2))
    of_degree_one = [
        lambda t: gk.solve_lp(query, rows / t, [1] * 4).x[0],
        lambda t: gk.nearest_in_halfspaces(rows / t, [1] * 4, t * query).point[0],
        lambda t: gk.nearest_in_hull(t * rows, t * query).point[0],
        lambda t: gk.convex_hull(t * rows).area,
        lambda t: gk.intersect_halfspaces(rows / t, [1] * 4).vertices[0, 0],
    ]
    for function in of_degree_one:
        value, slope = jax.value_and_grad(function)(1.0)
        assert_allclose(slope, value, rtol=2e-6)


@pytest.mark.parametrize("name", every_call.CALLS)
def test_numpy_constants_may_stand_beside_jax_arrays(name):
    """Every other array is left as NumPy's, so results of both libraries meet queries of both."""
    for converters in ([jnp.asarray, np.asarray], [np.asarray, jnp.asarray]):
        turns = itertools.cycle(converters)
        every_call.assert_answers_as_numpy(name, lambda x, t=turns: next(t)(x), np.asarray)


@pytest.mark.parametrize("wide", [False, True])
def test_a_numpy_constant_under_transforms(wide):
    def best(c):
        return gk.solve_lp(c, upper=np.array([1.0, 2])).fun

    with jax.enable_x64(wide):
        costs = -jnp.ones((3, 2), jnp.float32)
        found = jax.jit(jax.vmap(best))(costs)
        assert found.dtype == best(costs).dtype == ("f8" if wide else "f4")
        assert found.tolist() == [-3] * 3
        assert jax.jit(jax.grad(best))(costs[0]).tolist() == [1, 2]


def test_a_numpy_result_is_a_constant_to_jax_queries():
    hull = gk.convex_hull(grid(2, 2))
    assert from_jax(hull.contains(jnp.zeros(2)))
    assert_allclose(jax.grad(hull.signed_distance)(jnp.array([4.0, 5])), [0.6, 0.8], rtol=1e-6)
    assert type(hull.volume) is np.ndarray
    wider = gk.convex_hull(0.1 * grid(2, 2)).add_points(jnp.ones(2))
    wider.validate()
    assert_allclose(from_jax(wider.volume), 0.1)
    assert_allclose(jax.grad(lambda p: hull.add_points(p).volume)(jnp.array([3.0, 0.5])), [0.5, 0])


@pytest.mark.parametrize("engine", ["array", "compiled"])
@pytest.mark.parametrize("version", FORMATS)
def test_stored_results_answer_as_they_did(version, engine):
    assert_file_opens(STORED / version / f"jax-{engine}.xz")


def test_slack_and_marginals_pass_through_transforms():
    A = jnp.asarray(SQUARE)

    def solve(b):
        return gk.solve_lp([1, 2], A, b, upper=[None, 9])

    sides = jnp.array([[1.0, 2, 3, 4], [1, 1, 1, 1]])
    result = jax.jit(jax.vmap(solve))(sides)
    assert_array_equal(result.slack, [[4, 6, 0, 0], [2, 2, 0, 0]])
    assert_array_equal(result.marginals, jax.vmap(jax.grad(lambda b: solve(b).fun))(sides))
    assert_array_equal(jax.jit(lambda b: solve(b).marginals)(sides[0]), [0, 0, -1, -2])
    assert_allclose(jax.grad(lambda b: solve(b).slack[0])(sides[0]), [1, 0, 1, 0], atol=1e-6)
    first = jax.tree.map(lambda leaf: leaf[0], jax.device_get(result))
    assert (first.slack.tolist(), first.marginals.tolist()) == ([4, 6, 0, 0], [0, 0, -1, -2])

    outside = solve(sides[0])
    assert jax.jit(lambda: outside.slack)().tolist() == outside.slack.tolist()  # no tracer is kept


def test_gradients_reach_the_members_that_are_picked():
    def volume(points):
        batch = gk.convex_hulls(points, counts=[3, 0, 3])
        return batch[batch.volume < 1].volume.sum()

    triangle = np.array([[0.0, 0], [1, 0], [0, 1]])
    slopes = jax.grad(volume)(jnp.asarray([2 * triangle, triangle, triangle]))
    assert_allclose(slopes[2], [[-0.5, -0.5], [0.5, 0], [0, 0.5]], atol=1e-6)
    assert not slopes[:2].any()


@pytest.mark.parametrize("count", [1, 20])
def test_a_result_outlives_rows_that_are_donated(count):
    A = jnp.array(SQUARE)
    result = gk.solve_lp([[1, 2]] * count, A, jnp.ones(4))
    A.delete()
    for again in (pickle.loads(pickle.dumps(result)), jax.device_get(result), result):
        assert again.marginals.tolist() == [[0, 0, -1, -2]] * count
        assert again.slack.tolist() == [[2, 2, 0, 0]] * count
