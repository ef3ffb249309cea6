"""Factorisations of many small matrices, in a number of operations that does not grow with them.

On a GPU, CuPy and PyTorch loop over a batch for `qr`, and for `svd` if the matrices are tall.
"""

from __future__ import annotations

from .backend import Backend
from .protocols import Array

LARGEST_BATCHED_SVD = 32
"""The most rows of a matrix that cuSOLVER factors together with others."""


def qr(ax: Backend, x: Array) -> tuple[Array, Array]:
    """Factor `x (k, m, n)` into orthogonal `q (k, m, m)` and upper triangular `r (k, m, n)`."""
    xp = ax.xp
    k, m, n = x.shape
    if ax.is_cpu or k == 1:
        return xp.linalg.qr(x, mode="complete")
    # The same reflections, applied to the identity beside x, build the transpose of q.
    both = _reflected(ax, xp.concat([x, xp.broadcast_to(ax.eye(m), (k, m, m))], axis=2), n)
    return both[:, :, n:].mT, both[:, :, :n]


def right_singular_vectors(ax: Backend, x: Array) -> Array:
    """Return those of `x (k, m, n)` with `m >= n` as rows `(k, n, n)`, by descending value."""
    k, m, n = x.shape
    if not ax.is_cpu and k > 1 and m > LARGEST_BATCHED_SVD:
        x = _reflected(ax, x, n)[:, :n, :]  # which has the same ones
    return ax.xp.linalg.svd(x, full_matrices=False)[2]


def _reflected(ax: Backend, x: Array, columns: int) -> Array:
    """Clear the first columns of `x (k, m, n)` below the diagonal, by Householder's reflections."""
    xp = ax.xp
    rows = ax.arange(x.shape[1])
    for j in range(min(columns, x.shape[1] - 1)):
        column = xp.where(rows >= j, x[:, :, j], 0.0)
        size = xp.max(abs(column), axis=1)[:, None]
        column = column / xp.where(size > 0, size, 1.0)  # so that its square stays in range
        length = xp.sqrt(xp.vecdot(column, column))[:, None]
        mirror = column + xp.where(rows == j, xp.where(column < 0, -length, length), 0.0)
        # The mirror's square is at least 4, unless the column is zero and nothing is to be done.
        doubled = 2 * mirror / ax.at_least(xp.vecdot(mirror, mirror), 1.0)[:, None]
        x = x - doubled[:, :, None] * (mirror[:, None, :] @ x)
    return x
