"""Reporting progress to the caller."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from geomkit._hull.jobs import Job
from geomkit._optional import OnDemand
from geomkit._types import Progress

if TYPE_CHECKING:
    import tqdm.auto as tqdm
else:
    tqdm = OnDemand("tqdm.auto")

Out = TypeVar("Out")


@contextlib.contextmanager
def _reporter(progress: Progress, total: int, unit: str) -> Iterator[Callable[[int, int], object]]:
    if callable(progress):
        yield progress
        return
    try:
        make_bar = tqdm.tqdm
    except ImportError as error:
        raise ImportError(
            "progress=True needs tqdm: install geomkit[progress], or pass a callable"
        ) from error
    with make_bar(total=total, unit=unit, unit_scale=True) as bar:
        yield lambda done, _total: bar.update(done - bar.n)


def watched(
    job: Job, progress: Progress, total: int, work: Callable[[Job], Out], unit: str = "point"
) -> Out:
    """Do the work, calling `progress(done, total)` from this thread only, last with both equal."""
    if progress is False:  # the default, which a small call wants at once
        return work(job)
    if not (callable(progress) or isinstance(progress, (bool, np.bool_))):
        raise TypeError(f"progress is {progress!r}; a bool or a callable(done, total) is wanted")
    if not (callable(progress) or progress):
        return work(job)
    lock = threading.Lock()
    caller = threading.get_ident()
    done = 0
    with _reporter(progress, total, unit) as report:

        def settled(count: int) -> None:
            nonlocal done
            with lock:
                done = min(done + count, total)  # a set that proves flat is counted twice
            if threading.get_ident() == caller:
                report(done, total)

        result = work(job._replace(settled=settled))
        settled(total)
    return result
