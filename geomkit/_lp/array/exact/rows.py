"""A chunk's rows as integers, and the search for one that an exact vertex violates."""

from __future__ import annotations

import math
from typing import NamedTuple

from geomkit._array import Array, Backend, spans
from geomkit._array.batch import join, select
from geomkit._array.sorting import scatter_max
from geomkit._lp.codes import WIDTH_SPARE
from geomkit._lp.problems import Chunk
from geomkit._predicates.array.integers import Integers, Wide
from geomkit._predicates.array.modular import split
from geomkit._predicates.array.wide_products import Products, WideMatrices
from geomkit._predicates.primes import NO_BITS

BOX = -1
"""In a basis."""

# The entries of a line
GAIN = 0
VERTEX = slice(1, None)
"""`(x, t)`"""

# A row is exceeded by `excess + lambda * rise`. These are its rates along w and u, the last lines.
_RISE = -2
_EXCESS = -1

NO_REACH = -NO_BITS


def grains_of(ax: Backend, vectors: Array) -> Array:
    """For `vectors (n, ...)`: the exponent of the largest power of two that divides each."""
    return ax.xp.min(split(ax, vectors)[1], axis=0)


def as_integers(field: Integers, vectors: Array) -> Array:
    """The residues `(n, primes, r)` of `vectors (n, r)`, each divided by its grain."""
    odd, exponents = split(field.ax, vectors)
    return field.of(odd, exponents - field.ax.xp.min(exponents, axis=0))


def _homogeneous(ax: Backend, chunk: Chunk) -> Array:
    """`(k, d + 1, m + 1)`: each `(a, -b)`, or zeros if it is switched off; and zeros once more."""
    sides = chunk.b[:, None, :]
    rows = join(ax, [chunk.A.mT, -sides], 1)
    return join(ax, [ax.xp.where(sides < math.inf, rows, 0.0), ax.reals((1, chunk.d + 1, 1))], 2)


def _widths(ax: Backend, vectors: Array) -> Array:
    """How many bits each of `vectors (n, ...)` has as integers."""
    return ax.at_least(ax.exponent(ax.xp.max(abs(vectors), axis=0)) - grains_of(ax, vectors), 0)


