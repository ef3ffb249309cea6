"""`warm_up`: the public function."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from typing import cast

import numpy as np

from geomkit._hull import cull, facet_graph
from geomkit._jit import availability, cache
from geomkit._lp.engine import rows_worth_sampling
from geomkit._lp.problems import MAX_DIM
from geomkit._predicates.array import tree
from geomkit._types import Doubles

from .halfspaces import in_halfspaces
from .hulls import convex_hull
from .linear_programs import solve_lp
from .nearest import nearest_in_halfspaces, nearest_in_hull
from .projecting import MAX_HULL_DIM as MAX_NEAREST_DIM
from .tessellations import MAX_DIM as MAX_TESSELLATION_DIM
from .tessellations import delaunay

USUAL_DIMS = (2, 3)
_EXTRA_VARIABLES = 3
"""The programs behind a ball with a `tol` also have its radius, its depth and its extent."""

_MANY = (1 << 15) + 1
"""Points on a circle that are sorted by a kernel, and searched by a tree."""


class NotCompiledWarning(RuntimeWarning):
    """`warm_up` leaves no compiled code for later processes."""


def warm_up(dims: int | Iterable[int] = USUAL_DIMS) -> None:
    """Compile now, or load from disk, all that calls in these dimensions will need.

    No such call in this process then waits for the compiler or runs its kernels as plain Python.
    The code is kept on disk, so `python -m geomkit --warm-up 2 3` prepares a container's image.

    Args:
        dims: One dimension or several, each from 1 to 32. Input that is flat by more than one
            dimension also needs that of its flat.

    Warns:
        RuntimeWarning: If nothing can be compiled, or nothing can be kept.

    Examples:
        >>> import geomkit as gk
        >>> gk.warm_up(3)
        >>> print(gk.convex_hull([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]]).engine)
        compiled
    """
    is_several = isinstance(dims, Iterable) and not isinstance(dims, (str, bytes))
    is_several = is_several and getattr(dims, "shape", None) != ()
    listed = cast("Iterable[int]", dims) if is_several else [dims]
    wanted = [_dimension(d) for d in listed]
    with availability.warming_up():
        obstacle = availability.obstacle() or availability.veto()
        if obstacle is not None:
            message = f"nothing was compiled: warm_up {obstacle}"
            warnings.warn(message, NotCompiledWarning, stacklevel=2)
            return
        # A flat set has a dimension less, and a region's cone has one more.
        for d in _near(wanted, above=1):
            _run_on_points(d)
        for d in _near(wanted, above=_EXTRA_VARIABLES):
            _run_programs(d)
        _run_the_rest()
    if cache.is_losing_code():
        message = "the compiled code could not be kept; set NUMBA_CACHE_DIR to a writable folder"
        warnings.warn(message, NotCompiledWarning, stacklevel=2)


def _dimension(d: object) -> int:
    value = np.asarray(d)
    if value.ndim or value.dtype.kind not in "iu":
        raise TypeError(f"dims holds {d!r}; integers are wanted")
    if not 1 <= int(value) <= MAX_DIM:
        raise ValueError(f"dims holds {d}; dimensions from 1 to {MAX_DIM} are wanted")
    return int(value)


def _near(dims: list[int], above: int) -> list[int]:
    nearby = {other for d in dims for other in range(d - 1, d + above + 1)}
    return sorted(d for d in nearby if 1 <= d <= MAX_DIM)


def _scattered(n: int, d: int) -> Doubles:
    return np.random.default_rng(0).standard_normal((n, d))


def _run_on_points(d: int) -> None:
    points = _scattered(d + 2, d)
    sides = np.ones(d + 2)
    in_halfspaces(points, sides, points)
    nearest_in_halfspaces(points, sides, points)
    if d <= MAX_NEAREST_DIM:
        nearest_in_hull(points, points)
    if d <= facet_graph.MAX_DIM:
        hull = convex_hull(points[:-1]).add_points(100 * points[-1:])
        _ = hull.volume, hull.contains(points)
    if tree.is_worthwhile(_MANY, _MANY, d):
        round_ones = _scattered(_MANY if d == 2 else _MANY // 4, d)
        round_ones /= np.linalg.norm(round_ones, axis=1, keepdims=True)
        convex_hull(round_ones).signed_distance(_scattered(1 << 10, d))
    if d <= MAX_TESSELLATION_DIM:
        delaunay(points[:-1]).find_simplex(points)
    if cull.is_worthwhile(cull.FEWEST_POINTS, d):
        convex_hull(_scattered(cull.FEWEST_POINTS, d))


def _run_programs(d: int) -> None:
    """With so many rows that a sample is solved, and then all are scanned."""
    rows = _scattered(rows_worth_sampling(d), d)
    solve_lp(rows[0], rows, np.ones(len(rows)))


def _run_the_rest() -> None:
    """The exact stage and the paper's recursion, whose kernels serve every dimension."""
    # With no costs every weight is zero, which floats cannot prove.
    solve_lp([0.0, 0.0], _scattered(8, 2), np.ones(8), tol=0, method="seidel")
