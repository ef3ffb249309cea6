"""What an engine does for nearest points, as the array engine does it."""

from __future__ import annotations

from collections.abc import Callable

from geomkit._array import Backend, spans
from geomkit._lp.problems import Problems

from .array import hulls, regions
from .problems import Answer, HullQueries, RegionQueries, joined


class NearestEngine:
    """A faster engine overrides what it can. What floats cannot prove is left `UNSOLVED`."""

    def __init__(self, ax: Backend) -> None:
        self.ax = ax

    def run(self, task: Callable[[slice], Answer], problems: Problems) -> list[Answer]:
        """Do the task for each chunk of a batch of regions."""
        size = problems.d + 1
        per_problem = max(problems.rows * size, size * size)
        return [task(part) for part in spans(problems.count, self.ax.block // per_problem)]

    def in_regions(self, problems: RegionQueries) -> Answer:
        """For one chunk."""
        return regions.solve(self.ax, problems)

    def in_hulls(self, problems: HullQueries) -> Answer:
        """For any number of queries but none, and points within `[-1, 1]`."""
        k, d = problems.queries.shape
        parts = spans(k, self.ax.block // (d + 1) ** 2)
        return joined(self.ax, [hulls.solve(self.ax, problems.part(part)) for part in parts])
