"""Progress is reported while the work goes on, and the reports account for every point."""

import numpy as np
import pytest
from cases import rng, sphere

import geomkit as gk


def reports(function, points, **options):
    """The counts before the closing report, which is made whatever came before."""
    calls = []
    function(points, progress=lambda done, total: calls.append((done, total)), **options)
    total = int(np.prod(points.shape[:-1]))
    assert {total} == {total for _, total in calls}
    return [done for done, _ in calls[:-1]]


def test_each_round_reports(lib):
    counts = reports(lib.convex_hull, rng(0).standard_normal((300, 3)))
    assert counts[-1] == 300
    assert lib.engine == "compiled" or len(set(counts)) > 3


def test_the_paper_s_method_reports_each_point():
    assert reports(gk.convex_hull, sphere(0, 20, 3), method="seidel") == list(range(1, 17))


def test_a_cull_reports_what_it_drops(lib):
    counts = reports(lib.convex_hull, rng(0).standard_normal((20000, 2)))
    assert 19000 < counts[0] < 20000 == counts[-1]


def test_a_kernel_pauses_to_report():
    counts = reports(gk.convex_hull, sphere(0, 60000, 3), engine="compiled")
    assert counts == sorted(counts)
    assert len(set(counts)) > 3
    assert counts[0] < 30000
    assert counts[-1] == 60000


@pytest.mark.parametrize("engine", ["array", "compiled"])
def test_a_batch_reports_on_the_way(engine, monkeypatch):
    monkeypatch.setenv("GEOMKIT_NUM_THREADS", "1")  # only the caller's thread reports
    counts = reports(gk.convex_hulls, rng(0).standard_normal((2500, 30, 3)), engine=engine)
    assert len(set(counts)) >= 3
    assert counts[-1] == 75000


POINTS = sphere(0, 200, 5)
ONES = np.ones(200)


@pytest.mark.parametrize("tol", [0, "auto"])
@pytest.mark.parametrize(
    ("name", "arrays"),
    [
        ("in_hull", (POINTS[:20], POINTS / 9)),
        ("extreme_points", (POINTS * np.linspace(0, 1, 200)[:, None],)),
        ("height_above_hull", (POINTS,)),
        ("redundant_halfspaces", (POINTS, np.linspace(1, 9, 200))),
        ("intersect_halfspaces", (POINTS[:, :3], ONES)),
        ("polyhedra", (POINTS[:, :2].reshape(10, 20, 2), ONES[:20])),
    ],
)
def test_the_toolkit_reports_and_answers_the_same(name, arrays, tol):
    calls = []
    watched = getattr(gk, name)(*arrays, tol=tol, progress=lambda *counts: calls.append(counts))
    plain = getattr(gk, name)(*arrays, tol=tol)
    assert np.array_equal(getattr(watched, "volume", watched), getattr(plain, "volume", plain))
    assert calls == sorted(calls)
    assert calls[-1] == (200, 200)
    assert calls[-2][0] > 100
    assert name.endswith(("intersect_halfspaces", "polyhedra")) or len(set(calls)) > 2


def test_nearest_points_report_and_are_the_same(lib):
    calls = []
    arrays = POINTS.reshape(2, 1, 100, 5), 2 * POINTS[::-1].reshape(2, 100, 5)
    watched = lib.nearest_in_hull(*arrays, progress=lambda *counts: calls.append(counts))
    assert np.allclose(watched.point, lib.nearest_in_hull(*arrays).point, rtol=0, atol=1e-14)
    assert [done for done, _ in calls] == [64, 128, 192, 200, 200]
