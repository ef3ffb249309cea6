"""The CUDA engine's nearest points, with a thread for each query."""

from __future__ import annotations

import numpy as np

from geomkit._cuda import Gpu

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

    def in_regions(self, problems: RegionQueries) -> Answer:
        """The kernel leaves extreme numbers to the array engine, which scales them."""
        gpu = self.gpu
        k, x, A, b = problems.chunk
        _, m, d = A.shape
        rows = allocate_rows(m, d)
        members = allocate_members(d)
        grid = gpu.grid(k, usual_steps(m, d), (*rows, *members))
        if grid is None:
            return super().in_regions(problems)
        answer = blank_answers(self.ax, k, d)
        gpu.run(
            regions_on_threads,
            grid,
            d,
            Regions._make((x, A, b, problems.forgiven, problems.forgiven_share, problems.parallel)),
            Rows._make(gpu.scratch(grid, rows)),
            Members._make(gpu.scratch(grid, members)),
            Answers._make(answer),
        )
        return retried(self.ax, problems, answer, super().in_regions)

    def in_hulls(self, problems: HullQueries) -> Answer:
        gpu = self.gpu
        _, d, n = problems.columns.shape
        k = problems.queries.shape[0]
        scores = np.empty(n)
        members = allocate_members(d)
        grid = gpu.grid(k, usual_steps(n, d), (scores, *members))
        if grid is None:
            return super().in_hulls(problems)
        answer = blank_answers(self.ax, k, d)
        gpu.run(
            hulls_on_threads,
            grid,
            d,
            Hulls._make(problems),
            *gpu.scratch(grid, [scores]),
            Members._make(gpu.scratch(grid, members)),
            Answers._make(answer),
        )
        # A second try on the device may spare a copy to the host for the exact fallback.
        return retried(self.ax, problems, answer, super().in_hulls)
