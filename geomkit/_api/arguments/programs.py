"""Checking the arguments of `solve_lp` against each other."""

from __future__ import annotations

import math
from collections.abc import Mapping

from geomkit._array import Array, Backend, Shape
from geomkit._lp.problems import ITEM_NDIM, MAX_DIM, MAX_SEIDEL_DIM

from . import checks

_ALLOWED_INFINITY = {"b": math.inf, "upper": math.inf, "lower": -math.inf}


def batch_of(shapes: Mapping[str, Shape], method: str) -> Shape:
    """Check the arguments' shapes, and return the batch's."""
    checks.system(shapes["A"], shapes["b"])
    if method == "seidel":
        checks.dimension("A", shapes["A"], MAX_SEIDEL_DIM, ' with method="seidel"')
    checks.dimension("A", shapes["A"], MAX_DIM)
    if ("A_eq" in shapes) != ("b_eq" in shapes):
        raise ValueError("only one of A_eq and b_eq was given; both or neither are wanted")
    if "A_eq" in shapes:
        checks.system(shapes["A_eq"], shapes["b_eq"], ("A_eq", "b_eq"))

    d = shapes["A"][-1]
    for name in ("c", "A_eq", "lower", "upper"):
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
    return checks.batch_shape({name: shape[: -ITEM_NDIM[name]] for name, shape in shapes.items()})


def refuse_invalid(ax: Backend, arrays: Mapping[str, Array]) -> None:
    """Raise for the first entry that makes a problem invalid."""
    for name, x in arrays.items():
        bad = ~ax.xp.isfinite(x)
        wanted = "finite numbers"
        if name in _ALLOWED_INFINITY:
            bad = bad & (x != _ALLOWED_INFINITY[name])
            wanted += f" or {_ALLOWED_INFINITY[name]:+}"
        advice = f'{wanted} are wanted. Pass invalid="flag" to solve the other problems'
        checks.refuse_entries(ax, name, x, bad, advice)
