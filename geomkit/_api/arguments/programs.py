"""Checking the arguments of `solve_lp`, and of the functions like it, against each other."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import cast

import numpy as np

from geomkit._array import Array, Backend, Shape
from geomkit._lp.problems import ITEM_NDIM, MAX_DIM, MAX_SEIDEL_DIM

from . import checks, tables
from .convert import Listed

_ALLOWED_INFINITY = {"b": math.inf, "upper": math.inf, "lower": -math.inf}


def _is_absent(value: object) -> bool:
    return value is None or (isinstance(value, (list, tuple)) and not value)


def pair_given(pair: Mapping[str, object]) -> dict[str, object]:
    """Rows and their right-hand sides, or nothing if both are None or empty lists."""
    if all(map(_is_absent, pair.values())):
        return {}
    if any(value is None for value in pair.values()):
        raise ValueError(f"only one of {' and '.join(pair)} was given; both or neither are wanted")
    return dict(pair)


def width_of(value: object) -> int:
    """The length of the last axis, or 0 if there is none. Nothing large is converted for it."""
    if isinstance(value, (list, tuple)) and value:
        return width_of(value[0]) or len(value)
    shape = getattr(value, "shape", None) or np.shape(cast("Sequence[float]", value))
    return shape[-1] if shape else 0


def rows_given(A: object, b: object, beside: str, model: object) -> dict[str, object]:
    """`A` and `b`. If they were left out, they have no rows, and the columns of `model`."""
    if rows := pair_given({"A": A, "b": b}):
        return rows
    d = width_of(model)
    if d == 0:
        raise ValueError(
            f"A and b were not given, so {beside} of shape (..., d) with d >= 1 is wanted"
        )
    return {"A": Listed(np.zeros((0, d))), "b": Listed(np.zeros(0))}


def _opened(bound: object, infinity: float) -> object:
    """With that infinity for each None."""
    if bound is None:
        return infinity
    if isinstance(bound, (int, float)):
        return bound
    if isinstance(bound, (list, tuple)):
        return [_opened(item, infinity) for item in bound]
    if isinstance(bound, np.ndarray) and bound.dtype == object:
        return _opened(bound.tolist(), infinity)
    entries = tables.entries_of(bound) or ()
    return _opened(entries, infinity) if any(entry is None for entry in entries) else bound


def bounds_given(lower: object, upper: object) -> dict[str, object]:
    return {
        name: _opened(bound, _ALLOWED_INFINITY[name])
        for name, bound in (("lower", lower), ("upper", upper))
        if bound is not None
    }


def check_rows(ax: Backend, arrays: Mapping[str, Array], limit: int, *, batched: bool) -> None:
    """Require `A @ x <= b` to describe regions in at most `limit` dimensions."""
    A = arrays["A"]
    b = arrays["b"]
    checks.system(A.shape, b.shape)
    if not batched and (A.ndim, b.ndim) != (2, 1):
        raise ValueError(
            f"A has shape {tuple(A.shape)} and b has shape {tuple(b.shape)}; "
            "one system, (m, d) and (m,), is wanted"
        )
    is_set_by_equalities = A.shape[-2] == 0 and "A_eq" in arrays
    if is_set_by_equalities and arrays["A_eq"].shape[-1:] == A.shape[-1:]:
        checks.dimension("A_eq", arrays["A_eq"].shape, limit)
    checks.dimension("A", A.shape, limit)
    checks.finite(ax, "A", A)
    checks.right_hand_side(ax, b)


def batch_of(shapes: Mapping[str, Shape], method: str, vector: str = "c") -> Shape:
    """Check the arguments' shapes, and return the batch's. `vector` names the cost or the query."""
    checks.system(shapes["A"], shapes["b"])
    d = shapes["A"][-1]
    # Errors do not speak of an `A` that the caller may have left out.
    leader = vector if shapes["A"] == (0, d) and shapes[vector][-1:] == (d,) else "A"
    if method == "seidel":
        checks.dimension(leader, shapes[leader], MAX_SEIDEL_DIM, ' with method="seidel"')
    checks.dimension(leader, shapes[leader], MAX_DIM)
    if "A_eq" in shapes:
        checks.system(shapes["A_eq"], shapes["b_eq"], ("A_eq", "b_eq"))

    for name in (vector, "A_eq", "lower", "upper"):
        shape = shapes.get(name)
        if shape is None or shape[-1:] == (d,):
            continue
        if name in ("lower", "upper") and shape[-1:] in ((), (1,)):  # one bound for all variables
            continue
        hint = f". It is a column: pass {name}[..., 0]" if shape[-2:] == (d, 1) else ""
        raise ValueError(
            f"{name} has shape {tuple(shape)} and {leader} has shape {tuple(shapes[leader])}; "
            f"{name} of shape (..., {d}) is wanted{hint}"
        )
    item_ndim = {**ITEM_NDIM, vector: 1}
    return checks.batch_shape({name: shape[: -item_ndim[name]] for name, shape in shapes.items()})


def refuse_invalid(ax: Backend, arrays: Mapping[str, Array], advice: str = "") -> None:
    """Raise for the first entry that makes a problem invalid."""
    for name, x in arrays.items():
        if math.isfinite(float(ax.xp.sum(x))):  # one pass clears nearly all input
            continue
        bad = ~ax.xp.isfinite(x)
        wanted = "finite numbers"
        if name in _ALLOWED_INFINITY:
            bad = bad & (x != _ALLOWED_INFINITY[name])
            wanted += f" or {_ALLOWED_INFINITY[name]:+}"
        checks.refuse_entries(ax, name, x, bad, f"{wanted} are wanted{advice}")
