"""What a gradient adds to the cost of a region's measures, in PyTorch on the CPU."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import torch

import geomkit as gk

from .common import Target, number, table
from .races import cost
from .tessellations import ENGINES, box_pairs, uniform


def ratio(
    target: Target, regions: Callable[..., object], arrays: tuple[np.ndarray, ...], field: str
) -> float:
    def forward() -> object:
        return getattr(regions(*map(torch.from_numpy, arrays)), field)

    def both() -> None:
        leaves = [torch.from_numpy(x).requires_grad_() for x in arrays]
        getattr(regions(*leaves), field).nansum().backward()

    return cost(target, forward, both)


def run(target: Target) -> None:
    cells = partial(gk.voronoi_cells, lower=0, upper=1)
    tasks = [
        ("10000 overlaps of two boxes", gk.polyhedra, box_pairs(10000)),
        ("1e4 Voronoi cells, d = 3", cells, (uniform(10**4, 3),)),
    ]

    def rows() -> Iterator[list[str]]:
        for label, regions, arrays in tasks:
            for field in ("volume", "area", "centroid"):
                ratios = (ratio(target, partial(regions, engine=e), arrays, field) for e in ENGINES)
                yield [label, f"`{field}`", *map(number, ratios)]

    table("Forward and backward, over forward", ["task", "field", *ENGINES], rows())
