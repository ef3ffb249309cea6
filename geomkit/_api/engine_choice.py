"""The one place where `engine=` is read."""

from __future__ import annotations

from geomkit._jit import availability

from .arguments import checks


def uses_kernels(engine: str, method: str, on_host: bool) -> bool:
    """Whether the compiled engine serves the call. Raises if it was asked for and cannot."""
    checks.engine_and_method(engine, method)
    if engine == "array":
        return False
    if method == "seidel":
        obstacle = 'has no method="seidel"'
    elif not on_host:
        obstacle = "needs arrays in host memory, and these are on a device"
    elif (missing := availability.obstacle()) is not None:
        obstacle = missing
    else:
        return True
    if engine == "compiled":
        raise ValueError(f'engine="compiled" {obstacle}; use engine="array"')
    availability.warn_if_broken()
    return False


def kernels_gave_way() -> bool:
    """Whether Numba has proved broken. The compiled engine then leaves all to the array engine."""
    return availability.NUMBA.failure is not None
