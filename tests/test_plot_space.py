"""Pictures in three dimensions, judged by their pixels."""

import numpy as np
import pytest
from cases import grid
from numpy.testing import assert_array_equal
from test_plot import WHITE, axes, pixels

import geomkit as gk
from geomkit import plot

CUBE = grid(2, 3) - 0.5
TURN = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
PRIMARIES = ["red", "lime", "blue"]
VIEWS = [(30, -60), (-25, 140), (70, 20)]


def bare_axes(reach=1.0):
    ax = axes(3)
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach), zlim=(-reach, reach))
    ax.set_prop_cycle(color=PRIMARIES)
    ax.set_axis_off()
    return ax


def on_screen(ax, points):
    images = np.c_[points, np.ones(len(points))] @ ax.get_proj().T
    return ax.transData.transform(images[:, :2] / images[:, 3:])


def is_inked(ax, point):
    """Whether there is an edge or a dot: on a red solid they are much darker than any face."""
    image = pixels(ax)
    ((x, y),) = on_screen(ax, [point]).astype(int)
    return np.ptp(image[x - 1 : x + 2, y - 1 : y + 2, 0]) > 20


def nearest_along_rays(ax, places, systems):
    """For each place on the screen, which of the regions `(A, b)` a ray meets first, or -1."""
    flat = ax.transData.inverted().transform(places)
    matrix = ax.get_proj()
    *_, depth, weight = matrix[:, 3]

    def unprojected(z):
        points = np.c_[flat, np.full(len(flat), z), np.ones(len(flat))] @ np.linalg.inv(matrix).T
        return points[:, :3] / points[:, 3:]

    start = unprojected(depth / weight)
    step = unprojected(depth / weight + 1e-3) - start
    entries = []
    for A, b in systems:
        rates = step @ A.T
        crossings = (b - start @ A.T) / rates
        enters = np.where(rates < 0, crossings, -np.inf).max(axis=1)
        leaves = np.where(rates > 0, crossings, np.inf).min(axis=1)
        entries.append(np.where(enters < leaves, enters, np.inf))
    return np.where(np.isfinite(entries).any(axis=0), np.argmin(entries, axis=0), -1)


def assert_nearest_is_seen(ax, systems):
    """At every pixel that is not on a border between regions. They are red, green and blue."""
    image = pixels(ax)
    places = 40 + 3 * grid(75, 2).astype(int)
    around = [nearest_along_rays(ax, places + 0.5 + 6 * (c - 0.5), systems) for c in grid(2, 2)]
    is_clear = np.ptp(around, axis=0) == 0
    colors = image[places[:, 0], places[:, 1]]
    seen = np.where((colors == WHITE).all(axis=1), -1, colors.argmax(axis=1))
    assert (around[0][is_clear] >= 0).sum() > 200
    assert (seen != around[0])[is_clear].sum() <= 3  # the tip of a corner can fit between the rays


def rows_of(hull):
    return hull.equations[:, :3], -hull.equations[:, 3]


@pytest.mark.parametrize("projection", ["persp", "ortho"])
@pytest.mark.parametrize("is_one_call", [False, True])
def test_solids_that_intersect_hide_each_other_from_every_side(projection, is_one_call):
    ball = np.random.default_rng(1).normal(size=(150, 3))
    ball *= 0.55 / np.linalg.norm(ball, axis=1, keepdims=True)
    hulls = [gk.convex_hull(p) for p in (CUBE, CUBE @ TURN * [1.3, 1, 0.4], ball - 0.3)]
    ax = bare_axes()
    ax.set_proj_type(projection)
    for given in [hulls] if is_one_call else hulls:
        plot.hull(given, ax=ax)
    for view in VIEWS:
        ax.view_init(*view)
        assert_nearest_is_seen(ax, [rows_of(hull) for hull in hulls])
        ax.invert_xaxis()


def test_cells_show_their_outside(lib):
    sites = np.array([[0.5, 0, 0.2], [-0.5, 0.3, 0], [0, -0.5, -0.3]])
    cells = lib.voronoi_cells(sites, lower=-0.9, upper=0.9).raw
    ax = plot.cells(cells, ax=bare_axes())
    ax.collections[-1].set_edgecolor("none")
    expected = gk.voronoi_cells(sites, lower=-0.9, upper=0.9)
    for view in VIEWS:
        ax.view_init(*view)
        assert_nearest_is_seen(ax, [rows_of(cell.facets) for cell in expected])


def test_flat_cells_are_seen_from_both_sides():
    sites = np.array([[0.5, 0, 0], [-0.5, 0, 0]])
    ax = plot.cells(gk.voronoi_cells(sites, lower=[-1, -1, 0], upper=[1, 1, 0]), ax=bare_axes())
    for view in VIEWS:
        ax.view_init(*view)
        x, y = on_screen(ax, 1.5 * sites).astype(int).T
        assert_array_equal(pixels(ax)[x, y].argmin(axis=1), [1, 0])


def test_a_hidden_or_removed_solid_hides_nothing():
    alone = pixels(plot.hull(gk.convex_hull(CUBE), ax=bare_axes()))
    ax = plot.hull(gk.convex_hull(CUBE), ax=bare_axes())
    plot.hull(gk.convex_hull(1.5 * CUBE), ax=ax)
    ax.collections[-1].set_visible(False)
    assert_array_equal(pixels(ax), alone)
    ax.collections[-1].remove()
    assert_array_equal(pixels(ax), alone)


