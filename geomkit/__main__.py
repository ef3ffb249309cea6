"""`python -m geomkit`: solve a batch of linear programs, build a hull, and verify both."""

from __future__ import annotations

import argparse
import importlib
import logging
import math
import sys
import time
from collections.abc import Callable
from typing import TypeVar

import numpy as np

import geomkit as gk
from geomkit._array import Backend, as_array, as_ints, as_reals
from geomkit._array.native import backend_of
from geomkit._types import AnyArray, Doubles, EngineOption, public

Out = TypeVar("Out")
_COUNT = 10000
"""Of programs, and of points."""
_PROOF_ULPS = 1000
"""Generous: the proofs are checked in the results' own precision."""
_MODULES = {
    "numpy": "numpy",
    "cupy": "cupy",
    "torch": "torch",
    "jax": "jax.numpy",
    "array_api_strict": "array_api_strict",
}


def _timed(work: Callable[[], Out]) -> tuple[Out, str]:
    """The second run's result and time; the first pays for imports and compilation."""
    work()
    start = time.perf_counter()
    result = work()
    return result, f"{1e3 * (time.perf_counter() - start):.1f} ms"


def _proof_error(c: Doubles, A: Doubles, x: Doubles, basis: object, y: Doubles) -> float:
    """How far `x` and the multipliers are from proving optimality for `A @ x <= 1`."""
    rows = np.take_along_axis(A, as_ints(basis)[:, :, None], axis=1)
    primal = (A @ x[:, :, None] - 1).max()
    dual = np.abs((y[:, None, :] @ rows)[:, 0] + c).max()
    gap = np.abs((c * x).sum(1) + y.sum(1)).max()
    return float(np.max([primal, dual, gap, -y.min()]))


def _host(ax: Backend, x: object) -> Doubles:
    return as_reals(ax.download(as_array(x)))


def _solve_programs(ax: Backend, name: str, engine: EngineOption, rng: np.random.Generator) -> bool:
    costs = rng.standard_normal((_COUNT, 3))
    rows = rng.standard_normal((_COUNT, 64, 3))
    c, A, b = (public(ax.upload(x)) for x in (costs, rows, np.ones(64)))

    def solve() -> gk.LPResult[AnyArray, AnyArray]:
        result = gk.solve_lp(c, A, b, engine=engine)
        float(as_array(result.fun)[0])  # waits for the device
        return result

    lp, elapsed = _timed(solve)
    x = _host(ax, lp.x)
    basis = _host(ax, lp.basis)
    error = _proof_error(_host(ax, c), _host(ax, A), x, basis, _host(ax, lp.multipliers))
    optimal = int(_host(ax, lp.success).sum())
    proven = optimal == _COUNT and error < _PROOF_ULPS * np.finfo(x.dtype).eps
    print(f"backend {name}, device {ax.device}, engine {lp.engine}")
    print(f"{_COUNT} linear programs of 64 x 3: {optimal} optimal, in {elapsed}")
    print(f"  proofs {'hold' if proven else 'FAIL'} (largest error {error:.1e})")
    return bool(proven)


def _build_hull(ax: Backend, engine: EngineOption, rng: np.random.Generator) -> bool:
    corners = np.indices((2, 2, 2)).reshape(3, -1).T
    on_grid = rng.integers(0, 65, (_COUNT, 3)) / 64
    points = public(ax.upload(np.concatenate([on_grid, corners])))
    hull, elapsed = _timed(lambda: gk.convex_hull(points, engine=engine))
    hull.validate()
    vertices = len(_host(ax, hull.vertices))
    facets = len(hull.facets)
    volume = float(_host(ax, hull.volume))
    is_cube = (vertices, facets) == (8, 6) and math.isclose(volume, 1)
    print(
        f"hull of {_COUNT + 8} grid points in a cube: {vertices} vertices, {facets} facets, "
        f"volume {volume:g}, in {elapsed}"
    )
    print(f"  validated exactly; {'it is' if is_cube else 'FAILS to be'} the cube")
    return is_cube


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m geomkit", description=__doc__)
    parser.add_argument("--backend", choices=_MODULES, default="numpy")
    parser.add_argument("--engine", choices=("auto", "array", "compiled"), default="auto")
    args = parser.parse_args()
    logging.getLogger("geomkit").addHandler(logging.StreamHandler(sys.stdout))
    logging.getLogger("geomkit").setLevel(logging.INFO)
    try:
        ax = backend_of(importlib.import_module(_MODULES[args.backend]).zeros(1))
    except (ImportError, RuntimeError) as error:
        sys.exit(f"the {args.backend} backend cannot be used here: {error}")
    try:
        rng = np.random.default_rng(0)
        proven = _solve_programs(ax, args.backend, args.engine, rng)
        is_cube = _build_hull(ax, args.engine, rng)
    except (TypeError, ValueError) as error:
        sys.exit(str(error))
    sys.exit(0 if proven and is_cube else 1)


if __name__ == "__main__":
    main()
