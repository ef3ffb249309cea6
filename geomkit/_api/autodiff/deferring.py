"""Serving `jit` and `vmap`, for the functions whose results have shapes that are known ahead."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from geomkit._api.arguments.convert import is_foreign, to_numpy
from geomkit._api.arguments.libraries import require_one_library
from geomkit._array import Array, Shape, as_array

from .library import Compute, Library, Output
from .recognition import library_of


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
            name: tuple(as_array(x if is_foreign(x) else to_numpy(name, x)).shape)
            for name, x in self.values.items()
        }

    def example(self) -> dict[str, object]:
        """Arguments that lie where the work will be done, and so get the same engine."""
        return {"example": self.library.place_of_work(self.hidden)}

    def run(
        self, compute: Compute, batch: Shape, item_ndim: Mapping[str, int], items: Sequence[Output]
    ) -> Sequence[Array]:
        """`items` are the results for one problem. `item_ndim` counts its arguments' axes."""
        arrays = {}
        for name, x in self.values.items():
            if is_foreign(x):
                missing = len(batch) + item_ndim[name] - as_array(x).ndim
                arrays[name] = as_array(x)[(None,) * missing + (...,)]
        # Lists and numbers are no business of the transform, and they broadcast as they are.
        plain = {name: None if name in arrays else x for name, x in self.values.items()}
        outputs = [item._replace(shape=(*batch, *item.shape)) for item in items]
        return self.library.defer(lambda given: compute(plain | {**given}), arrays, outputs)
