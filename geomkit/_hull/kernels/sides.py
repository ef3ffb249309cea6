"""Which side of a facet a point lies on: the facet's cached plane, then the exact test."""

from __future__ import annotations

from geomkit._jit import Dims, Links, helper
from geomkit._predicates.kernels.cofactors import expansion_in
from geomkit._predicates.kernels.exact import POINTS, orientation
from geomkit._predicates.kernels.lifted import lifted_orientation
from geomkit._predicates.kernels.planes import plane, size_in_frame

from .records import Mesh, State, Tester


def set_plane(dims: Dims, mesh: Mesh, tester: Tester, facet: int) -> None:
    expansion = expansion_in(tester.terms, tester.work)
    offset, error = plane(dims, mesh.unit, mesh.vertices, facet, tester.input_error, expansion)
    for j in range(len(dims)):
        mesh.normal[facet, j] = expansion.normal[j]
    mesh.offset[facet] = offset
    mesh.error[facet] = error


def height_over(dims: Dims, mesh: Mesh, facet: int, point: int) -> float:
    """Positive if the point sees the facet, give or take `mesh.error[facet]` times its size."""
    height: float = mesh.offset[facet]
    for j in range(len(dims)):
        height += mesh.normal[facet, j] * mesh.unit[point, j]
    return height


def side_of(dims: Dims, mesh: Mesh, tester: Tester, facet: int, point: int) -> int:
    """The exact sign of the height."""
    if mesh.error[facet] == 0:
        set_plane(dims, mesh, tester, facet)
    height = height_over(dims, mesh, facet, point)
    error = mesh.error[facet] * size_in_frame(dims, mesh.unit, point)
    if height > error:
        return 1
    if height < -error:
        return -1
    return exact_side(dims, tester, mesh.state, mesh.vertices[facet], point)


@helper
def exact_side(dims: Dims, tester: Tester, state: State, vertices: Links, point: int) -> int:
    """The orientation of `(vertices[0], point, vertices[1], ..)`. Notes a tie in the state."""
    d = len(dims)
    layers = tester.layers
    width = tester.exact_rows.shape[1]
    homogeneous = len(tester.exact_rows) > 0 and not tester.is_lifted
    for i in range(d + 1):
        corner = point if i == 1 else vertices[max(i - 1, 0)]
        row = state["first_point"] + corner
        if tester.is_lifted:
            for j in range(width):
                layers[POINTS, i, j] = tester.exact_rows[row, j]
        elif homogeneous:  # the simplex of the origin and these rows, in a dimension more
            for j in range(d + 1):
                layers[POINTS, 0, j] = 0.0
                layers[POINTS, i + 1, j] = tester.exact_rows[row, j]
        else:
            for j in range(d):
                layers[POINTS, i, j] = tester.coords[row, j]
    if tester.is_lifted:
        side = lifted_orientation(dims, width, layers, tester.terms, tester.primes, tester.work)
    else:
        order = d + 1 if homogeneous else d
        side = orientation(order, layers, tester.exact_terms, tester.primes, tester.work)
    state["tied"] |= side == 0
    return side
