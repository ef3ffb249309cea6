import functools

import dask.array as da
import numpy as np
import pytest
import torch
from cases import box, grid, rng, sphere
from numpy.testing import assert_allclose
from stored_cases import FORMATS, STORED, assert_file_opens
from test_polyhedra import BOXES, box_pairs
from torch.autograd import gradcheck, gradgradcheck
from torch.autograd.functional import jacobian

import geomkit as gk

pytestmark = pytest.mark.parametrize("engine", ["array", "compiled"])


def leaf(x):
    return torch.tensor(np.array(x), requires_grad=True)


@pytest.mark.parametrize("d", [1, 2, 3, 4])
def test_hull_gradients(engine, d):
    def fields(points):
        hull = gk.convex_hull(points[:6], engine=engine).add_points(points[6:])
        return hull.volume, hull.area, hull.measure, hull.centroid

    points = leaf(rng(d).standard_normal((9, d)))
    assert all(x.requires_grad for x in fields(points))
    assert gradcheck(fields, points)


def test_flat_and_degenerate_hull_gradients(engine):
    def fields(xy):
        hull = gk.convex_hull(torch.cat([xy, 2 * xy[:, :1]], dim=1), engine=engine)
        return hull.measure, hull.area, hull.centroid

    assert gradcheck(fields, leaf(rng(0).standard_normal((7, 2))))
    cube = torch.tensor(grid(3, 3))
    assert gradcheck(
        lambda scale: gk.convex_hull(cube * scale, engine=engine).volume, leaf([1.0, 2, 3])
    )


def test_batch_gradients(engine):
    def fields(points):
        batch = gk.convex_hulls(points, counts=[6, 3, 5, 1], engine=engine)
        listed = gk.convex_hulls([points[0], points[2, :4]], engine=engine)
        return batch.volume, batch.area, batch.centroid, batch[2].volume, listed.volume

    assert gradcheck(fields, leaf(rng(0).standard_normal((4, 6, 3))))


@pytest.mark.parametrize("maximize", [False, True])
def test_lp_gradients(engine, maximize):
    def fields(c, A, b, A_eq, b_eq, upper):
        result = gk.solve_lp(
            c, A, b, A_eq=A_eq, b_eq=b_eq, upper=upper, maximize=maximize, engine=engine
        )
        assert result.success.all()
        return result.x, result.fun

    arrays = (
        sphere(0, 4, 3),
        sphere(1, 14, 3),
        rng(2).uniform(1, 2, (4, 14)),
        sphere(3, 1, 3),
        [0.1],
        [0.5, 0.6, 0.7],
    )
    assert gradcheck(fields, tuple(map(leaf, arrays)))


def test_gradients_of_nearest_points_in_regions(engine):
    def fields(A, b, x, A_eq, b_eq, upper):
        free = gk.nearest_in_halfspaces(A, b, x, upper=upper, engine=engine)
        held = gk.nearest_in_halfspaces(A, b, x, A_eq=A_eq, b_eq=b_eq, engine=engine)
        assert free.distance.min() == 0 < free.distance.max()
        return free.point, free.distance, held.point, held.distance

    queries = sphere(0, 5, 3) * np.array([[0.1], [1], [2], [3], [9]])
    arrays = sphere(1, 8, 3), rng(2).uniform(1, 2, (5, 8)), queries, sphere(3, 1, 3), [0.1], [0.5]
    assert gradcheck(fields, tuple(map(leaf, arrays)))


def test_gradients_of_distances_from_hulls(engine):
    def fields(points, queries):
        nearest = gk.nearest_in_hull(points, queries, engine=engine)
        hull = gk.convex_hull(points, engine=engine)
        signed = hull.signed_distance(queries)
        assert signed.min() < 0 < signed.max()
        return nearest.point, nearest.distance, signed, hull.simplify().volume

    queries = sphere(1, 6, 3) * np.array([[0.05], [0.1], [1], [1.5], [3], [9]])
    assert gradcheck(fields, (leaf(sphere(0, 10, 3)), leaf(queries)))


