"""Whose arrays a call was given, and whether they can be worked on together."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from typing import Protocol, cast

import array_api_compat as compat
import numpy as np

from geomkit._array import Backend, mlx_namespace
from geomkit._array.native import JaxBackend, MlxBackend, device_of, entered

from .convert import is_foreign

_EMULATING = ("tpu", "xla")
"""A TPU, as JAX and PyTorch name it. Its float64 is a pair of float32, which voids the bounds."""


class _Sharded(Protocol):
    def devices(self) -> Collection[object]: ...


def _library(x: object) -> str:
    return compat.array_namespace(x).__name__.removeprefix("array_api_compat.").split(".")[0]


def mixes_with_numpy(x: object) -> bool:
    """Tell whether this is an array of a library whose own operations take NumPy's beside it."""
    return compat.is_jax_array(x) or mlx_namespace.is_mlx_array(x)


def _arrays_among(values: Mapping[str, object]) -> dict[str, object]:
    """Pick out the arrays that must share a library and a device."""
    if any(map(mixes_with_numpy, values.values())):
        return {name: x for name, x in values.items() if is_foreign(x)}
    return {name: x for name, x in values.items() if isinstance(x, np.ndarray) or is_foreign(x)}


def any_foreign(values: Mapping[str, object]) -> bool:
    for x in values.values():  # noqa: SIM110 (a small call would notice a generator)
        if type(x) is not np.ndarray and is_foreign(x):
            return True
    return False


def require_one_library(values: Mapping[str, object]) -> None:
    (first, leader), *others = _arrays_among(values).items()
    for name, x in others:
        if _library(x) != _library(leader):
            raise TypeError(
                f"{first} is a {_library(leader)} array and {name} is a {_library(x)} array; "
                "convert them to one library"
            )


def _refuse_unreadable(name: str, x: object) -> None:
    """Refuse an array whose values are not in one place, or whose derivatives would be lost."""
    if mlx_namespace.is_mlx_array(x) and mlx_namespace.is_traced(x):
        raise TypeError(
            f"{name} is traced by one of MLX's transforms, and geomkit has derivatives only in "
            "PyTorch and JAX. Make this call outside the transform; under mx.grad, pass "
            "numpy.array(x) to treat x as a constant"
        )
    if compat.is_dask_array(x):
        raise TypeError(
            f"{name} is a Dask array, which only convex_hull and solve_lp take; "
            "call .compute() on it, or use map_blocks"
        )
    if compat.is_jax_array(x) and (count := len(cast("_Sharded", x).devices())) > 1:
        raise TypeError(
            f"{name} is sharded over {count} devices, and geomkit works on one. Gather it with "
            "jax.device_put(x, device), or make the call for each shard inside jax.shard_map"
        )


def leader_of(values: Mapping[str, object]) -> object:
    """The array whose library and device the other arguments follow. There must be one."""
    arrays = _arrays_among(values)
    for name, x in arrays.items():
        _refuse_unreadable(name, x)
    require_one_library(arrays)
    (first, leader), *others = arrays.items()
    for name, x in others:
        if device_of(x) != device_of(leader):
            raise TypeError(
                f"{first} is on device {device_of(leader)} and {name} is on "
                f"{device_of(x)}; move them to one device"
            )
    return leader


def has_float64(ax: Backend) -> bool:
    """Whether its arrays can hold such numbers. Any other failure is the device's to report."""
    if isinstance(ax, MlxBackend):
        return mlx_namespace.has_float64_now()
    try:
        with entered(ax.device):
            return ax.upload(np.zeros(0)).dtype == ax.xp.float64  # JAX narrows it silently
    except (TypeError, ValueError, RuntimeError) as error:
        if re.search("float64|fp64|double", str(error), re.IGNORECASE) is None:
            raise
        return False


def float64_obstacle(ax: Backend) -> str | None:
    """Why exact work cannot be done there, if it cannot."""
    if not has_float64(ax):
        return "has no float64" + (" without jax_enable_x64" if isinstance(ax, JaxBackend) else "")
    kind = getattr(ax.device, "platform", None) or getattr(ax.device, "type", None)
    return "only emulates float64" if kind in _EMULATING else None


def suits_array_work(ax: Backend) -> bool:
    """Tell whether a device does the array engine's work well. JAX compiles for each new shape."""
    return not isinstance(ax, JaxBackend) and float64_obstacle(ax) is None


def require_float64(ax: Backend) -> None:
    if (obstacle := float64_obstacle(ax)) is not None:
        raise TypeError(
            f"device {ax.device} {obstacle}, and exact answers need IEEE arithmetic in it. Pass "
            'engine="auto" to work on the host, or move the arrays to another device'
        )
