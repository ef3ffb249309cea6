"""Every real field has its derivative: in both modes, under transforms, whenever it is read."""

import functools

import numpy as np
import pytest
import smooth
import torch
from numpy.testing import assert_allclose
from smooth import PROGRAMS, real_fields
from torch.autograd import forward_ad

import geomkit as gk

pytestmark = [
    pytest.mark.parametrize("engine", ["array", "compiled"]),
    pytest.mark.filterwarnings("ignore:.*torch.jit.script"),  # forward mode's own import
]
each_program = pytest.mark.parametrize("name", PROGRAMS)
slopes = functools.cache(smooth.slopes)
FIRST_ORDER = ("volume", "area", "centroid", "facet_areas")


def tensors(arrays, **options):
    return tuple(torch.tensor(x, **options) for x in arrays)


def run(name, engine, *arrays):
    return PROGRAMS[name][0](torch, engine, *arrays)


def along_the_direction(name, engine, step):
    pairs = zip(tensors(PROGRAMS[name][1]), tensors(smooth.direction(name)), strict=True)
    return real_fields(run(name, engine, *(x + step * dx for x, dx in pairs)))


def assert_close(found, wanted, field):
    assert_allclose(found, wanted, rtol=1e-5, atol=1e-6, err_msg=field)


def assert_gradients(name, engine, leaves, fields):
    for field, slope in slopes(name, engine).items():
        weights = smooth.normal(9, *slope.shape)
        gradients = torch.autograd.grad(
            fields[field], leaves, torch.tensor(weights), retain_graph=True, materialize_grads=True
        )
        pairs = zip(gradients, smooth.direction(name), strict=True)
        assert_close(sum((g.numpy() * dx).sum() for g, dx in pairs), (weights * slope).sum(), field)


def test_the_programs_reach_every_kind_of_result(engine):
    kinds = {x for x in vars(gk).values() if hasattr(x, "__dataclass_fields__")}
    for function, arrays in PROGRAMS.values():
        for result in function(np, engine, *arrays).values():
            kinds -= {type(result), type(getattr(result, "facets", None))}
    assert not kinds


@each_program
def test_reverse_mode(engine, name):
    leaves = tensors(PROGRAMS[name][1], requires_grad=True)
    fields = real_fields(run(name, engine, *leaves))
    assert_gradients(name, engine, leaves, fields)
    assert not [x for field, x in fields.items() if smooth.is_constant(field) and x.requires_grad]


@each_program
def test_forward_mode(engine, name):
    with forward_ad.dual_level(), torch.no_grad():
        zero, one = tensors(np.arange(2.0))
        fields = along_the_direction(name, engine, forward_ad.make_dual(zero, one))
        for field, slope in slopes(name, engine).items():
            assert_close(forward_ad.unpack_dual(fields[field]).tangent, slope, field)


@each_program
def test_torch_func(engine, name):
    fields = functools.partial(along_the_direction, name, engine)
    for transform in (torch.func.jacfwd, torch.func.jacrev):
        found = transform(fields)(torch.zeros((), dtype=torch.float64))
        for field, slope in slopes(name, engine).items():
            assert_close(found[field], slope, field)


@each_program
@pytest.mark.parametrize("without_gradients", [torch.no_grad, torch.inference_mode])
def test_fields_that_were_first_read_without_gradients(engine, name, without_gradients):
    leaves = tensors(PROGRAMS[name][1], requires_grad=True)
    results = run(name, engine, *leaves)
    with without_gradients():
        real_fields(results)
        for result in results.values():
            getattr(result, "validate", int)()
    assert_gradients(name, engine, leaves, real_fields(results))


@each_program
def test_input_that_changes_before_a_field_is_read(engine, name):
    leaves = tensors(PROGRAMS[name][1], requires_grad=True)
    arguments = [x.clone() for x in leaves]
    results = run(name, engine, *arguments)
    with torch.no_grad():
        for x in arguments:
            x *= 2
    assert_gradients(name, engine, leaves, real_fields(results))


def first_derivatives(name, engine, step):
    """Of a sum over each field that no order of its rows would change."""
    fields = along_the_direction(name, engine, step)
    for field in slopes(name, engine):
        x = fields[field]
        total = torch.sin(torch.where(x.isfinite(), x, 0.0)).sum()
        yield field, torch.autograd.grad(total, step, create_graph=True)[0]


