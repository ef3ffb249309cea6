"""The slack and the marginals of linear programs, from their answers.

Each is as large as `b` for every problem, which may be far more than the input if that is shared.
So they are computed only when they are read, and in the caller's own library: they then have
derivatives, and work under its transforms, with nothing more to do. `kept` says when the engine
computes the slack at once instead.
"""

from __future__ import annotations

import math
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from geomkit._array import Array
from geomkit._array.native import entered, namespace_of
from geomkit._lp.codes import OPTIMAL

from .arguments.convert import is_foreign
from .autodiff import plain_array
from .own_arrays import device_beside

Marginals: TypeAlias = Literal["marginals", "eq_marginals", "lower_marginals", "upper_marginals"]


class Numbering(NamedTuple):
    """What it takes to read `LPResult.basis` and the signs of its multipliers."""

    rows: int
    equalities: int
    maximize: bool


def _like(x: Array, name: str, value: Array) -> Array:
    """An argument in the library and the precision of the answer."""
    xp = namespace_of(x)
    if is_foreign(value):
        return xp.astype(value, x.dtype, copy=False)
    precision = np.float32 if x.dtype == xp.float32 else np.float64
    host = plain_array(name, value).astype(precision, copy=is_foreign(x))
    return xp.asarray(host, device=device_beside(x))


def slack_of(A: Array, b: Array, x: Array) -> Array:
    """`b - A @ x`, for a batch."""
    xp = namespace_of(x)
    with entered(device_beside(x)), np.errstate(all="ignore"):
        A = _like(x, "A", A)
        slack = _like(x, "b", b)
        # A NaN would spread to the derivatives of rows that other problems share.
        is_number = x == x
        x = xp.where(is_number, x, 0.0)
        # Not a matrix product, which a GPU may round if it is float32, and which may expand `A`.
        for j in range(x.shape[-1]):
            slack = slack - A[..., j] * x[..., j, None]
        return xp.where(is_number[..., :1], slack, math.nan)


def numbers_of(name: Marginals, numbering: Numbering, d: int) -> range:
    """The numbers that `basis` uses for one kind of constraint."""
    bounds = numbering.rows + numbering.equalities
    return {
        "marginals": range(numbering.rows),
        "eq_marginals": range(numbering.rows, bounds),
        "lower_marginals": range(bounds, bounds + d),
        "upper_marginals": range(bounds + d, bounds + 2 * d),
    }[name]


def marginals_of(
    name: Marginals, numbering: Numbering, status: Array, basis: Array, multipliers: Array
) -> Array:
    """The derivatives of `fun` in the right-hand sides of one kind of constraint."""
    xp = namespace_of(multipliers)
    device = device_beside(multipliers)
    places = basis.shape[-1]
    wanted = numbers_of(name, numbering, places - 1)
    # Raising a right-hand side lowers a minimum, and raises a maximum.
    sign = 1.0 if numbering.maximize else -1.0
    if name == "lower_marginals":  # a lower bound stands negated in its row
        sign = -sign
    with entered(device):
        numbers = xp.arange(wanted.start, wanted.stop, dtype=basis.dtype, device=device)
        slopes = sign * multipliers
        dense = xp.full((len(wanted),), 0.0, dtype=multipliers.dtype, device=device)
        for place in range(places):
            is_here = basis[..., place, None] == numbers
            dense = dense + xp.where(is_here, slopes[..., place, None], 0.0)
        return xp.where(status[..., None] == OPTIMAL, dense, math.nan)
