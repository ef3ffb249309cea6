"""The result of `solve_lp`, and how it follows from the solvers' answers."""

from __future__ import annotations

import math
from dataclasses import dataclass

from geomkit._array import Array, EngineName, as_array
from geomkit._array.native import entered
from geomkit._types import Index_co, Real_co, Result, mask_property

from .problem import INFEASIBLE, OPTIMAL, UNBOUNDED, Answer, Problems, Status


def describe_status(status: object, shape: tuple[int, ...]) -> str:
    """One problem's status, or a batch's shape. Reads no more than one number from a device."""
    if shape or not hasattr(status, "__int__") or hasattr(status, "dask"):
        return f"batch={shape}"
    return f"status={Status(int(status.__int__())).name}"


@dataclass(frozen=True, eq=False, repr=False)
class LPResult(Result[Real_co, Index_co]):
    """The answers to a batch `(...)` of linear programs in d variables."""

    status: Index_co
    """`(...)`: a `Status` code for each problem."""
    x: Real_co
    """`(..., d)`: the optimum; among ties the lexicographically largest, or any finite optimum
    if there is no largest. A feasible point if unbounded. Otherwise NaN."""
    fun: Real_co
    """`(...)`: `c @ x`. When minimising, `-inf` if unbounded and `+inf` if infeasible; the
    reverse when maximising. NaN if invalid."""
    ray: Real_co
    """`(..., d)`: if unbounded, a direction with `A @ ray <= 0` that improves the objective.
    Otherwise 0."""
    basis: Index_co
    """`(..., d + 1)`: the rows of the proof, ascending and padded with -1. With m rows in `A`
    and p in `A_eq`, equality i is `m + i`, `-x[j] <= -lower[j]` is `m + p + j`, and
    `x[j] <= upper[j]` is `m + p + d + j`, whether or not `lower` was given."""
    multipliers: Real_co
    """`(..., d + 1)`: those rows' weights y, padded with 0, and `>= 0` on inequalities. Optimal:
    `sum(y * a) = -c` (`+c` when maximising). Infeasible: `sum(y * a) = 0` and `sum(y * b) < 0`."""
    engine: EngineName
    """The engine that served the call."""

    @mask_property
    def success(self) -> object:
        """`(...)`: whether `status` is `OPTIMAL`."""
        with entered(getattr(self.status, "device", None)):
            return (as_array(self.status)[..., None] == OPTIMAL)[..., 0]  # an array even if 0-d

    def __repr__(self) -> str:
        *batch, d = as_array(self.x).shape
        return (
            f"LPResult({describe_status(self.status, tuple(batch))}, d={d}, engine={self.engine!r})"
        )


def fields(problems: Problems, answer: Answer, all_optimal: bool) -> list[Array]:
    """The array fields of an `LPResult`, in their order and with the batch's shape."""
    ax, xp, d = problems.ax, problems.ax.xp, problems.d
    status, x = answer.status, answer.x
    fun = xp.vecdot(problems.operands["c"][slice(0, problems.count)], x)
    ray = ax.reals((problems.count, d))
    if not all_optimal:
        worst = -math.inf if problems.maximize else math.inf
        fun = xp.where(status == INFEASIBLE, worst, xp.where(status == UNBOUNDED, -worst, fun))
        ray = xp.where((status == UNBOUNDED)[:, None], answer.drift, ray)
    found = status, x, fun, ray, *problems.renumber(answer.rows, answer.weights)
    return [xp.reshape(field, (*problems.batch, *field.shape[1:])) for field in found]
