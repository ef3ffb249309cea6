"""The hulls of a batch in their groups, and putting each group's values back in order."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from geomkit._array import Array, Backend, Shape
from geomkit._hull.fields.geometry import Geometry


class Hulls(NamedTuple):
    """Hulls in groups, one for each dimension that occurs. An empty hull is in none."""

    geometries: Sequence[Geometry]
    members: Sequence[Array]
    """Which hulls each group holds."""

    def take(self, ax: Backend, count: int, chosen: Array, row_shifts: Array) -> Hulls:
        """The `chosen` ones of `count`. The caller's rows of each move by its shift."""
        geometries = []
        all_members = []
        for members, geometry in zip(self.members, self.geometries, strict=True):
            place_of = ax.put(ax.ints((count,), -1), members, ax.arange(members.shape[0]))
            places = ax.take(place_of, chosen)
            kept = ax.nonzero(places >= 0)
            if kept.shape[0]:
                graph = geometry.graph.take(ax, ax.take(places, kept), ax.take(row_shifts, kept))
                geometries.append(Geometry(geometry.predicates, graph, geometry.tol))
                all_members.append(kept)
        return Hulls(geometries, all_members)


def in_order(ax: Backend, blank: Array, members: Sequence[Array], values: Sequence[Array]) -> Array:
    """Each group's values in its members' places. May write into `blank`."""
    for own, value in zip(members, values, strict=True):
        blank = ax.put(blank, own, value)
    return blank


def gathered(
    ax: Backend, shape: Shape, members: Sequence[Array], values: list[Array], if_empty: float = 0.0
) -> Array:
    """Real values for each group, as one array of this shape."""
    if len(values) == 1 and members[0].shape[0] == shape[0]:
        # A copy, so that writing to one field cannot change another.
        return ax.xp.reshape(ax.copy(values[0]), shape)
    return in_order(ax, ax.reals(shape, if_empty), members, values)
