"""The core's use of its namespace against the real CuPy, which imports without a GPU.

This checks names and signatures. It runs nothing on a device.
"""

import ast
import inspect
from pathlib import Path

import array_api_compat.cupy as xp
import cupy
import pytest

import geomkit
from geomkit._array import memory
from geomkit._array.protocols import Array, Linalg, Namespace


def members(protocol):
    return {
        name: value
        for name, value in vars(protocol).items()
        if isinstance(value, property) or (inspect.isfunction(value) and name != "__init__")
    }


def namespace_calls():
    """Each `xp.f(...)` and `xp.linalg.f(...)` in the package: name, positional count, keywords."""
    found = set()
    for path in Path(geomkit.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Call) and "xp." in (name := ast.unparse(node.func)):
                owner, _, function = name.rpartition("xp.")
                if owner[-1:] in ("", ".") and function.replace(".", "").isidentifier():
                    found.add((function, len(node.args), tuple(k.arg for k in node.keywords)))
    return sorted(found)


def test_the_search_finds_calls():
    assert {("argsort", 1, ("stable",)), ("linalg.qr", 1, ("mode",))} <= set(namespace_calls())


@pytest.mark.parametrize(("name", "count", "keywords"), namespace_calls(), ids=str)
def test_each_call_fits_cupy(name, count, keywords):
    *owner, last = name.split(".")
    assert last in members(Linalg if owner else Namespace)
    function = getattr(xp.linalg if owner else xp, last)
    if isinstance(function, cupy.ufunc):
        assert (count, keywords) == (function.nin, ())
    else:
        inspect.signature(function).bind(*[None] * count, **dict.fromkeys(keywords))
        # A wrapper that takes **kwargs hands them on, so they must fit what it wraps.
        named = inspect.signature(function).parameters
        if passed_on := [k for k in keywords if k not in named]:
            target = getattr(cupy.linalg if owner else cupy, last)
            inspect.signature(target).bind_partial(**dict.fromkeys(passed_on))


@pytest.mark.parametrize(
    ("protocol", "real"), [(Namespace, xp), (Linalg, xp.linalg), (Array, cupy.ndarray)]
)
def test_the_protocols_name_only_what_cupy_has(protocol, real):
    assert len(members(protocol)) >= 3
    assert [name for name in members(protocol) if not hasattr(real, name)] == []


def test_what_is_used_beyond_the_standard():
    assert "a" in inspect.signature(cupy.asnumpy).parameters
    assert callable(cupy.minimum.at)
    assert cupy.sign.nin == 1
    assert memory.cupy_uses_its_pool(cupy)
    with cupy.cuda.using_allocator(lambda size: None):
        assert not memory.cupy_uses_its_pool(cupy)
    assert all(hasattr(cupy.cuda.Device, name) for name in ("use", "__enter__", "synchronize"))
    assert hasattr(cupy.ndarray, "__setitem__")


def test_what_a_launch_of_the_cuda_engine_uses():
    assert hasattr(cupy.ndarray, "__cuda_array_interface__")
    assert cupy.cuda.Device(1).id == 1
    assert callable(cupy.cuda.get_current_stream)
    assert cupy.cuda.Stream.null.ptr == 0
