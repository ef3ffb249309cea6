"""The hulls of a batch in their groups, and putting each group's values back in order."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from geomkit._array import Array, Backend, Shape
from geomkit._hull.fields.geometry import Geometry


class Hulls(NamedTuple):
    """Hulls in groups, one for each dimension that occurs."""

    geometries: Sequence[Geometry]
    members: Sequence[Array]
    """Which hulls each group holds."""


def in_order(ax: Backend, blank: Array, members: Sequence[Array], values: Sequence[Array]) -> Array:
    """Each group's values in its members' places. May write into `blank`."""
    for own, value in zip(members, values, strict=True):
        blank = ax.put(blank, own, value)
    return blank


def gathered(ax: Backend, shape: Shape, members: Sequence[Array], values: list[Array]) -> Array:
    """Real values for each group, as one array of this shape."""
    if len(values) == 1:  # a copy, so that writing to one field cannot change another
        return ax.xp.reshape(ax.copy(values[0]), shape)
    return in_order(ax, ax.reals(shape), members, values)
