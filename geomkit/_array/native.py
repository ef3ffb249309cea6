"""Each library's own form of the non-standard operations, and the choice among them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal, Protocol, cast

import array_api_compat as compat
import numpy as np
from numpy.typing import NDArray

from .backend import CPU_BLOCK, DEVICE_BLOCK, Backend, Host, Reduction
from .protocols import Array, Axis, Namespace, Shape


def as_array(x: object) -> Array:
    """View a library's array as the internal protocol."""
    return cast("Array", x)


def as_reals(x: object) -> NDArray[np.float64]:
    """View an array of the NumPy backend as what it is."""
    return cast("NDArray[np.float64]", x)


def as_ints(x: object) -> NDArray[np.int64]:
    """View an array of the NumPy backend as what it is."""
    return cast("NDArray[np.int64]", x)


class _Assignable(Protocol):
    def __setitem__(self, key: object, values: Array, /) -> None: ...


class MutableBackend(Backend):
    """A library whose arrays accept assignment through an index array."""

    def put(self, x: Array, indices: Array, values: Array, axis: Literal[0, -1] = 0) -> Array:
        cast("_Assignable", x)[indices if axis == 0 else (..., indices)] = values
        return x


class _LeanNumPy:
    """NumPy's namespace without the Python wrappers, which dominate on small arrays."""

    concat = staticmethod(np.concatenate)

    def __getattr__(self, name: str) -> object:
        value: object = getattr(np, name)
        setattr(self, name, value)
        return value

    def __init__(self) -> None:
        def reduction(ufunc: np.ufunc) -> Callable[[Host, Axis], object]:
            return lambda x, axis=None: ufunc.reduce(x, axis)  # type: ignore[misc]

        self.sum, self.min, self.max = map(reduction, (np.add, np.minimum, np.maximum))
        self.any, self.all = map(reduction, (np.logical_or, np.logical_and))

    @staticmethod
    def reshape(x: Host, shape: Shape) -> Host:
        return x.reshape(shape)

    @staticmethod
    def argmax(x: Host, axis: int) -> object:
        return x.argmax(axis)

    @staticmethod
    def astype(x: Host, dtype: type[np.generic], copy: bool = True) -> Host:
        return x.astype(dtype, copy=copy)


class NumPyBackend(MutableBackend):
    """NumPy, which also serves other libraries' arrays that lie in host memory."""

    def download(self, x: Array) -> Host:
        return np.asarray(x)

    def arange(self, n: int) -> Array:
        return as_array(np.arange(n, dtype=np.int64))

    def copy(self, x: Array) -> Array:
        return as_array(as_reals(x).copy())

    def flat(self, x: Array) -> Array:
        return as_array(as_reals(x).reshape(-1))

    def nonzero(self, mask: Array) -> Array:
        return as_array(as_ints(mask).ravel().nonzero()[0])

    def count(self, mask: Array) -> int:
        return int(np.count_nonzero(as_ints(mask)))

    def partition(self, mask: Array) -> tuple[Array, Array]:
        return self.nonzero(mask), self.nonzero(~mask)

    def take(self, x: Array, indices: Array, axis: int = 0) -> Array:
        return as_array(as_reals(x).take(as_ints(indices), axis))

    def scatter_min(self, x: Array, indices: Array, values: Array) -> Array:
        np.minimum.at(as_ints(x), as_ints(indices), as_ints(values))
        return x

    def mark(self, n: int, indices: Array) -> Array:
        mask = np.zeros(n, np.bool_)
        mask[as_ints(indices)] = True
        return as_array(mask)

    def owners(self, offsets: Array, total: int) -> Array:
        return as_array(np.arange(offsets.shape[0] - 1).repeat(as_ints(offsets[1:] - offsets[:-1])))

    def reduce_runs(self, how: Reduction, x: Array, offsets: Array) -> Array:
        ufunc = np.add if how == "sum" else np.minimum if how == "min" else np.maximum
        return as_array(ufunc.reduceat(as_reals(x), as_ints(offsets[:-1]), axis=-1))

    def argsort(self, x: Array) -> Array:
        return as_array(as_ints(x).argsort(kind="stable"))

    def first(self, mask: Array, axis: int) -> Array:
        return as_array(as_ints(mask).argmax(axis))

    def dot(self, a: Array, b: Array) -> Array:
        return as_array(np.einsum("i...,i...->...", as_reals(a), as_reals(b)))

    def at_least(self, x: Array, bound: float) -> Array:
        return as_array(np.maximum(as_reals(x), bound))

    def at_most(self, x: Array, bound: float) -> Array:
        return as_array(np.minimum(as_reals(x), bound))

    def exponent(self, x: Array) -> Array:
        return as_array(
            np.frexp(np.maximum(np.abs(as_reals(x)), 5e-324))[1] - as_ints(self.index(x == 0))
        )

    def ldexp(self, x: Array, e: Array) -> Array:
        return as_array(np.ldexp(as_reals(x), as_ints(e).astype(np.int32)))


