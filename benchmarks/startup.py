"""The first call in a new process, with an empty cache of compiled code and with a full one."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile

from .common import Target, against, table

CALLS = {
    "`solve_lp`, d = 3": "gk.solve_lp(x[0], x[:50], np.ones(50))",
    "`convex_hull`, 100 points, with `volume`": "gk.convex_hull(x[:100]).volume",
    "`convex_hull`, 1e5 points, with `volume`": "gk.convex_hull(x).volume",
}
SCRIPT = """
import time, numpy as np, geomkit as gk
x = np.random.default_rng(0).standard_normal((100000, 3))
start = time.perf_counter()
{}
print(time.perf_counter() - start)
"""


def run(_target: Target) -> None:
    def seconds(label: str, cache: str) -> float:
        command = [sys.executable, "-c", SCRIPT.format(CALLS[label])]
        return float(subprocess.check_output(command, env={**os.environ, "NUMBA_CACHE_DIR": cache}))

    def row(label: str) -> list[str]:
        with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as two:
            first = min(seconds(label, cache) for cache in (one, two))
            later = min(seconds(label, one) for _ in range(3))
        return [label, against(first, 15, True), against(later, 1, True)]

    table("Seconds for the first call (limit)", ["", "ever", "in a later process"], map(row, CALLS))
