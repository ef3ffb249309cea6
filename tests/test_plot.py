import numpy as np
import pytest
from cases import SQUARE, grid
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import geomkit as gk
from geomkit import plot


def axes(d):
    return Figure().add_subplot(projection="3d" if d == 3 else None)


def filled_area(ax):
    x, y = ax.patches[0].get_xy().T
    return abs(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2


def test_a_polygon(lib):
    ax = axes(2)
    assert plot.hull(lib.convex_hull(grid(3, 2)).raw, ax=ax) is ax
    assert filled_area(ax) == 4
    assert [len(line.get_xdata()) for line in ax.lines] == [9, 4]


@pytest.mark.parametrize(("points", "faces"), [(grid(3, 3), 6), (grid(3, 3) * [1, 1, 0], 1)])
def test_a_solid(points, faces):
    ax = plot.hull(gk.convex_hull(points), ax=axes(3))
    ax.figure.draw_without_rendering()
    assert len(ax.collections[0].get_paths()) == faces


def test_unbounded_regions_fill_their_share_of_the_view():
    for rows, share in ((SQUARE[:2], 1 / 4), (SQUARE[:1], 1 / 2), (SQUARE[:0], 1)):
        ax = plot.polyhedron(gk.intersect_halfspaces(rows, np.ones(len(rows))), ax=axes(2))
        assert_allclose(filled_area(ax), share * np.ptp(ax.get_xlim()) ** 2, rtol=1e-5)
    assert not plot.polyhedron(gk.intersect_halfspaces(SQUARE, -np.ones(4)), ax=axes(2)).patches


@pytest.mark.parametrize(
    ("b", "title", "picked"),
    [
        ([1, 1, 1, 1], "optimal: -2", 2),
        ([1, 1, -2, 1], "infeasible", 2),
        ([1, 1, np.inf, 1], "unbounded", 0),
    ],
)
def test_a_linear_program(b, title, picked):
    ax = plot.lp([1, 1], SQUARE, b, ax=axes(2))
    assert ax.get_title() == title
    assert sum(line.get_color() == "C3" for line in ax.lines) == picked


def test_a_new_figure_and_the_wrong_axes():
    pyplot.switch_backend("agg")
    ax = plot.hull(gk.convex_hull(grid(2, 3)))
    assert ax.name == "3d"
    pyplot.close(ax.figure)
    with pytest.raises(ValueError, match="projection"):
        plot.hull(gk.convex_hull(grid(2, 3)), ax=axes(2))
    with pytest.raises(ValueError, match="2 or 3"):
        plot.hull(gk.convex_hull(grid(2, 4)))
