"""The way in and out of every public function: whose arrays these are and where the work runs."""

from __future__ import annotations

import contextlib
import copy
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager

import numpy as np

from geomkit._array import NUMPY, Array, Shape, as_array
from geomkit._array.native import backend_of, entered, in_host_memory
from geomkit._engine import Engine, seidel_engine
from geomkit._predicates.bounds import EPS
from geomkit._predicates.tolerance import EXACT, Tolerance, rounding_of
from geomkit._types import EngineName, Tol, lazy

from .arguments.convert import (
    is_foreign,
    is_plain,
    require_few_rows,
    require_real,
    to_float,
    to_numpy,
    ulp_of,
)
from .arguments.libraries import (
    any_foreign,
    has_float64,
    leader_of,
    mixes_with_numpy,
    suits_array_work,
)
from .autodiff import library_of, plain_array, untracked
from .engine_choice import choose, kernels_gave_way, resume


def _leader(values: Mapping[str, object]) -> object:
    return leader_of({name: untracked(name, x) for name, x in values.items()})


class Call:
    """The caller's library and precision, and the engine that serves them.

    `home` is the caller's backend and `ax` the one the work runs on. They differ when NumPy
    works for another library: for the compiled engine, for JAX on a CPU, for MLX, and by default
    for any device that cannot do the work well.
    """

    def __init__(
        self,
        values: Mapping[str, object],
        engine: str,
        method: str = "auto",
        *,
        for_a_hull: bool = False,
    ) -> None:
        leader = _leader(values) if any_foreign(values) else None
        self._come_from(leader)
        self.engine = choose(engine, method, leader, self.home, for_a_hull=for_a_hull)
        self.ax = self.engine.ax
        self.single = False
        """Whether real results are float32."""

    def _come_from(self, leader: object) -> None:
        self.home = NUMPY if leader is None else backend_of(leader)
        self._library = None if leader is None else library_of(leader)

    @staticmethod
    def converting(x: object) -> Call:
        """One that only converts arrays like `x` to NumPy's and back, so any device will do."""
        call = Call({}, "array")
        call._come_from(_leader({"the array": x}) if is_foreign(x) else None)
        return call

    @staticmethod
    def resumed(result: object, internal: object, engine: str, single: bool) -> Call:
        """The call behind a stored result, from one of its arrays and one of the engine's.

        Its engine is used again only if it can be here.
        """
        call = Call.converting(result)
        call.single = single
        call.ax = NUMPY if isinstance(internal, np.ndarray) else call.home
        call.engine = resume(engine, call.ax)
        return call

    @property
    def engine_name(self) -> EngineName:
        """What the result reports, once the work is done."""
        gave_way = self.engine.name == "compiled" and kernels_gave_way()
        return "array" if gave_way else self.engine.name

    def engine_for(self, method: str) -> Engine:
        """The engine for the call's own work. A result's methods always use `engine`."""
        return seidel_engine(self.engine) if method == "seidel" else self.engine

    def scope(self) -> AbstractContextManager[object]:
        """The context for all array work: filters overflow on purpose, and test for it."""
        return np.errstate(all="ignore") if self.home is NUMPY else self._in_library()

    @contextlib.contextmanager
    def _in_library(self) -> Iterator[None]:
        at_once = contextlib.nullcontext() if self._library is None else self._library.scope()
        with entered(self.home.device), at_once, np.errstate(all="ignore"):
            yield

    @property
    def is_in_a_transform(self) -> bool:
        """Then what is exported now is not fit to be kept."""
        return self._library is not None and self._library.wraps_new_arrays()

    @lazy
    def _is_narrow(self) -> bool:
        """Whether the caller's arrays cannot hold float64, although the work is done in it."""
        return self.ax is not self.home and not has_float64(self.home)

    def on_device(self, value: object) -> Call | None:
        """The array engine's call, if `value` lies on a device that could spare it the crossing."""
        if self.ax is self.home or not is_foreign(value) or in_host_memory(self.own_values(value)):
            return None
        return Call({"value": value}, "array") if suits_array_work(self.home) else None

    def beside(self, name: str, value: object) -> Call:
        """Return the call that answers the argument of a result's method.

        That is this one, unless the result is NumPy's and so a constant to the argument's library.
        """
        if self.home is not NUMPY or type(value) is np.ndarray or not mixes_with_numpy(value):
            return self
        call = Call({name: value}, "auto")
        call.engine = self.engine
        call.single = self.single or call._is_narrow
        return call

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
        is_narrow = self.home is not NUMPY and self._is_narrow
        self.single = (some_single and not some_double) or is_narrow
        return arrays

    def read_later(self, name: str, value: object) -> Array:
        """Convert the argument of a result's method."""
        if not (isinstance(value, np.ndarray) and self.home is NUMPY):
            # Raises unless the argument can be worked on beside the result's own arrays.
            _leader({"the result's input": self.export(self.ax.flags((0,))), name: value})
        return self.beside(name, value)._convert(name, value)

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
        require_few_rows(name, value)
        if self.home is NUMPY or not is_foreign(value):
            host = plain_array(name, value)
            return as_array(host) if self.ax is NUMPY else self.ax.upload(host)
        x = as_array(untracked(name, value))
        if self.ax is self.home:
            return to_float(self.ax, name, x)

        xp = self.home.xp
        if x.dtype not in (xp.float32, xp.float64):
            require_real(self.home, name, x)
            if xp.isdtype(x.dtype, "real floating"):  # a short one, which NumPy may not have
                return NUMPY.real(self.download(xp.astype(x, xp.float32)))
        return as_array(to_numpy(name, self.download(x)))

    def download(self, x: Array) -> Array:
        """One of the caller's arrays as NumPy's. It is a view if it lies in host memory."""
        return as_array(self.home.download(x))

    def own_values(self, value: object) -> Array:
        """An argument that has been read before, in the caller's library and untracked."""
        return as_array(untracked("an argument", value))

    def able_to_show(self, points: Array) -> tuple[Call, Array]:
        """For float64 `points` that a result is to show as its input, which must be exact.

        Its reals become float64 if they need to. If the caller has none, the points are rounded.
        """
        if not self.single:
            return self, points
        ax = self.ax
        rounded = ax.real(ax.xp.astype(points, ax.xp.float32))
        if self._is_narrow:
            return self, rounded
        if not ax.count(abs(rounded - points) > 0):  # padding may be NaN
            return self, points
        wider = copy.copy(self)
        wider.single = False
        return wider, points

    # The way out

    def shown(self, value: object, converted: Array) -> Array:
        """An argument as a result shows it: itself, unless it had to be converted."""
        if self.home is NUMPY or not is_foreign(value):
            return self.export(converted)
        x = as_array(value)
        is_tracked = self._library is not None and self._library.is_tracked(x)
        is_real = x.dtype in (self.home.xp.float32, self.home.xp.float64)
        return x if is_tracked or is_real else self.export(converted)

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
