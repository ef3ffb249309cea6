"""What every picture promises, and the pictures in two dimensions."""

import dataclasses
import io
import pickle

import numpy as np
import pytest
from cases import SQUARE, grid
from matplotlib import pyplot
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import geomkit as gk
from geomkit import plot

WHITE = [255, 255, 255]


def axes(d):
    return Figure(figsize=(3, 3)).add_subplot(projection="3d" if d == 3 else None)


def pixels(ax):
    """RGB, indexed by x and then y."""
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[::-1, :, :3].swapaxes(0, 1).astype(int)


def colors_at(ax, points):
    image = pixels(ax)
    x, y = ax.transData.transform(points).astype(int).T
    return image[x, y]


def area(ring):
    x, y = ring.T
    return abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2


def legend_of(ax):
    return [text.get_text() for text in ax.legend().get_texts()]


def box(points):
    """Rows of the box around the points."""
    eye = np.eye(points.shape[1])
    return np.r_[eye, -eye], np.r_[points.max(axis=0), -points.min(axis=0)]


def cells_in_box(points):
    return gk.voronoi_cells(points, lower=points.min(axis=0), upper=points.max(axis=0))


DRAW = {
    "hull": lambda points, **style: plot.hull(gk.convex_hull(points), **style),
    "polyhedron": lambda points, **style: plot.polyhedron(
        gk.intersect_halfspaces(*box(points)), **style
    ),
    "delaunay": lambda points, **style: plot.delaunay(gk.delaunay(points), **style),
    "cells": lambda points, **style: plot.cells(cells_in_box(points), **style),
    "open cells": lambda points, **style: plot.cells(gk.voronoi_cells(points), **style),
}
each_kind = pytest.mark.parametrize("draw", DRAW.values(), ids=DRAW)
each_dimension = pytest.mark.parametrize("d", [2, 3])


# Aspect and limits


@each_kind
@each_dimension
def test_the_aspect_is_equal_only_for_comparable_extents(draw, d):
    assert draw(grid(2, d) * [1, 2, 1][:d], ax=axes(d)).get_aspect() in (1, "equal")
    assert draw(grid(2, d) * [1, 1e4, 1][:d], ax=axes(d)).get_aspect() == "auto"


def test_a_logarithmic_axis_has_its_own_scale():
    ax = axes(2)
    ax.set_xscale("log")
    with pytest.warns(UserWarning, match="not linear"):
        assert DRAW["hull"](1 + 50 * grid(2, 2), ax=ax).get_aspect() == "auto"


@pytest.mark.parametrize(
    "change", [lambda ax: ax.scatter([0, 1], [1, 9e4]), lambda ax: ax.set_yscale("log")]
)
def test_the_callers_own_plots_do_not_collapse_the_axes(change):
    ax = DRAW["hull"](1 + 50 * grid(2, 2), ax=axes(2))
    change(ax)
    pixels(ax)
    assert min(ax.get_position().size) > 0.5


@each_dimension
def test_the_aspect_follows_what_is_added(d):
    ax = DRAW["hull"](grid(2, d), ax=axes(d))
    DRAW["hull"](grid(2, d) * [1, 1e4, 1][:d], ax=ax)
    assert ax.get_aspect() == "auto"
    if d == 3:
        assert_allclose(ax.get_box_aspect(), axes(3).get_box_aspect())


@each_kind
def test_the_callers_aspect_is_kept(draw):
    ax = axes(2)
    ax.set_aspect(3)
    assert draw(grid(2, 2), ax=ax).get_aspect() == 3

    ax = draw(grid(2, 2), ax=axes(2))
    ax.set_aspect("auto")
    assert draw(grid(2, 2), ax=ax).get_aspect() == "auto"

    ax = draw(grid(2, 3), ax=axes(3))
    ax.set_box_aspect((1, 2, 3))
    chosen = ax.get_box_aspect().copy()
    assert_array_equal(draw(grid(2, 3), ax=ax).get_box_aspect(), chosen)


def test_the_callers_equal_aspect_and_zoom_hold_in_space():
    ax = axes(3)
    ax.set_aspect("equal")
    x, y, _ = DRAW["hull"](grid(2, 3) * [1, 9, 1], ax=ax).get_box_aspect()
    assert_allclose(y / x, 9)

    ax = axes(3)
    ax.set_box_aspect(None, zoom=0.5)
    length = np.linalg.norm(ax.get_box_aspect())
    assert_allclose(np.linalg.norm(DRAW["hull"](grid(2, 3), ax=ax).get_box_aspect()), length)


def limits(ax):
    return ax.get_w_lims() if ax.name == "3d" else ax.axis()


@each_kind
@each_dimension
def test_the_view_fits_what_is_drawn(draw, d):
    assert_allclose(limits(draw(grid(2, d) + 100, ax=axes(d))), [100, 101] * d, atol=0.2)


