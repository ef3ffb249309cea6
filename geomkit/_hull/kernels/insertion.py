"""Steps (ii) to (iv) of the paper's insertion. `geomkit._hull.array.insertion` draws them."""

from __future__ import annotations

from geomkit._jit import Dims, Links, prefetch

from .records import DEAD, NONE, NOT_QUEUED, Mesh, Tester
from .sides import side_of

_TOO_FEW_TO_PREFETCH = 3
"""Neighbours of a facet. A point then sees so few facets that nothing is gained."""


def slot_of(dims: Dims, table: Links, facet: int, entry: int) -> int:
    """Where a facet's row of vertices or neighbours holds this entry. A sum needs no branch."""
    slot = 0
    for j in range(1, len(dims)):
        slot += j * (table[facet, j] == entry)
    return slot


def _prefetch_neighbors(dims: Dims, mesh: Mesh, facet: int) -> None:
    """In a large hull most are out of the cache, and this way the waits for them overlap."""
    if len(dims) <= _TOO_FEW_TO_PREFETCH:
        return
    for k in range(len(dims)):
        neighbor = mesh.neighbors[facet, k]
        prefetch(mesh.vertices[neighbor])
        prefetch(mesh.normal[neighbor])
        prefetch(mesh.mark[neighbor:])
        prefetch(mesh.error[neighbor:])


def find_visible(dims: Dims, mesh: Mesh, tester: Tester, seed: int, apex: int) -> tuple[int, int]:
    """Step (ii): list the facets that the apex sees, breadth first from one of them.

    Returns their number, and that of the horizon's ridges. Only marks and planes are changed.
    """
    mesh.state["stamp"] += 2
    seen = mesh.state["stamp"]
    hidden = seen + 1
    mesh.visible[0] = seed
    mesh.mark[seed] = seen
    _prefetch_neighbors(dims, mesh, seed)
    count = 1
    searched = 0
    ridges = 0
    while searched < count:
        facet = mesh.visible[searched]
        for k in range(len(dims)):
            neighbor = mesh.neighbors[facet, k]
            if mesh.mark[neighbor] < seen:  # not yet tested against this apex
                if side_of(dims, mesh, tester, neighbor, apex) > 0:
                    mesh.mark[neighbor] = seen
                    mesh.visible[count] = neighbor
                    count += 1
                    _prefetch_neighbors(dims, mesh, neighbor)
                else:
                    mesh.mark[neighbor] = hidden
            ridges += mesh.mark[neighbor] == hidden
        searched += 1
    return count, ridges


def _new_facet(mesh: Mesh) -> int:
    """A row for a facet. A dead facet's row may still be in the queue, and stays there."""
    state = mesh.state
    facet = state["free"]
    if facet == NONE:
        facet = state["used"]
        state["used"] += 1
        mesh.next_queued[facet] = NOT_QUEUED
    else:
        state["free"] = mesh.vertices[facet, 0]
    mesh.farthest[facet] = NONE
    mesh.mark[facet] = 0
    return facet


def release(mesh: Mesh, facet: int) -> None:
    mesh.farthest[facet] = NONE
    mesh.mark[facet] = DEAD
    mesh.vertices[facet, 0] = mesh.state["free"]
    mesh.state["free"] = facet


def build_cone(dims: Dims, mesh: Mesh, visible_count: int, apex: int) -> None:
    """Step (iii): a new facet on each horizon ridge, listed in `mesh.cone`.

    It is the visible facet at that ridge with the apex swapped in, which keeps the orientation.
    For step (iv), the visible facet then names it across the ridge as `~new`, a negative number.
    """
    d = len(dims)
    seen = mesh.state["stamp"]
    made = 0
    for i in range(visible_count):
        inner = mesh.visible[i]
        for k in range(d):
            outer = mesh.neighbors[inner, k]
            if mesh.mark[outer] == seen:
                continue
            new = _new_facet(mesh)
            for j in range(d):
                mesh.vertices[new, j] = mesh.vertices[inner, j]
                mesh.neighbors[new, j] = NONE
            mesh.vertices[new, k] = apex
            mesh.neighbors[new, k] = outer
            mesh.neighbors[outer, slot_of(dims, mesh.neighbors, outer, inner)] = new
            mesh.neighbors[inner, k] = ~new
            mesh.cone[made] = new
            made += 1


def link_cone(dims: Dims, mesh: Mesh, visible_count: int) -> None:
    """Step (iv): make the new facets each other's neighbours.

    The paper sorts the new ridges. Here each is found by a walk: leave out vertex j of a horizon
    ridge, and turn about the face that remains, through visible facets, until the horizon is met
    again. The new facet there shares that face and the apex.
    """
    d = len(dims)
    for i in range(visible_count):
        inner = mesh.visible[i]
        for k in range(d):
            if mesh.neighbors[inner, k] >= 0:  # not a horizon ridge
                continue
            new = ~mesh.neighbors[inner, k]
            for j in range(d):
                if mesh.neighbors[new, j] != NONE:
                    continue
                # Each facet of the walk has two vertices outside the face. It is left by the
                # ridge opposite one, and was entered by the ridge opposite the other.
                facet = inner
                exit_slot = j
                entry_slot = k
                ahead = mesh.neighbors[facet, exit_slot]
                while ahead >= 0:
                    shared_vertex = mesh.vertices[facet, entry_slot]
                    exit_slot = slot_of(dims, mesh.vertices, ahead, shared_vertex)
                    entry_slot = slot_of(dims, mesh.neighbors, ahead, facet)
                    facet = ahead
                    ahead = mesh.neighbors[facet, exit_slot]
                mate = ~ahead
                mesh.neighbors[new, j] = mate
                mesh.neighbors[mate, entry_slot] = new
