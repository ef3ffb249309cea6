"""Each library's own form of the non-standard operations, and the choice among them."""

from __future__ import annotations

import copyreg
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, Literal, Protocol, cast

import array_api_compat as compat
import numpy as np
from numpy.typing import NDArray

from geomkit._optional import OnDemand

from . import memory
from .backend import Backend, Host
from .mlx_namespace import MlxNamespace, is_mlx_array
from .numpy_backend import NUMPY, NumPyBackend
from .protocols import Array, Namespace

if TYPE_CHECKING:
    import cupy
else:
    cupy = OnDemand("cupy")


def as_array(x: object) -> Array:
    """View a library's array as the internal protocol."""
    return x  # type: ignore[return-value]


def as_reals(x: object) -> NDArray[np.float64]:
    """View an array of the NumPy backend as what it is."""
    return x  # type: ignore[return-value]


def as_ints(x: object) -> NDArray[np.int64]:
    """View an array of the NumPy backend as what it is."""
    return x  # type: ignore[return-value]


class _Assignable(Protocol):
    def __setitem__(self, key: object, values: Array, /) -> None: ...


class MutableBackend(Backend):
    """A library whose arrays accept assignment through an index array."""

    def put(self, x: Array, indices: Array, values: Array, axis: Literal[0, -1] = 0) -> Array:
        cast("_Assignable", x)[indices if axis == 0 else (..., indices)] = values
        return x


class CuPyBackend(MutableBackend):
    """CuPy. The caller has entered the arrays' device, so new arrays appear on it."""

    def _free_bytes(self) -> int | None:
        if not memory.cupy_uses_its_pool(cupy):
            return None
        with entered(self.device):
            return memory.free_in_cupy(cupy, self.device)

    def download(self, x: Array) -> Host:
        return cupy.asnumpy(cast("cupy.ndarray", x))

    def scatter_min(self, x: Array, indices: Array, values: Array) -> Array:
        cupy.minimum.at(x, indices, values)
        return x

    def sign(self, x: Array) -> Array:
        # The standard's `sign` puts each NaN back through a mask, which waits for the device.
        return self.xp.where(x == x, as_array(cupy.sign(x)), x)


class _Tensor(Protocol):
    def cpu(self) -> Array: ...
    def scatter_reduce_(self, dim: int, index: Array, src: Array, reduce: str) -> Array: ...
    def index_select(self, dim: int, index: Array) -> Array: ...
    def index_add(self, dim: int, index: Array, source: Array) -> Array: ...


def unwrapped(tensor: object) -> object:
    """The tensor that holds the memory, from under the wrappers of `torch.func`'s transforms.

    It may be read and written as memory, but no operation of PyTorch's may be applied to it.
    """
    torch = sys.modules["torch"]
    if hasattr(torch.func, "debug_unwrap"):
        return torch.func.debug_unwrap(tensor)
    functorch = torch._C._functorch  # before PyTorch 2.7 there was no public way
    while functorch.is_functorch_wrapped_tensor(tensor):
        tensor = functorch.get_unwrapped(tensor)
    return tensor


class TorchBackend(MutableBackend):
    """PyTorch."""

    def _free_bytes(self) -> int | None:
        return memory.free_in_torch(sys.modules["torch"], self.device)

    def download(self, x: Array) -> Host:
        # Inside a transform of `torch.func`, `.numpy()` fails even for a plain tensor.
        return np.from_dlpack(unwrapped(cast("_Tensor", x).cpu()))  # type: ignore[arg-type]

    def _take_flat(self, x: Array, indices: Array, axis: int) -> Array:
        # The standard's `take` allows negative indices, which costs three more launches.
        return cast("_Tensor", x).index_select(axis, indices)

    def scatter_min(self, x: Array, indices: Array, values: Array) -> Array:
        return cast("_Tensor", x).scatter_reduce_(0, indices, values, "amin")

    def sum_by(self, groups: Array, x: Array, n: int) -> Array:
        if not self.is_cpu:  # there, `index_add` sums in any order
            return super().sum_by(groups, x, n)
        return cast("_Tensor", self.reals((*x.shape[:-1], n))).index_add(-1, groups, x)


class _JaxUpdate(Protocol):
    @property
    def at(self) -> _JaxUpdate: ...
    def __getitem__(self, key: object, /) -> _JaxUpdate: ...
    def set(self, values: Array) -> Array: ...
    def min(self, values: Array) -> Array: ...


class JaxBackend(Backend):
    """JAX. It does the work itself only on an accelerator, for `engine="array"`."""

    def _free_bytes(self) -> int | None:
        return memory.free_in_jax(self.device)

    def download(self, x: Array) -> Host:
        return np.asarray(x)

    def put(self, x: Array, indices: Array, values: Array, axis: Literal[0, -1] = 0) -> Array:
        return cast("_JaxUpdate", x).at[indices if axis == 0 else (..., indices)].set(values)

    def scatter_min(self, x: Array, indices: Array, values: Array) -> Array:
        return cast("_JaxUpdate", x).at[indices].min(values)


class MlxBackend(Backend):
    """MLX. It only converts arrays, and NumPy does the work."""


def in_host_memory(x: object) -> bool:
    """Whether NumPy can view the array without a transfer."""
    if compat.is_torch_array(x):
        return str(compat.device(x)) == "cpu"
    if compat.is_jax_array(x):
        return getattr(compat.device(x), "platform", None) == "cpu"
    return isinstance(x, np.ndarray) or is_mlx_array(x)


def namespace_of(x: object) -> Namespace:
    return cast("Namespace", MlxNamespace() if is_mlx_array(x) else compat.array_namespace(x))


def device_of(x: object) -> object:
    return None if is_mlx_array(x) else compat.device(x)


def entered(device: object) -> AbstractContextManager[object]:
    """CuPy ignores `device=`: it makes arrays on the current device, in that device's stream."""
    is_cupy_device = hasattr(device, "use")
    return cast("AbstractContextManager[object]", device) if is_cupy_device else nullcontext()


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
    elif is_mlx_array(x):
        kind = MlxBackend
    return kind(namespace_of(x), device_of(x), is_cpu=in_host_memory(x))


def _by_example(ax: Backend) -> tuple[Callable[[object], Backend], tuple[Array]]:
    """A backend holds a module, which cannot be copied. An empty array names it as well."""
    with entered(ax.device):
        return backend_of, (ax.flags((0,)),)


for _kind in (Backend, NumPyBackend, CuPyBackend, TorchBackend, JaxBackend, MlxBackend):
    copyreg.pickle(_kind, _by_example)