def test_a_query_that_lies_in_a_flat_moves_only_within_it(engine):
    def on_line(x):
        free = torch.zeros(0, 2), torch.zeros(0)
        return gk.nearest_in_halfspaces(*free, x, A_eq=[[1, 1]], b_eq=[1], engine=engine).point

    def in_hull(points):
        return lambda x: gk.nearest_in_hull(points, x, engine=engine).point

    centre = leaf([0.5, 0.5])
    along_line = np.array([[0.5, -0.5], [-0.5, 0.5]])
    assert jacobian(on_line, centre).numpy() == pytest.approx(along_line)
    assert jacobian(in_hull([[1, 0], [0, 1]]), centre).numpy() == pytest.approx(along_line)
    assert jacobian(in_hull(grid(2, 2).tolist()), centre).numpy() == pytest.approx(np.eye(2))


def test_second_derivatives_of_distances(engine):
    def distances(points, queries):
        hull = gk.convex_hull(points, engine=engine)
        outside = gk.nearest_in_hull(points, queries, engine=engine).distance
        return outside, hull.signed_distance(queries)

    queries = sphere(1, 4, 3) * np.array([[0.05], [1.5], [3], [9]])
    assert gradgradcheck(distances, (leaf(sphere(0, 10, 3)), leaf(queries)))


def test_an_empty_region_does_not_spoil_the_gradient_of_a_distance(engine):
    A, b, x = leaf([[-1.0], [1]]), leaf([[-3, 9.0], [-3, 1]]), leaf([0.0])
    nearest = gk.nearest_in_halfspaces(A, b, x, engine=engine)
    nearest.distance[0].backward()
    assert b.grad.numpy() == pytest.approx(np.array([[-1, 0], [0, 0]]))
    assert A.grad.numpy() == pytest.approx(np.array([[3], [0]]))
    assert x.grad.item() == pytest.approx(-1)


def test_problems_without_an_optimal_vertex_do_not_spoil_the_gradient(engine):
    A, b = leaf([[0, -1.0], [0, 1]]), leaf([[-3, 9.0], [-3, 1], [np.inf, 9]])
    result = gk.solve_lp([0, 1], A, b, engine=engine)
    assert result.status.tolist() == [0, 2, 3]
    result.fun[0].backward()
    assert b.grad.tolist() == [[-1, 0], [0, 0], [0, 0]]
    assert A.grad.isfinite().all()


@pytest.mark.parametrize(
    "dtype", [torch.float32, torch.bfloat16, torch.float16, torch.int32, torch.bool]
)
def test_dtypes(engine, dtype):
    volume = gk.convex_hull(torch.tensor(grid(2, 3)).to(dtype), engine=engine).volume
    assert volume.dtype == (torch.float32 if dtype == torch.float32 else torch.float64)
    assert volume.item() == pytest.approx(1)


def test_float32_gradients_and_no_grad(engine):
    points = leaf(grid(2, 2).astype("f4"))
    hull = functools.partial(gk.convex_hull, points, engine=engine)
    hull().volume.backward()
    assert points.grad.numpy() == pytest.approx(grid(2, 2) - 0.5)
    with torch.no_grad():
        assert not hull().volume.requires_grad


@pytest.mark.parametrize("kind", ["torch", "torch-gradient"])
@pytest.mark.parametrize("version", FORMATS)
def test_stored_results_answer_as_they_did(engine, version, kind):
    assert_file_opens(STORED / version / f"{kind}-{engine}.xz")


def measures(regions):
    return regions.volume, regions.area, regions.centroid


@pytest.mark.parametrize("tol", [0, "auto"])
@pytest.mark.parametrize("d", [1, 2, 3, 4])
def test_region_gradients(engine, d, tol):
    def fields(A, b):
        batch = gk.polyhedra(A, b, tol=tol, engine=engine)
        alone = gk.intersect_halfspaces(A, b[0], tol=tol, engine=engine)
        return *measures(batch), *measures(batch[1]), *measures(alone)

    A = np.r_[2 * box(d), sphere(0, 2, d)] + 0.1 * sphere(1, 2 * d + 2, d)
    b = rng(2).uniform(0.7, 1.3, (2, len(A))) + A @ np.arange(d)
    assert gradcheck(fields, (leaf(A), leaf(b)), fast_mode=True)


def test_regions_without_a_gradient_do_not_spoil_the_others(engine):
    b = leaf([[1.0] * 4, [-1.0] * 4, [1, 0, 1, 0], [1, 1, 1, np.inf]])
    A = leaf(box(2))
    gk.polyhedra(A, b, engine=engine).volume.sum().backward()
    assert b.grad.numpy() == pytest.approx(np.outer([2, 0, 0, 0], np.ones(4)))
    assert A.grad.numpy() == pytest.approx(-2 * box(2))


