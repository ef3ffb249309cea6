"""Formulas for the fields of hulls, from the points that their simplices are known to have."""

from __future__ import annotations

from typing import NamedTuple

from geomkit._api.autodiff import Tape
from geomkit._array import Array
from geomkit._hull.array import span
from geomkit._hull.fields.facets import seeds_of
from geomkit._hull.fields.geometry import Geometry
from geomkit._types import lazy

from .simplices import contents, edges_of
from .spans import Span, length, reciprocal


class _Simplices(NamedTuple):
    """The F simplices, and perhaps some padding."""

    corners: Array
    """`(F, dim, d)`"""
    owners: Array
    weights: Array


class HullFormulas:
    """For the B hulls of a `Geometry`. They are constant unless the tape holds their `points`."""

    def __init__(self, tape: Tape, geometry: Geometry) -> None:
        self._tape = tape
        self._geometry = geometry
        self._graph = geometry.graph
        self._dim = geometry.graph.dim

    def field(self, name: str) -> Array:
        formula: Array = getattr(self, name)()
        return formula

    def points_at(self, indices: Array) -> Array:
        """For the engine's indices into the graph's cloud."""
        ax = self._geometry.ax
        cloud = self._graph.cloud
        known = ax.take(cloud.coords, indices)
        return self._tape.rows_of("points", known, cloud.rows_of(ax, indices))

    @lazy
    def _simplices(self) -> _Simplices:
        ax = self._geometry.ax
        mesh = self._graph.mesh
        count = mesh.simplices.shape[0]
        places, weights = self._tape.places(ax, count)
        owners = self._tape.carry(ax.take(ax.owners(mesh.offsets, count), places))
        return _Simplices(self.points_at(ax.take(mesh.simplices, places)), owners, weights)

    def _total(self, per_simplex: Array) -> Array:
        """Over each hull, along the last axis."""
        _, owners, weights = self._simplices
        return self._tape.sum_by(owners, per_simplex * weights, self._geometry.count)

    # Sizes. A hull is cut into cones, which meet at a point that is strictly inside.

    @lazy
    def _apexes(self) -> Array:
        """`(B, d)`"""
        tape = self._tape
        if self._dim == 0:
            return self.points_at(self._graph.cloud.sets[:-1])
        corner_counts = self._dim * tape.real(tape.carry(self._graph.mesh.sizes))
        return (self._total(tape.xp.sum(self._simplices.corners, axis=1).mT) / corner_counts).mT

    @lazy
    def _spokes(self) -> Array:
        corners, owners, _ = self._simplices
        return corners - self._tape.take(self._apexes, owners)[:, None, :]

    @lazy
    def _cones(self) -> Array:
        cones = contents(self._tape, self._spokes)
        return abs(cones) if self._dim == 1 else cones  # the ends of a segment have no orientation

    def _constant(self) -> Array:
        return self._tape.still(self._apexes[:, 0])

    def measure(self) -> Array:
        return self._total(self._cones) if self._dim else self._constant()

    def volume(self) -> Array:
        return self.measure() if self._graph.flat is None else self._constant()

    def area(self) -> Array:
        d = self._geometry.d
        if self._dim == d > 1:
            return self._total(contents(self._tape, edges_of(self._simplices.corners)))
        return 2 * self.measure() if self._dim == d - 1 else self._constant()

    def centroid(self) -> Array:
        tape = self._tape
        if self._dim == 0:
            return self._apexes
        moments = self._total(tape.xp.sum(self._spokes, axis=1).mT * self._cones)
        return self._apexes + (moments * reciprocal(tape, (self._dim + 1) * self.measure())).mT

    # Planes. A known normal is turned as little as will keep it orthogonal to the edges.

    @lazy
    def _flat_points(self) -> Array:
        """`(B, dim + 1, d)`: those that span each flat hull."""
        geometry = self._geometry
        tol = None if geometry.tol.is_exact else geometry.own_tol
        base = span.find(geometry.ax, self._graph.cloud, tol).base
        return self.points_at(base[:, : self._dim + 1])

    def equalities(self) -> Array:
        """`(B, d - dim, d + 1)`"""
        tape = self._tape
        known = tape.carry(self._geometry.equalities())
        if self._graph.flat is None:
            return known + self._constant()[:, None, None]
        normals = Span(tape, edges_of(self._flat_points)).across(known[:, :, :-1])
        # One step of Newton's iteration keeps them orthonormal up to third derivatives.
        normals = 1.5 * normals - 0.5 * (normals @ normals.mT) @ normals
        return tape.xp.concat([normals, -(normals @ self._flat_points[:, :1, :].mT)], axis=2)

    def equations(self) -> Array:
        """`(F, d + 1)`"""
        tape = self._tape
        known = tape.carry(self._geometry.equations)
        if self._dim == 0:
            return known + self._constant()[:0, None]
        unpadded = slice(known.shape[0])
        corners = self._simplices.corners[unpadded, ...]
        owners = self._simplices.owners[unpadded]
        normals = known[:, None, :-1]
        if self._graph.flat is not None:
            off_flat = tape.take(self.equalities()[:, :, :-1], owners)
            normals = Span(tape, off_flat).across(normals)
        normals = Span(tape, edges_of(corners)).across(normals)[:, 0, :]
        normals = normals * reciprocal(tape, length(tape, normals))[:, None]
        offsets = -tape.xp.sum(normals * corners[:, 0, :], axis=1)
        return tape.xp.concat([normals, offsets[:, None]], axis=1)

    def facets(self) -> Array:
        """The equations of one hull's facets."""
        return self._tape.take(self.equations(), self._tape.carry(seeds_of(self._geometry)))
