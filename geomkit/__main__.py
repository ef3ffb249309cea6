"""Solve a batch of linear programs, build a hull, and verify both; then again at full speed."""

from __future__ import annotations

import argparse
import importlib
import math
import sys
import time
import warnings
from collections.abc import Callable
from typing import NamedTuple, TypeVar, get_args

import numpy as np

import geomkit as gk
from geomkit._api.warming import USUAL_DIMS, NotCompiledWarning
from geomkit._array import Backend, as_array, as_ints, as_reals
from geomkit._array.native import backend_of
from geomkit._jit.availability import obstacle, veto, warming_up
from geomkit._types import AnyArray, Doubles, EngineOption, public

Out = TypeVar("Out")
_SMALL = 50
_LARGE = 10000
"""Programs, and points."""
_PROOF_ULPS = 1000
"""Generous: the proofs are checked in the results' own precision."""
_MODULES = {
    "numpy": "numpy",
    "cupy": "cupy",
    "torch": "torch",
    "jax": "jax.numpy",
    "array_api_strict": "array_api_strict",
}


class _Trial(NamedTuple):
    ax: Backend
    engine: EngineOption
    size: int
    rng: np.random.Generator

    def run(self, work: Callable[[], Out]) -> tuple[Out, str]:
        """The result; and for a large trial the time of a second run, which compiles nothing."""
        result = work()
        if self.size == _SMALL:
            return result, ""
        start = time.perf_counter()
        result = work()
        return result, f", in {1e3 * (time.perf_counter() - start):.1f} ms"


def _proof_error(c: Doubles, A: Doubles, x: Doubles, basis: object, y: Doubles) -> float:
    """How far `x` and the multipliers are from proving optimality for `A @ x <= 1`."""
    rows = np.take_along_axis(A, as_ints(basis)[:, :, None], axis=1)
    primal = (A @ x[:, :, None] - 1).max()
    dual = np.abs((y[:, None, :] @ rows)[:, 0] + c).max()
    gap = np.abs((c * x).sum(1) + y.sum(1)).max()
    return float(np.max([primal, dual, gap, -y.min()]))


def _host(ax: Backend, x: object) -> Doubles:
    return as_reals(ax.download(as_array(x)))


def _solve_programs(trial: _Trial) -> bool:
    ax, engine, size, rng = trial
    costs = rng.standard_normal((size, 3))
    rows = rng.standard_normal((size, 64, 3))
    c, A, b = (public(ax.upload(x)) for x in (costs, rows, np.ones(64)))

    def solve() -> gk.LPResult[AnyArray, AnyArray]:
        result = gk.solve_lp(c, A, b, engine=engine)
        float(as_array(result.fun)[0])  # waits for the device
        return result

    lp, elapsed = trial.run(solve)
    x = _host(ax, lp.x)
    basis = _host(ax, lp.basis)
    error = _proof_error(_host(ax, c), _host(ax, A), x, basis, _host(ax, lp.multipliers))
    optimal = int(_host(ax, lp.success).sum())
    proven = optimal == size and error < _PROOF_ULPS * np.finfo(x.dtype).eps
    print(f"{size} linear programs of 64 x 3: {optimal} optimal{elapsed}")
    print(f"  proofs {'hold' if proven else 'FAIL'} (largest error {error:.1e})", flush=True)
    return bool(proven)


def _build_hull(trial: _Trial) -> bool:
    ax, engine, size, rng = trial
    corners = np.indices((2, 2, 2)).reshape(3, -1).T
    on_grid = rng.integers(0, 65, (size, 3)) / 64
    points = public(ax.upload(np.concatenate([on_grid, corners])))
    hull, elapsed = trial.run(lambda: gk.convex_hull(points, engine=engine))
    hull.validate()
    vertices = len(_host(ax, hull.vertices))
    facets = len(hull.facets)
    volume = float(_host(ax, hull.volume))
    is_cube = (vertices, facets) == (8, 6) and math.isclose(volume, 1)
    print(
        f"hull of {size + 8} grid points in a cube: {vertices} vertices, {facets} facets, "
        f"volume {volume:g}{elapsed}"
    )
    print(f"  validated exactly; {'it is' if is_cube else 'FAILS to be'} the cube")
    return is_cube


def _demonstrate(backend: str, engine: EngineOption) -> bool:
    try:
        ax = backend_of(importlib.import_module(_MODULES[backend]).zeros(1))
    except (ImportError, RuntimeError) as error:
        sys.exit(f"the {backend} backend cannot be used here: {error}")
    serving = gk.convex_hull(public(ax.upload([[0.0]])), engine=engine).engine
    print(f"backend {backend}, device {ax.device}, engine {serving}")
    small = _Trial(ax, engine, _SMALL, np.random.default_rng(0))
    verified = [_solve_programs(small), _build_hull(small)]

    large = small._replace(size=_LARGE)
    # The times are to be those of machine code, even for a job that Python would soon finish.
    with warming_up():
        if serving == "array":
            print("\nAt full speed:", flush=True)
        elif serving == "compiled" and (reason := obstacle() or veto()):
            print(f"\nWith the array engine, since compiling {reason}:", flush=True)
            large = large._replace(engine="array")
        else:
            print("\nAt full speed (the first time, this compiles):", flush=True)
        verified += [_solve_programs(large), _build_hull(large)]
    return all(verified)


def _warm_up(dims: list[int]) -> None:
    """A build script must not carry on as if there were compiled code, when there is none."""
    start = time.perf_counter()
    with warnings.catch_warnings():
        warnings.filterwarnings("error", category=NotCompiledWarning)
        gk.warm_up(dims)
    listed = ", ".join(map(str, dims))
    print(f"compiled code for d = {listed} is ready, after {time.perf_counter() - start:.1f} s")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m geomkit", description=__doc__)
    parser.add_argument("--backend", choices=_MODULES, default="numpy")
    parser.add_argument("--engine", choices=get_args(EngineOption), default="auto")
    parser.add_argument(
        "--warm-up",
        nargs="*",
        type=int,
        metavar="D",
        help="only compile, for these dimensions (2 and 3 if none is given)",
    )
    args = parser.parse_args()
    try:
        if args.warm_up is not None:
            _warm_up(args.warm_up or list(USUAL_DIMS))
        elif not _demonstrate(args.backend, args.engine):
            sys.exit(1)
    except (TypeError, ValueError, NotCompiledWarning) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
