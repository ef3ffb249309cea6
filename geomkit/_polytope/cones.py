"""Membership in a finitely generated cone, and the generators that are needed. Exact.

Points `(1, p)` and halfspaces `(b, a)` are both vectors here: a point lies in a hull, and a
halfspace follows from others, just if its vector is a non-negative combination of theirs. By
Farkas' lemma that is a linear program: `max v . y` with `G y <= 0` is 0, or else unbounded.
"""

from __future__ import annotations

import math

from geomkit._array import Array, Backend, spans
from geomkit._array.sorting import distinct, first_equal_row
from geomkit._hull.fields.extremes import farthest
from geomkit._hull.jobs import Job
from geomkit._lp.codes import OPTIMAL
from geomkit._lp.engine import LPEngine
from geomkit._lp.problems import Answer
from geomkit._lp.solver import Solver
from geomkit._predicates.array.exact import dot_sign

_MASK_BLOCKS = 8
"""Rows switched on and off for each problem take this many blocks of memory at most."""
_FEWEST_TRIED = 16
_USUAL_SHOTS = 64
"""Directions followed in one round; more once there are more candidates than this."""
_BATCH_GROWTH = 4


def separate(lp: LPEngine, generators: Array, vectors: Array, on: Array | None = None) -> Answer:
    """`OPTIMAL` where a vector is in the cone of the generators (those `on (k, m)` for it).

    Elsewhere `drift` is a direction in which it reaches past them all.
    """
    b = lp.ax.reals(generators.shape[:1])
    if on is not None:
        b = lp.ax.xp.where(on, b, math.inf)
    return Solver(lp, tol=0.0).solve_arrays(-vectors, generators, b, vectors.shape[:1])


def first_of_each_ray(ax: Backend, vectors: Array) -> Array:
    """Those vectors that are no positive multiple of an earlier one, ascending."""
    return ax.nonzero(first_multiples(ax, vectors) == ax.arange(vectors.shape[0]))


def first_multiples(ax: Backend, vectors: Array) -> Array:
    """For each vector, the first of its positive multiples."""
    xp = ax.xp
    sizes = abs(ax.pick(vectors, xp.argmax(abs(vectors), axis=1)))
    # Multiples have equal quotients. Others may too, by rounding, so each match is checked.
    quotients = vectors / xp.where(sizes > 0, sizes, 1.0)[:, None]
    rest = ax.arange(vectors.shape[0])
    first = ax.copy(rest)
    while rest.shape[0]:
        leader = ax.take(rest, first_equal_row(ax, ax.take(quotients, rest)))
        first = ax.put(first, rest, leader)
        follows = ax.nonzero(leader != rest)
        rest = _not_multiples(ax, vectors, sizes, ax.take(rest, follows), ax.take(leader, follows))
    return first


def _not_multiples(ax: Backend, vectors: Array, sizes: Array, some: Array, leader: Array) -> Array:
    """Those of `some` that are not exactly a multiple of their `leader`."""
    xp = ax.xp
    unequal = ax.nonzero(xp.any(ax.take(vectors, some) != ax.take(vectors, leader), axis=1))
    some = ax.take(some, unequal)
    leader = ax.take(leader, unequal)
    if some.shape[0] == 0:
        return some
    # Entry by entry, the sign of `v * |leader| - leader * |v|`.
    pair = xp.stack([ax.take(vectors, some), ax.take(vectors, leader)])
    factors = xp.stack([ax.take(sizes, leader), -ax.take(sizes, some)])
    factors = xp.broadcast_to(factors[:, :, None], pair.shape)
    signs = dot_sign(ax, xp.reshape(pair, (2, -1)), xp.reshape(factors, (2, -1)))
    differs = xp.any(xp.reshape(signs, (-1, vectors.shape[1])) != 0, axis=1)
    return ax.take(some, ax.nonzero(differs))


