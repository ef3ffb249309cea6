"""The CUDA engine's predicates: points against halfspaces, with a thread for each point."""

from __future__ import annotations

from geomkit._array import Array, spans
from geomkit._array.sorting import scatter_max
from geomkit._cuda import Gpu

from .array.screen import Decide, pairs_at_once
from .engine import Predicates
from .kernels.screen import Screening
from .kernels.threads import Listing, screen_on_threads

_NO_PLANE = -1


class CudaPredicates(Predicates):
    def __init__(self, gpu: Gpu) -> None:
        super().__init__(gpu.ax)
        self.gpu = gpu

    def screen(self, planes: Array, offsets: Array, queries: Array, decide: Decide | None) -> Array:
        """One pass counts each query's doubts. A second lists them, for the queries with any."""
        ax = self.ax
        xp = ax.xp
        sets, k, d = queries.shape
        most = planes.shape[1] if sets <= 1 else int(xp.max(offsets[1:] - offsets[:-1]))
        grid = self.gpu.grid(sets * k, steps=(most + 1) * (d + 1))
        if grid is None:
            return super().screen(planes, offsets, queries, decide)
        hit = ax.ints((sets * k,), _NO_PLANE)
        job = Screening._make(
            (planes, offsets, xp.reshape(queries, (sets * k, d)), k, hit, decide is None)
        )

        def scan(some: Array, room: int) -> tuple[Array, Array]:
            count = some.shape[0]
            counts = ax.ints((count,))
            listed = ax.ints((room, count), _NO_PLANE)
            listing = Listing._make((some, counts, listed))
            self.gpu.run(screen_on_threads, grid._replace(problems=count), d, job, listing)
            return counts, listed

        counts, _ = scan(ax.arange(sets * k), room=0)
        if decide is None or (room := int(xp.max(counts))) == 0:
            return xp.reshape(hit, (sets, k))

        # The highest plane that each query lies outside of.
        unsure = ax.nonzero(counts > 0)
        for part in spans(unsure.shape[0], pairs_at_once(ax, d) // room):
            some = unsure[part]
            _, listed = scan(some, room)
            pairs = ax.nonzero(listed != _NO_PLANE)
            query = ax.take(some, pairs % some.shape[0])
            plane = ax.take(ax.flat(listed), pairs)
            outside = decide(query // k, query % k, plane)
            hit = scatter_max(ax, hit, query, xp.where(outside, plane, _NO_PLANE))
        return xp.reshape(hit, (sets, k))