@each_dimension
@pytest.mark.parametrize("is_fixed", [False, True])
def test_unbounded_regions_keep_the_limits(d, is_fixed):
    ax = axes(d)
    if is_fixed:
        ax.set(**{f"{name}lim": (-3, 7) for name in "xyz"[:d]})
    else:
        ax.plot(*grid(2, d).T)
    before = limits(ax)
    plot.polyhedron(gk.intersect_halfspaces(np.eye(d), np.full(d, 50)), ax=ax)
    plot.cells(gk.voronoi_cells(40 * grid(2, d)), ax=ax, points=False)
    if d == 2:
        plot.lp([1, 1], upper=50, ax=ax)
    pixels(ax)
    assert limits(ax) == before


# Colours and labels


@each_kind
@each_dimension
def test_colours_and_labels(draw, d):
    ax = axes(d)
    ax.set_prop_cycle(color=["red", "lime", "blue"])
    for label, color in [("a", None), ("b", "yellow"), ("c", None)]:
        draw(grid(2, d), ax=ax, label=label, color=color)
    assert legend_of(ax) == ["a", "b", "c"]
    shown = [
        key.get_facecolor() if hasattr(key, "get_facecolor") else key.get_color()
        for key in ax.get_legend().legend_handles
    ]
    assert list(map(to_hex, shown)) == ["#ff0000", "#ffff00", "#00ff00"]


def test_the_cycle_is_shared_with_the_callers_lines():
    ax = DRAW["hull"](grid(2, 2), ax=axes(2))
    assert ax.patches[0].get_edgecolor()[:3] == to_rgb("C0")
    assert to_hex(ax.plot([0], [0])[0].get_color()) == to_hex("C1")
    assert plot.lp([1, 1], lower=0, ax=ax).patches[1].get_edgecolor()[:3] == to_rgb("C2")


@each_kind
@each_dimension
def test_a_figure_can_be_pickled_and_saved_as_vectors(draw, d):
    ax = draw(grid(2, d), ax=axes(d))
    copy = pickle.loads(pickle.dumps(ax.figure))
    assert_array_equal(pixels(copy.axes[0]), pixels(ax))
    copy.savefig(io.BytesIO(), format="svg", bbox_inches="tight")


# Hulls and regions


def test_a_polygon(lib):
    ax = axes(2)
    assert plot.hull(lib.convex_hull(grid(3, 2)).raw, ax=ax) is ax
    assert area(ax.patches[0].get_xy()) == 4
    assert [len(line.get_xdata()) for line in ax.lines] == [9, 4]


def test_batches_and_lists(lib):
    batch = lib.convex_hulls(np.stack([grid(2, 2), 2 * grid(2, 2)])).raw
    ax = plot.hull([batch, gk.convex_hull(3 * grid(2, 2))], ax=axes(2))
    assert [area(patch.get_xy()) for patch in ax.patches] == [1, 4, 9]
    assert len({patch.get_edgecolor() for patch in ax.patches}) == 3

    regions = lib.polyhedra(SQUARE, np.outer([-1, 1, 2], np.ones(4))).raw
    ax = plot.polyhedron(regions, ax=axes(2), label="all")
    assert_allclose([area(patch.get_xy()) for patch in ax.patches], [4, 16])
    assert len({patch.get_edgecolor() for patch in ax.patches}) == 1
    assert legend_of(ax) == ["all"]


@each_dimension
def test_nothing_is_drawn_for_nothing(d):
    A, b = box(grid(2, d))
    ax = plot.polyhedron(gk.intersect_halfspaces(A, b - 1), ax=axes(d))
    plot.cells(gk.polyhedra(A, b[None] - 1), ax=ax)
    plot.hull([], ax=ax)
    emptied = {"points": np.zeros((0, d)), "vertices": np.zeros(0, int), "dim": -1}
    plot.hull(dataclasses.replace(gk.convex_hull(grid(2, d)), **emptied), ax=ax)
    assert not ax.has_data()


@pytest.mark.parametrize(("count", "share"), [(2, 1 / 4), (1, 1 / 2), (0, 1)])
def test_an_unbounded_region_fills_its_share_of_any_view(lib, count, share):
    region = lib.intersect_halfspaces(SQUARE[:count], np.ones(count)).raw
    ax = plot.polyhedron(region, ax=axes(2))
    places = (grid(4, 2) - 1.5) / 4
    for width in (1, 1e6):
        ax.set(xlim=(1 - width, 1 + width), ylim=(1 - width, 1 + width))
        assert (colors_at(ax, 1 + width * places) != WHITE).any(axis=1).mean() == share


