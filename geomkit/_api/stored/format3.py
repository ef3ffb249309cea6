"""Opening format 3. It is format 4 without the keys that are added here."""

from __future__ import annotations

from collections.abc import Callable
from typing import cast

from geomkit._predicates.tolerance import EXACT

from .format4 import Data

FORMAT = 3


def _batch_keys(data: Data) -> Data:
    """No set could be empty, so only a batch of none has no boundary to tell its tolerance."""
    boundaries = cast("list[Data]", data["boundaries"])
    if not boundaries:
        return {"tol": EXACT.given, "rounding": EXACT.rounding}
    return {"tol": boundaries[0]["tol"], "rounding": boundaries[0]["rounding"]}


_MISSING_KEYS: dict[str, Callable[[Data], Data]] = {
    "HullBatch": _batch_keys,
    "LPResult": lambda _: dict.fromkeys(("numbering", "slack", "A", "b")),
    "VoronoiCells": lambda _: {"chosen": None},
}


def upgraded(kind: str, data: Data) -> Data:
    """As format 4."""
    return {**data, **_MISSING_KEYS[kind](data)} if kind in _MISSING_KEYS else data
