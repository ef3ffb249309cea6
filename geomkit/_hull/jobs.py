"""The settings of one hull construction: its limit on size, and who hears of its progress."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import NamedTuple

from geomkit._array import Backend
from geomkit._predicates.tolerance import EXACT, Tolerance
from geomkit._types import Seed

if sys.platform != "win32":
    import resource

_DEFAULT_MEMORY = 8 << 30
_BYTES_PER_CORNER = 100
"""Peak memory for each vertex of each simplex, with spare capacity and one round's temporaries."""


class HullTooLargeError(ValueError):
    """A hull, triangulation or region would have more than `max_simplices` simplices."""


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


def _ignore(_count: int) -> None:
    """No one is watching."""


class Job(NamedTuple):
    max_simplices: int
    tol: Tolerance = EXACT
    seed: Seed = 0
    settled: Callable[[int], None] = _ignore
    """Told of each further count of points found to be vertices or to lie inside."""

    def quiet(self) -> Job:
        return self._replace(settled=_ignore)

    def allow(self, simplices: int) -> None:
        """Raise unless there may be this many simplices."""
        if simplices > self.max_simplices:
            raise HullTooLargeError(
                f"the work has reached {simplices} simplices, past max_simplices="
                f"{self.max_simplices}. Raise it if memory allows; on a device its default follows "
                "the free memory, or GEOMKIT_DEVICE_MEMORY. If a hull's facets are not needed, "
                "extreme_points and in_hull answer without them"
            )
