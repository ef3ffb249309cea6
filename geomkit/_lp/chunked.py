"""`solve_lp` on Dask arrays: one task for each chunk of the batch, and nothing computed yet."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Mapping
from typing import TypeAlias

import array_api_compat as compat
import dask.array as da
import numpy as np

from geomkit._array import Array, Call, as_array
from geomkit._array.convert import is_foreign, to_numpy
from geomkit._types import AnyArray, public

from .problem import ITEM_NDIM, batch_of
from .result import LPResult

_Solve: TypeAlias = Callable[[Mapping[str, object]], LPResult[AnyArray, AnyArray]]
_ITEM_AXES = {"c": "d", "A": "md", "b": "m", "A_eq": "pd", "b_eq": "p", "lower": "l", "upper": "u"}


def _solve_block(solve: _Solve, names: list[str], *blocks: object) -> tuple[object, ...]:
    # Host arguments stood beside Dask arrays, so they follow the chunks' library.
    leader = next((block for block in blocks if is_foreign(block)), None)
    if leader is not None:
        call = Call({"chunk": leader}, "array")
        with call.scope():
            blocks = tuple(x if is_foreign(x) else call.home.upload(x) for x in blocks)
    r = solve(dict(zip(names, blocks, strict=True)))
    return r.status, r.x, r.fun, r.ray, r.basis, r.multipliers


def solve_lazily(
    values: Mapping[str, object], solve: _Solve, limit: int, engine: str, method: str
) -> LPResult[AnyArray, AnyArray]:
    arrays: dict[str, da.Array] = {}
    meta = next(x for x in values.values() if isinstance(x, da.Array))._meta
    single = True
    for name, value in values.items():
        if value is not None:
            if not (compat.is_dask_array(value) or is_foreign(value)):
                single &= (
                    isinstance(value, (list, tuple, int, float))
                    or to_numpy(name, value).itemsize == 4
                )
                array = da.asarray(to_numpy(name, value))
            else:
                array = da.asarray(value)
                single &= array.dtype == np.float32
            if any(np.isnan(size) for size in array.shape):
                raise ValueError(f"{name} has unknown chunk sizes; call .compute_chunk_sizes()")
            arrays[name] = array if array.ndim else array[None]
    batch = batch_of({name: x.shape for name, x in arrays.items()}, limit)
    axes, d = tuple(range(len(batch))), arrays["A"].shape[-1]
    operands: list[object] = []
    for name, x in arrays.items():
        lead = x.ndim - ITEM_NDIM[name]
        whole_items = x.rechunk(dict.fromkeys(range(lead, x.ndim), -1))
        operands += [whole_items, (*axes[len(batch) - lead :], *_ITEM_AXES[name])]
    task = functools.partial(_solve_block, solve, list(arrays))
    blocks = da.blockwise(
        task, axes, *operands, concatenate=True, meta=np.empty((0,) * len(axes), object)
    )
    call = Call({"chunk": meta}, engine, method)
    real, index = (np.float32 if single else np.float64), np.int64
    layout = [(index, 0), (real, d), (real, 0), (real, d), (index, d + 1), (real, d + 1)]

    def field(i: int, dtype: type[np.generic], width: int) -> Array:
        out = (*axes, "w") if width else axes
        like = da.utils.meta_from_array(meta, len(out), dtype)
        new = {"w": width} if width else {}
        pick = functools.partial(_field, i, np.dtype(dtype).name)
        return as_array(da.blockwise(pick, out, blocks, axes, new_axes=new, meta=like))

    status, x_, fun, ray, basis, weights = (
        public(field(i, *item)) for i, item in enumerate(layout)
    )
    return LPResult(status, x_, fun, ray, basis, weights, call.engine)


def _field(i: int, dtype: str, block: tuple[object, ...]) -> object:
    xp = compat.array_namespace(block[i])
    return xp.astype(as_array(block[i]), operator.attrgetter(dtype)(xp), copy=False)
