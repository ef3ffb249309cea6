"""Nearest points of regions whose rows hold to within a tolerance.

As for linear programs, each is first solved with nothing forgiven. The tolerance comes in only
where that ends in a narrow conflict, or at the tip of a thin wedge.
"""

from __future__ import annotations

from geomkit._array import Array
from geomkit._engine import Engine
from geomkit._lp.codes import INFEASIBLE
from geomkit._lp.problems import Chunk
from geomkit._nearest import solver
from geomkit._nearest.problems import Answer, RegionQueries
from geomkit._predicates.array.lengths import lengths
from geomkit._predicates.bounds import dot_error
from geomkit._predicates.tolerance import Tolerance

from .depth import deepest
from .rows import extent_of, farthest_plane, reach_of, sizes_of, unit_rows
from .stability import HARMLESS_LEVERAGE


def solve(engine: Engine, tolerance: Tolerance, relaxation: float, chunk: Chunk) -> Answer:
    """The chunk's `c` holds the queries. `relaxation` is that of `solver.with_relaxation`."""
    ax = engine.ax
    parallel = dot_error(chunk.d) if tolerance.is_exact else tolerance.rounding
    queries = RegionQueries(chunk, ax.reals((1,)), 0.0, parallel)
    answer = solver.with_relaxation(engine.nearest, queries, relaxation)
    if tolerance.is_exact:
        return answer
    doubtful = _doubtful(engine, tolerance, chunk, answer)
    if doubtful.shape[0] == 0:
        return answer
    thin, better = _solve_thin(engine, tolerance, chunk.take(ax, doubtful))
    return answer if better is None else answer.put(ax, ax.take(doubtful, thin), better)


def _doubtful(engine: Engine, tolerance: Tolerance, chunk: Chunk, answer: Answer) -> Array:
    ax = engine.ax
    members = ax.at_least(answer.indices, 0)
    total_weight = ax.xp.vecdot(answer.weights, lengths(ax, chunk.normals_of(ax, members)))
    in_a_wedge = ax.nonzero(total_weight > HARMLESS_LEVERAGE * answer.distance)

    empty = ax.nonzero(answer.status == INFEASIBLE)
    if empty.shape[0] == 0:
        return in_a_wedge
    few = chunk.take(ax, empty)
    size = farthest_plane(ax, unit_rows(ax, few.A, few.b))
    sides = chunk.proof_sides(ax, answer.indices)
    shortfall = -ax.take(ax.xp.vecdot(answer.weights, sides) / total_weight, empty)
    narrow = ax.take(empty, ax.nonzero(shortfall <= 2 * reach_of(ax, tolerance, size, size)))
    return ax.xp.concat([narrow, in_a_wedge])


def _solve_thin(engine: Engine, tolerance: Tolerance, chunk: Chunk) -> tuple[Array, Answer | None]:
    """The problems whose regions are flat to within the tolerance, and their answers."""
    ax = engine.ax
    sides = ax.xp.broadcast_to(chunk.b, (chunk.k, chunk.m))
    rows = unit_rows(ax, chunk.A, sides)
    size = sizes_of(engine.lp, rows)
    depth, found = deepest(engine.lp, rows.A, rows.b, tolerance.rounding, tolerance.at(size))
    reach = reach_of(ax, tolerance, size, extent_of(ax, found.x))
    thin = ax.nonzero((depth >= -reach) & (2 * depth <= reach))
    if thin.shape[0] == 0:
        return thin, None

    # The planes move just far enough to meet, and the rest of the tolerance is forgiven.
    shortfall = ax.at_least(-depth, 0.0)
    moved = chunk._replace(b=sides + shortfall[:, None] * rows.lengths)
    # The answer may lie far along the flat: as far out as the query and the step together.
    by_query = tolerance.at(lengths(ax, chunk.c))
    by_step = tolerance.rounding if tolerance.is_auto else 0.0
    forgiven = ax.xp.maximum(reach, by_query) - shortfall
    queries = RegionQueries(moved, forgiven, by_step, tolerance.rounding)
    return thin, solver.in_chunk(engine.nearest, queries.take(ax, thin))
