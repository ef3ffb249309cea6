"""Calling geomkit with any library's arrays, from tests that are written in NumPy."""

import contextlib
import functools
import importlib

import array_api_compat as compat
import numpy as np

import geomkit as gk

BACKENDS = {
    "numpy": ("numpy", "array"),
    "compiled": ("numpy", "compiled"),
    "strict": ("array_api_strict", "array"),
    "torch": ("torch", "array"),
    "torch-compiled": ("torch", "compiled"),
    "cupy": ("cupy", "array"),
    "cupy-cuda": ("cupy", "cuda"),
    "torch-cuda": ("torch", "cuda"),
    "simulated": ("array_api_strict", "cuda"),
    "fused": ("array_api_strict", "cuda"),
}
"""The last two are the stand-ins of those names in `benchmarks/no_gpu/`."""
DEFAULT = ["numpy", "compiled"]


def surroundings(name):
    """What a backend needs around each test."""
    if BACKENDS[name] == ("array_api_strict", "cuda"):
        return importlib.import_module(f"benchmarks.no_gpu.{name}").standing_in()
    return contextlib.nullcontext()


class Library:
    """`lib.convex_hull(x)` is `gk.convex_hull` on this backend and engine."""

    def __init__(self, name, log=None):
        module, self.engine = BACKENDS[name]
        self.name, self.xp, self.log = name, importlib.import_module(module), log
        self.options = {"device": "cuda"} if name == "torch-cuda" else {}
        if module == "array_api_strict":
            self.options = {"device": self.xp.Device("device1")}
        self.like = self.put(np.zeros(1))

    def put(self, x):
        return self.xp.asarray(np.array(x, order="C"), **self.options)

    def get(self, x):
        """A result as NumPy, having checked that it came back in the caller's library."""
        assert type(x) is type(self.like)
        assert compat.device(x) == compat.device(self.like)
        if compat.is_cupy_array(x):
            return x.get()
        return np.from_dlpack(x.cpu() if self.name == "torch-cuda" else x)

    def call(self, function, *args, **options):
        def convert(x):
            return self.put(x) if isinstance(x, np.ndarray) else x

        options = {"engine": self.engine} | {k: convert(v) for k, v in options.items()}
        return self.wrap(function(*(self.put(x) for x in args), **options))

    def wrap(self, result):
        if type(result).__module__.startswith("geomkit"):
            return View(self, result)
        return self.get(result) if compat.is_array_api_obj(result) else result

    def __getattr__(self, name):
        return functools.partial(self.call, getattr(gk, name))


class View:
    """A result whose arrays read as NumPy, and whose methods take NumPy."""

    def __init__(self, lib, raw):
        self.lib, self.raw = lib, raw

    def __getattr__(self, name):
        value = getattr(self.raw, name)
        if callable(value):
            return lambda *args, **kw: self.lib.wrap(value(*map(self.lib.put, args), **kw))
        return self.lib.wrap(value)

    def __len__(self):
        return len(self.raw)

    def __getitem__(self, i):
        return self.lib.wrap(self.raw[i])
