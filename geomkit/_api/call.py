"""The way in and out of every public function: whose arrays these are and where the work runs."""

from __future__ import annotations

import contextlib
import copy
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager

import array_api_compat as compat
import numpy as np

from geomkit._array import NUMPY, Array, Shape, as_array
from geomkit._array.native import backend_of, entered
from geomkit._engine import Engine, seidel_engine
from geomkit._predicates.bounds import EPS
from geomkit._predicates.tolerance import EXACT, Tolerance, rounding_of
from geomkit._types import EngineName, Tol

from .arguments.convert import is_foreign, is_plain, to_float, to_numpy, ulp_of
from .arguments.libraries import leader_of, require_float64
from .engine_choice import choose, kernels_gave_way, resume
from .tracking import detached, tracks_gradient


class Call:
    """The caller's library and precision, and the engine that serves them.

    `home` is the caller's backend and `ax` the one the work runs on. They differ when NumPy
    works on another library's host memory: for the compiled engine, and always for JAX on a
    CPU, which would compile anew for each shape and may lack float64.
    """

    def __init__(self, values: Mapping[str, object], engine: str, method: str = "auto") -> None:
        leader = leader_of(values)
        self.home = NUMPY if leader is None else backend_of(leader)
        self.engine = choose(engine, method, leader, self.home)
        self.ax = self.engine.ax
        self.single = False
        """Whether real results are float32."""
        if self.ax is not NUMPY:
            with self.scope():
                require_float64(self.ax)

    @staticmethod
    def resumed(result: object, internal: object, engine: str, single: bool) -> Call:
        """The call behind a stored result, from one of its arrays and one of the engine's.

        The compiled engine is used again only if it can be here.
        """
        call = Call({"result": result}, "array")
        call.single = single
        call.ax = NUMPY if isinstance(internal, np.ndarray) else call.home
        call.engine = resume(engine, call.ax)
        return call

    @property
    def engine_name(self) -> EngineName:
        """What the result reports, once the work is done."""
        return "array" if kernels_gave_way() else self.engine.name

    def engine_for(self, method: str) -> Engine:
        """The engine for the call's own work. A result's methods always use `engine`."""
        return seidel_engine(self.ax) if method == "seidel" else self.engine

    def scope(self) -> AbstractContextManager[object]:
        """The context for all array work: filters overflow on purpose, and test for it."""
        return np.errstate(all="ignore") if self.ax is NUMPY else self._on_device()

    @contextlib.contextmanager
    def _on_device(self) -> Iterator[None]:
        with entered(self.ax.device), np.errstate(all="ignore"):
            yield

    # The way in

    def read(self, values: Mapping[str, object]) -> dict[str, Array]:
        """Convert the call's arguments, and take the precision of the results from them."""
        float32 = self.ax.xp.float32
        arrays = {}
        some_single = False
        some_double = False
        for name, value in values.items():
            x = self._convert(name, value)
            arrays[name] = x
            if x.dtype == float32:
                some_single = True
            elif not is_plain(value):
                some_double = True
        self.single = some_single and not some_double
        return arrays

    def read_later(self, name: str, value: object) -> Array:
        """Convert the argument of a result's method."""
        if not (isinstance(value, np.ndarray) and self.home is NUMPY):
            # Raises unless the argument can be worked on beside the result's own arrays.
            leader_of({"the result's input": self.export(self.ax.flags((0,))), name: value})
        return self._convert(name, value)

    def tolerance(
        self,
        tol: Tol,
        values: Iterable[object],
        arrays: Iterable[Array],
        at_least: Tolerance = EXACT,
    ) -> Tolerance:
        """`tol`, with the rounding of the coarsest of the `values`, which were read as `arrays`."""
        rounding = at_least.rounding
        for value, array in zip(values, arrays, strict=True):
            ulp = ulp_of(self.ax, value, array)
            if ulp > EPS:
                rounding = max(rounding, rounding_of(ulp))
        return EXACT if tol == 0 and rounding == EXACT.rounding else Tolerance(tol, rounding)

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
        if host.dtype.name == "bfloat16":
            host = host.astype(np.float64)
        return as_array(to_numpy(name, host))

    # The way out

    def in_double(self) -> Call:
        """The same call, with float64 results."""
        wider = copy.copy(self)
        wider.single = False
        return wider

    def tracked(self, value: object, converted: Array) -> Array:
        """An argument in the caller's library, still tied to its gradient if it has one."""
        return as_array(value) if tracks_gradient(value) else self.export(converted)

    def export_batch(self, x: Array, batch: Shape) -> Array:
        """As `export`, with the first axis cut into those of the batch."""
        shaped = self.ax.xp.reshape(x, batch + x.shape[1:])
        # The commonest case needs no conversion, and a small call would notice the test for it.
        return shaped if self.home is NUMPY and not self.single else self.export(shaped)

    def export(self, x: Array) -> Array:
        """A result array in the caller's library; reals in the caller's precision."""
        if self.single and x.dtype == self.ax.xp.float64:
            x = self.ax.xp.astype(x, self.ax.xp.float32)
        if self.ax is not NUMPY or (self.home is NUMPY and isinstance(x, np.ndarray)):
            return x
        host = np.asarray(x)  # NumPy's scalars become 0-d arrays
        if self.home is NUMPY:
            return as_array(host)
        shareable = np.require(host, requirements=["C", "W"])
        return self.home.xp.asarray(shareable, device=self.home.device)
