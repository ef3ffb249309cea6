"""Copies of what the slack of linear programs follows from, kept until it is read.

The call computes the slack at once, unless these copies are smaller, as they are for a batch that
shares its rows, or the slack is to have derivatives, or the arrays have no values yet.
"""

from __future__ import annotations

import math

from geomkit._array import Array, as_array
from geomkit._array.batch import unbroadcast
from geomkit._array.native import entered, namespace_of
from geomkit._lp.problems import ITEM_NDIM

from .arguments.convert import any_dask, is_foreign
from .autodiff import library_of, plain_array, tape_for_now
from .own_arrays import copy_of, device_beside


def are_rows_smaller(A: Array, b: Array, x: Array) -> bool:
    """Tell whether these arrays together have fewer entries than the slack `b - A @ x`."""
    slack_size = math.prod(x.shape[:-1]) * b.shape[-1]
    return sum(math.prod(array.shape) for array in (A, b, x)) < slack_size


class KeptRows:
    """Not a tuple, which `dask.compute` would look into, and then load all of a chunked `A`."""

    def __init__(self, A: object, b: object, x: Array) -> None:
        """Copy the arguments `A` and `b`, and the result's `x`. The caller may write to them."""
        is_tracked = tape_for_now({"A": A, "b": b, "x": x}) is not None
        self.A = _copy_of_argument("A", A, is_tracked)
        self.b = _copy_of_argument("b", b, is_tracked)
        self._x = None if any_dask([x]) else copy_of(x)

    def solved_point(self, x: Array) -> Array:
        """Return the result's `x` as it was solved. A copy of a lazy one would be solved again."""
        return x if self._x is None else self._x

    def has_point(self, x: Array) -> bool:
        """Tell whether the result's `x` is still as it was solved."""
        if self._x is None:
            return True
        with entered(device_beside(x)):
            are_both_nan = (x != x) & (self._x != self._x)
            return bool(namespace_of(x).all((x == self._x) | are_both_nan))


def _copy_of_argument(name: str, value: object, is_tracked: bool) -> Array:
    array = as_array(value if is_foreign(value) else plain_array(name, value))
    library = library_of(array)
    if library is not None:
        if is_tracked and library.is_tracked(array):
            return copy_of(array)  # whole, since each entry has a derivative of its own
        array = library.untracked(array)
    return copy_of(unbroadcast(array, array.ndim - ITEM_NDIM[name]))
