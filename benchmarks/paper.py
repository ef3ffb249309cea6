"""The paper's claims, in operation counts. Writes the plots of `docs/paper.md`."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import geomkit as gk
from geomkit._array import NUMPY
from geomkit._hull import seidel as hull_seidel
from geomkit._hull.array.insertion import Mesh, first_simplices
from geomkit._hull.jobs import Job
from geomkit._lp import seidel
from geomkit._lp.problems import Chunk
from geomkit._predicates.array.frame import Frame

from .common import Target, best_time, duration, number, random_lps, table

IMAGES = Path(__file__).parents[1] / "docs" / "images"


def work(c: np.ndarray, A: np.ndarray, b: np.ndarray, seed: int = 0) -> np.ndarray:
    """The paper's Z for each problem."""
    with np.errstate(all="ignore"):
        return seidel.solve(NUMPY, Chunk(len(c), c, A, b), np.random.default_rng(seed)).work


def tail_bound(d: int, rows: np.ndarray) -> np.ndarray:
    """Lemma 2 for `Z >= rows * m`, with the best choice of its constant."""
    first = c = np.geomspace(1e-3, 50, 2000)
    with np.errstate(over="ignore"):
        for k in range(2, d + 1):
            c = (1 + first) * np.exp(k * c) - 1
    return np.exp(np.minimum((np.log1p(c) - np.outer(rows, np.log1p(first))).min(axis=1), 0))


def facets_created(n: int, d: int, seed: int) -> int:
    # Powers of small integers are exact, so these lie on the moment curve itself.
    points = (np.arange(n) - n // 2)[:, None] ** np.arange(1.0, d + 1)
    base = np.random.default_rng(seed).permutation(n)[None, : d + 1]
    with np.errstate(all="ignore"):
        frame = Frame(NUMPY, points, np.array([0, n]))
        mesh = Mesh(Job(10**7, seed=seed + 1), frame, *first_simplices(frame, base))
        hull_seidel.Incremental(mesh, base[0]).run()
    return mesh.created


def linear_work() -> None:
    sizes, figure, rows = [30, 100, 300, 1000, 3000], Figure((5.5, 3.8), layout="tight"), []
    ax = figure.add_subplot(xscale="log", yscale="log", xlabel="rows m", ylabel="mean work Z")
    for d in (2, 3, 4, 5):
        means = np.array([work(*random_lps(200, m, d)).mean() for m in sizes])
        (line,) = ax.plot(sizes, means, "o-", label=f"d = {d}")
        ax.plot(sizes, math.factorial(d) * np.array(sizes), ":", color=line.get_color())
        rows.append([d, *map(number, means / sizes / math.factorial(d))])
    ax.legend(title="dotted: d! m")
    figure.savefig(IMAGES / "paper-work.png")
    table("Mean Z over d! m, 200 problems each", ["d", *(f"m = {m}" for m in sizes)], rows)


def tails() -> None:
    m, figure, rows = 100, Figure((5.5, 3.8), layout="tight"), []
    ax = figure.add_subplot(
        yscale="log", ylim=(1e-6, 2), xlabel="Z / (d! m)", ylabel="chance of at least this"
    )
    for d in (2, 3):
        z = np.sort(work(*random_lps(50000, m, d))) / m / math.factorial(d)
        (line,) = ax.plot(z, 1 - np.arange(len(z)) / len(z), label=f"d = {d}")
        factors = np.linspace(0, 12, 200)
        ax.plot(factors, tail_bound(d, factors * math.factorial(d)), ":", color=line.get_color())
        bounds = tail_bound(d, np.array([z[-1], 10, 20]) * math.factorial(d))
        rows.append([d, number(z.mean()), number(z[-1]), *(f"{p:.1e}" for p in bounds)])
    ax.legend(title="dotted: the paper's bound")
    figure.savefig(IMAGES / "paper-tail.png")
    table(
        "Z over d! m in 50000 problems, m = 100",
        ["d", "mean", "largest", "bound at the largest", "bound at 10", "bound at 20"],
        rows,
    )


def cyclic() -> None:
    figure, rows = Figure((5.5, 3.8), layout="tight"), []
    ax = figure.add_subplot(xscale="log", yscale="log", xlabel="points n", ylabel="facets created")
    for d, largest in ((2, 320), (3, 320), (4, 320), (5, 160), (6, 80)):
        sizes = [largest >> k for k in (3, 2, 1, 0)]
        counts = [np.mean([facets_created(n, d, seed) for seed in range(3)]) for n in sizes]
        (line,) = ax.plot(sizes, counts, "o-", label=f"d = {d}")
        ax.plot(
            sizes, counts[-1] * (np.array(sizes) / largest) ** (d // 2), ":", color=line.get_color()
        )
        rows.append(
            [d, largest, round(counts[-1]), number(math.log2(counts[-1] / counts[-2])), d // 2]
        )
    ax.legend(title="dotted: n^floor(d/2)")
    figure.savefig(IMAGES / "paper-cyclic.png")
    table(
        "Facets created on cyclic polytopes",
        ["d", "n", "facets", "exponent from n/2 to n", "floor(d/2)"],
        rows,
    )


def hohmeyer() -> None:
    at = np.random.default_rng(0).uniform(-1, 1, (2000, 4))
    c, A, b = np.eye(5)[4], np.c_[2 * at, -np.ones(2000)], (at**2).sum(axis=1)
    z = np.concatenate([work(c[None], A[None], b[None], seed) for seed in range(15)]) / (120 * 2000)
    times = [
        duration(best_time(lambda m=m: gk.solve_lp(c, A, b, method=m, engine="array")))
        for m in ("seidel", "auto")
    ]
    row = [*map(number, (z.min(), z.mean(), z.max())), *times]
    table(
        "Hohmeyer's experiment: Z over d! m in 15 orders",
        ["least", "mean", "most", '"seidel", array', '"auto", array'],
        [row],
    )


def run(_target: Target) -> None:
    for claim in (linear_work, tails, cyclic, hohmeyer):
        claim()
