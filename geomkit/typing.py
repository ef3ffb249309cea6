"""The types of geomkit's options and arrays, for annotating code that passes them on.

Options:

- `Tol`: a distance or "auto", for `tol` and `atol`.
- `EngineOption`, for `engine`; and `EngineName`, the engine that a result reports.
- `Method`, `OnInvalid`, `Progress` and `Seed`, for `method`, `invalid`, `progress` and `seed`.

Arrays:

- `AnyArray`: an array of any supported library.
- `ArrayLike`: `numpy.typing.ArrayLike`, or a `Table` (a data frame or series).
- `Doubles`, `Singles` and `Floats`: NumPy arrays of float64, of float32, and of either.
- `Indices` and `Mask`: NumPy arrays of int64, and of bool.

Examples:
    >>> import geomkit as gk
    >>> from geomkit.typing import ArrayLike, Tol
    >>> def area(points: ArrayLike, tol: Tol = "auto") -> float:
    ...     return float(gk.convex_hull(points, tol=tol).volume)
    >>> area([[0, 0], [2, 0], [0, 3]])
    3.0
"""

from typing import TypeAlias

import numpy as np

from ._types import (
    AnyArray,
    ArrayLike,
    Doubles,
    EngineName,
    EngineOption,
    Floats,
    Indices,
    Mask,
    Method,
    OnInvalid,
    Progress,
    Singles,
    Table,
    Tol,
)

# Not the quoted alias of `_types`, which could not be joined with `| None` at run time.
Seed: TypeAlias = int | np.random.Generator

__all__ = [
    "AnyArray",
    "ArrayLike",
    "Doubles",
    "EngineName",
    "EngineOption",
    "Floats",
    "Indices",
    "Mask",
    "Method",
    "OnInvalid",
    "Progress",
    "Seed",
    "Singles",
    "Table",
    "Tol",
]
