"""The compiled engine's predicates: buffers for the kernels, and their calls."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, cast

import numpy as np

from geomkit._array import Array, as_array, as_ints, as_reals, spans
from geomkit._jit.kernel import Dims, Ints, Links, Reals, address_of, dims_for, int_source, source
from geomkit._jit.threads import run_all

from . import kernels
from .exact_kernels import orientation
from .minors import expansion
from .modular import primes_needed
from .normals import Estimate
from .primes import COLUMN_BITS, prime_table

if TYPE_CHECKING:
    from .screen import Decide

_TESTS = 1 << 22
"""Point-plane tests in one kernel call."""
_PAIRS = 1 << 12
_FACET_WORK = 1 << 18
"""Facets times `2**d` that make a kernel call worth handing to another thread."""


def specialised(d: int) -> Dims:
    return dims_for(d, 6)


@functools.cache
def expansion_table(d: int) -> Links:
    """The terms of `minors.expansion` for every order in turn, as rows (column, minor)."""
    orders = [expansion(d, order).transpose(2, 1, 0).reshape(-1, 2) for order in range(1, d + 1)]
    return np.ascontiguousarray(np.concatenate(orders), np.int32)


@functools.cache
def exact_test(d: int) -> tuple[int, Links, Reals]:
    """The address of `exact_kernels.orientation`, and its tables for orders up to `d + 1`."""
    count = primes_needed((d + 1) * (COLUMN_BITS + 3)) + 1
    tables = expansion_table(d), prime_table(count)
    return address_of(orientation, d, True, np.empty((1, 1, 1)), *tables, np.empty(1)), *tables


def _facet_spans(count: int, d: int) -> list[slice]:
    return list(spans(count, max(_FACET_WORK >> d, count // 16)))


def halfspaces(unit: Array, simplices: Array) -> Array:
    """As `Frame.halfspaces`."""
    count, d = simplices.shape
    out, inputs = (
        np.empty((d + 1, count)),
        (source(unit.mT), int_source(simplices)),
    )

    def task(part: slice) -> None:
        work = np.empty(kernels.WORK)
        kernels.halfspaces(
            specialised(d), *inputs, part.start, part.stop, expansion_table(d), work, out
        )

    run_all(task, _facet_spans(count, d))
    return as_array(out)


def estimate(coords: Array, sets: Array, simplices: Array, offsets: Array) -> Estimate:
    """As `normals.estimate`."""
    (count, d), hulls = simplices.shape, sets.shape[0] - 1
    inputs = (
        source(coords),
        int_source(sets),
        int_source(simplices),
        int_source(offsets),
    )
    planes, terms = np.empty((count, d + 1)), np.empty((4, count))
    sizes, volumes = np.empty(hulls, np.int64), np.empty(hulls)

    def task(part: slice) -> tuple[float, int]:
        scratch = expansion_table(d), np.empty(kernels.WORK)
        return kernels.estimate(
            specialised(d), *inputs, part.start, part.stop, *scratch, planes, terms, sizes, volumes
        )

    if count << d <= _FACET_WORK:
        worst, measured = task(slice(0, count))
    else:
        worst, measured = max(run_all(task, _facet_spans(count, d)))[0], 0
    fields = cast("list[Array]", [planes, terms[0], terms[1], terms[2], terms[3], sizes, volumes])
    return Estimate._make((*fields[:6], worst, fields[6] if measured == hulls else None))


def screen(planes: Array, offsets: Array, queries: Array, decide: Decide) -> Array:
    """As `screen.screen`."""
    sets, k, d = queries.shape
    flat = source(queries).reshape(sets * k, d)
    inputs = specialised(d), source(planes), int_source(offsets), flat, k
    hit = np.full(sets * k, -1, np.int64)

    def task(part: slice) -> Ints:
        pairs = np.empty((_PAIRS, 2), np.int64)
        while (count := kernels.screen(*inputs, part.start, part.stop, hit, pairs)) > len(pairs):
            pairs = np.empty((count, 2), np.int64)
        return pairs[:count].copy()

    size = max(min(_TESTS * sets // max(planes.shape[1], 1), 1 << 15), 16)
    parts = list(spans(sets * k, size))
    for some in spans(len(parts), 8):  # a few tasks at a time bound the memory for doubts
        query, plane = np.concatenate(run_all(task, parts[some])).T
        open_ = hit[query] < 0
        if open_.any():
            query, plane = query[open_], plane[open_]
            outside = as_ints(decide(as_array(query // k), as_array(query % k), as_array(plane)))
            np.maximum.at(hit, query[outside], plane[outside])
    return as_array(hit.reshape(sets, k))


def outside_core(points: Array, centre: Array, scale: Array, ball: float, box: float) -> Array:
    """The pass over the points in `core.outside_core`."""
    rows, d = as_reals(points), points.shape[1]
    core = source(centre), source(scale), ball, box

    def task(part: slice) -> Ints:
        outside = np.empty(part.stop - part.start, np.bool_)
        kernels.mark_outside_core(specialised(d), source(rows[part]).ravel(), *core, outside)
        return np.flatnonzero(outside) + np.int64(part.start)

    return as_array(np.concatenate(run_all(task, list(spans(len(rows), 1 << 17)))))
