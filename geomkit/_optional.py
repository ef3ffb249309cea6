"""Modules that `import geomkit` must not load: optional libraries, and the code that needs them.

A file that uses one names it among its imports, where readers and type checkers look:

    if TYPE_CHECKING:
        import cupy
    else:
        cupy = OnDemand("cupy")
"""

from __future__ import annotations

import importlib


class OnDemand:
    """A module that is imported when one of its attributes is first asked for."""

    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> object:
        if name.startswith("_"):  # tools that inspect a file's globals probe for such names
            raise AttributeError(name)
        return getattr(importlib.import_module(self._module), name)
