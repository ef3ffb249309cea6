"""The one place where `engine=` is read."""

from __future__ import annotations

import functools
import importlib.util

from .arguments import checks


@functools.cache
def _has_numba() -> bool:
    try:
        return importlib.util.find_spec("numba") is not None
    except ImportError:
        return False


def uses_kernels(engine: str, method: str, on_host: bool) -> bool:
    """Whether the compiled engine serves the call. Raises if it was asked for and cannot."""
    checks.engine_and_method(engine, method)
    if engine == "array":
        return False
    if method == "seidel":
        obstacle = 'has no method="seidel"'
    elif not on_host:
        obstacle = "needs arrays in host memory, and these are on a device"
    elif not _has_numba():
        obstacle = "needs Numba (install geomkit[fast])"
    else:
        return True
    if engine == "compiled":
        raise ValueError(f'engine="compiled" {obstacle}; use engine="array"')
    return False
