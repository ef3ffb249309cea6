"""`solve_lp` on Dask arrays: one task for each chunk of the batch, and nothing computed yet."""

from __future__ import annotations

import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from geomkit._api.arguments.convert import NameOfPart, is_foreign, is_plain
from geomkit._api.arguments.libraries import has_float64
from geomkit._api.arguments.programs import batch_of
from geomkit._api.autodiff import plain_array
from geomkit._api.call import Call
from geomkit._api.solving import Fields, Options, Solution, solve_with_derivatives
from geomkit._array import Array, as_array
from geomkit._lp.problems import ITEM_NDIM
from geomkit._optional import OnDemand

from .blocks import as_dask, blockwise_operand, teach_dask_to_join, unwrapped_block

if TYPE_CHECKING:
    import dask.array as da
else:
    da = OnDemand("dask.array")

_ITEM_AXES = {"c": "d", "A": "md", "b": "m", "A_eq": "pd", "b_eq": "p", "lower": "l", "upper": "u"}
"""Names for `blockwise`. A bound has its own, because its length may be 1 rather than d."""


@dataclass(frozen=True)
class ChunkTask:
    """Solves one chunk, given the blocks of the arguments `names`.

    Blocks of positions may follow them: one for each leading axis of each argument.
    """

    options: Options
    names: tuple[str, ...]
    single: bool
    """Whether the whole call's results are float32. Lists became float64 blocks on the way."""

    def __call__(self, *operands: object) -> tuple[Array, ...]:
        teach_dask_to_join()  # on a cluster, it is a worker that joins the results
        blocks = tuple(map(unwrapped_block, operands[: len(self.names)]))
        names = _located(self.names, blocks, operands[len(self.names) :])
        # Host arguments stood beside Dask arrays, so they follow the chunks' library.
        leader = next((block for block in blocks if is_foreign(block)), None)
        if leader is not None:
            blocks = tuple(x if is_foreign(x) else _beside(leader, x) for x in blocks)
        fields = solve_with_derivatives(dict(zip(names, blocks, strict=True)), self.options).fields
        return tuple(map(in_float32, fields)) if self.single else tuple(fields)


def _beside(leader: object, block: object) -> object:
    """A block of NumPy's in the leader's library; or as lists, if that would round it."""
    call = Call.converting(leader)
    with call.scope():
        return call.home.upload(block) if has_float64(call.home) else np.asarray(block).tolist()


def in_float32(field: Array) -> Array:
    """If it is real."""
    call = Call.converting(field)
    xp = call.home.xp
    with call.scope():
        return xp.astype(field, xp.float32) if field.dtype == xp.float64 else field


def _located(
    names: Sequence[str], blocks: Sequence[object], positions: Sequence[object]
) -> list[str]:
    starts = (int(x[0]) if x.size else 0 for x in map(np.asarray, positions))
    return [
        NameOfPart(name).starting_at(list(islice(starts, as_array(block).ndim - ITEM_NDIM[name])))
        for name, block in zip(names, blocks, strict=True)
    ]


def _read(name: str, value: object) -> da.Array:
    array = as_dask(value if is_foreign(value) else plain_array(name, value))
    if any(np.isnan(size) for size in array.shape):
        raise ValueError(f"{name} has unknown chunk sizes; call .compute_chunk_sizes() first")
    return array if array.ndim else array[None]


def solve_lazily(values: Mapping[str, object], options: Options) -> Solution:
    arrays = {name: _read(name, value) for name, value in values.items()}
    batch = batch_of({name: x.shape for name, x in arrays.items()}, options.method)
    single = all(x.dtype == np.float32 or is_plain(values[name]) for name, x in arrays.items())
    leader = next(x for x in values.values() if isinstance(x, da.Array))
    engine = Call({"chunk": leader._meta}, options.engine, options.method).engine
    meta = as_dask(leader)._meta
    teach_dask_to_join()

    # An array of tuples: each of its blocks is all the fields of one chunk.
    axes = tuple(f"batch{i}" for i in range(len(batch)))
    operands: list[object] = []
    positions: list[object] = []
    for name, x in arrays.items():
        operands += blockwise_operand(x, axes, _ITEM_AXES[name])
        own_axes = axes[len(batch) - (x.ndim - ITEM_NDIM[name]) :]
        for axis, size, chunks in zip(own_axes, x.shape, x.chunks, strict=False):
            positions += [da.arange(size, chunks=(chunks,)), (axis,)]
    task = ChunkTask(options, tuple(arrays), single)
    solved = da.blockwise(
        task, axes, *operands, *positions, meta=np.empty((0,) * len(axes), object)
    )

    def field(name: str, dtype: type[np.generic], width: int | None = None) -> Array:
        new_axes = {} if width is None else {"item": width}
        out = (*axes, *new_axes)
        like = da.utils.meta_from_array(meta, len(out), dtype)
        pick = operator.itemgetter(Fields._fields.index(name))
        return as_array(da.blockwise(pick, out, solved, axes, new_axes=new_axes, meta=like))

    d = arrays["A"].shape[-1]
    real = np.float32 if single else np.float64
    fields = Fields(
        status=field("status", np.int64),
        x=field("x", real, d),
        fun=field("fun", real),
        ray=field("ray", real, d),
        basis=field("basis", np.int64, d + 1),
        multipliers=field("multipliers", real, d + 1),
    )
    return Solution(fields, engine.name)
