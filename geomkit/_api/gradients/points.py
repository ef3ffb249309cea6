"""The points of a hull that is made from others, as they follow from the caller's arrays."""

from __future__ import annotations

from collections.abc import Mapping

from geomkit._api.autodiff import Tape, tape_for_now
from geomkit._array import Array


def tape_of_all(values: Mapping[str, object], d: int) -> Tape | None:
    """Its `points (n, d)` are the rows of all these arguments, one after another."""
    tape = tape_for_now(values)
    if tape is None:
        return None
    parts = [tape.xp.reshape(tape.real(x), (-1, d)) for x in tape.arrays.values()]
    return tape.holding({"points": tape.xp.concat(parts)})


def tape_of_rows(whole: Tape | None, rows: Array | slice) -> Tape | None:
    """Of some of a tape's `points`, by a slice or by the engine's indices."""
    tape = None if whole is None else tape_for_now(whole.arrays)
    if tape is None:
        return None
    points = tape.arrays["points"]
    some = points[rows, :] if isinstance(rows, slice) else tape.take(points, tape.carry(rows))
    return tape.holding({"points": some})


def with_derivatives(points: Array, tape: Tape | None) -> Array:
    """For the values of a tape's `points`, which are the caller's to keep or change."""
    if tape is None or not tape.is_running:
        return points
    return tape.tie(points, tape.arrays["points"])
