"""Whose arrays a call was given, and whether they can be worked on together."""

from __future__ import annotations

from collections.abc import Mapping

import array_api_compat as compat
import numpy as np

from geomkit._array import Backend

from .convert import is_foreign


def _library(x: object) -> str:
    return compat.array_namespace(x).__name__.removeprefix("array_api_compat.").split(".")[0]


def _refuse_deferred(name: str, x: object) -> None:
    """Refuse an array whose values are not there yet."""
    if compat.is_dask_array(x):
        raise TypeError(
            f"{name} is a Dask array, which only convex_hull and solve_lp take; "
            "call .compute() on it, or use map_blocks"
        )
    if compat.is_jax_array(x) and any(kind.__name__ == "Tracer" for kind in type(x).__mro__):
        raise TypeError(
            f"{name} is a traced JAX array, but the work here depends on the values. Call "
            "geomkit outside jit, vmap and grad, or through jax.pure_callback"
        )


def leader_of(values: Mapping[str, object]) -> object:
    """The array whose library and device the other arguments follow; None for NumPy."""
    for x in values.values():
        if type(x) is not np.ndarray and is_foreign(x):
            break
    else:
        return None
    arrays = {name: x for name, x in values.items() if isinstance(x, np.ndarray) or is_foreign(x)}
    for name, x in arrays.items():
        _refuse_deferred(name, x)
    (first, leader), *others = arrays.items()
    for name, x in others:
        if _library(x) != _library(leader):
            raise TypeError(
                f"{first} is a {_library(leader)} array and {name} is a {_library(x)} array; "
                "convert them to one library"
            )
        if compat.device(x) != compat.device(leader):
            raise TypeError(
                f"{first} is on device {compat.device(leader)} and {name} is on "
                f"{compat.device(x)}; move them to one device"
            )
    return leader


def require_float64(ax: Backend) -> None:
    try:
        available = ax.upload(np.zeros(1)).dtype == ax.xp.float64  # JAX narrows it silently
    except (TypeError, ValueError, RuntimeError):
        available = False
    if not available:
        raise TypeError(
            f"device {ax.device} has no float64, which exact answers need. Move the arrays to "
            "the CPU or to a device that has it (in JAX, set jax_enable_x64)"
        )
