"""The CUDA engine's nearest points, with a thread for each query."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from geomkit._array import Host
from geomkit._cuda import Gpu, Grid

from .engine import NearestEngine
from .kernels.hulls import Hulls
from .kernels.records import Answers, Members, allocate_members, usual_steps
from .kernels.regions import Regions, Rows, allocate_rows
from .kernels.threads import hulls_on_threads, regions_on_threads
from .problems import Answer, HullQueries, RegionQueries, blank_answers, retried


class CudaNearest(NearestEngine):
    """Its chunks are the array engine's, which are large enough to fill a GPU."""

    def __init__(self, gpu: Gpu) -> None:
        super().__init__(gpu.ax)
        self.gpu = gpu

    def _grid(self, k: int, m: int, d: int, scratch: Sequence[Host]) -> Grid | None:
        return self.gpu.grid(k, usual_steps(m, d), (*scratch, *allocate_members(d)))

    def _launched(self, kernel: Callable[..., None], grid: Grid, d: int, *own: object) -> Answer:
        """Both kernels take their own problems and scratch, then the members and the answers."""
        answer = blank_answers(self.ax, grid.problems, d)
        members = Members._make(self.gpu.scratch(grid, allocate_members(d)))
        self.gpu.run(kernel, grid, d, *own, members, Answers._make(answer))
        return answer

    def _regions_by_kernel(self, problems: RegionQueries) -> Answer | None:
        k, x, A, b = problems.chunk
        _, m, d = A.shape
        rows = allocate_rows(m, d)
        grid = self._grid(k, m, d, rows)
        if grid is None:
            return None
        fields = x, A, b, problems.forgiven, problems.forgiven_share, problems.parallel
        pool = Rows._make(self.gpu.scratch(grid, rows))
        return self._launched(regions_on_threads, grid, d, Regions._make(fields), pool)

    def _hulls_by_kernel(self, problems: HullQueries) -> Answer | None:
        _, d, n = problems.columns.shape
        scores = [np.empty(n)]
        grid = self._grid(problems.queries.shape[0], n, d, scores)
        if grid is None:
            return None
        (pool,) = self.gpu.scratch(grid, scores)
        return self._launched(hulls_on_threads, grid, d, Hulls._make(problems), pool)

    def in_regions(self, problems: RegionQueries) -> Answer:
        """The kernel leaves extreme numbers to the array engine, which scales them."""
        answer = self._regions_by_kernel(problems)
        if answer is None:
            return super().in_regions(problems)
        return retried(self.ax, problems, answer, super().in_regions)

    def in_hulls(self, problems: HullQueries) -> Answer:
        """A second try on the device may spare a copy to the host for the exact fallback."""
        answer = self._hulls_by_kernel(problems)
        if answer is None:
            return super().in_hulls(problems)
        return retried(self.ax, problems, answer, super().in_hulls)
