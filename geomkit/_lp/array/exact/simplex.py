"""The pivots of `array.pivoting` in exact integers, for all the problems of a chunk in lockstep.

Each row `(a, -b)` is scaled to integers. The table of a basis has d + 2 *lines*: the edge that
leaves each basis row, and the parts w and u of the vertex. A line is `(gain, x_1 .. x_d, t)`,
where t is 0 but for u. A row's *rate* along a line is its product with `(x, t)`.

The table is free of fractions (Edmonds): its true entries are those stored over the basis's
determinant, which is u's t. So every entry is a minor of the problem, and the bits of the
basis rows say how many primes determine it. All the work on large numbers is done once for a basis:
to test a row against the vertex, floats of 75 bits nearly always do.

A row of the box that has left the basis is not brought back. The box only gives a place to start.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from geomkit._array import Array, Backend, spans
from geomkit._array.sorting import each_distinct
from geomkit._lp.codes import UNSOLVED
from geomkit._lp.problems import Answer, Chunk
from geomkit._predicates.array.integers import Integers, Wide
from geomkit._predicates.limbs import attempts, capacities, capacity

from . import answers
from .rows import BOX, GAIN, VERTEX, Found, IntegerRows, as_integers, measure


class _Table(NamedTuple):
    """Of the k problems that are still pivoting."""

    problems: Array
    """Their places in the chunk."""
    basis: Array
    """`(d, k)`: the row in each slot, or `BOX`."""
    widths: Array
    """Those rows' bits."""
    lines: Array
    """`(d + 2, d + 2, primes, k)`"""
    inverse: Array
    """`(primes, k)`: of the determinant."""

    def take(self, ax: Backend, some: Array) -> _Table:
        return _Table(*(ax.take(x, some, -1) for x in self))


