"""Gradients of `x` and `fun`, for libraries that record them: solve the basis rows again."""

from __future__ import annotations

from collections.abc import Mapping

from geomkit._array import Array, Backend, Shape
from geomkit._array.autograd import attach, detached

from .problem import OPTIMAL, Problems


def with_gradients(
    home: Backend, given: Mapping[str, Array], batch: Shape, fields: list[Array]
) -> list[Array]:
    """The same fields, with `x` and `fun` tied to the `given` arrays where they are optimal."""
    xp, (status, x, fun, ray, basis, weights) = home.xp, fields
    problems = Problems(home, given, batch)
    k, d, m, p = problems.count, problems.d, problems.m, problems.equalities
    if k == 0:
        return fields
    chunk = problems.chunk(slice(0, k))
    optimal = xp.reshape(status == OPTIMAL, (k, 1))
    point = xp.where(optimal, home.real(xp.reshape(x, (k, d))), 0.0)
    if problems.rows:
        ids = xp.reshape(basis, (k, d + 1))[:, :d]
        used = (ids >= 0) & optimal
        skipped = 0 if "lower" in given else d
        ids = xp.where(ids < m, ids, xp.where(ids < m + p, 2 * ids - m, ids + p - skipped))
        ids = xp.where(used, ids, 0)
        count = chunk.A.shape[0]
        rows = xp.reshape(chunk.A, (count * problems.rows, d))
        rows = home.take(rows, ids + (home.arange(count) * problems.rows)[:, None])
        rows = xp.where(used[:, :, None], rows, 0.0)
        residual = (
            xp.where(used, chunk.bounds_of(home, ids), 0.0)[:, :, None] - rows @ point[:, :, None]
        )
        # One Newton step from the answer has the answer's derivative. Where the optimal face has
        # no vertex, the basis is completed with directions orthogonal to it.
        spare = xp.linalg.qr(detached(rows).mT, mode="complete")[0].mT
        point = point + (xp.linalg.inv(xp.where(used[:, :, None], rows, spare)) @ residual)[:, :, 0]
    value = xp.sum(xp.where(optimal, chunk.c, 0.0) * point, axis=1)
    return [status, attach(xp, x, point), attach(xp, fun, value), ray, basis, weights]
