"""The types that appear in public signatures, and a cached property.

A public function has an overload for each kind of array, in an order that matters:

1. `DoublesLike`. It comes first, so that an array of unknown dtype is not taken for float32.
2. `SinglesLike`, whose results are float32.
3. `HostLike`: any other NumPy arrays, such as a mixture of the two.
4. `ArrayT`, another library's, which the results then have too.
5. `ArrayLike`. It comes last, because a tensor is one as well.

A function with no real results needs only the last three.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Literal, Protocol, TypeAlias, TypeVar

import numpy as np
import numpy.typing as npt
from numpy.typing import NDArray


class AnyArray(Protocol):
    """What the arrays of every supported library have in common."""

    @property
    def shape(self) -> object: ...
    @property
    def ndim(self) -> int: ...
    @property
    def dtype(self) -> object: ...


class Table(Protocol):
    """A data frame or series."""

    def to_numpy(self) -> object: ...


class GroupedTable(Protocol):
    """What `groupby` gives for a pandas frame."""

    def ngroup(self) -> Table: ...


EngineOption: TypeAlias = Literal["auto", "array", "compiled", "cuda"]
EngineName: TypeAlias = Literal["array", "compiled", "cuda"]
Method: TypeAlias = Literal["auto", "seidel"]
OnInvalid: TypeAlias = Literal["raise", "flag"]
Tol: TypeAlias = float | Literal["auto"]
Seed: TypeAlias = "int | np.random.Generator"  # quoted, or `import geomkit` would load np.random
Progress: TypeAlias = bool | Callable[[int, int], object]

Singles: TypeAlias = NDArray[np.float32]
Doubles: TypeAlias = NDArray[np.float64]
Floats: TypeAlias = NDArray[np.floating]
Indices: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]

Plain: TypeAlias = float | np.generic | Sequence[object] | Table
"""Input that belongs to no array library, and follows the arrays beside it."""
ReadAsDoubles: TypeAlias = NDArray[np.float64 | np.float16 | np.integer | np.bool_]
DoublesLike: TypeAlias = ReadAsDoubles | Plain
SinglesLike: TypeAlias = Singles | float | np.generic | Sequence[object]
HostLike: TypeAlias = NDArray[np.generic] | Plain
ArrayLike: TypeAlias = npt.ArrayLike | Plain
ArrayInput: TypeAlias = AnyArray | ArrayLike
Selector: TypeAlias = slice | AnyArray | Sequence[int] | Table | tuple[AnyArray, ...]
"""Picks some members of a batch."""

ArrayT = TypeVar("ArrayT", bound=AnyArray)
FloatsT = TypeVar("FloatsT", bound=Floats)
if TYPE_CHECKING:
    import typing_extensions  # type checkers carry it; Python has such defaults from 3.13

    Real_co = typing_extensions.TypeVar("Real_co", bound=AnyArray, covariant=True, default=Floats)
    Index_co = typing_extensions.TypeVar(
        "Index_co", bound=AnyArray, covariant=True, default=Indices
    )
else:
    Real_co = TypeVar("Real_co", bound=AnyArray, covariant=True)
    Index_co = TypeVar("Index_co", bound=AnyArray, covariant=True)


if TYPE_CHECKING:
    lazy = functools.cached_property
else:

    class lazy(functools.cached_property):
        """`cached_property` without the lock that, in Python 3.11, all instances share: it would
        queue up threads that read different results, and could be inherited held by a fork."""

        def __get__(self, instance: object, owner: object = None) -> object:
            if instance is None:
                return self
            value = self.func(instance)
            instance.__dict__[self.attrname] = value
            return value


def public(x: object) -> AnyArray:
    """View an internal array as a public one."""
    return x  # type: ignore[return-value]
