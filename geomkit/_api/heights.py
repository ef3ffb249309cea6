"""`height_above_hull` and `lower_hull_mixture`: the public functions."""

# The overloads overlap on purpose: `geomkit._types` gives their order.
# mypy: disable-error-code="overload-overlap"

from __future__ import annotations

from typing import overload

from geomkit._array.batch import joined
from geomkit._hull.jobs import Job
from geomkit._polytope import heights
from geomkit._types import (
    AnyArray,
    ArrayInput,
    ArrayLike,
    ArrayT,
    Doubles,
    DoublesLike,
    EngineOption,
    Floats,
    HostLike,
    Indices,
    Plain,
    Progress,
    Singles,
    SinglesLike,
    Tol,
    public,
)

from .autodiff import never_compiled, tape_for_now
from .call import Call
from .gradients.heights import mixture
from .point_input import job_for, read_with_queries
from .progress import watched
from .results.nearest import Mixture


@overload
def height_above_hull(
    points: DoublesLike,
    queries: DoublesLike | None = None,
    *,
    tol: Tol = "auto",
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> Doubles: ...
@overload
def height_above_hull(
    points: SinglesLike,
    queries: SinglesLike | None = None,
    *,
    tol: Tol = "auto",
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> Singles: ...
@overload
def height_above_hull(
    points: HostLike,
    queries: HostLike | None = None,
    *,
    tol: Tol = "auto",
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> Doubles: ...
@overload
def height_above_hull(
    points: ArrayT | Plain,
    queries: ArrayT | Plain | None = None,
    *,
    tol: Tol = "auto",
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> ArrayT: ...
@overload
def height_above_hull(
    points: ArrayLike,
    queries: ArrayLike | None = None,
    *,
    tol: Tol = "auto",
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> Floats: ...
@never_compiled
def height_above_hull(
    points: ArrayInput,
    queries: ArrayInput | None = None,
    *,
    tol: Tol = "auto",
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> AnyArray:
    """How far each query's last coordinate lies above the lower hull of the points.

    With compositions first and a formation energy last, this is the energy above the hull. The
    fraction that follows from the others may be among the columns, or not.

    Args:
        points: `(n, d)`, with `n >= 1` and `d <= 30`.
        queries: `(..., d)`; by default the points themselves.
        tol: Compositions that differ by this distance are the same, and a height this small is 0.
            "auto" allows for the rounding of the input, and for compositions with eight decimals.
            With 0, a point that rounding put just outside the others counts as on the hull.
        progress: As in `convex_hull`; it counts queries.
        engine: As in `solve_lp`.

    Returns:
        `(...)`: negative below the hull, and NaN outside its shadow on the other coordinates.

    Examples:
        >>> import geomkit as gk
        >>> compounds = [[0, 0], [0.25, 0], [0.5, -2], [1, 0]]  # a fraction and an energy
        >>> gk.height_above_hull(compounds)
        array([0., 1., 0., 0.])
    """
    return _mixture(points, queries, tol, progress, engine).height


@overload
def lower_hull_mixture(
    points: DoublesLike,
    queries: DoublesLike | None = None,
    *,
    tol: Tol = "auto",
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> Mixture[Doubles, Indices]: ...
@overload
def lower_hull_mixture(
    points: SinglesLike,
    queries: SinglesLike | None = None,
    *,
    tol: Tol = "auto",
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> Mixture[Singles, Indices]: ...
@overload
def lower_hull_mixture(
    points: HostLike,
    queries: HostLike | None = None,
    *,
    tol: Tol = "auto",
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> Mixture[Doubles, Indices]: ...
@overload
def lower_hull_mixture(
    points: ArrayT | Plain,
    queries: ArrayT | Plain | None = None,
    *,
    tol: Tol = "auto",
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> Mixture[ArrayT, ArrayT]: ...
@overload
def lower_hull_mixture(
    points: ArrayLike,
    queries: ArrayLike | None = None,
    *,
    tol: Tol = "auto",
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> Mixture[Floats, Indices]: ...
@never_compiled
def lower_hull_mixture(
    points: ArrayInput,
    queries: ArrayInput | None = None,
    *,
    tol: Tol = "auto",
    progress: Progress = False,
    engine: EngineOption = "auto",
) -> Mixture[AnyArray, AnyArray]:
    """The points that mix into the lower hull directly below each query, and its height.

    In a phase diagram, these are the stable phases that a compound decomposes into. The arguments
    are those of `height_above_hull`.

    Examples:
        >>> import geomkit as gk
        >>> compounds = [[0, 0], [0.25, 0], [0.5, -2], [1, 0]]  # a fraction and an energy
        >>> gk.lower_hull_mixture(compounds).indices[1]  # the second decomposes into these
        array([0, 2])
    """
    return _mixture(points, queries, tol, progress, engine)


def _mixture(
    points: object, queries: object, tol: Tol, progress: Progress, engine: str
) -> Mixture[AnyArray, AnyArray]:
    values = {"points": points} if queries is None else {"points": points, "queries": queries}
    call = Call(values, engine)
    with call.scope():
        given, asked, shape, tolerance = read_with_queries(call, values, tol)

        def work(job: Job) -> list[heights.Mixtures]:
            pieces = (asked[part, :] for part in job.pieces(asked.shape[0]))
            return [heights.mixtures(call.engine.lp, given, some, tolerance) for some in pieces]

        parts = watched(job_for(call, given), progress, asked.shape[0], work, "query")
        found = heights.Mixtures(*(joined(call.ax, field) for field in zip(*parts, strict=True)))
        if queries is None:  # a point of the set is never below its hull, but for rounding
            found = found._replace(height=call.ax.at_least(found.height, 0.0))
        height, indices, weights = (call.export_batch(x, shape) for x in found)
        tape = tape_for_now(values)
        if tape is not None:
            heights_formula, weights_formula = mixture(tape, tape.carry(found.indices))
            height = tape.tie(height, heights_formula)
            weights = tape.tie(weights, weights_formula)
        return Mixture(public(height), public(indices), public(weights), call.engine_name)
