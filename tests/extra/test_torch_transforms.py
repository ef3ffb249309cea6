"""`torch.func` and `torch.compile`, and gradients where floats run out."""

import copy
import logging
import pickle
from fractions import Fraction

import numpy as np
import pytest
import smooth
import torch
from cases import box, grid, rotation, sphere
from numpy.testing import assert_allclose
from torch.autograd import forward_ad
from torch.autograd.functional import jacobian
from torch.func import grad, jacfwd, jacrev, vmap

import geomkit as gk

pytestmark = [
    pytest.mark.parametrize("engine", ["array", "compiled"]),
    pytest.mark.filterwarnings("ignore:.*torch.jit.script"),  # forward mode's own import
]


def tensor(x, **options):
    return torch.tensor(np.array(x, float), **options)


@pytest.mark.parametrize("name", smooth.FIXED_SHAPES)
def test_vmap_is_a_loop(engine, name):
    function, arrays = smooth.PROGRAMS[name]

    def run(*arguments):
        return function(torch, engine, *arguments)

    def total(*arguments):
        return sum(x.sum() for x in smooth.real_fields(run(*arguments)).values())

    for mapped in range(len(arrays)):
        axes = tuple(-1 if i == mapped else None for i in range(len(arrays)))
        cases = [[tensor(x) for x in arrays] for _ in range(2)]
        cases[1][mapped] *= 1.1
        stacked = list(cases[0])
        stacked[mapped] = torch.stack([case[mapped] for case in cases], dim=-1)

        results = vmap(run, axes)(*stacked)
        gradients = vmap(grad(total, mapped), axes)(*stacked)
        for i, case in enumerate(cases):
            assert_allclose(gradients[i], grad(total, mapped)(*case), atol=1e-12)
            for key, wanted in run(*case).items():
                assert results[key].engine == engine
                assert results[key].status[i].tolist() == wanted.status.tolist()
            for field, wanted in smooth.real_fields(run(*case)).items():
                assert_allclose(smooth.real_fields(results)[field][i], wanted, atol=1e-12)


def test_nested_vmaps_over_a_scalar_bound_and_a_cost(engine):
    def best(c, upper):
        return gk.solve_lp(c, torch.zeros(0, 2), [], upper=upper, engine=engine).fun

    found = vmap(vmap(best, (None, 0)), (0, None))(-tensor([[1, 1], [1, 2]]), tensor([1, 2, 3]))
    assert found.tolist() == [[-2, -4, -6], [-3, -6, -9]]


def test_results_are_pytrees(engine):
    A = tensor(box(2))

    def with_result(b):
        result = gk.solve_lp([1, 1], A, b, engine=engine)
        assert "LPResult" in repr(result)
        return result.fun, (result, gk.chebyshev_ball(A, b, engine=engine))

    gradient, (result, ball) = grad(with_result, has_aux=True)(tensor([1] * 4))
    assert gradient.tolist() == pytest.approx([0, 0, -1, -1])
    assert (result.x.numpy().tolist(), ball.radius.item()) == ([-1, -1], 1)


def test_vmap_of_a_hull_says_what_to_do(engine):
    with pytest.raises(TypeError, match=r"points is mapped over .* convex_hulls"):
        vmap(lambda x: gk.convex_hull(x, engine=engine).volume)(torch.rand(2, 5, 2))
    hull = gk.convex_hull(tensor(grid(2, 2)), engine=engine)
    with pytest.raises(TypeError, match="q is mapped over"):
        vmap(hull.contains)(torch.rand(3, 2))


def test_a_field_that_is_first_read_inside_a_transform(engine):
    hull = gk.convex_hull(tensor(2 * grid(2, 2)), engine=engine)
    assert grad(lambda scale: scale * hull.volume)(tensor(1)).item() == 4
    assert vmap(lambda scale: scale * hull.area)(tensor([1, 2])).tolist() == [8, 16]
    for again in (hull, copy.deepcopy(hull), pickle.loads(pickle.dumps(hull))):
        assert (again.volume.numpy(), again.area.numpy()) == (4, 8)
        again.validate()
    assert copy.deepcopy(hull.volume) == 4


@pytest.mark.parametrize("second", [jacfwd, jacrev])
@pytest.mark.parametrize("first", [jacfwd, jacrev])
def test_second_derivatives_under_transforms(engine, first, second):
    def measures(size):
        hulls = [gk.convex_hull(size * tensor(sphere(0, 7, d)), engine=engine) for d in (3, 5)]
        return torch.stack([x for hull in hulls for x in (hull.area, hull.volume)])

    one = tensor(1)
    assert_allclose(second(first(measures))(one) / measures(one), [2, 6, 12, 20])
    with pytest.raises(NotImplementedError, match="first derivatives only"):
        second(first(lambda b: gk.polyhedra(box(2).tolist(), b, engine=engine).volume))(
            tensor([1] * 4)
        )


