"""What a call would cost a GPU: array operations launched, and waits for their results.

Counted on array-api-strict's non-default device, which takes the device code path.
"""

from __future__ import annotations

import contextlib
import importlib.util
import inspect
import math
import os
from collections import Counter
from collections.abc import Callable, Iterator
from unittest import mock

import array_api_strict as xp
import numpy as np

import geomkit as gk
from geomkit._array.backend import Backend
from geomkit._array.factoring import LARGEST_BATCHED_SVD
from geomkit._array.memory import SETTING

from .common import Target, random_lps, table, unit_vectors

_ARRAY = type(xp.asarray(0))
_WAITS = {"__bool__", "__int__", "__float__", "__index__", "nonzero", "repeat", "sign"}
_VIEWS = {"reshape", "permute_dims", "broadcast_to", "isdtype", "__getitem__"}
_OPERATORS = "abs neg invert add radd iadd sub rsub isub mul rmul imul truediv rtruediv floordiv"
_OPERATORS += " mod pow matmul and or lshift rshift lt le gt ge eq ne bool int float index dlpack"
_LARGE_CARD = {SETTING: "16GiB"}
"""Enough for a device's largest block."""


def _launches(name: str, args: tuple[object, ...]) -> int:
    if name == "qr" or (name == "svd" and max(args[0].shape[-2:]) > LARGEST_BATCHED_SVD):
        return math.prod(args[0].shape[:-2])
    return 1


@contextlib.contextmanager
def counting() -> Iterator[Counter[str]]:
    """Counts "operations", "waits" and "copies" to the host. A scatter is one operation, as it is
    in CuPy, though here it is made of many. Where CuPy loops over matrices, each is one."""
    counts, inside = Counter[str](), False

    def counted(name: str, function: Callable[..., object]) -> Callable[..., object]:
        waits = name in _WAITS or name.startswith("unique")
        kind = "copies" if name == "__dlpack__" else "waits" if waits else "operations"

        def wrapper(*args: object, **kwargs: object) -> object:
            nonlocal inside
            outermost, inside = not inside, True
            if outermost and name not in _VIEWS:
                counts[kind] += _launches(name, args)
            try:
                return function(*args, **kwargs)
            finally:
                inside = not outermost

        return wrapper

    targets = [(xp, name) for name in xp.__all__ if inspect.isfunction(getattr(xp, name))]
    targets += [(_ARRAY, f"__{name}__") for name in _OPERATORS.split()]
    targets += [(xp.linalg, name) for name in ("det", "inv", "qr", "svd")]
    targets += [(_ARRAY, "__getitem__"), (Backend, "put"), (Backend, "scatter_min")]
    with contextlib.ExitStack() as stack:
        for owner, name in targets:
            stack.enter_context(mock.patch.object(owner, name, counted(name, getattr(owner, name))))
        # CuPy's backend has a `sign` of its own, which does not wait.
        stack.enter_context(mock.patch.object(Backend, "sign", counted("own sign", Backend.sign)))
        yield counts


def cost(function: Callable[..., object], *arrays: np.ndarray) -> Counter[str]:
    on_device = [xp.asarray(x, device=xp.Device("device1")) for x in arrays]
    with mock.patch.dict(os.environ, _LARGE_CARD), counting() as counts:
        function(*on_device)
    return counts


def torch_operations(function: Callable[..., object], *arrays: np.ndarray) -> int:
    """All that PyTorch dispatches but pure views, for CPU tensors that are taken for a device's."""
    import torch
    from torch.utils._python_dispatch import TorchDispatchMode

    count = 0

    class Counting(TorchDispatchMode):
        def __torch_dispatch__(
            self,
            operator: torch._ops.OpOverload,
            _types: object,
            args: tuple[object, ...] = (),
            kwargs: dict[str, object] | None = None,
        ) -> object:
            nonlocal count
            count += not operator.is_view
            return operator(*args, **(kwargs or {}))

    with (
        mock.patch.dict(os.environ, _LARGE_CARD),
        mock.patch("geomkit._array.native.in_host_memory", return_value=False),
        Counting(),
    ):
        function(*map(torch.from_numpy, arrays))
    return count


def lps(batch: int) -> Counter[str]:
    return cost(gk.solve_lp, *random_lps(batch, 64, 3))


def sphere_hull(n: int) -> Counter[str]:
    return cost(lambda x: gk.convex_hull(x).volume, unit_vectors(np.random.default_rng(0), n, 3))


def sphere_hull_in_torch(n: int) -> int:
    points = unit_vectors(np.random.default_rng(0), n, 3)
    return torch_operations(lambda x: gk.convex_hull(x, engine="array").volume, points)


def small_hulls(count: int) -> Counter[str]:
    return cost(
        lambda x: gk.convex_hulls(x).volume,
        np.random.default_rng(0).standard_normal((count, 50, 3)),
    )


def regions(count: int) -> Counter[str]:
    _, A, b = random_lps(count, 12, 3)
    return cost(lambda A, b: gk.polyhedra(A, b).volume, A, b - A[:, :, 0] * 2)


def rounded_regions(count: int) -> Counter[str]:
    _, A, b = random_lps(count, 40, 3)
    return cost(lambda A, b: gk.polyhedra(A, b, tol="auto").volume, A, b)


def flat_hulls(count: int) -> Counter[str]:
    triangles = np.random.default_rng(0).standard_normal((count, 3, 3))
    return cost(lambda x: gk.convex_hulls(x).measure, triangles)


def cells(n: int) -> Counter[str]:
    points = np.random.default_rng(0).random((n, 2))
    return cost(lambda x: gk.voronoi_cells(x, lower=0, upper=1).volume, points)


def run(_target: Target) -> None:
    calls = [(f"{n} LPs of 64 x 3", lps, n) for n in (10000, 100000)]
    calls += [(f"hull of {n} sphere points", sphere_hull, n) for n in (10000, 100000)]
    calls += [(f"{n} hulls of 50 points", small_hulls, n) for n in (500, 5000)]
    sizes = 1000, 10000
    calls += [(f"volumes of {n} regions of 12 x 3", regions, n) for n in sizes]
    calls += [(f"volumes of {n} rounded regions of 40 x 3", rounded_regions, n) for n in sizes]
    calls += [(f"{n} flat hulls", flat_hulls, n) for n in sizes]
    calls += [(f"areas of {n} Voronoi cells", cells, n) for n in sizes]
    kinds = ["operations", "waits", "copies"]
    rows = ([label, *map(measure(n).__getitem__, kinds)] for label, measure, n in calls)
    table("Device cost of one call", ["", "operations", "host synchronisations", "copies"], rows)
    if importlib.util.find_spec("torch"):
        rows = ([f"hull of {n} sphere points", sphere_hull_in_torch(n)] for n in (10000, 100000))
        table("In PyTorch's own operations", ["", "operations"], rows)
