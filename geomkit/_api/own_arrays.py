"""Working on the caller's arrays in their own library, where no `Call` is at hand."""

from __future__ import annotations

import copy
from typing import cast

import array_api_compat as compat
import numpy as np

from geomkit._array import Array, as_array
from geomkit._array.native import entered
from geomkit._array.protocols import Namespace

from .autodiff import library_of


def namespace_of(x: Array) -> Namespace:
    return cast("Namespace", compat.array_namespace(x))


def device_of(x: Array) -> object:
    """For new arrays that are to meet `x`. Those of JAX follow it by themselves."""
    return None if compat.is_jax_array(x) else compat.device(x)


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
