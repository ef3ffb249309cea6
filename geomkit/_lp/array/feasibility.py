"""The part of the proof that looks at every row: by how much a vertex exceeds each."""

from __future__ import annotations

import math
from typing import NamedTuple

from geomkit._array import Array, Backend, spans
from geomkit._predicates.bounds import (
    DOT_UNDERFLOW,
    MIN_TERM_MARGINS,
    ROUND_UP,
    SMALLEST_PROVING_SUM,
    dot_error,
)

from .basis import Basis, Solution
from .rows import FINITE, Rows, products
from .tableau import Tableau

_MOST_DOUBTS = 8
"""Each costs two determinants. A vertex with more is left to the exact stage, which needs none."""


class Case(NamedTuple):
    """Some problems, with the bases that are to be checked."""

    ax: Backend
    rows: Rows
    tableau: Tableau
    basis: Basis
    slack: float

    @property
    def exact(self) -> bool:
        return self.slack == 0

    def take(self, problems: Array) -> Case:
        return self._replace(
            rows=self.rows.take(problems),
            tableau=self.tableau.take(self.ax, problems),
            basis=self.basis.take(problems),
        )

    def accepts(self, found: Solution) -> Array:
        """Where a solution can be relied on: it fits to within the slack, or its bounds hold."""
        return self.basis.is_regular if self.exact else found.misfit <= self.slack


class Excess(NamedTuple):
    """`a . x - side` for all the rows `(k, M)`. NaN where it can prove nothing."""

    value: Array
    margin: Array
    """Within this it counts as zero."""


def excess_of(case: Case, found: Solution, part: int, wanted: Array | None = None) -> Excess:
    """For the `FAR` or the `FINITE` part of the vertex.

    Without slack the margin is 0, and the sign of each `wanted` excess is exact.
    """
    ax = case.ax
    xp = ax.xp
    rows = case.rows
    is_box = ax.arange(rows.width) >= rows.m
    is_on = rows.limits < math.inf
    if part == FINITE:
        side = xp.where(is_box, 0.0, rows.limits)
    else:
        side = xp.where(is_on | is_box, ax.real(is_box), math.inf)
    excess = rows.at(found.x) - side  # a row that is switched off gets -inf
    side = xp.where(side < math.inf, side, 0.0)
    if not case.exact:
        return _with_slack(case, found.x, excess, side, is_on, is_box)

    # The basis rows are tight by definition. For the others, floats may leave the sign in doubt.
    d, k = found.x.shape
    margin = products(ax, abs(rows.normals), ROUND_UP * found.error + dot_error(d) * abs(found.x))
    margin = margin + DOT_UNDERFLOW * ax.real(xp.any(found.error != 0, axis=0))[:, None]
    tight = ax.mark(k * rows.width, case.tableau.basis + ax.arange(k) * rows.width)
    tight = xp.reshape(tight, (k, rows.width))
    in_doubt = ~(abs(excess) > margin + dot_error(d) * abs(side)) & (margin != 0) & ~tight
    in_doubt = in_doubt & (excess != -math.inf) & case.basis.is_regular[:, None]
    if wanted is not None:
        in_doubt = in_doubt & wanted
    is_crowded = xp.sum(ax.index(in_doubt), axis=1)[:, None] > _MOST_DOUBTS
    excess = xp.where(in_doubt & is_crowded, math.nan, excess)
    pairs = ax.nonzero(in_doubt & ~is_crowded)

    # An excess in doubt becomes its margin with the true sign, which keeps a size to rank it by.
    settled = _exact_signs(case, part, side, pairs) * ax.take(ax.flat(margin), pairs)
    excess = ax.put(ax.flat(xp.where(tight, 0.0, excess)), pairs, settled)
    return Excess(xp.reshape(excess, (k, rows.width)), margin=ax.reals((1, 1)))


def _with_slack(
    case: Case, x: Array, excess: Array, side: Array, is_on: Array, is_box: Array
) -> Excess:
    """The margins that the slack allows. A row that underflows or is swamped proves nothing."""
    ax = case.ax
    xp = ax.xp
    m = case.rows.m
    sizes = abs(case.rows.normals)
    margin = case.slack * (products(ax, sizes, abs(x)) + abs(side))
    small_side = abs(side) < MIN_TERM_MARGINS * margin + SMALLEST_PROVING_SUM
    if not ax.count(small_side[:, :m] & is_on[:, :m]):
        return Excess(excess, margin)
    has_term = products(ax, sizes, ax.sign(abs(x))) > 0
    may_underflow = (margin < DOT_UNDERFLOW) & has_term
    swamped = small_side & (side != 0) & (abs(excess) <= margin) & ~is_box
    return Excess(xp.where((may_underflow | swamped) & is_on, math.nan, excess), margin)


def _exact_signs(case: Case, part: int, side: Array, pairs: Array) -> Array:
    """The signs of the excesses at the positions `pairs` in `(k, M)`."""
    ax = case.ax
    rows = case.rows
    d = rows.d
    signs = [ax.reals((0,))]
    for some in spans(pairs.shape[0], ax.block // (d * d)):
        problem = pairs[some] // rows.width
        row = pairs[some] % rows.width
        matrix = problem if rows.normals.shape[0] > 1 else problem * 0
        a = ax.take(ax.flat(rows.normals), (matrix * d + ax.arange(d)[:, None]) * rows.width + row)
        b = ax.take(ax.flat(side), pairs[some] if side.shape[0] > 1 else row)
        signs.append(case.basis.excess_signs(problem, case.tableau.sides[:, part, :], a, b))
    return ax.xp.concat(signs)
