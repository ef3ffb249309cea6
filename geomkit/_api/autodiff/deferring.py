"""Serving `jit` and `vmap`, for the functions whose results have shapes that are known ahead."""

from __future__ import annotations

import copy
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np

from geomkit._api.arguments.convert import is_foreign, is_plain
from geomkit._api.arguments.libraries import require_one_library
from geomkit._array import Array, Shape, as_array

from .library import Library, Output
from .recognition import library_of, plain_array

Function: TypeAlias = Callable[..., tuple[Sequence[Array], *tuple[object, ...]]]
"""From the named arguments and some settings, to a tuple that begins with the result's arrays."""


class Signature(NamedTuple):
    batch: Shape
    item_ndim: Mapping[str, int]
    """How many of each argument's axes belong to one problem."""
    items: Mapping[str, Output]
    """The result's arrays for one problem, in their order."""


@dataclass(frozen=True)
class _Work:
    """Equal calls give equal work, so a library that compiles each one does so only once."""

    function: Function
    settings: tuple[Hashable, ...]
    order: tuple[str, ...]
    fingerprint: Hashable
    """Of the `plain` arguments."""
    plain: Mapping[str, object] = field(compare=False)
    """Lists, numbers and NumPy's arrays. The transform ignores them; they broadcast as they are."""

    def __call__(self, arrays: Mapping[str, object]) -> Sequence[Array]:
        values = {name: arrays.get(name, self.plain.get(name)) for name in self.order}
        return self.function(values, *self.settings)[0]


class Deferral(NamedTuple):
    """A call whose values are hidden by a transform."""

    library: Library
    values: Mapping[str, object]
    hidden: object
    """One of the arguments that have none."""

    @staticmethod
    def of(values: Mapping[str, object]) -> Deferral | None:
        """None if the work can be done at once."""
        for x in values.values():
            library = library_of(x)
            if library is not None and not library.has_values(x):
                require_one_library(values)
                return Deferral(library, values, x)
        return None

    def shapes(self) -> dict[str, Shape]:
        return {
            name: tuple(as_array(x if is_foreign(x) else plain_array(name, x)).shape)
            for name, x in self.values.items()
        }

    def example(self) -> dict[str, object]:
        """Arguments that lie where the work will be done, and so get the same engine."""
        return {"example": self.library.place_of_work(self.hidden)}

    def run(
        self, function: Function, settings: tuple[Hashable, ...], signature: Signature
    ) -> Sequence[Array]:
        """The arrays of `function(values, *settings)`."""
        batch, item_ndim, items = signature
        arrays = {}
        plain = {}
        for name, x in self.values.items():
            if is_foreign(x):
                missing = len(batch) + item_ndim[name] - as_array(x).ndim
                arrays[name] = as_array(x)[(None,) * missing + (...,)]
            else:
                plain[name] = copy.deepcopy(x)
        fingerprint = tuple(_contents(name, x) for name, x in plain.items())
        work = _Work(function, settings, tuple(self.values), fingerprint, plain)
        may_be_single = not any(_asks_for_float64(name, x) for name, x in plain.items())
        outputs = [
            Output((*batch, *item.shape), item.is_real, may_be_single) for item in items.values()
        ]
        return self.library.defer(work, arrays, outputs)


def _asks_for_float64(name: str, value: object) -> bool:
    return not is_plain(value) and plain_array(name, value).dtype != np.float32


def _contents(name: str, value: object) -> Hashable:
    host = plain_array(name, value)
    return name, is_plain(value), host.shape, host.dtype.str, host.tobytes()
