"""Sparing every access to an array the test for a negative index, which no kernel uses."""

from __future__ import annotations

from typing import TYPE_CHECKING

from numba import types
from numba.core import ir
from numba.core.compiler_machinery import FunctionPass, register_pass

if TYPE_CHECKING:
    from numba.core.compiler import StateDict


def _unsigned(index: types.Type) -> types.Type:
    if isinstance(index, types.Integer):
        return types.uint64
    if isinstance(index, types.BaseTuple) and all(isinstance(i, types.Integer) for i in index):
        return types.UniTuple(types.uint64, len(index))
    return index  # slices keep their meaning


@register_pass(mutates_CFG=False, analysis_only=False)
class UnsignedIndices(FunctionPass):
    """Changes the type that an access asks for. Numba then casts the index to it."""

    _name = "geomkit_unsigned_indices"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: StateDict) -> bool:
        for node, signature in list(state.calltypes.items()):
            is_read = isinstance(node, ir.Expr) and node.op == "getitem"
            if not (is_read or isinstance(node, ir.SetItem)) or signature is None:
                continue
            array, index, *value = signature.args
            if isinstance(array, types.Array):
                del state.calltypes[node]  # the table refuses to replace an entry
                state.calltypes[node] = signature.replace(args=(array, _unsigned(index), *value))
        return True
