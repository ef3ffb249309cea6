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


def polygon_areas(ax):
    corners = [path.vertices.T for path in ax.collections[-1].get_paths()]
    return [abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2 for x, y in corners]


def test_a_triangulation_has_each_edge_once(lib):
    ax = plot.delaunay(lib.delaunay(np.r_[grid(3, 2), [[1.0, 1]]]).raw, ax=axes(2))
    assert len(ax.collections[0].get_segments()) == 16
    assert [len(line.get_xdata()) for line in ax.lines] == [1, 9]


@pytest.mark.parametrize(
    ("points", "edges"), [(np.eye(4, 3), 6), (np.eye(3), 3), (np.ones((1, 3)), 0)]
)
def test_a_triangulation_in_space(points, edges):
    ax = plot.delaunay(gk.delaunay(points), ax=axes(3))
    ax.figure.draw_without_rendering()
    assert sum(len(lines.get_segments()) for lines in ax.collections) == edges


def test_cells_show_their_values(lib):
    cells = lib.voronoi_cells(np.array([[0.0, 0], [0, 0], [2, 0], [9, 9]]), lower=0, upper=3)
    ax = plot.cells(cells.raw, values=cells.raw.volume, ax=axes(2))
    assert_allclose(polygon_areas(ax), [3, 6])
    assert_allclose(ax.collections[-1].get_array(), [3, 6])
    with pytest.raises(ValueError, match="values"):
        plot.cells(cells.raw, values=[1, 2], ax=axes(2))


def test_unbounded_cells_fill_the_view(lib):
    ax = plot.cells(lib.voronoi_cells(grid(3, 2) + 5).raw, ax=axes(2))
    assert_allclose(sum(polygon_areas(ax)), np.ptp(ax.get_xlim()) * np.ptp(ax.get_ylim()))


def test_cells_in_space_and_empty_regions():
    ax = plot.cells(gk.voronoi_cells(grid(2, 3), lower=0, upper=1), ax=axes(3))
    ax.figure.draw_without_rendering()
    assert len(ax.collections[0].get_paths()) == 8 * 6
    assert not plot.cells(gk.polyhedra(SQUARE, -np.ones((2, 4))), ax=axes(2)).collections


def test_the_wrong_kind_of_result():
    with pytest.raises(TypeError, match=r"geomkit\.delaunay"):
        plot.delaunay(grid(2, 2))
    with pytest.raises(TypeError, match="voronoi_cells"):
        plot.cells(gk.delaunay(grid(2, 2)))


def test_a_new_figure_and_the_wrong_axes():
    pyplot.switch_backend("agg")
    ax = plot.hull(gk.convex_hull(grid(2, 3)))
    assert ax.name == "3d"
    pyplot.close(ax.figure)
    with pytest.raises(ValueError, match="projection"):
        plot.hull(gk.convex_hull(grid(2, 3)), ax=axes(2))
    with pytest.raises(ValueError, match="2 or 3"):
        plot.hull(gk.convex_hull(grid(2, 4)))
