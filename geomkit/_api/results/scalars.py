"""Handing out 0-d arrays as copies. They pass for numbers, and `v *= 2` changes no number."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from geomkit._api.arguments.convert import is_foreign
from geomkit._api.autodiff import library_of, never_compiled
from geomkit._api.own_arrays import copy_of
from geomkit._array import Array, as_array

Kind = TypeVar("Kind", bound=type)


class _Lazy(Protocol):
    def __get__(self, result: object, owner: object = None) -> object: ...


class _Scalar:
    """A field that may be 0-d. Its value is in the result's dict, or else `lazy` computes it."""

    def __init__(self, name: str, lazy: _Lazy | None) -> None:
        self._name = name
        self._lazy = lazy
        self._lent: WeakKeyDictionary[object, Array] = WeakKeyDictionary()
        self.__doc__ = None if lazy is None else lazy.__doc__

    def __get__(self, result: object, owner: object = None) -> object:
        if result is None:
            return self
        held = vars(result)
        if self._name in held:
            value = held[self._name]
        elif self._lazy is not None:
            value = self._lazy.__get__(result)
        else:
            raise AttributeError(self._name)

        if type(value) is np.ndarray:
            return value if value.ndim else value.copy()
        is_scalar = getattr(value, "ndim", None) == 0
        return self._copy_for(result, as_array(value)) if is_scalar else value

    @never_compiled
    def _copy_for(self, result: object, value: Array) -> Array:
        """A derivative may be taken *in* a field, as by `grad(hull.volume**2, hull.volume)`. So a
        tracked one is the same copy at every reading, until that has been written to."""
        if not is_foreign(value):  # a pytree's leaves may have been mapped to anything
            return value
        library = library_of(value)
        if library is None or not library.is_tracked(value):
            return copy_of(value)
        if self._name not in vars(result) or library.wraps_new_arrays():  # it is not to last
            return copy_of(value)
        if result not in self._lent or library.was_written_to(self._lent[result]):
            self._lent[result] = copy_of(value)
        return self._lent[result]

    def __set__(self, result: object, value: object) -> None:
        """Only `__init__` gets here, since results are frozen."""
        vars(result)[self._name] = value


def with_scalars(*names: str) -> Callable[[Kind], Kind]:
    """For a dataclass whose fields of these names may be 0-d."""

    def guard(kind: Kind) -> Kind:
        for name in names:
            setattr(kind, name, _Scalar(name, vars(kind).get(name)))
        return kind

    return guard
