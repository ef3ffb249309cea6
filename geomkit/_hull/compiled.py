"""The compiled engine's hulls: handing sets to the kernel, over the cores."""

from __future__ import annotations

from threading import Event

import numpy as np

from geomkit._array import Array, Backend, as_array, as_reals, spans
from geomkit._array.sorting import positions_in
from geomkit._jit import Reals
from geomkit._jit.kernel import reals_for_kernel
from geomkit._jit.threads import run_all
from geomkit._predicates.array.frame import ExactRows, Frame

from .engine import HullEngine
from .facet_graph import Cloud, Triangulation
from .jobs import Job
from .kernel_run import NoCompilerError, Run, prepare_kernel
from .locate import Locator
from .polygon_run import FEW_TO_SORT, swept

_POINTS_PER_TASK = 1 << 15
"""Up to three dimensions. Each further one makes a point about four times as costly."""
_FITS_IN_CACHE = 1 << 15
"""Points in a set whose facets mostly stay in the cache."""
_CELL_BITS = 16
"""So that a cell has a 16-bit number, which NumPy sorts by radix."""


class CompiledHulls(HullEngine):
    def quickest_order(self, coords: Array) -> Array | None:
        return _nearby_together(as_reals(coords)) if coords.shape[0] > _FITS_IN_CACHE else None

    def try_without_base(
        self, job: Job, cloud: Cloud, exact: ExactRows | None = None
    ) -> Triangulation | None:
        try:
            if job.may_sweep and exact is None and _is_quicker_swept(cloud):
                return swept(job, cloud.coords)
            return self._build(job, cloud, None, exact)
        except NoCompilerError:
            return None

    def grow(
        self, job: Job, cloud: Cloud, base: Array, exact: ExactRows | None = None
    ) -> Triangulation:
        try:
            mesh = self._build(job, cloud, base, exact)
        except NoCompilerError:
            return super().grow(job, cloud, base, exact)
        assert mesh is not None  # the base is known not to be flat
        return mesh

    def extend(
        self, job: Job, cloud: Cloud, old: Triangulation, new: Array
    ) -> Triangulation | None:
        frame = Frame(self.ax, cloud.coords, cloud.sets, adapts=True)
        points, facets = Locator(self.predicates, frame, old).outside(new)
        if points.shape[0] == 0:
            return None
        try:
            prepare_kernel(points.shape[0], cloud.coords.shape[1])
            return Run.continuing(job, cloud, old, points, facets).finish()
        except NoCompilerError:
            return super().extend(job, cloud, old, new)

    def _build(
        self, job: Job, cloud: Cloud, base: Array | None, exact: ExactRows | None
    ) -> Triangulation | None:
        n, d = cloud.coords.shape
        prepare_kernel(n, d)
        if cloud.set_count > 1:
            return self._in_threads(job, cloud, base, exact)
        is_in_order = exact is not None and exact.is_lifted  # since before it was lifted
        order = None if is_in_order else self.quickest_order(cloud.coords)
        if order is None:
            return Run(job, cloud, base, exact).finish()
        return self._reordered(job, cloud, base, exact, order)

    def _reordered(
        self, job: Job, cloud: Cloud, base: Array | None, exact: ExactRows | None, order: Array
    ) -> Triangulation | None:
        ax = self.ax
        if base is not None:
            base = ax.take(positions_in(ax, order, order.shape[0]), base)
        if exact is not None:
            exact = exact._replace(rows=ax.take(exact.rows, order))
        mesh = Run(job, Cloud(ax.take(cloud.coords, order), cloud.sets), base, exact).finish()
        if mesh is None:
            return None
        return mesh._replace(simplices=ax.take(order, mesh.simplices))

    def _in_threads(
        self, job: Job, cloud: Cloud, base: Array | None, exact: ExactRows | None
    ) -> Triangulation | None:
        """A run for each few sets. All stop as soon as one meets a flat set."""
        n, d = cloud.coords.shape
        coords = as_array(reals_for_kernel(cloud.coords))
        if exact is not None:
            exact = exact._replace(rows=as_array(reals_for_kernel(exact.rows)))
        stop = Event()
        sizes = []

        def task(part: slice) -> Triangulation | None:
            some = Cloud(coords, cloud.sets[part.start : part.stop + 1])
            mesh = Run(job, some, None if base is None else base[part, :], exact).finish(stop)
            if mesh is None:
                stop.set()
            else:
                sizes.append(mesh.simplices.shape[0])
                job.allow(sum(sizes))
            return mesh

        points_per_task = _POINTS_PER_TASK // 4 ** max(d - 3, 0)
        parts = spans(cloud.set_count, points_per_task * cloud.set_count // n)
        meshes = run_all(task, list(parts), stop)
        if stop.is_set():
            return None
        return _joined(self.ax, [mesh for mesh in meshes if mesh is not None])


def _is_quicker_swept(cloud: Cloud) -> bool:
    """A polygon of few points; or of very many, which the cull leaves only if many are vertices."""
    n, d = cloud.coords.shape
    return d == 2 and cloud.set_count == 1 and (n <= FEW_TO_SORT or n > _FITS_IN_CACHE)


def _nearby_together(coords: Reals) -> Array:
    """The points in the Z-order of a coarse grid, so that a facet's points share cache lines.

    Equal points keep their order, so the first of them is still the one that is used.
    """
    cell = np.zeros(len(coords), np.uint16)
    columns = coords.T[:3]
    bits_per_axis = _CELL_BITS // len(columns)
    cells_per_axis = 1 << bits_per_axis
    bit = np.arange(bits_per_axis)
    digits = np.arange(cells_per_axis)[:, None] >> bit & 1
    with_gaps = (digits << bit * len(columns)).sum(axis=1, dtype=np.uint16)  # for the other axes
    for column in columns:
        half = column / 2  # so that differences cannot overflow
        low = half.min()
        place = (half - low) / (half.max() - low) * cells_per_axis
        cell_on_axis = np.fmin(place, cells_per_axis - 1).astype(np.intp)
        cell = cell * np.uint16(2) + with_gaps.take(cell_on_axis)
    return as_array(cell.argsort(kind="stable"))


def _joined(ax: Backend, meshes: list[Triangulation]) -> Triangulation:
    """The meshes of consecutive sets of one cloud, as one."""
    neighbors = []
    offsets = [ax.ints((1,))]
    start = 0
    for mesh in meshes:
        neighbors.append(mesh.neighbors + start)
        offsets.append(mesh.offsets[1:] + start)
        start += mesh.simplices.shape[0]
    concat = ax.xp.concat
    coplanar = None
    if any(mesh.coplanar is not None for mesh in meshes):
        coplanar = concat(
            [ax.flags(m.simplices.shape) if m.coplanar is None else m.coplanar for m in meshes]
        )
    simplices = concat([mesh.simplices for mesh in meshes])
    return Triangulation(simplices, concat(neighbors), concat(offsets), coplanar)
