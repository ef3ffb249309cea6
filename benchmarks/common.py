"""Timing, workloads and tables that the benchmarks share."""

from __future__ import annotations

import contextlib
import os
import time
import tracemalloc
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np


@dataclass(frozen=True)
class Target:
    """Where geomkit's input lives: "numpy" or "cupy"."""

    backend: str

    def put(self, x: np.ndarray) -> object:
        if self.backend == "numpy":
            return x
        import cupy

        return cupy.asarray(x)

    def compare(self, peer: Callable[[], object], ours: Callable[[str], object]) -> list[float]:
        """The best times of `peer()`, then of `ours(engine)` for each column.

        They take turns, so that a slow spell of the machine falls on all of them.
        """

        def finished(engine: str) -> None:
            ours(engine)
            self.synchronize()

        def turn() -> Iterator[float]:
            yield best_time(lambda: (peer(), self.synchronize()), 0.3, 1)
            for _, engine, count in self.columns():
                with threads(count):
                    yield best_time(partial(finished, engine), 0.3, 1)

        return [min(times) for times in zip(*(list(turn()) for _ in range(4)), strict=True)]

    def synchronize(self) -> None:
        if self.backend == "cupy":
            import cupy

            cupy.cuda.Device().synchronize()

    def columns(self) -> list[tuple[str, str, int | None]]:
        """Heading, engine and thread count of each way to run."""
        ways: list[tuple[str, str, int | None]] = [("array", "array", None)]
        if self.backend == "numpy":
            ways += [("compiled", "compiled", None), ("compiled, 1 thread", "compiled", 1)]
        else:
            ways += [("compiled", "compiled", None), ("cuda", "cuda", None)]
        return ways


def best_time(work: Callable[[], object], seconds: float = 1.0, least: int = 3) -> float:
    """The best of at least so many runs, and of as many as fit in `seconds`."""
    times, end = list[float](), time.perf_counter() + seconds
    while len(times) < least or time.perf_counter() < end:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def peak_bytes(work: Callable[[], object]) -> int:
    """The most that one warm run has allocated at once, its result included."""
    work()
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@contextlib.contextmanager
def threads(count: int | None) -> Iterator[None]:
    before = os.environ.copy()
    if count:
        os.environ["GEOMKIT_NUM_THREADS"] = str(count)
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)


def unit_vectors(rng: np.random.Generator, *shape: int) -> np.ndarray:
    x = rng.standard_normal(shape)
    return x / np.linalg.norm(x, axis=-1, keepdims=True)


def random_lps(batch: int, m: int, d: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    rng = np.random.default_rng(0)
    return unit_vectors(rng, batch, d), unit_vectors(rng, batch, m, d), np.ones((batch, m))


def number(x: float) -> str:
    return f"{float(f'{x:.3g}'):g}"


def duration(seconds: float) -> str:
    unit, name = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "us")
    return f"{number(seconds * unit)} {name}"


def table(title: str, heading: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is measured."""
    print(f"\n{title}\n\n| {' | '.join(heading)} |\n|{'---|' * len(heading)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
