"""The arrays that the kernels work on, by name."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomkit._jit import Dims, Ints, Reals, views

NO_ROW = -1
_LANES = 8
"""Rows are padded to a multiple of this, so that a vectorised loop has no remainder."""


class Programs(NamedTuple):
    """Minimise `c @ x` with `A @ x <= b`, k times. A first axis of 1 is shared by all."""

    c: Reals
    """`(k, d)`"""
    A: Reals
    """`(k, m, d)`"""
    b: Reals
    """`(k, m)`"""
    slack: float
    """The relative error that a proof may forgive; 0 for an exact one."""


class Answers(NamedTuple):
    """The output. Its fields are those of `problems.Answer`."""

    status: Ints
    x: Reals
    drift: Reals
    rows: Ints
    weights: Reals


class Rows(NamedTuple):
    """One problem's M rows: its own m, then 2d for the box, then padding that is switched off."""

    m: int
    normals: Reals
    """`(d, M)`: transposed, so that a loop over the rows vectorises."""
    limits: Reals
    """`(M,)`: `b`, and for the box a finite stand-in for lambda that only guides the search."""
    scales: Reals
    """`(M,)`: one over each normal's 1-norm."""
    excess: Reals
    """`(M,)`: scratch."""


class Tableau(NamedTuple):
    """The basis B: d rows, each in a *slot*, that meet in the vertex `u + lambda * w`."""

    goal: Reals
    """`(d,)`: `-c`, which is maximised."""
    basis: Ints
    """`(d,)`: the row in each slot."""
    sides: Reals
    """`(d,)`: those rows' right-hand sides, without lambda."""
    far_sides: Reals
    """`(d,)`: and lambda's coefficient in them, 1 for a row of the box."""
    edges: Reals
    """`(d, d)`: `edges[slot]` is a column of B's inverse: how the vertex moves with that side."""
    gains: Reals
    """`(d,)`: `goal . edges[slot]`. These are never negative."""
    alpha: Reals
    """`(d,)`: the entering row as a combination of the basis rows."""
    point: Reals
    """`(d,)`: the vertex, with the stand-in for lambda."""


class System(NamedTuple):
    """`matrix @ x = rhs`, with an approximate inverse and scratch for solving it."""

    matrix: Reals
    inverse: Reals
    residual: Reals
    size: Reals
    """`(d,)`: `|matrix| @ |x|`."""
    perron: Reals
    """`(d,)`: the positive vector v of the rigorous bounds."""


class Solution(NamedTuple):
    x: Reals
    error: Reals
    """Bound on each entry's error."""


class Proof(NamedTuple):
    """What is worked out afresh from the basis rows, to check them."""

    primal: System
    """B, for a vertex."""
    dual: System
    """B transposed, for the weights of the rows."""
    u: Solution
    w: Solution
    y: Solution
    """The weights."""


class Scratch(NamedTuple):
    """The memory behind `Rows`, `Tableau` and `Proof`.

    It comes in four blocks, because each array passed from Python costs a small call about 1%.
    """

    per_row: Reals
    matrices: Reals
    vectors: Reals
    basis: Ints


# How many of each `name_scratch` hands out, besides the d lines of normals.
_ROW_VECTORS = 3
_MATRICES = 4
_VECTORS = 15


def allocate_scratch(m: int, d: int) -> Scratch:
    """On the host."""
    width = (m + 2 * d + _LANES - 1) // _LANES * _LANES
    return Scratch(
        np.empty((d + _ROW_VECTORS, width)),
        np.empty((_MATRICES, d, d)),
        np.empty((_VECTORS, d)),
        np.empty(d, np.int64),
    )


def usual_steps(m: int, d: int) -> int:
    """Of one problem: a scan of all its rows for each of about d pivots; and the proof."""
    return 3 * (m + 6 * d) * (d + 2) ** 2


@views
def name_scratch(dims: Dims, m: int, scratch: Scratch) -> tuple[Rows, Tableau, Proof]:
    """In a kernel: the views that all the other code reads."""
    d = len(dims)
    per_row = scratch.per_row
    matrices = scratch.matrices
    vectors = scratch.vectors
    rows = Rows(
        m=m, normals=per_row[:d], limits=per_row[d], scales=per_row[d + 1], excess=per_row[d + 2]
    )
    tableau = Tableau(
        goal=vectors[0],
        basis=scratch.basis,
        sides=vectors[1],
        far_sides=vectors[2],
        edges=matrices[0],
        gains=vectors[3],
        alpha=vectors[4],
        point=vectors[5],
    )
    residual = vectors[6]
    size = vectors[7]
    perron = vectors[8]
    proof = Proof(
        primal=System(matrices[1], matrices[2], residual, size, perron),
        dual=System(matrices[3], tableau.edges, residual, size, perron),
        u=Solution(x=vectors[9], error=vectors[10]),
        w=Solution(x=vectors[11], error=vectors[12]),
        y=Solution(x=vectors[13], error=vectors[14]),
    )
    return rows, tableau, proof
