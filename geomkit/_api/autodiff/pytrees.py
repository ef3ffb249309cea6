"""Taking results apart into arrays and putting them together again, for transforms to pass."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Iterable
from typing import TypeAlias, TypeVar

Kind = TypeVar("Kind", bound=type)
Static: TypeAlias = tuple[tuple[str, Hashable], ...]
"""A result's attributes that are not arrays, by name."""

PYTREES: dict[type, list[str]] = {}
"""The results that transforms may pass around, and the names of their arrays."""


def pytree(kind: Kind) -> Kind:
    """Mark a dataclass. Each library is told of it when geomkit first meets one of its arrays.

    Its `engine` is static. It may name more arrays in `_MORE_LEAVES`, and more that is static in
    `_MORE_STATIC`.
    """
    fields = [field.name for field in dataclasses.fields(kind) if field.name != "engine"]
    PYTREES[kind] = [*fields, *getattr(kind, "_MORE_LEAVES", ())]
    return kind


def flatten(result: object) -> tuple[list[object], Static]:
    """A leaf that can no longer be computed is None."""
    held = vars(result)
    leaves = [
        held[name] if name in held else getattr(result, name, None)
        for name in PYTREES[type(result)]
    ]
    static = "engine", *getattr(result, "_MORE_STATIC", ())
    return leaves, tuple((name, getattr(result, name)) for name in static)


def unflatten(kind: type, static: Static, leaves: Iterable[object]) -> object:
    result: object = object.__new__(kind)
    vars(result).update(zip(PYTREES[kind], leaves, strict=True))
    vars(result).update(static)
    return result
