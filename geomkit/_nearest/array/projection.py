"""Project the target onto k cones in lockstep, and check each answer against its generators."""

from __future__ import annotations

from typing import NamedTuple, Protocol, Self

from geomkit._array import Array, Backend
from geomkit._array.sorting import positions_in
from geomkit._lp.codes import pivot_limit
from geomkit._predicates.bounds import dot_error, nearest_slack

from .members import Members, add, residual_of, with_spare_slot


class Cones(Protocol):
    """The generators of k problems."""

    def take(self, problems: Array) -> Self: ...

    def generators(self, indices: Array) -> Array:
        """For `indices (..., k)`, as `(..., d + 1, k)`."""

    def most_violated(self, residual: Array) -> Array:
        """`(k,)`: the generator with the largest product with `residual (d + 1, k)`."""

    def forgiven(self, residual: Array) -> Array | float:
        """The product that is no violation, besides rounding."""

    def is_reached(self, members: Members, residual: Array, sizes: Array) -> Array:
        """Whether the residual counts as zero. `sizes (w, k)` are the members' lengths."""


class Projection(NamedTuple):
    indices: Array
    """`(d + 1, k)`: ascending, then -1."""
    weights: Array
    residual: Array
    is_reached: Array
    """`(k,)`: whether the target lies in the cone."""
    is_proven: Array


def length_of(ax: Backend, vectors: Array) -> Array:
    """Along the first axis."""
    return ax.xp.sqrt(ax.dot(vectors, vectors))


def project(ax: Backend, cones: Cones, first: Array, d: int) -> Projection:
    """Starting with the generators `first (k,)`, each of which is violated or ends its problem."""
    k = first.shape[0]
    size = d + 1
    indices = ax.ints((size, k), -1)
    weights = ax.reals((size, k))
    residuals = ax.reals((size, k))
    is_reached = ax.flags((k,))
    has_ended = ax.flags((k,))

    problems = ax.arange(k)
    active = cones
    members = Members.none(ax, d, k)
    for step in range(pivot_limit(d)):
        residual = residual_of(ax, members)
        entering = active.most_violated(residual) if step else first
        generator = active.generators(entering)
        rounding = dot_error(d) * length_of(ax, generator) * length_of(ax, residual)
        is_violated = ax.dot(generator, residual) > rounding + active.forgiven(residual)
        reached = active.is_reached(members, residual, length_of(ax, members.coords))

        going, ending = ax.partition(is_violated & ~reached)
        if ending.shape[0]:
            ended = ax.take(problems, ending)
            indices = ax.put(
                indices, ended, _in_all_slots(ax, members.indices, ending, size, -1), -1
            )
            weights = ax.put(
                weights, ended, _in_all_slots(ax, members.weights, ending, size, 0), -1
            )
            residuals = ax.put(residuals, ended, ax.take(residual, ending, -1), -1)
            is_reached = ax.put(is_reached, ended, ax.take(reached, ending))
            has_ended = ax.put(has_ended, ended, ax.flags(ended.shape, True))
            if going.shape[0] == 0:
                break
            problems = ax.take(problems, going)
            active = active.take(going)
            members = members.take(ax, going)
            entering = ax.take(entering, going)
            generator = ax.take(generator, going, -1)
        if 0 < step < size:
            members = with_spare_slot(ax, members)
        members = add(ax, members, entering, generator)

    found = Projection(*_ascending(ax, indices, weights), residuals, is_reached, has_ended)
    return found._replace(is_proven=has_ended & _holds(ax, cones, found))


def _in_all_slots(ax: Backend, x: Array, problems: Array, size: int, blank: int) -> Array:
    some = ax.take(x, problems, -1)
    padding = ax.xp.astype(ax.ints((size - x.shape[0], problems.shape[0]), blank), x.dtype)
    return ax.xp.concat([some, padding])


def _ascending(ax: Backend, indices: Array, weights: Array) -> tuple[Array, Array]:
    """Each problem's slots in order of their indices, free ones last. Too few to call a sort."""
    size, k = indices.shape
    key = ax.xp.where(indices < 0, ax.xp.max(indices) + 1 + ax.arange(size)[:, None], indices)
    place = ax.xp.sum(ax.index(key[:, None, :] < key), axis=0)
    source = positions_in(ax, ax.flat(place * k + ax.arange(k)), size * k)
    source = ax.xp.reshape(source, (size, k))
    return ax.take(ax.flat(indices), source), ax.take(ax.flat(weights), source)


def _holds(ax: Backend, cones: Cones, found: Projection) -> Array:
    """The proof, from the generators themselves. That none is violated has been seen already.

    The weights are not negative; with the residual they sum to the target; and the residual is
    orthogonal to every member, unless it is zero.
    """
    xp = ax.xp
    size = found.indices.shape[0]
    slack = nearest_slack(size - 1)
    is_member = found.indices >= 0
    generators = cones.generators(xp.where(is_member, found.indices, 0))
    generators = xp.where(is_member[:, None, :], generators, 0.0)
    by_axis = xp.permute_dims(generators, (1, 0, 2))
    lengths = length_of(ax, by_axis)

    total = ax.dot(generators, found.weights[:, None, :]) + found.residual
    miss = length_of(ax, total - ax.eye(size)[:, -1:])
    sums_up = miss <= slack * (1 + ax.dot(found.weights, lengths))
    products = abs(ax.dot(by_axis, found.residual[:, None, :]))
    is_orthogonal = xp.all(products <= slack * lengths * length_of(ax, found.residual), axis=0)
    return xp.all(found.weights >= 0, axis=0) & sums_up & (is_orthogonal | found.is_reached)
