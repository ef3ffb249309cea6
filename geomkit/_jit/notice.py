"""Telling a person why a call does not return yet."""

from __future__ import annotations

import logging
import math
import sys
import time

from . import cache

_LOGGER = logging.getLogger("geomkit")
_QUIET_SECONDS = 3.0
"""Kernels that are compiled with no longer a pause between them are one wait, and get one line."""
_ONCE = "this happens once, and geomkit.warm_up() does it ahead"
_EACH_TIME = "this happens once in each process, until NUMBA_CACHE_DIR names a writable folder"


def _is_watched() -> bool:
    """Whether standard error is a terminal, or a notebook's cell."""
    stream = sys.stderr
    if stream is None or getattr(stream, "closed", False):
        return False
    is_cell = type(stream).__module__.startswith("ipykernel")
    return is_cell or (hasattr(stream, "isatty") and stream.isatty())


class Notice:
    def __init__(self) -> None:
        self._quiet_until = -math.inf

    def compiling(self, kernel: str) -> None:
        _LOGGER.info("compiling %s (first use only)", kernel)
        if time.monotonic() > self._quiet_until and _is_watched():
            outlook = _ONCE if cache.is_writable() else _EACH_TIME
            print(f"geomkit: compiling for speed; {outlook}", file=sys.stderr, flush=True)
        self._quiet_until = math.inf

    def finished(self) -> None:
        self._quiet_until = time.monotonic() + _QUIET_SECONDS
