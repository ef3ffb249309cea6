"""From whatever the caller passed to a float32 or float64 array, or a clear refusal."""

from __future__ import annotations

import decimal
import numbers
import sys
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import NoReturn, Self

import array_api_compat as compat
import numpy as np

from geomkit._array import NUMPY, Array, Backend, Host, as_array, as_reals
from geomkit._predicates.bounds import EPS, FLOAT32_EPS

from . import tables

_EXACT_INTEGERS = 2.0**53
"""Up to here float64 holds every integer."""
_TOO_MANY_ROWS = 1 << 31
"""Points and rows are numbered in 31 bits while they are worked on."""
_LARGEST_FLOAT_BITS = 1023
_LONGEST_SHOWN_BITS = 200
_HALF_ULPS = {"float16": 2.0**-10, "bfloat16": 2.0**-7}
_PLAIN = (np.dtype(np.float64), np.dtype(np.float32))


class Listed:
    """Values that are converted already, and that count as a list: they follow the other arrays."""

    def __init__(self, values: Host) -> None:
        self.values = values
        self.shape = values.shape


class NameOfPart(str):
    """An argument's name, for one chunk of it. Errors then give addresses in the whole."""

    start: Sequence[int] = ()
    """Of the chunk, on the first axes."""

    def starting_at(self, start: Sequence[int]) -> Self:
        self.start = start
        return self


def place(name: str, flat_index: int, shape: tuple[int, ...]) -> str:
    """An entry's address, such as `A[3, 0, 1]`."""
    start = name.start if isinstance(name, NameOfPart) else ()
    within = np.unravel_index(flat_index, shape)
    index = ", ".join(str(i + first) for i, first in zip_longest(within, start, fillvalue=0))
    return f"{name}[{index}]" if shape else name


def _refuse_kind(name: str, dtype: object, is_complex: bool) -> NoReturn:
    if is_complex:
        raise TypeError(
            f"{name} holds complex numbers ({dtype}); real numbers are wanted. Pass its real "
            "part, or stack the real and imaginary parts as columns"
        )
    raise TypeError(
        f"{name} holds strings, dates or records ({dtype}); real numbers are wanted. Select "
        "the numeric columns, or convert with astype(float)"
    )


def _refuse_integer(where: str, value: int) -> NoReturn:
    shown = (
        value
        if value.bit_length() < _LONGEST_SHOWN_BITS
        else f"an integer of {value.bit_length()} bits"
    )
    raise ValueError(
        f"{where} is {shown}, which float64 cannot hold exactly. Subtract an offset, or convert "
        "to float yourself to accept the rounding"
    )


def _fits_a_float(whole: int) -> bool:
    return whole.bit_length() <= _LARGEST_FLOAT_BITS and int(float(whole)) == whole


def _from_objects(name: str, x: Host) -> Host:
    out = np.empty(x.size)
    for i, value in enumerate(x.ravel().tolist()):
        if isinstance(value, numbers.Integral):
            if not _fits_a_float(int(value)):
                _refuse_integer(place(name, i, x.shape), int(value))
        elif isinstance(value, (list, tuple, np.ndarray)):
            raise ValueError(f"{name} is ragged or nested; stack it into rows of one length")
        elif not isinstance(value, (numbers.Real, decimal.Decimal, np.bool_)):
            raise TypeError(
                f"{place(name, i, x.shape)} is {value!r} ({type(value).__name__}); real numbers "
                "are wanted. Drop or convert such entries"
            )
        out[i] = float(value)
    return out.reshape(x.shape)


def _refuse_masked(name: str, value: object) -> None:
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        raise ValueError(
            f"{name} has masked entries, which have no value. Drop their rows "
            "(np.ma.compress_rows) or give them one (.filled)"
        )


def _from_columns(name: str, columns: list[tables.Column]) -> Host:
    converted = []
    for key, column in columns:
        values = to_numpy(f"{name}[{key!r}]", column)
        if values.ndim != 1:
            raise ValueError(
                f"{name}[{key!r}] holds several numbers in each row. Give each a column of its "
                "own, or pass this column alone"
            )
        converted.append(values)
    return np.stack(converted, axis=1)


def _checked_items(name: str, items: Sequence[object]) -> Sequence[object]:
    """Those of a list, with its tables converted, which NumPy would do without the checks."""
    if set(map(type, items)) <= {float, int, list, tuple, np.ndarray}:
        return items
    for item in items:
        _refuse_masked(name, item)
    return [
        to_numpy(f"{name}[{i}]", item) if tables.is_table_or_column(item) else item
        for i, item in enumerate(items)
    ]