def test_an_unbounded_region_has_arrowheads_and_no_outline_on_the_view():
    ax = plot.polyhedron(gk.intersect_halfspaces(SQUARE[:2], [0, 0]), ax=axes(2), color="k")
    ax.set(xlim=(-1, 1), ylim=(-1, 1))
    ax.set_axis_off()
    is_ink = pixels(ax).max(axis=2) < 150
    (left, bottom), (middle, level) = ax.transData.transform([[-1, -1], [0, 0]]).astype(int)
    assert not is_ink[: middle - 8, : level - 8].any()
    assert is_ink[left + 13].sum() > 3 * is_ink[left + 40].sum() > 0
    assert is_ink[:, bottom + 13].sum() > 3 * is_ink[:, bottom + 40].sum() > 0


def test_an_unbounded_region_out_of_view():
    ax = DRAW["hull"](grid(2, 2), ax=axes(2))
    before = pixels(ax)
    plot.polyhedron(gk.intersect_halfspaces(SQUARE[:2], [-9, -9]), ax=ax)
    assert_array_equal(pixels(ax), before)


# Linear programs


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


@pytest.mark.parametrize(
    ("problem", "title", "picked"),
    [
        ({"lower": 1}, "optimal: 3", 2),
        ({"lower": [1, 2], "upper": [None, 5]}, "optimal: 5", 2),
        ({"lower": np.array([0, None]), "A": None, "b": None}, "unbounded", 0),
        ({"lower": 0, "A_eq": [[1, 1]], "b_eq": [2]}, "optimal: 2", 2),
        ({"lower": 0, "A_eq": [[1, 1]], "b_eq": [-2]}, "infeasible", 3),
        ({"upper": 0, "A_eq": [[1, 1]], "b_eq": [2]}, "infeasible", 3),
        ({"A_eq": np.eye(2), "b_eq": [1, 1]}, "optimal: 3", 2),
        ({"lower": [2, 0], "upper": 1}, "infeasible", 2),
        ({"A": [[0, 0]], "b": [-1]}, "infeasible", 0),
        ({"lower": [0.1, 0.2], "A": [[1, 1]], "b": [0.3]}, "optimal: 0.5", 3),
        ({}, "unbounded", 0),
    ],
)
def test_bounds_and_equalities(problem, title, picked):
    ax = plot.lp([1, 2], **problem, ax=axes(2))
    pixels(ax)
    assert ax.get_title() == title
    assert sum(line.get_color() == "C3" for line in ax.lines) == picked


def test_bounds_shape_the_region():
    ax = plot.lp([1, 1], [[1, 1]], [4], lower=0, upper=[2, None], ax=axes(2), label="plans")
    assert area(ax.patches[0].get_xy()) == 6
    assert legend_of(ax) == ["plans", "active rows", "optimum"]


def test_a_program_in_unlike_units_fills_the_view():
    ax = plot.lp([1, 1], lower=0, upper=[1, 1e5], ax=axes(2))
    assert ax.get_aspect() == "auto"
    assert np.ptp(ax.get_xlim()) < 2


def test_the_gap_between_conflicting_rows_looks_like_everywhere_else():
    ax = plot.lp([1, 1], [[1, 1]], [-3], lower=0, ax=axes(2))
    assert legend_of(ax) == ["no feasible point", "conflicting rows"]
    ax.get_legend().remove()
    patch = 0.02 * grid(30, 2)
    gap = colors_at(ax, patch - 1).mean(axis=0)
    beyond = colors_at(ax, patch + 0.45).mean(axis=0)
    assert_allclose(gap, beyond, atol=4)
    assert gap.max() < 240
    # Each arrow leads from a row into the side that it allows, so never into the gap.
    tips = np.array([arrow.xy for arrow in ax.texts])
    assert len(tips)
    assert not ((tips < 0).all(axis=1) & (tips.sum(axis=1) > -3)).any()


def test_the_ray_of_an_unbounded_program_leaves_the_view():
    ax = plot.lp([1, 1], lower=0, maximize=True, ax=axes(2))
    (ray,) = (line for line in ax.lines if line.get_label() == "improves without end")
    start, end = ray.get_xydata()[:2]
    assert (end >= start).all()
    assert end.max() > max(ax.axis())
    assert "optimum" not in legend_of(ax)


# Tessellations


def test_a_triangulation_has_each_edge_once(lib):
    ax = plot.delaunay(lib.delaunay(np.r_[grid(3, 2), [[1.0, 1]]]).raw, ax=axes(2))
    assert len(ax.collections[0].get_segments()) == 16
    assert [len(line.get_xdata()) for line in ax.lines] == [1, 9]


def test_cells_show_their_values(lib):
    cells = lib.voronoi_cells(np.array([[0.0, 0], [0, 0], [2, 0], [9, 9]]), lower=0, upper=3)
    ax = plot.cells(cells.raw, values=cells.raw.volume, ax=axes(2))
    assert_allclose([area(path.vertices) for path in ax.collections[-1].get_paths()], [3, 6])
    assert_allclose(ax.collections[-1].get_array(), [3, 6])
    with pytest.raises(ValueError, match="values"):
        plot.cells(cells.raw, values=[1, 2], ax=axes(2))


