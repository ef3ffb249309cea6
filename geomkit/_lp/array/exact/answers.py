"""Rounding the integers of a finished table into an `Answer`."""

from __future__ import annotations

from typing import NamedTuple

from geomkit._array import Array, Backend
from geomkit._lp.codes import INFEASIBLE, OPTIMAL, UNBOUNDED
from geomkit._lp.problems import Answer, as_proof
from geomkit._predicates.array.integers import Wide
from geomkit._predicates.bounds import MOST_CANCELLATION

from .rows import BOX

_MORE_THAN_ANY_ROW = 1 << 31


class Proof(NamedTuple):
    rows: Array
    weights: Wide
    """`(d + 1, k)`: of the rows as integers, times the determinant."""
    grains: Array
    """The rows', less that of the costs if those are what the rows sum to."""


def infeasible(ax: Backend, proof: Proof) -> Answer:
    """The weights are scaled to a largest of 1, so that none overflows."""
    size, k = proof.rows.shape
    head, tail, exponent = proof.weights
    exponent = ax.xp.where(head == 0, exponent, exponent - proof.grains)
    weights = ax.ldexp(head + tail, exponent - ax.xp.max(exponent, axis=0))
    weights = weights / ax.xp.max(weights, axis=0)
    rows, weights = as_proof(ax, proof.rows.mT, weights.mT, head.mT > 0, _MORE_THAN_ANY_ROW)
    blank = Answer.blank(ax, k, size - 1)
    return blank._replace(status=ax.ints((k,), INFEASIBLE), rows=rows, weights=weights)


def feasible(ax: Backend, vertex: Wide, reach: Array, proof: Proof) -> Answer:
    """For w and u `(2, d + 1, k)`. The proof's d weights are the edges' gains; then comes w's."""
    xp = ax.xp
    d, k = proof.rows.shape
    w = vertex.at(0).at(slice(0, d))
    u = vertex.at(1).at(slice(0, d))
    determinant = vertex.at(1).at(slice(d, None))

    unbounded = proof.weights.head[d, :] > 0
    gains = proof.weights.at(slice(0, d))
    weights = gains.over(ax, determinant, -proof.grains)
    rows = xp.concat([proof.rows, ax.ints((1, k), BOX)])
    weights = xp.concat([weights, ax.reals((1, k))])
    is_used = (rows != BOX) & ~unbounded

    drift = ax.ldexp(w.head + w.tail, w.exponent - xp.max(w.exponent, axis=0))
    longest = xp.max(abs(drift), axis=0)
    return Answer(
        xp.where(unbounded, UNBOUNDED, ax.ints((k,), OPTIMAL)),
        _finite_point(ax, u.over(ax, determinant), w, determinant, reach).mT,
        (drift / xp.where(longest > 0, longest, 1.0)).mT,
        *as_proof(ax, rows.mT, weights.mT, is_used.mT, _MORE_THAN_ANY_ROW),
    )


def _finite_point(ax: Backend, u: Array, w: Wide, determinant: Wide, reach: Array) -> Array:
    """`u + lambda * w`, with lambda doubled until no coordinate loses its digits by cancelling."""
    while True:
        x = u + w.over(ax, determinant, reach)
        cancels = ax.xp.any(MOST_CANCELLATION * abs(x) < abs(u), axis=0)
        if not ax.count(cancels):
            return x + 0.0  # never -0.0
        reach = reach + ax.index(cancels)
