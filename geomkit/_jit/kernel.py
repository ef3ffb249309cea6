"""How kernels are declared, and the rules that let one source run interpreted or compiled.

- A kernel allocates nothing and raises nothing. Its arrays arrive in named tuples.
- It uses numbers, arrays, tuples, `range`, `math` and `intrinsics`, and no other object.
- It calls other functions by their bare names, so that `linking` finds them. They need no
  decorator: a plain function is inlined.
- It never counts an index from the end.
- It never lets an integer overflow, and divides by what may be zero only if one side came from an
  array: Python's own numbers would raise, where NumPy's and a compiler's give an infinity.

`fastmath` is never set: the error bounds assume IEEE arithmetic. On a GPU a product may be fused
with a sum, and `max` and `min` pass over a NaN. A kernel that runs there must allow for both.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from types import FunctionType
from typing import TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from .dispatch import Kernel
from .marks import FORMULAS, HELPERS, SHARED, VIEWS, Dims, Formula

Function = TypeVar("Function", bound=Callable[..., object])
Record = TypeVar("Record", bound=tuple[object, ...])
Reals: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Links: TypeAlias = NDArray[np.int32]
Flags: TypeAlias = NDArray[np.bool_]
NEVER_UNROLLED = 0
"""For `dims_for`: a kernel that would gain too little."""


@functools.cache
def dims_for(d: int, largest: int) -> Dims:
    """For a kernel that is worth compiling for each dimension up to `largest`."""
    return (0,) * d if d <= largest else np.zeros(d, np.bool_)


def kernel(compile_seconds: float) -> Callable[[Function], Function]:
    """Mark a function `(dims, ...)` that Python calls, and say roughly how long it compiles."""

    def mark(function: Function) -> Function:
        return cast("Function", Kernel(cast("FunctionType", function), compile_seconds))

    return mark


def body_of(marked: Function) -> Function:
    """The plain function of a kernel, for a kernel on a GPU to call."""
    assert isinstance(marked, Kernel)
    return cast("Function", marked.function)


def shared(example: Callable[[], tuple[object, ...]]) -> Callable[[Function], Function]:
    """Mark a large function that returns an int, and that kernels call now and then.

    It is compiled once, for the types of `example()`, rather than into each caller for each d.
    """

    def mark(function: Function) -> Function:
        SHARED[function] = example
        return function

    return mark


def helper(function: Function) -> Function:
    """Mark a function that is to be called, rather than inlined into each of its callers."""
    HELPERS.add(function)
    return function


def views(function: Function) -> Function:
    """Mark a function that only gives names to parts of its arguments.

    It is not compiled on its own, so it may return a NumPy record, which Numba cannot.
    """
    VIEWS.add(function)
    return function


def unrolled_as(formula: Callable[..., None], dims: range) -> Callable[[Function], Function]:
    """Offer `formula` in place of a function `(dims, ...)`, for some small dimensions.

    It takes d, then the same arguments, and must give the same bits. A compiler may run it on
    stand-ins, to record straight-line code: it may only read and write float arrays at fixed
    places, and add and multiply.
    """

    def mark(function: Function) -> Function:
        FORMULAS[function] = Formula(formula, dims)
        return function

    return mark


def unnamed(record: Record) -> Record:
    """A named tuple as a plain one, for a kernel that begins by naming it again: `Kind(*record)`.

    Numba takes a microsecond or two to recognise a named tuple, which a small call would notice.
    """
    return record[:]  # type: ignore[return-value]


def reals_for_kernel(x: object) -> Reals:
    """The array in the one form that kernels are compiled for: contiguous and writable.

    Kernels never write to their input; but to Numba a read-only array is another type.
    """
    array: Reals = x  # type: ignore[assignment]
    return array if array.flags.carray else array.copy()


ints_for_kernel = cast("Callable[[object], Ints]", reals_for_kernel)
