"""One run of the kernel that sweeps a set in the plane: the sorting before it, and its memory."""

from __future__ import annotations

import numpy as np

from geomkit._array import Array, as_array, as_reals
from geomkit._jit import Ints, Reals
from geomkit._jit.dispatch import prepare
from geomkit._jit.kernel import reals_for_kernel, unnamed
from geomkit._predicates.kernels.cofactors import WORK
from geomkit._predicates.kernels.exact import allocate_layers, exact_test

from .facet_graph import Triangulation
from .jobs import Job
from .kernel_run import NoCompilerError
from .kernels.polygon import Sweep, sweep_polygon
from .kernels.sorting import sort_roughly

FEW_TO_SORT = 256
"""Sorting up to so many points costs less than setting up for their insertion."""

_STEPS_PER_SWEPT_POINT = 40


def swept(job: Job, coords: Array) -> Triangulation | None:
    """The boundary of one set in the plane; None if it is flat. Raises `NoCompilerError`."""
    points = as_reals(coords)
    n = len(points)
    dims, terms, primes = exact_test(2)
    if not prepare(sweep_polygon, dims, n * _STEPS_PER_SWEPT_POINT):
        raise NoCompilerError
    order, in_order = _from_left_to_right(points)
    edges = np.empty((n, 2), np.int64)
    neighbors = np.empty((n, 2), np.int64)
    sweep = Sweep(in_order, order, edges, terms, primes, np.empty(WORK), allocate_layers(2))
    count = sweep_polygon(dims, unnamed(sweep), neighbors)
    if count < 3:
        return None
    job.allow(count)
    job.settled(n)
    simplices, across, offsets = map(
        as_array, (edges[:count], neighbors[:count], np.array([0, count]))
    )
    return Triangulation(simplices, across, offsets, is_in_order=True)


def _from_left_to_right(points: Reals) -> tuple[Ints, Reals]:
    """An order of the points by x, and the points in it."""
    if len(points) <= FEW_TO_SORT:
        order = points[:, 0].argsort()
        return order, points.take(order, 0)

    n = len(points)
    order = np.empty(n, np.int64)
    in_order = np.empty((n, 2))
    dims = exact_test(2).dims
    prepare(sort_roughly, dims, n * _STEPS_PER_SWEPT_POINT)
    sort_roughly(dims, reals_for_kernel(points), np.zeros(n // 2, np.int32), in_order, order)
    x = in_order[:, 0]
    if (x[1:] < x[:-1]).any():  # a merge sort is quick on what is nearly in order
        mended = x.argsort(kind="stable")
        moved = np.flatnonzero(mended != np.arange(n))
        order[moved] = order[mended[moved]]
        in_order[moved] = in_order[mended[moved]]
    return order, in_order
