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

from .marks import Entry
from .numba_public import ENTRY_NAMES, Target

if TYPE_CHECKING:
    from . import numba_private
else:
    numba_private = OnDemand("geomkit._jit.numba_private")

_LOGGER = logging.getLogger("geomkit")
_PUBLIC = Target()
_LINKING = threading.Lock()
"""Threads that make a first call together must get one dispatcher, or each would compile."""


@functools.cache
def _private() -> Target:
    return numba_private.PrivateTarget()


class Compiled:
    """One kernel's machine code: a version for each set of argument types, made when first met."""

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
    def on_start(self, started: event.Event) -> None:
        name = ENTRY_NAMES.get(started.data["dispatcher"])
        if name is not None:
            _LOGGER.info("compiling %s (first use only)", name)

    def on_end(self, ended: event.Event) -> None:
        """Only the start is announced."""


event.register("numba:compile", _Announcer())
