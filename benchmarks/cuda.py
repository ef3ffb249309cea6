"""The CUDA engine's registers, spills and operations. This needs numba-cuda, but no GPU."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import NamedTuple
from unittest import mock

import array_api_strict as xp
import numpy as np

import geomkit as gk
from geomkit._jit import numba_cuda

from . import device_cost, no_gpu
from .common import Target, random_lps, table
from .no_gpu import fused
from .no_gpu.offline import Driven, without_a_driver

CAPABILITIES = ((8, 0), (12, 0))
CALLS: dict[str, Callable[..., object]] = {
    "linear programs": lambda c, A, b: gk.solve_lp(c, A, b, engine="cuda"),
    "nearest in regions": lambda c, A, b: gk.nearest_in_halfspaces(A, b, c, engine="cuda"),
    "nearest in hulls": lambda c, A, b: gk.nearest_in_hull(A, c, engine="cuda"),
    "points against planes": lambda c, A, b: gk.in_halfspaces(
        A[0, ...], b[0, ...], c, engine="cuda"
    ),
}
"""For each kernel, a call that launches it."""
_DIMS = {2: "2", 3: "3", 4: "4", 5: "5 to 32"}


class Usage(NamedTuple):
    """Of one thread."""

    registers: int
    stack_bytes: int
    spill_store_bytes: int
    spill_load_bytes: int


def usage_in(linker_log: str) -> Usage:
    patterns = (
        r"[Uu]sed (\d+) registers",
        r"(\d+) bytes stack frame",
        r"(\d+) bytes spill stores",
        r"(\d+) bytes spill loads",
    )
    return Usage(*(max(map(int, re.findall(pattern, linker_log))) for pattern in patterns))


def compiled(kernel: str, d: int, capability: tuple[int, int], stream: int = 0) -> Driven:
    """By way of a public call, so that this is the very code that a GPU would be given."""
    arrays = [xp.asarray(x, device=no_gpu.DEVICE) for x in random_lps(2, 4 * d, d)]
    with (
        no_gpu.strict_arrays_on_a_gpu(stream),
        without_a_driver(capability) as driven,
        mock.patch.object(numba_cuda, "_compiled", cache(numba_cuda._compiled.__wrapped__)),
    ):
        CALLS[kernel](*arrays)
    return driven


def cost(function: Callable[..., object], *arrays: np.ndarray) -> Counter[str]:
    """As `device_cost` counts, with a launch as one operation. The kernels run on the CPU."""
    with (
        fused.standing_in(),
        mock.patch.object(numba_cuda, "enqueue", wraps=numba_cuda.enqueue) as enqueue,
    ):
        counts = device_cost.cost(function, *arrays)
    return counts + Counter(operations=enqueue.call_count, launches=enqueue.call_count)


def _cost_rows() -> Iterator[list[object]]:
    c, A, b = random_lps(10000, 64, 3)
    solve = CALLS["linear programs"]
    bounded = partial(gk.solve_lp, lower=-1, upper=1, engine="cuda")
    first_is_infeasible = np.concatenate([-b[:1], b[1:]])
    jobs = {
        "10000 LPs of 64 x 3": (solve, c, A, b),
        "500000 LPs of 64 x 3": (solve, *random_lps(500000, 64, 3)),
        "10000 in float32": (solve, *(x.astype(np.float32) for x in (c, A, b))),
        "10000 with `lower` and `upper`": (bounded, c, A, b),
        "10000, one of them infeasible": (solve, c, A, first_is_infeasible),
        "10000 nearest points of regions": (CALLS["nearest in regions"], 3 * c, A, b),
        "10000 nearest points of hulls": (CALLS["nearest in hulls"], 3 * c, A, b),
        "10000 points against 64 halfspaces": (CALLS["points against planes"], 1.1 * c, A, b),
    }
    for label, job in jobs.items():
        counts = cost(*job)
        yield [label, counts["operations"], counts["launches"], counts["waits"]]


def _usage_rows() -> Iterator[list[object]]:
    for kernel in CALLS:
        for d, label in _DIMS.items():
            row: list[object] = [kernel, label]
            for capability in CAPABILITIES:
                usage = usage_in(*compiled(kernel, d, capability).linker_logs)
                row += [usage.registers, f"{usage.spill_store_bytes} / {usage.spill_load_bytes}"]
            yield row


def run(_target: Target) -> None:
    heading = ["kernel", "d"]
    for major, minor in CAPABILITIES:
        heading += [f"sm_{major}{minor}: registers", "spills"]
    title = "CUDA kernels. Spills are bytes stored / loaded"
    table(title, heading, _usage_rows())
    table(
        "Cost of one call",
        ["", "operations", "of them launches", "host synchronisations"],
        _cost_rows(),
    )
