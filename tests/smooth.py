"""Smooth programs that between them reach every real field, and their derivatives by differences.

A program takes `(xp, engine, *arrays)` and returns named results. It is written so that any small
change of the arrays keeps flat things flat, and so has no kink.
"""

import array_api_compat as compat
import numpy as np
from cases import box, rng, sphere
from scipy.spatial.distance import cdist

import geomkit as gk

CONSTANTS = ("ray", "rays", "lines")
"""The real fields that the manual lists as having no derivative."""
STEP = 1e-6
PROGRAMS = {}
FIXED_SHAPES = ("linear_programs", "nearest_in_regions", "nearest_in_hulls")
"""The programs that work under `jit` and `vmap`."""


def program(*arrays):
    def register(function):
        PROGRAMS[function.__name__] = function, [np.array(x, float) for x in arrays]
        return function

    return register


def normal(seed, *shape):
    return rng(seed).standard_normal(shape)


def rows(d):
    return np.r_[2 * box(d), sphere(0, 2, d)] + 0.1 * sphere(1, 2 * d + 2, d)


def sides(d, *batch):
    return rng(2).uniform(0.7, 1.3, (*batch, 2 * d + 2)) + rows(d) @ np.arange(d)


QUERIES = sphere(1, 5, 3) * np.array([[0.05], [0.7], [1.1], [2], [9]])


@program(sphere(0, 10, 3), QUERIES)
def hull(xp, engine, points, queries):
    hull = gk.convex_hull(points, engine=engine)
    return {"hull": hull, "signed_distance": hull.signed_distance(queries)}


@program(normal(0, 9, 2))
def hulls_made_from_hulls(xp, engine, points):
    grown = gk.convex_hull(points[:6], engine=engine).add_points(points[6:])
    return {"grown": grown, "simple": grown.simplify(max_vertices=4)}


@program(normal(0, 4, 1), normal(1, 7, 5))
def hulls_in_other_dimensions(xp, engine, line, five):
    return {"1": gk.convex_hull(line, engine=engine), "5": gk.convex_hull(five, engine=engine)}


@program(normal(0, 6, 2), normal(1, 2, 3), normal(2, 3))
def flat_hulls(xp, engine, points, axes, origin):
    return {
        "polygon": gk.convex_hull((points + 1) @ (2 * axes) + origin, tol=1e-4, engine=engine),
        "segment": gk.convex_hull(points[:2], engine=engine),
        "point": gk.convex_hull(points[:1], engine=engine),
    }


@program(normal(0, 4, 6, 3))
def batches_of_hulls(xp, engine, points):
    batch = gk.convex_hulls(points, counts=[6, 3, 5, 1], engine=engine)
    listed = gk.convex_hulls([points[0], points[2, :4]], engine=engine)
    return {"batch": batch, "member": batch[2], "listed": listed}


LP = sphere(0, 4, 3), sphere(1, 14, 3), rng(2).uniform(1, 2, (4, 14))
EXTRA_ROWS = sphere(3, 1, 3), [0.1], [0.5, 0.6, 0.7]


@program(*LP, *EXTRA_ROWS)
def linear_programs(xp, engine, c, A, b, A_eq, b_eq, upper):
    return {
        "least": gk.solve_lp(c, A, b, lower=-0.9, engine=engine),
        "most": gk.solve_lp(
            c, A, b, A_eq=A_eq, b_eq=b_eq, upper=upper, maximize=True, engine=engine
        ),
    }


@program(sphere(1, 8, 3), rng(2).uniform(1, 2, (5, 8)), QUERIES, *EXTRA_ROWS)
def nearest_in_regions(xp, engine, A, b, x, A_eq, b_eq, upper):
    return {
        "free": gk.nearest_in_halfspaces(A, b, x, upper=upper, engine=engine),
        "held": gk.nearest_in_halfspaces(A, b, x, A_eq=A_eq, b_eq=b_eq, engine=engine),
    }


@program(sphere(0, 20, 3).reshape(2, 1, 10, 3), QUERIES)
def nearest_in_hulls(xp, engine, points, queries):
    return {"nearest": gk.nearest_in_hull(points, queries, engine=engine)}


@program(rows(3), sides(3, 2))
def balls(xp, engine, A, b):
    return {"ball": gk.chebyshev_ball(A, b, engine=engine)}


