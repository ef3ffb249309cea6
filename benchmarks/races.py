"""Timing a task against a peer whose answers are first compared with ours."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .common import Target, best_time, duration, number


def _assert_close(found: np.ndarray, wanted: np.ndarray) -> None:
    np.testing.assert_allclose(found, wanted, atol=1e-5)


class Race(NamedTuple):
    label: str
    peer_name: str
    peer: Callable[[], np.ndarray]
    """Answers the first few problems."""
    ours: Callable[..., object]
    """Answers all of them, from `arrays` and an engine."""
    arrays: tuple[np.ndarray, ...]
    agree: Callable[[np.ndarray, np.ndarray], None] = _assert_close
    """Raises unless our first answers are the peer's."""


def race_row(target: Target, race: Race) -> list[str]:
    wanted = race.peer()
    found = race.ours(*race.arrays, engine="array")
    race.agree(found[: len(wanted)], wanted)
    placed = [target.put(x) for x in race.arrays]
    sample, *times = target.compare(race.peer, lambda engine: race.ours(*placed, engine=engine))
    whole = sample * len(found) / len(wanted)
    ratios = [number(whole / t) for t in times]
    return [race.label, race.peer_name, duration(whole), *ratios]


def cost(target: Target, plain: Callable[[], object], dearer: Callable[[], object]) -> float:
    """They take turns, as in `Target.compare`."""

    def time(work: Callable[[], object]) -> float:
        return best_time(lambda: (work(), target.synchronize()), 0.2, 1)

    plain_times, dearer_times = zip(*((time(plain), time(dearer)) for _ in range(3)), strict=True)
    return min(dearer_times) / min(plain_times)
