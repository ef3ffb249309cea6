"""Stepping aside under `torch.compile`, which would spend minutes on code that it cannot use."""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar, cast

from geomkit._optional import OnDemand

if TYPE_CHECKING:
    import torch
else:
    torch = OnDemand("torch")

Function = TypeVar("Function", bound=Callable[..., object])

_REASON = (
    "geomkit's work depends on the values, so it runs between graphs. Leave out fullgraph=True, "
    "or call it outside the compiled function"
)


def never_compiled(function: Function) -> Function:
    """For every public function and method. PyTorch is not imported for it."""

    @functools.wraps(function)
    def call(*args: object, **options: object) -> object:
        if "torch._dynamo" not in sys.modules:
            return function(*args, **options)
        return torch.compiler.disable(function, reason=_REASON)(*args, **options)

    return cast("Function", call)
