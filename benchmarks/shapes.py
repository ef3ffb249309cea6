"""Every public function on ordinary but awkward shapes: the worst ratios to generic input."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

import geomkit as gk

from .common import Target, best_time, duration, number, table, unit_vectors

POINTS = 4000
QUERIES = 1000
SHOWN = 12


def rotation(d: int) -> np.ndarray:
    return np.linalg.qr(np.random.default_rng(0).standard_normal((d, d)))[0]


def ring(n: int) -> np.ndarray:
    angles = np.arange(n) * 2 * np.pi / n
    return np.c_[np.cos(angles), np.sin(angles)]


def prism(n: int, levels: int = 2) -> np.ndarray:
    per_level = n // levels
    heights = np.repeat(np.linspace(0, 1, levels), per_level)
    return np.c_[np.tile(ring(per_level), (levels, 1)), heights]


def can(n: int) -> np.ndarray:
    return prism(n) @ rotation(3)


def lattice(n: int, d: int) -> np.ndarray:
    return np.indices((round(n ** (1 / d)),) * d).reshape(d, -1).T.astype(float)


def shapes(n: int) -> dict[str, np.ndarray]:
    rng = np.random.default_rng(0)
    turn = rotation(3)
    cloud = rng.standard_normal((n, 3))
    return {
        "prism": prism(n),
        "can": can(n),
        "pipe in float32": (prism(n, 20) @ turn).astype(np.float32),
        "cone": np.r_[prism(n - 1, 1), [[0, 0, 1]]] @ turn,
        "box's faces": cloud / abs(cloud).max(axis=1, keepdims=True) @ turn,
        "lattice": lattice(n, 3),
        "rotated lattice": lattice(n, 3) @ turn,
        "duplicates": cloud[rng.integers(0, 40, n)],
        "near duplicates": cloud[rng.integers(0, 40, n)] + 1e-15 * cloud,
        "outlier": np.r_[cloud[1:], 1e30 * turn[:1]],
        "far away": cloud + 1e9,
        "unequal units": cloud * [1e-9, 1, 1e9],
        "flat": cloud * [1, 1, 0],
        "tilted plane": cloud * [1, 1, 0] @ turn,
        "tilted line": cloud * [1, 0, 0] @ turn,
        "compositions": rng.dirichlet(np.ones(3), n),
    }


class Input(NamedTuple):
    """A shape in the forms that the functions take."""

    points: np.ndarray
    queries: np.ndarray
    """Some of the points, and midpoints of pairs."""
    A: np.ndarray
    """The points about their median, as the rows of `A @ x <= 1`."""
    b: np.ndarray

    @staticmethod
    def of(points: np.ndarray) -> Input:
        rng = np.random.default_rng(1)
        one, other = points[rng.integers(0, len(points), (2, QUERIES // 2))]
        A = points - np.median(points, axis=0)
        return Input(points, np.r_[one, (one + other) / 2], A, np.ones(len(A), A.dtype))


def calls(x: Input, engine: str) -> dict[str, Callable[[], object]]:
    """Methods are timed with the building of their result."""

    def call(name: str, *arrays: np.ndarray, **options: object) -> object:
        return getattr(gk, name)(*arrays, engine=engine, **options)

    hull = partial(call, "convex_hull", x.points)
    costs = x.A[:QUERIES]
    sets = x.points[: len(x.points) // 40 * 40].reshape(-1, 40, 3)
    systems = x.A[: len(x.A) // 40 * 40].reshape(40, -1, 3).transpose(1, 0, 2)
    found = {
        "convex_hull": lambda: (hull().equations, hull().volume),
        "facets": lambda: hull().facets,
        'facets, "auto"': lambda: hull(tol="auto").facets,
        "simplify": lambda: hull().simplify(),
        "validate": lambda: hull().validate(),
        "add_points": lambda: call("convex_hull", x.points[::2]).add_points(x.points[1::2]),
        "contains": lambda: hull().contains(x.queries),
        'contains, "auto"': lambda: hull().contains(x.queries, "auto"),
        "signed_distance": lambda: hull().signed_distance(x.queries),
        "convex_hulls": lambda: call("convex_hulls", sets).volume,
        "nearest_in_hull": partial(call, "nearest_in_hull", x.points, x.queries),
        "height_above_hull": partial(call, "height_above_hull", x.points, x.queries),
        "solve_lp": partial(call, "solve_lp", costs, x.A, x.b),
        "solve_lp, tol=0": partial(call, "solve_lp", costs, x.A, x.b, tol=0),
        "nearest_in_halfspaces": partial(call, "nearest_in_halfspaces", x.A, x.b, 3 * costs),
        "polyhedra": lambda: call("polyhedra", systems, x.b[:40]).volume,
        "delaunay": lambda: call("delaunay", x.points).find_simplex(x.queries),
        "voronoi_cells": lambda: (
            call(
                "voronoi_cells",
                x.points,
                lower=x.points.min(axis=0) - 1,
                upper=x.points.max(axis=0) + 1,
            ).volume
        ),
    }
    for suffix, tol in (("", 0.0), (', "auto"', "auto")):
        for name, arrays in {
            "in_hull": (x.points, x.queries),
            "extreme_points": (x.points,),
            "in_halfspaces": (x.A, x.b, costs),
            "chebyshev_ball": (x.A, x.b),
            "redundant_halfspaces": (x.A, x.b),
            "intersect_halfspaces": (x.A, x.b),
        }.items():
            found[name + suffix] = partial(call, name, *arrays, tol=tol)
    return found


class Ratio(NamedTuple):
    ratio: float
    call: str
    shape: str
    seconds: float


def times(points: np.ndarray, engine: str) -> dict[str, float]:
    return {
        name: best_time(work, 0.05, 2) for name, work in calls(Input.of(points), engine).items()
    }


def ratios(engine: str) -> Iterator[Ratio]:
    """To the slower of a Gaussian cloud and a sphere, since a shape has few vertices or many."""
    rng = np.random.default_rng(0)
    cloud = times(rng.standard_normal((POINTS, 3)), engine)
    sphere = times(unit_vectors(rng, POINTS, 3) * rng.uniform(1, 1 + 1e-6, (POINTS, 1)), engine)
    for shape, points in shapes(POINTS).items():
        for name, seconds in times(points, engine).items():
            yield Ratio(seconds / max(cloud[name], sphere[name]), name, shape, seconds)


def run(_target: Target) -> None:
    for engine in ("compiled", "array"):
        found = sorted(ratios(engine), reverse=True)
        median = number(found[len(found) // 2].ratio)
        rows = [[r.call, r.shape, duration(r.seconds), number(r.ratio)] for r in found[:SHOWN]]
        title = f"The worst of {len(found)} ratios to generic input, {engine} (median {median})"
        table(title, ["call", "shape", "time", "over generic"], rows)
