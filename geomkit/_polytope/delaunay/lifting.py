"""A Delaunay triangulation as the lower hull of its points, lifted to `|x|**2 - weight`.

That height is no float. The hull's filter gets it rounded, and its exact test gets the *sites*: the
points with their weights. One more site, the *apex*, lies straight above one of the others. It
changes nothing below, and keeps the hull from being flat when all the points lie on one sphere.
"""

from __future__ import annotations

import math
import sys

from geomkit._array import Array, Backend, spans
from geomkit._array.sorting import distinct, first_equal_row
from geomkit._engine import Engine
from geomkit._hull.array.insertion import swap_first_two
from geomkit._hull.facet_graph import Cloud, Triangulation
from geomkit._hull.jobs import Job
from geomkit._predicates.array.exact import orientation
from geomkit._predicates.array.frame import ExactRows, Frame, exact_shift
from geomkit._predicates.array.walk import OUTSIDE
from geomkit._predicates.bounds import EPS, MIN_INPUT_ERROR, dot_error

from .chart import Chart, base_of

_LARGEST_EXPONENT = 490
"""Of a site's coordinates. The apex's weight, which exceeds all their squares, is then a float."""


def sites_of(ax: Backend, points: Array, weights: Array, chart: Chart | None) -> Array:
    """`(n, width)`: first the coordinates that are triangulated, and last the weight.

    They are scaled by a power of two, and the weights by its square.
    """
    xp = ax.xp
    coords = points
    if chart is not None:
        # Distances in an exact flat take the coordinates that were left out too.
        coords = (
            chart.along(ax, points) if chart.reach else ax.take(points, chart.flat.axes[0, :], 1)
        )
    largest = max(float(xp.max(abs(coords))), math.sqrt(float(xp.max(abs(weights)))))
    sites = xp.concat([coords, weights[:, None]], axis=1)
    exponent = math.frexp(largest)[1]
    if abs(exponent) <= _LARGEST_EXPONENT // 2:
        return sites
    degree = 1 + ax.index(ax.arange(sites.shape[1]) == coords.shape[1])[None, :]
    shift = (_LARGEST_EXPONENT - exponent) * degree
    scaled = ax.ldexp(sites, shift)
    if ax.count(ax.ldexp(scaled, -shift) != sites):
        raise ValueError(
            f"the points or weights are as large as {largest:.0e} and so small too that no unit "
            "serves both; round the tiny ones to 0"
        )
    return scaled


def triangulate(engine: Engine, job: Job, sites: Array, dim: int) -> tuple[Array, Array]:
    """Positively oriented simplices `(F, dim + 1)`, and their neighbours."""
    ax = engine.ax
    n = sites.shape[0]
    if dim == 0:
        return ax.xp.argmax(sites[:, -1], axis=0)[None, None], ax.ints((1, 1), OUTSIDE)
    order = engine.hulls.quickest_order(sites[:, :dim])
    ordered = sites if order is None else ax.take(sites, order)
    simplices, neighbors = _lower_hull(engine, job, ordered, dim)
    names = ax.arange(n) if order is None else order
    if ax.count(ax.mark(n, simplices)) < n:  # of equal sites, the hull may have used any
        names = ax.take(first_equal_row(ax, sites), names)
    return ax.take(names, simplices), neighbors


def _lower_hull(engine: Engine, job: Job, sites: Array, dim: int) -> tuple[Array, Array]:
    ax = engine.ax
    xp = ax.xp
    base = base_of(ax, sites[:, :dim])
    if dim % 2 == 0:  # in a mirror, the facets that face down are positively oriented
        sites = swap_first_two(ax, sites)
    coords, exact = _lifted(ax, sites, dim, below_apex=base[:1])
    cloud = Cloud.single(ax, coords)
    with_apex = xp.concat([base, ax.ints((1,), sites.shape[0])])
    hull = engine.hulls.grow(job, cloud, with_apex[None, :], exact)
    return _without(ax, hull, _other_facets(engine, cloud, hull))


