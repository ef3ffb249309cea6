"""Telling whose array an argument is, and whether it is tracked."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import array_api_compat as compat
import numpy as np

from geomkit._api.arguments.convert import is_foreign, to_numpy
from geomkit._array import as_array
from geomkit._optional import OnDemand

from .library import Library
from .tape import Tape

if TYPE_CHECKING:
    from . import for_jax, for_torch
else:
    for_jax = OnDemand("geomkit._api.autodiff.for_jax")
    for_torch = OnDemand("geomkit._api.autodiff.for_torch")


def library_of(x: object) -> Library | None:
    if type(x) is np.ndarray:
        return None
    if compat.is_torch_array(x):
        return for_torch.TORCH
    return for_jax.JAX if compat.is_jax_array(x) else None


def untracked(name: str, x: object) -> object:
    """An argument, cut loose from its derivatives. Raises if a transform hides its values."""
    library = library_of(x)
    if library is None:
        return x
    if not library.has_values(x):
        raise TypeError(f"{name} {library.why_no_values}")
    return library.untracked(x)


def tape_of(values: Mapping[str, object]) -> Tape | None:
    """A tape that holds all these arguments, if one of them is tracked."""
    for leader in values.values():
        library = library_of(leader)
        if library is not None and library.is_tracked(leader):
            break
    else:
        return None
    tape = library.tape_beside(leader)
    for name, x in values.items():
        tape.arrays[name] = as_array(x) if is_foreign(x) else tape.upload(to_numpy(name, x))
    return tape


def tape_for_now(values: Mapping[str, object]) -> Tape | None:
    """For a result that is complete at once. None if no derivative is being taken."""
    tape = tape_of(values)
    return tape if tape is not None and tape.is_running else None


def tape_for_later(values: Mapping[str, object]) -> Tape | None:
    """For a result whose fields are read later, when the caller's arrays may have changed."""
    tape = tape_of(values)
    if tape is None:
        return None
    return tape.derive(lambda: {name: tape.copy(x) for name, x in tape.arrays.items()})
