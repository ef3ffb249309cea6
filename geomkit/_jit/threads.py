"""Spreading kernel calls over the cores.

Kernels release the GIL, so ordinary threads run them in parallel. Numba's own threading layers
are not used: each is unsafe either after a fork or when called from several threads.
"""

from __future__ import annotations

import functools
import math
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from threading import Event
from typing import TypeVar

import numpy as np

Item = TypeVar("Item")
Out = TypeVar("Out")

_WORK_PER_TASK = 1 << 21
"""Rows times dimension squared in one kernel call: a few milliseconds."""
_WORK_FOR_THREADS = _WORK_PER_TASK // 8
_TASKS_TOGETHER = 4
"""Once there is work for threads, tasks come in multiples of this, so that they finish together."""


def thread_count() -> int:
    """`GEOMKIT_NUM_THREADS`, or else the number of cores this process may use."""
    setting = os.environ.get("GEOMKIT_NUM_THREADS")
    if setting is None:
        usable = getattr(os, "sched_getaffinity", None)
        return len(usable(0)) if usable else os.cpu_count() or 1
    if not setting.isdecimal() or int(setting) < 1:
        raise ValueError(f"GEOMKIT_NUM_THREADS is {setting!r}; a positive integer is wanted")
    return int(setting)


def shares(count: int, work: int) -> list[slice]:
    """Cut `count` problems into tasks. `work` is their rows times the dimension squared."""
    if work <= _WORK_FOR_THREADS:
        return [slice(0, count)]
    tasks = _TASKS_TOGETHER * math.ceil(work / (_TASKS_TOGETHER * _WORK_PER_TASK))
    size = math.ceil(count / tasks)
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


@functools.cache
def _pool(workers: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(workers, thread_name_prefix="geomkit")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)  # a child inherits no threads


def run_all(
    task: Callable[[Item], Out], items: Sequence[Item], stop: Event | None = None
) -> list[Out]:
    """`[task(item) for item in items]` on all cores, the calling thread among them.

    The caller sees Ctrl-C between two of its tasks, so each should be short. A task that cannot
    be short watches `stop`, which is set when any task fails. If a task sets it, the tasks not
    yet begun are left out.
    """
    threads = thread_count() if len(items) > 1 else 1
    if threads == 1:
        return [task(item) for item in items]
    queue = iter(range(len(items)))
    failed = stop or Event()
    results: dict[int, Out] = {}

    def drain() -> None:
        try:
            with np.errstate(all="ignore"):
                while not failed.is_set() and (i := next(queue, None)) is not None:
                    results[i] = task(items[i])
        except BaseException:
            failed.set()
            raise

    helpers = [_pool(threads - 1).submit(drain) for _ in range(min(threads, len(items)) - 1)]
    try:
        drain()
        for helper in helpers:
            if not helper.cancel():  # one that never began has nothing left to do
                helper.result()
    except BaseException:
        failed.set()
        raise
    return [results[i] for i in sorted(results)]
