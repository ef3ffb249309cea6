"""The volume, area, measure and centroid of one hull or of a batch, with their gradients."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from geomkit._api.call import Call
from geomkit._api.gradients.hull import formula
from geomkit._api.tracking import tracks_gradient
from geomkit._array import Array, Backend, Shape
from geomkit._hull.fields.geometry import Geometry, Quantity

from .fields import Tracked


class Hulls(NamedTuple):
    """Hulls in groups, one for each dimension that occurs."""

    shape: Shape
    """`()` for a single hull, `(B,)` for a batch."""
    geometries: Sequence[Geometry]
    members: Sequence[Array] = ()
    """Which hulls each group holds. Needed only if there are several."""


def in_order(ax: Backend, blank: Array, members: Sequence[Array], values: Sequence[Array]) -> Array:
    """Each group's values in its members' places. May write into `blank`."""
    for own, value in zip(members, values, strict=True):
        blank = ax.put(blank, own, value)
    return blank


def _gathered(ax: Backend, shape: Shape, members: Sequence[Array], values: list[Array]) -> Array:
    if len(values) == 1:  # a copy, so that writing to one field cannot change another
        return ax.xp.reshape(ax.copy(values[0]), shape)
    return in_order(ax, ax.reals(shape), members, values)


def quantity(call: Call, hulls: Hulls, points: Array, name: Quantity) -> Array | Tracked:
    """For a `real_field`. `points (N, d)` are the caller's own."""
    shape = (*hulls.shape, points.shape[1]) if name == "centroid" else hulls.shape
    values = [geometry.quantity(name) for geometry in hulls.geometries]
    value = _gathered(call.ax, shape, hulls.members, values)
    if not tracks_gradient(points):
        return value
    formulas = [formula(call, geometry.graph, points, name) for geometry in hulls.geometries]
    members = [call.export(own) for own in hulls.members]
    return Tracked(value, _gathered(call.home, shape, members, formulas))
