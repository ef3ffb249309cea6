"""One run of the hull kernel: its memory, and the loop that resumes it until it is done."""

from __future__ import annotations

from threading import Event
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from geomkit._array import Array, as_array
from geomkit._jit.dispatch import prepare
from geomkit._jit.kernel import NEVER_UNROLLED, dims_for, ints_for_kernel, reals_for_kernel, unnamed
from geomkit._predicates.array.frame import ExactRows
from geomkit._predicates.expansion import terms_for_kernels
from geomkit._predicates.kernels.cofactors import WORK
from geomkit._predicates.kernels.exact import allocate_layers, exact_test

from .facet_graph import Cloud, Triangulation
from .jobs import Job
from .kernels import build
from .kernels.records import FROM_MESH, Boundaries, Sets, Tester, allocate_memory, allocate_state
from .kernels.start import load_mesh

Scalar = TypeVar("Scalar", bound=np.generic)

_NO_EXACT_ROWS = ExactRows(as_array(np.empty((0, 1))), 0.0)
_NO_BASES = np.empty((0, 1), np.int64)
_NOTHING = np.empty(0, np.int64)
_BUDGET = 1 << 22
"""Over `2**d`, the work of a few milliseconds: the kernel then pauses for Ctrl-C and progress."""
_FIRST_BUDGET = 1 << 16
"""It doubles from this, so that a run which began in Python soon has a chance to be compiled."""
_STEPS_PER_POINT = 8
"""Times `4**d`. That fits sets of which about a tenth are vertices."""
_LARGEST_FORESEEN_DIM = 6
"""Past this a few points may have few facets or very many, which only trying shows."""
_SPARE_FACETS = 64
_FIRST_GUESS_ABOVE_3D = 1 << 16
"""At most. Past three dimensions the points say little about the number of facets."""
_TETRAHEDRA_PER_POINT = 7
"""A Delaunay triangulation of evenly spread points has 6.8."""
_SMALL_OUTPUT = 1 << 17
"""One hull with room for more simplices than this gets its output only once its size is known."""


class NoCompilerError(Exception):
    """Numba has proved broken, so the array engine is to do the job."""


def prepare_kernel(n: int, d: int) -> None:
    """For n more points. Raises `NoCompilerError`."""
    steps = n * _STEPS_PER_POINT * 4 ** min(d, _LARGEST_FORESEEN_DIM)
    if not prepare(build.build_hulls, exact_test(d).dims, steps):
        raise NoCompilerError


def _lengthened(x: NDArray[Scalar], size: int, filled: int) -> NDArray[Scalar]:
    longer = np.zeros((size, x.shape[1]), x.dtype)
    longer[:filled] = x[:filled]
    return longer


