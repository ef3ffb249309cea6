"""`solve_lp` on Dask arrays: one task for each chunk of the batch, and nothing computed yet."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from typing import TypeAlias

import dask.array as da
import numpy as np

from geomkit._array import Array, Call, as_array
from geomkit._array.convert import is_foreign, is_plain, to_numpy
from geomkit._types import AnyArray, public

from .problem import ITEM_NDIM, batch_of
from .result import LPResult

_Solve: TypeAlias = Callable[[Mapping[str, object]], LPResult[AnyArray, AnyArray]]
_ITEM_AXES = {"c": "d", "A": "md", "b": "m", "A_eq": "pd", "b_eq": "p", "lower": "l", "upper": "u"}


def _unwrapped(block: object) -> object:
    """Dask lists the chunks along each item axis, where there is only one."""
    return _unwrapped(block[0]) if isinstance(block, list) else block


def _solve_block(solve: _Solve, names: list[str], *blocks: object) -> tuple[object, ...]:
    blocks = tuple(map(_unwrapped, blocks))
    # Host arguments stood beside Dask arrays, so they follow the chunks' library.
    leader = next((block for block in blocks if is_foreign(block)), None)
    if leader is not None:
        call = Call({"chunk": leader}, "array")
        with call.scope():
            blocks = tuple(x if is_foreign(x) else call.home.upload(x) for x in blocks)
    r = solve(dict(zip(names, blocks, strict=True)))
    return r.status, r.x, r.fun, r.ray, r.basis, r.multipliers


def _as_dask(name: str, value: object) -> da.Array:
    array = da.asarray(value if is_foreign(value) else to_numpy(name, value))
    if any(np.isnan(size) for size in array.shape):
        raise ValueError(f"{name} has unknown chunk sizes; call .compute_chunk_sizes() first")
    return array if array.ndim else array[None]


def solve_lazily(
    values: Mapping[str, object], solve: _Solve, limit: int, engine: str, method: str
) -> LPResult[AnyArray, AnyArray]:
    given = {name: value for name, value in values.items() if value is not None}
    arrays = {name: _as_dask(name, value) for name, value in given.items()}
    meta = next(x for x in given.values() if isinstance(x, da.Array))._meta
    single = all(x.dtype == np.float32 or is_plain(given[name]) for name, x in arrays.items())
    batch = batch_of({name: x.shape for name, x in arrays.items()}, limit)
    axes, d = tuple(f"batch{i}" for i in range(len(batch))), arrays["A"].shape[-1]
    operands: list[object] = []
    for name, x in arrays.items():
        lead = x.ndim - ITEM_NDIM[name]
        whole_items = x.rechunk(dict.fromkeys(range(lead, x.ndim), -1))
        operands += [whole_items, (*axes[len(batch) - lead :], *_ITEM_AXES[name])]
    task = functools.partial(_solve_block, solve, list(arrays))
    blocks = da.blockwise(task, axes, *operands, meta=np.empty((0,) * len(axes), object))
    call = Call({"chunk": meta}, engine, method)
    real, index = (np.float32 if single else np.float64), np.int64
    layout = [(index, 0), (real, d), (real, 0), (real, d), (index, d + 1), (real, d + 1)]

    def field(i: int, dtype: type[np.generic], width: int) -> Array:
        out = (*axes, "w") if width else axes
        like = da.utils.meta_from_array(meta, len(out), dtype)
        new = {"w": width} if width else {}
        pick = functools.partial(_field, i, single)
        return as_array(da.blockwise(pick, out, blocks, axes, new_axes=new, meta=like))

    status, x_, fun, ray, basis, weights = (
        public(field(i, *item)) for i, item in enumerate(layout)
    )
    return LPResult(status, x_, fun, ray, basis, weights, call.engine)


def _field(i: int, single: bool, block: tuple[object, ...]) -> object:
    """One field of a chunk's result, in the precision that the whole call has."""
    call = Call({"field": block[i]}, "array")
    with call.scope():
        x, xp = as_array(block[i]), call.home.xp
        return xp.astype(x, xp.float32) if single and x.dtype == xp.float64 else x