@pytest.mark.parametrize("tol", [0, "auto"])
@pytest.mark.parametrize("name", BOXES)
def test_gradients_of_boxes_in_float32(engine, name, tol):
    A, b = map(leaf, box_pairs(name, 24))
    batch = gk.polyhedra(A, b, tol=tol, engine=engine)
    for field in measures(batch):
        of_A, of_b = torch.autograd.grad(field.nansum(), (A, b))
        assert of_A.isfinite().all()
        assert of_b.isfinite().all()
    _, _, volume, area = BOXES[name]
    if volume:  # moving all the planes out adds the area once, however many are repeated
        (of_b,) = torch.autograd.grad(gk.polyhedra(A, b, tol=tol, engine=engine).volume.sum(), b)
        assert (of_b * A.norm(dim=2)).sum(1).tolist() == pytest.approx([area] * 24, rel=1e-4)


@pytest.mark.parametrize(("d", "tol"), [(1, 0), (2, 0), (3, 0), (2, 0.05)])
def test_voronoi_gradients(engine, d, tol):
    def fields(points, weights, A, b, upper):
        cells = gk.voronoi_cells(
            points, weights=weights, A=A, b=b, lower=-1, upper=upper, tol=tol, engine=engine
        )
        return measures(cells) if tol else (*measures(cells), *measures(cells[2]))

    points = rng(d).uniform(-0.7, 0.7, (6, d))
    arrays = points, 1e-4 * rng(0).random(6), sphere(0, 2, d), [0.9, 0.95], np.ones(d)
    assert gradcheck(fields, tuple(map(leaf, arrays)), fast_mode=True)


def test_voronoi_gradients_on_a_lattice(engine):
    points = leaf(grid(3, 2))
    gk.voronoi_cells(points, lower=-0.5, upper=2.5, engine=engine).volume[4].backward()
    wanted = (grid(3, 2) - 1) * (abs(grid(3, 2) - 1).sum(1, keepdims=True) == 1) / 2
    assert points.grad.numpy() == pytest.approx(wanted)


def test_a_second_derivative_of_a_region_is_refused(engine):
    b = leaf(np.ones(4))
    volume = gk.polyhedra(torch.tensor(box(2)), b, engine=engine).volume
    (gradient,) = torch.autograd.grad(volume, b, torch.ones(1).double(), create_graph=True)
    assert gradient.tolist() == pytest.approx([2] * 4)
    with pytest.raises(NotImplementedError, match="first derivatives only"):
        gradient.sum().backward()


def test_a_saved_hull_has_gradients(engine, tmp_path):
    hull = gk.convex_hull(leaf(grid(2, 2)), engine=engine)
    assert hull.volume.requires_grad
    torch.save(hull, tmp_path / "hull.pt")
    again = torch.load(tmp_path / "hull.pt", weights_only=False)
    again.volume.backward()
    assert again.points.grad.numpy() == pytest.approx(grid(2, 2) - 0.5)


def test_loading_with_only_listed_names(engine, tmp_path):
    result = gk.solve_lp(torch.ones(1), -torch.ones(1, 1), torch.ones(1), engine=engine)
    torch.save(result, tmp_path / "result.pt")
    with torch.serialization.safe_globals([gk.stored.restore]):
        assert torch.load(tmp_path / "result.pt", weights_only=True).x.tolist() == [-1]


@pytest.mark.parametrize("rows", [3, 8])
@pytest.mark.parametrize("meta", [np.zeros((0, 0), "f4"), torch.zeros(0, 0)])
def test_dask_chunks_of_tensors(engine, meta, rows):
    points = sphere(0, 8, 2).astype("f4")
    chunked = da.from_array(points, (rows, 2)).map_blocks(torch.tensor, meta=meta)
    assert gk.convex_hull(chunked, engine=engine).volume == gk.convex_hull(points).volume.item()
    result = gk.solve_lp(chunked, torch.tensor(box(2)).float(), [1] * 4, engine=engine)
    x, success = da.compute(result.x, result.success)
    assert x.dtype == torch.float32
    assert x.tolist() == (-np.sign(points)).tolist()
    assert success.tolist() == [True] * 8
    slack, marginals = da.compute(result.slack, result.marginals)
    assert slack.tolist() == (1 + np.sign(points) @ box(2).T).tolist()
    assert_allclose(marginals.numpy() @ box(2), points, atol=1e-6)


