from collections.abc import Callable, Sequence

from llvmlite.ir import IRBuilder, Value
from numba.types import Type

from .codegen import Codegen
from .typing import Signature

class _Status:
    is_error: Value

class _Array:
    data: Value
    shape: Value
    strides: Value
    def _getvalue(self) -> Value: ...

class _Convention:
    def get_function_type(self, result: Type, kinds: tuple[Type, ...]) -> object: ...
    def call_function(
        self,
        builder: IRBuilder,
        callee: Value,
        result: Type,
        kinds: tuple[Type, ...],
        arguments: Sequence[Value],
    ) -> tuple[_Status, Value]: ...
    def return_status_propagate(self, builder: IRBuilder, status: _Status) -> None: ...

class BaseContext:
    call_conv: _Convention
    def codegen(self) -> Codegen: ...
    def refresh(self) -> None: ...
    def get_dummy_value(self) -> Value: ...
    def make_array(self, kind: Type) -> Callable[[BaseContext, IRBuilder, Value], _Array]: ...
    def get_function(
        self, function: Type, signature: Signature
    ) -> Callable[[IRBuilder, Sequence[Value]], Value]: ...
