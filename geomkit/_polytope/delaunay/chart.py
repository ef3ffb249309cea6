"""The coordinates in which a point set is triangulated: its own, or those of its flat."""

from __future__ import annotations

from typing import NamedTuple

from geomkit._array import Array, Backend
from geomkit._hull.array import span
from geomkit._hull.facet_graph import Cloud, Flat
from geomkit._hull.fields.flats import embedding, in_flat
from geomkit._predicates.array.lengths import lengths
from geomkit._predicates.tolerance import FLOAT64_ROUNDING, Tolerance

_SAMPLE = 64


class Chart(NamedTuple):
    """For a flat set. One that is exactly flat keeps some of its axes, so nothing is rounded."""

    flat: Flat
    basis: Array
    """`(d, dim)`: orthonormal directions of the flat."""
    reach: float
    """How far off the flat a point may lie. Unless this is 0, the coordinates are `along` it."""

    @property
    def origin(self) -> Array:
        return self.flat.points[0, 0, :]

    def along(self, ax: Backend, points: Array) -> Array:
        """`(k, dim)`, in the orthonormal basis. Equal points get equal coordinates."""
        return ax.steady_dot((points - self.origin).mT[:, :, None], self.basis[:, None, :])

    def place(self, ax: Backend, points: Array) -> Array:
        """`(k, dim)`: the coordinates that are triangulated."""
        if self.reach:
            return self.along(ax, points)
        return ax.take(points, self.flat.axes[0, : self.flat.dim], 1)

    def holds(self, ax: Backend, points: Array) -> Array:
        if not self.reach:
            return in_flat(ax, self.flat, points[None, ...])[0, :]
        off = points - self.origin - self.along(ax, points) @ self.basis.mT
        return lengths(ax, off) <= self.reach


def chart_of(ax: Backend, points: Array, tolerance: Tolerance) -> Chart | None:
    """None if the points fill their space."""
    cloud = Cloud.single(ax, points)
    if tolerance.is_exact and _in_a_sample(ax, points) is not None:
        return None
    found = span.find(ax, cloud)
    reach = 0.0
    if not tolerance.is_exact:
        size = cloud.sizes(ax)
        nearly = span.find(ax, cloud, tolerance.at(size))
        if int(nearly.dim[0]) < int(found.dim[0]):
            found = nearly
            reach = float((tolerance.at(size) + FLOAT64_ROUNDING * size)[0])
    dim = int(found.dim[0])
    flat = found.flat(ax, points, ax.ints((1,)), dim)
    if flat is None:
        return None
    directions = embedding(ax, flat).lift[0, ...]
    basis = ax.xp.linalg.qr(directions, mode="complete")[0][:, :dim] if dim else directions
    return Chart(flat, basis, reach)


def _in_a_sample(ax: Backend, coords: Array) -> Array | None:
    """`d + 1` independent points, if a few hold as many. That spares most sets a pass over all."""
    n, d = coords.shape
    stride = max(n // _SAMPLE, 1) | 1  # an odd one does not fall into step with an even grid
    found = span.find(ax, Cloud.single(ax, coords[::stride, :]))
    return found.base[0, :] * stride if int(found.dim[0]) == d else None


def base_of(ax: Backend, coords: Array) -> Array:
    """`d + 1` independent points of a full-dimensional set."""
    base = _in_a_sample(ax, coords)
    return span.find(ax, Cloud.single(ax, coords)).base[0, :] if base is None else base
