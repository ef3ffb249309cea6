"""The one way out for a field that is computed on first use.

A method marked `real_field`, `index_field` or `mask_field` works on the engine's backend, in
float64. The descriptor runs it on the result's device, converts what it returns to the caller's
library and precision, and keeps it.

If the input was tracked, the result has a `_tape`, and its `_formula` method gives each real field
its derivatives. That happens when the field is read, so it follows the grad mode of that moment.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Generic, Protocol, Self, overload

from geomkit._api.autodiff import Tape, never_compiled
from geomkit._api.call import Call
from geomkit._array import Array, as_array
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

    if not TYPE_CHECKING:

        def __class_getitem__(cls, arguments: object) -> object:
            """The default of `Index_co`, for the Pythons whose type variables have none."""
            is_short = len(cls.__parameters__) == 2 and not isinstance(arguments, tuple)
            return super().__class_getitem__((arguments, Indices) if is_short else arguments)


class _Owner(Protocol):
    @property
    def _call(self) -> Call: ...
    @property
    def _tape(self) -> Tape | None: ...
    def _formula(self, tape: Tape, name: str) -> Array: ...


class _Field:
    """As `lazy`, it stands aside once the result's own dict has the value."""

    def __init__(self, getter: Callable[[_Owner], object]) -> None:
        self._getter = getter
        self._name = getter.__name__
        self.__doc__ = getter.__doc__

    def __get__(self, result: _Owner | None, owner: object = None) -> object:
        return self if result is None else self._read(result)

    @never_compiled
    def _read(self, result: _Owner) -> object:
        with result._call.scope():
            value, may_keep = self._value(result)
        if may_keep:
            vars(result)[self._name] = value
        return value

    def _value(self, result: _Owner) -> tuple[object, bool]:
        """And whether it will serve for every later reading."""
        call = result._call
        return self._exported(call, self._getter(result)), not call.is_in_a_transform

    def _exported(self, call: Call, found: object) -> object:
        return call.export(as_array(found))


class _RealField(_Field):
    def _value(self, result: _Owner) -> tuple[object, bool]:
        tape = result._tape
        if tape is None:
            return super()._value(result)
        untied = f"_untied_{self._name}"
        if untied not in vars(result):
            vars(result)[untied], _ = super()._value(result)
        if not tape.is_running:
            return vars(result)[untied], tape.began_idle and not result._call.is_in_a_transform
        formula = result._formula(tape, self._name)
        return self._tied(tape, vars(result)[untied], formula), tape.may_keep(formula)

    def _tied(self, tape: Tape, value: object, formula: Array) -> object:
        return tape.tie(as_array(value), formula)


class _FacetsField(_RealField):
    """For a getter that gives `Facets` of the engine's arrays. Its formula is their `equations`."""

    def _exported(self, call: Call, found: object) -> object:
        return type(found)(*map(call.export, vars(found).values()))

    def _tied(self, tape: Tape, value: object, formula: Array) -> object:
        fields = vars(value)
        return type(value)(**fields | {"equations": tape.tie(fields["equations"], formula)})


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
    real_property = real_field
    facets_field = lazy

else:
    real_field = _RealField
    facets_field = _FacetsField
    index_field = mask_field = _Field
    mask_property = real_property = property
    """For what follows from public fields in the caller's library, and so needs none of this."""