@program(normal(0, 12, 3), 0.3 * normal(1, 4, 3))
def heights(xp, engine, points, queries):
    return {
        "mixture": gk.lower_hull_mixture(points, queries, engine=engine),
        "height": gk.height_above_hull(points, engine=engine),
        "level": gk.height_above_hull(points[:, :1], engine=engine),
    }


@program(rows(3), sides(3, 2))
def solid_regions(xp, engine, A, b):
    batch = gk.polyhedra(A, b, engine=engine)
    alone = gk.intersect_halfspaces(A, b[0], tol="auto", engine=engine)
    return {"batch": batch, "member": batch[1], "alone": alone}


@program(rows(3), sides(3), sphere(3, 2, 3), [0.05, 0.1])
def flat_regions(xp, engine, A, b, A_eq, shift):
    b_eq = A_eq[:, 1] + 2 * A_eq[:, 2] + shift
    both_ways = xp.concat([A, A_eq[:1], -A_eq[:1]]), xp.concat([b, b_eq[:1], -b_eq[:1]])
    return {
        "polygon": gk.intersect_halfspaces(A, b, A_eq=A_eq[:1], b_eq=b_eq[:1], engine=engine),
        "segment": gk.intersect_halfspaces(A, b, A_eq=A_eq, b_eq=b_eq, engine=engine),
        "batch": gk.polyhedra(*both_ways, engine=engine),
    }


@program([[1, 0.1, 1], [-1, 0.2, 1], [0.1, 1, 1.1], [0.2, -1, 1], [0.1, 0, 1]], [3, 3, 4, 3, 1])
def unbounded_regions(xp, engine, A, b):
    return {
        "bowl": gk.intersect_halfspaces(A, b, engine=engine),
        "bowls": gk.polyhedra(A, b, engine=engine),
        "wedge": gk.intersect_halfspaces(A[:2], b[:2], engine=engine),
        "empty": gk.polyhedra(xp.concat([A, -A]), xp.concat([b, -2 * b]), engine=engine),
    }


SITES = rng(2).uniform(-0.7, 0.7, (7, 2)), 0.01 * rng(0).random(7)


@program(*SITES, sphere(0, 2, 2), [0.9, 0.95], [1, 1])
def cells(xp, engine, points, weights, A, b, upper):
    cells = gk.voronoi_cells(
        points, weights=weights, A=A, b=b, lower=-1, upper=upper, engine=engine
    )
    return {
        "cells": cells,
        "cell": cells[2],
        "open": gk.voronoi_cells(points, engine=engine),
        "strips": gk.voronoi_cells(points[:2, :], engine=engine),
    }


@program(*SITES, 0.2 * normal(0, 3, 2), normal(1, 3, 3))
def triangulations(xp, engine, points, weights, queries, triangle):
    mesh = gk.delaunay(points, weights=weights, engine=engine)
    flat = gk.delaunay(triangle, engine=engine)
    return {"mesh": mesh, "barycentric": mesh.barycentric(queries), "flat": flat}


def real_fields(results):
    """Every public real array of the results, found by looking, under a name such as `a.b.c`."""
    found = {}
    for name, x in results.items():
        if type(x).__module__.startswith("geomkit"):
            public = {f"{name}.{key}": getattr(x, key) for key in dir(x) if key[0] != "_"}
            found |= real_fields(public)
        elif compat.is_array_api_obj(x) and "float" in str(x.dtype):
            found[name] = x
    return found


def is_constant(field):
    return field.rsplit(".", 1)[-1] in CONSTANTS


def direction(name):
    return [normal(i, *x.shape) for i, x in enumerate(PROGRAMS[name][1])]


def _in_the_same_order(fields, like):
    """Rounding decides the order of vertices that lie on one wall."""
    for field, x in fields.items():
        if field.endswith("vertices") and len(x):
            fields[field] = x[cdist(like[field], x).argmin(axis=1)]
    return fields


def slopes(name, engine):
    """Of each field along `direction`, from NumPy's results. 0 for an entry that is not finite."""
    function, arrays = PROGRAMS[name]

    def at(step):
        moved = [x + step * dx for x, dx in zip(arrays, direction(name), strict=True)]
        return real_fields(function(np, engine, *moved))

    here = at(0)
    ahead = _in_the_same_order(at(STEP), here)
    behind = _in_the_same_order(at(-STEP), here)
    with np.errstate(invalid="ignore"):
        return {
            field: np.nan_to_num((ahead[field] - behind[field]) / (2 * STEP))
            for field in ahead
            if not is_constant(field)
        }