def _without(ax: Backend, hull: Triangulation, dropped: Array) -> tuple[Array, Array]:
    """The simplices and neighbours that are left. Writes into the hull's.

    Usually few go, so the last ones fill the gaps and the others stay where they are.
    """
    total = hull.simplices.shape[0]
    count = total - dropped.shape[0]
    gaps = ax.take(dropped, ax.nonzero(dropped < count))
    moved = ax.nonzero(~ax.mark(total, dropped)[count:]) + count
    numbers = ax.put(ax.arange(total), dropped, ax.ints(dropped.shape, OUTSIDE))
    numbers = ax.put(numbers, moved, gaps)
    beside = distinct(ax, ax.take(hull.neighbors, ax.xp.concat([dropped, moved])))
    neighbors = ax.put(hull.neighbors, beside, ax.take(numbers, ax.take(hull.neighbors, beside)))
    neighbors = ax.put(neighbors, gaps, ax.take(neighbors, moved))
    simplices = ax.put(hull.simplices, gaps, ax.take(hull.simplices, moved))
    return simplices[:count, :], neighbors[:count, :]


def _lifted(ax: Backend, sites: Array, dim: int, below_apex: Array) -> tuple[Array, ExactRows]:
    """The points `(n + 1, dim + 1)` for the filter, and the sites; each with the apex last."""
    xp = ax.xp
    columns = ax.copy(sites.mT)
    low = xp.min(columns, axis=1)
    high = xp.max(columns, axis=1)
    extents = high - low
    rise = float(xp.sum(extents[:-1] * extents[:-1]) + extents[-1])
    own = ax.take(sites, below_apex)
    rise = max(rise, 4 * EPS * float(abs(own[0, -1])), sys.float_info.min)  # not lost in rounding
    apex = xp.concat([own[:, :-1], own[:, -1:] - rise], axis=1)
    middle = ((low + high) / 2)[:, None]
    shift = exact_shift(ax, low[:dim], high[:dim])[:, None]

    def lift(some: Array) -> Array:
        # Heights are taken from the middle, which only shears the hull.
        steps = (some - middle) * (0.5 / math.sqrt(rise))
        heights = ax.dot(steps[:-1, :], steps[:-1, :]) - steps[-1, :] * (0.5 / math.sqrt(rise))
        return ax.copy(xp.concat([some[:dim, :] - shift, heights[None, :]]).mT)

    parts = spans(sites.shape[0], ax.block // sites.shape[1])
    coords = xp.concat([*(lift(columns[:, part]) for part in parts), lift(apex.mT)])
    # Each term is rounded thrice before it is squared, and their sizes sum to at most 1/2.
    tallest = float(xp.max(abs(coords[:, -1])))
    error = dot_error(sites.shape[1] + 4) / (2 * tallest) + MIN_INPUT_ERROR
    return coords, ExactRows(xp.concat([sites, apex]), error, is_lifted=True)


def _other_facets(engine: Engine, cloud: Cloud, hull: Triangulation) -> Array:
    """Those that do not face down. A normal's last entry does not depend on the rounded heights."""
    ax = engine.ax
    dim = hull.simplices.shape[1] - 1
    frame = Frame(ax, cloud.coords, cloud.sets)
    count = hull.simplices.shape[0]

    def not_surely_down(part: slice) -> Array:
        planes = engine.predicates.halfspaces(frame, hull.simplices[part, :])
        upward = planes[dim, :]  # over its error bound
        start: int = part.start
        return ax.nonzero(~(upward < -1)) + start

    candidates = ax.xp.concat([not_surely_down(part) for part in spans(count, ax.block)])
    shadows = ax.take(cloud.coords, ax.take(hull.simplices, candidates))[:, :, :dim]
    signs = orientation(ax, ax.xp.permute_dims(shadows, (1, 2, 0))) * (-1.0) ** dim
    return ax.take(candidates, ax.nonzero(signs >= 0))
