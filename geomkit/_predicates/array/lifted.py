"""Determinants of points on the paraboloid, whose height `|x|**2 - weight` is no float.

A *site* is a row of coordinates and a weight. A simplex of D + 1 sites gives a matrix of order D.
Each row is a site's step from the first: its first `D - 1` coordinates, and then its squared length
in all the coordinates, less the step in weight. No difference of two sites may overflow.
"""

from __future__ import annotations

from geomkit._array import Array, Backend, spans
from geomkit._predicates.bounds import (
    DETERMINANT_UNDERFLOW,
    SIGN_ONLY,
    lifted_error,
)

from .minors import cofactors
from .modular import Residues, WholeSimplices, determinants_below, split


def determinant(ax: Backend, sites: Array, precision: float = SIGN_ONLY) -> tuple[Array, Array]:
    """For r simplices `(D + 1, width, r)`, as `exact.determinant` gives it."""
    xp = ax.xp
    size, width, count = sites.shape
    order = size - 1
    if count == 0:
        return ax.reals((0,)), ax.ints((0,))
    if count > (most := max(ax.block // (size * width), 1)):
        parts = [determinant(ax, sites[..., part], precision) for part in spans(count, most)]
        values, exponents = zip(*parts, strict=True)
        return xp.concat(values), xp.concat(exponents)

    steps = sites[1:, ...] - sites[:1, ...]
    largest = xp.max(abs(steps), axis=0)
    top = ax.exponent(xp.maximum(xp.max(largest[:-1, :], axis=0), xp.sqrt(largest[-1, :])))
    spokes = ax.ldexp(steps[:, :-1, :], -top[None, None, :])
    gains = ax.ldexp(steps[:, -1, :], -2 * top[None, :])
    squares = xp.sum(spokes * spokes, axis=1)
    kept = spokes[:, : order - 1, :]
    rows = xp.concat([kept, (squares - gains)[:, None, :]], axis=1)
    value = ax.dot(rows[0, ...], cofactors(ax, rows[1:, ...]))
    permanent = xp.prod(xp.sum(abs(kept), axis=0), axis=0) * xp.sum(squares + abs(gains), axis=0)
    error = lifted_error(order, width) * permanent + DETERMINANT_UNDERFLOW

    exponent = top * size  # the last column counts twice
    doubtful = ax.nonzero(error >= precision * abs(value))
    if doubtful.shape[0] == 0:
        return value, exponent
    limit = xp.log2(ax.take(abs(value) + error, doubtful)) + ax.real(ax.take(exponent, doubtful))
    whole = _as_integers(ax, ax.take(sites, doubtful, -1))
    exact, exact_exponent = determinants_below(ax, whole, limit, _matrices_of)
    return ax.put(value, doubtful, exact), ax.put(exponent, doubtful, exact_exponent)


def _as_integers(ax: Backend, sites: Array) -> WholeSimplices:
    size, width, _ = sites.shape
    odd, exponents = split(ax, sites)
    # All coordinates are multiples of `2**lowest`, and all weights of its square.
    degree = 1 + ax.index(ax.arange(width) == width - 1)[:, None]
    lowest = ax.xp.min(exponents // degree, axis=(0, 1))
    return WholeSimplices(odd, exponents - lowest * degree, grain=lowest * size)


def _matrices_of(field: Residues, steps: Array) -> Array:
    """From the residues `(D, width, primes, r)` of the sites' steps."""
    xp = field.ax.xp
    order = steps.shape[0]
    spokes = steps[:, :-1, ...]
    heights = field.reduce(xp.sum(spokes * spokes, axis=1) - steps[:, -1, ...])
    return xp.concat([spokes[:, : order - 1, ...], heights[:, None, ...]], axis=1)


def orientation(ax: Backend, sites: Array) -> Array:
    """That of the lifted simplex. Any coordinates that are left out must follow from the others."""
    value, _ = determinant(ax, sites)
    return ax.sign(value)
