"""Seeded input with ties, repeats, near misses and extreme magnitudes, for every kernel."""

from cases import rng, rotation

import geomkit as gk

SCALES = (1.0, 1.0, 2.0**-1070, 1e-300, 1e-160, 1e160, 1e300, 2.0**1021)


def numbers(draw, *shape):
    x = draw.integers(-2, 3, shape) * 1.0
    kind = draw.integers(6)
    if kind == 0:
        x = x @ rotation(int(draw.integers(99)), shape[-1])
    elif kind == 1:
        x = x + 1e-15 * draw.standard_normal(shape)
    elif kind == 2:
        x = draw.uniform(-2, 2, shape)
    scaled_axes = [(), (), shape[-1:], (*shape[:-1], 1), shape][draw.integers(5)]
    return x * draw.choice(SCALES, scaled_axes)


def run_everything(seed, d):
    draw = rng(seed)
    points = numbers(draw, 3 * d + 4, d)
    c = numbers(draw, 4, d)
    A = numbers(draw, 4, 3 * d, d)
    b = numbers(draw, 4, 3 * d)
    hull = gk.convex_hull(points[:-3]).add_points(points[-3:])
    hull.contains(c)
    _ = hull.volume
    gk.delaunay(points / abs(points).max() // 2.0**-60).find_simplex(c)
    gk.solve_lp(c, A, b)
    gk.solve_lp(c, A, b, tol=0)
    gk.nearest_in_halfspaces(A, b, c)
    gk.nearest_in_hull(A, c)
