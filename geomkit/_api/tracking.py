"""Telling whether an array records gradients, and giving a value those of a formula."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol, cast

from geomkit._array.protocols import Array, Namespace


class _Tensor(Protocol):
    def detach(self) -> Array: ...
    def register_hook(self, hook: Callable[[Array | None], Array | None], /) -> object: ...


def tracks_gradient(x: object) -> bool:
    return bool(getattr(x, "requires_grad", False))


def detached(x: object) -> Array:
    return cast("_Tensor", x).detach()


def attach(xp: Namespace, value: Array, formula: Array) -> Array:
    """`value`, with the gradient of `formula`: add a zero that has that gradient."""
    zero = xp.reshape(formula - detached(formula), value.shape)
    return value + xp.astype(xp.where(xp.isfinite(zero), zero, 0.0), value.dtype)


def first_order_only(xp: Namespace, formula: Array) -> Array:
    """`formula`, but differentiating its gradient raises.

    A zero that depends on `formula` is added to each gradient that passes through. So only a second
    derivative ever goes back through that zero.
    """
    if not tracks_gradient(formula):
        return formula
    zero = xp.where(xp.isfinite(formula), 0.0 * formula, 0.0)
    cast("_Tensor", zero).register_hook(_refuse_second_derivative)

    def marked(gradient: Array | None) -> Array | None:
        return None if gradient is None else gradient + zero

    guarded = 1.0 * formula
    cast("_Tensor", guarded).register_hook(marked)
    return guarded


def _refuse_second_derivative(_gradient: Array | None) -> None:
    raise NotImplementedError(
        "the measures of regions and Voronoi cells have first derivatives only; "
        "take finite differences of the gradient for second ones"
    )
