"""Formulas for heights above a lower hull: the same points go on mixing into each composition."""

from __future__ import annotations

from geomkit._api.autodiff import Tape
from geomkit._array import Array

from .simplices import shares


def mixture(tape: Tape, indices: Array) -> tuple[Array, Array]:
    """The heights and weights, for the tape's `points` and `queries` and for `indices (k, d)`."""
    xp = tape.xp
    points = tape.arrays["points"]
    queries = xp.reshape(tape.real(tape.arrays.get("queries", points)), indices.shape)
    corners = tape.real(tape.take(points, tape.at_least(indices, 0)))
    if indices.shape[1] == 1:  # there is no composition
        weights = 1 + tape.still(queries)
    else:
        weights = shares(tape, corners[:, :, :-1], indices >= 0, queries[:, :-1])
    return xp.sum(weights * (queries[:, -1:] - corners[:, :, -1]), axis=1), weights