def test_gradients_pass_through_dask(engine):
    size = leaf([2.0, 3.0])
    chunked = da.from_array(grid(2, 2), (3, 2)).map_blocks(
        lambda x: torch.tensor(x) * size, meta=np.zeros((0, 0))
    )
    volume = gk.convex_hull(chunked, engine=engine).volume
    assert torch.autograd.grad(volume, size)[0].tolist() == pytest.approx([3, 2])
    best = gk.solve_lp(chunked, box(2).tolist(), [1] * 4, engine=engine).fun.compute()
    assert torch.autograd.grad(best[3], size)[0].tolist() == pytest.approx([-1, -1])


def test_an_error_of_the_device_is_not_taken_for_a_lack_of_float64(engine, monkeypatch):
    def upload(_self, _values):
        raise torch.OutOfMemoryError("CUDA out of memory")

    monkeypatch.setattr("geomkit._array.Backend.upload", upload)
    with pytest.raises(torch.OutOfMemoryError):
        gk.convex_hull(torch.eye(3, dtype=torch.float64), engine=engine)


def test_an_infeasible_problem_does_not_spoil_the_gradient_of_the_slack(engine):
    A, b = leaf(box(2)), leaf([[1.0, 2, 3, 4], [-1, -1, -1, -1]])
    result = gk.solve_lp([1, 2], A, b, engine=engine)
    with torch.no_grad():
        assert not result.slack.requires_grad
    (result.slack[0, 0] + result.marginals[0, 0]).backward()
    assert_allclose(b.grad, [[1, 0, 1, 0], [0, 0, 0, 0]], atol=1e-12)
    assert_allclose(A.grad, [[3, 4], [0, 0], [3, 4], [0, 0]], atol=1e-12)


def test_multipliers_have_a_gradient_of_zero_in_the_sides(engine):
    b = leaf([1.0, 2, 3, 4])
    gk.solve_lp([1, 2], box(2).tolist(), b, engine=engine).marginals.sum().backward()
    assert b.grad.tolist() == [0] * 4


def test_a_derivative_may_be_taken_in_a_scalar(engine):
    hull = gk.convex_hull(leaf(grid(2, 2) * 2), engine=engine)
    assert torch.autograd.grad(hull.volume**2, hull.volume)[0].item() == 8
    result = gk.solve_lp(leaf([1.0, 2]), lower=1, engine=engine)
    result.fun.retain_grad()
    (3 * result.fun).backward()
    assert result.fun.grad.item() == 3


def test_a_scalar_that_is_written_to_keeps_its_gradient_and_the_result_its_value(engine):
    size = leaf([2.0, 3.0])
    hull = gk.convex_hull(torch.tensor(grid(2, 2)) * size, engine=engine)
    volume = hull.volume
    volume *= 2
    (volume + hull.volume).backward()
    assert (hull.volume.item(), size.grad.tolist()) == (6, pytest.approx([9, 6]))


@pytest.mark.parametrize("kind", ["hulls", "regions", "cells"])
def test_picking_members_commutes_with_gradients(engine, kind):
    x = leaf(np.random.default_rng(0).uniform(0.5, 1, (4, 5, 2)))
    batch = {
        "hulls": lambda: gk.convex_hulls(x, counts=[5, 0, 4, 5], engine=engine),
        "regions": lambda: gk.polyhedra(box(2).tolist(), x[:, :4, 0], engine=engine),
        "cells": lambda: gk.voronoi_cells(x[:, 0], lower=0, upper=1, engine=engine),
    }[kind]()
    rows = torch.tensor([3, 1, 3, 2])

    def slopes(total):
        return torch.autograd.grad(total, x, retain_graph=True)[0]

    wanted = slopes(batch.volume[rows].sum())
    assert wanted.abs().sum() > 0.1
    assert_allclose(slopes(batch[rows].volume.sum()), wanted, atol=1e-12)
    assert_allclose(slopes(sum(one.volume for one in batch[rows])), wanted, atol=1e-12)


def test_a_tensor_with_one_index_names_one_member(engine):
    batch = gk.convex_hulls(torch.ones(1, 2, 2), engine=engine)
    assert isinstance(batch[torch.tensor([0])], gk.Hull)
    assert isinstance(batch[torch.tensor([True])], gk.HullBatch)