def measure(ax: Backend, chunk: Chunk) -> tuple[Array, Array]:
    """`(k,)`: the width of each problem's widest row or costs, and a guess at its minors'."""
    xp = ax.xp
    found = []
    for part in spans(chunk.k, ax.block // ((chunk.m + 1) * (chunk.d + 1))):
        few = chunk.take(ax, ax.arange(part.stop - part.start, part.start))
        widths = _widths(ax, xp.permute_dims(_homogeneous(ax, few), (1, 0, 2)))
        widest = xp.maximum(xp.max(widths, axis=1), _widths(ax, few.c.mT))
        mean = xp.sum(widths, axis=1) // ax.at_least(xp.sum(ax.index(widths > 0), axis=1), 1)
        both = xp.stack(
            [widest, (chunk.d + 1) * xp.minimum(mean + mean // WIDTH_SPARE, widest) + widest]
        )
        found.append(xp.broadcast_to(both, (2, few.k)))
    measures = xp.concat(found, axis=1)
    return measures[0, :], measures[1, :]


def _is_violated(rise: Array, excess: Array) -> Array:
    return (rise > 0) | ((rise == 0) & (excess > 0))


class Found(NamedTuple):
    """For each of k vertices."""

    row: Array
    """One that it violates, or -1."""
    residues: Array
    """`(d + 2, primes, k)`: that row's rates."""
    rates: Wide
    reach: Array
    """If there is none: `u + 2**reach * w` is well inside every row that is not level with w."""

    def take(self, ax: Backend, some: Array) -> Found:
        return Found(
            ax.take(self.row, some),
            ax.take(self.residues, some, -1),
            self.rates.take(ax, some),
            ax.take(self.reach, some),
        )


class IntegerRows:
    def __init__(self, field: Integers, chunk: Chunk, hints: Array) -> None:
        self.field = field
        self.ax = field.ax
        self.costs = chunk.c
        self.rows = _homogeneous(self.ax, chunk)
        self.rounded = WideMatrices.of(self.ax, self.rows)
        places = self.ax.xp.where((hints < 0) | (hints >= chunk.m), chunk.m, hints)  # not the box's
        is_hint = self.ax.mark(
            chunk.k * (chunk.m + 1), places + self.ax.arange(chunk.k)[:, None] * (chunk.m + 1)
        )
        self.is_hint = self.ax.xp.reshape(is_hint, (chunk.k, chunk.m + 1))

    def _at(self, problems: Array, rows: Array) -> Array:
        """`(d + 1, ...)`: these rows of these problems."""
        ax = self.ax
        count, size, width = self.rows.shape
        starts = rows + problems * (size * width if count > 1 else 0)
        places = ax.flat(starts) + (ax.arange(size) * width)[:, None]
        return ax.xp.reshape(ax.take(ax.flat(self.rows), places), (size, *starts.shape))

    def grains(self, problems: Array, rows: Array) -> Array:
        """Of `rows (j, k)`. Those of the box get any."""
        return grains_of(self.ax, self._at(problems, self.ax.at_least(rows, 0)))

    def cost_grains(self, problems: Array) -> Array:
        return grains_of(self.ax, select(self.ax, self.costs, problems).mT)

    def widths(self, problems: Array, rows: Array) -> Array:
        return _widths(self.ax, self._at(problems, rows))

    def _rates(self, problems: Array, rows: Array, lines: Array) -> Array:
        entries = as_integers(self.field, self._at(problems, rows))
        return self.field.dot(entries, lines[:, VERTEX, ...])

    def search(self, problems: Array, lines: Array) -> Found:
        """Floats propose the worst row. Only if it is not violated are the others made sure of."""
        ax = self.ax
        xp = ax.xp
        vertex = self.field.wide(lines[_RISE:, VERTEX, ...])
        rounded = WideMatrices(*(select(ax, x, problems) for x in self.rounded))
        products = rounded.times(ax, vertex)
        rise = products.value[:, _RISE, :]
        excess = products.value[:, _EXCESS, :]
        rise = xp.where(products.is_known[:, _RISE, :], rise, 0.0)
        seems_violated = _is_violated(rise, excess)
        # Any hint goes before the other rows, and then any rise before an excess.
        rank = 2 * ax.index(ax.take(self.is_hint, problems)) + ax.index(rise > 0)
        rank = xp.where(seems_violated, rank, -1)
        is_foremost = rank == xp.max(rank, axis=1)[:, None]
        row = xp.argmax(xp.where(is_foremost, xp.where(rise > 0, rise, excess), 0.0), axis=1)

        residues = self._rates(problems, row, lines)
        rates = self.field.wide(residues)
        reach = ax.ints(row.shape, NO_REACH)
        unsure = ax.nonzero(~_is_violated(rates.head[_RISE, :], rates.head[_EXCESS, :]))
        if unsure.shape[0] == 0:
            return Found(row, residues, rates, reach)

        theirs = Products(*(ax.take(x, unsure) for x in products))
        their_lines = ax.take(lines[_RISE:, ...], unsure, -1)
        other_row, their_reach = self._sweep(ax.take(problems, unsure), their_lines, theirs)
        row = ax.put(row, unsure, other_row)
        if ax.count(other_row >= 0):
            residues = self._rates(problems, ax.at_least(row, 0), lines)
            rates = self.field.wide(residues)
        return Found(row, residues, rates, ax.put(reach, unsure, their_reach))

    def _sweep(self, problems: Array, vertex: Array, products: Products) -> tuple[Array, Array]:
        """The first violated row or -1, and the reach. Integers settle what floats do not know."""
        ax = self.ax
        xp = ax.xp
        width = self.rows.shape[2]
        rise = products.value[:, _RISE, :]
        excess = products.value[:, _EXCESS, :]
        is_known = xp.all(products.is_known, axis=1)
        first = xp.min(
            xp.where(is_known & _is_violated(rise, excess), ax.arange(width), width), axis=1
        )
        unit = products.exponent[:, _EXCESS] - products.exponent[:, _RISE]
        needs = ax.exponent(excess) - ax.exponent(rise) + unit[:, None]
        reach = xp.max(xp.where(is_known & (rise < 0) & (excess > 0), needs, NO_REACH), axis=1)

        pairs = ax.nonzero(~is_known)
        for part in spans(pairs.shape[0], self.field.at_once(2 * vertex.shape[1])):
            own = pairs[part] // width
            row = pairs[part] % width
            lines = ax.take(vertex, own, -1)
            rates = self.field.wide(self._rates(ax.take(problems, own), row, lines))
            rise = rates.head[_RISE, :]
            excess = rates.head[_EXCESS, :]
            first = ax.scatter_min(first, own, xp.where(_is_violated(rise, excess), row, width))
            needs = rates.exponent[_EXCESS, :] - rates.exponent[_RISE, :]
            needs = xp.where((rise < 0) & (excess > 0), needs, NO_REACH)
            reach = scatter_max(ax, reach, own, needs)
        # One doubling is for the rounding of the two exponents, and one to spare.
        return xp.where(first < width, first, -1), reach + 2
