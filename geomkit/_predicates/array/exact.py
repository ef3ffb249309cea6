"""Determinants and dot products with the right sign, for any finite float64 input."""

from __future__ import annotations

import math

from geomkit._array import Array, Backend, spans
from geomkit._predicates.bounds import (
    DETERMINANT_UNDERFLOW,
    LENGTH_UNDERFLOW,
    MAX_ROW_DRIFT,
    SIGN_ONLY,
    UNIT_ROUNDOFF,
    determinant_error,
)
from geomkit._predicates.primes import NO_BITS, primes_needed

from .minors import cofactors
from .modular import Residues, WholeSimplices, determinants_below, split

_STRAIGHTEN_ABOVE = 4
"""Past this dimension the first filter fails on many simplices that are merely thin."""


def determinant(ax: Backend, simplex: Array, precision: float = SIGN_ONLY) -> tuple[Array, Array]:
    """`det(simplex[1:] - simplex[0])` for r simplices `(d + 1, d, r)`, as `value * 2**exponent`.

    The relative error is under `precision`, so a zero is exact.
    """
    xp = ax.xp
    _, d, count = simplex.shape
    if d == 0 or count == 0:
        return ax.reals((count,), 1.0), ax.ints((count,))
    size = ax.block // (d * d + d)
    if count > size:
        parts = [determinant(ax, simplex[..., part], precision) for part in spans(count, size)]
        values, exponents = zip(*parts, strict=True)
        return xp.concat(values), xp.concat(exponents)

    # In floats, with each axis scaled by a power of two to lie within (-1, 1).
    top = ax.exponent(xp.max(abs(simplex), axis=0))
    exponent = xp.sum(top, axis=0)
    unit = ax.ldexp(simplex, -top)
    edges = unit[1:, ...] - unit[:1, ...]
    value = ax.dot(edges[0, ...], cofactors(ax, edges[1:, ...]))
    permanent_bound = xp.prod(xp.sum(abs(edges), axis=0), axis=0)
    error = determinant_error(d) * permanent_bound + DETERMINANT_UNDERFLOW
    flat = _is_plainly_flat(ax, simplex)
    value = xp.where(flat, 0.0, value)
    doubtful = ax.nonzero(~flat & (error >= precision * abs(value)))

    if d > _STRAIGHTEN_ABOVE and doubtful.shape[0]:
        better, better_error = _straightened(ax, ax.take(edges, doubtful, -1))
        sure, unsure = ax.partition(better_error < precision * abs(better))
        value = ax.put(value, ax.take(doubtful, sure), ax.take(better, sure))
        doubtful = ax.take(doubtful, unsure)

    if doubtful.shape[0] == 0:
        return value, exponent
    limit = xp.log2(ax.take(abs(value) + error, doubtful)) + ax.real(ax.take(exponent, doubtful))
    whole = _as_integers(ax, ax.take(simplex, doubtful, -1))
    exact, exact_exponent = determinants_below(ax, whole, limit)
    return ax.put(value, doubtful, exact), ax.put(exponent, doubtful, exact_exponent)


def _is_plainly_flat(ax: Backend, simplex: Array) -> Array:
    """Whether all the points agree in a coordinate, or the query (point 1) equals another."""
    xp = ax.xp
    as_query = simplex == simplex[1:2, ...]
    level = xp.any(xp.all(as_query, axis=0), axis=0)
    repeated = xp.sum(ax.index(xp.all(as_query, axis=1)), axis=0) > 1
    return level | repeated


def _gram_schmidt_factor(ax: Backend, edges: Array) -> Array:
    """A unit triangular L `(d, d, r)` for which the rows of `L @ edges` are nearly orthogonal."""
    xp = ax.xp
    d, _, count = edges.shape
    # The same row operations, done on the identity beside the edges, build L.
    rest = xp.concat([edges, xp.broadcast_to(ax.eye(d)[:, :, None], (d, d, count))], axis=1)
    factor_rows = []
    for _ in range(d - 1):
        head = rest[0, ...]
        rest = rest[1:, ...]
        along = xp.sum(rest[:, :d, :] * head[:d, :], axis=1) / ax.dot(head[:d, :], head[:d, :])
        rest = rest - along[:, None, :] * head
        factor_rows.append(head[d:, :])
    return xp.stack([*factor_rows, rest[0, d:, :]])


