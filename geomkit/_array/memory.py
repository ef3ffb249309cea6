"""How many bytes a call may use on a device: what the user has set, or else what is free."""

from __future__ import annotations

import functools
import os
import re
import time
from collections.abc import Callable, Mapping
from typing import Protocol, cast

SETTING = "GEOMKIT_DEVICE_MEMORY"
ASSUMED = 8 << 30
"""Where a library cannot tell how much is free."""
LEAST = 1 << 24
"""With less, steps would be too small for a call ever to finish."""
_SHARE_OF_FREE = 0.8
"""The rest is left for fragmentation, and for the library's own workspaces."""
_SECONDS_VALID = 1.0
"""Asking the driver can take longer than a small call, so its answer is reused for this long."""

_SIZE = re.compile(r"\s*(\d{1,20}(?:\.\d*)?|\.\d+)\s*(?:([kmgt])(i?))?b?\s*", re.IGNORECASE)
_readings: dict[str, tuple[float, int]] = {}


@functools.lru_cache(maxsize=1)
def _parse(setting: str) -> int:
    size = 0
    if match := _SIZE.fullmatch(setting):
        number, prefix, binary = match.groups()
        power = "kmgt".index(prefix.lower()) + 1 if prefix else 0
        size = int(float(number) * (1024 if binary else 1000) ** power)
    if size < LEAST:
        raise ValueError(
            f"{SETTING} is {setting!r}; a size of at least {LEAST >> 20}MiB is wanted, "
            'such as "2GB" or "512MiB"'
        )
    return size


def allowance(device: str, free_bytes: Callable[[], int | None]) -> int:
    """For the device of this name. `free_bytes` gives None if its library cannot tell."""
    setting = os.environ.get(SETTING)
    if setting is not None:
        return _parse(setting)
    now = time.monotonic()
    reading = _readings.get(device)
    if reading is None or now - reading[0] > _SECONDS_VALID:
        free = free_bytes()
        reading = now, ASSUMED if free is None else max(int(_SHARE_OF_FREE * free), LEAST)
        _readings[device] = reading
    return reading[1]


class _Pool(Protocol):
    malloc: object

    def free_bytes(self) -> int: ...
    def used_bytes(self) -> int: ...
    def get_limit(self) -> int: ...


class _CuPyCuda(Protocol):
    def get_allocator(self) -> object: ...


class _CuPy(Protocol):
    cuda: _CuPyCuda

    def get_default_memory_pool(self) -> _Pool: ...


class _CuPyDevice(Protocol):
    @property
    def mem_info(self) -> tuple[int, int]: ...


def cupy_uses_its_pool(cupy: object) -> bool:
    """Tell whether `free_in_cupy` is right. Another allocator's pool, such as RMM's, looks used."""
    library = cast("_CuPy", cupy)
    return library.cuda.get_allocator() == library.get_default_memory_pool().malloc


def free_in_cupy(cupy: object, device: object) -> int:
    """The device must be current, since the pool answers for that one."""
    pool = cast("_CuPy", cupy).get_default_memory_pool()
    unclaimed, _ = cast("_CuPyDevice", device).mem_info
    free = unclaimed + pool.free_bytes()
    limit = pool.get_limit()
    return min(free, limit - pool.used_bytes()) if limit else free


class _TorchAccelerator(Protocol):
    def mem_get_info(self, device: object) -> tuple[int, int]: ...
    def memory_reserved(self, device: object) -> int: ...
    def memory_allocated(self, device: object) -> int: ...
    def get_per_process_memory_fraction(self, device: object) -> float: ...


def free_in_torch(torch: object, device: object) -> int | None:
    """Each type of device has a module of its name, such as `torch.cuda`."""
    module = cast("_TorchAccelerator", getattr(torch, getattr(device, "type", ""), None))
    if not hasattr(module, "mem_get_info"):
        return None
    # PyTorch knows nothing of the pool of an allocator that was plugged in, such as RMM.
    if hasattr(module, "get_allocator_backend") and module.get_allocator_backend() == "pluggable":
        return None
    unclaimed, total = module.mem_get_info(device)
    allocated = module.memory_allocated(device)
    free = unclaimed + module.memory_reserved(device) - allocated
    if not hasattr(module, "get_per_process_memory_fraction"):  # an older PyTorch
        return free
    return min(free, int(module.get_per_process_memory_fraction(device) * total) - allocated)


def free_in_jax(device: object) -> int | None:
    """An array that is spread over several devices has no statistics."""
    ask: Callable[[], Mapping[str, int] | None] = getattr(device, "memory_stats", dict)
    stats = ask() or {}
    if "bytes_limit" not in stats:
        return None
    return stats["bytes_limit"] - stats.get("bytes_in_use", 0)
