"""The way in and out of every public function: whose arrays these are and where the work runs."""

from __future__ import annotations

import contextlib
import copy
import functools
import importlib.util
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager
from typing import Literal, TypeAlias

import array_api_compat as compat
import numpy as np

from . import checks
from .autograd import detached, tracks_gradient
from .backend import Backend
from .convert import is_foreign, is_plain, to_float, to_numpy
from .native import as_array, backend_of, entered, in_host_memory
from .numpy_backend import NUMPY
from .protocols import Array

EngineName: TypeAlias = Literal["array", "compiled"]


@functools.cache
def has_numba() -> bool:
    try:
        return importlib.util.find_spec("numba") is not None
    except ImportError:
        return False


def _library(x: object) -> str:
    return compat.array_namespace(x).__name__.removeprefix("array_api_compat.").split(".")[0]


def _leader(values: Mapping[str, object]) -> object:
    """The array that the other arguments follow; None for NumPy."""
    foreign = [name for name, x in values.items() if type(x) is not np.ndarray and is_foreign(x)]
    if not foreign:
        return None
    arrays = {name: x for name, x in values.items() if isinstance(x, np.ndarray) or is_foreign(x)}
    for name, x in arrays.items():
        if compat.is_dask_array(x):
            raise TypeError(
                f"{name} is a Dask array, which only convex_hull and solve_lp take; "
                "call .compute() on it, or use map_blocks"
            )
        if compat.is_jax_array(x) and any(c.__name__ == "Tracer" for c in type(x).__mro__):
            raise TypeError(
                f"{name} is a traced JAX array, but the work here depends on the values. Call "
                "geomkit outside jit, vmap and grad, or through jax.pure_callback"
            )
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


def _require_float64(ax: Backend) -> None:
    try:
        available = ax.upload(np.zeros(1)).dtype == ax.xp.float64  # JAX narrows it silently
    except (TypeError, ValueError, RuntimeError):
        available = False
    if not available:
        raise TypeError(
            f"device {ax.device} has no float64, which exact answers need. Move the arrays to "
            "the CPU or to a device that has it (in JAX, set jax_enable_x64)"
        )


def _engine(engine: str, method: str, on_host: bool) -> EngineName:
    checks.engine_and_method(engine, method)
    obstacle = None
    if method == "seidel":
        obstacle = 'has no method="seidel"'
    elif not on_host:
        obstacle = "needs arrays in host memory, and these are on a device"
    elif engine != "array" and not has_numba():
        obstacle = "needs Numba (install geomkit[fast])"
    if obstacle and engine == "compiled":
        raise ValueError(f'engine="compiled" {obstacle}; use engine="array"')
    return "array" if obstacle or engine == "array" else "compiled"


class Call:
    """The caller's library and precision, and the backend and engine that serve them.

    `home` is the caller's backend and `ax` the one the work runs on. They differ when NumPy
    works on another library's host memory: for the compiled engine, and always for JAX on a
    CPU, which would compile anew for each shape and may lack float64.
    """

    def __init__(self, values: Mapping[str, object], engine: str, method: str = "auto") -> None:
        leader = _leader(values)
        on_host = leader is None or in_host_memory(leader)
        self.engine = _engine(engine, method, on_host)
        self.home = self.ax = NUMPY
        self.single = False
        """Whether real results are float32."""
        if leader is not None:
            self.home = backend_of(leader)
            if not (on_host and (self.engine == "compiled" or compat.is_jax_array(leader))):
                self.ax = self.home
                with self.scope():
                    _require_float64(self.ax)

    def __reduce__(self) -> tuple[object, ...]:
        with self.scope():
            like = self.export(self.ax.flags((0,)))
        return _restore, (like, self.engine, self.single, self.ax is NUMPY)

    def scope(self) -> AbstractContextManager[object]:
        """The context for all array work: filters overflow on purpose, and test for it."""
        return np.errstate(all="ignore") if self.ax is NUMPY else self._on_device()

    @contextlib.contextmanager
    def _on_device(self) -> Iterator[None]:
        with entered(self.ax.device), np.errstate(all="ignore"):
            yield

    def read(self, values: Mapping[str, object]) -> dict[str, Array]:
        """Convert the call's arguments, and take the precision of the results from them."""
        arrays, float32, some_single, some_double = {}, self.ax.xp.float32, False, False
        for name, value in values.items():
            x = arrays[name] = self._convert(name, value)
            if x.dtype == float32:
                some_single = True
            elif not is_plain(value):
                some_double = True
        self.single = some_single and not some_double
        return arrays

    def read_later(self, name: str, value: object) -> Array:
        """Convert the argument of a result's method."""
        if isinstance(value, np.ndarray) and self.home is NUMPY:
            return self._convert(name, value)
        _leader({"the hull's points": self.export(self.ax.flags((0,))), name: value})
        return self._convert(name, value)

    def _convert(self, name: str, value: object) -> Array:
        if self.home is NUMPY or not is_foreign(value):
            host = to_numpy(name, value)
            return as_array(host) if self.ax is NUMPY else self.ax.upload(host)
        x = as_array(value)
        if compat.is_torch_array(value):
            x = to_float(self.home, name, detached(value))
        if self.ax is self.home:
            return to_float(self.ax, name, x)
        host = self.home.download(x)  # a view, here
        return as_array(
            to_numpy(name, host.astype(np.float64) if host.dtype.name == "bfloat16" else host)
        )

    def in_double(self) -> Call:
        """The same call, with float64 results."""
        wider = copy.copy(self)
        wider.single = False
        return wider

    def tracked(self, value: object, converted: Array) -> Array:
        """An argument in the caller's library, still tied to its gradient if it has one."""
        return as_array(value) if tracks_gradient(value) else self.export(converted)

    def export(self, x: Array) -> Array:
        """A result array in the caller's library; reals in the caller's precision."""
        if self.single and x.dtype == self.ax.xp.float64:
            x = self.ax.xp.astype(x, self.ax.xp.float32)
        if self.ax is not NUMPY or (self.home is NUMPY and isinstance(x, np.ndarray)):
            return x
        host = np.asarray(x)  # NumPy's scalars become 0-d arrays
        if self.home is NUMPY:
            return as_array(host)
        return self.home.xp.asarray(
            np.require(host, requirements=["C", "W"]), device=self.home.device
        )


def _restore(like: object, engine: str, single: bool, on_numpy: bool) -> Call:
    call = Call({"like": like}, "auto" if engine == "compiled" else engine)
    call.single, call.ax = single, NUMPY if on_numpy else call.home
    return call
