"""The fields of many regions. Each group of like ones is measured in its own way."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple, Self

from geomkit._array import Array
from geomkit._array.sorting import lexicographic_order, tally
from geomkit._engine import Engine
from geomkit._hull.facet_graph import Cloud
from geomkit._hull.fields.geometry import Geometry
from geomkit._hull.jobs import Job, Settled, unwatched
from geomkit._predicates.tolerance import Tolerance
from geomkit._types import lazy

from . import enumeration
from .flat_regions import FlatRegions, hulls_of
from .generators import Listed
from .layout import Inputs, Layout
from .pins import Candidates, Pins, pinning_rows, within_range
from .solids import Measure, Quantity, Slopes, Solids, joined, no_slopes


class _Group(NamedTuple):
    listed: Listed
    """Its members are numbered in the whole batch."""
    measures: Solids | FlatRegions


class _Listing(NamedTuple):
    vertices: Cloud
    order: Array
    """Where each stood when they were listed group after group."""


class RegionBatch:
    """In float64 on the working backend. The `arrays` are its own."""

    def __init__(
        self, engine: Engine, job: Job, layout: Layout, arrays: Mapping[str, Array], tol: Tolerance
    ) -> None:
        self.engine = engine
        self.ax = engine.ax
        self.job = job
        self.layout = layout
        self.arrays = arrays
        self.tol = tol

    @property
    def _inputs(self) -> Inputs:
        return Inputs(self.ax, self.arrays, carry=lambda x: x)

    def take(self, members: Array) -> Self:
        """Some of the regions, which may repeat. They are listed again when that is needed."""
        layout = self.layout.take(self.ax, members)
        arrays = self.layout.arrays_of(self._inputs, members)
        return type(self)(self.engine, self.job, layout, arrays, self.tol)

    def rows_of(self, members: Array, width: int) -> tuple[Array, Array]:
        """`A (k, width, d)` and `b (k, width)`."""
        ax = self.ax
        k = members.shape[0]
        row = ax.flat(ax.xp.broadcast_to(ax.arange(width), (k, width)))
        A, b = self.layout.rows(self._inputs, ax.repeat(members, width), row)
        return ax.xp.reshape(A, (k, width, self.layout.d)), ax.xp.reshape(b, (k, width))

    def tilts_of(self, members: Array, A: Array, b: Array) -> Array | None:
        """Return the angles `(k, width)` by which the tolerance lets these members' rows turn.

        None if that is only the rounding of the rows themselves.
        """
        return None

    def _groups_of(self, members: Array, width: int) -> list[_Group]:
        ax = self.ax
        A, b = self.rows_of(members, width)
        tilts = self.tilts_of(members, A, b)
        groups = []
        for group in enumeration.of_many(self.engine, self.job, A, b, self.tol, tilts):
            own = ax.take(A, group.members)
            measures: Solids | FlatRegions = FlatRegions(self.engine, self.job, group, own)
            if group.boundary is not None:
                measures = Solids(ax, self.job, group, group.boundary, own)
            groups.append(_Group(group.among(ax, members), measures))
        return groups

    def list_all(self, watched: Job) -> None:
        """Find the `groups` now, and tell a job how many rows have been dealt with."""
        self.groups = self._listed(watched.settled)

    @lazy
    def groups(self) -> list[_Group]:
        return self._listed(unwatched)

    def _listed(self, settled: Settled) -> list[_Group]:
        def task(block: tuple[Array, int]) -> list[_Group]:
            members, width = block
            groups = self._groups_of(members, width)
            settled(members.shape[0] * width)
            return groups

        found = self.engine.each(task, list(self.layout.blocks(self.ax)))
        groups = [group for block in found for group in block]
        self.job.allow(sum(group.listed.points.shape[0] for group in groups))
        return groups

    def _gathered(self, blank: Array, value_of: Callable[[_Group], Array]) -> Array:
        """`blank` holds the values of empty regions."""
        for group, value in zip(self.groups, self.engine.each(value_of, self.groups), strict=True):
            blank = self.ax.put(blank, group.listed.members, value)
        return blank

    def dim(self) -> Array:
        return self._gathered(
            self.ax.ints((self.layout.count,), -1), lambda group: group.listed.dim
        )

    def bounded(self) -> Array:
        blank = self.ax.flags((self.layout.count,), True)
        return self._gathered(blank, lambda group: group.listed.is_bounded(self.ax))

    def quantity(self, name: Quantity) -> Array:
        ax = self.ax
        layout = self.layout
        if name == "volume":
            return self._gathered(ax.reals((layout.count,)), lambda group: group.measures.volume())
        if name == "area":
            return self._gathered(ax.reals((layout.count,)), lambda group: group.measures.area())
        blank = ax.reals((layout.count, layout.d), math.nan)
        centroids = self._gathered(blank, lambda group: group.measures.centroid())
        return centroids if layout.origins is None else centroids + layout.origins

    def _for_each_row(self, blank: Array, value_of: Callable[[_Group], Array]) -> Array:
        """As `_gathered`, for a `blank (count, width)`. Groups with fewer rows are padded."""

        def padded(group: _Group) -> Array:
            values = value_of(group)
            k, width = values.shape
            padding = self.ax.xp.full(
                (k, self.layout.width - width), False, dtype=blank.dtype, device=self.ax.device
            )
            return self.ax.xp.concat([values, padding], axis=1)

        return self._gathered(blank, padded)

    def facet_areas(self) -> Array:
        blank = self.ax.reals((self.layout.count, self.layout.width))
        return self._for_each_row(blank, lambda group: group.measures.facet_areas())

    def has_area(self) -> Array:
        """Mark the rows whose `facet_areas` are positive, or would be but for underflow."""
        blank = self.ax.flags((self.layout.count, self.layout.width))
        return self._for_each_row(blank, lambda group: group.measures.has_area())

    @lazy
    def _listing(self) -> _Listing:
        ax = self.ax
        layout = self.layout
        owners = [ax.ints((0,))]
        points = [ax.reals((0, layout.d))]
        for group, _ in self.groups:
            vertices = ax.nonzero(~group.is_ray)
            local = ax.take(group.owner, vertices)
            owners.append(ax.take(group.members, local))
            own = ax.take(group.points, vertices)
            if layout.origins is not None:
                own = moved(own, ax.take(layout.origins, owners[-1]), ax.take(group.lines, local))
            points.append(own + 0.0)  # never -0.0
        owner = ax.xp.concat(owners)
        coords = ax.xp.concat(points)
        order = lexicographic_order(ax, coords)
        order = ax.take(order, ax.argsort(ax.take(owner, order)))
        offsets = tally(ax, ax.take(owner, order), layout.count)
        return _Listing(Cloud(ax.take(coords, order), offsets), order)

    @property
    def vertices(self) -> Cloud:
        """Region after region, each one's in lexicographic order. A set may be empty."""
        return self._listing.vertices

    # What derivatives are made from

    @property
    def as_measured(self) -> RegionBatch:
        """The regions whose volumes, areas and centroids these have."""
        return self

    def slopes(self, name: Measure) -> Slopes:
        """Only a region with `dim == d` has any, and only in what is finite."""
        ax = self.ax
        d = self.layout.d
        none = no_slopes(ax, d if name == "centroid" else 1, d)

        def of_group(group: _Group) -> Slopes:
            if not isinstance(group.measures, Solids) or group.listed.lines.shape[1]:
                return none
            found = group.measures.slopes(name)
            return found._replace(member=ax.take(group.listed.members, found.member))

        return joined(ax, [none, *self.engine.each(of_group, self.groups)])

    def flat_hulls(self) -> list[tuple[Array, Geometry]]:
        """Of the regions that are flat and bounded. Their points are numbered as `vertices`."""
        dim = self.dim()
        is_wanted = (dim >= 0) & (dim < self.layout.d) & self.bounded()
        if not self.ax.count(is_wanted):  # then the vertices need not be sorted
            return []
        return hulls_of(self.engine, self.job, self.vertices, is_wanted)

    def pins(self) -> Pins:
        """Of the `vertices`."""
        ax = self.ax
        d = self.layout.d
        none = Pins(ax.reals((0, d)), ax.ints((0,)), ax.ints((0, d)))
        parts = [none, *self.engine.each(self._pins_of, self.groups)]
        fields = map(ax.xp.concat, zip(*parts, strict=True))
        return Pins(*(ax.take(field, self._listing.order) for field in fields))

    def _pins_of(self, group: _Group) -> Pins:
        ax = self.ax
        listed = group.listed
        k, width, d = group.measures.A.shape
        A, b = self.rows_of(listed.members, width)
        vertices = ax.nonzero(~listed.is_ray)
        owner = ax.take(listed.owner, vertices)
        points = ax.take(listed.points, vertices)
        sizes = Cloud(within_range(ax, points), tally(ax, owner, k)).sizes(ax)
        reach = ax.take(self.tol.at(sizes), owner)

        def all_rows(part: slice) -> Candidates:
            return Candidates(ax.take(A, owner[part]), ax.take(b, owner[part]), ax.arange(width))

        rows = pinning_rows(ax, points, reach, d - listed.lines.shape[1], width, all_rows)
        return Pins(points, ax.take(listed.members, owner), rows)


def moved(vertices: Array, steps: Array, lines: Array) -> Array:
    """Vertices `(G, d)` after these steps, still orthogonal to their regions' `lines (G, l, d)`."""
    return vertices + (steps - (lines.mT @ (lines @ steps[:, :, None]))[:, :, 0])