def test_unbounded_cells_fill_any_view(lib):
    ax = plot.cells(lib.voronoi_cells(grid(2, 2) + 5).raw, ax=axes(2), points=False)
    near = colors_at(ax, grid(2, 2) + 5)
    assert len(np.unique(near, axis=0)) == 4
    ax.set(xlim=(-100, 100), ylim=(-100, 100))
    assert_array_equal(colors_at(ax, 190 * grid(2, 2) - 95), near)


# Wrong arguments

HULL = gk.convex_hull(grid(2, 2), engine="array")


@pytest.mark.parametrize(
    ("function", "given", "advice"),
    [
        (plot.hull, grid(2, 2), r"geomkit\.convex_hull"),
        (plot.hull, [HULL, None], r"hull\[1\] is of type NoneType"),
        (plot.polyhedron, HULL, r"plot\.hull"),
        (plot.delaunay, grid(2, 2).tolist(), r"geomkit\.delaunay"),
        (plot.cells, HULL, "voronoi_cells"),
        (plot.cells, [], r"plot\.polyhedron"),
        (plot.lp, HULL, r"plot\.hull"),
    ],
)
def test_the_wrong_kind_of_result(function, given, advice):
    with pytest.raises(TypeError, match=advice):
        function(given)


@pytest.mark.parametrize(
    ("name", "value", "error"),
    [
        ("ax", Figure(), TypeError),
        ("color", ["red", "blue"], TypeError),
        ("color", "nocolour", ValueError),
        ("alpha", "0.5", TypeError),
        ("alpha", 2, ValueError),
        ("label", ["a", "b"], TypeError),
        ("points", grid(2, 2), TypeError),
    ],
)
def test_a_wrong_option(name, value, error):
    with pytest.raises(error, match=f"^{name} is"):
        plot.hull(HULL, **{name: value})


def test_programs_that_cannot_be_drawn():
    with pytest.raises(ValueError, match="pick one from the batch"):
        plot.lp([1, 1], SQUARE, np.ones((3, 4)))
    with pytest.raises(ValueError, match="2 variables"):
        plot.lp([1, 1, 1], lower=0)
    with pytest.raises(ValueError, match="both or neither"):
        plot.lp([1, 1], SQUARE)
    with pytest.raises(TypeError, match="pass c, A and b"):
        plot.lp(gk.solve_lp([1, 1], SQUARE, np.ones(4)))


def test_a_new_figure_and_the_wrong_axes():
    pyplot.switch_backend("agg")
    ax = plot.hull(gk.convex_hull(grid(2, 3)))
    assert ax.name == "3d"
    pyplot.close(ax.figure)
    with pytest.raises(ValueError, match="projection"):
        plot.hull(gk.convex_hull(grid(2, 3)), ax=axes(2))
    with pytest.raises(ValueError, match="2 or 3"):
        plot.hull(gk.convex_hull(grid(2, 4)))
    with pytest.raises(ValueError, match="mixes the dimensions"):
        plot.hull([HULL, gk.convex_hull(grid(2, 3))])


@pytest.mark.parametrize("d", [2, 3])
def test_empty_members_and_selections(d):
    points = np.random.default_rng(0).random((6, d))
    batch = gk.convex_hulls([[], points])
    for drawn in (batch, batch[1:], [batch[0], batch[1]]):
        assert plot.hull(drawn, label="one").get_legend_handles_labels()[1] == ["one"]
    assert not plot.hull(batch[0]).has_data()
    cells = gk.voronoi_cells(points, lower=0, upper=1)
    assert plot.cells(cells[[4, 1]], values=[1, 2]).has_data()
    assert not plot.cells(cells[:0]).has_data()


def test_a_program_shows_its_optimum_and_every_row_through_it():
    ax = DRAW["hull"](grid(2, 2), ax=axes(2), label=np.int64(3))
    ax.set_title("mine")
    plot.lp([1, 1], [[-1, -1]], [-8], lower=[3, 5], ax=ax)
    assert (ax.get_title(), legend_of(ax)[0]) == ("mine", "3")
    assert ax.get_xlim()[1] > 3
    assert ax.get_ylim()[1] > 5
    assert sum(line.get_color() == "C3" for line in ax.lines) == 3


def test_the_view_grows_to_hold_the_points_of_unbounded_cells():
    cells = gk.voronoi_cells([[0, 0], [1, 1], [9, 0], [8, 7]])
    ax = plot.cells(cells[2:], ax=plot.cells(cells[:2], ax=axes(2)))
    assert ax.get_xlim()[1] > 9
