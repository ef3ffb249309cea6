"""Handing arrays to Dask, and taking its blocks back.

PyTorch's tensors need care: Dask can neither describe nor join them.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import array_api_compat as compat
import numpy as np

from geomkit._array import Host, as_array
from geomkit._optional import OnDemand

if TYPE_CHECKING:
    import dask
    import dask.array as da
    import torch
    from dask.array import dispatch
else:
    dask = OnDemand("dask")
    da = OnDemand("dask.array")
    dispatch = OnDemand("dask.array.dispatch")
    torch = OnDemand("torch")


def _like(x: object) -> Host:
    """What Dask is to take the chunks for. Of their dtype, only float32 or not matters here."""
    is_single = str(as_array(x).dtype) == "torch.float32"
    return np.empty((0,) * as_array(x).ndim, np.float32 if is_single else np.float64)


def as_dask(x: object) -> da.Array:
    """Any array as a Dask array that has one of NumPy's dtypes."""
    if compat.is_torch_array(x):
        return da.from_delayed(dask.delayed(as_array)(x), tuple(as_array(x).shape), meta=_like(x))
    array = da.asarray(x)
    if isinstance(array.dtype, np.dtype):
        return array
    return da.Array(array.dask, array.name, array.chunks, meta=_like(array))


def blockwise_operand(
    x: da.Array, batch_axes: tuple[str, ...], item_axes: str
) -> tuple[da.Array, tuple[str, ...]]:
    """`x` with each problem's item in one chunk, and the names of its axes."""
    lead = x.ndim - len(item_axes)
    whole_items = x.rechunk(dict.fromkeys(range(lead, x.ndim), -1))
    return whole_items, (*batch_axes[len(batch_axes) - lead :], *item_axes)


def unwrapped_block(block: object) -> object:
    """Dask lists the chunks along each item axis, where there is only one."""
    return unwrapped_block(block[0]) if isinstance(block, list) else block


def teach_dask_to_join() -> None:
    """It takes effect when Dask first meets tensors, unless it has been taught otherwise."""

    @dispatch.concatenate_lookup.register_lazy("torch")
    def register() -> None:
        dispatch.concatenate_lookup.register(torch.Tensor, torch.concatenate)