def _candidates(lp: LPEngine, job: Job, vectors: Array, sizes: Array, given: int) -> Array:
    """Clarkson's scheme: generators enough for the whole cone, and few more. Ascending.

    Each vector is tested against the candidates only. One that escapes them yields a direction,
    and the vector that reaches farthest in that direction joins them.
    """
    ax = lp.ax
    xp = ax.xp
    n, d = vectors.shape
    of_one_size = xp.where(sizes[:, None] > 0, vectors / sizes[:, None], 0.0)
    chosen = ax.arange(given)
    waiting = ax.arange(n - given) + given
    batch = 2 * d
    while waiting.shape[0]:
        tried = waiting[: min(batch, waiting.shape[0])]
        answer = separate(lp, ax.take(vectors, chosen), ax.take(vectors, tried))
        escaped = ax.nonzero(answer.status != OPTIMAL)
        escapes = escaped.shape[0]
        job.settled(tried.shape[0] - escapes)
        untried = ax.take(waiting, ax.nonzero(ax.arange(waiting.shape[0]) >= batch))
        waiting = xp.concat([untried, ax.take(tried, escaped)])

        if escapes:
            shots = min(escapes, max(_USUAL_SHOTS, chosen.shape[0]))
            directions = ax.take(answer.drift, escaped[:shots])
            joining = farthest(ax, ax.take(of_one_size, waiting), directions)
            joins, stays = ax.partition(ax.mark(waiting.shape[0], joining))
            chosen = xp.concat([chosen, ax.take(waiting, joins)])
            waiting = ax.take(waiting, stays)

        # Few escapes mean that the candidates are nearly complete, so more may be tried at once.
        few_escaped = _BATCH_GROWTH * escapes <= batch
        batch = min(_BATCH_GROWTH * batch, n) if few_escaped else 0
        batch = max(batch, chosen.shape[0], _FEWEST_TRIED)
    return distinct(ax, chosen)


def _implied(lp: LPEngine, job: Job, vectors: Array, tested: Array, usable: Array) -> Array:
    """Whether each of the `tested` vectors is in the cone of the earlier and the `usable` ones."""
    ax = lp.ax
    n = vectors.shape[0]
    others = ax.arange(n)
    found = [ax.flags((0,))]
    for part in spans(tested.shape[0], _MASK_BLOCKS * ax.block // n):
        own = tested[part, None]
        on = (others != own) & (usable | (others < own))
        found.append(separate(lp, vectors, ax.take(vectors, tested[part]), on).status == OPTIMAL)
        job.settled(part.stop - part.start)
    return ax.xp.concat(found)


def needed(lp: LPEngine, job: Job, vectors: Array, sizes: Array, given: int = 0) -> Array:
    """A set of the `vectors (n, d)` that generates their cone and has none to spare. Ascending.

    The first `given` are always kept, and so is the first among multiples of one vector.
    `sizes (n,)` only guides the search: it is best a linear function, positive on the cone.
    """
    ax = lp.ax
    kept = first_of_each_ray(ax, vectors)
    kept = ax.take(kept, _candidates(lp, job, ax.take(vectors, kept), ax.take(sizes, kept), given))
    is_essential = kept < given
    while True:
        count = kept.shape[0]
        generators = ax.take(vectors, kept)
        unsure = ax.nonzero(~is_essential)
        is_spare = _implied(lp, job, generators, unsure, usable=ax.flags((count,), True))
        job = job.quiet()  # each vector has now been counted
        is_essential = ax.put(is_essential, unsure, ~is_spare)
        spare = ax.take(unsure, ax.nonzero(is_spare))
        if spare.shape[0] == 0:
            return kept
        # Spare vectors may depend on each other if the cone holds a line. Those that follow from
        # essential and earlier ones can all go together; failing that, any one can go.
        gone = ax.take(spare, ax.nonzero(_implied(lp, job, generators, spare, usable=is_essential)))
        stay = ax.nonzero(~ax.mark(count, gone if gone.shape[0] else spare[-1:]))
        kept = ax.take(kept, stay)
        is_essential = ax.take(is_essential, stay)
