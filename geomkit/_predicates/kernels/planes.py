"""A facet's plane and the bound on its error, as in `array.frame.Frame.planes`."""

from __future__ import annotations

from geomkit._jit import Dims, Ints, Links, Reals, kernel
from geomkit._predicates.bounds import DETERMINANT_UNDERFLOW, determinant_error

from .cofactors import DETERMINANTS, Expansion, cofactors, expansion_in


def plane(
    dims: Dims,
    unit: Reals,
    simplices: Links | Ints,
    facet: int,
    input_error: float,
    expansion: Expansion,
) -> tuple[float, float]:
    """The offset and the error bound, for points `unit (n, d)`. The normal is in `expansion`."""
    d = len(dims)
    origin = simplices[facet, 0]
    size = 0.0
    for i in range(1, d):
        for j in range(d):
            edge = unit[simplices[facet, i], j] - unit[origin, j]
            expansion.edges[(i - 1) * d + j] = edge
            size += abs(edge)
    cofactors(dims, expansion, DETERMINANTS)
    offset = 0.0
    for j in range(d):
        offset -= expansion.normal[j] * unit[origin, j]

    error = determinant_error(d) * size
    if input_error > 0:
        size += 2 * input_error * d * (d - 1)
        error = (determinant_error(d) + 2 * input_error) * size
        error += 4 * input_error * d * (d - 1) * (d - 1)
    for _ in range(d - 2):  # Maclaurin's bound on the cofactors: size**(d-1) / d**(d-2)
        error *= size * (1.0 / d)
    return offset, error + DETERMINANT_UNDERFLOW


@kernel(compile_seconds=1)
def halfspaces(
    dims: Dims,
    unit: Reals,
    simplices: Ints,
    part: tuple[int, int],
    tables: tuple[Links, Reals],
    out: Reals,
) -> None:
    """The planes of a part of the simplices, divided by their error bounds, into `out (d+1, F)`."""
    d = len(dims)
    start, stop = part
    terms, work = tables
    expansion = expansion_in(terms, work)
    for facet in range(start, stop):
        offset, error = plane(dims, unit, simplices, facet, 0.0, expansion)
        scale = 1.0 / error
        for j in range(d):
            out[j, facet] = expansion.normal[j] * scale
        out[d, facet] = offset * scale
