"""What is done to a point set before its first insertion: frame it, and make the first simplex."""

from __future__ import annotations

import math

from geomkit._jit import Dims, Ints, Links, Reals, bits, helper, kernel, ldexp, sqrt
from geomkit._predicates.bounds import FAR_BITS, FAR_SHARE, farthest_in_frame
from geomkit._predicates.kernels.floats import exponent_of
from geomkit._predicates.kernels.planes import size_in_frame

from .records import NONE, NOT_QUEUED, Memory, Mesh, State, mesh_in


@helper
def normalise(dims: Dims, coords: Reals, is_exact: bool, unit: Reals) -> None:
    """Move and scale a set into the unit box, exactly, as a `Frame` that adapts does."""
    for j in range(len(dims)):
        low = coords[0, j]
        high = coords[0, j]
        for i in range(len(coords)):
            low = min(low, coords[i, j])
            high = max(high, coords[i, j])
        shift = 0.0
        if is_exact and low > 0 and high <= 2 * low:
            shift = low
        elif is_exact and high < 0 and low >= 2 * high:
            shift = high
        largest = max(abs(low - shift), abs(high - shift))
        if is_exact:
            largest = _without_far(coords[:, j], shift, largest)
        power = -exponent_of(bits(largest))
        # In two factors, each of which is a normal float.
        half = ldexp(1.0, power // 2)
        rest = ldexp(1.0, power - power // 2)
        limit = farthest_in_frame(len(dims))
        for i in range(len(coords)):
            x = (coords[i, j] - shift) * half * rest
            unit[i, j] = math.copysign(4 * limit, x) if abs(x) > limit else x


def _without_far(column: Reals, shift: float, largest: float) -> float:
    """As `frame.without_far`, for one axis. Ordinary input shows itself in its first few points."""
    while len(column) >= FAR_SHARE:
        threshold = largest / (1 << FAR_BITS)
        count = 0
        rest = 0.0
        for i in range(len(column)):
            size = abs(column[i] - shift)
            count += size > threshold
            rest = rest if size > threshold else max(rest, size)
            if count > len(column) // FAR_SHARE:
                return largest
        if rest == 0:
            break
        largest = rest
    return largest


def _farthest(dims: Dims, unit: Reals, origin: int, directions: Reals, count: int) -> int:
    """The first point farthest from the flat through `origin` along `count` orthonormal rows."""
    d = len(dims)
    best = 0
    best_square = -1.0
    for i in range(len(unit)):
        square = 0.0
        for j in range(d):
            step = unit[i, j] - unit[origin, j]
            square += step * step
        for t in range(count):
            along = 0.0
            for j in range(d):
                along += (unit[i, j] - unit[origin, j]) * directions[t, j]
            square -= along * along
        # Beside a far point, all the others would seem to lie in one place.
        if square > best_square and size_in_frame(dims, unit, i) == 1:
            best = i
            best_square = square
    return best


def _orthonormalise(dims: Dims, directions: Reals, last: int) -> None:
    """One step of Gram-Schmidt, on row `last`."""
    d = len(dims)
    for t in range(last):
        along = 0.0
        for j in range(d):
            along += directions[last, j] * directions[t, j]
        for j in range(d):
            directions[last, j] -= along * directions[t, j]
    square = 0.0
    for j in range(d):
        square += directions[last, j] * directions[last, j]
    for j in range(d):
        directions[last, j] /= sqrt(square)


@helper
def guess_base(dims: Dims, unit: Reals, directions: Reals, base: Links) -> None:
    """`d + 1` points that are probably independent: each is farthest from the earlier ones' flat.

    The first is the point farthest from the first near one. `directions` is scratch.
    """
    d = len(dims)
    origin = 0
    while origin < len(unit) - 1 and size_in_frame(dims, unit, origin) > 1:
        origin += 1
    for k in range(d + 1):
        point = _farthest(dims, unit, origin, directions, k - 1)
        base[k] = point
        if k == 0:
            origin = point
            continue
        for j in range(d):
            directions[k - 1, j] = unit[point, j] - unit[origin, j]
        _orthonormalise(dims, directions, k - 1)


def make_simplex(dims: Dims, mesh: Mesh, base: Links, side: int) -> None:
    """The facets of a simplex, listed in `mesh.cone`. Facet f leaves out `base[f]`.

    `side` is the side of `base[1:]` that `base[0]` lies on.
    """
    d = len(dims)
    for facet in range(d + 1):
        # Taken in order, the facets face inward and outward by turns. Swapping two vertices
        # turns one round.
        faces_inward = (side > 0) != (facet % 2 == 1)
        for j in range(d):
            corner = j if j < facet else j + 1
            slot = 1 - j if faces_inward and j < 2 else j
            mesh.vertices[facet, slot] = base[corner]
            mesh.neighbors[facet, slot] = corner
        mesh.farthest[facet] = NONE
        mesh.mark[facet] = 0
        mesh.next_queued[facet] = NOT_QUEUED
        mesh.cone[facet] = facet
    mesh.state["used"] = d + 1
    mesh.state["live"] = d + 1
    mesh.state["settled"] += d + 1


def link_other_points(dims: Dims, n: int, base: Links, next_outside: Links) -> int:
    """Link the points that are not in `base`, in ascending order. Returns the first."""
    first = NONE
    for point in range(n - 1, -1, -1):
        in_base = False
        for j in range(len(dims) + 1):
            in_base |= base[j] == point
        if not in_base:
            next_outside[point] = first
            first = point
    return first


@kernel(compile_seconds=0.5)
def load_mesh(dims: Dims, simplices: Ints, neighbors: Ints, state: State, memory: Memory) -> None:
    """Start from a finished hull instead. Its planes are computed only when they are needed."""
    mesh = mesh_in(dims, state, memory)
    for facet in range(len(simplices)):
        for k in range(len(dims)):
            mesh.vertices[facet, k] = simplices[facet, k]
            mesh.neighbors[facet, k] = neighbors[facet, k]
        mesh.farthest[facet] = NONE
        mesh.mark[facet] = 0
        mesh.next_queued[facet] = NOT_QUEUED
    state["used"] = len(simplices)
    state["live"] = len(simplices)
