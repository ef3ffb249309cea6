"""How many threads a job gets, their scratch, and the launches that do it.

Scratch comes from the caller's library, and each launch joins that library's current stream. Both
libraries hand freed memory only to later work on the same stream, so an array may be dropped while
a kernel that uses it is still queued.

A *step* is a multiplication and an addition. The limits on steps are estimates, not measurements.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from types import FunctionType
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from geomkit._array import Array, Backend, Host, spans
from geomkit._jit.launches import Launch, Turn, with_arrays_as
from geomkit._optional import OnDemand

from . import libraries

if TYPE_CHECKING:
    from geomkit._jit import numba_cuda
else:
    numba_cuda = OnDemand("geomkit._jit.numba_cuda")

_LARGEST_UNROLLED = 4
"""Up to this dimension a kernel is compiled for each d. One more version serves all the others."""
_BLOCK_THREADS = 64
"""Two warps. A block holds its registers until its slowest problem is done, so it is kept small."""
_QUICK_STEPS = 1 << 18
"""One thread takes so many in about the time that the array engine's launches would take."""
_FEWEST_BUSY_THREADS = 1 << 10
"""Longer problems go to threads only if so many can run at once."""
_MOST_THREAD_STEPS = 1 << 22
_MOST_LAUNCH_STEPS = 1 << 32
"""These two keep a launch short: it cannot be interrupted, and a display's driver may kill it."""


class Grid(NamedTuple):
    """How a job is laid over threads."""

    problems: int
    threads: int
    per_launch: int
    """Problems. Past one for each thread, they take turns with the scratch."""


class Gpu:
    """The device on which a backend's arrays lie."""

    def __init__(self, ax: Backend, number: int) -> None:
        self.ax = ax
        self.number = number

    def grid(self, count: int, steps: int, scratch: Sequence[Host] = ()) -> Grid | None:
        """For problems that usually take so many steps, each with scratch like these arrays.

        None if there are none, or if they are too few and too large for a thread each.
        """
        entries = max(sum(example.size for example in scratch), 1)
        blocks = min(math.ceil(count / _BLOCK_THREADS), self.ax.block // entries // _BLOCK_THREADS)
        threads = blocks * _BLOCK_THREADS
        is_crowd = min(count, threads) >= _FEWEST_BUSY_THREADS and steps <= _MOST_THREAD_STEPS
        if threads == 0 or not (steps <= _QUICK_STEPS or is_crowd):
            return None
        turns = _MOST_THREAD_STEPS // steps
        return Grid(count, threads, per_launch=min(threads * turns, _MOST_LAUNCH_STEPS // steps))

    def scratch(self, grid: Grid, examples: Sequence[Host]) -> list[Array]:
        """Arrays like these with a last axis for the threads, so that a warp's reads coalesce."""
        ax = self.ax
        # All the reals are cut from one allocation.
        entries = sum(example.size for example in examples if example.dtype == np.float64)
        pool = ax.reals((entries, grid.threads))
        used = 0
        arrays = []
        for example in examples:
            shape = (*example.shape, grid.threads)
            if example.dtype == np.float64:
                arrays.append(ax.xp.reshape(pool[used : used + example.size, :], shape))
                used += example.size
            else:
                arrays.append(ax.ints(shape))
        return arrays

    def run(self, function: Callable[..., None], grid: Grid, d: int, *arguments: object) -> None:
        """Queue `function(dims, turn, *arguments)` for all the problems, and do not wait."""
        dims = (0,) * d if d <= _LARGEST_UNROLLED else libraries.view_of(self.ax.ints((d,)))
        views = [with_arrays_as(libraries.view_of, argument) for argument in arguments]
        with libraries.on_device(self.ax, self.number) as stream:
            for part in spans(grid.problems, grid.per_launch):
                turn = Turn(part.start, part.stop, grid.threads)
                busy = min(grid.threads, part.stop - part.start)
                launch = Launch(
                    function=cast("FunctionType", function),
                    arguments=(dims, turn, *views),
                    blocks=math.ceil(busy / _BLOCK_THREADS),
                    threads_per_block=_BLOCK_THREADS,
                    device=self.number,
                    stream=stream,
                )
                numba_cuda.enqueue(launch)
