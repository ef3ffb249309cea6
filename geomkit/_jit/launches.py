"""A launch on a GPU, described without reference to any compiler or array library."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from types import FunctionType
from typing import NamedTuple, TypedDict, cast


class Interface(TypedDict):
    """The part of `__cuda_array_interface__` that geomkit reads."""

    shape: tuple[int, ...]
    typestr: str


@dataclass(frozen=True)
class DeviceView:
    """An array in a GPU's memory."""

    interface: Interface
    owner: object
    """Keeps the memory from being freed."""


class Turn(NamedTuple):
    """The problems of one launch. Thread t takes `range(start + t, stop, threads)`."""

    start: int
    stop: int
    threads: int


class Launch(NamedTuple):
    function: FunctionType
    arguments: tuple[object, ...]
    """Numbers and `DeviceView`s, and tuples of them."""
    blocks: int
    threads_per_block: int
    device: int
    """CUDA's number for it."""
    stream: int
    """CUDA's handle; 0 for the default stream."""


def with_arrays_as(convert: Callable[[object], object], value: object) -> object:
    """A kernel's argument, with each array in it converted. Tuples keep their names."""
    if not isinstance(value, tuple):
        return value if isinstance(value, (int, float)) else convert(value)
    make = cast("Callable[[object], object]", getattr(value, "_make", tuple))
    return make(with_arrays_as(convert, item) for item in value)
