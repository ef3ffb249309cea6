"""What the decorators of `kernel` record about a function, for a compiler to read."""

from __future__ import annotations

from collections.abc import Callable
from types import FunctionType
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Dims: TypeAlias = tuple[int, ...] | NDArray[np.bool_]
"""Something of length d, so that a kernel begins with `d = len(dims)`. A tuple's length is part of
its type: d is then a constant in the machine code, and loops over it unroll. An array's is not, so
one version serves all the larger dimensions."""


class Formula(NamedTuple):
    function: Callable[..., None]
    dims: range
    """Those for which it is worth using."""


HELPERS: set[object] = set()
"""Functions that are compiled once and called. All others are inlined into their callers."""
VIEWS: set[object] = set()
"""Functions that are pasted into their callers before types are inferred."""
SHARED: dict[object, Callable[[], tuple[object, ...]]] = {}
"""Functions whose code all kernels share. For each, what makes arguments of its only types."""
FORMULAS: dict[object, Formula] = {}
"""For a function with loops, the same arithmetic in a form that can be traced."""


class Entry:
    """A function that becomes a piece of machine code of its own, kept on disk under its name."""

    def __init__(self, function: FunctionType, name: str) -> None:
        self.function = function
        self.name = name
