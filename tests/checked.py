"""A checking layer under every test, for what CuPy would get wrong without a word.

It wraps the operations of every backend, and fails on an index out of range (CuPy wraps round),
a repeated index in an assignment (no defined winner), a float scatter-reduction (rounded through
float32), and a copy to the host from anywhere but the exact fallback.
"""

import contextlib
import sys
from unittest import mock

import array_api_strict
import numpy as np

from geomkit._array.backend import Backend
from geomkit._array.native import CuPyBackend, MutableBackend, TorchBackend
from geomkit._array.numpy_backend import NumPyBackend

_StrictArray = type(array_api_strict.asarray(0))
_FALLBACKS = {"geomkit._nearest.rational"}
_MAY_DOWNLOAD = {*_FALLBACKS, "geomkit._api.call"}


class DeviceHazard(AssertionError):
    pass


def _peek(x):
    return x._array if isinstance(x, _StrictArray) else x


def _in_range(indices, size):
    indices = _peek(indices)
    if 0 not in indices.shape and not 0 <= int(indices.min()) <= int(indices.max()) < size:
        raise DeviceHazard("an index is out of range")


def _check_take(x, indices, axis=0):
    _in_range(indices, x.shape[axis])


def _check_put(x, indices, values, axis=0):
    _in_range(indices, x.shape[axis])
    if len(set(_peek(indices).tolist())) != indices.shape[0]:
        raise DeviceHazard("an index is repeated in an assignment")
    if x.dtype != values.dtype:
        raise DeviceHazard("an assignment changes the dtype")


def _check_scatter(x, indices, values):
    _in_range(indices, x.shape[0])
    if "int64" not in str(x.dtype) or x.dtype != values.dtype:
        raise DeviceHazard("only int64 may be scatter-reduced")


def _with_check(method, check):
    def checked(self, *args, **kwargs):
        check(*args, **kwargs)
        return method(self, *args, **kwargs)

    return checked


@contextlib.contextmanager
def guarded():
    """Yields the list of the sizes of the arrays that geomkit copies to the host."""
    downloads = []

    def check_download(x):
        caller = sys._getframe(2).f_globals["__name__"]
        if caller not in _MAY_DOWNLOAD:
            raise DeviceHazard(f"{caller} copies an array to the host")
        if caller in _FALLBACKS:
            downloads.append(int(np.prod(tuple(x.shape))))

    def check_dlpack(**_options):
        frame = sys._getframe(2)
        if frame.f_globals["__name__"].startswith("geomkit") and frame.f_code.co_name != "download":
            raise DeviceHazard("an array is copied to the host through DLPack")

    checks = {
        "take": _check_take,
        "put": _check_put,
        "scatter_min": _check_scatter,
        "mark": lambda n, indices: _in_range(indices, n),
        "download": check_download,
    }
    targets = [(_StrictArray, "__dlpack__", check_dlpack)]
    for kind in (Backend, MutableBackend, NumPyBackend, TorchBackend, CuPyBackend):
        targets += [(kind, name, check) for name, check in checks.items() if name in vars(kind)]
    with contextlib.ExitStack() as stack:
        for kind, name, check in targets:
            stack.enter_context(mock.patch.object(kind, name, _with_check(vars(kind)[name], check)))
        yield downloads
