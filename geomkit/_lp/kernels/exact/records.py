"""The arrays that the exact stage works on, by name."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomkit._jit import Dims, Ints, Reals, views

BOX = -1
"""In a basis."""

GAIN = 0
"""The first entry of a line. Entry `1 + j` goes with entry j of a row `(a, -b)`."""


class Attempt(NamedTuple):
    """What is to be solved."""

    problems: Ints
    room: Ints
    """For each: how many bits a basis and the row that enters it may have, for these primes."""


class Table(NamedTuple):
    """Integers, each as P residues."""

    basis: Ints
    """`(d,)`: the row in each slot, or `BOX`."""
    widths: Ints
    """Those rows' bits."""
    lines: Reals
    """`(d + 2, d + 2, P)`: the edges, then w, then u."""
    rates: Reals
    """`(d + 2, P)`: of the entering row along each line."""
    inverse: Reals
    """Of the determinant."""
    spare: Reals
    """`(2, P)`"""


class Rows(NamedTuple):
    """One problem's rows `(a, -b)` as columns `(d + 1, m)`; zeros for one that is switched off."""

    given: Reals
    heads: Reals
    tails: Reals
    tail_sizes: Reals
    units: Ints
    """These four are as in `WideMatrices`."""


class Products(NamedTuple):
    """Of all the rows with w or with u, in floats."""

    value: Reals
    """`(m,)`: NaN where it is not known to within an eighth."""
    fine: Reals
    size: Reals
    """`(m,)`: scratch, as is the one before."""


class Vertex(NamedTuple):
    """w and u, each `(x, t)`, as the fields of `Wide`: `(2, d + 1)`."""

    head: Reals
    tail: Reals
    exponent: Ints


class Scratch(NamedTuple):
    residues: Reals
    matrices: Reals
    per_row: Reals
    small_reals: Reals
    small_ints: Ints


def allocate_scratch(m: int, d: int, primes: int) -> Scratch:
    """On the host."""
    return Scratch(
        residues=np.empty((d + 4, d + 2, primes)),
        matrices=np.empty((4, d + 1, m)),
        per_row=np.empty((4, m)),
        small_reals=np.empty((2, 2, d + 1)),
        small_ints=np.empty((5, d + 1), np.int64),
    )


def usual_steps(m: int, d: int, primes: int) -> int:
    """Of one problem: about 2d pivots, each of which reads 3d integers and scans the rows."""
    return 2 * d * (40 * (d + 2) ** 2 + 30 * d * (primes + 30) + 8 * m)


class Work(NamedTuple):
    table: Table
    rows: Rows
    vertex: Vertex
    rise: Products
    excess: Products
    """A row is exceeded by `excess + lambda * rise`."""


@views
def name_scratch(dims: Dims, scratch: Scratch) -> Work:
    """In a kernel: the views that all the other code reads."""
    d = len(dims)
    residues = scratch.residues
    matrices = scratch.matrices
    per_row = scratch.per_row
    ints = scratch.small_ints
    table = Table(
        basis=ints[0],
        widths=ints[1],
        lines=residues[: d + 2],
        rates=residues[d + 2],
        inverse=residues[d + 3, 0],
        spare=residues[d + 3][1:],
    )
    return Work(
        table=table,
        rows=Rows(matrices[0], matrices[1], matrices[2], matrices[3], units=ints[2]),
        vertex=Vertex(scratch.small_reals[0], scratch.small_reals[1], exponent=ints[3:]),
        rise=Products(per_row[0], fine=per_row[2], size=per_row[3]),
        excess=Products(per_row[1], fine=per_row[2], size=per_row[3]),
    )