def _refuse_rounded(name: str, value: object, x: Host) -> None:
    """An integer among floats, or beside a missing value, has become the float in `x`."""
    large = np.flatnonzero(np.isfinite(x) & (np.abs(x) >= np.float64(_EXACT_INTEGERS)))
    if large.size == 0 or (entries := tables.entries_of(value)) is None:
        return
    given = np.asarray(entries, dtype=object).ravel()
    for i in large.tolist():
        if isinstance(given[i], numbers.Integral) and not _fits_a_float(int(given[i])):
            _refuse_integer(place(name, i, x.shape), int(given[i]))


def _gather(name: str, value: object) -> Host:
    """`np.asarray`, except where that would drop a mask or round an integer unnoticed."""
    if isinstance(value, np.ndarray):
        _refuse_masked(name, value)
        return np.asarray(value)
    if isinstance(value, (list, tuple)):
        value = _checked_items(name, value)
    elif columns := tables.columns_of(name, value):
        return _from_columns(name, columns)
    else:
        value = tables.fit_for_numpy(value)
    try:
        x = np.asarray(value)
    except ValueError as error:
        raise ValueError(
            f"{name} is ragged: its rows differ in length. Give rows of one length (pad ragged "
            "constraints with b = +inf; pass point sets of different sizes to convex_hulls)"
        ) from error
    if x.dtype.kind == "f":
        _refuse_rounded(name, value, x)
    return x


def to_numpy(name: str, value: object) -> Host:
    """Any host array-like as an aligned native float32 or float64 array. Copies only if needed."""
    if type(value) is np.ndarray and value.dtype in _PLAIN and value.flags.aligned:
        return value
    if isinstance(value, Listed):
        return value.values
    x = _gather(name, value)
    kind = x.dtype.kind
    if kind == "O":
        return _from_objects(name, x)
    if x.dtype.name == "bfloat16":  # an extension type, which NumPy takes for a record
        return x.astype(np.float64)
    if kind not in "biuf":
        _refuse_kind(name, x.dtype, kind == "c")
    if kind in "iu":
        return as_reals(to_float(NUMPY, name, as_array(x.astype(x.dtype.newbyteorder("=")))))
    return np.require(x, np.float32 if kind == "f" and x.itemsize == 4 else np.float64, "A")


def require_few_rows(name: str, value: object) -> None:
    """By its shape alone, before anything reads or expands what may be a broadcast view."""
    shape = getattr(value, "shape", None) or ()
    for length in shape:
        if isinstance(length, int) and length >= _TOO_MANY_ROWS:  # a lazy array may not know it
            raise ValueError(
                f"{name} has shape {tuple(shape)}; every axis must be shorter than 2**31. Cut it "
                "into parts, or pass a Dask array to convex_hull or solve_lp"
            )


def require_real(ax: Backend, name: str, x: Array) -> None:
    if not ax.xp.isdtype(x.dtype, ("bool", "integral", "real floating")):
        _refuse_kind(name, x.dtype, ax.xp.isdtype(x.dtype, "complex floating"))


def to_float(ax: Backend, name: str, x: Array) -> Array:
    """An array of the backend's library as float32 or float64."""
    xp = ax.xp
    if x.dtype in (xp.float64, xp.float32):
        return x
    require_real(ax, name, x)
    real = ax.real(x)
    if xp.isdtype(x.dtype, "integral") and ax.count(abs(real) >= _EXACT_INTEGERS):
        # Convert back and compare. What rounded up past the dtype's range cannot be converted.
        past = real >= (2.0**63 if xp.isdtype(x.dtype, "signed integer") else 2.0**64)
        lost = ax.nonzero(past | (xp.astype(xp.where(past, 0.0, real), x.dtype) != x))
        if lost.shape[0]:
            at = int(lost[0])
            _refuse_integer(place(name, at, x.shape), int(ax.flat(x)[at]))
    return real


def ulp_of(ax: Backend, value: object, converted: Array) -> float:
    """The precision that an argument came in. The 16-bit floats have been widened by now."""
    if converted.dtype == ax.xp.float32:
        return FLOAT32_EPS
    dtype = getattr(value, "dtype", None)
    # MLX has the item size on the array, and the others have it on the dtype.
    if 2 not in (getattr(dtype, "itemsize", None), getattr(value, "itemsize", None)):
        return EPS
    return _HALF_ULPS.get(str(dtype).rpartition(".")[2], EPS)


def is_foreign(value: object) -> bool:
    """Whether this is an array of a library other than NumPy."""
    return not isinstance(value, (np.ndarray, np.generic)) and compat.is_array_api_obj(value)


def is_plain(value: object) -> bool:
    """Whether this is a sequence or a scalar, which has no precision to impose on the results."""
    return isinstance(value, (list, tuple, int, float, np.generic, Listed))


def any_dask(values: Iterable[object]) -> bool:
    return "dask.array" in sys.modules and any(map(compat.is_dask_array, values))
