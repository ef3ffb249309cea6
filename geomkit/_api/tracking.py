"""Telling whether an array records gradients, and giving a value those of a formula."""

from __future__ import annotations

from typing import Protocol, cast

from geomkit._array.protocols import Array, Namespace


class _Tensor(Protocol):
    def detach(self) -> Array: ...


def tracks_gradient(x: object) -> bool:
    return bool(getattr(x, "requires_grad", False))


def detached(x: object) -> Array:
    return cast("_Tensor", x).detach()


def attach(xp: Namespace, value: Array, formula: Array) -> Array:
    """`value`, with the gradient of `formula`: add a zero that has that gradient."""
    zero = xp.reshape(formula - detached(formula), value.shape)
    return value + xp.astype(xp.where(xp.isfinite(zero), zero, 0.0), value.dtype)
