"""Reading what stands between the brackets of `batch[...]`."""

from __future__ import annotations

import operator
from typing import SupportsIndex, TypeGuard

import array_api_compat as compat
import numpy as np

from geomkit._api.arguments.convert import Listed, is_foreign
from geomkit._api.call import Call
from geomkit._array import Array, as_array


def position(i: SupportsIndex, count: int, what: str) -> int:
    """A Python-style index as a position."""
    at = operator.index(i)
    if not -count <= at < count:
        raise IndexError(f"{what} {at} was asked for, and there are {count}")
    return at % count


def _has_kind(x: Array, kind: str) -> bool:
    return bool(compat.array_namespace(x).isdtype(x.dtype, kind))


def names_one(key: object) -> TypeGuard[SupportsIndex]:
    """Whether Python takes it for an int. PyTorch lets any tensor with one entry pass for that."""
    if not hasattr(key, "ndim"):
        return isinstance(key, SupportsIndex)
    x = as_array(key)
    is_lone_tensor = compat.is_torch_array(x) and set(x.shape) == {1}
    return x.ndim == 0 or (is_lone_tensor and _has_kind(x, "integral"))


def positions(call: Call, key: object, count: int, what: str) -> Array:
    """Those that a slice, a mask or some indices pick out of `count`."""
    ax = call.ax
    if isinstance(key, tuple) and len(key) == 1:  # as `nonzero` gives
        (key,) = key
    if isinstance(key, slice):
        picked = range(count)[key]
        return ax.arange(len(picked)) * picked.step + picked.start

    given = as_array(key if is_foreign(key) else np.asarray(key))
    is_mask = _has_kind(given, "bool")
    is_usable = is_mask or _has_kind(given, "integral") or given.shape == (0,)
    if isinstance(key, tuple) or given.ndim != 1 or not is_usable:
        raise TypeError(
            f"the index is of type {type(key).__name__} ({given.dtype}, {tuple(given.shape)}); "
            "an int, a slice, or one axis of booleans or ints is wanted"
        )
    # Indices on the host serve for a batch of any library.
    readable = key if is_foreign(key) else Listed(np.asarray(given, np.float64))
    numbers = call.read_later("the index", readable)
    if is_mask:
        if given.shape[0] != count:
            raise IndexError(f"the mask has {given.shape[0]} entries, for {count} {what}s")
        return ax.nonzero(numbers != 0)

    outside = ax.nonzero((numbers < -count) | (numbers >= count))
    if outside.shape[0]:
        position(int(numbers[int(outside[0])]), count, what)  # which raises
    return ax.index(ax.xp.where(numbers < 0, numbers + count, numbers))
