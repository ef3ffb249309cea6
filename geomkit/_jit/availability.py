"""Whether Numba may be used, and whether it can be. It is imported only once that pays."""

from __future__ import annotations

import contextlib
import functools
import importlib
import importlib.util
import os
import sys
import threading
import warnings
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass
from types import ModuleType

from .shield import undisturbed

_MODES = ("auto", "eager", "never")
_WARMING_UP: ContextVar[bool] = ContextVar("warming_up", default=False)


@dataclass
class _Numba:
    is_loaded: bool = False
    is_disabled: bool = False
    """By its own setting, `NUMBA_DISABLE_JIT`."""
    failure: str | None = None
    """Why its import failed."""


NUMBA = _Numba()
_WARNED = threading.Lock()
"""Taken by whoever gives the one warning, and never released."""


def mode() -> str:
    """`GEOMKIT_COMPILE`."""
    setting = os.environ.get("GEOMKIT_COMPILE") or "auto"
    if setting not in _MODES:
        raise ValueError(f'GEOMKIT_COMPILE is {setting!r}; "auto", "eager" or "never" is wanted')
    return setting


def is_eager() -> bool:
    """Whether kernels are to be compiled however small the job."""
    setting = mode()
    return setting == "eager" or (setting == "auto" and _WARMING_UP.get())


@contextlib.contextmanager
def warming_up() -> Iterator[None]:
    token = _WARMING_UP.set(True)
    try:
        yield
    finally:
        _WARMING_UP.reset(token)


def _imported(module: str) -> ModuleType:
    return undisturbed(functools.partial(importlib.import_module, module))


def load_numba() -> bool:
    """Returns whether it will compile."""
    if not NUMBA.is_loaded and NUMBA.failure is None:
        try:
            compiler = _imported("geomkit._jit.compiler")
        except Exception as error:  # a broken installation raises all sorts
            NUMBA.failure = f"{type(error).__name__}: {error}"
        else:
            NUMBA.is_disabled = compiler.is_disabled()
            NUMBA.is_loaded = True
    return NUMBA.is_loaded and not NUMBA.is_disabled


@functools.cache
def _is_installed(package: str) -> bool:
    try:
        return importlib.util.find_spec(package) is not None
    except ImportError:
        return False


def obstacle() -> str | None:
    """Why the compiled engine cannot serve, as far as is known."""
    if NUMBA.is_loaded:
        return None
    if not _is_installed("numba"):
        return "needs Numba (install geomkit[fast])"
    if is_eager():
        load_numba()
    return NUMBA.failure and f"needs Numba, which fails to import ({NUMBA.failure})"


@functools.cache
def cuda_obstacle() -> str | None:
    """Why the CUDA engine cannot serve. To find out, this loads numba-cuda."""
    # Numba has a `numba.cuda` of its own, which is too old.
    if not _is_installed("numba_cuda"):
        return "needs numba-cuda (install geomkit[cuda12-kernels] or geomkit[cuda13-kernels])"
    try:
        has_gpu = _imported("geomkit._jit.numba_cuda").has_gpu()
    except Exception as error:  # a broken installation raises all sorts
        return f"needs numba-cuda, which fails to load ({type(error).__name__}: {error})"
    return None if has_gpu else "needs NVIDIA's driver and NVVM, and numba-cuda lacks one of them"


def veto() -> str | None:
    """The setting that keeps kernels in Python, if it is known."""
    if mode() == "never":
        return "is overruled by GEOMKIT_COMPILE=never"
    return "is overruled by NUMBA_DISABLE_JIT" if NUMBA.is_disabled else None


def _callers_level() -> int:
    """The `stacklevel` of the first frame outside geomkit."""
    level = 1
    frame = sys._getframe(level)
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("geomkit."):
        frame = frame.f_back
        level += 1
    return level


def warn_if_broken() -> None:
    """Once in a process."""
    if NUMBA.failure is not None and _WARNED.acquire(blocking=False):
        message = f"Numba fails to import ({NUMBA.failure}), so geomkit uses its array engine"
        warnings.warn(message, RuntimeWarning, stacklevel=_callers_level())
