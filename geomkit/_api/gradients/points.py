"""The points of a hull that is made from others, as they follow from the caller's arrays."""

from __future__ import annotations

from geomkit._api.autodiff import Tape
from geomkit._array import Array


def tape_of_all(tape: Tape, d: int) -> Tape:
    """Its `points (n, d)` are the rows of all this tape's arrays, one array after another."""

    def stacked() -> dict[str, Array]:
        parts = [tape.xp.reshape(tape.real(x), (-1, d)) for x in tape.arrays.values()]
        return {"points": tape.xp.concat(parts)}

    return tape.derive(stacked)


def tape_of_rows(tape: Tape, rows: Array) -> Tape:
    """Of some of this tape's `points`, by the engine's indices."""
    return tape.derive(lambda: {"points": tape.take(tape.arrays["points"], tape.carry(rows))})


def with_derivatives(points: Array, tape: Tape | None) -> Array:
    """For the values of a tape's `points`, which are the caller's to keep or change."""
    return (
        points if tape is None or not tape.is_running else tape.tie(points, tape.arrays["points"])
    )
