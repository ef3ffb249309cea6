"""The compiled engine's nearest points: memory for the kernels, and their calls."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from geomkit._jit.dispatch import prepare
from geomkit._jit.kernel import dims_for, ints_for_kernel, reals_for_kernel
from geomkit._jit.threads import run_all, shares
from geomkit._lp.problems import Problems

from .engine import NearestEngine
from .kernels.hulls import Hulls, nearest_in_hulls
from .kernels.records import LARGEST_UNROLLED_NEAREST, Answers, allocate_members, usual_steps
from .kernels.regions import Regions, allocate_rows, nearest_in_regions
from .problems import Answer, HullQueries, RegionQueries, joined, retried


def _allocate_answers(k: int, d: int) -> Answers:
    return Answers(
        status=np.empty(k, np.int64),
        step=np.empty((k, d)),
        distance=np.empty(k),
        indices=np.empty((k, d + 1), np.int64),
        weights=np.empty((k, d + 1)),
    )


def _parts(count: int, m: int, d: int) -> list[slice]:
    return shares(count, work=count * (m + 2 * d) * d * d)


def _prepare(kernel: object, count: int, m: int, d: int) -> bool:
    dims = dims_for(d, LARGEST_UNROLLED_NEAREST)
    return prepare(kernel, dims, steps=count * usual_steps(m, d))


class CompiledNearest(NearestEngine):
    def run(self, task: Callable[[slice], Answer], problems: Problems) -> list[Answer]:
        if not _prepare(nearest_in_regions, problems.count, problems.rows, problems.d):
            return super().run(task, problems)
        return run_all(task, _parts(problems.count, problems.rows, problems.d))

    def in_regions(self, problems: RegionQueries) -> Answer:
        """The kernel leaves extreme numbers to the array engine, which scales them."""
        k, x, A, b = problems.chunk
        _, m, d = A.shape
        if not _prepare(nearest_in_regions, k, m, d):
            return super().in_regions(problems)
        arrays = (reals_for_kernel(array) for array in (x, A, b, problems.forgiven))
        regions = Regions._make((*arrays, problems.forgiven_share, problems.parallel))
        out = _allocate_answers(k, d)
        dims = dims_for(d, LARGEST_UNROLLED_NEAREST)
        nearest_in_regions(dims, regions, allocate_rows(m, d), allocate_members(d), out)
        return retried(self.ax, problems, Answer._make(out), super().in_regions)

    def in_hulls(self, problems: HullQueries) -> Answer:
        _, d, n = problems.columns.shape
        if not _prepare(nearest_in_hulls, problems.queries.shape[0], n, d):
            return super().in_hulls(problems)
        columns = reals_for_kernel(problems.columns)
        dims = dims_for(d, LARGEST_UNROLLED_NEAREST)

        def task(part: slice) -> Answer:
            _, queries, owner, without = problems.part(part)
            hulls = Hulls(
                columns, reals_for_kernel(queries), ints_for_kernel(owner), ints_for_kernel(without)
            )
            out = _allocate_answers(queries.shape[0], d)
            nearest_in_hulls(dims, hulls, np.empty(n), allocate_members(d), out)
            return Answer._make(out)

        return joined(self.ax, run_all(task, _parts(problems.queries.shape[0], n, d)))
