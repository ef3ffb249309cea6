"""The compiled engine's hulls: buffers for the kernel, and the loop that resumes it."""

from __future__ import annotations

from threading import Event

import numpy as np
from numpy.typing import NDArray

from geomkit._array import Array, as_array, as_ints, as_reals, spans
from geomkit._jit.kernel import Ints, Reals, Scalar, int_source, source
from geomkit._jit.threads import run_all
from geomkit._predicates.compiled import exact_test, specialised
from geomkit._predicates.exact_kernels import LAYERS
from geomkit._predicates.frame import Homogeneous
from geomkit._predicates.kernels import WORK

from . import kernels as k
from .graph import Cloud, Triangulation
from .job import Job

_POINTS_PER_TASK = 1 << 15
_FITS_IN_CACHE = 1 << 15
_NO_ROWS = np.empty((0, 1))
_NOTHING_GIVEN = np.empty((0, 2), np.int64)


def _lengthened(x: NDArray[Scalar], size: int, filled: int) -> NDArray[Scalar]:
    longer = np.zeros((size, x.shape[1]), x.dtype)
    longer[:filled] = x[:filled]
    return longer


class _Run:
    """The kernel's state, for some consecutive sets."""

    def __init__(
        self, job: Job, coords: Array, sets: Ints, true: Homogeneous | None, capacity: int
    ) -> None:
        d, count = coords.shape[1], len(sets) - 1
        longest = int(sets[1] - sets[0] if count == 1 else np.diff(sets).max())
        self.job, self.d, self.blur = job, d, true.blur if true else 0.0
        self.constants = (
            specialised(d),
            source(coords),
            source(true.rows) if true else _NO_ROWS,
            int_source(sets),
            *exact_test(d),
            np.empty(WORK),
            np.empty((LAYERS, d + 2, d + 1)),
        )
        self.state, self.offsets = np.zeros(k.STATE, np.int64), np.zeros(count + 1, np.int64)
        self.unit, self.chain = np.empty((longest, d)), np.empty(longest, np.int32)
        # Pages that are never touched cost nothing, so a generous first guess saves copying.
        capacity = capacity or min(2 * longest, job.max_simplices if d <= 3 else 1 << 16) + 64
        self.links, self.planes = (
            np.empty((capacity, 2 * d + 3), np.int32),
            np.empty((capacity, d + 3)),
        )
        rows = (
            min(capacity * count, job.max_simplices)
            if capacity * count < 1 << 17 or count > 1
            else 0
        )
        self.simplices, self.neighbors = (
            np.empty((rows, d), np.int64),
            np.empty((rows, d), np.int64),
        )
        self.coplanar = np.zeros((rows, d), np.bool_)

    def finish(self, given: Ints, stop: Event | None = None) -> Triangulation | None:
        """The kernel pauses every few milliseconds, for Ctrl-C and the progress report."""
        job, state, budget = self.job, self.state, (1 << 22) >> self.d
        lists = np.empty((2, len(self.links)), np.int32)
        while not (stop and stop.is_set()):
            outcome = k.build_hulls(
                *self.constants,
                given,
                self.blur,
                job.max_simplices,
                budget,
                state,
                self.unit,
                self.chain,
                self.links,
                self.planes,
                lists,
                self.simplices,
                self.neighbors,
                self.coplanar,
                self.offsets,
            )
            if outcome == k.FLAT:
                break
            fields = state.tolist()
            needed, written, state[k.SETTLED] = fields[k.NEEDED], fields[k.WRITTEN], 0
            job.settled(fields[k.SETTLED])
            if outcome == k.DONE:
                level = self.coplanar[:written]
                mesh = self.simplices[:written], self.neighbors[:written], self.offsets
                return Triangulation._make((*mesh, level if np.count_nonzero(level) else None))
            if outcome == k.NEEDS_ROOM:
                self.links = _lengthened(self.links, 2 * needed, fields[k.USED])
                self.planes = _lengthened(self.planes, 2 * needed, fields[k.USED])
                lists = np.empty((2, 2 * needed), np.int32)
            elif outcome != k.PAUSED:
                job.allow(needed)
                size = needed if len(self.offsets) == 2 else min(2 * needed, job.max_simplices)
                self.simplices = _lengthened(self.simplices, size, written)
                self.neighbors = _lengthened(self.neighbors, size, written)
                self.coplanar = _lengthened(self.coplanar, size, written)
        return None


