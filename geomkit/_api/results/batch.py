"""`HullBatch`: many hulls, as the caller sees them."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self, SupportsIndex, overload

import numpy as np

from geomkit._api.arguments import checks
from geomkit._api.autodiff import Tape, never_compiled
from geomkit._api.batch_input import Sets
from geomkit._api.call import Call
from geomkit._api.gradients.hull import HullFormulas
from geomkit._api.gradients.points import tape_of_rows, with_derivatives
from geomkit._array import Array, Shape
from geomkit._array.runs import expand
from geomkit._array.sorting import spread
from geomkit._hull.facet_graph import Graph
from geomkit._hull.fields.geometry import Geometry, Quantity
from geomkit._hull.jobs import Job
from geomkit._polytope import distances
from geomkit._predicates.tolerance import Tolerance
from geomkit._types import (
    AnyArray,
    ArrayInput,
    ArrayT,
    EngineName,
    Index_co,
    Indices,
    Mask,
    Plain,
    Real_co,
    Selector,
    Tol,
)

from .empty_hull import make_empty_hull
from .fields import Result, index_field, mask_field, real_field
from .groups import Hulls, gathered, in_order
from .hull import Hull, make_hull
from .selection import names_one, position, positions


@dataclass(frozen=True, eq=False, repr=False)
class HullBatch(Result[Real_co, Index_co]):
    """B exact hulls of up to n points each in d dimensions, with F simplices in all.

    Made by `convex_hulls`. Fields mean what they do on `Hull`, and are computed on first use.
    `batch[i]` gives one hull in full. A slice, a mask or some indices give a smaller batch.

    Examples:
        >>> import geomkit as gk
        >>> batch = gk.convex_hulls([[[0, 0], [side, 0], [0, side]] for side in (1, 2, 4)])
        >>> print(batch[0].vertices, batch[batch.volume > 1].volume)
        [0 1 2] [2. 8.]
    """

    engine: EngineName
    """The engine that built the hulls."""
    _call: Call
    _sets: Sets
    _hulls: Hulls
    _max_simplices: int
    _tol: Tolerance
    _tape: Tape | None = None
    """It holds the `points` of all the sets, padding included."""

    def __len__(self) -> int:
        return self._sets.starts.shape[0]

    def __repr__(self) -> str:
        return f"HullBatch({len(self)}, d={self._d}, engine={self.engine!r})"

    @property
    def _d(self) -> int:
        return self._sets.points.shape[1]

    def _groups(self) -> Iterator[tuple[Array, Geometry]]:
        return zip(self._hulls.members, self._hulls.geometries, strict=True)

    @overload
    def __getitem__(self, key: int | np.integer) -> Hull[Real_co, Index_co]: ...  # type: ignore[overload-overlap]
    @overload
    def __getitem__(self, key: Selector) -> Self: ...
    @overload
    def __getitem__(self, key: SupportsIndex) -> Hull[Real_co, Index_co]: ...
    @never_compiled
    def __getitem__(self, key: SupportsIndex | Selector) -> object:
        with self._call.scope():
            if names_one(key):
                return self._member(position(key, len(self), "hull"))
            return self._take(positions(self._call, key, len(self), "hull"))

    def _member(self, at: int) -> Hull[AnyArray, AnyArray]:
        call = self._call
        job = Job(self._max_simplices, self._tol)
        count = int(self._sets.counts[at])
        if count == 0:
            tape = tape_of_rows(self._tape, slice(0))
            points = with_derivatives(self._sets.points[:0, :], tape)
            return make_empty_hull(call, job, points, tape)
        geometry, place = self._find(at)
        start = int(self._sets.starts[at])
        rows = slice(start, start + count)
        tape = tape_of_rows(self._tape, rows)
        points = with_derivatives(self._sets.points[rows, :], tape)
        graph = geometry.graph.member(call.ax, place, first_row=start)
        return make_hull(call, job, graph, points, tape)

    def _find(self, hull: int) -> tuple[Geometry, int]:
        """A hull's group, and its place in it."""
        for members, geometry in self._groups():
            places = self._call.ax.nonzero(members == hull)
            if places.shape[0]:
                return geometry, int(places[0])
        raise AssertionError("every hull with a point is in a group")

    def _take(self, chosen: Array) -> Self:
        """Nothing is built again. The new batch has its own copy of its points."""
        call = self._call
        ax = call.ax
        old_starts = ax.take(self._sets.starts, chosen)
        counts = ax.take(self._sets.counts, chosen)
        starts = ax.offsets(counts)[:-1]
        _, rows = expand(ax, old_starts, counts)
        points = call.home.take(self._sets.points, call.export(rows))
        return dataclasses.replace(
            self,
            _sets=Sets(points, starts, counts, self._sets.width),
            _hulls=self._hulls.take(ax, len(self), chosen, starts - old_starts),
            _tape=tape_of_rows(self._tape, rows),
        )

    def __iter__(self) -> Iterator[Hull[Real_co, Index_co]]:
        return (self[i] for i in range(len(self)))

    def _formula(self, tape: Tape, name: str) -> Array:
        if not self._hulls.members:
            return tape.zero_formula()
        formulas = [HullFormulas(tape, geometry).field(name) for _, geometry in self._groups()]
        if name == "equations":
            return tape.take(tape.xp.concat(formulas), tape.carry(self._simplex_order()))
        members = list(map(tape.carry, self._hulls.members))
        return gathered(tape, self._shape_of(name), members, formulas)

    # One value for each hull

    def _shape_of(self, quantity: str) -> Shape:
        return (len(self), self._d) if quantity == "centroid" else (len(self),)

    def _quantity(self, name: Quantity) -> Array:
        values = [geometry.quantity(name) for geometry in self._hulls.geometries]
        if_empty = math.nan if name == "centroid" else 0.0
        return gathered(self._call.ax, self._shape_of(name), self._hulls.members, values, if_empty)

    @real_field
    def volume(self) -> Array:
        """`(B,)`: the volumes (in 2-D, the areas); 0 for a flat or an empty hull."""
        return self._quantity("volume")

    @real_field
    def area(self) -> Array:
        """`(B,)`: the sizes of the surfaces (in 2-D, the perimeters)."""
        return self._quantity("area")

    @real_field
    def measure(self) -> Array:
        """`(B,)`: each hull's volume in its own `dim` dimensions; 0 for an empty one."""
        return self._quantity("measure")

    @real_field
    def centroid(self) -> Array:
        """`(B, d)`: the centres of mass; NaN for an empty hull."""
        return self._quantity("centroid")

    @index_field
    def dim(self) -> Array:
        """`(B,)`: the dimension of each set's affine hull; -1 for an empty set."""
        ax = self._call.ax
        dims = [ax.ints(members.shape, geometry.graph.dim) for members, geometry in self._groups()]
        return in_order(ax, ax.ints((len(self),), -1), self._hulls.members, dims)

    def _own_rows(self, members: Array, graph: Graph, points: Array) -> tuple[Array, Array]:
        """The hull that each of a group's points belongs to, and its row there."""
        ax = self._call.ax
        hull = ax.take(members, graph.cloud.sets_of(ax, points))
        return hull, graph.cloud.rows_of(ax, points) - ax.take(self._sets.starts, hull)

    @mask_field
    def vertex_mask(self) -> Array:
        """`(B, n)`: which points are vertices."""
        ax = self._call.ax
        width = self._sets.width
        places = [ax.ints((0,))]
        for members, geometry in self._groups():
            hull, row = self._own_rows(members, geometry.graph, geometry.graph.vertices(ax))
            places.append(hull * width + row)
        return ax.xp.reshape(ax.mark(len(self) * width, ax.xp.concat(places)), (len(self), width))

    # One row for each simplex

    def _offsets(self) -> Array:
        ax = self._call.ax
        sizes = [geometry.graph.mesh.sizes for geometry in self._hulls.geometries]
        return ax.offsets(in_order(ax, ax.ints((len(self),)), self._hulls.members, sizes))

    @index_field
    def offsets(self) -> Array:
        """`(B + 1,)`: where each hull's rows begin in `simplices` and `equations`."""
        return self._offsets()

    def _simplex_order(self) -> Array:
        """Takes the simplices from group after group to hull after hull."""
        ax = self._call.ax
        offsets = self._offsets()
        places = [ax.ints((0,))]
        for members, geometry in self._groups():
            mesh = geometry.graph.mesh
            count = mesh.simplices.shape[0]
            shift = ax.take(offsets, members) - mesh.offsets[:-1]
            places.append(ax.arange(count) + spread(ax, shift, mesh.offsets, count))
        return ax.argsort(ax.xp.concat(places))

    def _hull_after_hull(self, no_rows: Array, rows_of_groups: list[Array]) -> Array:
        ax = self._call.ax
        return ax.take(ax.xp.concat([no_rows, *rows_of_groups]), self._simplex_order())

    @index_field
    def simplices(self) -> Array:
        """`(F, d)`: rows of each hull's own points. A flat hull's are padded with -1."""
        ax = self._call.ax
        padded = []
        for members, geometry in self._groups():
            _, rows = self._own_rows(members, geometry.graph, geometry.graph.mesh.simplices)
            count, dim = rows.shape
            padded.append(ax.xp.concat([rows, ax.ints((count, self._d - dim), -1)], axis=1))
        return self._hull_after_hull(ax.ints((0, self._d)), padded)

    @real_field
    def equations(self) -> Array:
        """`(F, d + 1)`: each simplex's outward unit normal and offset."""
        planes = [geometry.equations for geometry in self._hulls.geometries]
        return self._hull_after_hull(self._call.ax.reals((0, self._d + 1)), planes)

    @overload
    def contains(self: HullBatch[AnyArray, Indices], q: ArrayInput, tol: Tol = 0.0) -> Mask: ...
    @overload
    def contains(
        self: HullBatch[AnyArray, ArrayT], q: ArrayT | Plain, tol: Tol = 0.0
    ) -> ArrayT: ...
    @never_compiled
    def contains(self, q: ArrayInput, tol: Tol = 0.0) -> AnyArray:
        """`(B, k)`: whether each hull holds its queries `q (B, k, d)`, or the shared `q (k, d)`.

        Examples:
            >>> import geomkit as gk
            >>> batch = gk.convex_hulls([[[0, 0], [side, 0], [0, side]] for side in (1, 4)])
            >>> batch.contains([[0, 0], [1, 1]]).tolist()
            [[True, False], [True, True]]
        """
        call = self._call.beside("q", q)
        ax = call.ax
        d = self._d
        tol = checks.released_tolerance(tol)
        with call.scope():
            given = call.read_later("q", q)
            checks.queries(ax, "q", given, d)
            if given.ndim < 2 or tuple(given.shape[:-2]) not in ((), (1,), (len(self),)):
                raise ValueError(
                    f"q has shape {tuple(given.shape)}; ({len(self)}, k, {d}) or (k, {d}) is wanted"
                )
            queries = ax.xp.broadcast_to(ax.real(given), (len(self), *given.shape[-2:]))
            inside = [
                distances.contain(
                    call.engine,
                    geometry,
                    ax.take(queries, members),
                    call.tolerance(tol, [q], [given], self._tol),
                )
                for members, geometry in self._groups()
            ]
            blank = ax.flags(queries.shape[:2])
            return call.export(in_order(ax, blank, self._hulls.members, inside))
