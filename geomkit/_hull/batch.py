"""`HullBatch`: many hulls, as the caller sees them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import SupportsIndex, cast, overload

from geomkit._array import Array, Backend, Call, EngineName, checks
from geomkit._array.autograd import attach, tracks_gradient
from geomkit._array.sorting import spread
from geomkit._types import (
    AnyArray,
    ArrayT,
    Index_co,
    Indices,
    Mask,
    Plain,
    Real_co,
    Result,
    lazy,
    mask_property,
)

from .facets import position
from .geometry import Geometry, Quantity
from .gradient import formula
from .graph import Cloud, Flat, Graph, Triangulation
from .result import Hull, make_hull
from .sets import Sets


def _one_of(ax: Backend, graph: Graph, i: int, first_row: int) -> Graph:
    """Hull i of a forest, on its own."""
    (cloud, flat, mesh), (start, stop) = graph, (int(graph.cloud.sets[j]) for j in (i, i + 1))
    low, high = (int(mesh.offsets[j]) for j in (i, i + 1))
    rows = cloud.rows_of(ax, ax.arange(stop - start) + start) - first_row
    simplices, neighbors = mesh.simplices[low:high, :] - start, mesh.neighbors[low:high, :] - low
    coplanar = None if mesh.coplanar is None else mesh.coplanar[low:high, :]
    return Graph(
        Cloud.single(ax, cloud.coords[start:stop, :], rows),
        None if flat is None else Flat(flat.points[i : i + 1, ...], flat.axes[i : i + 1, :]),
        Triangulation(simplices, neighbors, ax.upload([0, high - low]), coplanar),
    )


@dataclass(frozen=True, eq=False, repr=False)
class HullBatch(Result[Real_co, Index_co]):
    """B exact hulls of up to n points each in d dimensions, with F simplices in all.

    Made by `convex_hulls`. Fields mean what they do on `Hull`, and are computed on first use.
    `batch[i]` gives one hull in full.
    """

    engine: EngineName
    """The engine that built the hulls."""
    _call: Call
    _sets: Sets
    _parts: tuple[tuple[Array, Geometry], ...]
    """For each dimension that occurs, which hulls have it, and their geometry."""
    _max_simplices: int

    def __len__(self) -> int:
        return self._sets.starts.shape[0]

    def __repr__(self) -> str:
        return f"HullBatch({len(self)}, d={self._sets.points.shape[1]}, engine={self.engine!r})"

    def __getitem__(self, i: SupportsIndex) -> Hull[Real_co, Index_co]:
        at, ax = position(i, len(self), "hull"), self._call.ax
        with self._call.scope():
            found, geometry = next(
                (j, g) for ids, g in self._parts if (j := ax.nonzero(ids == at)).shape[0]
            )
            start = int(self._sets.starts[at])
            alone = Geometry(
                self._call, _one_of(ax, geometry.graph, int(found[0]), start), geometry.tol
            )
            points = self._sets.points[start : start + int(self._sets.counts[at]), :]
            return cast("Hull[Real_co, Index_co]", make_hull(alone, points, self._max_simplices))

    def __iter__(self) -> Iterator[Hull[Real_co, Index_co]]:
        return (self[i] for i in range(len(self)))

    def _per_hull(self, blank: Array, value: Callable[[Array, Geometry], Array]) -> Array:
        for members, geometry in self._parts:
            blank = self._call.ax.put(blank, members, value(members, geometry))
        return blank

    def _quantity(self, name: Quantity) -> Real_co:
        call = self._call
        shape = (len(self), self._sets.points.shape[1]) if name == "centroid" else (len(self),)
        with call.scope():
            value = call.export(self._per_hull(call.ax.reals(shape), lambda _, g: g.quantity(name)))
            if tracks_gradient(self._sets.points):
                plain = call.home.reals(shape)
                for members, geometry in self._parts:
                    plain = call.home.put(
                        plain, call.export(members), formula(geometry, self._sets.points, name)
                    )
                value = attach(call.home.xp, value, plain)
            return cast("Real_co", value)

    @lazy
    def volume(self) -> Real_co:
        """`(B,)`"""
        return self._quantity("volume")

    @lazy
    def area(self) -> Real_co:
        """`(B,)`"""
        return self._quantity("area")

    @lazy
    def measure(self) -> Real_co:
        """`(B,)`"""
        return self._quantity("measure")

    @lazy
    def centroid(self) -> Real_co:
        """`(B, d)`"""
        return self._quantity("centroid")

    @lazy
    def dim(self) -> Index_co:
        """`(B,)`"""
        ax = self._call.ax
        with self._call.scope():
            dims = self._per_hull(
                ax.ints((len(self),)), lambda ids, g: ax.ints(ids.shape, g.graph.dim)
            )
            return cast("Index_co", self._call.export(dims))

    def _local_rows(self, members: Array, graph: Graph, points: Array) -> tuple[Array, Array]:
        """The hull that each of a part's points belongs to, and its row there."""
        ax = self._call.ax
        hull = ax.take(
            members, ax.take(ax.owners(graph.cloud.sets, graph.cloud.coords.shape[0]), points)
        )
        return hull, graph.cloud.rows_of(ax, points) - ax.take(self._sets.starts, hull)

    @lazy
    def _vertex_mask(self) -> Array:
        ax = self._call.ax
        with self._call.scope():
            found = [ax.ints((0,))]
            for members, geometry in self._parts:
                hull, row = self._local_rows(members, geometry.graph, geometry.graph.vertices(ax))
                found.append(hull * self._sets.width + row)
            mask = ax.mark(len(self) * self._sets.width, ax.xp.concat(found))
            return self._call.export(ax.xp.reshape(mask, (len(self), self._sets.width)))

    @mask_property
    def vertex_mask(self) -> object:
        """`(B, n)`: which points are vertices."""
        return self._vertex_mask

    def _offsets(self) -> Array:
        ax = self._call.ax
        sizes = self._per_hull(
            ax.ints((len(self),)), lambda _, g: g.graph.mesh.offsets[1:] - g.graph.mesh.offsets[:-1]
        )
        return ax.offsets(sizes)

    @lazy
    def offsets(self) -> Index_co:
        """`(B + 1,)`: where each hull's rows begin in `simplices` and `equations`."""
        with self._call.scope():
            return cast("Index_co", self._call.export(self._offsets()))

    def _per_simplex(self, empty: Array, value: Callable[[Array, Geometry], Array]) -> Array:
        ax, offsets = self._call.ax, self._offsets()
        values, places = [empty], [ax.ints((0,))]
        for members, geometry in self._parts:
            mesh = geometry.graph.mesh
            count, shift = mesh.simplices.shape[0], ax.take(offsets, members) - mesh.offsets[:-1]
            values.append(value(members, geometry))
            places.append(ax.arange(count) + spread(ax, shift, mesh.offsets, count))
        return self._call.export(ax.take(ax.xp.concat(values), ax.argsort(ax.xp.concat(places))))

    @lazy
    def simplices(self) -> Index_co:
        """`(F, d)`: rows of each hull's own points. A flat hull's are padded with -1."""
        ax, d = self._call.ax, self._sets.points.shape[1]

        def padded(members: Array, geometry: Geometry) -> Array:
            _, rows = self._local_rows(members, geometry.graph, geometry.graph.mesh.simplices)
            return ax.xp.concat([rows, ax.ints((rows.shape[0], d - rows.shape[1]), -1)], axis=1)

        with self._call.scope():
            return cast("Index_co", self._per_simplex(ax.ints((0, d)), padded))

    @lazy
    def equations(self) -> Real_co:
        """`(F, d + 1)`"""
        with self._call.scope():
            empty = self._call.ax.reals((0, self._sets.points.shape[1] + 1))
            return cast("Real_co", self._per_simplex(empty, lambda _, g: g.equations))

    @overload
    def contains(
        self: HullBatch[AnyArray, Indices], q: AnyArray | Plain, tol: float = 0.0
    ) -> Mask: ...
    @overload
    def contains(
        self: HullBatch[AnyArray, ArrayT], q: ArrayT | Plain, tol: float = 0.0
    ) -> ArrayT: ...
    def contains(self, q: object, tol: float = 0.0) -> object:
        """`(B, k)`: whether each hull holds its queries `q (B, k, d)`, or the shared `q (k, d)`."""
        call, ax, d, tol = (
            self._call,
            self._call.ax,
            self._sets.points.shape[1],
            checks.tolerance(tol),
        )
        with call.scope():
            given = call.read_later("q", q)
            checks.queries(ax, "q", given, d)
            if given.ndim < 2 or tuple(given.shape[:-2]) not in ((), (1,), (len(self),)):
                raise ValueError(
                    f"q has shape {tuple(given.shape)}; ({len(self)}, k, {d}) or (k, {d}) is wanted"
                )
            queries = ax.xp.broadcast_to(ax.real(given), (len(self), *given.shape[-2:]))
            blank = ax.flags(queries.shape[:2])
            return call.export(
                self._per_hull(blank, lambda ids, g: g.contains(ax.take(queries, ids), tol))
            )
