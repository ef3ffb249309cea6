"""Telling whose array an argument is, and whether it is tracked."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import TYPE_CHECKING, cast

import array_api_compat as compat
import numpy as np

from geomkit._api.arguments.convert import is_foreign, to_numpy
from geomkit._array import Host, as_array
from geomkit._array.mlx_namespace import is_mlx_array, is_traced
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


def _holds_a_tracked_array(items: Sequence[object]) -> bool:
    """At any depth of nested lists. Most hold only numbers, which their types show at once."""
    kinds = set(map(type, items))
    if kinds <= {float, int}:
        return False
    if kinds <= {list, tuple}:
        return _holds_a_tracked_array(list(chain.from_iterable(cast("list[list[object]]", items))))
    return any(
        _holds_a_tracked_array(x) if isinstance(x, (list, tuple)) else _is_differentiated(x)
        for x in items
    )


def _is_differentiated(x: object) -> bool:
    return is_traced(x) if is_mlx_array(x) else tape_for_now({"an item": x}) is not None


def plain_array(name: str, value: object) -> Host:
    """As `to_numpy`, which would lose the derivatives of a list's items."""
    may_track = "torch" in sys.modules or "jax" in sys.modules or "mlx.core" in sys.modules
    if may_track and isinstance(value, (list, tuple)) and _holds_a_tracked_array(value):
        raise TypeError(
            f"{name} is a list that holds arrays with derivatives, which would be lost; stack its "
            "items into one array, as torch.stack or jax.numpy.stack does"
        )
    return to_numpy(name, value)


def _tape_of(values: Mapping[str, object]) -> Tape | None:
    for leader in values.values():
        library = library_of(leader)
        if library is not None and library.is_tracked(leader):
            break
    else:
        return None
    tape = library.tape_beside(leader)
    for name, x in values.items():
        tape.arrays[name] = tape.carry(as_array(x if is_foreign(x) else plain_array(name, x)))
    return tape


def tape_for_now(values: Mapping[str, object]) -> Tape | None:
    """A tape that holds all these arguments, if a derivative is being taken in one of them."""
    tape = _tape_of(values)
    return tape if tape is not None and tape.is_running else None


def tape_for_queries(of_result: Tape | None, q: object) -> Tape | None:
    """For a result's method: its queries `q`, beside whatever the result's own tape holds."""
    held = {} if of_result is None else of_result.arrays
    return tape_for_now({"q": q, **held})


def tape_for_later(values: Mapping[str, object]) -> Tape | None:
    """The same with copies, for fields that are read when the caller's arrays may have changed."""
    tape = tape_for_now(values)
    return None if tape is None else _copied(tape)


def tape_for_a_hull(points: object) -> Tape | None:
    """Even one that is built under `no_grad` has gradients, in fields first read outside it."""
    tape = _tape_of({"points": points})
    if tape is None:
        return None
    tape.began_idle = not tape.is_running
    with tape.running():
        return _copied(tape)


def _copied(tape: Tape) -> Tape:
    return tape.holding({name: tape.copy(x) for name, x in tape.arrays.items()})
