"""A call of every public function and method, for holding any library to NumPy's answers.

Each takes `put`, which converts a NumPy array, and an engine. It returns arrays that do not depend
on the engine, so nothing that follows the order of the simplices. The input is exact in float32.
"""

import numpy as np
from array_api_compat import array_namespace
from cases import box, grid, rng, sphere
from numpy.testing import assert_allclose

import geomkit as gk

CALLS = {}


def call(function):
    CALLS[function.__name__] = function
    return function


def short(x):
    return np.asarray(x, np.float32).astype(float)


def fields(result, names):
    return [getattr(result, name) for name in names.split()]


POINTS = short(rng(0).standard_normal((12, 3)))
QUERIES = short(sphere(1, 5, 3) * np.array([[0.05], [0.4], [1.1], [3], [9]]))
ROWS = short(np.r_[box(3), sphere(2, 4, 3)])
SIDES = short(rng(3).uniform(0.7, 1.3, (5, 10)))
SITES = short(rng(4).random((9, 2)))


@call
def solve_lp(put, engine):
    result = gk.solve_lp(put(QUERIES), put(ROWS), put(SIDES), lower=-0.75, engine=engine)
    shared = gk.solve_lp(put(np.tile(QUERIES, (4, 1))), put(ROWS), put(SIDES[0]), engine=engine)
    tied = gk.solve_lp([0, 0, 0], put(box(3)), [[1] * 6, [-1] * 6], tol=0, engine=engine)
    names = "slack status success x fun ray basis multipliers marginals lower_marginals"
    return [*fields(result, names), *fields(shared, "slack x"), tied.status, tied.x]


@call
def chebyshev_ball(put, engine):
    return fields(gk.chebyshev_ball(put(ROWS), put(SIDES), engine=engine), "radius center status")


@call
def in_halfspaces(put, engine):
    return [
        gk.in_halfspaces(put(ROWS), put(SIDES), put(QUERIES), engine=engine),
        gk.in_halfspaces(put(box(2)), [1] * 4, put(grid(3, 2)), engine=engine),
        gk.in_halfspaces(put(box(2)), [1] * 4, put(grid(3, 2)), tol="auto", engine=engine),
    ]


@call
def redundant_halfspaces(put, engine):
    return [gk.redundant_halfspaces(put(np.r_[ROWS, ROWS]), put(SIDES[:2].ravel()), engine=engine)]


@call
def nearest_in_halfspaces(put, engine):
    nearest = gk.nearest_in_halfspaces(put(ROWS), put(SIDES), put(QUERIES), engine=engine)
    return fields(nearest, "point distance status indices weights")


@call
def nearest_in_hull(put, engine):
    return fields(gk.nearest_in_hull(put(POINTS), put(QUERIES), engine=engine), "point distance")


@call
def in_hull(put, engine):
    return [gk.in_hull(put(POINTS), put(QUERIES), tol=tol, engine=engine) for tol in (0, "auto")]


@call
def extreme_points(put, engine):
    return [gk.extreme_points(put(grid(3, 3)), tol=tol, engine=engine) for tol in (0, "auto")]


@call
def height_above_hull(put, engine):
    return [gk.height_above_hull(put(POINTS), engine=engine)]


@call
def lower_hull_mixture(put, engine):
    mixture = gk.lower_hull_mixture(put(POINTS), put(QUERIES), engine=engine)
    return fields(mixture, "height indices weights")


@call
def convex_hull(put, engine):
    hull = gk.convex_hull(put(POINTS), engine=engine)
    hull.validate()
    flat = gk.convex_hull(put(POINTS[:3]), engine=engine)
    return [
        *fields(hull, "volume area centroid vertices points source_rows"),
        hull.facets.equations,
        hull.facets[0],
        hull.contains(put(QUERIES)),
        hull.visible(put(QUERIES)) < 0,
        hull.signed_distance(put(QUERIES)),
        hull.add_points(put(QUERIES)).volume,
        hull.simplify(max_vertices=5).source_rows,
        flat.measure,
        abs(flat.equalities),
    ]


@call
def convex_hulls(put, engine):
    batch = gk.convex_hulls(put(POINTS.reshape(3, 4, 3)), counts=[4, 3, 0], engine=engine)
    listed = gk.convex_hulls([put(POINTS), put(QUERIES)], engine=engine)
    return [
        *fields(batch, "volume area measure centroid dim vertex_mask offsets"),
        batch.contains(put(QUERIES)),
        batch[batch.dim >= 2].area,
        listed[1].points,
    ]


@call
def intersect_halfspaces(put, engine):
    region = gk.intersect_halfspaces(put(ROWS), put(SIDES[0]), engine=engine)
    slab = gk.intersect_halfspaces(put(box(3)[::3]), [1, 1], tol="auto", engine=engine)
    return [
        *fields(region, "volume area centroid"),
        region.facets.rows,
        region.contains(put(QUERIES)),
        slab.vertices,
    ]


@call
def polyhedra(put, engine):
    batch = gk.polyhedra(put(ROWS), put(SIDES), engine=engine)
    many_rows = gk.polyhedra(put(np.tile(ROWS, (4, 1))), [1] * 40, tol="auto", engine=engine)
    return [
        *fields(batch, "volume area centroid facet_areas dim bounded offsets"),
        batch[1].volume,
        batch[1:].area,
        many_rows.volume,
    ]


@call
def delaunay(put, engine):
    mesh = gk.delaunay(put(SITES), engine=engine)
    mesh.validate()
    largest = array_namespace(mesh.volumes).max
    return [
        largest(mesh.volumes),
        mesh.find_simplex(put(short(SITES - 0.125))) < 0,
        largest(mesh.barycentric([0.5, 0.5])),
        mesh.points,
    ]


@call
def voronoi_cells(put, engine):
    cells = gk.voronoi_cells(put(SITES), lower=0, upper=put(np.ones(2)), engine=engine)
    open_cells = gk.voronoi_cells(put(SITES), tol="auto", engine=engine)
    return [*fields(cells, "volume centroid neighbors"), cells[0].area, open_cells.bounded]


def assert_answers_as_numpy(name, put, get, engine="auto", rtol=1e-5):
    """`get` converts a result to NumPy, and may check its library and device."""
    wanted = CALLS[name](np.asarray, "array")
    for found, right in zip(CALLS[name](put, engine), wanted, strict=True):
        values = get(found)
        assert values.dtype.kind == np.asarray(right).dtype.kind
        assert_allclose(values.astype(float), np.asarray(right, float), rtol, rtol, strict=True)
