"""What an engine does for hulls, as the array engine does it.

All of these take full-dimensional sets with `d >= 2`, and may leave vertices inside a face.
"""

from __future__ import annotations

from geomkit._array import Array
from geomkit._predicates.array.frame import ExactRows, Frame
from geomkit._predicates.engine import Predicates

from . import seidel
from .array import rounds
from .array.insertion import Mesh, first_simplices
from .facet_graph import Cloud, Triangulation
from .jobs import Job
from .locate import Locator


class HullEngine:
    """A faster engine, or another method, overrides what it can."""

    may_prepare = True
    """Whether interior points may be dropped, or a set be sheared, before the engine sees it."""

    def __init__(self, predicates: Predicates) -> None:
        self.ax = predicates.ax
        self.predicates = predicates

    def quickest_order(self, _coords: Array, /) -> Array | None:
        """An order of the points `(n, d)` that speeds their hull up. None if any will do."""
        return None

    def try_without_base(
        self, job: Job, cloud: Cloud, exact: ExactRows | None = None
    ) -> Triangulation | None:
        """A short cut for sets that may prove flat. None if there is none, or if one is."""
        return None

    def grow(
        self, job: Job, cloud: Cloud, base: Array, exact: ExactRows | None = None
    ) -> Triangulation:
        """Each set's boundary, starting from the simplices `base (B, d + 1)`."""
        frame = Frame(self.ax, cloud.coords, cloud.sets, exact, adapts=True)
        mesh = Mesh(job, frame, *first_simplices(frame, base))
        self._insert_the_rest(mesh, base)
        return mesh.finish()

    def _insert_the_rest(self, mesh: Mesh, base: Array) -> None:
        rounds.grow(mesh, rounds.start(mesh, base))

    def extend(
        self, job: Job, cloud: Cloud, old: Triangulation, new: Array
    ) -> Triangulation | None:
        """One hull's boundary with the cloud's points `new` too. None if they all lie in it."""
        frame = Frame(self.ax, cloud.coords, cloud.sets, adapts=True)
        mesh = Mesh(job, frame, old.simplices, old.neighbors)
        points, facets = Locator(self.predicates, frame, old, mesh.halfspaces).outside(new)
        if points.shape[0] == 0:
            return None
        mesh.tied = old.coplanar is not None
        rounds.grow(mesh, rounds.Outside.of(mesh, points, facets))
        return mesh.finish()


class SeidelHulls(HullEngine):
    """`method="seidel"`: the paper's algorithm, on all the points of one set."""

    may_prepare = False

    def _insert_the_rest(self, mesh: Mesh, base: Array) -> None:
        seidel.Incremental(mesh, base[0, :]).run()
