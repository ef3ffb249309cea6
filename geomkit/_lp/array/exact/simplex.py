"""The pivots of `array.pivoting` in exact integers, for all the problems of a chunk in lockstep.

Each row `(a, -b)` is scaled to integers. The table of a basis has d + 2 *lines*: the edge that
leaves each basis row, and the parts w and u of the vertex. A line is `(gain, x_1 .. x_d, t)`,
where t is 0 but for u. A row's *rate* along a line is its product with `(x, t)`.

The table is free of fractions (Edmonds): its true entries are those stored over the basis's
determinant, which is u's t. So every entry is a minor of the problem, and a known number of
primes determines it. All the work on large numbers is done once for a basis: to test a row
against the vertex, floats of 75 bits nearly always do.

A row of the box that has left the basis is not brought back. The box only gives a place to start.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from geomkit._array import Array, Backend, spans
from geomkit._array.sorting import distinct
from geomkit._lp.codes import UNSOLVED
from geomkit._lp.problems import Answer, Chunk
from geomkit._predicates.array.integers import Integers, Wide

from . import answers
from .rows import BOX, GAIN, VERTEX, ExactRows, as_integers, primes_for


class _Table(NamedTuple):
    """Of the k problems that are still pivoting."""

    problems: Array
    """Their places in the chunk."""
    basis: Array
    """`(d, k)`: the row in each slot, or `BOX`."""
    lines: Array
    """`(d + 2, d + 2, primes, k)`"""
    inverse: Array
    """`(primes, k)`: of the determinant."""

    def take(self, ax: Backend, some: Array) -> _Table:
        return _Table(*(ax.take(x, some, -1) for x in self))


def solve(ax: Backend, chunk: Chunk) -> Answer:
    """The answers to valid problems."""
    answer = Answer.blank(ax, chunk.k, chunk.d)
    needs = primes_for(ax, chunk)
    counts = distinct(ax, needs)
    for count in (int(counts[i]) for i in range(counts.shape[0])):
        size = max(count * (chunk.d + 2) ** 2, chunk.m * (chunk.d + 1))
        first_prime = 0
        # Once in a million pivots a prime divides a determinant. Then other primes are taken.
        while (rest := ax.nonzero((needs == count) & (answer.status == UNSOLVED))).shape[0]:
            field = Integers(ax, count, first_prime)
            for part in spans(rest.shape[0], ax.block // size):
                answer = answer.put(ax, rest[part], _solve(field, chunk.take(ax, rest[part])))
            first_prime += count
    return answer


def _solve(field: Integers, chunk: Chunk) -> Answer:
    ax = field.ax
    d = chunk.d
    rows = ExactRows(field, chunk)
    answer = Answer.blank(ax, chunk.k, d)
    table = _at_best_corner(field, chunk)
    while table.problems.shape[0]:
        found = rows.search(table.problems, table.lines)
        going_on, done = ax.partition(found.row >= 0)
        if done.shape[0]:
            ended = table.take(ax, done)
            gains = field.wide(ended.lines[: d + 1, GAIN, ...])
            proof = answers.Proof(ended.basis, gains, rows.grains(ended.problems, ended.basis))
            vertex = field.wide(ended.lines[d:, VERTEX, ...])
            costs = ax.take(ax.xp.broadcast_to(chunk.c, (chunk.k, d)), ended.problems)
            feasible = answers.feasible(ax, vertex, ax.take(found.reach, done), proof, costs)
            answer = answer.put(ax, ended.problems, feasible)
        if going_on.shape[0] == 0:
            break
        if done.shape[0]:
            table = table.take(ax, going_on)
            found = found.take(ax, going_on)

        # Only an edge along which the row has a positive rate leads to it.
        alpha = found.rates.at(slice(0, d))
        leaving = _leaving_slots(field, table, found.residues[:d, ...], alpha)
        has_way = ax.xp.any(alpha.head > 0, axis=0)
        stuck = ax.nonzero(~has_way)
        if stuck.shape[0]:
            ended = table.take(ax, stuck)
            conflict = ax.xp.concat([ended.basis, ax.take(found.row, stuck)[None, :]])
            negated = -ax.take(found.residues[:d, ...], stuck, -1)
            weights = field.wide(ax.xp.concat([negated, ended.lines[-1:, -1, ...]]))
            proof = answers.Proof(conflict, weights, rows.grains(ended.problems, conflict))
            answer = answer.put(ax, ended.problems, answers.infeasible(ax, proof))

        table = _pivot(field, table, found.row, found.residues, leaving)
        is_sound = has_way & ax.xp.all(table.inverse != 0, axis=0)
        if ax.count(~is_sound):
            table = table.take(ax, ax.nonzero(is_sound))
    return answer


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
    return _Table(ax.arange(k), ax.ints((d, k), BOX), lines, ax.reals((field.count, k), 1.0))


def _chosen(ax: Backend, x: Array, index: Array) -> Array:
    """Of `x (n, ..., k)`, each problem's entry `index (k,)` on the first axis."""
    size = math.prod(x.shape[1:])
    places = ax.xp.reshape(ax.arange(size), x.shape[1:])
    return ax.take(ax.flat(x), places + index * size)


def _leaving_slots(field: Integers, table: _Table, rates: Array, alpha: Wide) -> Array:
    """The slots with `alpha > 0` and the lexicographically least `edge / alpha`.

    Each round compares one entry of every rival with the leader's. The one that is farthest ahead
    becomes the leader; if none is ahead, those that tie go on to the next entry.
    """
    ax = field.ax
    xp = ax.xp
    d, k = table.basis.shape
    by_entry = xp.permute_dims(table.lines[:d, : d + 1, ...], (1, 0, 2, 3))
    is_rival = alpha.head > 0
    leader = ax.first(is_rival, 0)
    entry = ax.ints((k,))
    entries = by_entry[GAIN, ...]
    while ax.count(xp.sum(ax.index(is_rival), axis=0) > 1):
        crossed = entries * _chosen(ax, rates, leader) - rates * _chosen(ax, entries, leader)
        gaps = field.wide(field.reduce(field.reduce(crossed) * table.inverse))
        is_ahead = is_rival & (gaps.head < 0)
        changes = xp.any(is_ahead, axis=0)
        leads = xp.where(is_ahead, gaps.log2(ax) - alpha.log2(ax), -math.inf)
        leader = xp.where(changes, xp.argmax(leads, axis=0), leader)
        is_rival = xp.where(changes, is_ahead, is_rival & (gaps.head == 0))
        moves_on = ~changes & (xp.sum(ax.index(is_rival), axis=0) > 1)
        if ax.count(moves_on):
            entry = entry + ax.index(moves_on)
            entries = _chosen(ax, by_entry, entry)
    return leader


def _pivot(field: Integers, table: _Table, row: Array, rates: Array, leaving: Array) -> _Table:
    """Make the row's rate 0 along every line but the leaving edge. The division is exact."""
    ax = field.ax
    d = table.basis.shape[0]
    is_leaving = ax.arange(d + 2)[:, None] == leaving
    determinant = _chosen(ax, rates, leaving)
    keep = field.reduce(determinant * table.inverse)
    remove = field.reduce(rates * table.inverse)
    # That would cancel the leaving edge itself, which is to stay as it is.
    remove = remove - ax.real(is_leaving)[:, None, :]
    lines = table.lines * keep - remove[:, None, ...] * _chosen(ax, table.lines, leaving)
    basis = ax.xp.where(is_leaving[:d, :], row, table.basis)
    return _Table(table.problems, basis, field.reduce(lines), field.inverse(determinant))
