"""Voronoi cells as regions: the *walls* that clip them all, and a bisector for each Delaunay edge.

A cell's rows take their coordinates from its site, so a small cell far away loses no digits.
"""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Callable, Iterator
from typing import cast

import numpy as np

from geomkit._array import Array, Backend, Host, spans
from geomkit._array.runs import Runs
from geomkit._array.sorting import distinct
from geomkit._predicates.array.lengths import lengths
from geomkit._predicates.bounds import NEAREST_FALSE_VERTEX, SMALLEST_SCALE
from geomkit._predicates.tolerance import EXACT
from geomkit._types import lazy

from .delaunay.mesh import Mesh
from .layout import Inputs, block_size
from .region_batch import RegionBatch
from .solids import Quantity

_PADDING = 1.5
"""Cells go together if their numbers of rows are within this factor."""
_STEP_SHARE = 1 / 16
"""At most `1 / (2 d)`. A bisector's normal is then so short that its offset cannot overflow."""


def _edges(size: int) -> Host:
    """`(edges, size)`: a simplex's corners, with the two ends of each edge first."""
    return np.array(
        [
            [*ends, *(corner for corner in range(size) if corner not in ends)]
            for ends in itertools.combinations(range(size), 2)
        ],
        np.int64,
    ).reshape(-1, size)