def test_the_exact_fallback_inside_a_transform(engine):
    A = tensor(NEARLY_PARALLEL)
    found = grad(lambda b: gk.solve_lp([-1, 0], A, b, tol=0, engine=engine).fun)(tensor([0, 0]))
    assert_allclose(found, -exact_inverse(NEARLY_PARALLEL)[0])


NEARLY_PARALLEL = [[1.9, 0.9], [-0.38, -0.18000000000000002]]


def exact_inverse(matrix):
    (a, b), (c, d) = (map(Fraction, row) for row in matrix)
    return (np.array([[d, -b], [-c, a]]) / (a * d - b * c)).astype(float)


def test_a_basis_that_is_singular_in_floats(engine):
    A = tensor([NEARLY_PARALLEL, np.eye(2)])
    b = tensor(np.zeros((2, 2)))

    def solve(b):
        result = gk.solve_lp([-1, 0], A, b, tol=0, engine=engine)
        assert result.success.all()
        return result.x

    found = jacobian(solve, b)
    assert_allclose(found[0, :, 0], exact_inverse(NEARLY_PARALLEL))
    assert_allclose(found[1, :, 1], np.eye(2))


def test_a_thin_wedge_keeps_its_digits(engine):
    wedge = [[1e-9, 1], [1e-9, -1]]
    A = tensor(wedge @ rotation(0, 2))
    query = tensor([5, 0] @ rotation(0, 2))
    found = jacobian(
        lambda b: gk.nearest_in_halfspaces(A, b, query, engine=engine).point, tensor([0, 0])
    )
    assert_allclose(found, exact_inverse(A.tolist()), rtol=1e-5)


def test_an_equality_binds_even_if_no_proof_needs_it(engine):
    def point(b_eq):
        no_rows = torch.zeros(0, 2), []
        return gk.solve_lp([0, 0], *no_rows, A_eq=[[1, 1]], b_eq=b_eq, engine=engine).x.sum()

    assert grad(point)(tensor([0])).item() == pytest.approx(1)


def test_the_gradient_of_a_program_factorises_no_matrix_by_qr(engine, monkeypatch):
    monkeypatch.setattr("array_api_compat.torch.linalg.qr", None)
    b = tensor([1, 2], requires_grad=True)
    gk.solve_lp([-1, -1], [[1, 1], [2, 2]], b * tensor([1, 2]), engine=engine).x.sum().backward()
    assert b.grad.tolist() == pytest.approx([1, 0])


@pytest.mark.parametrize(("d", "turn"), [(2, False), (2, True), (3, False), (3, True), (5, False)])
def test_lattices_under_a_linear_map(engine, d, turn):
    """The simplices tie, or are slivers; but every volume still scales with the determinant."""
    points = grid(3 if d < 5 else 2, d) @ (rotation(0, d) if turn else np.eye(d))
    size = (2 if d < 5 else 1) ** d
    fields = {
        lambda x: gk.convex_hull(x, engine=engine).volume,
        lambda x: gk.delaunay(x, engine=engine).volumes.sum(),
    }
    for field in fields:
        for transform in (jacfwd, jacrev):
            found = transform(lambda M, f=field: f(tensor(points) @ M))(tensor(np.eye(d)))
            assert_allclose(found, size * np.eye(d), atol=1e-6)


@pytest.mark.parametrize(("dtype", "tol"), [(torch.float64, 0), (torch.float32, "auto")])
def test_an_octahedron_moves_as_a_whole(engine, dtype, tol):
    """Four planes meet in each vertex, and some are given twice."""
    rows = (2 * grid(2, 3) - 1) @ (rotation(0, 3) if tol else np.eye(3))
    A = tensor(np.r_[rows, rows[:3] * 3], dtype=dtype)
    b = tensor([1] * 8 + [3] * 3, dtype=dtype)

    def fields(move):
        batch = gk.polyhedra(A, b * (1 + move[3]) + A @ move[:3], tol=tol, engine=engine)
        return batch.vertices, batch[0].vertices, batch.facet_areas

    still = tensor(np.zeros(4), dtype=dtype)
    *all_vertices, areas = fields(still)
    *of_vertices, of_areas = jacobian(fields, still)
    for vertices, found in zip(all_vertices, of_vertices, strict=True):
        assert_allclose(found[:, :, :3], np.broadcast_to(np.eye(3), (6, 3, 3)), atol=1e-5)
        assert_allclose(found[:, :, 3], vertices, atol=1e-5)
    assert_allclose(of_areas[..., :3], 0, atol=1e-5)
    assert_allclose(of_areas[..., 3], 2 * areas, atol=1e-5)


def test_what_is_made_without_gradients_is_a_fixed_target(engine):
    points = tensor(grid(2, 2), requires_grad=True)
    b = tensor([1] * 4, requires_grad=True)
    with torch.no_grad():
        hull = gk.convex_hull(points, engine=engine)
        assert hull.area == 4
        targets = {
            "region": gk.intersect_halfspaces(box(2).tolist(), b, engine=engine),
            "cells": gk.voronoi_cells(points, lower=-1, upper=2, engine=engine),
            "batch": gk.convex_hulls([points], engine=engine),
            "grown": hull.add_points([2, 2]),
        }
    assert not [x for x in smooth.real_fields(targets).values() if x.requires_grad]
    assert not hull.area.requires_grad
    hull.volume.backward()  # as released
    assert_allclose(points.grad, grid(2, 2) - 0.5)


