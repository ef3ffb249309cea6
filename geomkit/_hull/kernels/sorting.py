"""Sorting points in the plane by x, several times faster than by comparisons if they are spread."""

from __future__ import annotations

from geomkit._jit import Dims, Ints, Links, Reals, kernel

_LONGEST_MOVE = 32
"""In the insertion sort. A fuller bucket is left out of order, since that sort is quadratic."""


@kernel(compile_seconds=0.5)
def sort_roughly(dims: Dims, points: Reals, starts: Links, out: Reals, numbers: Ints) -> None:
    """Deal the points into buckets of one width, and sort each. `starts` holds a zero for each."""
    low = points[0, 0]
    high = low
    for i in range(len(points)):
        low = min(low, points[i, 0])
        high = max(high, points[i, 0])
    scale = len(starts) / (high / 2 - low / 2)  # halves cannot overflow when subtracted

    for i in range(len(points)):
        starts[_bucket(points[i, 0], low, scale, len(starts))] += 1
    total = 0
    for bucket in range(len(starts)):
        total += starts[bucket]
        starts[bucket] = total - starts[bucket]

    for i in range(len(points)):
        bucket = _bucket(points[i, 0], low, scale, len(starts))
        _put(out, numbers, starts[bucket], (points[i, 0], points[i, 1]), i)
        starts[bucket] += 1

    for i in range(len(points)):
        point = out[i, 0], out[i, 1]
        number = numbers[i]
        place = i
        while place > max(i - _LONGEST_MOVE, 0) and out[place - 1, 0] > point[0]:
            _put(out, numbers, place, (out[place - 1, 0], out[place - 1, 1]), numbers[place - 1])
            place -= 1
        _put(out, numbers, place, point, number)


def _bucket(x: float, low: float, scale: float, count: int) -> int:
    place = (x / 2 - low / 2) * scale
    return int(place) if place < count else count - 1  # a NaN too


def _put(out: Reals, numbers: Ints, place: int, point: tuple[float, float], number: int) -> None:
    out[place, 0] = point[0]
    out[place, 1] = point[1]
    numbers[place] = number
