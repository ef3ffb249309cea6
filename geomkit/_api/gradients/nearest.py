"""Formulas for nearest points: project the query onto the flat that its proof names."""

from __future__ import annotations

import math
from typing import NamedTuple

from geomkit._api.autodiff import Tape
from geomkit._array import Array, Backend
from geomkit._hull.array import span
from geomkit._hull.facet_graph import Cloud
from geomkit._hull.fields.geometry import Geometry
from geomkit._lp.problems import Problems
from geomkit._nearest.problems import Answer
from geomkit._polytope.distances import Signed
from geomkit._predicates.bounds import FLOAT32_EPS
from geomkit._predicates.tolerance import FLOAT64_ROUNDING

from .hull import HullFormulas
from .lp import binding, for_each_place
from .simplices import shares, span_of
from .spans import Span, length, reciprocal


class Formulas(NamedTuple):
    point: Array
    distance: Array
    weights: Array


def _distance(tape: Tape, step: Array, direction: Array, distance: Array) -> Array:
    """Has the derivatives of `distance`, which is the length of `step` along `direction`.

    It has none where that direction is 0.
    """
    xp = tape.xp
    unit = direction * reciprocal(tape, length(tape, direction))[:, None]
    move = tape.change(step)
    along = xp.sum(move * unit, axis=1)
    across = move - unit * along[:, None]
    # A move across the step lengthens it only to second order. This is that gain, by Pythagoras.
    has_length = (distance != 0) & (abs(distance) < math.inf)
    slope = across * reciprocal(tape, xp.where(has_length, distance + along, 0.0))[:, None]
    return along + xp.sum(across * slope, axis=1) / (1 + xp.sqrt(1 + xp.sum(slope * slope, axis=1)))


def _onto_flat(tape: Tape, corners: Array, is_used: Array, queries: Array) -> Array:
    """The steps from `queries (k, d)` onto the flats through the used `corners (k, d + 1, d)`."""
    return span_of(tape, corners, is_used).across(corners[:, :1, :] - queries[:, None, :])[:, 0, :]


def in_regions(tape: Tape, problems: Problems, found: Answer) -> Formulas:
    """They are constant where the region is empty."""
    xp = tape.xp
    rows = binding(tape, problems, found.status, found.indices)
    queries = rows.c
    known = tape.real(xp.where(xp.isfinite(found.step), found.step, 0.0))
    # Equalities are often repeated, and then agree only as well as they were rounded.
    is_single = problems.equalities > 0 and tape.arrays["A_eq"].dtype == xp.float32
    active = Span(tape, rows.normals, FLOAT32_EPS if is_single else None)
    gaps = tape.vecmat(known, tape.constant(rows.normals).mT)
    step = active.solve(gaps + tape.change(rows.sides - tape.vecmat(queries, rows.normals.mT)))
    return Formulas(
        point=queries + step,
        distance=_distance(tape, step, known, tape.real(found.distance)),
        weights=for_each_place(tape, -active.weights(step), problems.d),
    )


def spanning_points(ax: Backend, sets: Array, owner: Array, found: Answer) -> Array:
    """`(k, d + 1)`: points of each query's one of the `sets (S, n, d)`, then -1.

    The answer moves within their flat. Outside the hull they are those of the proof; but a query
    inside is free to move in the hull's whole flat.
    """
    count, n, d = sets.shape
    inside = ax.nonzero((found.distance == 0) & (found.indices[:, -1] < 0))
    if inside.shape[0] == 0:
        return found.indices
    cloud = Cloud(ax.xp.reshape(sets, (count * n, d)), ax.arange(count + 1) * n)
    flats = span.find(ax, cloud, FLOAT64_ROUNDING * cloud.sizes(ax))
    bases = ax.xp.where(ax.arange(d + 1) <= flats.dim[:, None], flats.base % n, -1)
    return ax.put(ax.copy(found.indices), inside, ax.take(bases, ax.take(owner, inside)))


def in_hulls(tape: Tape, owner: Array, queries: Array, spanning: Array, found: Answer) -> Formulas:
    """For the tape's `points`, and those of `spanning_points`."""
    xp = tape.xp
    n, d = tape.arrays["points"].shape[-2:]
    points = xp.reshape(tape.arrays["points"], (-1, d))

    def corners_at(indices: Array) -> Array:
        return tape.real(tape.take(points, owner[:, None] * n + tape.at_least(indices, 0)))

    step = _onto_flat(tape, corners_at(spanning), spanning >= 0, queries)
    is_in_a_solid = (found.distance == 0) & (spanning[:, -1] >= 0)
    step = xp.where(is_in_a_solid[:, None], 0.0, step)
    return Formulas(
        point=queries + step,
        distance=_distance(tape, step, tape.real(found.step), tape.real(found.distance)),
        weights=shares(tape, corners_at(found.indices), found.indices >= 0, queries),
    )


def signed_distance(tape: Tape, geometry: Geometry, found: Signed) -> Array:
    """For the tape's queries `q`."""
    corners = HullFormulas(tape, geometry).points_at(geometry.ax.at_least(found.face, 0))
    distance, face, outward = map(tape.carry, found)
    queries = tape.xp.reshape(tape.real(tape.arrays["q"]), outward.shape)
    return _distance(tape, -_onto_flat(tape, corners, face >= 0, queries), outward, distance)
