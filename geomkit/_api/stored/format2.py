"""Opening format 2. It is format 3 without the keys that are added here."""

from __future__ import annotations

from collections.abc import Callable
from typing import cast

from geomkit._predicates.bounds import EPS, FLOAT32_EPS
from geomkit._predicates.tolerance import rounding_of

from . import format3
from .format4 import Data

FORMAT = 2


def _rounding(data: Data) -> Data:
    return {"rounding": rounding_of(FLOAT32_EPS if data["float32"] else EPS)}


def _hull_keys(data: Data) -> Data:
    return {"boundary": {**cast("Data", data["boundary"]), **_rounding(data)}}


def _batch_keys(data: Data) -> Data:
    boundaries = cast("list[Data]", data["boundaries"])
    return {"boundaries": [{**boundary, **_rounding(data)} for boundary in boundaries]}


def _polyhedron_keys(data: Data) -> Data:
    """Its rows were not kept. They are found again from the vertices, so only to rounding."""
    lost = dict.fromkeys(("float64_rays", "float64_lines", "description"))
    return {**lost, **_rounding(data), "tol": "auto"}


_MISSING_KEYS: dict[str, Callable[[Data], Data]] = {
    "Hull": _hull_keys,
    "HullBatch": _batch_keys,
    "Polyhedron": _polyhedron_keys,
    "LPTask": lambda _: {"atol": 0.0},
}


def upgraded(kind: str, data: Data) -> Data:
    """As format 4."""
    added = _MISSING_KEYS[kind](data) if kind in _MISSING_KEYS else {}
    return format3.upgraded(kind, {**data, **added})
