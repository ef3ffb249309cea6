"""The arrays that the kernels work on, by name."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomkit._jit import Ints, Reals

LARGEST_UNROLLED_NEAREST = 3
"""Up to this dimension the kernels are compiled for each d, and loops over the axes unroll."""


class Answers(NamedTuple):
    """The output. Its fields are those of `problems.Answer`."""

    status: Ints
    step: Reals
    distance: Reals
    indices: Ints
    weights: Reals


class Members(NamedTuple):
    """One problem's members, each in a *slot*. The functions that read them take their count."""

    indices: Ints
    weights: Reals
    generators: Reals
    """`(d + 2, d + 1)`: as they were given, for the proof. The next slot holds a candidate."""
    lengths: Reals
    """Those generators'."""
    basis: Reals
    """`(d + 1, d + 1)`: orthonormal vectors. The first j span the first j members."""
    coords: Reals
    """`(d + 1, d + 1)`: `coords[slot, i]` is that member's part along `basis[i]`, up to its own."""
    residual: Reals
    best: Reals
    """Scratch: the weights that come nearest the target, whatever their signs."""


def allocate_members(d: int) -> Members:
    """On the host."""
    size = d + 1
    return Members(
        indices=np.empty(size, np.int64),
        weights=np.empty(size),
        generators=np.empty((size + 1, size)),
        lengths=np.empty(size + 1),
        basis=np.empty((size, size)),
        coords=np.empty((size, size)),
        residual=np.empty(size),
        best=np.empty(size),
    )


def usual_steps(m: int, d: int) -> int:
    """Of one problem: a scan of the m rows or points for each of about d members."""
    return (m + 4 * d) * (d + 2) ** 2
