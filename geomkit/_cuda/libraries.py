"""What a launch must know from CuPy or PyTorch: the device, its stream, and an array's memory."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Protocol, cast

import array_api_compat as compat

from geomkit._array import Backend
from geomkit._array.native import CuPyBackend, TorchBackend, unwrapped
from geomkit._jit.launches import DeviceView, Interface
from geomkit._optional import OnDemand

if TYPE_CHECKING:
    import cupy
else:
    cupy = OnDemand("cupy")


class _Exporter(Protocol):
    @property
    def __cuda_array_interface__(self) -> Interface: ...


class _Tensor(Protocol):
    def detach(self) -> _Tensor: ...
    def resolve_neg(self) -> _Tensor: ...


class _TorchDevice(Protocol):
    type: str
    index: int


class _TorchStream(Protocol):
    cuda_stream: int


class _TorchCuda(Protocol):
    def device(self, device: int) -> AbstractContextManager[object]: ...
    def current_stream(self) -> _TorchStream: ...


_torch_cuda = cast("_TorchCuda", OnDemand("torch.cuda"))


def device_number(ax: Backend) -> int | None:
    """CUDA's number for the backend's device; None unless it is CuPy's, or a GPU of PyTorch's."""
    if isinstance(ax, CuPyBackend):
        return cast("cupy.cuda.Device", ax.device).id
    if isinstance(ax, TorchBackend):
        device = cast("_TorchDevice", ax.device)
        return device.index if device.type == "cuda" else None
    return None


@contextlib.contextmanager
def on_device(ax: Backend, number: int) -> Iterator[int]:
    """Make a device current, and give the handle of the stream that the library now uses on it.

    The library must be the one to switch. When numba-cuda first meets a device, it may not put
    back the context of another.
    """
    if isinstance(ax, TorchBackend):
        with _torch_cuda.device(number):
            yield _torch_cuda.current_stream().cuda_stream
    else:
        with cupy.cuda.Device(number):
            yield cupy.cuda.get_current_stream().ptr


def view_of(x: object) -> DeviceView:
    """The one step from a library's array to a kernel's. It keeps the strides, and never waits."""
    if compat.is_torch_array(x):
        # A tensor that tracks gradients refuses to be exported, and a minus sign may be pending.
        x = unwrapped(cast("_Tensor", x).detach().resolve_neg())
    return DeviceView(cast("_Exporter", x).__cuda_array_interface__, owner=x)