def _nearby_together(coords: Reals) -> Array:
    """The points in the order of a coarse grid, so that a facet's points share cache lines.

    Equal points keep their order, so the first of them is still the one that is used.
    """
    cell = np.zeros(len(coords), np.uint16)
    for column in coords.T[:3]:
        half = column / 2
        low, high = half.min(), half.max()
        cell = cell * np.uint16(32) + np.fmin((half - low) / (high - low) * 32, 31).astype(
            np.uint16
        )
    return as_array(cell.argsort(kind="stable"))


def triangulate(
    job: Job, cloud: Cloud, base: Array | None, true: Homogeneous | None
) -> Triangulation | None:
    """As `build.triangulate`; None if no `base` was given and the guess at one was flat."""
    sets, n = as_ints(cloud.sets), cloud.coords.shape[0]
    given = _NOTHING_GIVEN if base is None else int_source(base)
    count = len(sets) - 1
    if count == 1 and n > _FITS_IN_CACHE and base is None:
        order = _nearby_together(as_reals(cloud.coords))
        mesh = _Run(job, job.ax.take(cloud.coords, order), sets, None, 0).finish(given)
        return mesh and mesh._replace(simplices=job.ax.take(order, mesh.simplices))
    if count == 1:
        return _Run(job, cloud.coords, sets, true, 0).finish(given)
    coords, stop, sizes = as_array(source(cloud.coords)), Event(), []

    def task(part: slice) -> Triangulation | None:
        mesh = _Run(job, coords, sets[part.start : part.stop + 1], true, 0).finish(
            given[part], stop
        )
        if mesh is None:
            stop.set()
        else:
            sizes.append(mesh.simplices.shape[0])
            job.allow(sum(sizes))
        return mesh

    points = _POINTS_PER_TASK >> 2 * max(cloud.coords.shape[1] - 3, 0)
    meshes = [
        m for m in run_all(task, list(spans(count, points * count // n)), stop) if m is not None
    ]
    if stop.is_set():
        return None
    starts = np.cumsum([0] + [m.simplices.shape[0] for m in meshes]).tolist()
    xp, placed = job.ax.xp, list(zip(meshes, starts, strict=False))
    level = None
    if any(m.coplanar is not None for m in meshes):
        level = xp.concat(
            [job.ax.flags(m.simplices.shape) if m.coplanar is None else m.coplanar for m in meshes]
        )
    return Triangulation(
        xp.concat([m.simplices for m in meshes]),
        xp.concat([m.neighbors + start for m, start in placed]),
        xp.concat([job.ax.ints((1,)), *(m.offsets[1:] + start for m, start in placed)]),
        level,
    )


def extend(
    job: Job, cloud: Cloud, mesh: Triangulation, points: Array, facets: Array
) -> Triangulation:
    """Insert `points`, each of which sees one of `facets`, into a copy of one hull's mesh."""
    count = mesh.simplices.shape[0]
    run = _Run(job, cloud.coords, as_ints(cloud.sets), None, count + count // 8 + 64)
    # NumPy copies short rows several times faster as single records.
    fields = as_ints(mesh.simplices), as_ints(mesh.neighbors), np.array([[-1, 0, k.IDLE]])
    records = run.links[:count].view(",".join(f"V{4 * x.shape[1]}" for x in fields))
    for i, x in enumerate(fields):
        records[f"f{i}"] = np.ascontiguousarray(x, np.int32).view(records.dtype[i])
    run.planes = np.zeros(run.planes.shape)
    run.state[[k.PHASE, k.USED, k.LIVE, k.TIED]] = k.RESUME, count, count, mesh.coplanar is not None
    grown = run.finish(int_source(job.ax.xp.stack([points, facets], axis=1)))
    assert grown is not None
    return grown
