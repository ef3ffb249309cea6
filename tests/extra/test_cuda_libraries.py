"""What the CUDA engine asks of PyTorch, as far as its CPU build shows; and JAX's refusal."""

import contextlib
import ctypes
from types import SimpleNamespace

import jax.numpy as jnp
import pytest
import torch
from cases import SQUARE

import geomkit as gk
from geomkit._array.native import backend_of
from geomkit._cuda import libraries


@pytest.mark.parametrize(("put", "found"), [(torch.asarray, "device cpu"), (jnp.asarray, "JAX")])
def test_other_arrays_are_refused(put, found):
    with pytest.raises(ValueError, match=f"takes CuPy arrays.*{found}"):
        gk.convex_hull(put(SQUARE), engine="cuda")


@pytest.mark.parametrize(("device", "number"), [("cuda:1", 1), ("cpu", None), ("xpu:0", None)])
def test_the_device_s_number(device, number):
    ax = backend_of(torch.zeros(1))
    ax.device = torch.device(device)
    assert libraries.device_number(ax) == number


def test_the_stream_is_that_of_the_tensors_device(monkeypatch):
    current = [0]

    @contextlib.contextmanager
    def device(number):
        current.append(number)
        yield
        current.pop()

    monkeypatch.setattr(torch.cuda, "device", device)
    monkeypatch.setattr(
        torch.cuda, "current_stream", lambda: SimpleNamespace(cuda_stream=100 + current[-1])
    )
    with libraries.on_device(backend_of(torch.zeros(1)), 2) as stream:
        assert (stream, current) == (102, [0, 2])
    assert current == [0]


def test_views_of_tensors(monkeypatch):
    """PyTorch's own export, let through for tensors on the CPU."""
    monkeypatch.setattr(torch.Tensor, "is_cuda", True, raising=False)
    tracked = torch.ones(2, 3, dtype=torch.float64, requires_grad=True).mT
    interface = libraries.view_of(tracked).interface
    assert (interface["shape"], interface["strides"]) == ((3, 2), (8, 24))
    assert interface["data"][0] == tracked.data_ptr()

    lazily_negated = torch.tensor([2j], dtype=torch.complex128).conj().imag
    view = libraries.view_of(lazily_negated)
    assert ctypes.c_double.from_address(view.interface["data"][0]).value == -2
