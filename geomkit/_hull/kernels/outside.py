"""The points not yet inserted. Each belongs to one facet that it sees, and such facets queue up."""

from __future__ import annotations

from geomkit._jit import Dims
from geomkit._predicates.kernels.exact import ROUNDED
from geomkit._predicates.kernels.planes import size_in_frame

from .records import NONE, NOT_QUEUED, Mesh, Tester
from .sides import exact_side, height_over

_EXACT_TEST_COST = 8
"""In the budget, where placing one point costs 1."""
_BELOW_ANY_SURE_HEIGHT = 2.0**-300
"""A factor that keeps the order of determinants, whatever their unit."""

_STAMPS_PER_WASTE = 8
"""With less waste than one for this many stamps, nearly every point is a vertex of few facets."""

_CHOOSY_ABOVE = 4
"""Past this dimension a vertex that is later lost costs so much that it pays to look ahead."""
_LOOK_AHEAD = 512
_SMALL_CONES_UP_TO = 3
"""Up to this dimension a cone has so few facets that their order does not matter."""


def attach(mesh: Mesh, facet: int, point: int, height: float) -> None:
    """Give a point to a facet. The farthest stays in front, and of equals the lowest."""
    leader = mesh.farthest[facet]
    if leader != NONE:
        lead = mesh.farthest_height[facet]
        if height < lead or (height == lead and leader < point):
            mesh.next_outside[point] = mesh.next_outside[leader]
            mesh.next_outside[leader] = point
            return
    mesh.next_outside[point] = leader
    mesh.farthest[facet] = point
    mesh.farthest_height[facet] = height
    if mesh.next_queued[facet] != NOT_QUEUED:
        return

    # Joining at the back (breadth first) makes the fewest short-lived vertices and facets. Where
    # there are few anyway, joining at the front keeps the work in the cache.
    state = mesh.state
    if state["front"] == NONE:
        mesh.next_queued[facet] = NONE
        state["front"] = facet
        state["back"] = facet
    elif state["wasted"] < state["stamp"] // _STAMPS_PER_WASTE:
        mesh.next_queued[facet] = state["front"]
        state["front"] = facet
    else:
        mesh.next_queued[facet] = NONE
        mesh.next_queued[state["back"]] = facet
        state["back"] = facet


def dequeue(mesh: Mesh) -> None:
    facet = mesh.state["front"]
    mesh.state["front"] = mesh.next_queued[facet]
    mesh.next_queued[facet] = NOT_QUEUED


def choose_facet(dims: Dims, mesh: Mesh) -> int:
    """The facet whose farthest point goes in next. The queue's front must have a point."""
    d = len(dims)
    facet = mesh.state["front"]
    if d <= _CHOOSY_ABOVE:
        return facet
    best = facet
    best_square = 0.0  # of a distance, which is a height over the normal's length
    for _ in range(_LOOK_AHEAD):
        if mesh.farthest[facet] != NONE:
            normal_square = 0.0
            for j in range(d):
                normal_square += mesh.normal[facet, j] * mesh.normal[facet, j]
            height_square = mesh.farthest_height[facet] * mesh.farthest_height[facet]
            if height_square > best_square * normal_square:
                best = facet
                best_square = height_square / normal_square
        facet = mesh.next_queued[facet]
        if facet == NONE:
            break
    return best


def _first_in_sight(
    dims: Dims, mesh: Mesh, point: int, start: int, cone_size: int
) -> tuple[int, float, bool]:
    """By floats: the place in `mesh.cone` of a facet that the point surely sees, or `NONE`.

    Also its height, and whether any facet was in doubt.
    """
    size = size_in_frame(dims, mesh.unit, point)
    in_doubt = False
    for step in range(cone_size):
        place = step if start == 0 else _outward_from(start, step, cone_size)
        facet = mesh.cone[place]
        height = height_over(dims, mesh, facet, point)
        error = mesh.error[facet] * size
        if height < -error:
            continue
        if height > error:
            return place, height, in_doubt
        in_doubt = True
    return NONE, 0.0, in_doubt


def _outward_from(start: int, step: int, count: int) -> int:
    """The places `start, start - 1, start + 1, ..` of a ring, in turn."""
    place = start + (step >> 1 if step & 1 == 0 else ~(step >> 1))
    return place + count if place < 0 else place - count if place >= count else place


def _first_seen_exactly(
    dims: Dims, mesh: Mesh, tester: Tester, point: int, start: int, cone_size: int
) -> tuple[int, float]:
    size = size_in_frame(dims, mesh.unit, point)
    for step in range(cone_size):
        place = step if start == 0 else _outward_from(start, step, cone_size)
        facet = mesh.cone[place]
        height = height_over(dims, mesh, facet, point)
        if height < -mesh.error[facet] * size:
            continue
        mesh.state["budget"] -= _EXACT_TEST_COST
        tester.layers[ROUNDED, 0, 0] = 0.0
        if exact_side(dims, tester, mesh.state, mesh.vertices[facet], point) > 0:
            # The float height is noise, and a point that is not the farthest is seldom a vertex.
            return place, height if tester.is_lifted else _BELOW_ANY_SURE_HEIGHT * tester.layers[
                ROUNDED, 0, 0
            ]
    return NONE, 0.0


def adopt(dims: Dims, mesh: Mesh, tester: Tester, point: int, start: int, cone_size: int) -> None:
    """Give each point of a linked list to a facet of `mesh.cone` that it sees.

    The facets nearest to the place `start` are tried first. A point that sees none of them lies
    inside the hull, and is dropped.
    """
    state = mesh.state
    # Reordering may part equal points, of which only a triangulation finds the first afterwards.
    reorders_cone = tester.is_lifted and len(dims) > _SMALL_CONES_UP_TO and start == 0
    while point != NONE:
        following = mesh.next_outside[point]
        place, height, in_doubt = _first_in_sight(dims, mesh, point, start, cone_size)
        if place == NONE and in_doubt:  # only a point with no facet in plain sight needs this
            place, height = _first_seen_exactly(dims, mesh, tester, point, start, cone_size)

        if place == NONE:
            state["settled"] += 1
            state["wasted"] += 1
        else:
            home = mesh.cone[place]
            attach(mesh, home, point, height)
            if reorders_cone:  # the next point lies near this one, so it tries here first
                mesh.cone[place] = mesh.cone[0]
                mesh.cone[0] = home
        state["budget"] -= 1
        point = following
