"""The one way out for a field that is computed on first use.

A method marked `real_field`, `index_field` or `mask_field` works on the engine's backend, in
float64. The descriptor runs it on the result's device, converts what it returns to the caller's
library and precision, and keeps it. The three differ only in the type that a checker sees.
"""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Generic, NamedTuple, Self, overload

from geomkit._api.tracking import attach
from geomkit._array import Array
from geomkit._types import AnyArray, ArrayT, Index_co, Indices, Mask, Real_co, lazy


class RealResult(Generic[Real_co]):
    """A result, generic in the type of its real arrays."""

    def __copy__(self) -> Self:
        """Unlike the stored form, a copy shares the fields that have been read."""
        copy = object.__new__(type(self))
        vars(copy).update(vars(self))
        return copy


class Result(RealResult[Real_co], Generic[Real_co, Index_co]):
    """A result, generic in the types of its real arrays and its index arrays."""


class Tracked(NamedTuple):
    """What a `real_field` returns if it is to have a gradient."""

    value: Array
    formula: Array
    """The same but for rounding, computed in the caller's library from the caller's arrays."""


if TYPE_CHECKING:

    class real_field:
        def __init__(self, getter: object) -> None: ...
        @overload
        def __get__(self, result: None, owner: object) -> Self: ...
        @overload
        def __get__(self, result: RealResult[ArrayT], owner: object) -> ArrayT: ...
        def __get__(self, result: object, owner: object) -> object: ...

    class index_field:
        def __init__(self, getter: object) -> None: ...
        @overload
        def __get__(self, result: None, owner: object) -> Self: ...
        @overload
        def __get__(self, result: Result[AnyArray, ArrayT], owner: object) -> ArrayT: ...
        def __get__(self, result: object, owner: object) -> object: ...

    class mask_field:
        def __init__(self, getter: object) -> None: ...
        @overload
        def __get__(self, result: None, owner: object) -> Self: ...
        @overload
        def __get__(self, result: Result[AnyArray, Indices], owner: object) -> Mask: ...
        @overload
        def __get__(self, result: Result[AnyArray, ArrayT], owner: object) -> ArrayT: ...
        def __get__(self, result: object, owner: object) -> object: ...

    mask_property = mask_field

else:

    def _field(getter: object) -> object:
        @functools.wraps(getter)
        def exported(result: object) -> object:
            call = result._call
            with call.scope():
                found = getter(result)
                if isinstance(found, Tracked):
                    return attach(call.home.xp, call.export(found.value), found.formula)
                return call.export(found)

        return lazy(exported)

    real_field = index_field = mask_field = _field
    mask_property = property
    """For a mask that follows at no cost from a public field, and so needs none of this."""
