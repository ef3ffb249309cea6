"""Compiling kernels for the CPU with Numba. Importing this loads Numba.

`numba_private` is tried first, for its speed. If anything in it fails, from its import to the
last pass of the compiler, the kernel is compiled again through the documented interface alone.
"""

from __future__ import annotations

import functools
import logging
from collections.abc import Callable
from typing import TYPE_CHECKING

import numba
from numba.core import event

from geomkit._optional import OnDemand

from . import cache
from .marks import Entry
from .notice import Notice
from .numba_public import ENTRY_NAMES, Target
from .shield import undisturbed

if TYPE_CHECKING:
    from . import numba_private
else:
    numba_private = OnDemand("geomkit._jit.numba_private")

_LOGGER = logging.getLogger("geomkit")
_PUBLIC = Target()


def is_disabled() -> bool:
    return bool(numba.config.DISABLE_JIT)


@functools.cache
def _private() -> Target:
    return numba_private.PrivateTarget()


def is_on_disk(entry: Entry) -> bool:
    """Whether there is code for this very processor and Numba."""
    try:
        # Naming the attribute imports the module, so that too is left to the shielded thread.
        return cache.holds(entry.name, undisturbed(lambda: numba_private.this_machine()))
    except Exception:  # the documented interface cannot tell
        return False


def machine_code(entry: Entry, arguments: tuple[object, ...]) -> Callable[..., object]:
    """For arguments like these: loaded, or else compiled."""

    def ready() -> Callable[..., object]:
        kinds = tuple(map(numba.typeof, arguments))
        try:
            return _private().ready(entry, kinds)
        except Exception as error:
            name = entry.function.__name__
            _LOGGER.warning("%s will be slower with this version of Numba: %r", name, error)
            return _PUBLIC.ready(entry, kinds)

    return undisturbed(ready)


class _Announcer(event.Listener):
    """Numba reports the start and end of real compiling, and not of loading from disk."""

    def __init__(self) -> None:
        self._notice = Notice()

    def on_start(self, started: event.Event) -> None:
        name = ENTRY_NAMES.get(started.data["dispatcher"])
        if name is not None:
            self._notice.compiling(name)

    def on_end(self, ended: event.Event) -> None:
        if ended.data["dispatcher"] in ENTRY_NAMES:
            self._notice.finished()


event.register("numba:compile", _Announcer())
cache.drop_stale()
