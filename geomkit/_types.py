"""The types that appear in public signatures, and a cached property."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Literal, Protocol, TypeAlias, TypeVar

import numpy as np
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


EngineOption: TypeAlias = Literal["auto", "array", "compiled", "cuda"]
EngineName: TypeAlias = Literal["array", "compiled", "cuda"]
Method: TypeAlias = Literal["auto", "seidel"]
Tol: TypeAlias = float | Literal["auto"]
Seed: TypeAlias = "int | np.random.Generator"
Progress: TypeAlias = bool | Callable[[int, int], object]

Singles: TypeAlias = NDArray[np.float32]
Doubles: TypeAlias = NDArray[np.float64]
NumPyReals: TypeAlias = Singles | Doubles
Indices: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
Plain: TypeAlias = float | Sequence[object] | Table
"""Input that belongs to no array library, and follows the arrays beside it."""
HostLike: TypeAlias = "NDArray[np.generic[object]] | Plain"

ArrayT = TypeVar("ArrayT", bound=AnyArray)
NumPyRealsT = TypeVar("NumPyRealsT", bound=NumPyReals)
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
