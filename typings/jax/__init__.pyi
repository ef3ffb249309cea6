from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import TypeVar

from geomkit import _array

from . import core as core
from . import dtypes as dtypes
from . import lax as lax
from . import numpy as numpy
from . import tree_util as tree_util

_Rule = TypeVar("_Rule")

class _Update:
    def __getitem__(self, key: object) -> _Update: ...
    def add(self, values: object) -> _array.Array: ...

class Array:
    @property
    def at(self) -> _Update: ...
    def view(self, dtype: object) -> _array.Array: ...

class ShapeDtypeStruct:
    def __init__(self, shape: tuple[int, ...], dtype: object) -> None: ...

class custom_jvp:
    def __init__(self, fun: Callable[[_array.Array], _array.Array]) -> None: ...
    def __call__(self, x: _array.Array) -> _array.Array: ...
    def defjvp(self, jvp: _Rule) -> _Rule: ...

def default_matmul_precision(precision: str) -> AbstractContextManager[None]: ...
def ensure_compile_time_eval() -> AbstractContextManager[None]: ...
def pure_callback(
    callback: Callable[[Mapping[str, _array.Array]], object],
    result_shape_dtypes: Sequence[ShapeDtypeStruct],
    arrays: Mapping[str, _array.Array],
    *,
    vmap_method: str,
) -> Sequence[_array.Array]: ...
