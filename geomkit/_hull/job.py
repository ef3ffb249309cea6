"""The settings of one hull construction: its limit on size, and its progress report."""

from __future__ import annotations

import contextlib
import sys
import threading
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from geomkit._array import Backend, EngineName
from geomkit._types import Progress, Seed

Out = TypeVar("Out")
_BYTES_PER_CORNER = 100
"""Peak memory for each vertex of each simplex, with spare capacity and one round's temporaries."""


class HullTooLargeError(ValueError):
    """The boundary would have more than `max_simplices` simplices."""


def simplex_limit(max_simplices: object, d: int) -> int:
    """The limit given, or what fits in 8 GB or in a third of the process's address space."""
    if max_simplices is None:
        memory = 8 << 30
        if sys.platform != "win32":
            import resource

            if (cap := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
                memory = min(memory, cap // 3)
        return memory // (_BYTES_PER_CORNER * d)
    whole = isinstance(max_simplices, float) and max_simplices.is_integer()
    if not (isinstance(max_simplices, (int, np.integer)) or whole):
        raise TypeError(f"max_simplices is {max_simplices!r}; an int or None is wanted")
    assert isinstance(max_simplices, (int, float, np.integer))
    if max_simplices < 1:
        raise ValueError(f"max_simplices is {max_simplices}; at least 1 is wanted")
    return min(int(max_simplices), 1 << 30)  # the kernels number simplices in 32 bits


def _ignore(_count: int) -> None:
    """No one is watching."""


class Job(NamedTuple):
    ax: Backend
    engine: EngineName
    max_simplices: int
    tol: float = 0.0
    seidel: bool = False
    seed: Seed = 0
    settled: Callable[[int], None] = _ignore
    """Told of each further count of points found to be vertices or to lie inside."""

    def quiet(self) -> Job:
        return self._replace(settled=_ignore)

    def allow(self, simplices: int) -> None:
        """Raise unless there may be this many simplices."""
        if simplices > self.max_simplices:
            raise HullTooLargeError(
                f"the boundary has reached {simplices} simplices, past max_simplices="
                f"{self.max_simplices}. Raise it if memory allows; extreme_points and in_hull "
                "answer without listing facets"
            )


@contextlib.contextmanager
def _reporter(progress: Progress, total: int) -> Iterator[Callable[[int, int], object]]:
    if callable(progress):
        yield progress
        return
    try:
        from tqdm.auto import tqdm
    except ImportError as error:
        raise ImportError(
            "progress=True needs tqdm: install geomkit[progress], or pass a callable"
        ) from error
    with tqdm(total=total, unit="point", unit_scale=True) as bar:
        yield lambda done, _total: bar.update(done - bar.n)


def watched(job: Job, progress: Progress, total: int, work: Callable[[Job], Out]) -> Out:
    """Do the work, calling `progress(done, total)` from this thread only, last with both equal."""
    if not (callable(progress) or isinstance(progress, (bool, np.bool_))):
        raise TypeError(f"progress is {progress!r}; a bool or a callable(done, total) is wanted")
    if not (callable(progress) or progress):
        return work(job)
    lock, caller, done = threading.Lock(), threading.get_ident(), 0
    with _reporter(progress, total) as report:

        def settled(count: int) -> None:
            nonlocal done
            with lock:
                done = min(done + count, total)
            if threading.get_ident() == caller:
                report(done, total)

        result = work(job._replace(settled=settled))
        settled(total)
    return result
