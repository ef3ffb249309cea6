"""The members of k problems, as a QR factorisation that takes one more or one fewer.

Only orthogonal steps are used, so nearly dependent members, which rounded data is full of, leave
no error behind them when they go.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from geomkit._array import Array, Backend


class Members(NamedTuple):
    """Each problem fills the first few of w slots. The rest hold zeros, and the index -1."""

    indices: Array
    """`(w, k)`"""
    weights: Array
    """`(w, k)`"""
    basis: Array
    """`(w, d + 1, k)`: orthonormal vectors. The first j span the first j members."""
    coords: Array
    """`(w, w, k)`: `coords[i, slot]` is that member's part along `basis[i]`; zero if `i > slot`."""

    @staticmethod
    def none(ax: Backend, d: int, k: int) -> Members:
        """With one empty slot."""
        basis = ax.reals((1, d + 1, k))
        return Members(ax.ints((1, k), -1), ax.reals((1, k)), basis, ax.reals((1, 1, k)))

    def take(self, ax: Backend, problems: Array) -> Members:
        return Members(*(ax.take(x, problems, -1) for x in self))

    def put(self, ax: Backend, problems: Array, other: Members) -> Members:
        """May write into the arrays."""
        pairs = zip(self, other, strict=True)
        return Members(*(ax.put(old, problems, new, -1) for old, new in pairs))


def with_spare_slot(ax: Backend, members: Members) -> Members:
    concat = ax.xp.concat
    width, size, k = members.basis.shape
    wider = concat([members.coords, ax.reals((width, 1, k))], axis=1)
    return Members(
        indices=concat([members.indices, ax.ints((1, k), -1)]),
        weights=concat([members.weights, ax.reals((1, k))]),
        basis=concat([members.basis, ax.reals((1, size, k))]),
        coords=concat([wider, ax.reals((1, width + 1, k))]),
    )


def _split(ax: Backend, basis: Array, vector: Array) -> tuple[Array, Array]:
    """The parts `(w, k)` of `vector (d + 1, k)` along the basis, and what is left of it."""
    along = ax.dot(ax.xp.permute_dims(basis, (1, 0, 2)), vector[:, None, :])
    return along, vector - ax.dot(basis, along[:, None, :])


def residual_of(ax: Backend, members: Members) -> Array:
    """`(d + 1, k)`: what is left of the target outside the members' span."""
    basis = members.basis
    target = ax.eye(basis.shape[1])[:, -1:]
    rough = target - ax.dot(basis, basis[:, -1:, :])
    return _split(ax, basis, rough)[1]  # once more, so that even a tiny one is orthogonal


def add(ax: Backend, members: Members, index: Array, generator: Array) -> Members:
    """With `generator (d + 1, k)` in each problem's first free slot, and the weights mended."""
    xp = ax.xp
    along, rest = _split(ax, members.basis, generator)
    correction, rest = _split(ax, members.basis, rest)
    length = xp.sqrt(ax.dot(rest, rest))

    count = xp.sum(ax.index(members.indices >= 0), axis=0)
    is_new = ax.arange(members.indices.shape[0])[:, None] == count
    new = ax.real(is_new)
    own_coords = along + correction + new * length
    grown = Members(
        indices=xp.where(is_new, index, members.indices),
        weights=members.weights,
        basis=members.basis + new[:, None, :] * (rest / length),
        coords=members.coords + new * own_coords[:, None, :],
    )
    return _settle(ax, grown)


def _best_weights(ax: Backend, members: Members) -> Array:
    """`(w, k)`: those that come nearest the target, whatever their signs. By back substitution."""
    width = members.indices.shape[0]
    is_free = ax.real(members.indices < 0)
    rest = members.basis[:, -1, :]
    weights = []
    for slot in reversed(range(width)):
        weight = rest[slot, :] / (members.coords[slot, slot, :] + is_free[slot, :])
        rest = rest[:slot, :] - members.coords[:slot, slot, :] * weight
        weights.append(weight)
    return ax.xp.stack(weights[::-1])


def _settle(ax: Backend, members: Members) -> Members:
    """Move the weights towards the best ones. A member leaves when its weight reaches zero."""
    xp = ax.xp
    best = _best_weights(ax, members)
    is_blocking = (best <= 0) & (members.indices >= 0)
    blocked = ax.nonzero(xp.any(is_blocking, axis=0))
    settled = members._replace(weights=best)
    if blocked.shape[0] == 0:
        return settled

    few = members.take(ax, blocked)
    fall = few.weights - ax.take(best, blocked, -1)
    share = few.weights / xp.where(fall > 0, fall, 1.0)
    share = xp.where(ax.take(is_blocking, blocked, -1), share, math.inf)
    moved = ax.at_least(few.weights - xp.min(share, axis=0) * fall, 0.0)
    fewer = _remove(ax, few._replace(weights=moved), xp.argmax(-share, axis=0))
    return settled.put(ax, blocked, _settle(ax, fewer))


def _remove(ax: Backend, members: Members, slot: Array) -> Members:
    """Close the gap at `slot (k,)`, and make `coords` triangular again by plane rotations."""
    xp = ax.xp
    width, size, k = members.basis.shape
    if width == 1:
        return Members.none(ax, size - 1, k)
    moves_up = ax.arange(width)[:, None] >= slot

    def closed(x: Array, blank: int) -> Array:
        following = xp.concat([x[..., 1:, :], x[..., :1, :] * 0 + blank], axis=-2)
        return xp.where(moves_up, following, x)

    indices = closed(members.indices, -1)
    # A rotation mixes the same two rows of `coords` and of `basis`, so they go side by side.
    rows = xp.concat([closed(members.coords, 0), members.basis], axis=1)
    upper = rows[0, ...]
    finished = []
    for i in range(width - 1):
        lower = rows[i + 1, ...]
        length = xp.sqrt(upper[i, :] * upper[i, :] + lower[i, :] * lower[i, :])
        length = xp.where(length > 0, length, 1.0)
        cosine = upper[i, :] / length
        sine = lower[i, :] / length
        finished.append(cosine * upper + sine * lower)
        upper = cosine * lower - sine * upper
    # In a free slot both entries were zero, so the rotation has wiped its row.
    rows = xp.stack([*finished, upper * 0.0])
    return Members(indices, closed(members.weights, 0), rows[:, width:, :], rows[:, :width, :])