@each_program
def test_second_derivatives_are_right_or_refused(engine, name):
    steps = np.array([-1, 0, 1]) * smooth.STEP
    behind, here, ahead = tensors(steps, requires_grad=True)
    before = dict(first_derivatives(name, engine, behind))
    after = dict(first_derivatives(name, engine, ahead))
    has_regions = name in ("solid_regions", "flat_regions", "unbounded_regions", "cells")
    for field, slope in first_derivatives(name, engine, here):
        if has_regions and field.endswith(FIRST_ORDER):
            with pytest.raises(NotImplementedError, match="first derivatives only"):
                torch.autograd.grad(slope, here, retain_graph=True)
        else:
            (found,) = torch.autograd.grad(slope, here, retain_graph=True)
            wanted = (after[field] - before[field]).item() / (2 * smooth.STEP)
            assert found.item() == pytest.approx(wanted, rel=1e-4, abs=1e-5), field


def empty_member(engine, points):
    hull = gk.convex_hulls(points, counts=[0, 3], engine=engine)[0]
    return {"hull": hull, "distance": hull.signed_distance([0, 0])}


def calling(function):
    return lambda engine, *arrays: {"result": function(*arrays, engine=engine)}


@pytest.mark.parametrize(
    ("program", "shapes"),
    [
        (calling(gk.convex_hulls), [(0, 8, 2)]),
        (calling(gk.convex_hulls), [(3, 0, 2)]),
        (empty_member, [(2, 3, 2)]),
        (calling(gk.polyhedra), [(0, 4, 2), (0, 4)]),
        (calling(gk.solve_lp), [(0, 2), (4, 2), (4,)]),
        (calling(gk.chebyshev_ball), [(4, 2), (0, 4)]),
        (calling(gk.nearest_in_halfspaces), [(4, 2), (4,), (0, 2)]),
        (calling(gk.nearest_in_hull), [(4, 2), (0, 2)]),
        (calling(gk.lower_hull_mixture), [(4, 2), (0, 2)]),
    ],
)
def test_a_result_of_no_input_has_a_gradient_of_zero(engine, program, shapes):
    arrays = tensors([smooth.normal(0, *shape) for shape in shapes], requires_grad=True)
    fields = real_fields(program(engine, *arrays))
    assert fields
    for name, field in fields.items():
        if not smooth.is_constant(name):
            gradients = torch.autograd.grad(field.sum(), arrays, retain_graph=True)
            assert [x.shape for x in gradients] == shapes
            assert not any(x.any() for x in gradients)


@pytest.mark.parametrize("build", [gk.polyhedra, gk.intersect_halfspaces])
def test_a_vertex_past_the_range_spoils_no_other_gradient(engine, build):
    A, b = tensors([[[1e-10, 0], [0, 1], [-1, -1]], [1e300, 1, 1]], dtype=torch.float64)
    vertices = build(A.requires_grad_(), b, engine=engine).vertices
    vertices[0, 0].backward()  # of (-2, 1)
    assert_allclose(A.grad, [[0, 0], [-2, 1], [-2, 1]], atol=1e-12)


@pytest.mark.parametrize("sides", [[1e200, 1, 1e-100], [1e-120, 1e120, 1]])
def test_gradients_of_a_box_whose_sides_differ_hugely(engine, sides):
    (b,) = tensors([[*sides, 0, 0, 0]], dtype=torch.float64, requires_grad=True)
    batch = gk.polyhedra(np.r_[np.eye(3), -np.eye(3)].tolist(), b, engine=engine)
    (of_volume,) = torch.autograd.grad(batch.volume.sum(), b, retain_graph=True)
    assert_allclose(of_volume, np.tile(np.prod(sides) / sides, 2))
    longest = np.argmax(sides)
    (of_centroid,) = torch.autograd.grad(batch.centroid[0, longest], b)
    assert_allclose(of_centroid[[longest, longest + 3]], [0.5, -0.5])


def test_slack_that_is_solved_without_gradients_is_constant(engine):
    A, b = tensors([np.r_[np.eye(2), -np.eye(2)], np.ones(4)], requires_grad=True)
    with torch.no_grad():
        results = [gk.solve_lp([[1, 1]] * count, A, b, engine=engine) for count in (1, 20)]
    assert not any(result.slack.requires_grad for result in results)


@pytest.mark.parametrize("is_tracked", [False, True])
def test_rows_that_were_expanded_are_not_copied_for_each_problem(engine, is_tracked):
    c, A, b = tensors([smooth.normal(0, 50, 3), smooth.normal(1, 40, 3), np.ones(40)])
    rows = A.expand(50, 40, 3), b.expand(50, 40)
    result = gk.solve_lp(c.requires_grad_(is_tracked), *rows, engine=engine)
    assert result._rows is None or result._rows.A.untyped_storage().nbytes() == A.nbytes
    assert_allclose(result.slack.detach(), b - result.x.detach() @ A.T, atol=1e-12)
