"""One problem's members, as a QR factorisation that takes one more or one fewer."""

from __future__ import annotations

import math

from geomkit._jit import Dims, sqrt

from .records import Members

_NO_SLOT = -1


def update_residual(dims: Dims, members: Members, count: int) -> None:
    """What is left of the target outside the members' span."""
    d = len(dims)
    residual = members.residual
    for j in range(d):
        residual[j] = 0.0
    residual[d] = 1.0
    for _ in range(2):  # twice, so that even a tiny one is orthogonal
        for i in range(count):
            along = 0.0
            for j in range(d + 1):
                along += members.basis[i, j] * residual[j]
            for j in range(d + 1):
                residual[j] -= along * members.basis[i, j]


def add(dims: Dims, members: Members, count: int, index: int) -> int:
    """Let the candidate join, and mend the weights and the residual. Returns the new count."""
    _extend_basis(dims, members, count)
    members.indices[count] = index
    members.weights[count] = 0.0
    count += 1
    while True:
        leaving = _move_weights(dims, members, count)
        if leaving == _NO_SLOT:
            break
        _remove(dims, members, count, leaving)
        count -= 1
    update_residual(dims, members, count)
    return count


def _extend_basis(dims: Dims, members: Members, new: int) -> None:
    """Gram-Schmidt, twice."""
    size = len(dims) + 1
    basis = members.basis
    for j in range(size):
        basis[new, j] = members.generators[new, j]
        members.coords[new, j] = 0.0
    for _ in range(2):
        for i in range(new):
            along = 0.0
            for j in range(size):
                along += basis[i, j] * basis[new, j]
            for j in range(size):
                basis[new, j] -= along * basis[i, j]
            members.coords[new, i] += along
    squares = 0.0
    for j in range(size):
        squares += basis[new, j] * basis[new, j]
    length = sqrt(squares)
    members.coords[new, new] = length
    for j in range(size):
        basis[new, j] /= length


def _move_weights(dims: Dims, members: Members, count: int) -> int:
    """Towards the best ones, until one reaches zero. Returns that one's slot."""
    best = members.best
    leaving = _NO_SLOT
    least_share = math.inf
    for slot in range(count - 1, -1, -1):
        rest = members.basis[slot, len(dims)]
        for later in range(slot + 1, count):
            rest -= members.coords[later, slot] * best[later]
        best[slot] = rest / members.coords[slot, slot]
        if best[slot] <= 0:
            fall = members.weights[slot] - best[slot]
            share = members.weights[slot] / fall if fall > 0 else 0.0
            if share <= least_share:
                least_share = share
                leaving = slot
    for slot in range(count):
        weight = best[slot]
        if leaving != _NO_SLOT:
            old = members.weights[slot]
            weight = max(old + least_share * (weight - old), 0.0)
        members.weights[slot] = weight
    return leaving


def _remove(dims: Dims, members: Members, count: int, leaving: int) -> None:
    """Close the gap, and make `coords` triangular again by plane rotations."""
    size = len(dims) + 1
    coords = members.coords
    basis = members.basis
    for slot in range(leaving, count - 1):
        members.indices[slot] = members.indices[slot + 1]
        members.weights[slot] = members.weights[slot + 1]
        members.lengths[slot] = members.lengths[slot + 1]
        for j in range(size):
            members.generators[slot, j] = members.generators[slot + 1, j]
            coords[slot, j] = coords[slot + 1, j]
    for i in range(leaving, count - 1):
        length = sqrt(coords[i, i] * coords[i, i] + coords[i, i + 1] * coords[i, i + 1])
        cosine = coords[i, i] / length
        sine = coords[i, i + 1] / length
        for slot in range(i, count - 1):
            upper = coords[slot, i]
            lower = coords[slot, i + 1]
            coords[slot, i] = cosine * upper + sine * lower
            coords[slot, i + 1] = cosine * lower - sine * upper
        for j in range(size):
            upper = basis[i, j]
            lower = basis[i + 1, j]
            basis[i, j] = cosine * upper + sine * lower
            basis[i + 1, j] = cosine * lower - sine * upper
