"""Working on the caller's arrays in their own library, where no `Call` is at hand."""

from __future__ import annotations

import copy

import array_api_compat as compat
import numpy as np

from geomkit._array import Array, as_array
from geomkit._array.native import device_of, entered, namespace_of

from .autodiff import library_of


def device_beside(x: Array) -> object:
    """Return the device for new arrays that are to meet `x`. JAX's follow it by themselves."""
    return None if compat.is_jax_array(x) else device_of(x)


def copy_of(x: Array) -> Array:
    """An array of any library with the values and the derivatives of `x`."""
    if isinstance(x, np.ndarray):
        return as_array(x.copy())
    if (library := library_of(x)) is not None:
        return library.copy(x)
    if compat.is_dask_array(x):
        return copy.copy(x)  # writing to one gives it a new graph, and leaves the old one alone
    with entered(device_of(x)):
        return namespace_of(x).astype(x, x.dtype, copy=True)
