"""Integer input whose answer is known exactly, and that input as rounding leaves it."""

from typing import NamedTuple

import numpy as np
from cases import box, grid, rng, rotation


class Disguise(NamedTuple):
    """`x @ turn * scale + shift`, rounded to `dtype`."""

    turn: np.ndarray
    scale: float
    shift: np.ndarray
    dtype: type

    def points(self, x):
        return (x @ self.turn * self.scale + self.shift).astype(self.dtype)

    def rows(self, A, b, seed=0):
        """Each row is also multiplied by a factor of its own."""
        normals = A @ self.turn
        factors = 10 ** rng(seed).uniform(-2, 2, len(b))
        sides = b * self.scale + normals @ self.shift
        return (normals * factors[:, None]).astype(self.dtype), (sides * factors).astype(self.dtype)

    def undone(self, x):
        return (x - self.shift) / self.scale @ self.turn.T

    @property
    def blur(self):
        """Far more than rounding, and far less than any feature, in the units of the integers."""
        return 1e-2 if self.dtype == np.float32 else 1e-7


def disguise(seed, d, dtype):
    draw = rng([seed, 1])
    scale = 10 ** draw.uniform(-6, 6)
    offset = draw.choice([0, 1, 5] if dtype == np.float32 else [0, 1, 30, 1e4])
    return Disguise(rotation(seed, d), scale, scale * offset * draw.standard_normal(d), dtype)


def point_set(seed, d):
    """With duplicates, and points in mid-face. Every third set is flat."""
    draw = rng(seed)
    dim = draw.integers(1, d) if seed % 3 == 2 else d
    shapes = [
        draw.integers(0, 2 if dim > 4 else 3, (4 * dim + 4, dim)),
        box(dim),
        np.r_[np.c_[grid(2, dim - 1), np.zeros(2 ** (dim - 1))], np.ones((1, dim))]
        if 1 < dim < 6
        else np.r_[np.eye(dim), np.zeros((1, dim))],
        grid(2, dim) if dim < 5 else draw.integers(-1, 2, (dim + 5, dim)),
    ]
    corners = 2.0 * shapes[seed % 4]
    middles = corners[draw.integers(len(corners), size=(2, 12))].mean(0)
    points = draw.permutation(np.r_[corners, middles])
    return np.c_[points, points @ draw.integers(-1, 2, (dim, d - dim))]


def system(seed, d):
    """Bounded or not, flat, empty or with lines; with repeated rows and many rows at a vertex."""
    draw = rng(seed)
    cuts = draw.integers(-1, 2, (d + 3, d)) * 1.0
    sides = draw.integers(0, 3, d + 3) * 1.0
    signs = 2 * grid(2, min(d, 4)) - 1
    cross = np.c_[signs, np.zeros((len(signs), d - signs.shape[1]))]
    A, b = [
        (np.r_[box(d), cuts], np.r_[np.ones(2 * d), sides]),
        (cuts, sides),
        (np.r_[cross, box(d)], np.ones(len(cross) + 2 * d)),
        (np.r_[cross[: len(cross) // 2], cuts[:1]], np.ones(len(cross) // 2 + 1)),
        (np.r_[box(d)[1:], cuts[:2]], np.r_[np.ones(2 * d - 1), sides[:2]]),
        (cuts[: d - 1], sides[: d - 1]),
        (np.r_[box(d), cuts], np.r_[np.ones(2 * d), sides - 1]),
    ][seed % 7]
    if seed % 3 == 1:  # equalities
        count = draw.integers(1, 3)
        A = np.r_[A, cuts[-count:], -cuts[-count:]]
        b = np.r_[b, np.zeros(2 * count)]
    return np.r_[A, A[:2]], np.r_[b, b[:2]]
