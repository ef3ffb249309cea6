"""Peak memory, and how time and memory grow with the input."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

import geomkit as gk

from .common import Target, best_time, number, peak_bytes, random_lps, table, unit_vectors
from .hull import ours

ENGINES = ("array", "compiled")


def run(_target: Target) -> None:
    rng = np.random.default_rng(0)

    def peaks() -> Iterator[list[str]]:
        def row(label: str, work: partial[object], unit: float) -> list[str]:
            return [label, *(number(peak_bytes(partial(work, engine=e)) / unit) for e in ENGINES)]

        for shape in ((100000, 32, 2), (50000, 64, 3), (5000, 200, 5)):
            batch = random_lps(*shape)
            label = f"`solve_lp`, {' x '.join(map(str, shape))}, over the input"
            yield row(label, partial(gk.solve_lp, *batch), sum(x.nbytes for x in batch))
        points = rng.standard_normal((10**7, 3))
        yield row(
            "hull of 1e7 Gaussian points, over the input", partial(ours, points), points.nbytes
        )
        ball, queries = unit_vectors(rng, 5002, 3), rng.uniform(-1, 1, (10**6, 3))
        work = partial(lambda engine: gk.convex_hull(ball, engine=engine).contains(queries))
        yield row("`contains`, 1e6 queries, 1e4 facets, in GB", work, 1e9)

    table("Peak memory", ["", *ENGINES], peaks())

    def growth() -> Iterator[list[str]]:
        kinds = {
            "Gaussian, 1e6 to 1e7": (rng.standard_normal((10**7, 3))),
            "cube, 1e6 to 1e7": rng.random((10**7, 3)),
            "sphere, 1e4 to 1e5": unit_vectors(rng, 10**5, 3),
            "sphere, 1e5 to 1e6": unit_vectors(rng, 10**6, 3),
        }
        for label, points in kinds.items():
            n, row = len(points), []
            for measure in (best_time, peak_bytes):
                for engine in ENGINES:
                    large, small = (
                        measure(partial(ours, x, engine)) for x in (points, points[: n // 10])
                    )
                    row.append(number(large / small))
            yield [label, number(10 * np.log(n) / np.log(n / 10)), *row]

    heading = [
        "d = 3",
        "n log n",
        *(f"{what}, {e}" for what in ("time", "memory") for e in ENGINES),
    ]
    table("Growth at ten times the points", heading, growth())
