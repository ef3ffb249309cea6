"""Formulas for `x` and `fun` of a linear program: solve the basis rows again."""

from __future__ import annotations

from geomkit._api.tracking import detached
from geomkit._array import Array
from geomkit._lp.codes import OPTIMAL
from geomkit._lp.problems import Chunk, Problems


def formulas(problems: Problems, status: Array, x: Array, basis: Array) -> tuple[Array, Array]:
    """`x` and `fun` from the problems' own tracked arrays. They are constant unless optimal."""
    ax = problems.ax
    xp = ax.xp
    k = problems.count
    d = problems.d
    chunk = problems.chunk(slice(0, k))
    is_optimal = xp.reshape(status == OPTIMAL, (k, 1))
    point = xp.where(is_optimal, ax.real(xp.reshape(x, (k, d))), 0.0)
    if problems.rows:
        rows = xp.reshape(basis, (k, d + 1))[:, :d]
        is_used = (rows >= 0) & is_optimal
        rows = xp.where(is_used, problems.from_callers_rows(rows), 0)
        point = point + _newton_step(problems, chunk, rows, is_used, point)
    return point, xp.sum(xp.where(is_optimal, chunk.c, 0.0) * point, axis=1)


def _newton_step(problems: Problems, chunk: Chunk, rows: Array, is_used: Array, x: Array) -> Array:
    """From the answer onto its basis rows. It is about zero, and has the answer's gradient."""
    ax = problems.ax
    xp = ax.xp
    normals = xp.where(is_used[:, :, None], chunk.normals_of(ax, rows), 0.0)
    sides = xp.where(is_used, chunk.sides_of(ax, rows), 0.0)
    residual = sides[:, :, None] - normals @ x[:, :, None]
    # Where the optimal face has no vertex, the basis is completed with directions along the face.
    orthogonal, _ = xp.linalg.qr(detached(normals).mT, mode="complete")
    square = xp.where(is_used[:, :, None], normals, orthogonal.mT)
    return (xp.linalg.inv(square) @ residual)[:, :, 0]
