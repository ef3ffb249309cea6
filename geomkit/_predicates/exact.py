"""Determinants and dot products with the right sign, for any finite float64 input."""

from __future__ import annotations

import math

from geomkit._array import Array, Backend, spans
from geomkit._predicates.bounds import DETERMINANT_UNDERFLOW, SIGN_ONLY, determinant_error

from .minors import cofactors
from .modular import NO_BITS, Residues, primes_needed, split


def determinant(ax: Backend, simplex: Array, precision: float = SIGN_ONLY) -> tuple[Array, Array]:
    """`det(simplex[1:] - simplex[0])` for r simplices `(d + 1, d, r)`, as `value * 2**exponent`.

    The relative error is under `precision`, so a zero is exact.
    """
    xp, (_, d, count) = ax.xp, simplex.shape
    if d == 0 or count == 0:
        return ax.reals((count,), 1.0), ax.ints((count,))
    size = ax.block // (d * d + d)
    if count > size:
        parts = [determinant(ax, simplex[..., part], precision) for part in spans(count, size)]
        return xp.concat([part[0] for part in parts]), xp.concat([part[1] for part in parts])
    top = ax.exponent(xp.max(abs(simplex), axis=0))
    unit = ax.ldexp(simplex, -top)
    edges = unit[1:, ...] - unit[:1, ...]
    value, exponent = ax.dot(edges[0, ...], cofactors(ax, edges[1:, ...])), xp.sum(top, axis=0)
    # The product of the columns' absolute sums bounds the permanent.
    error = (
        determinant_error(d) * xp.prod(xp.sum(abs(edges), axis=0), axis=0) + DETERMINANT_UNDERFLOW
    )
    same = simplex == simplex[1:2, ...]
    level = xp.any(xp.all(same, axis=0), axis=0)
    zero = level | (xp.sum(ax.index(xp.all(same, axis=1)), axis=0) > 1)
    value = xp.where(zero, 0.0, value)
    open_ = ax.nonzero(~zero & (error >= precision * abs(value)))
    if d > 4 and open_.shape[0]:
        better, doubt = _straightened(ax, ax.take(edges, open_, -1))
        sure, unsure = ax.partition(doubt < precision * abs(better))
        value, open_ = (
            ax.put(value, ax.take(open_, sure), ax.take(better, sure)),
            ax.take(open_, unsure),
        )
    if open_.shape[0] == 0:
        return value, exponent
    limit = xp.log2(ax.take(abs(value) + error, open_)) + ax.real(ax.take(exponent, open_))
    exact, scale = _modular_determinant(ax, ax.take(simplex, open_, -1), limit)
    return ax.put(value, open_, exact), ax.put(exponent, open_, scale)


def _straightened(ax: Backend, edges: Array) -> tuple[Array, Array]:
    """A second filter for thin simplices in many dimensions: determinants and error bounds.

    Any unit triangular L has `det(L E) = det(E)`. Gram-Schmidt gives one that makes the rows
    nearly orthogonal. If row i of `L E`, of length n_i, is computed to within `e_i * n_i`,
    Hadamard's inequality bounds the error by `prod(n) * (prod(1 + e) - 1)`.
    """
    xp, (d, _, count) = ax.xp, edges.shape
    rest, done = (
        xp.concat([edges, xp.broadcast_to(ax.eye(d)[:, :, None], (d, d, count))], axis=1),
        [],
    )
    for _ in range(d - 1):
        head, rest = rest[0, ...], rest[1:, ...]
        along = xp.sum(rest[:, :d, :] * head[:d, :], axis=1) / ax.dot(head[:d, :], head[:d, :])
        rest = rest - along[:, None, :] * head
        done.append(head[d:, :])
    lower = xp.permute_dims(xp.stack([*done, rest[0, d:, :]]), (1, 0, 2))[:, :, None, :]
    rows, slack = (
        ax.dot(lower, edges[:, None, ...]),
        ax.dot(abs(lower), abs(edges)[:, None, ...] + DETERMINANT_UNDERFLOW),
    )
    lengths = xp.sqrt(xp.sum(rows * rows, axis=1))
    drift = xp.sum(
        (d + 3) * 2.0**-53 * xp.sum(slack, axis=1) / lengths + DETERMINANT_UNDERFLOW**0.5 / lengths,
        axis=0,
    )
    rows, size = rows / lengths[:, None, :], xp.prod(lengths, axis=0)
    error = xp.where(
        drift < 0.5,
        (2 * drift + determinant_error(d) * d ** (d / 2)) * size + DETERMINANT_UNDERFLOW,
        math.inf,
    )
    return ax.dot(rows[0, ...], cofactors(ax, rows[1:, ...])) * size, error


def _modular_determinant(ax: Backend, simplex: Array, limit: Array) -> tuple[Array, Array]:
    """Determinants known to lie below `2**limit`: the filter's bound saves primes."""
    xp, (_, d, count) = ax.xp, simplex.shape
    odd, exponents = split(ax, simplex)
    lowest = xp.min(exponents, axis=0)
    grain = xp.sum(lowest, axis=0)  # each determinant is a multiple of 2**grain
    bits = float(xp.max(limit - ax.real(grain)))
    if bits < -0.01:  # small integers end here
        return ax.reals((count,)), grain
    field, shifts = Residues(ax, primes_needed(bits)), exponents - lowest
    values, scales = [], []
    for part in spans(count, ax.block // (d * d * field.count)):
        residues = field.of(odd[..., part], shifts[..., part])
        value, scale = field.value(
            field.determinant(field.reduce(residues[1:, ...] - residues[:1, ...]))
        )
        values.append(value)
        scales.append(scale)
    return xp.concat(values), xp.concat(scales) + grain


def orientation(ax: Backend, simplex: Array) -> Array:
    """The sign (-1.0, 0.0 or 1.0) of `determinant`."""
    return ax.xp.sign(determinant(ax, simplex)[0])


def matrix_sign(ax: Backend, rows: Array) -> Array:
    """The sign of the determinants of `rows (d, d, r)`."""
    return orientation(ax, ax.xp.concat([ax.reals((1, *rows.shape[1:])), rows]))


def dot_sign(ax: Backend, a: Array, b: Array) -> Array:
    """The sign of `sum(a * b, axis=0)` for `(d, r)` arrays."""
    xp, (d, count) = ax.xp, a.shape
    (odd_a, low_a), (odd_b, low_b) = split(ax, a), split(ax, b)
    live = (a != 0) & (b != 0)
    low = xp.where(live, low_a + low_b, NO_BITS)
    grain = xp.min(low, axis=0)
    width = xp.where(live, ax.exponent(a) + ax.exponent(b) - grain, 0)
    field = Residues(ax, primes_needed(int(xp.max(width)) + math.log2(d)))
    odd_a, shifts, signs = xp.where(live, odd_a, 0.0), low - grain, []
    for part in spans(count, ax.block // (d * field.count)):
        left = field.of(odd_a[:, part], shifts[:, part])
        right = field.of(odd_b[:, part], shifts[:, part] * 0)
        total = field.reduce(xp.sum(field.reduce(left * right), axis=0))
        signs.append(xp.sign(field.value(total)[0]))
    return xp.concat(signs)
