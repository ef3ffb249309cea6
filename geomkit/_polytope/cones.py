"""Membership in a finitely generated cone, and the generators that are needed. Exact.

Points `(1, p)` and halfspaces `(b, a)` are both vectors here: a point lies in a hull, and a
halfspace follows from others, just if its vector is a non-negative combination of theirs. By
Farkas' lemma that is a linear program: `max v . y` with `G y <= 0` is 0, or else unbounded.
"""

from __future__ import annotations

import math

from geomkit._array import Array, Backend, EngineName, spans
from geomkit._array.sorting import distinct, first_equal_row
from geomkit._lp.problem import OPTIMAL, Answer
from geomkit._lp.solver import Solver
from geomkit._predicates.exact import dot_sign

_MASK_BLOCKS = 8
"""Rows switched on and off for each problem take this many blocks of memory at most."""


def separate(
    ax: Backend, engine: EngineName, generators: Array, vectors: Array, on: Array | None = None
) -> Answer:
    """`OPTIMAL` where a vector is in the cone of the generators (those `on (k, m)` for it).

    Elsewhere `drift` is a direction in which it reaches past them all.
    """
    b = ax.reals(generators.shape[:1])
    b = b if on is None else ax.xp.where(on, b, math.inf)
    return Solver(ax, engine, tol=0.0).solve_arrays(-vectors, generators, b, vectors.shape[:1])


def first_of_each_ray(ax: Backend, vectors: Array) -> Array:
    """Those vectors that are no positive multiple of an earlier one, ascending."""
    xp, d = ax.xp, vectors.shape[1]
    axis = xp.argmax(abs(vectors), axis=1)
    size = abs(ax.pick(vectors, axis))
    # Multiples have equal quotients. Others may too, by rounding, so each match is checked.
    keys, rest, kept = (
        vectors / xp.where(size > 0, size, 1.0)[:, None],
        ax.arange(vectors.shape[0]),
        [],
    )
    while rest.shape[0]:
        first = ax.take(rest, first_equal_row(ax, ax.take(keys, rest)))
        leads, follows = ax.partition(first == rest)
        kept.append(ax.take(rest, leads))
        rest, first = ax.take(rest, follows), ax.take(first, follows)
        differs = ax.nonzero(xp.any(ax.take(vectors, rest) != ax.take(vectors, first), axis=1))
        rest, first = ax.take(rest, differs), ax.take(first, differs)
        if rest.shape[0]:
            pair = xp.stack([ax.take(vectors, rest), ax.take(vectors, first)])
            cross = xp.broadcast_to(
                xp.stack([ax.take(size, first), -ax.take(size, rest)])[:, :, None], pair.shape
            )
            signs = dot_sign(ax, xp.reshape(pair, (2, -1)), xp.reshape(cross, (2, -1)))
            rest = ax.take(rest, ax.nonzero(xp.any(xp.reshape(signs, (-1, d)) != 0, axis=1)))
    return xp.sort(xp.concat(kept))


def _candidates(ax: Backend, engine: EngineName, vectors: Array, sizes: Array, given: int) -> Array:
    """Clarkson's scheme: generators enough for the whole cone, and few more. Ascending.

    Each vector is tested against the candidates only. One that escapes them yields a direction,
    and the vector that reaches farthest in that direction joins them.
    """
    xp, n = ax.xp, vectors.shape[0]
    shots = xp.where(sizes[:, None] > 0, vectors / sizes[:, None], 0.0)
    chosen, waiting, batch = ax.arange(given), ax.arange(n - given) + given, 2 * vectors.shape[1]
    while waiting.shape[0]:
        tried = ax.arange(waiting.shape[0]) < batch
        answer = separate(
            ax,
            engine,
            ax.take(vectors, chosen),
            ax.take(vectors, waiting[: min(batch, waiting.shape[0])]),
        )
        escaped = ax.nonzero(answer.status != OPTIMAL)
        directions = ax.take(answer.drift, escaped)
        directions = directions[: min(escaped.shape[0], max(64, chosen.shape[0])), :]
        waiting = xp.concat([ax.take(waiting, ax.nonzero(~tried)), ax.take(waiting, escaped)])
        if escaped.shape[0]:
            pool = ax.take(shots, waiting).mT
            parts = spans(directions.shape[0], ax.block // waiting.shape[0])
            farthest = xp.concat([xp.argmax(directions[part, :] @ pool, axis=1) for part in parts])
            joins, stays = ax.partition(ax.mark(waiting.shape[0], farthest))
            chosen, waiting = xp.concat([chosen, ax.take(waiting, joins)]), ax.take(waiting, stays)
        # Few escapes mean that the candidates are nearly complete, so more may be tried at once.
        batch = max(min(4 * batch, n) if 4 * escaped.shape[0] <= batch else 0, chosen.shape[0], 16)
    return distinct(ax, chosen)


def _implied(
    ax: Backend, engine: EngineName, vectors: Array, tested: Array, usable: Array
) -> Array:
    """Whether each of the `tested` vectors is in the cone of the earlier and the `usable` ones."""
    n, found = vectors.shape[0], [ax.flags((0,))]
    for part in spans(tested.shape[0], _MASK_BLOCKS * ax.block // n):
        own, index = tested[part, None], ax.arange(n)
        on = (index != own) & (usable | (index < own))
        found.append(
            separate(ax, engine, vectors, ax.take(vectors, tested[part]), on).status == OPTIMAL
        )
    return ax.xp.concat(found)


def needed(ax: Backend, engine: EngineName, vectors: Array, sizes: Array, given: int = 0) -> Array:
    """A set of the `vectors (n, d)` that generates their cone and has none to spare. Ascending.

    The first `given` are always kept, and so is the first among multiples of one vector.
    `sizes (n,)` only guides the search: it is
    best a linear function that is positive on the cone.
    """
    ids = first_of_each_ray(ax, vectors)
    ids = ax.take(ids, _candidates(ax, engine, ax.take(vectors, ids), ax.take(sizes, ids), given))
    essential = ids < given
    while True:
        own, n, unsure = ax.take(vectors, ids), ids.shape[0], ax.nonzero(~essential)
        spare = _implied(ax, engine, own, unsure, ax.flags((n,), True))
        essential, unsure = ax.put(essential, unsure, ~spare), ax.take(unsure, ax.nonzero(spare))
        if unsure.shape[0] == 0:
            return ids
        # Spare vectors may depend on each other if the cone holds a line. Those that follow from
        # essential and earlier ones can all go together; failing that, any one can go.
        gone = ax.take(unsure, ax.nonzero(_implied(ax, engine, own, unsure, essential)))
        stay = ax.nonzero(~ax.mark(n, gone if gone.shape[0] else unsure[-1:]))
        ids, essential = ax.take(ids, stay), ax.take(essential, stay)