def test_faces_are_shaded(lib):
    ax = plot.hull(lib.convex_hull(CUBE).raw, ax=bare_axes())
    image = pixels(ax)
    x, y = on_screen(ax, np.diag([0.5, -0.5, 0.5])).astype(int).T
    assert np.diff(np.sort(image[x, y].sum(axis=1))).min() > 25


@pytest.mark.parametrize(
    "draw",
    [
        lambda points, **style: plot.hull(gk.convex_hull(points), **style),
        lambda points, **style: plot.delaunay(gk.delaunay(points), **style),
    ],
    ids=["hull", "delaunay"],
)
def test_what_is_inside_is_seen_only_with_alpha(draw):
    filled = np.r_[CUBE, [[0.1, 0.2, 0.1]]]
    nudged = np.r_[CUBE, [[0.1, 0.2, 0.15]]]
    for alpha, is_same in [(None, True), (0.2, False)]:
        one, other = (pixels(draw(p, ax=bare_axes(), alpha=alpha)) for p in (filled, nudged))
        assert np.array_equal(one, other) == is_same


def test_edges_and_dots_at_the_back_appear_when_it_is_turned():
    on_face = [-0.25, 0.5, 0.1]
    on_edge = [-0.5, 0.5, -0.2]
    ax = plot.hull(gk.convex_hull(np.r_[CUBE, [on_face]]), ax=bare_axes(0.6))
    assert not is_inked(ax, on_face)
    assert not is_inked(ax, on_edge)
    ax.view_init(20, 120)
    assert is_inked(ax, on_face)
    assert is_inked(ax, on_edge)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("shift", [0, 300])
def test_a_rounded_box_has_no_diagonals(dtype, shift):
    points = (CUBE @ TURN + shift).astype(dtype)
    (solids,) = plot.hull(gk.convex_hull(points), ax=axes(3)).collections
    assert len(solids.parts.edges[0].ends) == 12


def test_a_solid_in_unlike_units_is_not_flat():
    (solids,) = plot.hull(gk.convex_hull(CUBE * [1e-6, 1, 1e6]), ax=axes(3)).collections
    assert len(solids.parts.edges[0].ends) == 12


@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_shapes_of_every_dimension_are_seen(count):
    points = np.eye(4, 3)[:count] / 2
    blank = pixels(bare_axes())
    assert (pixels(plot.hull(gk.convex_hull(points), ax=bare_axes())) != blank).any()
    ax = plot.delaunay(gk.delaunay(points), ax=bare_axes())
    assert (pixels(ax) != blank).any()
    assert len(ax.collections[0].parts.edges[0].ends) == count * (count - 1) // 2


def test_an_unbounded_region_is_open(lib):
    octant = lib.intersect_halfspaces(np.diag([-1.0, 1, -1]), np.zeros(3)).raw
    ax = plot.polyhedron(octant, ax=bare_axes())
    for reach in (1, 50):
        ax.set(xlim=(-reach, reach), ylim=(-reach, reach), zlim=(-reach, reach))
        assert is_inked(ax, [0, 0, reach / 2])  # a true edge, seen through the cut
        assert not is_inked(ax, [reach, -reach, reach * 0.6])  # an edge of the view
        assert len(ax.collections[0].parts.edges[0].ends) == 3


def test_unbounded_cells_are_open():
    sites = np.array([[0.5, 0, 0], [-0.5, 0, 0]])
    ax = plot.cells(gk.voronoi_cells(sites), ax=bare_axes(), points=False)
    assert not any(len(edges.ends) for edges in ax.collections[0].parts.edges)
    # The wall between them has the colour of the cell that it is seen through.
    for azimuth, channel in [(10, 0), (170, 1)]:
        ax.view_init(10, azimuth)
        image = pixels(ax)
        ((x, y),) = on_screen(ax, np.zeros((1, 3))).astype(int)
        assert image[x, y].argmax() == channel


def test_values_colour_solids_and_follow_the_colour_map():
    cells = gk.voronoi_cells(CUBE, lower=-1, upper=1)
    ax = plot.cells(cells, values=CUBE[:, 2], ax=bare_axes())
    ax.collections[-1].set_cmap("bwr")
    image = pixels(ax)
    x, y = on_screen(ax, [[0.5, -1, 0.5], [0.5, -1, -0.5]]).astype(int).T
    assert_array_equal(image[x, y].argmax(axis=1), [0, 2])


def test_some_cells_look_as_they_do_one_by_one():
    sites = np.random.default_rng(0).uniform(-1, 1, (12, 3))
    some = gk.voronoi_cells(sites, lower=-1, upper=1)[::3]
    together = pixels(plot.cells(some, ax=bare_axes(), points=False))
    one_by_one = pixels(plot.polyhedron(list(some), ax=bare_axes()))
    assert np.mean(abs(together - one_by_one).max(axis=-1) > 8) < 0.06  # the edges differ


def test_dashes_carry_endless_edges_past_the_view():
    ax = bare_axes()
    plot.polyhedron(gk.intersect_halfspaces(np.diag([1, -1, 1]), np.zeros(3)), ax=ax)
    ends = np.concatenate([edges.ends for edges in ax.collections[0].parts.edges])
    beyond = ends[abs(ends).max(axis=2).min(axis=1) > 1.03]
    assert {tuple(np.sign(dash[0].round(6))) for dash in beyond} == {
        (-1, 0, 0),
        (0, 1, 0),
        (0, 0, -1),
    }
