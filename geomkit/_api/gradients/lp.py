"""Formulas for linear programs: the rows of the proof go on holding with equality."""

from __future__ import annotations

import math
from typing import NamedTuple

from geomkit._api.autodiff import Tape
from geomkit._array import Array, Shape
from geomkit._lp.codes import OPTIMAL
from geomkit._lp.problems import Answer, Problems

from .spans import Span, length


class Binding(NamedTuple):
    """For each of k problems, the d rows of its proof and then its p equalities. They are zero
    where the proof is shorter, and if there is no optimum."""

    normals: Array
    """`(k, d + p, d)`"""
    sides: Array
    c: Array
    """`(k, d)`: the cost that is minimised, or the query."""


class Proven(NamedTuple):
    """These fields of an `LPResult`."""

    status: Array
    x: Array
    basis: Array
    multipliers: Array


class Optimum(NamedTuple):
    """With one axis for the whole batch."""

    x: Array
    fun: Array
    multipliers: Array


def binding(tape: Tape, problems: Problems, status: Array, proof: Array) -> Binding:
    """`proof` is in the caller's numbers. An equality binds even where no proof needs it."""
    xp = tape.xp
    k = problems.count
    d = problems.d
    chunk = problems.chunk(slice(0, k))
    is_optimal = xp.reshape(status == OPTIMAL, (k, 1))
    c = xp.where(is_optimal, chunk.c, 0.0)
    if problems.rows == 0:
        return Binding(tape.reals((k, d, d)), tape.reals((k, d)), c)

    equalities = problems.m + tape.arange(problems.equalities)
    rows = xp.reshape(proof, (k, d + 1))[:, :d]  # only a conflict has `d + 1`
    rows = xp.concat([rows, xp.broadcast_to(equalities, (k, problems.equalities))], axis=1)
    is_used = (rows >= 0) & is_optimal
    rows = xp.where(is_used, problems.from_callers_rows(rows), 0)
    normals = xp.where(is_used[:, :, None], chunk.normals_of(tape, rows), 0.0)
    return Binding(normals, xp.where(is_used, chunk.sides_of(tape, rows), 0.0), c)


def for_each_place(tape: Tape, weights: Array, d: int) -> Array:
    """Weights of the `Binding` rows, in the `d + 1` places of a proof."""
    return tape.xp.concat([weights[:, :d], tape.reals((weights.shape[0], 1))], axis=1)


class _Basis:
    """Solves with the binding rows, whose multipliers `y` have `sum(y * a) = -c`.

    If the terms of that sum nearly cancel, the rows may be too nearly dependent for floats to tell
    apart. But the sum itself is known without any cancellation, so it then takes the place of the
    row with the largest term.
    """

    def __init__(self, tape: Tape, rows: Binding, y: Array) -> None:
        xp = tape.xp
        cost = tape.constant(rows.c)
        terms = abs(y) * length(tape, tape.constant(rows.normals))
        cancels = math.sqrt(tape.ulp) * xp.max(terms, axis=1) > length(tape, cost)
        is_largest = tape.arange(y.shape[1]) == xp.argmax(terms, axis=1)[:, None]
        summed = tape.vecmat(y, tape.change(rows.normals)) - cost

        self._xp = xp
        self._y = y
        self._is_sum = is_largest & cancels[:, None]
        self._span = Span(
            tape, xp.where(self._is_sum[:, :, None], summed[:, None, :], rows.normals)
        )

    def solve(self, products: Array) -> Array:
        """As `Span.solve`."""
        xp = self._xp
        with_the_sum = xp.sum(self._y * products, axis=1)[:, None]
        return self._span.solve(xp.where(self._is_sum, with_the_sum, products))

    def weights(self, vectors: Array) -> Array:
        """As `Span.weights`."""
        xp = self._xp
        weights = self._span.weights(vectors)
        of_the_sum = xp.sum(xp.where(self._is_sum, weights, 0.0), axis=1)[:, None]
        return xp.where(self._is_sum, 0.0, weights) + of_the_sum * self._y


def optimum(tape: Tape, problems: Problems, found: Proven) -> Optimum:
    """If the proof has fewer than d rows, `x` moves as little as will keep it on them."""
    xp = tape.xp
    k = problems.count
    d = problems.d
    rows = binding(tape, problems, found.status, found.basis)
    is_optimal = xp.reshape(found.status == OPTIMAL, (k, 1))
    x = xp.where(is_optimal, tape.real(xp.reshape(found.x, (k, d))), 0.0)
    y = xp.where(is_optimal, tape.real(xp.reshape(found.multipliers, (k, d + 1)))[:, :d], 0.0)
    y = xp.concat([y, tape.reals((k, rows.sides.shape[1] - d))], axis=1)
    basis = _Basis(tape, rows, y)

    # The point goes on meeting its rows, and the multipliers go on balancing the cost.
    tilts = tape.change(rows.normals)
    gaps = tape.change(rows.sides) - tape.vecmat(x, tilts.mT)
    imbalance = tape.change(rows.c) + tape.vecmat(y, tilts)
    moved = x + basis.solve(gaps) + tape.still(rows.c)
    multipliers = for_each_place(tape, -basis.weights(imbalance), d)
    multipliers = multipliers + tape.still(xp.sum(rows.sides, axis=1))[:, None]

    # The change in `c @ x`, written so that its first derivatives are `x` and `y` themselves.
    least = xp.sum(imbalance * moved, axis=1) - xp.sum(y * tape.change(rows.sides), axis=1)
    return Optimum(moved, -least if problems.maximize else least, multipliers)


def largest_balls(tape: Tape, batch: Shape, answer: Answer) -> Array:
    """`(k, d + 1)`: the centre and radius, from the program of `systems.largest_balls`."""
    xp = tape.xp
    A = tape.real(tape.arrays["A"])
    d = A.shape[-1]
    arrays = {
        "c": -tape.eye(d + 1)[d, :],
        "A": xp.concat([A, length(tape, A)[..., None]], axis=-1),
        "b": tape.arrays["b"],
        "lower": tape.reals(()),  # only the radius has this bound, so no other is in a proof
    }
    found = Proven(answer.status, answer.x, answer.rows, answer.weights)
    return optimum(tape, Problems(tape, arrays, batch), found).x