def _adjacent_sites(mesh: Mesh) -> Runs:
    """For each site, those that share an edge with it, ascending."""
    ax = mesh.ax
    xp = ax.xp
    n = mesh.points.shape[0]
    if mesh.dim == 0:
        return Runs.of(ax, ax.ints((0,)), n, n)
    corners = ax.table(_edges, mesh.dim + 1)

    def edges_in(part: slice) -> tuple[Array, Array]:
        """As keys `site * n + other`: from the lower site, and from the higher."""
        # To have less to sort, a simplex leaves an edge to any later neighbour that has it too.
        is_later = mesh.neighbors[part, :] > ax.positions(part)[:, None]
        is_left = xp.any(ax.take(ax.copy(is_later.mT), corners[:, 2:].mT), axis=0)
        simplices = ax.copy(mesh.simplices[part, :].mT)
        kept = ax.nonzero(~is_left)
        one, other = (ax.take(ax.flat(ax.take(simplices, corners[:, end])), kept) for end in (0, 1))
        lower = xp.minimum(one, other)
        higher = xp.maximum(one, other)
        return lower * n + higher, higher * n + lower

    parts = list(spans(mesh.simplices.shape[0], ax.block // corners.shape[0]))
    directions = list(zip(*mesh.engine.each(edges_in, parts), strict=True))
    # The two directions are sorted side by side. A stable sort then only has to merge them.
    keys = xp.concat(mesh.engine.each(lambda found: distinct(ax, xp.concat(found)), directions))
    return Runs.of(ax, ax.take(keys, ax.argsort(keys)), n, n)


def _row_products(ax: Backend, x: Array, y: Array) -> Array:
    return (x * y) @ ax.reals(x.shape[1:], 1.0)  # quicker than a sum along a short axis


def _bisector_scales(ax: Backend, points: Array, weights: Array, adjacent: Runs) -> Array:
    """Return a power of two for each adjacent site, and a spare one, that brings its distance to
    about 1. It is smaller if the weights would then overflow."""
    count = adjacent.items.shape[0]
    owners = ax.owners(adjacent.offsets, count)
    columns = ax.copy(points.mT) / (2 * points.shape[1])  # so that no sum of steps overflows
    least = max(SMALLEST_SCALE * float(ax.xp.max(abs(weights))), SMALLEST_SCALE)

    def scales_in(part: slice) -> Array:
        steps = ax.take(columns, adjacent.items[part], 1) - ax.take(columns, owners[part], 1)
        distances = ax.at_least(ax.xp.sum(abs(steps), axis=0), least)
        return ax.ldexp(ax.reals((1,), _STEP_SHARE), -ax.exponent(distances))

    parts = spans(count, ax.block // points.shape[1])
    return ax.xp.concat([*map(scales_in, parts), ax.reals((1,), 1.0)])


@dataclasses.dataclass(frozen=True)
class Cells:
    """A `Layout`. Its arrays are `points`, `weights`, and the walls `A (w, d)` and `b (w,)`."""

    origins: Array
    """The members' sites."""
    has_cell: Array
    """For every site. False for a repeated point, and for one that its weight hides."""
    adjacent: Runs
    """For every site."""
    walls: int
    width: int
    scales: Array
    """For each of the `adjacent` sites, a power of two that keeps its bisector's row in range."""
    chosen: Array | None = None
    """Which site each member is the cell of. None for 0, 1, 2, .."""

    @staticmethod
    def of(mesh: Mesh, walls: int) -> Cells:
        has_cell = mesh.ax.mark(mesh.points.shape[0], mesh.simplices)
        adjacent = _adjacent_sites(mesh)
        return Cells.around(mesh.ax, mesh.points, mesh.weights, has_cell, adjacent, walls)

    @staticmethod
    def around(
        ax: Backend, points: Array, weights: Array, has_cell: Array, adjacent: Runs, walls: int
    ) -> Cells:
        return Cells(
            origins=points,
            has_cell=has_cell,
            adjacent=adjacent,
            walls=walls,
            width=walls + max(int(ax.xp.max(adjacent.sizes)), 1),
            scales=_bisector_scales(ax, points, weights, adjacent),
        )

    @property
    def count(self) -> int:
        return self.origins.shape[0]

    @property
    def d(self) -> int:
        return self.origins.shape[1]

    def sites_of(self, ax: Backend, members: Array) -> Array:
        return members if self.chosen is None else ax.take(self.chosen, members)

    def take(self, ax: Backend, members: Array) -> Cells:
        origins = ax.take(self.origins, members)
        return dataclasses.replace(self, origins=origins, chosen=self.sites_of(ax, members))

    def arrays_of(self, inputs: Inputs, members: Array) -> dict[str, Array]:
        return dict(inputs.arrays)  # any site may lie behind one of their facets

    def blocks(self, ax: Backend) -> Iterator[tuple[Array, int]]:
        used = ax.nonzero(
            self.has_cell if self.chosen is None else ax.take(self.has_cell, self.chosen)
        )
        widths = ax.take(self.adjacent.sizes, self.sites_of(ax, used)) + self.walls
        order = ax.argsort(widths)
        widths = ax.take(widths, order)
        cells = ax.take(used, order)
        start = 0
        while start < cells.shape[0]:
            most = int(int(widths[start]) * _PADDING)
            stop = min(ax.count(widths <= most), start + max(block_size(ax, most, self.d), 1))
            yield cells[start:stop], int(widths[stop - 1])
            start = stop

    def edges_at(self, ax: Backend, site: Array, row: Array) -> Array:
        """Return the place in `adjacent` of each row of the cell of `site`.

        A wall, or padding, gets the place after the last.
        """
        offsets = self.adjacent.offsets
        place = ax.take(offsets, site) + (row - self.walls)
        has_site = (row >= self.walls) & (place < ax.take(offsets, site + 1))
        return ax.xp.where(has_site, place, self.adjacent.items.shape[0])

    def behind(self, ax: Backend, edges: Array) -> Array:
        """Return the site behind each of the rows `edges_at`; -1 for a wall, or for padding."""
        items = self.adjacent.items
        count = items.shape[0]
        if count == 0:
            return ax.ints(edges.shape, -1)
        return ax.xp.where(edges < count, ax.take(items, ax.at_most(edges, count - 1)), -1)

    def edges_of(self, ax: Backend, members: Array, width: int) -> Array:
        """Return `edges_at` as `(k, width)`, for the first rows of some members."""
        return self.edges_at(ax, self.sites_of(ax, members)[:, None], ax.arange(width)[None, :])

    def rows(self, inputs: Inputs, member: Array, row: Array) -> tuple[Array, Array]:
        ax, arrays, carry = inputs
        xp = ax.xp
        cells = self._carried(carry)
        member = carry(member)
        row = carry(row)
        origin = ax.take(cells.origins, member)
        site = cells.sites_of(ax, member)
        A, b = cells._bisectors(inputs, site, cells.edges_at(ax, site, row), origin)
        if self.walls == 0:
            return A, b
        is_wall = row < self.walls
        wall = xp.where(is_wall, row, 0)
        wall_A = ax.take(arrays["A"], wall)
        wall_b = ax.take(arrays["b"], wall) - _row_products(ax, wall_A, origin)
        return xp.where(is_wall[:, None], wall_A, A), xp.where(is_wall, wall_b, b)

    def _bisectors(
        self, inputs: Inputs, site: Array, edges: Array, origin: Array
    ) -> tuple[Array, Array]:
        """Rows that keep each cell nearer to its `site` than to the site behind its edge."""
        ax, arrays, _ = inputs
        xp = ax.xp
        rival = self.behind(ax, edges)
        is_lacking = rival < 0
        other = xp.where(is_lacking, site, rival)
        own = ax.take(arrays["points"], site) - origin  # zero, but it has a gradient
        theirs = ax.take(arrays["points"], other) - origin
        half_gain = ax.take(arrays["weights"], site) / 2 - ax.take(arrays["weights"], other) / 2
        scale = ax.take(self.scales, edges)
        A = (theirs - own) * scale[:, None]
        b = _row_products(ax, A, theirs + own) / 2 + half_gain * scale
        # A row that is lacking is switched off; or reads `0 <= -1`, for a site without a cell.
        filler = xp.where(ax.take(self.has_cell, site), math.inf, ax.reals((1,), -1.0))
        return A, xp.where(is_lacking, filler, b)

    def _carried(self, carry: Callable[[Array], Array]) -> Cells:
        return dataclasses.replace(
            self,
            origins=carry(self.origins),
            has_cell=carry(self.has_cell),
            adjacent=Runs(carry(self.adjacent.items), carry(self.adjacent.offsets)),
            scales=carry(self.scales),
            chosen=None if self.chosen is None else carry(self.chosen),
        )


class CellBatch(RegionBatch):
    """Within a tolerance, each cell would be tidied alone, and together they would not fill the
    region. So a cell is measured as it is exactly, unless the tolerance makes it unbounded."""

    @lazy
    def _exact(self) -> RegionBatch:
        return RegionBatch(self.engine, self.job, self.layout, self.arrays, EXACT)

    @lazy
    def _diameter(self) -> Array:
        """An upper bound on the distance between any two sites."""
        xp = self.ax.xp
        sites = self.arrays["points"]
        return lengths(self.ax, (xp.max(sites, axis=0) - xp.min(sites, axis=0))[None, :])

    def tilts_of(self, members: Array, A: Array, b: Array) -> Array | None:
        """A site that moves by the tolerance turns a bisector, the more so if the other is near.

        The tilts are capped, so that a direction passes for a ray only if the cell truly runs that
        way from its site for `NEAREST_FALSE_VERTEX` diameters.
        """
        if self.tol.is_exact:
            return None
        ax = self.ax
        xp = ax.xp
        cells = cast("Cells", self.layout)
        edges = cells.edges_of(ax, members, A.shape[1])
        norms = lengths(ax, A)
        spacings = norms / ax.take(cells.scales, edges)
        clearances = b / norms
        largest = clearances / self._diameter / NEAREST_FALSE_VERTEX
        holds_its_site = ~xp.any(clearances < -self.tol.distance, axis=1)
        may_turn = (cells.behind(ax, edges) >= 0) & holds_its_site[:, None] & (largest > 0)
        return xp.where(may_turn, xp.minimum(self.tol.distance / spacings, largest), 0.0)

    @property
    def as_measured(self) -> RegionBatch:
        return self if self.tol.is_exact else self._exact

    def quantity(self, name: Quantity) -> Array:
        if self.tol.is_exact:
            return super().quantity(name)
        exact = self._exact.quantity(name)
        is_bounded = self.bounded()
        if not self.ax.count(~is_bounded):
            return exact
        if name == "centroid":
            is_bounded = is_bounded[:, None]
        return self.ax.xp.where(is_bounded, exact, super().quantity(name))
