from llvmlite.ir import IRBuilder, Value
from numba.types import Type

from .base import BaseContext

def impl_ret_borrowed(
    context: BaseContext, builder: IRBuilder, kind: Type, value: Value
) -> Value: ...
