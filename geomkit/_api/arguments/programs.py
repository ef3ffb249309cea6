"""Checking the arguments of `solve_lp`, and of the functions like it, against each other."""

from __future__ import annotations

import math
from collections.abc import Mapping

from geomkit._array import Array, Backend, Shape
from geomkit._lp.problems import ITEM_NDIM, MAX_DIM, MAX_SEIDEL_DIM

from . import checks

_ALLOWED_INFINITY = {"b": math.inf, "upper": math.inf, "lower": -math.inf}


def equalities_given(A_eq: object, b_eq: object) -> dict[str, object]:
    if (A_eq is None) != (b_eq is None):
        raise ValueError("only one of A_eq and b_eq was given; both or neither are wanted")
    return {} if A_eq is None else {"A_eq": A_eq, "b_eq": b_eq}


def named_arrays(required: dict[str, object], **optional: object) -> dict[str, object]:
    """The arguments that were given, from `A_eq`, `b_eq`, `lower` and `upper` too."""
    for name, value in required.items():
        if value is None:
            raise TypeError(f"{name} is None; an array is wanted (A and b may have no rows)")
    equalities_given(optional["A_eq"], optional["b_eq"])
    return required | {name: value for name, value in optional.items() if value is not None}


def batch_of(shapes: Mapping[str, Shape], method: str, vector: str = "c") -> Shape:
    """Check the arguments' shapes, and return the batch's. `vector` names the cost or the query."""
    checks.system(shapes["A"], shapes["b"])
    if method == "seidel":
        checks.dimension("A", shapes["A"], MAX_SEIDEL_DIM, ' with method="seidel"')
    checks.dimension("A", shapes["A"], MAX_DIM)
    if "A_eq" in shapes:
        checks.system(shapes["A_eq"], shapes["b_eq"], ("A_eq", "b_eq"))

    d = shapes["A"][-1]
    for name in (vector, "A_eq", "lower", "upper"):
        shape = shapes.get(name)
        if shape is None or shape[-1:] == (d,):
            continue
        if name in ("lower", "upper") and shape[-1:] in ((), (1,)):  # one bound for all variables
            continue
        hint = f". It is a column: pass {name}[..., 0]" if shape[-2:] == (d, 1) else ""
        raise ValueError(
            f"{name} has shape {tuple(shape)} and A has shape {tuple(shapes['A'])}; "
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