def _straightened(ax: Backend, edges: Array) -> tuple[Array, Array]:
    """A second filter for thin simplices in many dimensions: determinants and error bounds.

    Any unit triangular L has `det(L E) = det(E)`. If row i of `L E`, of length n_i, is computed
    to within `e_i * n_i`, Hadamard's inequality bounds the error by `prod(n) * (prod(1 + e) - 1)`.
    That is small when the rows are nearly orthogonal.
    """
    xp = ax.xp
    d = edges.shape[0]
    factor = xp.permute_dims(_gram_schmidt_factor(ax, edges), (1, 0, 2))[:, :, None, :]
    rows = ax.dot(factor, edges[:, None, ...])
    term_sizes = ax.dot(abs(factor), abs(edges)[:, None, ...] + DETERMINANT_UNDERFLOW)
    lengths = xp.sqrt(xp.sum(rows * rows, axis=1))
    # A term is rounded in forming the edge, d times in the product, and in the division below;
    # one more rounding covers the terms of second order.
    row_errors = (d + 3) * UNIT_ROUNDOFF * xp.sum(term_sizes, axis=1) / lengths
    drift = xp.sum(row_errors + LENGTH_UNDERFLOW / lengths, axis=0)

    rows = rows / lengths[:, None, :]
    size = xp.prod(lengths, axis=0)
    # A unit row has a 1-norm of at most sqrt(d), which bounds the permanent.
    relative = 2 * drift + determinant_error(d) * d ** (d / 2)
    error = xp.where(drift < MAX_ROW_DRIFT, relative * size + DETERMINANT_UNDERFLOW, math.inf)
    return ax.dot(rows[0, ...], cofactors(ax, rows[1:, ...])) * size, error


def _as_integers(ax: Backend, simplex: Array) -> WholeSimplices:
    """Each axis has a scale of its own."""
    odd, exponents = split(ax, simplex)
    lowest = ax.xp.min(exponents, axis=0)
    return WholeSimplices(odd, exponents - lowest, grain=ax.xp.sum(lowest, axis=0))


def orientation(ax: Backend, simplex: Array) -> Array:
    """The sign (-1.0, 0.0 or 1.0) of `determinant`."""
    value, _ = determinant(ax, simplex)
    return ax.sign(value)


def matrix_sign(ax: Backend, rows: Array) -> Array:
    """The sign of the determinants of `rows (d, d, r)`."""
    origin = ax.reals((1, *rows.shape[1:]))
    return orientation(ax, ax.xp.concat([origin, rows]))


def are_in_span(ax: Backend, bases: Array, vectors: Array) -> Array:
    """`(k, m)`: which `vectors (m, n)` lie in each hyperplane that `bases (k, n - 1, n)` span.

    Each hyperplane's normal is found once, modulo enough primes to show a product to be zero.
    """
    xp = ax.xp
    k, _, n = bases.shape
    everything = xp.concat([xp.reshape(bases, (-1, n)), vectors]).mT
    odd, exponents = split(ax, everything)
    grains = xp.min(exponents, axis=0)
    width = int(xp.max(ax.exponent(xp.max(abs(everything), axis=0)) - grains))
    field = Residues(ax, primes_needed(n * (width + math.log2(n) / 2)))
    residues = field.of(odd, exponents - grains)

    own = k * (n - 1)
    rows = xp.permute_dims(
        xp.reshape(residues[..., :own], (n, field.count, k, n - 1)), (3, 0, 1, 2)
    )
    normals = cofactors(ax, rows, reduce=field.reduce)
    is_zero = ax.flags((k, vectors.shape[0]), True)
    for prime in range(field.count):
        products = normals[:, prime, :].mT @ residues[:, prime, own:]
        is_zero = is_zero & (products % field.p[prime, 0] == 0)
    return is_zero


def dot_sign(ax: Backend, a: Array, b: Array) -> Array:
    """The sign of `sum(a * b, axis=0)` for `(d, r)` arrays."""
    xp = ax.xp
    d, count = a.shape
    odd_a, exponent_a = split(ax, a)
    odd_b, exponent_b = split(ax, b)
    nonzero = (a != 0) & (b != 0)
    exponents = xp.where(nonzero, exponent_a + exponent_b, NO_BITS)
    grain = xp.min(exponents, axis=0)  # each sum is a multiple of 2**grain
    term_bits = xp.where(nonzero, ax.exponent(a) + ax.exponent(b) - grain, 0)
    field = Residues(ax, primes_needed(int(xp.max(term_bits)) + math.log2(d)))

    odd_a = xp.where(nonzero, odd_a, 0.0)
    shifts = exponents - grain
    signs = []
    for part in spans(count, ax.block // (d * field.count)):
        left = field.of(odd_a[:, part], shifts[:, part])
        right = field.of(odd_b[:, part], shifts[:, part] * 0)
        total, _ = field.value(field.reduce(xp.sum(field.reduce(left * right), axis=0)))
        signs.append(ax.sign(total))
    return xp.concat(signs)
