"""Keeping the rows of linear programs after the call, for a slack that may never be read."""

from __future__ import annotations

import math
from typing import NamedTuple

import array_api_compat as compat
import numpy as np

from geomkit._array import Array, as_array
from geomkit._array.batch import unbroadcast
from geomkit._array.native import entered
from geomkit._lp.problems import ITEM_NDIM

from .arguments.convert import is_foreign
from .autodiff import library_of, plain_array, untracked
from .own_arrays import copy_of, device_of, namespace_of

_MOST_COPIED = 1 << 16
"""Entries. Copying a larger argument would add much to the time and memory of a call."""
_SAMPLE_SIZE = 1 << 13


class Kept(NamedTuple):
    """A copy of an argument; or if it is large, the argument itself."""

    array: Array
    sample: Array | None = None
    """Some entries as they were, by which to notice that the caller has reused its memory."""

    @staticmethod
    def of(name: str, value: object) -> Kept:
        is_array = type(value) is np.ndarray or is_foreign(value)
        array = as_array(value if is_array else plain_array(name, value))
        if isinstance(array, np.ndarray):
            array = unbroadcast(array, array.ndim - ITEM_NDIM[name])
        library = library_of(array)
        is_hidden = library is not None and not library.has_values(array)
        is_free_to_copy = compat.is_jax_array(array) or compat.is_dask_array(array)
        if is_free_to_copy or is_hidden or math.prod(array.shape) <= _MOST_COPIED:
            return Kept(copy_of(array))
        return Kept(array, copy_of(_sample_of(array)))

    def is_lost(self) -> bool:
        """Whether it has been overwritten, or its memory donated in JAX."""
        if self.sample is None:
            library = library_of(self.array)
            return library is not None and library.is_deleted(self.array)
        now = _sample_of(self.array)
        with entered(device_of(now)):
            is_nan = (now != now) & (self.sample != self.sample)
            return not bool(namespace_of(now).all((now == self.sample) | is_nan))


def _sample_of(x: Array) -> Array:
    """It has whole problems if they are small, so a change to one row of each is noticed."""
    steps = []
    room = _SAMPLE_SIZE
    for length in reversed(x.shape):
        steps.append(slice(None, None, -(-length // room)))
        room = max(room // length, 2)
    return as_array(untracked("an argument", x))[tuple(reversed(steps))]


class KeptRows:
    """Not a tuple, which `dask.compute` would look into, and then load all of a chunked `A`."""

    def __init__(self, A: Kept, b: Kept) -> None:
        self.A = A
        self.b = b

    def lost(self) -> str | None:
        """The name of an argument that no longer has its values."""
        return "A" if self.A.is_lost() else "b" if self.b.is_lost() else None
