from collections.abc import Hashable, Mapping

import numpy as np
from numpy.typing import NDArray

from . import utils as utils

class Array:
    shape: tuple[int, ...]
    ndim: int
    dtype: object
    dask: object
    name: str
    chunks: tuple[tuple[int, ...], ...]
    _meta: object
    def __init__(self, dask: object, name: str, chunks: object, *, meta: object) -> None: ...
    def __getitem__(self, key: None) -> Array: ...
    def compute(self) -> object: ...
    def rechunk(self, chunks: Mapping[int, int]) -> Array: ...
    def to_delayed(self) -> NDArray[np.object_]: ...

def arange(stop: int, *, chunks: object) -> Array: ...
def from_delayed(value: object, shape: tuple[int, ...], *, meta: object) -> Array: ...
def asarray(a: object) -> Array: ...
def blockwise(
    function: object,
    out_ind: tuple[Hashable, ...],
    *args: object,
    new_axes: Mapping[str, int] = ...,
    meta: object,
) -> Array: ...
