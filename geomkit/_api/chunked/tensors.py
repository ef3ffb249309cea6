"""Dask arrays whose chunks are PyTorch tensors, which Dask can neither describe nor join."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geomkit._optional import OnDemand

if TYPE_CHECKING:
    import dask.array as da
    import torch
    from dask.array import dispatch
else:
    da = OnDemand("dask.array")
    dispatch = OnDemand("dask.array.dispatch")
    torch = OnDemand("torch")


def with_numpy_dtype(array: da.Array) -> da.Array:
    """The same chunks. Of their dtype, it only matters here whether it is float32."""
    if isinstance(array.dtype, np.dtype):
        return array
    dtype = np.float32 if str(array.dtype) == "torch.float32" else np.float64
    return da.Array(array.dask, array.name, array.chunks, meta=np.empty((0,) * array.ndim, dtype))


def teach_dask_to_join() -> None:
    """It takes effect when Dask first meets tensors, unless it has been taught otherwise."""

    @dispatch.concatenate_lookup.register_lazy("torch")
    def register() -> None:
        dispatch.concatenate_lookup.register(torch.Tensor, torch.concatenate)
