"""Plain functions as Numba's, with less compiling and faster code than by the documented way."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from types import FunctionType
from typing import TYPE_CHECKING, ClassVar, cast

import llvmlite.binding
import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.caching import NullCache
from numba.extending import intrinsic

from geomkit._jit.linking import linked
from geomkit._jit.marks import FORMULAS, SHARED, Dims, Entry
from geomkit._jit.numba_public import ENTRY_NAMES, Target

from .dimension import as_dimension
from .on_disk import OnDisk
from .pipelines import Part, Whole
from .tracing import unrolled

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

    def outer(self, entry: Entry) -> Dispatcher:
        """Only a shell depends on d. The kernel in it is the same function for every d."""
        body = cast("Callable[..., object]", self.callee(entry.function))

        def shell(dims: Dims, *arguments: object) -> object:
            return body(as_dimension(len(dims)), *arguments)

        return self._whole(shell, entry.name)

    def signature(self, kinds: tuple[types.Type, ...]) -> tuple[types.Type, ...]:
        """That of the shell."""
        return kinds[0], types.BaseTuple.from_types(kinds[1:])

    def _whole(self, function: Callable[..., object], name: str) -> Dispatcher:
        function.__qualname__ = name
        dispatcher = numba.njit(pipeline_class=Whole, **self.options)(function)
        assert isinstance(dispatcher._cache, NullCache)
        dispatcher._cache = OnDisk(name)
        return dispatcher

    def inner(self, function: FunctionType) -> object:
        dispatcher = self.dispatcher_for(function, no_cpython_wrapper=True, pipeline_class=Part)
        _compile_once_for_all_integers(dispatcher)
        return unrolled(FORMULAS[function], dispatcher) if function in FORMULAS else dispatcher

    def shared(self, function: FunctionType) -> object:
        """A call through a symbol. Otherwise each caller would optimise the code again."""
        kinds = tuple(map(numba.typeof, SHARED[function]()))
        dispatcher = self._whole(linked(function, self.callee), function.__name__)
        ENTRY_NAMES[dispatcher] = function.__name__
        dispatcher.compile(kinds)
        code = dispatcher.overloads[kinds]
        # The name is the same in every process, so code that is cached on disk can refer to it.
        symbol = f"{function.__module__}.{function.__name__}"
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
