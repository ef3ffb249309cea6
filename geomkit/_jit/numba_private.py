"""All that geomkit uses of Numba beyond its documented interface.

Each is here for a measured gain, which `docs/development.md` lists. If one stops working,
`compiler` falls back on `numba_public.Target`, which gives the same results without any of them.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from types import FunctionType
from typing import TYPE_CHECKING, ClassVar

import llvmlite.binding
import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .marks import FORMULAS, Entry
from .numba_public import Target

if TYPE_CHECKING:
    from numba.core.base import BaseContext
    from numba.core.dispatcher import Dispatcher
    from numba.core.typing import Context, Signature


class PrivateTarget(Target):
    # Kernels allocate nothing, so they need no reference counts; and no C code calls them.
    options: ClassVar[Mapping[str, object]] = {
        **Target.options,
        "_nrt": False,
        "no_cfunc_wrapper": True,
    }
    cache_suffix = ""

    def inner(self, function: FunctionType) -> object:
        dispatcher = self.dispatcher_for(function, no_cpython_wrapper=True)
        _compile_once_for_all_integers(dispatcher)
        if function in FORMULAS:
            return _unrolled(FORMULAS[function], dispatcher)
        return dispatcher

    def shared(self, entry: Entry) -> object:
        """A call through a symbol. Otherwise each caller would optimise the code again."""
        assert entry.example is not None
        kinds = tuple(map(numba.typeof, entry.example()))
        dispatcher = self.entry(entry)
        dispatcher.compile(kinds)
        code = dispatcher.overloads[kinds]
        # The name is the same in every process, so code that is cached on disk can refer to it.
        symbol = f"{entry.function.__module__}.{entry.function.__name__}"
        address = code.library.get_pointer_to_function(code.fndesc.llvm_func_name)
        llvmlite.binding.add_symbol(symbol, address)
        return _call_of(symbol, kinds)


def _widened(kind: types.Type) -> types.Type:
    return types.int64 if isinstance(kind, types.Integer) else types.unliteral(kind)


def _compile_once_for_all_integers(dispatcher: Dispatcher) -> None:
    """Numba would compile it again for each constant, and each width of integer, passed to it."""
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda kinds, named: resolve(tuple(map(_widened, kinds)), named)


def _call_of(symbol: str, kinds: tuple[types.Type, ...]) -> object:
    """An intrinsic that calls a compiled function of these types, which returns an int."""

    def emit(
        context: BaseContext, builder: ir.IRBuilder, _: Signature, values: Sequence[ir.Value]
    ) -> ir.Value:
        convention = context.call_conv
        function_type = convention.get_function_type(types.int64, kinds)
        callee = cgutils.get_or_insert_function(builder.module, function_type, symbol)
        arguments = cgutils.unpack_tuple(builder, values[0])
        status, result = convention.call_function(builder, callee, types.int64, kinds, arguments)
        with cgutils.if_unlikely(builder, status.is_error):  # only a bounds check raises
            convention.return_status_propagate(builder, status)
        return result

    @intrinsic
    def call(_typing: Context, *arguments: types.Type) -> object:
        return types.int64(types.StarArgTuple(kinds)), emit

    return call


class _Traced:
    """A float, an array of floats or a named tuple of them, inside the code being emitted."""

    def __init__(
        self, context: BaseContext, builder: ir.IRBuilder, kind: types.Type, value: ir.Value
    ) -> None:
        self._context = context
        self._builder = builder
        self._kind = kind
        self._value = value

    def _another(self, value: ir.Value, kind: types.Type = types.float64) -> _Traced:
        return _Traced(self._context, self._builder, kind, value)

    def __add__(self, other: _Traced) -> _Traced:
        return self._another(self._builder.fadd(self._value, other._value))

    def __mul__(self, other: _Traced) -> _Traced:
        return self._another(self._builder.fmul(self._value, other._value))

    def __getattr__(self, name: str) -> _Traced:
        assert isinstance(self._kind, types.BaseNamedTuple)
        place = self._kind.fields.index(name)
        return self._another(self._builder.extract_value(self._value, place), self._kind[place])

    def __getitem__(self, i: int) -> _Traced:
        return self._another(self._builder.load(self._address(i)))

    def __setitem__(self, i: int, item: _Traced) -> None:
        self._builder.store(item._value, self._address(i))

    def _address(self, i: int) -> ir.Value:
        array = self._context.make_array(self._kind)(self._context, self._builder, self._value)
        return self._builder.gep(array.data, [cgutils.intp_t(i)])


def _unrolled(formula: Callable[..., None], loops: Dispatcher) -> object:
    """An intrinsic `(dims, record, x)`: the formula as straight-line code, or else the loops."""

    def emit_formula(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        values: Sequence[ir.Value],
    ) -> ir.Value:
        dims, *kinds = signature.args
        assert isinstance(dims, types.BaseTuple)
        pairs = zip(kinds, values[1:], strict=True)
        formula(len(dims), *(_Traced(context, builder, kind, value) for kind, value in pairs))
        return context.get_dummy_value()

    @intrinsic
    def traced(typing: Context, dims: types.Type, record: types.Type, x: types.Type) -> object:
        if isinstance(dims, types.BaseTuple) and len(dims) > 1:
            return types.void(dims, record, types.float64), emit_formula
        loops_type = numba.typeof(loops)  # made here, because it refers to `loops` only weakly
        resolved = typing.resolve_function_type(loops_type, (dims, record, types.float64), {})

        def emit_call(
            context: BaseContext, builder: ir.IRBuilder, _: Signature, values: Sequence[ir.Value]
        ) -> ir.Value:
            return context.get_function(loops_type, resolved)(builder, values)

        return resolved, emit_call

    return traced