class Run:
    """The building of some consecutive sets. Without a `base`, the kernel guesses each."""

    def __init__(
        self,
        job: Job,
        cloud: Cloud,
        base: Array | None = None,
        exact: ExactRows | None = None,
        capacity: int | None = None,
    ) -> None:
        d = cloud.coords.shape[1]
        starts = ints_for_kernel(cloud.sets)
        count = len(starts) - 1
        longest = starts.item(1) - starts.item(0) if count == 1 else int(np.diff(starts).max())
        self.job = job
        self.dims, terms, primes = exact_test(d)
        exact = exact or _NO_EXACT_ROWS
        rows = reals_for_kernel(exact.rows)
        self.tester = Tester(
            reals_for_kernel(cloud.coords),
            rows,
            exact.input_error,
            exact.is_lifted,
            terms,
            terms_for_kernels(d + 1) if len(rows) and not exact.is_lifted else terms,
            primes,
            np.empty(WORK),
            allocate_layers(d, rows.shape[1]),
        )
        bases = _NO_BASES if base is None else ints_for_kernel(base)
        self.sets = Sets(starts, bases, _NOTHING, _NOTHING)
        self.state = allocate_state()
        self.state["limit"] = job.max_simplices

        # Up to 3-D there are under 2n facets. Pages that are never touched cost nothing, so a
        # generous first guess saves copying.
        if capacity is None and exact.is_lifted and d == 4:
            capacity = min(_TETRAHEDRA_PER_POINT * longest, job.max_simplices) + _SPARE_FACETS
        elif capacity is None:
            most = job.max_simplices if d <= 3 else _FIRST_GUESS_ABOVE_3D
            capacity = min(2 * longest, most) + _SPARE_FACETS
        self.memory = allocate_memory(capacity, longest, d)
        room = min(capacity * count, job.max_simplices)
        if count == 1 and capacity >= _SMALL_OUTPUT:
            room = 0
        self.out = Boundaries(
            np.empty((room, d), np.int64),
            np.empty((room, d), np.int64),
            np.zeros(count + 1, np.int64),
            np.zeros((room, d), np.bool_),
        )

    @staticmethod
    def continuing(job: Job, cloud: Cloud, old: Triangulation, points: Array, facets: Array) -> Run:
        """A run that inserts `points`, each of which sees one of `facets`, into a copy of `old`."""
        count = old.simplices.shape[0]
        run = Run(job, cloud, capacity=count + count // 8 + _SPARE_FACETS)
        run.sets = run.sets._replace(
            new_points=ints_for_kernel(points), facets_seen=ints_for_kernel(facets)
        )
        # An error bound of 0 marks a plane as not yet computed.
        run.memory = run.memory._replace(facet_reals=np.zeros(run.memory.facet_reals.shape))
        run.state["phase"] = FROM_MESH
        run.state["tied"] = old.coplanar is not None
        simplices = ints_for_kernel(old.simplices)
        dims = dims_for(len(run.dims), NEVER_UNROLLED)
        prepare(load_mesh, dims, steps=2 * simplices.size)
        load_mesh(dims, simplices, ints_for_kernel(old.neighbors), run.state, run.memory)
        return run

    def finish(self, stop: Event | None = None) -> Triangulation | None:
        """None if a guess at a base was flat, or if `stop` was set."""
        state = self.state
        budget = _FIRST_BUDGET
        while stop is None or not stop.is_set():
            state["budget"] = budget >> len(self.dims)
            outcome = build.build_hulls(
                self.dims,
                unnamed(self.sets),
                unnamed(self.tester),
                state,
                unnamed(self.memory),
                unnamed(self.out),
            )
            if outcome == build.FLAT:
                break
            self.job.settled(int(state["settled"]))
            if outcome == build.DONE:
                return self._result()
            self.job.grown(int(state["live"]))
            prepare_kernel(0, len(self.dims))  # the hull may have proved too large for Python
            state["settled"] = 0
            budget = min(2 * budget, _BUDGET)
            needed = int(state["needed"])
            if outcome == build.NEEDS_FACETS:
                self._enlarge_mesh(2 * needed)
            elif outcome in (build.NEEDS_OUTPUT, build.TOO_LARGE):
                self.job.allow(needed)
                self._enlarge_output(needed)
        return None

    def _enlarge_mesh(self, capacity: int) -> None:
        used = self.state["used"]
        self.memory = self.memory._replace(
            facet_ints=_lengthened(self.memory.facet_ints, capacity, used),
            facet_reals=_lengthened(self.memory.facet_reals, capacity, used),
            facet_lists=np.empty((2, capacity), np.int32),
        )

    def _enlarge_output(self, needed: int) -> None:
        more_may_follow = len(self.sets.starts) > 2
        rows = min(2 * needed, self.job.max_simplices) if more_may_follow else needed
        written = self.state["written"]
        self.out = self.out._replace(
            simplices=_lengthened(self.out.simplices, rows, written),
            neighbors=_lengthened(self.out.neighbors, rows, written),
            coplanar=_lengthened(self.out.coplanar, rows, written),
        )

    def _result(self) -> Triangulation:
        out = self.out
        written = int(self.state["written"])
        coplanar = out.coplanar[:written]
        ties = coplanar if np.count_nonzero(coplanar) else None
        fields = out.simplices[:written], out.neighbors[:written], out.offsets, ties, False
        return Triangulation._make(fields)
