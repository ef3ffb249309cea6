"""The slack and the marginals of a lazy `LPResult`: one task for each chunk of the batch."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from geomkit._api.residuals import Marginals, Numbering, marginals_of, numbers_of, slack_of
from geomkit._array import Array, as_array
from geomkit._optional import OnDemand

from .blocks import as_dask, blockwise_operand, teach_dask_to_join, unwrapped_block

if TYPE_CHECKING:
    import dask.array as da
else:
    da = OnDemand("dask.array")


@dataclass(frozen=True)
class FieldTask:
    """Computes one chunk of a field, from the blocks of the arrays that it follows from."""

    name: Marginals | Literal["slack"]
    numbering: Numbering

    def __call__(self, *operands: object) -> Array:
        teach_dask_to_join()  # on a cluster, it is a worker that joins the results
        blocks = (as_array(unwrapped_block(operand)) for operand in operands)
        if self.name == "slack":
            return slack_of(*blocks)
        return marginals_of(self.name, self.numbering, *blocks)


def _lazily(task: FieldTask, width: int, *sources: tuple[Array, str]) -> Array:
    """Each source comes with names for its item axes. The last is real, and has the whole batch."""
    model = as_dask(sources[-1][0])
    axes = tuple(f"batch{i}" for i in range(model.ndim - 1))
    operands = [part for x, item in sources for part in blockwise_operand(as_dask(x), axes, item)]
    new_axes = {"item": width}
    field = da.blockwise(task, (*axes, *new_axes), *operands, new_axes=new_axes, meta=model._meta)
    return as_array(field)


def lazy_slack(numbering: Numbering, A: Array, b: Array, x: Array) -> Array:
    """It is computed if `x` has been."""
    slack = _lazily(FieldTask("slack", numbering), numbering.rows, (A, "md"), (b, "m"), (x, "d"))
    return slack if isinstance(x, da.Array) else as_array(as_dask(slack).compute())


def lazy_marginals(
    name: Marginals, numbering: Numbering, status: Array, basis: Array, multipliers: Array
) -> Array:
    width = len(numbers_of(name, numbering, basis.shape[-1] - 1))
    task = FieldTask(name, numbering)
    return _lazily(task, width, (status, ""), (basis, "p"), (multipliers, "p"))
