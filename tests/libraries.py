"""Calling geomkit with any library's arrays, from tests that are written in NumPy."""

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
}
DEFAULT = ["numpy", "compiled"]


class Library:
    """`lib.convex_hull(x)` is `gk.convex_hull` on this backend and engine."""

    def __init__(self, name, log=None):
        module, self.engine = BACKENDS[name]
        self.name, self.xp, self.log = name, importlib.import_module(module), log
        self.options = {"device": self.xp.Device("device1")} if name == "strict" else {}
        self.like = self.put(np.zeros(1))

    def put(self, x):
        return self.xp.asarray(np.array(x, order="C"), **self.options)

    def get(self, x):
        """A result as NumPy, having checked that it came back in the caller's library."""
        assert type(x) is type(self.like)
        assert compat.device(x) == compat.device(self.like)
        return x.get() if self.name == "cupy" else np.from_dlpack(x)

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
