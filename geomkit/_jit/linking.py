"""Giving a plain function's callees another form, so that one source serves every compiler."""

from __future__ import annotations

from collections.abc import Callable
from types import FunctionType


def linked(function: FunctionType, translate: Callable[[FunctionType], object]) -> FunctionType:
    """A copy of `function` that calls `translate(callee)` for each function that it names.

    The original is left as it is, and can still be run by Python.
    """
    scope = dict(function.__globals__)
    for name in function.__code__.co_names:
        callee = scope.get(name)
        if isinstance(callee, FunctionType):
            scope[name] = translate(callee)
    return FunctionType(function.__code__, scope)
