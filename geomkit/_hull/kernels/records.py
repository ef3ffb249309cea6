"""The arrays that the hull's kernels work on, by name. The caller allocates all the memory."""

from __future__ import annotations

from typing import NamedTuple, TypedDict, cast

import numpy as np

from geomkit._jit import Dims, Flags, Ints, Links, Reals, views, with_width

NONE = -1
"""No point, or no facet: the end of a linked list."""
NOT_QUEUED = -2
"""In `Mesh.next_queued`."""
DEAD = -1
"""In `Mesh.mark`."""

# Phases of a set
FROM_SIMPLEX = 0
"""Nothing has been built yet."""
FROM_MESH = 1
"""The caller has filled in a finished hull, which `Sets.new_points` are to be added to."""
GROWING = 2


class State(TypedDict):
    """All that the kernel remembers between calls, as one NumPy record."""

    set: int
    """The set being worked on."""
    first_point: int
    """Where it begins in `Tester.coords`."""
    phase: int
    used: int
    """Rows of the mesh that have ever held a facet."""
    live: int
    free: int
    """The first dead facet. Each names the next in place of its first vertex."""
    front: int
    back: int
    """The ends of the queue of facets that have points outside them."""
    stamp: int
    """Goes up by two for each search for visible facets."""
    tied: int
    """Whether a point has lain in a facet's plane. Until one has, no two facets can."""
    wasted: int
    """Points of this set found to lie inside, and facets of large cones."""
    written: int
    """Rows of the output."""
    limit: int
    """From the caller: the most facets that a hull may have."""
    budget: int
    """From the caller: roughly, how many points to test before pausing."""
    settled: int
    """For the caller: points found to be vertices or to lie inside, since it last looked."""
    needed: int
    """For the caller: the rows that were lacking, or the facets that were too many."""


_STATE = np.dtype([(name, np.int64) for name in State.__annotations__])


def allocate_state() -> State:
    return cast("State", np.zeros(1, _STATE)[0])


class Sets(NamedTuple):
    """What is to be built."""

    starts: Ints
    """Where each set begins in `Tester.coords`."""
    bases: Ints
    """`(sets, d + 1)`: the first simplices. No rows if the kernel is to guess them."""
    new_points: Ints
    facets_seen: Ints
    """For `FROM_MESH`: the points to add, and a facet that each sees."""


class Boundaries(NamedTuple):
    """The output. Its fields are the arrays of a `Triangulation`."""

    simplices: Ints
    neighbors: Ints
    offsets: Ints
    coplanar: Flags


class Memory(NamedTuple):
    """What lies behind a `Mesh`. All of a facet's ints share a row, and so do its floats, so that
    a visit to a facet of a large hull misses the cache twice rather than nine times."""

    facet_ints: Links
    facet_reals: Reals
    facet_lists: Links
    unit: Reals
    next_outside: Links


class Mesh(NamedTuple):
    """The facet graph of one set, and the points that are still outside it."""

    state: State
    unit: Reals
    """`(n, d)`: the set's points, in its `Frame`."""
    next_outside: Links
    """`(n,)`: links the points that belong to one facet, which they see."""
    vertices: Links
    """`(facets, d)`"""
    neighbors: Links
    """`(facets, d)`: entry k lies opposite vertex k."""
    farthest: Links
    """The first of the facet's points, which is the farthest from it."""
    mark: Links
    """`stamp` if the last search found the facet visible, `stamp + 1` if hidden; or `DEAD`."""
    next_queued: Links
    normal: Reals
    """`(facets, d)`"""
    offset: Reals
    error: Reals
    """Bound on a height's error. 0 until the plane of a facet from the caller is first needed."""
    farthest_height: Reals
    visible: Links
    """A list: the facets that the point being inserted sees."""
    cone: Links
    """A list: the facets that replace them."""


def allocate_memory(capacity: int, n: int, d: int) -> Memory:
    """On the host: room for so many facets, and for sets of up to n points."""
    return Memory(
        np.empty((capacity, 2 * d + 3), np.int32),
        np.empty((capacity, d + 3)),
        np.empty((2, capacity), np.int32),
        np.empty((n, d)),
        np.empty(n, np.int32),
    )


@views
def mesh_in(dims: Dims, state: State, memory: Memory) -> Mesh:
    """The views that all the other code reads."""
    d = len(dims)
    ints = with_width(memory.facet_ints, 2 * d + 3)
    reals = with_width(memory.facet_reals, d + 3)
    return Mesh(
        state=state,
        unit=with_width(memory.unit, d),
        next_outside=memory.next_outside,
        vertices=ints,  # only its first d columns are read
        neighbors=ints[:, d:],
        farthest=ints[:, 2 * d],
        mark=ints[:, 2 * d + 1],
        next_queued=ints[:, 2 * d + 2],
        normal=reals,  # likewise
        offset=reals[:, d],
        error=reals[:, d + 1],
        farthest_height=reals[:, d + 2],
        visible=memory.facet_lists[0],
        cone=memory.facet_lists[1],
    )


class Tester(NamedTuple):
    """What planes and exact signs are computed from, and their scratch."""

    coords: Reals
    """`(n, d)`: the points of all the sets."""
    exact_rows: Reals
    input_error: float
    is_lifted: bool
    """As in `ExactRows`. No rows, 0 and false, if `coords` are the true points."""
    terms: Links
    exact_terms: Links
    """For the exact test, which has a dimension more if its rows are homogeneous."""
    primes: Reals
    work: Reals
    layers: Reals
