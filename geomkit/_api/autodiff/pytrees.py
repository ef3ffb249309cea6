"""Taking results apart into arrays and putting them together again, for transforms to pass."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Iterable
from typing import TypeAlias, TypeVar

Kind = TypeVar("Kind", bound=type)
Static: TypeAlias = tuple[tuple[str, Hashable], ...]
"""A result's attributes that are not arrays, by name."""

_STATIC = ("engine", "_numbering")

PYTREES: dict[type, list[str]] = {}
"""The results that transforms may pass around, and the names of their arrays."""


def pytree(kind: Kind) -> Kind:
    """Mark a dataclass. Each library is told of it when geomkit first meets one of its arrays.

    Its `_COMPUTED_LEAVES`, if it has any, are carried beside its fields.
    """
    fields = [field.name for field in dataclasses.fields(kind) if field.name not in _STATIC]
    PYTREES[kind] = [*fields, *getattr(kind, "_COMPUTED_LEAVES", ())]
    return kind


def flatten(result: object) -> tuple[list[object], Static]:
    """A leaf that can no longer be computed is None."""
    held = vars(result)
    leaves = [
        held[name] if name in held else getattr(result, name, None)
        for name in PYTREES[type(result)]
    ]
    return leaves, tuple((name, held[name]) for name in _STATIC if name in held)


def unflatten(kind: type, static: Static, leaves: Iterable[object]) -> object:
    result: object = object.__new__(kind)
    vars(result).update(zip(PYTREES[kind], leaves, strict=True))
    vars(result).update(static)
    return result
