"""All that geomkit knows of numba-cuda: plain functions as its kernels, and their launch.

Importing this loads numba-cuda. Its compiler fuses multiplications with additions, so code that
needs each product rounded must never come here. Double-double arithmetic is such code; it calls
`intrinsics.fma`, which is refused.
"""

from __future__ import annotations

import functools
import math
import threading
from collections.abc import Callable
from types import FunctionType
from typing import TYPE_CHECKING, cast

import numpy as np
from numba import cuda  # noqa: TID251
from numba.cuda import types  # noqa: TID251
from numba.cuda.core import config  # noqa: TID251

from . import cache, intrinsics
from .launches import DeviceView, Launch, with_arrays_as
from .linking import linked
from .marks import VIEWS

if TYPE_CHECKING:
    from numba.cuda import Dispatcher  # noqa: TID251

_LOCK = threading.Lock()
"""Threads that make a first call together must compile once, and share numba-cuda's settings."""
_ITEM_TYPES = {"<f8": types.float64, "<i8": types.int64}


def _bits(x: float) -> np.int64:
    return np.float64(x).view(np.int64)


def _thread_number() -> int:
    return cuda.grid(1)


def _sqrt(x: float) -> float:
    return math.sqrt(x)


_INTRINSICS: dict[object, object] = {
    intrinsics.bits: _bits,
    intrinsics.thread_number: _thread_number,
    intrinsics.sqrt: _sqrt,
}


def has_gpu() -> bool:
    return cuda.is_available()


@functools.cache
def _callee(function: FunctionType) -> Dispatcher:
    """What code on the GPU calls in place of a function."""
    form = cast("FunctionType", _INTRINSICS.get(function, function))
    if form.__module__ == intrinsics.__name__:
        raise NotImplementedError(f"{function.__name__} has no form for a GPU")
    # Even helpers are inlined: a call would pass every array's strides through the stack.
    inline = "always" if function in VIEWS else "never"
    return cuda.jit(device=True, inline=inline, forceinline=True)(linked(form, _callee))


def _type_of(value: object) -> types.Type:
    """Arrays may have any strides, so one piece of code serves every layout."""
    if isinstance(value, DeviceView):
        item = _ITEM_TYPES[value.interface["typestr"]]
        return types.Array(item, len(value.interface["shape"]), "A")
    if isinstance(value, tuple):
        return types.BaseTuple.from_types([_type_of(item) for item in value], type(value))
    return types.int64 if isinstance(value, int) else types.float64


def _as_device_array(view: object) -> object:
    """The launch joins the stream that the array is used on, so there is nothing to wait for."""
    assert isinstance(view, DeviceView)
    return cuda.from_cuda_array_interface(view.interface, owner=view.owner, sync=False)


@functools.cache
def _compiled(function: FunctionType, kinds: tuple[types.Type, ...], _device: int) -> Dispatcher:
    """For the current device, with its code kept on disk if there is a place."""
    entry = linked(function, _callee)
    # numba-cuda watches only the function's own file, but it names its files after the function.
    entry.__qualname__ = f"{function.__name__}_{cache.FINGERPRINT}"
    is_kept = cache.FINGERPRINT is not None and cache.is_writable()
    return cuda.jit(kinds, cache=is_kept)(entry)


def _configured(kernel: Dispatcher, launch: Launch) -> Callable[..., None]:
    """Without the warning about a small grid, which the caller can do nothing about."""
    stream = cuda.external_stream(launch.stream) if launch.stream else 0
    would_warn = config.CUDA_LOW_OCCUPANCY_WARNINGS
    config.CUDA_LOW_OCCUPANCY_WARNINGS = 0
    try:
        return kernel[launch.blocks, launch.threads_per_block, stream]
    finally:
        config.CUDA_LOW_OCCUPANCY_WARNINGS = would_warn


def enqueue(launch: Launch) -> None:
    """Compile if need be, and return without waiting. The current device is left as it was."""
    with cuda.gpus[launch.device]:
        kinds = tuple(map(_type_of, launch.arguments))
        with _LOCK:
            start = _configured(_compiled(launch.function, kinds, launch.device), launch)
        start(*(with_arrays_as(_as_device_array, x) for x in launch.arguments))


cache.drop_stale()
