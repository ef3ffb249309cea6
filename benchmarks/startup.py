"""New processes, with an empty cache of compiled code and with a full one."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from .common import Target, duration, number, table

PEER = """
import numpy as np
from scipy.spatial import ConvexHull
ConvexHull(np.random.default_rng(0).standard_normal((30, 3))).volume
"""
START = """
import numpy as np, geomkit as gk
draw = np.random.default_rng(0).standard_normal
"""
FIFTEEN_CALLS = """
for d in (2, 3, 4):
    x = draw((30, d))
    hull = gk.convex_hull(x)
    hull.volume
    hull.contains(x / 2)
    gk.solve_lp(x[0], x, np.ones(30))
    gk.intersect_halfspaces(x, np.ones(30))
    gk.in_hull(x, x / 2)
"""
MESH = """
lines = open({path!r}).read().splitlines()
gk.convex_hull(np.array([line.split()[1:] for line in lines if line[:2] == "v "], float)).volume
"""
LARGE_JOBS = {
    "hull of 1e5 sphere points, with `volume`": (
        "x = draw((10**5, 3)); gk.convex_hull(x / np.linalg.norm(x, axis=1)[:, None]).volume"
    ),
    "50000 LPs of 64 x 3": "gk.solve_lp(draw((50000, 3)), draw((50000, 64, 3)), np.ones(64))",
    "`warm_up(3)`": "gk.warm_up(3)",
    "`warm_up((2, 3, 4))`": "gk.warm_up((2, 3, 4))",
}
RUNS = 5


class Script(NamedTuple):
    arguments: list[str]
    last_line: str | None = None
    """The clock stops when a line with this in it is printed, or else when the process ends."""

    def seconds(self, cache: str) -> float:
        env = {**os.environ, "NUMBA_CACHE_DIR": cache, "GEOMKIT_COMPILE": "auto"}
        env.pop("PYTHONDONTWRITEBYTECODE", None)  # as after an ordinary installation
        command = [sys.executable, *self.arguments]
        start = time.perf_counter()
        if self.last_line is None:
            subprocess.run(command, env=env, check=True)
            return time.perf_counter() - start
        with subprocess.Popen(command, env=env, stdout=subprocess.PIPE, text=True) as process:
            next(line for line in process.stdout if self.last_line in line)
            elapsed = time.perf_counter() - start
            process.kill()
        return elapsed


def small_jobs() -> Iterator[tuple[str, Script]]:
    yield "15 calls on 30 points, d = 2, 3 and 4", Script(["-c", START + FIFTEEN_CALLS])
    if "GEOMKIT_DATA" in os.environ:
        mesh = MESH.format(path=str(Path(os.environ["GEOMKIT_DATA"], "spot.obj")))
        yield "hull of `spot.obj`, with `volume`", Script(["-c", START + mesh])
    yield "`python -m geomkit`, until both are verified", Script(["-m", "geomkit"], "validated")


def small_row(label: str, script: Script) -> list[str]:
    def with_empty_cache(timed: Script) -> float:
        with tempfile.TemporaryDirectory() as cache:
            return timed.seconds(cache)

    turns = [
        (with_empty_cache(Script(["-c", PEER])), with_empty_cache(script)) for _ in range(RUNS)
    ]
    peer, ours = map(min, zip(*turns, strict=True))
    return [label, duration(peer), number(ours / peer)]


def large_row(label: str) -> list[str]:
    script = Script(["-c", START + LARGE_JOBS[label]])
    with tempfile.TemporaryDirectory() as cache:
        first = script.seconds(cache)
        later = min(script.seconds(cache) for _ in range(RUNS))
    return [label, duration(first), duration(later)]


def run(_target: Target) -> None:
    title = "A whole script with an empty cache, over SciPy's import and one hull"
    table(title, ["script", "SciPy", "geomkit"], (small_row(*job) for job in small_jobs()))
    heading = ["script", "empty cache", "full cache"]
    table("Whole scripts that need compiled code", heading, map(large_row, LARGE_JOBS))
