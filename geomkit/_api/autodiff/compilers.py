"""Stepping aside under `torch.compile`, which would spend minutes on code that it cannot use."""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable
from typing import TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., object])


def _disabled(function: Callable[..., object]) -> Callable[..., object]:
    outside: Callable[..., object] = sys.modules["torch"].compiler.disable(function)
    return outside


def never_compiled(function: Function) -> Function:
    """For every public function and method. PyTorch is not imported for it."""

    @functools.wraps(function)
    def call(*args: object, **options: object) -> object:
        if "torch._dynamo" not in sys.modules:
            return function(*args, **options)
        # Under `fullgraph=True`, PyTorch's error shows the next line.
        return _disabled(function)(*args, **options)  # geomkit needs fullgraph=False

    return cast("Function", call)
