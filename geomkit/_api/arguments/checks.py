"""Argument checks that several public functions share."""

from __future__ import annotations

import math
import numbers
from typing import SupportsFloat, cast

import numpy as np

from geomkit._array import Array, Backend, Shape
from geomkit._hull.jobs import default_limit
from geomkit._types import Tol

from .convert import place

_MOST_SIMPLICES = 1 << 30
"""The kernels number simplices in 32 bits."""


class BadWordError(ValueError, TypeError):
    """A string other than "auto" for a tolerance. Programs may catch it as either kind."""


def one_of(name: str, value: object, allowed: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(f"{name} is {value!r}; one of {', '.join(map(repr, allowed))} is wanted")


def engine_and_method(engine: object, method: object) -> None:
    one_of("engine", engine, ("auto", "array", "compiled", "cuda"))
    one_of("method", method, ("auto", "seidel"))


def non_negative(name: str, value: object, hint: str) -> float:
    if getattr(value, "ndim", None) == 0 and "float" in str(getattr(value, "dtype", "")):
        value = float(cast("SupportsFloat", value))  # such as a result of this library
    if not isinstance(value, (float, numbers.Real)):
        raise TypeError(f"{name} is {value!r}; a real number is wanted{hint}")
    if not 0 <= float(value) < math.inf:
        raise ValueError(f"{name} is {value}; a finite number >= 0 is wanted{hint}")
    return float(value)


def tolerance(value: object, name: str = "tol") -> Tol:
    if type(value) is float and value == 0:  # the default, which a small call wants at once
        return 0.0
    if isinstance(value, str) and value == "auto":
        return "auto"
    if isinstance(value, str):
        raise BadWordError(f'{name} is {value!r}; a distance or "auto" is wanted')
    if value is True:
        raise TypeError(f'{name} is True; a distance or "auto" is wanted')
    return non_negative(name, value, ', or "auto"')


def released_tolerance(value: object) -> Tol:
    """For the arguments that have always read `True` as the distance 1."""
    return 1.0 if value is True else tolerance(value)


def vertex_limit(max_vertices: object) -> int | None:
    return None if max_vertices is None else _positive_count("max_vertices", max_vertices)


def seed_value(seed: object) -> None:
    if not isinstance(seed, (int, np.integer, np.random.Generator)):
        raise TypeError(f"seed is {seed!r}; an int or a numpy.random.Generator is wanted")
    if not isinstance(seed, np.random.Generator) and seed < 0:
        raise ValueError(f"seed is {seed}; an int >= 0 is wanted")


def _positive_count(name: str, value: object) -> int:
    is_whole_float = isinstance(value, float) and value.is_integer()
    if not (isinstance(value, (int, np.integer)) or is_whole_float):
        raise TypeError(f"{name} is {value!r}; an int or None is wanted")
    assert isinstance(value, (int, float, np.integer))
    if value < 1:
        raise ValueError(f"{name} is {value}; at least 1 is wanted")
    return int(value)


def simplex_limit(ax: Backend, max_simplices: object, d: int) -> int:
    if max_simplices is None:
        return default_limit(d, ax)
    return min(_positive_count("max_simplices", max_simplices), _MOST_SIMPLICES)


def refuse_entries(ax: Backend, name: str, x: Array, bad: Array, wanted: str) -> None:
    """Raise for the first entry of `x` that the mask `bad` marks."""
    found = ax.nonzero(bad)
    if found.shape[0]:
        at = int(found[0])
        value = float(ax.flat(x)[at])
        shown = "NaN" if math.isnan(value) else value
        raise ValueError(f"{place(name, at, x.shape)} is {shown}; {wanted}")


def finite(ax: Backend, name: str, x: Array) -> None:
    if not math.isfinite(float(ax.xp.sum(x))):  # one pass; a sum that only overflowed is let by
        refuse_entries(ax, name, x, ~ax.xp.isfinite(x), "finite numbers are wanted")


def right_hand_side(ax: Backend, b: Array) -> None:
    refuse_entries(ax, "b", b, ~(b > -math.inf), "finite numbers or +inf are wanted")


def dimension(name: str, shape: Shape, limit: int, why: str = "") -> None:
    """Refuse a last axis outside `1 .. limit`."""
    if not 1 <= shape[-1] <= limit:
        transposed = len(shape) > 1 and 1 <= shape[-2] <= limit < shape[-1]
        hint = f". If its columns are the items, pass the transpose {name}.mT" if transposed else ""
        raise ValueError(
            f"{name} has shape {tuple(shape)}, so the dimension is {shape[-1]}; "
            f"1 to {limit} is supported{why}{hint}"
        )


def point_set(ax: Backend, points: Array, limit: int, hint: str = "", name: str = "points") -> None:
    """Require finite `points (n, d)` with `n >= 1`."""
    point_shape(points.shape, limit, hint)
    finite(ax, name, points)


def point_shape(shape: Shape, limit: int, hint: str = "") -> None:
    if len(shape) != 2 or shape[0] == 0:
        if len(shape) < 3:
            hint = ". For points on a line pass points[:, None]" if len(shape) == 1 else ""
        raise ValueError(f"points has shape {tuple(shape)}; (n, d) with n >= 1 is wanted{hint}")
    dimension("points", shape, limit)


def queries(ax: Backend, name: str, q: Array, d: int) -> None:
    """Require finite `q (..., d)`."""
    query_shape(name, q.shape, d)
    finite(ax, name, q)


def query_shape(name: str, shape: Shape, d: int) -> None:
    if tuple(shape[-1:]) != (d,):
        transposed = len(shape) == 2 and shape[0] == d
        hint = f". If its columns are the points, pass the transpose {name}.T" if transposed else ""
        raise ValueError(f"{name} has shape {tuple(shape)}; (..., {d}) is wanted{hint}")


def system(A: Shape, b: Shape, names: tuple[str, str] = ("A", "b")) -> None:
    """Require the shapes `A (..., m, d)` and `b (..., m)`."""
    left, right = names
    if len(A) < 2:
        raise ValueError(f"{left} has shape {tuple(A)}; (..., m, d) is wanted")
    if not b or b[-1] != A[-2]:
        hint = ""
        if len(b) > 1 and tuple(b[-2:]) == (A[-2], 1):
            hint = f". It is a column: pass {right}[..., 0]"
        elif b and b[-1] == A[-1]:
            hint = f". If the columns of {left} are the constraints, pass its transpose"
        raise ValueError(
            f"{right} has shape {tuple(b)} and {left} has shape {tuple(A)}; "
            f"{right} of shape (..., {A[-2]}) is wanted{hint}"
        )


def batch_shape(shapes: dict[str, Shape]) -> Shape:
    """Broadcast the named leading axes together."""
    different = {tuple(shape) for shape in shapes.values() if shape}
    if len(different) <= 1:
        return different.pop() if different else ()
    try:
        return np.broadcast_shapes(*different)
    except ValueError:
        found = ", ".join(f"{name} {tuple(shape)}" for name, shape in shapes.items())
        raise ValueError(f"the leading (batch) axes do not broadcast: {found}") from None
