"""The CUDA engine's linear programming, with a thread for each problem."""

from __future__ import annotations

from geomkit._array import spans
from geomkit._cuda import Gpu, Grid

from .codes import OPTIMAL, UNSOLVED
from .engine import LPEngine, Randomness, Task
from .kernels.records import Answers, Programs, Scratch, allocate_scratch, usual_steps
from .kernels.threads import solve_on_threads
from .leftovers import finished
from .problems import AllOptimal, Answer, Chunk, Problems


class CudaLP(LPEngine):
    def __init__(self, gpu: Gpu) -> None:
        super().__init__(gpu.ax)
        self.gpu = gpu

    def _grid(self, count: int, m: int, d: int) -> Grid | None:
        return self.gpu.grid(count, usual_steps(m, d), allocate_scratch(m, d))

    def run(self, task: Task, problems: Problems) -> list[Answer]:
        if self._grid(problems.count, problems.rows, problems.d) is None:
            return super().run(task, problems)
        if problems.may_stay_whole and not problems.is_copied():
            return [task(slice(0, problems.count))]
        entries = (problems.rows + 1) * (problems.d + 1)  # of `A`, `b` and `c` together
        return [task(part) for part in spans(problems.count, self.ax.block // entries)]

    def solve(self, chunk: Chunk, slack: float, randomness: Randomness) -> Answer:
        ax = self.ax
        grid = self._grid(chunk.k, chunk.m, chunk.d)
        answer = Answer.blank(ax, chunk.k, chunk.d)
        if grid is None:  # free memory may have fallen since `run` chose the chunk
            return finished(LPEngine(ax), chunk, answer, slack, randomness)
        self.gpu.run(
            solve_on_threads,
            grid,
            chunk.d,
            Programs._make((chunk.c, chunk.A, chunk.b, slack)),
            Scratch._make(self.gpu.scratch(grid, allocate_scratch(chunk.m, chunk.d))),
            Answers._make(answer),
        )
        highest = int(ax.xp.max(answer.status))
        if highest == OPTIMAL:
            return AllOptimal._make(answer)
        if highest < UNSOLVED:
            return answer
        return finished(LPEngine(ax), chunk, answer, slack, randomness)
