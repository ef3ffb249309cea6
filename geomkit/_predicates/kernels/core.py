"""The pass over all the points that `array.core` prepares."""

from __future__ import annotations

from typing import NamedTuple

from geomkit._jit import Dims, Flags, Reals, kernel


class Core(NamedTuple):
    """Its fields are those of `array.core.Core`."""

    centre: Reals
    scale: Reals
    ball: float
    box: float


@kernel(compile_seconds=0.5)
def mark_outside_core(dims: Dims, points: Reals, core: Core, outside: Flags) -> None:
    """`points` is flattened, so that the stride is a constant and the loop vectorises."""
    d = len(dims)
    for i in range(len(outside)):
        square = 0.0
        in_box = True
        for j in range(d):
            z = (points[i * d + j] - core.centre[j]) * core.scale[j]
            square += z * z
            in_box &= abs(z) < core.box
        outside[i] = not ((square < core.ball * core.ball) | in_box)
