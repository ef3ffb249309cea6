"""Draws the chart of `docs/performance.md` from the tables on that page, so the two agree."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from .common import Target

DOCS = Path(__file__).parents[1] / "docs"
TASKS = {
    "100000 x 32 x 2": "100000 LPs of 32 x 2",
    "5000 x 200 x 5": "5000 LPs of 200 x 5",
    "1 x 50 x 3": "one LP of 50 x 3",
    "volumes of 10000 overlaps": "volumes of 10000 overlaps of boxes",
    "1e6 Gaussian, d = 3": "hull of 1e6 Gaussian points in 3-D",
    "1e5 on a sphere, d = 3": "hull of 1e5 points on a sphere",
    "the same, rotated": "hull of a rotated 50\N{SUPERSCRIPT THREE} lattice",
    "100 Gaussian, d = 3": "hull of 100 Gaussian points in 3-D",
    "Delaunay, 1e6": "Delaunay triangulation of 1e6 points in 2-D",
    "volumes of 1e5 Voronoi": "volumes of 1e5 Voronoi cells in 3-D",
}
"""How a row of the page begins, and its label in the chart."""
BAR_HEIGHT = 0.38


def first_row(page: str, beginning: str) -> dict[str, str]:
    """Its cells, under the headings of its table."""
    for block in page.split("\n\n"):
        rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in block.splitlines()]
        for row in rows:
            if row and row[0].startswith(beginning):
                return dict(zip(rows[0], row, strict=True))
    raise LookupError(f"no row begins with {beginning!r}")


def run(_target: Target) -> None:
    page = (DOCS / "performance.md").read_text()
    rows = [first_row(page, beginning) for beginning in TASKS]
    figure = Figure(figsize=(8.5, 5), layout="constrained")
    ax = figure.subplots()
    places = np.arange(len(rows))
    for shift, engine in ((-0.5, "compiled"), (0.5, "array")):
        ratios = np.array([float(row[engine]) for row in rows])
        # Bars start at SciPy's speed, so a loss points to the left.
        bars = ax.barh(
            places + shift * BAR_HEIGHT, ratios - 1, BAR_HEIGHT, left=1, label=f"{engine} engine"
        )
        ax.bar_label(bars, [row[engine] for row in rows], padding=3, fontsize=8)
    ax.axvline(1, color="black", linewidth=1)
    ax.set(xscale="log", xlim=(0.004, 12000), xlabel="times faster than SciPy, on two CPU cores")
    ax.xaxis.set_major_formatter("{x:g}")
    ax.set_yticks(places, TASKS.values())
    ax.invert_yaxis()
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(loc="lower right", frameon=False)
    figure.savefig(DOCS / "images" / "performance.png")
