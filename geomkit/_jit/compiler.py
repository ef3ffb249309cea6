"""Compiling kernels for the CPU with Numba. Importing this loads Numba.

`numba_private` is tried first, for its speed. If anything in it fails, from its import to the
last pass of the compiler, the kernel is compiled again through the documented interface alone.
"""

from __future__ import annotations

import functools
import logging
import threading
from typing import TYPE_CHECKING

import numba
from numba.core import event

from geomkit._optional import OnDemand

from . import cache
from .marks import Entry
from .notice import Notice
from .numba_public import ENTRY_NAMES, Target

if TYPE_CHECKING:
    from . import numba_private
else:
    numba_private = OnDemand("geomkit._jit.numba_private")

_LOGGER = logging.getLogger("geomkit")
_PUBLIC = Target()
_LINKING = threading.Lock()
"""Threads that make a first call together must get one dispatcher, or each would compile."""


def is_disabled() -> bool:
    return bool(numba.config.DISABLE_JIT)


@functools.cache
def _private() -> Target:
    return numba_private.PrivateTarget()


class Compiled:
    """An entry's machine code, which is loaded or compiled when it is first run."""

    def __init__(self, entry: Entry) -> None:
        self.entry = entry
        self.is_public = False
        try:
            with _LINKING:
                self.dispatcher = _private().entry(entry)
        except Exception as error:
            self._fall_back(error)

    def _fall_back(self, error: Exception) -> None:
        name = self.entry.function.__name__
        _LOGGER.warning("%s will be slower with this version of Numba: %r", name, error)
        with _LINKING:
            self.dispatcher = _PUBLIC.entry(self.entry)
        self.is_public = True

    def run(self, arguments: tuple[object, ...]) -> object:
        was_public = self.is_public  # another thread may fall back meanwhile
        dispatcher = self.dispatcher
        try:
            return dispatcher(*arguments)
        except Exception as error:
            did_compile = tuple(map(numba.typeof, arguments)) in dispatcher.signatures
            if was_public or did_compile:
                raise
            self._fall_back(error)
        return self.dispatcher(*arguments)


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
