"""What the decorators of `kernel` record about a function, for a compiler to read."""

from __future__ import annotations

from collections.abc import Callable
from types import FunctionType

HELPERS: set[object] = set()
"""Functions that are compiled once and called. All others are inlined into their callers."""
VIEWS: set[object] = set()
"""Functions that are pasted into their callers before types are inferred."""
FORMULAS: dict[object, Callable[..., None]] = {}
"""For a function with loops, the same arithmetic in a form that can be traced."""


class Entry:
    """A kernel that Python calls."""

    def __init__(
        self, function: FunctionType, example: Callable[[], tuple[object, ...]] | None = None
    ) -> None:
        self.function = function
        self.example = example
        """If other kernels call it too: makes arguments of the only types that it is given."""
