"""Formulas for simplices, whose `corners (k, j, d)` are the caller's points."""

from __future__ import annotations

import math

import numpy as np

from geomkit._api.autodiff import Tape
from geomkit._array import Array, Host
from geomkit._predicates.array.minors import cofactors

from .spans import Span

_LARGEST_EXPANDED = 4
"""Up to this size a determinant is expanded into products, which holds for every derivative."""


def edges_of(corners: Array) -> Array:
    return corners[:, 1:, :] - corners[:, :1, :]


def span_of(tape: Tape, corners: Array, is_used: Array) -> Span:
    """Of the edges from the first corner to those others that are used."""
    return Span(tape, tape.xp.where(is_used[:, 1:, None], edges_of(corners), 0.0))


def shares(tape: Tape, corners: Array, is_used: Array, queries: Array) -> Array:
    """`(k, j)`: weights that sum to 1, and mix the used corners nearest to `queries (k, d)`."""
    xp = tape.xp
    others = span_of(tape, corners, is_used).weights(queries - corners[:, 0, :])
    first = xp.where(is_used[:, :1], 1 - xp.sum(others, axis=1)[:, None], 0.0)
    return xp.concat([first, others], axis=1)


def contents(tape: Tape, edges: Array) -> Array:
    """The volumes of simplices with `edges (k, j, d)`. If `j == d` they must be positive."""
    _, j, d = edges.shape
    boxes = _determinants(tape, edges) if j == d else Span(tape, edges).size()
    return boxes / math.factorial(j)


def _determinants(tape: Tape, matrices: Array) -> Array:
    """Their derivatives are right even where rounding has made a matrix singular."""
    xp = tape.xp
    d = matrices.shape[1]
    if d <= _LARGEST_EXPANDED:
        rows = xp.permute_dims(matrices, (1, 2, 0))
        return tape.dot(rows[0, ...], cofactors(tape, rows[1:, ...]))
    # A `Span` would drop a dependent row, and the derivative with it. So such a matrix is nudged.
    values = tape.constant(matrices)
    is_singular = Span(tape, values).orientation() == 0
    nudges = xp.where(is_singular, math.sqrt(tape.ulp) * xp.max(abs(values), axis=(1, 2)), 0.0)
    span = Span(tape, matrices + nudges[:, None, None] * tape.table(_patternless, d))
    return span.orientation() * span.size()


def _patternless(d: int) -> Host:
    """The direction of a nudge: fixed, but with no pattern that a lattice's rows could share."""
    return np.sin(np.arange(1, d * d + 1) ** 2).reshape(d, d)
