"""`LPResult` and `Status`: the answers to linear programs, as the caller sees them."""

from __future__ import annotations

import enum
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from geomkit._api.arguments.convert import any_dask
from geomkit._api.autodiff import library_of, never_compiled, pytree
from geomkit._api.chunked.residuals import lazy_marginals, lazy_slack
from geomkit._api.kept import KeptRows
from geomkit._api.residuals import Marginals, Numbering, marginals_of, slack_of
from geomkit._api.solving import Fields, Solution
from geomkit._array import Array, as_array
from geomkit._array.native import entered
from geomkit._lp import codes
from geomkit._types import AnyArray, EngineName, Index_co, Real_co

from .fields import Result, mask_property, real_property
from .scalars import with_scalars


class Status(enum.IntEnum):
    """What became of a linear program.

    `OPTIMAL` (0), `INFEASIBLE` (2) and `UNBOUNDED` (3) have the codes of SciPy's `linprog`.
    `INVALID` (5) is geomkit's own. With `invalid="flag"` it marks a
    problem that holds a NaN or a meaningless infinity.

    Examples:
        >>> import geomkit as gk
        >>> status = gk.solve_lp([1], upper=0).status
        >>> print(status == gk.Status.UNBOUNDED, gk.Status(int(status)).name)
        True UNBOUNDED
    """

    OPTIMAL = codes.OPTIMAL
    INFEASIBLE = codes.INFEASIBLE
    UNBOUNDED = codes.UNBOUNDED
    INVALID = codes.INVALID


def describe(result: object, vectors: object, status: object = None) -> str:
    """The `repr` of a result whose `vectors` are `(..., d)`. It reads one number at most."""
    name = type(result).__name__
    if not getattr(vectors, "shape", None):  # a pytree's leaves may have been mapped to anything
        shown = [(key, x) for key, x in vars(result).items() if not key.startswith("_")]
        return f"{name}({', '.join(f'{key}={x!r}' for key, x in shown)})"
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
@with_scalars("status", "fun")
@dataclass(frozen=True, eq=False, repr=False)
class LPResult(Result[Real_co, Index_co]):
    """The answers to a batch `(...)` of linear programs in d variables.

    Made by `solve_lp`. The marginals are computed on first use.

    Examples:
        >>> import geomkit as gk
        >>> result = gk.solve_lp([-1, -1], [[1, 2], [3, 1], [1, 0]], [4, 7, 5])
        >>> print(result.x, result.slack, result.marginals)
        [2. 1.] [0. 0. 3.] [-0.4 -0.2  0. ]
    """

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

    # What `slack` and the marginals need. They are no fields, so `__init__` does not take them.
    _numbering: ClassVar[Numbering | None] = None
    _rows: ClassVar[KeptRows | None] = None
    _MORE_LEAVES: ClassVar[tuple[str, ...]] = ("slack",)
    _MORE_STATIC: ClassVar[tuple[str, ...]] = ("_numbering",)

    @mask_property
    def success(self) -> object:
        """`(...)`: whether `status` is `OPTIMAL`."""
        with entered(getattr(self.status, "device", None)):
            # Through an extra axis, because NumPy would compare a 0-d array to give a scalar.
            return (as_array(self.status)[..., None] == codes.OPTIMAL)[..., 0]

    @real_property
    def slack(self) -> Array:
        """`(..., m)`: `b - A @ x`, which is 0 to rounding for a binding row. NaN where `x` is.
        It is that of the problem as solved, whatever you write to your arrays afterwards."""
        return self._computed("slack", self._slack)

    @real_property
    def marginals(self) -> Array:
        """`(..., m)`: the derivative of `fun` in each entry of `b`, as SciPy's `ineqlin.marginals`.
        So they are `<= 0` when minimising. All marginals are NaN unless the problem is optimal."""
        return self._marginals("marginals")

    @real_property
    def eq_marginals(self) -> Array:
        """`(..., p)`: the derivative of `fun` in each entry of `b_eq`."""
        return self._marginals("eq_marginals")

    @real_property
    def lower_marginals(self) -> Array:
        """`(..., d)`: the derivative of `fun` in each lower bound."""
        return self._marginals("lower_marginals")

    @real_property
    def upper_marginals(self) -> Array:
        """`(..., d)`: the derivative of `fun` in each upper bound."""
        return self._marginals("upper_marginals")

    @never_compiled
    def _computed(self, name: str, compute: Callable[[Numbering], Array]) -> Array:
        """A field that is kept once it is known, unless its derivatives depend on the moment."""
        if (known := vars(self).get(name)) is not None:
            return as_array(known)
        if self._numbering is None:
            raise AttributeError(_without_constraints(name))
        value = compute(self._numbering)
        library = library_of(value)
        if library is None or not (library.is_tracked(value) or library.is_tracked(self.x)):
            vars(self)[name] = value
            if name == "slack":
                vars(self).pop("_rows", None)  # they may be large
        return value

    def _slack(self, numbering: Numbering) -> Array:
        rows = self._rows
        if rows is None:
            raise AttributeError(_without_constraints("slack"))
        arrays = rows.A, rows.b, rows.solved_point(as_array(self.x))
        return lazy_slack(numbering, *arrays) if any_dask(arrays) else slack_of(*arrays)

    def _marginals(self, name: Marginals) -> Array:
        proof = map(as_array, (self.status, self.basis, self.multipliers))
        compute = lazy_marginals if any_dask([self.x]) else marginals_of
        return self._computed(name, lambda numbering: compute(name, numbering, *proof))

    def __repr__(self) -> str:
        return describe(self, self.x, self.status)


@dataclass(frozen=True, eq=False, repr=False)
class ChunkedLPResult(LPResult[Real_co, Index_co]):
    """For Dask arrays. `dask.compute` builds a result anew from its fields, so these are fields."""

    _numbering: Numbering | None = None  # type: ignore[misc]
    _rows: KeptRows | None = None  # type: ignore[misc]

    def __post_init__(self) -> None:
        """Keep a copy of `x` too, once it has been computed."""
        if self._rows is not None:
            vars(self)["_rows"] = KeptRows(self._rows.A, self._rows.b, as_array(self.x))

    def __repr__(self) -> str:
        return super().__repr__().removeprefix("Chunked")


def _without_constraints(name: str) -> str:
    return (
        f"this result has no {name}, because it does not know its constraints: it was stored by "
        "an earlier version, or built anew from its fields"
    )


def make_result(
    solution: Solution, numbering: Numbering | None, rows: KeptRows | None
) -> LPResult[AnyArray, AnyArray]:
    fields, engine, slack = solution
    is_chunked = not isinstance(fields.x, np.ndarray) and any_dask([fields.x])
    kind = ChunkedLPResult if is_chunked else LPResult
    # Not by `__init__`, which is slow enough in a frozen class for a small call to notice.
    result: LPResult[AnyArray, AnyArray] = object.__new__(kind)
    held = vars(result)
    held.update(zip(Fields._fields, fields, strict=True))
    held.update(engine=engine, _numbering=numbering, _rows=rows)
    if slack is not None:
        held["slack"] = slack
    return result