def solve(ax: Backend, chunk: Chunk, hints: Array) -> Answer:
    """The answers to valid problems. The rows of the failed proofs, `hints (k, j)`, go first."""
    answer = Answer.blank(ax, chunk.k, chunk.d)
    widest, usual_bits = measure(ax, chunk)
    rungs = ax.xp.searchsorted(ax.table(capacities, chunk.d + 1), usual_bits)
    for rung in each_distinct(ax, rungs):
        for first_prime, count in attempts(rung):
            rest = ax.nonzero((rungs == rung) & (answer.status == UNSOLVED))
            if rest.shape[0] == 0:
                break
            field = Integers(ax, count, first_prime)
            size = max(count * (chunk.d + 2) ** 2, chunk.m * (chunk.d + 1))
            for part in spans(rest.shape[0], ax.block // size):
                some = rest[part]
                room = capacity(count, chunk.d + 1) - ax.take(widest, some)
                found = _attempt(field, chunk.take(ax, some), ax.take(hints, some), room)
                answer = answer.put(ax, some, found)
    return answer


def _attempt(field: Integers, chunk: Chunk, hints: Array, room: Array) -> Answer:
    """`UNSOLVED` where the primes will not do.

    That is if a basis and the row that enters it have more than `room (k,)` bits; or, once in a
    million pivots, if a prime divides a determinant.
    """
    ax = field.ax
    rows = IntegerRows(field, chunk, hints)
    answer = Answer.blank(ax, chunk.k, chunk.d)
    table = _at_best_corner(field, chunk)
    while table.problems.shape[0]:
        found = rows.search(table.problems, table.lines)
        # Only an edge along which the row has a positive rate leads to it.
        has_way = ax.xp.any(found.rates.head[: chunk.d, :] > 0, axis=0)
        width = rows.widths(table.problems, ax.at_least(found.row, 0))
        fits = ax.xp.sum(table.widths, axis=0) + width <= ax.take(room, table.problems)
        goes_on = (found.row >= 0) & has_way & fits
        if ax.count(~goes_on):
            for finish, is_over in (
                (_feasible, found.row < 0),
                (_infeasible, (found.row >= 0) & ~has_way),
            ):
                if (over := ax.nonzero(is_over)).shape[0]:
                    ended = table.take(ax, over)
                    answer = answer.put(
                        ax, ended.problems, finish(rows, ended, found.take(ax, over))
                    )
            rest = ax.nonzero(goes_on)
            if rest.shape[0] == 0:
                break
            table = table.take(ax, rest)
            found = found.take(ax, rest)
            width = ax.take(width, rest)

        table = _pivot(field, table, found, width)
        is_divisible = ax.xp.all(table.inverse != 0, axis=0)
        if ax.count(~is_divisible):
            table = table.take(ax, ax.nonzero(is_divisible))
    return answer


def _feasible(rows: IntegerRows, table: _Table, found: Found) -> Answer:
    d = table.basis.shape[0]
    grains = rows.grains(table.problems, table.basis) - rows.cost_grains(table.problems)
    proof = answers.Proof(table.basis, rows.field.wide(table.lines[: d + 1, GAIN, ...]), grains)
    return answers.feasible(
        rows.ax, rows.field.wide(table.lines[d:, VERTEX, ...]), found.reach, proof
    )


def _infeasible(rows: IntegerRows, table: _Table, found: Found) -> Answer:
    xp = rows.ax.xp
    d = table.basis.shape[0]
    conflict = xp.concat([table.basis, found.row[None, :]])
    determinant = table.lines[-1:, -1, ...]
    weights = rows.field.wide(xp.concat([-found.residues[:d, ...], determinant]))
    return answers.infeasible(
        rows.ax, answers.Proof(conflict, weights, rows.grains(table.problems, conflict))
    )


def _at_best_corner(field: Integers, chunk: Chunk) -> _Table:
    """On each axis, the side of the box that the goal points to."""
    ax = field.ax
    xp = ax.xp
    k = chunk.k
    d = chunk.d
    costs = xp.broadcast_to(chunk.c, (k, d)).mT
    gains = as_integers(field, abs(costs))[:, None, ...]
    signs = 1.0 - 2.0 * ax.real(costs > 0)
    directions = ax.eye(d + 1)[:d, :, None, None] * signs[:, None, None, :]
    edges = xp.concat([gains, xp.broadcast_to(directions, (d, d + 1, field.count, k))], axis=1)
    w = field.reduce(xp.sum(edges, axis=0))
    u = xp.broadcast_to(ax.eye(d + 2)[-1, :, None, None], w.shape)
    lines = xp.concat([edges, xp.stack([w, u])])
    inverse = ax.reals((field.count, k), 1.0)
    return _Table(ax.arange(k), ax.ints((d, k), BOX), ax.ints((d, k)), lines, inverse)


def _chosen(ax: Backend, x: Array, index: Array) -> Array:
    """Of `x (n, ..., k)`, each problem's entry `index (k,)` on the first axis."""
    size = math.prod(x.shape[1:])
    places = ax.xp.reshape(ax.arange(size), x.shape[1:])
    return ax.take(ax.flat(x), places + index * size)


def _first_gaps(
    field: Integers, table: _Table, rates: Array, leader: Array, depth: int
) -> tuple[Array, Wide]:
    """`(d, k)`: the first of `depth` entries in which each `edge / alpha` differs from the
    leader's, and that difference times both alphas. It is 0 if there is none."""
    ax = field.ax
    xp = ax.xp
    edges = table.lines[: rates.shape[0], :depth, ...]
    crossed = edges * _chosen(ax, rates, leader) - rates[:, None, ...] * _chosen(ax, edges, leader)
    crossed = field.reduce(crossed)
    entry = ax.first(xp.any(crossed != 0, axis=2), 1)
    is_first = ax.arange(depth)[:, None, None] == entry[:, None, None, :]
    gaps = xp.sum(xp.where(is_first, crossed, 0.0), axis=1)
    return entry, field.wide(field.reduce(gaps * table.inverse))


def _leaving_slots(field: Integers, table: _Table, rates: Array, alpha: Wide) -> Array:
    """The slots with `alpha > 0` and the lexicographically least `edge / alpha`.

    Each round compares every rival with the leader, and the one that is farthest ahead becomes the
    leader. Only the gains are compared, until they are seen to tie.
    """
    ax = field.ax
    xp = ax.xp
    is_rival = alpha.head > 0
    leader = ax.first(is_rival, 0)
    depth = 1  # a line begins with its gain
    while ax.count(xp.sum(ax.index(is_rival), axis=0) > 1):
        entry, gaps = _first_gaps(field, table, rates, leader, depth)
        is_ahead = is_rival & (gaps.head < 0)
        changes = xp.any(is_ahead, axis=0)
        is_foremost = is_ahead & (entry == xp.min(xp.where(is_ahead, entry, depth), axis=0))
        leads = xp.where(is_foremost, gaps.log2(ax) - alpha.log2(ax), -math.inf)
        leader = xp.where(changes, xp.argmax(leads, axis=0), leader)
        is_rival = xp.where(changes, is_foremost, is_rival & (gaps.head == 0))
        if ax.count(~changes & (xp.sum(ax.index(is_rival), axis=0) > 1)):
            depth = 1 + rates.shape[0]  # and goes on with the d coordinates
    return leader


def _pivot(field: Integers, table: _Table, entering: Found, width: Array) -> _Table:
    """Make the row's rate 0 along every line but the leaving edge. The division is exact."""
    ax = field.ax
    d = table.basis.shape[0]
    rates = entering.residues
    leaving = _leaving_slots(field, table, rates[:d, ...], entering.rates.at(slice(0, d)))
    is_leaving = ax.arange(d + 2)[:, None] == leaving
    determinant = _chosen(ax, rates, leaving)
    keep = field.reduce(determinant * table.inverse)
    remove = field.reduce(rates * table.inverse)
    # That would cancel the leaving edge itself, which is to stay as it is.
    remove = remove - ax.real(is_leaving)[:, None, :]
    lines = table.lines * keep - remove[:, None, ...] * _chosen(ax, table.lines, leaving)
    basis = ax.xp.where(is_leaving[:d, :], entering.row, table.basis)
    widths = ax.xp.where(is_leaving[:d, :], width, table.widths)
    return _Table(table.problems, basis, widths, field.reduce(lines), field.inverse(determinant))
