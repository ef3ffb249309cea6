"""The kernel that builds hulls: the paper's insertion (1991, section 3), in Quickhull's order.

The paper takes points in a random order, and solves a linear program to find a facet that each
sees: its step (i). Here every waiting point remembers such a facet, and the farthest goes first.
Steps (ii) to (iv) are the paper's.

The kernel allocates nothing and never runs for long. It returns to its caller for more memory or
when its budget is spent, with all that it needs to go on in `State`.
"""

from __future__ import annotations

from geomkit._jit import Dims, kernel
from geomkit._predicates.kernels.exact import POINTS

from .insertion import build_cone, find_visible, link_cone, release, slot_of
from .outside import adopt, attach, choose_facet, dequeue
from .records import (
    DEAD,
    FROM_MESH,
    FROM_SIMPLEX,
    GROWING,
    NONE,
    Boundaries,
    Memory,
    Mesh,
    Sets,
    State,
    Tester,
    mesh_in,
)
from .sides import exact_side, height_over, set_plane, side_of
from .start import guess_base, link_other_points, make_simplex, normalise

# Why the kernel returned
DONE = 0
PAUSED = 1
FLAT = 2
"""The guess at a first simplex has no volume."""
NEEDS_FACETS = 3
NEEDS_OUTPUT = 4
TOO_LARGE = 5

_FACET_COST = 4
"""In the budget, where placing one point costs 1."""

_LARGE_CONE = 4
"""Times `2**d`. In a larger cone, as over a fan, a point looks near its old facet first."""


@kernel(compile_seconds=6)
def build_hulls(
    dims: Dims, sets: Sets, tester: Tester, state: State, memory: Memory, out: Boundaries
) -> int:
    """Work on the sets from `state["set"]` on, until all are done or the caller is needed."""
    # The records arrive `unnamed`, which is quicker.
    sets = Sets(*sets)
    tester = Tester(*tester)
    out = Boundaries(*out)
    mesh = mesh_in(dims, state, Memory(*memory))

    while state["set"] < len(sets.starts) - 1:
        if state["phase"] != GROWING and not _begin(dims, sets, mesh, tester):
            return FLAT

        while state["front"] != NONE:
            if state["budget"] <= 0:
                return PAUSED
            if mesh.farthest[state["front"]] == NONE:  # it died while it waited
                dequeue(mesh)
                continue
            # (i) A point, and a facet that it sees.
            facet = choose_facet(dims, mesh)
            apex = mesh.farthest[facet]
            # (ii) All the facets that it sees. The graph is untouched, so it is safe to return.
            visible_count, cone_size = find_visible(dims, mesh, tester, facet, apex)
            state["needed"] = state["live"] - visible_count + cone_size
            if state["needed"] > state["limit"]:
                return TOO_LARGE
            state["needed"] = state["live"] + cone_size  # the cone is made before the others go
            if state["needed"] > len(mesh.mark):
                return NEEDS_FACETS
            if facet == state["front"]:
                dequeue(mesh)
            mesh.farthest[facet] = mesh.next_outside[apex]  # the apex leaves the facet's list
            # (iii) The new facets, and (iv) the ridges between them.
            build_cone(dims, mesh, visible_count, apex)
            link_cone(dims, mesh, visible_count)
            _replace_visible(dims, mesh, tester, visible_count, cone_size)

        state["needed"] = state["written"] + state["live"]
        if state["needed"] > len(out.simplices):
            return NEEDS_OUTPUT
        _write(dims, mesh, tester, out)
        state["set"] += 1
        state["phase"] = FROM_SIMPLEX
        out.offsets[state["set"]] = state["written"]
    return DONE


def _begin(dims: Dims, sets: Sets, mesh: Mesh, tester: Tester) -> bool:
    """Give the current set a first hull, and each outside point a facet. False if it is flat."""
    d = len(dims)
    state = mesh.state
    first = sets.starts[state["set"]]
    n = sets.starts[state["set"] + 1] - first
    normalise(dims, tester.coords[first : first + n], len(tester.exact_rows) == 0, mesh.unit)
    state["first_point"] = first
    state["free"] = NONE
    state["front"] = NONE
    state["stamp"] = 0
    state["wasted"] = 0

    if state["phase"] == FROM_MESH:
        for i in range(len(sets.new_points)):
            point = sets.new_points[i]
            facet = sets.facets_seen[i]
            set_plane(dims, mesh, tester, facet)
            attach(mesh, facet, point, height_over(dims, mesh, facet, point))
    else:
        base = mesh.visible  # this list is free for now
        if len(sets.bases) == 0:
            guess_base(dims, mesh.unit[:n], tester.layers[POINTS], base)
        else:
            for j in range(d + 1):
                base[j] = sets.bases[state["set"], j] - first
        state["tied"] = 0
        side = exact_side(dims, tester, state, base[1:], base[0])
        if side == 0:
            return False
        make_simplex(dims, mesh, base, side)
        for facet in range(d + 1):
            set_plane(dims, mesh, tester, facet)
        adopt(dims, mesh, tester, link_other_points(dims, n, base, mesh.next_outside), 0, d + 1)
    state["phase"] = GROWING
    return True


def _replace_visible(
    dims: Dims, mesh: Mesh, tester: Tester, visible_count: int, cone_size: int
) -> None:
    """Hand the points of the visible facets to the cone, and let those facets go."""
    for i in range(cone_size):
        set_plane(dims, mesh, tester, mesh.cone[i])
    is_large = cone_size > _LARGE_CONE << len(dims)
    mesh.state["wasted"] += cone_size if is_large else 0
    for i in range(visible_count):
        facet = mesh.visible[i]
        # The cone is listed in the order of the facets that it replaces.
        start = i * cone_size // visible_count if is_large else 0
        adopt(dims, mesh, tester, mesh.farthest[facet], start, cone_size)
        release(mesh, facet)
    mesh.state["live"] += cone_size - visible_count
    mesh.state["settled"] += 1
    mesh.state["budget"] -= _FACET_COST * cone_size


def _write(dims: Dims, mesh: Mesh, tester: Tester, out: Boundaries) -> None:
    """Append the live facets to the output, and find the neighbours that are coplanar."""
    state = mesh.state
    row_of = mesh.visible  # this list is free now, and small enough to stay in the cache
    for facet in range(state["used"]):
        is_live = mesh.mark[facet] != DEAD
        row_of[facet] = state["written"] if is_live else DEAD
        state["written"] += is_live
    for facet in range(state["used"]):
        row = row_of[facet]
        if row == DEAD:
            continue
        for k in range(len(dims)):
            neighbor = mesh.neighbors[facet, k]
            out.simplices[row, k] = state["first_point"] + mesh.vertices[facet, k]
            out.neighbors[row, k] = row_of[neighbor]
            if state["tied"] and facet < neighbor:
                back = slot_of(dims, mesh.neighbors, neighbor, facet)
                if side_of(dims, mesh, tester, facet, mesh.vertices[neighbor, back]) == 0:
                    out.coplanar[row, k] = True
                    out.coplanar[row_of[neighbor], back] = True