def test_a_copy_of_a_hull_whose_points_have_changed(engine):
    points = tensor(grid(2, 2), requires_grad=True)
    hull = gk.convex_hull(points, engine=engine)
    with torch.no_grad():
        points *= 2
    again = copy.deepcopy(hull)
    again.volume.backward()
    assert_allclose(again.points.grad, grid(2, 2) - 0.5)


def test_a_backward_pass_for_each_field_of_a_member(engine):
    points = tensor(grid(2, 2), requires_grad=True)
    hull = gk.convex_hulls(points[None], engine=engine)[0]
    hull.volume.backward()
    hull.area.backward()
    assert_allclose(points.grad, 3 * (grid(2, 2) - 0.5))


def test_tracked_items_of_a_list_are_refused(engine):
    def best(bound):
        return gk.solve_lp([-1, -1], [[1, 1]], [5], upper=[bound, 1.0], engine=engine).fun

    for differentiate in (grad(best), jacfwd(best), lambda x: best(x.requires_grad_())):
        with pytest.raises(TypeError, match=r"upper is a list .* torch.stack"):
            differentiate(tensor(1))
    with forward_ad.dual_level(), pytest.raises(TypeError, match="points is a list"):
        gk.convex_hull([[0, 0], [1, forward_ad.make_dual(tensor(1), tensor(1))]], engine=engine)
    with torch.no_grad():
        assert best(tensor(2, requires_grad=True)) == -3


@pytest.mark.filterwarnings("ignore")
def test_a_trace_bakes_in_no_value(engine):
    with pytest.raises(TypeError, match="as constants"):
        torch.jit.trace(lambda x: gk.convex_hull(x, engine=engine).volume, tensor(grid(2, 2)))


def test_a_tensor_with_the_negative_bit(engine):
    points = (-1j * tensor(grid(2, 2))).conj().imag
    assert points.is_neg()
    assert gk.convex_hull(points, engine=engine).centroid.tolist() == [0.5, 0.5]


def test_a_whole_graph_cannot_be_had(engine):
    whole = torch.compile(
        lambda x: gk.convex_hull(x, engine=engine).volume, fullgraph=True, backend="eager"
    )
    with pytest.raises(RuntimeError, match="geomkit needs fullgraph=False"):
        whole(torch.rand(5, 2))


def test_a_pytorch_without_debug_unwrap(engine, monkeypatch):
    monkeypatch.delattr(torch.func, "debug_unwrap")
    square = tensor(grid(2, 2))
    slope = jacfwd(lambda size: gk.convex_hull(square * size, engine=engine).volume)(tensor(3))
    assert slope.item() == pytest.approx(6)


@pytest.mark.filterwarnings("ignore:The .grad attribute")  # PyTorch hides it at each graph break
def test_torch_compile_traces_nothing_of_ours(engine, caplog, capfd):
    def loss(points):
        hull = gk.convex_hull(2 * points, engine=engine)
        cells = gk.voronoi_cells(points, lower=-1, upper=1, engine=engine)
        result = gk.solve_lp(points[0], points, torch.ones(len(points)), engine=engine)
        inside = hull.contains(points) & result.success & hull.facets[0].any()
        return 3 * hull.volume + cells[0].area + result.fun + hull.source_rows[inside].sum()

    graphs = []

    def backend(graph, _inputs):
        graphs.append(graph)
        return graph

    torch.compiler.reset()
    compiled = torch.compile(loss, backend=backend)
    for n in (8, 9, 10):
        points = tensor(sphere(0, n, 2), requires_grad=True)
        assert compiled(points) == loss(points)
        found, wanted = (torch.autograd.grad(f(points), points)[0] for f in (compiled, loss))
        assert_allclose(found, wanted)
    stacks = [node.stack_trace or "" for graph in graphs for node in graph.graph.nodes]
    assert graphs
    assert not [stack for stack in stacks if "geomkit" in stack]
    assert not [record for record in caplog.records if record.levelno >= logging.WARNING]
    assert capfd.readouterr().err == ""


def test_slack_and_marginals_pass_through_transforms(engine):
    def solve(b):
        return gk.solve_lp([1, 2], tensor(box(2)), b, upper=[None, 9], engine=engine)

    sides = tensor([[1, 2, 3, 4], [1, 1, 1, 1]])
    result = vmap(solve)(sides)
    assert result.slack.tolist() == [[4, 6, 0, 0], [2, 2, 0, 0]]
    assert_allclose(result.marginals, vmap(grad(lambda b: solve(b).fun))(sides))
    assert_allclose(vmap(lambda b: solve(b).marginals)(sides), result.marginals)
    assert_allclose(grad(lambda b: solve(b).slack[0])(sides[0]), [1, 0, 1, 0], atol=1e-12)
