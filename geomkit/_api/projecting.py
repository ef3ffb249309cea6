"""Nearest points, from the arguments to the values of the result's fields."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from typing import NamedTuple

from geomkit._array import Array, Backend, Shape
from geomkit._hull.jobs import Job
from geomkit._lp.problems import ITEM_NDIM, Problems
from geomkit._lp.solver import default_tol
from geomkit._nearest import solver
from geomkit._nearest.problems import Answer
from geomkit._polytope.rounded import nearest as rounded_nearest
from geomkit._predicates.bounds import RELAXATION_SHARES
from geomkit._types import EngineName, Progress, Tol

from .arguments import checks
from .arguments.programs import batch_of, refuse_invalid
from .autodiff import Deferral, Output, Signature, Tape
from .call import Call
from .gradients.nearest import spanning_points
from .progress import watched

MAX_HULL_DIM = 30


class Projection(NamedTuple):
    """The arrays of a `Nearest`, and two more that its derivatives need."""

    status: Array
    step: Array
    """From the query to the point. Their difference would have lost its digits."""
    distance: Array
    indices: Array
    weights: Array
    point: Array
    spanning: Array
    """As `spanning_points` gives them, for a tracked hull. Otherwise the `indices` again."""

    @staticmethod
    def exported(call: Call, batch: Shape, found: Answer, *rest: Array) -> Projection:
        return Projection(*(call.export_batch(x, batch) for x in (*found, *rest)))

    @staticmethod
    def items(d: int) -> dict[str, Output]:
        """Of one query."""
        return {
            "status": Output((), is_real=False),
            "step": Output((d,), is_real=True),
            "distance": Output((), is_real=True),
            "indices": Output((d + 1,), is_real=False),
            "weights": Output((d + 1,), is_real=True),
            "point": Output((d,), is_real=True),
            "spanning": Output((d + 1,), is_real=False),
        }

    def on_tape(self, tape: Tape) -> Answer:
        """Return the answer for use in a formula, with one axis for the whole batch."""
        count = math.prod(self.status.shape)
        fields = (tape.carry(getattr(self, name)) for name in Answer._fields)
        return Answer(*(tape.xp.reshape(x, (count, *x.shape[self.status.ndim :])) for x in fields))


# Regions


def as_program(arrays: Mapping[str, Array]) -> dict[str, Array]:
    """With the query in the place of the cost, which has the same shape."""
    return {"c" if name == "x" else name: array for name, array in arrays.items()}


def onto_regions(
    values: Mapping[str, object], tol: Tol, engine: str
) -> tuple[Projection, EngineName]:
    call = Call(values, engine)
    ax = call.ax
    with call.scope():
        arrays = call.read(values)
        batch = batch_of({name: array.shape for name, array in arrays.items()}, "auto", "x")
        refuse_invalid(ax, arrays)
        tolerance = call.tolerance(tol, values.values(), arrays.values())
        constraints = (array for name, array in arrays.items() if name != "x")
        relaxation = default_tol(ax, constraints) * RELAXATION_SHARES[-1]
        solve = functools.partial(rounded_nearest.solve, call.engine, tolerance, relaxation)

        problems = Problems(ax, as_program(arrays), batch)
        found = solver.in_regions(call.engine.nearest, problems, solve)
        indices, weights = problems.to_callers_rows(found.indices, found.weights)
        found = found._replace(indices=indices, weights=weights)
        point = _points_after(problems, found.step)
        return Projection.exported(call, batch, found, point, indices), call.engine_name


def onto_regions_later(deferral: Deferral, tol: Tol, engine: str) -> tuple[Projection, EngineName]:
    served_by = Call(deferral.example(), engine).engine_name
    shapes = deferral.shapes()
    batch = batch_of(shapes, "auto", "x")
    signature = Signature(batch, {**ITEM_NDIM, "x": 1}, Projection.items(shapes["A"][-1]))
    return Projection(*deferral.run(onto_regions, (tol, engine), signature)), served_by


def _points_after(problems: Problems, step: Array) -> Array:
    """Each query plus its step. Rounding may break a row, but never takes a point past a bound."""
    xp = problems.ax.xp
    everything = slice(0, problems.count)
    point = problems.operands["c"][everything] + step
    for name in problems.bounds:
        keep_within = xp.maximum if name == "lower" else xp.minimum
        point = keep_within(point, problems.operands[name][everything])
    return point


# Hulls


def pairs(ax: Backend, points: Array, queries: Array, batch: Shape) -> tuple[Array, Array]:
    """For each of the k problems of the batch, the number of its set and its query `(k, d)`."""
    xp = ax.xp
    *leading, _, d = points.shape
    numbers = xp.reshape(ax.arange(math.prod(leading)), tuple(leading))
    one_for_each = xp.broadcast_to(ax.real(queries), (*batch, d))
    return ax.flat(xp.broadcast_to(numbers, batch)), xp.reshape(one_for_each, (math.prod(batch), d))


def onto_hulls(
    values: Mapping[str, object], engine: str, is_tracked: bool, progress: Progress
) -> tuple[Projection, EngineName]:
    call = Call(values, engine)
    ax = call.ax
    xp = ax.xp
    with call.scope():
        points, queries = call.read(values).values()
        batch = _hull_batch(points.shape, queries.shape)
        checks.finite(ax, "points", points)
        checks.finite(ax, "queries", queries)
        *leading, n, d = points.shape
        sets = xp.reshape(ax.real(points), (math.prod(leading), n, d))
        owner, asked = pairs(ax, points, queries, batch)
        k = asked.shape[0]

        def work(job: Job) -> Answer:
            return solver.in_hulls(call.engine.nearest, sets, asked, owner, pieces=job.pieces(k))

        found = watched(Job(max_simplices=0), progress, k, work, "query")

        # Mixed from the points, it lies in the hull however far away the query is.
        members = owner[:, None] * n + ax.at_least(found.indices, 0)
        corners = ax.take(xp.reshape(sets, (-1, d)), members)
        mixed = xp.sum(found.weights[:, :, None] * corners, axis=1)
        point = xp.where(found.distance[:, None] == 0, asked, mixed)
        spanning = spanning_points(ax, sets, owner, found) if is_tracked else found.indices
        return Projection.exported(call, batch, found, point, spanning), call.engine_name


def onto_hulls_later(
    deferral: Deferral, engine: str, is_tracked: bool, progress: Progress
) -> tuple[Projection, EngineName]:
    served_by = Call(deferral.example(), engine).engine_name
    points, queries = deferral.shapes().values()
    batch = _hull_batch(points, queries)
    signature = Signature(batch, {"points": 2, "queries": 1}, Projection.items(points[-1]))
    settings = (engine, is_tracked, progress)
    return Projection(*deferral.run(onto_hulls, settings, signature)), served_by


def _hull_batch(points: Shape, queries: Shape) -> Shape:
    """Check the arguments' shapes, and return the batch's."""
    if len(points) < 2 or points[-2] == 0:
        raise ValueError(f"points has shape {tuple(points)}; (..., n, d) with n >= 1 is wanted")
    checks.dimension("points", points, MAX_HULL_DIM)
    checks.query_shape("queries", queries, points[-1])
    return checks.batch_shape({"points": points[:-2], "queries": queries[:-1]})
