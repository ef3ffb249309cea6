"""`LPResult` and `Status`: the answers to linear programs, as the caller sees them."""

from __future__ import annotations

import enum
from dataclasses import dataclass

from geomkit._api.autodiff import library_of, pytree
from geomkit._array import as_array
from geomkit._array.native import entered
from geomkit._lp import codes
from geomkit._types import EngineName, Index_co, Real_co

from .fields import Result, mask_property


class Status(enum.IntEnum):
    """What became of a linear program. The first three codes are SciPy's.

    `INVALID` means that it holds a NaN or a meaningless infinity, and needs `invalid="flag"`.
    """

    OPTIMAL = codes.OPTIMAL
    INFEASIBLE = codes.INFEASIBLE
    UNBOUNDED = codes.UNBOUNDED
    INVALID = codes.INVALID


def describe(result: object, vectors: object, status: object = None) -> str:
    """The `repr` of a result whose `vectors` are `(..., d)`. It reads one number at most."""
    name = type(result).__name__
    if not getattr(vectors, "shape", None):  # a pytree's leaves may have been mapped to anything
        return f"{name}({', '.join(f'{key}={x!r}' for key, x in vars(result).items())})"
    *batch, d = as_array(vectors).shape
    code = None if batch else _code_of(status)
    summary = f"batch={tuple(batch)}"
    if code is not None and code in set(Status):
        summary = f"status={Status(code).name}"
    return f"{name}({summary}, d={d}, engine={vars(result)['engine']!r})"


def _code_of(status: object) -> int | None:
    """None if it has no value at hand."""
    if not hasattr(status, "__int__") or hasattr(status, "dask"):
        return None
    library = library_of(status)
    return int(as_array(status)) if library is None or library.has_values(status) else None


@pytree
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
            # Through an extra axis, because NumPy would compare a 0-d array to give a scalar.
            return (as_array(self.status)[..., None] == codes.OPTIMAL)[..., 0]

    def __repr__(self) -> str:
        return describe(self, self.x, self.status)
