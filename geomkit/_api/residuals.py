"""The slack and the marginals of linear programs, from their answers.

Each is as large as `b` for every problem, which may be far more than the input if that is shared.
So they are computed only when they are read, and in the caller's own library: they then have
derivatives, and work under its transforms, with nothing more to do.
"""

from __future__ import annotations

import math
from typing import Literal, NamedTuple, TypeAlias, cast

import array_api_compat as compat
import numpy as np

from geomkit._array import Array, as_array
from geomkit._array.native import entered
from geomkit._array.protocols import Namespace
from geomkit._lp.codes import OPTIMAL

from .arguments.convert import is_foreign
from .autodiff import library_of, plain_array

Marginals: TypeAlias = Literal["marginals", "eq_marginals", "lower_marginals", "upper_marginals"]

_MOST_COPIED = 1 << 16
"""Entries. Copying a larger argument would add much to the time and memory of a call."""
_SAMPLES_PER_AXIS = 8


class Numbering(NamedTuple):
    """What it takes to read `LPResult.basis` and the signs of its multipliers."""

    rows: int
    equalities: int
    maximize: bool


class Kept(NamedTuple):
    """An argument that is needed again after the call: a copy, or if it is large, itself."""

    array: Array
    sample: Array | None = None
    """Some entries as they were, by which to notice that the caller has reused its memory."""

    @staticmethod
    def of(name: str, value: object) -> Kept:
        is_array = type(value) is np.ndarray or is_foreign(value)
        array = as_array(value if is_array else plain_array(name, value))
        if compat.is_jax_array(array) or compat.is_dask_array(array):
            return Kept(array)  # nothing can write to it
        library = library_of(array)
        is_tracked = library is not None and library.is_tracked(array)
        if is_tracked or math.prod(array.shape) <= _MOST_COPIED:
            return Kept(copy_of(array))
        return Kept(array, copy_of(_sampled(array)))

    def was_overwritten(self) -> bool:
        if self.sample is None:
            return False
        now = _sampled(self.array)
        with entered(_device_of(now)):
            is_nan = (now != now) & (self.sample != self.sample)
            return not bool(_namespace_of(now).all((now == self.sample) | is_nan))


def _sampled(x: Array) -> Array:
    return x[tuple(slice(None, None, max(n // _SAMPLES_PER_AXIS, 1)) for n in x.shape)]


def _namespace_of(x: Array) -> Namespace:
    return cast("Namespace", compat.array_namespace(x))


def _device_of(x: Array) -> object:
    """For new arrays that are to meet `x`. Those of JAX follow it by themselves."""
    return None if compat.is_jax_array(x) else compat.device(x)


def copy_of(x: Array) -> Array:
    """Of any library's array, with its derivatives."""
    if isinstance(x, np.ndarray):
        return as_array(x.copy())
    if (library := library_of(x)) is not None:
        return library.copy(x)
    with entered(_device_of(x)):
        return _namespace_of(x).astype(x, x.dtype, copy=True)


def _like(x: Array, name: str, value: Array) -> Array:
    """An argument in the library and the precision of the answer."""
    xp = _namespace_of(x)
    if is_foreign(value):
        return xp.astype(value, x.dtype, copy=False)
    precision = np.float32 if x.dtype == xp.float32 else np.float64
    host = plain_array(name, value).astype(precision, copy=is_foreign(x))
    return xp.asarray(host, device=_device_of(x))


def slack_of(A: Array, b: Array, x: Array) -> Array:
    """`b - A @ x`, for a batch."""
    xp = _namespace_of(x)
    with entered(_device_of(x)), np.errstate(all="ignore"):
        A = _like(x, "A", A)
        slack = _like(x, "b", b)
        # A NaN would spread to the derivatives of rows that other problems share.
        is_number = x == x
        x = xp.where(is_number, x, 0.0)
        # Not a matrix product, which a GPU may round to fewer bits, and which may expand `A`.
        for j in range(x.shape[-1]):
            slack = slack - A[..., j] * x[..., j, None]
        return xp.where(is_number[..., :1], slack, math.nan)


def numbers_of(name: Marginals, numbering: Numbering, d: int) -> range:
    """Those that one kind of constraint has in `basis`."""
    bounds = numbering.rows + numbering.equalities
    return {
        "marginals": range(numbering.rows),
        "eq_marginals": range(numbering.rows, bounds),
        "lower_marginals": range(bounds, bounds + d),
        "upper_marginals": range(bounds + d, bounds + 2 * d),
    }[name]


def marginals_of(
    name: Marginals, numbering: Numbering, status: Array, basis: Array, multipliers: Array
) -> Array:
    """The derivatives of `fun` in the right-hand sides of one kind of constraint."""
    xp = _namespace_of(multipliers)
    device = _device_of(multipliers)
    places = basis.shape[-1]
    wanted = numbers_of(name, numbering, places - 1)
    # Raising a right-hand side lowers a minimum. A lower bound stands negated in its row.
    is_negated = numbering.maximize == (name == "lower_marginals")
    with entered(device):
        numbers = xp.arange(wanted.start, wanted.stop, dtype=basis.dtype, device=device)
        slopes = -multipliers if is_negated else multipliers
        dense = xp.full((len(wanted),), 0.0, dtype=multipliers.dtype, device=device)
        for place in range(places):
            is_here = basis[..., place, None] == numbers
            dense = dense + xp.where(is_here, slopes[..., place, None], 0.0)
        return xp.where(status[..., None] == OPTIMAL, dense, math.nan)