class CuPyBackend(MutableBackend):
    """CuPy. The caller has entered the arrays' device, so new arrays appear on it."""

    def download(self, x: Array) -> Host:
        import cupy

        return cupy.asnumpy(cast("cupy.ndarray", x))

    def scatter_min(self, x: Array, indices: Array, values: Array) -> Array:
        import cupy

        cupy.minimum.at(x, indices, values)
        return x


class _Tensor(Protocol):
    def cpu(self) -> _Tensor: ...
    def numpy(self) -> Host: ...
    def scatter_reduce_(self, dim: int, index: Array, src: Array, reduce: str) -> Array: ...


class TorchBackend(MutableBackend):
    """PyTorch."""

    def download(self, x: Array) -> Host:
        return cast("_Tensor", x).cpu().numpy()

    def scatter_min(self, x: Array, indices: Array, values: Array) -> Array:
        return cast("_Tensor", x).scatter_reduce_(0, indices, values, "amin")


class _JaxUpdate(Protocol):
    @property
    def at(self) -> _JaxUpdate: ...
    def __getitem__(self, key: object, /) -> _JaxUpdate: ...
    def set(self, values: Array) -> Array: ...
    def min(self, values: Array) -> Array: ...


class JaxBackend(Backend):
    """JAX on an accelerator, in 64-bit mode."""

    def download(self, x: Array) -> Host:
        return np.asarray(x)

    def put(self, x: Array, indices: Array, values: Array, axis: Literal[0, -1] = 0) -> Array:
        return cast("_JaxUpdate", x).at[indices if axis == 0 else (..., indices)].set(values)

    def scatter_min(self, x: Array, indices: Array, values: Array) -> Array:
        return cast("_JaxUpdate", x).at[indices].min(values)


NUMPY = NumPyBackend(cast("Namespace", _LeanNumPy()), "cpu", CPU_BLOCK)


def in_host_memory(x: object) -> bool:
    """Whether NumPy can view the array without a transfer."""
    if compat.is_torch_array(x):
        return str(compat.device(x)) == "cpu"
    if compat.is_jax_array(x):
        return getattr(compat.device(x), "platform", None) == "cpu"
    return isinstance(x, np.ndarray)


def backend_of(x: object) -> Backend:
    """The backend that works on `x` where it lies."""
    if isinstance(x, np.ndarray):
        return NUMPY
    kind = Backend
    if compat.is_cupy_array(x):
        kind = CuPyBackend
    elif compat.is_torch_array(x):
        kind = TorchBackend
    elif compat.is_jax_array(x):
        kind = JaxBackend
    xp = cast("Namespace", compat.array_namespace(x))
    return kind(xp, compat.device(x), CPU_BLOCK if in_host_memory(x) else DEVICE_BLOCK)
