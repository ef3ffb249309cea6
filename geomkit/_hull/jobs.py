"""The settings of one hull construction: its limit on size, and who hears of its progress."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from typing import NamedTuple, NoReturn, TypeAlias

from geomkit._array import Backend, spans
from geomkit._predicates.tolerance import EXACT, Tolerance
from geomkit._types import Seed

if sys.platform != "win32":
    import resource

_DEFAULT_MEMORY = 8 << 30
_BYTES_PER_CORNER = 100
"""Peak memory for each vertex of each simplex, with spare capacity and one round's temporaries."""

_REPORTS = 100
_SMALLEST_PIECE = 64


class HullTooLargeError(ValueError):
    """A hull, triangulation or region would have more than `max_simplices` simplices.

    Examples:
        >>> import geomkit as gk
        >>> try:
        ...     gk.convex_hull([[x, x * x] for x in range(9)], max_simplices=5)
        ... except gk.HullTooLargeError:
        ...     print("more than 5 edges")
        more than 5 edges
    """


def default_limit(d: int, ax: Backend) -> int:
    """The simplices that fit in the host's memory, or in half of what may be used on a device."""
    memory = _host_memory() if ax.is_cpu else ax.memory // 2
    return memory // (_BYTES_PER_CORNER * d)


def _host_memory() -> int:
    """8 GB, or a third of the process's address space."""
    memory = _DEFAULT_MEMORY
    if sys.platform != "win32":
        cap, _ = resource.getrlimit(resource.RLIMIT_AS)
        if cap != resource.RLIM_INFINITY:
            memory = min(memory, cap // 3)
    return memory


Settled: TypeAlias = Callable[[int], None]
"""Told of each further count of points found to be vertices or to lie inside."""


def unwatched(_count: int) -> None:
    """No one is watching."""


class Job(NamedTuple):
    max_simplices: int
    tol: Tolerance = EXACT
    seed: Seed = 0
    settled: Settled = unwatched
    grown: Callable[[int], None] = unwatched
    """Told how many simplices there are by now. It may raise `HullTooLargeError`."""
    may_sweep: bool = True
    """Whether a polygon may be built by a sweep, which lists its edges in another order."""

    def quiet(self) -> Job:
        return self._replace(settled=unwatched)

    def pieces(self, count: int) -> Iterator[slice]:
        """Of so many items, each `settled` when the next is asked for. One, if no one watches."""
        size = count if self.settled is unwatched else max(count // _REPORTS, _SMALLEST_PIECE)
        for piece in spans(count, size) if count else [slice(0, 0)]:
            yield piece
            self.settled(piece.stop - piece.start)

    def allow(self, simplices: int) -> None:
        """Raise unless there may be this many simplices."""
        if simplices > self.max_simplices:
            self.refuse(f"the work has reached {simplices} simplices")
        self.grown(simplices)

    def refuse(self, finding: str) -> NoReturn:
        raise HullTooLargeError(
            f"{finding}, past max_simplices={self.max_simplices}. Raise it if memory allows; on a "
            "device its default follows the free memory, or GEOMKIT_DEVICE_MEMORY. If a hull's "
            "facets are not needed, extreme_points and in_hull answer without them"
        )
